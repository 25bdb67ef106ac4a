"""Which synthesis runs, what a run says of it and of its control, and what it records."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from hu_quantum import InputError, Problem, Result, example, families, forecast, solve
from hu_quantum.circuits.shallow.recorded import recorded_circuits
from hu_quantum.io.checkpoint import Checkpoint
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from tests.ibm_mock.commands import attempt, states

SAMPLES = Path(__file__).parents[1] / "samples"
SIX = Problem.maxcut(families.erdos_renyi(6, 3, seed=1))


def device_with(error):
    backend = GenericBackendV2(10, seed=0)
    for calibration in backend.target["cx"].values():
        calibration.error = error
    return backend


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "error", "options", "expected"),
    [
        (example("paw"), 0.2, {}, "product"),
        (SIX, 0.001, {}, "product"),
        (SIX, 0.2, {}, "eigenvectors"),
        (SIX, 0.2, {"synthesis": "product"}, "product"),
        (example("paw"), 0.001, {"phase_bits": 2}, "eigenvectors"),
        (example("paw"), 0.001, {"synthesis": "eigenvectors"}, "eigenvectors"),
    ],
)
def test_product_is_the_default_wherever_it_has_a_signal(problem, error, options, expected):
    told = forecast(problem, backend=device_with(error), force=True, **options)
    assert told.synthesis == expected
    assert ("hold the answer" in str(told)) == (expected == "eigenvectors")


def test_product_has_no_phase_bits():
    with pytest.raises(InputError, match="no phase qubits"):
        solve(example("paw"), backend=AerSimulator(), synthesis="product", phase_bits=3)


@pytest.mark.slow
def test_the_forecast_covers_the_states_after_the_first():
    problem = Problem.maxcut(families.regular(6, 3, weights="gaussian", seed=2))
    run = {"backend": "fake_marrakesh", "synthesis": "product", "shots": 100, "seed": 1}
    told = forecast(problem, **run).two_qubit_gates
    took = solve(problem, max_iterations=3, eps=0.01, **run).resources["transpiled_two_qubit_gates"]
    assert all(0 < took[purpose] <= told[purpose] for purpose in told)


def test_the_forecast_says_if_coin_flips_would_do():
    easy = forecast(Problem.maxcut([(0, 1), (1, 2), (2, 3), (3, 0)]), backend=AerSimulator())
    hard = forecast(example("paw"), backend=AerSimulator())
    assert (easy.control, hard.control) == ("converged", "limit")
    assert ["converges on coin flips too" in str(told) for told in (easy, hard)] == [True, False]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"synthesis": "product"}, {"phase_bits": 3}])
def test_a_result_gives_the_circuits_that_ran_and_says_how_they_were_built(options, tmp_path):
    class Recording(StatevectorSampler):
        def run(self, pubs, *, shots=None):
            sent.append([circuit for (circuit,) in pubs])
            return super().run(pubs, shots=shots)

    def outcomes(circuit):
        saving = circuit.remove_final_measurements(inplace=False)
        measured = {
            circuit.find_bit(m.clbits[0]).index: m.qubits[0]
            for m in circuit.get_instructions("measure")
        }
        qubits = [circuit.find_bit(measured[bit]).index for bit in sorted(measured)]
        return Statevector(saving).probabilities(qubits)

    sent, problem = [], Problem.maxcut([(0, 1, 1.0), (1, 2, 2.0), (0, 2, 0.3)])
    for limit in (1, 2):
        run = {"eps": 0.02, "max_iterations": limit, "checkpoint": tmp_path / "run.json"}
        solve(problem, backend=Recording(), **run, **options).save(tmp_path / "result.json")
    result = Result.load(tmp_path / "result.json")
    resources = result.resources
    assert f"{resources['synthesis']}: {resources['synthesis_meaning']}" in str(result)
    assert len(sent) == 2
    for state, ran in zip(resources["schedule"], sent, strict=True):
        h = MaxQpHamiltonian(problem.couplings, state["a"], np.array(state["d"]))
        for rebuilt, circuit in zip(recorded_circuits(h, resources).values(), ran, strict=True):
            assert np.allclose(outcomes(rebuilt), outcomes(circuit), atol=1e-5)


def test_files_of_version_1_mean_eigenvectors(tmp_path):
    assert "hold the answer" in str(Result.load(SAMPLES / "result-v1-device.json"))
    path = shutil.copy(SAMPLES / "checkpoint-v1-device.json", tmp_path)
    with pytest.raises(InputError, match="synthesis = eigenvectors"):
        solve(example("paw"), backend=AerSimulator(), checkpoint=path, synthesis="product")
    resources = solve(example("paw"), backend=AerSimulator(), checkpoint=path).resources
    assert (resources["synthesis"], resources["phase_bits"]) == ("eigenvectors", 2)
    assert [state and state["a"] for state in resources["schedule"][:2]] == [None, -3.0]


def test_files_of_version_2_mean_the_range_by_powers(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-v2-device.json", tmp_path)
    run = {"backend": AerSimulator(), "checkpoint": path}
    with pytest.raises(InputError, match="energy_range = power, not gershgorin"):
        solve(example("paw"), energy_range="gershgorin", **run)
    assert solve(example("paw"), **run).resources["product"]["energy_range"] == "power"


@pytest.mark.slow
def test_the_default_checkpoint_of_version_1_is_found_with_its_queued_job(ibm, cli):
    ibm.mishaps[0] = "queued"
    attempt(cli, "--synthesis", "eigenvectors", "--job-timeout", 5)
    checkpoint = Checkpoint("ibm_mock-aa16146cb1.checkpoint.json")  # as version 1 names it
    settings, journal = (dict(checkpoint.load(section)) for section in ("settings", "jobs"))
    del settings["synthesis"], journal["instance"], journal["sessions"], journal["sent"]
    checkpoint.save("settings", settings)
    checkpoint.save("jobs", {**journal, "charges": []})
    ibm.release()
    resources = states(cli, 1)["resources"]
    assert (resources["synthesis"], resources["job_ids"], len(ibm.jobs)) == (
        "eigenvectors",
        ["job0"],
        1,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"eps": 0.002}, "too shallow for this accuracy: raise eps=, or"),
        ({"eps": 0.01, "synthesis": "eigenvectors"}, "raise eps= or phase_bits="),
        ({"eps": 0.02, "shots": 30, "synthesis": "eigenvectors"}, "give shots=800"),
    ],
)
def test_a_noiseless_stall_names_its_true_cause(options, advice):
    result = solve(example("paw"), backend=AerSimulator(), seed=0, **options)
    assert result.status == "limit"
    assert advice in result.message
    assert "noise" not in result.message
