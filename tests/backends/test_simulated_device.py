"""The shallow circuits on fake devices, noisy simulators and Samplers."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2, FakeManilaV2, FakeMiami

from benchmarks.devices import weighted_cube
from hu_quantum import BackendError, InputError, Problem, example, forecast, solve
from hu_quantum.backends.devices.device import BackendDevice, Request, SamplerDevice
from hu_quantum.backends.devices.driver import count_table
from hu_quantum.backends.devices.runtime import FakeDevice, QubitSubset
from hu_quantum.backends.devices.transpiling import transpile_for, validate
from hu_quantum.options import DeviceOptions
from hu_quantum.problems import families
from tests.references import sdp_value


def noisy(error):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(error, 2), ["cx"])
    return AerSimulator(noise_model=noise)


class UniformNoise(StatevectorSampler):
    """Measures fair coins in place of whatever it is given."""

    def run(self, pubs, *, shots=None):
        coins = []
        for (circuit,) in pubs:
            coins.append(QuantumCircuit(circuit.num_clbits))
            coins[-1].add_register(*circuit.cregs)
            coins[-1].h(coins[-1].qubits)
            coins[-1].measure(coins[-1].qubits, coins[-1].clbits)
        return super().run(coins, shots=shots)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "eps", "synthesis"),
    [
        (example("paw"), 0.1, "product"),
        (example("paw"), 0.1, "eigenvectors"),
        (Problem.maxcut(families.regular(4, 3, weights="gaussian", seed=1)), 0.1, "product"),
        (Problem.maxcut(weighted_cube(0)), 0.15, "product"),
    ],
    ids=["paw", "paw by eigenvectors", "weighted 4", "weighted cube"],
)
def test_fake_marrakesh_solves_what_coin_flips_do_not(problem, eps, synthesis):
    result = solve(problem, backend="fake_marrakesh", eps=eps, seed=1, synthesis=synthesis)
    assert (result.status, result.resources["control"]) == ("converged", "limit")
    exact = problem.user_value(sdp_value(problem.couplings.to_dense()))
    assert result.sdp_lower - 1e-6 <= exact <= result.sdp_upper + 1e-6
    assert max(result.resources["transpiled_two_qubit_gates"].values()) <= 110
    assert result.iterations <= 8
    assert result.resources["qpu_seconds"] <= 60
    assert all(0.1 < step.objective < 1 for step in result.history)


@pytest.mark.slow
def test_uniform_noise_cannot_solve_florentine_but_true_shots_do():
    problem, options = example("florentine"), {"eps": 0.05, "seed": 0, "energy_range": "power"}
    result = solve(problem, backend=SamplerV2(), **options)
    assert (result.status, "64th power" in str(result)) == ("converged", True)
    result = solve(problem, backend=UniformNoise(), **options)
    assert result.status == "limit"
    assert result.sdp_lower <= 17.58132 <= result.sdp_upper


@pytest.mark.slow
def test_a_noisy_backend_converges_until_noise_overwhelms_it():
    assert solve(example("paw"), backend=noisy(0.005), seed=0).status == "converged"
    result = solve(example("paw"), backend=noisy(0.01), seed=0, energy_range="power")
    assert result.status == "converged"
    result = solve(example("paw"), backend=noisy(0.6), seed=0)
    assert (result.status, "noise" in result.message) == ("limit", True)
    assert 'energy_range="power"' in result.message
    assert result.sdp_lower <= 3.25 <= result.sdp_upper


@pytest.mark.slow
def test_the_same_seed_gives_the_same_result():
    first, second = (solve(example("paw"), backend=AerSimulator(), seed=3) for _ in range(2))
    assert first.to_dict() == second.to_dict()


@pytest.mark.parametrize(
    "device",
    [
        lambda: BackendDevice(AerSimulator(seed_simulator=1)),
        lambda: SamplerDevice(StatevectorSampler(seed=1)),
        lambda: SamplerDevice(SamplerV2(seed=1)),
        lambda: SamplerDevice(BackendSamplerV2(backend=AerSimulator(seed_simulator=1))),
        lambda: FakeDevice(FakeManilaV2(), DeviceOptions()),
    ],
)
def test_no_two_jobs_share_samples(device):
    device, coins = device(), QuantumCircuit(3)
    coins.h(range(3))
    coins.measure_all()
    circuit = transpile_for(coins, device.target).circuit
    jobs = (device.submit(Request([circuit], 50, "tag", seed)) for seed in (10, 9999, 10))
    first, second, again = (job.result()[0].data.meas.get_bitstrings() for job in jobs)
    assert first == again != second


@pytest.mark.slow
def test_twirling_and_decoupling_run_and_the_returned_shots_are_counted():
    options = {"twirling": True, "dynamical_decoupling": True, "shots": 30, "max_iterations": 1}
    pair = Problem.maxcut([(0, 1)])
    result = solve(pair, backend="fake_marrakesh", seed=0, **options)
    assert result.resources["shots"] > 2 * 30 / 0.2


@pytest.mark.slow
def test_too_deep_is_refused_with_the_numbers_unless_forced(cli):
    command = ("solve", "--example", "florentine", "--backend", "fake_guadalupe", "--dry-run")
    status, _, err = cli(*command)
    assert (status, err.count("\n")) == (2, 1)
    assert all(words in err for words in ("two-qubit gates", "fidelity", "--force"))
    assert cli(*command, "--force")[0] == 0
    with pytest.raises(InputError, match="too deep"):
        forecast(example("karate"), backend=FakeGuadalupeV2())
    with pytest.raises(InputError, match="the device has 5"):
        forecast(example("paw"), backend="fake_manila", seed=1)


def test_a_devices_own_delay_between_shots_sets_its_qpu_time():
    slow, usual = (FakeDevice(fake(), DeviceOptions()) for fake in (FakeMiami, FakeManilaV2))
    assert usual.qpu_seconds(2, 500) == pytest.approx(2 + 1000 * 0.00035)
    assert slow.qpu_seconds(2, 500) == pytest.approx(2 + 1000 * (0.004 + 0.0001))


def test_a_backend_or_sampler_that_returns_iq_points_is_refused():
    backend = AerSimulator()
    sampler = BackendSamplerV2(backend=backend, options={"run_options": {"meas_level": 1}})
    with pytest.raises(InputError, match="the Sampler's meas_level is 1"):
        solve(example("paw"), backend=sampler)
    backend.options.update_options(meas_level=1)
    with pytest.raises(InputError, match="the backend's meas_level is 1"):
        solve(example("paw"), backend=backend)


def test_an_unknown_fake_gets_a_suggestion():
    with pytest.raises(InputError, match="fake_marrakesh"):
        solve(example("paw"), backend="fake_marakesh")


def test_a_circuit_off_the_coupling_map_is_caught():
    circuit = QuantumCircuit(5)
    circuit.cx(0, 4)
    with pytest.raises(BackendError, match=r"no 'cx' on qubits \(0, 4\)"):
        validate(circuit, FakeManilaV2().target)


def test_a_patch_keeps_the_calibration_of_its_qubits():
    target, circuit = FakeManilaV2().target, QuantumCircuit(5)
    circuit.cx(4, 3)
    subset = QubitSubset(target, [circuit])
    assert subset.num_qubits == 2
    assert subset.target["cx"][1, 0].error == target["cx"][4, 3].error
    assert subset.target.qubit_properties[0].t1 == target.qubit_properties[3].t1
    validate(subset.circuits[0], subset.target)


def test_readout_mitigation_inverts_known_errors():
    true, errors = np.array([500.0, 100, 0, 50, 200, 30, 70, 50]), [0.02, 0.1, 0.05]
    flips = [np.array([[1 - e, e], [e, 1 - e]]) for e in errors]
    seen = np.kron(np.kron(flips[2], flips[1]), flips[0]) @ true
    assert np.allclose(count_table(dict(enumerate(seen)), errors, True).ravel(), true)
    assert np.allclose(count_table(dict(enumerate(seen)), errors, False).ravel(), seen)
