"""Tapered sampling and the measured ground energy, on instances that coin flips do not solve."""

import sys

import numpy as np
import pytest
import scipy.linalg

from hu_quantum import InputError, Problem, circuits_of, estimate, example, families, solve, verify
from hu_quantum.backends.simulators import fusion
from hu_quantum.backends.simulators.aer import FusedSimulator
from hu_quantum.backends.simulators.ground import MeasuredGround, ladder
from hu_quantum.backends.simulators.sparse import SparseSimulator
from hu_quantum.backends.simulators.tapered import Estimated, TaperedMeter
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.circuits.builder import CircuitBuilder, run_design
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, amplified_rate
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.options import Settings
from hu_quantum.oracles.shots import ShotStream
from hu_quantum.oracles.taper import PairCounts
from tests.references import exact_gibbs, sdp_value
from tests.simulation import hamiltonian

DESIGNS = {
    "trotter": {},
    "walk": {"evolution": "walk"},
    "polynomial": {"filter": "polynomial"},
    "merged": {"filter": "polynomial", "block_encoding": "merged"},
}
PROBLEMS = {
    "florentine": lambda: example("florentine"),
    "karate": lambda: example("karate"),
    "chain": lambda: Problem.pauli(families.pauli_chain(5, seed=1)),
}
QUICK = {"eps": 0.03, "filter": "polynomial", "block_encoding": "colours"}


def builder(h, eps, **options):
    design = run_design(Settings(eps=eps, sampling="tapered", **options))
    return CircuitBuilder.of(h.couplings, design, None)


def joint(simulator, h, circuit):
    weights = simulator.pairs(h, circuit)
    return weights / weights.sum()


@pytest.mark.parametrize("design", DESIGNS)
def test_both_registers_have_the_gibbs_diagonal(design):
    h = hamiltonian(6, 4.0)
    circuit = AmplifiedFilter(builder(h, 0.05, **DESIGNS[design]).gibbs_filter(h), 1)
    found, exact = joint(FusedSimulator(), h, circuit), exact_gibbs(h.to_dense())
    assert np.abs(np.diag(exact) - 1 / 6).sum() > 0.2
    for axis in (0, 1):
        assert np.abs(found.sum(axis) - np.diag(exact)).sum() < 0.02
    if circuit.filter.registers["phase"] == 0:
        assert np.abs(found - scipy.linalg.sqrtm(exact).real ** 2).sum() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_the_pairs_are_those_of_every_gate(design, monkeypatch):
    sizes = {"trotter": {"phase_bits": 3, "trotter_steps": 1}, "walk": {"phase_bits": 3}}
    h = hamiltonian(3, 1.0)
    shop = builder(h, 0.9, value_bits=2, **DESIGNS[design], **sizes.get(design, {}))
    circuit = AmplifiedFilter(shop.gibbs_filter(h), 1)
    gates = joint(SparseSimulator(), h, circuit)
    assert joint(FusedSimulator(), h, circuit) == pytest.approx(gates, abs=1e-6)
    monkeypatch.setattr(fusion, "_MOST_UNFOLDED_QUBITS", 0)
    assert joint(FusedSimulator(), h, circuit) == pytest.approx(gates, abs=1e-6)


@pytest.mark.parametrize("shots", [9, 200])
def test_correlated_rows_leave_the_diagonal_and_its_unevenness_unbiased(shots):
    chances, rng = np.array([0.4, 0.3, 0.2, 0.1]), np.random.default_rng(0)
    pairs = 0.7 * np.diag(chances) + 0.3 * np.outer(chances, chances)
    runs = [PairCounts(chances, pairs, rng).extend(8).extend(shots) for _ in range(600)]
    for found, true in [
        ([run.frequencies[0] for run in runs], 0.4),
        ([run.unevenness for run in runs], 4 * chances @ chances - 1),
    ]:
        assert abs(np.mean(found) - true) < 3 * np.std(found) / np.sqrt(len(runs))


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("stop", ["measured", "certificate"])
def test_a_tapered_run_converges_where_its_control_fails(design, stop):
    problem, options = example("florentine"), {"eps": 0.05, "seed": 1, "sampling": "tapered"}
    result = solve(problem, stop=stop, **options, **DESIGNS[design])
    assert result.status == "converged"
    assert verify(problem, result).ok
    assert solve(problem, backend="uniform", **options).status == "limit"
    last = result.history[-1]
    h = MaxQpHamiltonian(problem.couplings, result.hamiltonian.a, result.hamiltonian.d)
    true = np.sum(exact_gibbs(h.to_dense()) * problem.couplings.to_dense()) / problem.couplings.norm
    assert abs(last.objective - true) < 4 * last.objective_error
    assert estimate(problem, schedule=result).gates == result.resources["gates"]
    assert circuits_of(problem, result)["diagonal"].cregs[1].name == "second_row"


@pytest.mark.slow
def test_tapering_saves_gates_and_its_stop_is_cheap_and_needed(monkeypatch):
    def runs(**options):
        return [estimate(example("karate"), seed=seed, **QUICK, **options) for seed in range(5)]

    tapered, even = runs(), runs(sampling="even")
    cost = [np.median([x.gates["qram"]["two_qubit"] for x in each]) for each in (tapered, even)]
    assert 5 * cost[0] < cost[1]
    for run in tapered:
        assert 2 * run.measurements["objective"]["queries"]["entry"] < run.queries["entry"]
    assert sum("vetoed" in run.message for run in tapered) <= 1
    monkeypatch.setattr(TaperedMeter, "gap", lambda _: Estimated(0.0, 0.0))
    assert all("vetoed" in run.message for run in runs())


def test_the_stop_is_the_lesser_cost_where_the_diagonal_is_flat_from_the_start():
    cost = estimate(Problem.maxcut(1 - np.eye(7)), **QUICK | {"eps": 0.01})
    assert cost.status == "converged"
    assert 2 * cost.measurements["objective"]["queries"]["entry"] < cost.queries["entry"]


@pytest.mark.parametrize("share", [1, 1 / 2, 1 / 34, 2.0**-20])
def test_some_rung_lifts_every_rate(share):
    for rate in 0.85 * np.geomspace(share, 1, 200):
        assert max(amplified_rate(rate, rounds) for rounds in ladder(share)) > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_threshold_circuits_enclose_the_ground_energy(seed):
    h, simulator = hamiltonian(6, 30.0, seed), FusedSimulator()
    shop, rng = builder(h, 0.05, ground_energy="measured"), np.random.default_rng(seed)
    ground = MeasuredGround(
        shop.design,
        shop.terms(h),
        (h.bounds[0], h.d.min()),
        1 / 6,
        lambda test: ShotStream(simulator.rows(h, test), rng),
    )
    ground.narrow(0.3)
    assert -0.01 < np.linalg.eigvalsh(h.to_dense())[0] - ground.energies[0] < 0.31


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_entries_bound_the_norm_and_the_share_of_each_level(name):
    couplings = PROBLEMS[name]().couplings
    assert couplings.norm / 2 < couplings.with_norm_from_entries().norm <= couplings.norm
    d = couplings.broadcast_to_rows(np.random.default_rng(0).random(couplings.class_count))
    levels = np.linalg.eigvalsh(MaxQpHamiltonian(couplings, -1.0, d).to_dense())
    assert np.sum(levels < levels[0] + 1e-9) == couplings.least_share * couplings.n


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_measured_ground_energy_needs_no_vector_before_the_certificate(name, monkeypatch):
    control = solve(PROBLEMS[name](), backend="uniform", eps=0.1, ground_energy="measured", seed=1)
    assert control.status == "limit"
    problem, certifying = PROBLEMS[name](), []

    def forbid(owner, attribute):
        original = getattr(owner, attribute)

        def guarded(*arguments, **keywords):
            assert certifying, f"{attribute} ran before the certificate"
            return original(*arguments, **keywords)

        monkeypatch.setattr(owner, attribute, guarded)

    for module in [x for key, x in sys.modules.items() if key.startswith("hu_quantum.")]:
        if "spectrum_ends" in vars(module):
            forbid(module, "spectrum_ends")
    for function in ("eig", "eigh", "eigvals", "eigvalsh", "svd"):
        forbid(np.linalg, function)
        forbid(scipy.linalg, function)
    for owner in (Couplings, PauliCouplings, MaxQpHamiltonian):
        forbid(owner, "__matmul__")
    start, update = DenseCertificate.__init__, DenseCertificate.update

    def started(self, couplings):  # The bounds that need no state take one product with A.
        certifying.append(True)
        start(self, couplings)
        certifying.clear()

    monkeypatch.setattr(DenseCertificate, "__init__", started)
    monkeypatch.setattr(DenseCertificate, "update", lambda *x: (certifying.append(1), update(*x)))
    result = solve(problem, backend="aer", eps=0.1, ground_energy="measured", seed=1)
    assert (result.status, result.resources["vetoes"]) == ("converged", 0)
    assert result.sdp_upper - result.sdp_lower <= 0.1 * problem.couplings.n * problem.couplings.norm
    assert verify(problem, result).ok
    true = problem.user_value(sdp_value(problem.couplings.to_dense()))
    measured = result.resources["measured_sdp"]
    assert abs(measured["value"] - true) <= measured["error"]
    assert result.resources["measurements"]["ground"]["shots"] > 0
    assert estimate(problem, schedule=result).gates == result.resources["gates"]


@pytest.mark.slow
@pytest.mark.parametrize("instance", [{"problem": example("karate")}, {"n": 10**6, "s": 10}])
def test_an_estimate_counts_the_search_for_the_ground_energy(instance):
    measured, plain = (estimate(**instance, ground_energy=x) for x in ("measured", "lanczos"))
    assert measured.measurements["ground"]["queries"]["entry"] > 0
    assert measured.classical["lanczos"] == 0 < plain.classical["lanczos"]
    assert plain.measurements["filtered_objective"]["shots"] == 0


@pytest.mark.parametrize(
    "options",
    [
        {"sampling": "even"},
        {"filter": "phase-estimation"},
        {"block_encoding": "rows"},
        {"evolution": "trotter"},
        {"phase_bits": 4},
        {"method": "paper"},
        {"backend": "classical"},
    ],
)
def test_what_needs_classical_vectors_is_refused(options):
    with pytest.raises(InputError, match="ground_energy"):
        solve(example("paw"), ground_energy="measured", **options)


@pytest.mark.slow
def test_a_measured_ground_energy_is_counted_on_sixty_qubits():
    problem = Problem.pauli(families.pauli_chain(60, seed=1))
    cost = estimate(problem, ground_energy="measured")
    assert cost.measurements["ground"]["shots"] > 0
