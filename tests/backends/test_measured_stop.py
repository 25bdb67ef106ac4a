"""A run on Aer is ended by its own shots, on instances that coin flips do not solve."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

from hu_quantum import InputError, Problem, estimate, example, families, solve, verify
from hu_quantum.backends.simulators.aer import FusedSimulator
from hu_quantum.backends.simulators.base import Distribution
from hu_quantum.backends.simulators.even import GapMeter, GapReading
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement
from hu_quantum.updates.measured_stop import DeferredCertificate
from tests.references import but_for_simulated_gates, exact_gibbs

PROBLEMS = {
    "florentine": example("florentine"),
    "karate": example("karate"),
    "gaussian": Problem.maxcut(families.regular(64, 3, weights="gaussian", seed=0)),
}
every_problem = pytest.mark.parametrize("name", PROBLEMS)
SPLIT = Problem.maxcut(
    nx.disjoint_union_all(
        [nx.karate_club_graph(), nx.Graph([(0, 1, {"weight": 1})]), nx.empty_graph(3)]
    )
)


@pytest.mark.slow
@every_problem
def test_nothing_is_diagonalised_until_the_loop_has_stopped_itself(name, monkeypatch):
    def forbidden(*_, **__):
        raise AssertionError("a dense decomposition before the loop stopped")

    def lifting(self):
        ban.undo()
        certify(self)

    certify = DeferredCertificate.certify
    monkeypatch.setattr(DeferredCertificate, "certify", lifting)
    with monkeypatch.context() as ban:
        for function in ("eig", "eigh", "eigvals", "eigvalsh", "svd"):
            ban.setattr(np.linalg, function, forbidden)
            ban.setattr(scipy.linalg, function, forbidden)
        with pytest.raises(AssertionError, match="dense decomposition"):
            solve(PROBLEMS[name], seed=0, stop="certificate")
        result = solve(PROBLEMS[name], seed=0)
    assert (result.status, result.backend, result.resources["vetoes"]) == ("converged", "aer", 0)
    assert verify(PROBLEMS[name], result).ok
    assert solve(PROBLEMS[name], backend="uniform", seed=0).status == "limit"


@pytest.mark.slow
@every_problem
def test_it_stops_about_where_the_certificate_would(name):
    """A quick sample. benchmarks/stops.py has more seeds, and the default circuits."""
    late = vetoed = 0
    for seed in range(8):
        measured, certified = (
            solve(PROBLEMS[name], filter="polynomial", seed=seed, stop=stop, local_search=False)
            for stop in ("measured", "certificate")
        )
        assert measured.status == "converged"
        late += measured.iterations > certified.iterations + 1
        vetoed += measured.resources["vetoes"] > 0
    assert late <= 1
    assert vetoed <= 1


@pytest.mark.slow
@every_problem
@pytest.mark.parametrize("oracle", ["readings", "rows"])
def test_with_noise_for_either_measurement_it_never_stops(name, oracle, monkeypatch):
    real = getattr(FusedSimulator, oracle)

    def noise(self, hamiltonian, circuit):
        if circuit.name == "filtered_state":  # This one checks the diagonal, and is no input.
            return real(self, hamiltonian, circuit)
        readings = np.arange(hamiltonian.n) if oracle == "rows" else circuit.readout.grid.readings()
        return Distribution(np.full(len(readings), 0.5 / len(readings)), readings)

    monkeypatch.setattr(FusedSimulator, oracle, noise)
    result = solve(PROBLEMS[name], filter="polynomial", seed=0)
    assert (result.status, result.resources["vetoes"]) == ("limit", 0)
    assert "noise" in result.message
    assert verify(PROBLEMS[name], result).ok


def test_the_certificate_vetoes_a_false_stop(monkeypatch):
    monkeypatch.setattr(GapMeter, "read", lambda self, h, *_: GapReading(0.0, self.upper(h)))
    result = solve(example("florentine"), seed=0)
    assert (result.status, result.resources["vetoes"]) == ("converged", result.iterations - 1)
    assert result.iterations > 3
    assert result.sdp_upper - result.sdp_lower <= 0.1 * 15 * result.hamiltonian.norm


@pytest.mark.slow
@pytest.mark.parametrize("problem", [example("florentine"), SPLIT])
@pytest.mark.parametrize("design", [{}, {"filter": "polynomial"}])
def test_the_history_holds_what_it_says(problem, design):
    result = solve(problem, eps=0.03, seed=2, **design)
    couplings, tight = problem.couplings, solve(problem, backend="classical", gap=1e-6)
    normalised = couplings.to_dense() / couplings.norm
    for step, state in zip(result.history, result.resources["schedule"], strict=True):
        exact = np.trace(normalised @ exact_gibbs(state["a"] * normalised + np.diag(state["d"])))
        assert abs(step.objective - exact) <= 4 * step.objective_error < 0.5
        assert step.sdp_lower <= tight.sdp_upper
        assert step.sdp_upper >= tight.sdp_lower
    certificate = DenseCertificate(couplings)
    certificate.update(
        MaxQpHamiltonian(couplings, state["a"], np.array(state["d"])),
        Measurement(result.diagonal, step.objective),
    )
    gap = (certificate.bounds.upper - certificate.bounds.lower) / couplings.n / couplings.norm
    assert step.measured_gap == pytest.approx(gap, abs=0.03 / 4)
    assert (step.sdp_lower, step.sdp_upper) == (result.sdp_lower, result.sdp_upper)


def test_a_limit_still_gets_a_certificate():
    result = solve(example("karate"), seed=0, max_iterations=4)
    first, last = result.history[0], result.history[-1]
    assert result.status == "limit"
    assert last.sdp_upper - last.sdp_lower < 0.4 * (first.sdp_upper - first.sdp_lower)
    assert verify(example("karate"), result).ok


@pytest.mark.slow
def test_a_disconnected_run_resumes(tmp_path):
    options = {"filter": "polynomial", "eps": 0.05, "seed": 1}
    solve(SPLIT, max_iterations=4, checkpoint=tmp_path / "run.json", **options)
    resumed = solve(SPLIT, checkpoint=tmp_path / "run.json", **options)
    assert but_for_simulated_gates(resumed.to_json()) == but_for_simulated_gates(
        solve(SPLIT, **options).to_json()
    )


@pytest.mark.parametrize("run", [solve, estimate])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"evolution": "trotter", "block_encoding": "rows"}, "is for the walk"),
        ({"evolution": "trotter", "filter": "polynomial"}, "is for the walk"),
        ({"filter": "polynomial", "trotter_steps": 3}, "is for the walk"),
        ({"filter": "polynomial", "phase_bits": 5}, "no phase register"),
        ({"method": "paper", "stop": "measured"}, "its own rule"),
        ({"stop": "never"}, "measured, certificate"),
    ],
)
def test_a_combination_that_makes_no_sense(run, options, cause):
    with pytest.raises(InputError, match=cause):
        run(example("paw"), **options)


def test_only_simulators_have_the_measured_stop():
    assert solve(example("paw"), backend="uniform", stop="certificate").status == "limit"
    with pytest.raises(InputError, match="no meaning on backend uniform"):
        solve(example("paw"), backend="uniform", stop="measured")


def test_vetoes_are_told():
    noisy, plain = (solve(example("paw"), shots=s, seed=1, filter="polynomial") for s in (15, None))
    assert noisy.status == "converged" and plain.message == ""
    assert f"vetoed {noisy.resources['vetoes']} of the stops" in noisy.message
