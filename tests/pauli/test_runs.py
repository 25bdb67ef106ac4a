"""Whole runs on sums of Pauli strings, in which D has only the diagonal group's numbers."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import hu_quantum as hq
from hu_quantum import InputError, Problem, solve, verify
from hu_quantum.operators import paulis as strings
from tests.pauli.operators import chain, expanded, matrix_of, random_terms, seeded_terms
from tests.references import but_for_simulated_gates, exact_gibbs, sdp_value


def assert_flat_by_the_group(terms, result, within):
    """D is rebuilt from its strings, and the state by expm."""
    h = result.hamiltonian
    d = SparsePauliOp.from_list(list(h.strings.items())).to_matrix(sparse=True).diagonal().real
    assert len(h.strings) == Problem.pauli(terms).couplings.group.size
    assert np.allclose(d, h.d)
    matrix = matrix_of(terms, h.a, d)
    state = exact_gibbs(matrix - np.linalg.eigvalsh(matrix)[0] * np.eye(len(d)))
    assert np.abs(np.diag(state) - 1 / len(d)).sum() < within


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "qubits"), list(enumerate([4, 5, 5, 4, 6, 7, 8, 6, 10, 9])))
def test_the_bounds_enclose_the_value_of_the_expanded_matrix(seed, qubits):
    terms = seeded_terms(qubits, seed)
    problem = Problem.pauli(terms)
    result = solve(problem, backend="classical", seed=seed, local_search=False)
    if qubits <= 5:
        low = high = sdp_value(expanded(terms))
    else:  # with a number for every row
        tight = solve(
            Problem.maxqp(expanded(terms)), oracle="low-rank", gap=1e-5, local_search=False
        )
        low, high = tight.sdp_lower, tight.sdp_upper
    assert (result.status, result.oracle) == ("converged", "dense")
    assert result.sdp_lower <= high * (1 + 1e-7)
    assert low * (1 - 1e-7) <= result.sdp_upper
    assert verify(problem, result).ok
    assert_flat_by_the_group(terms, result, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("terms", [seeded_terms(13, 0), random_terms(13, 16, 0)])
def test_a_large_operator_is_never_stored(terms, monkeypatch, tmp_path):
    with monkeypatch.context() as ban:
        ban.delattr(strings, "to_sparse")
        problem, options = Problem.pauli(terms), {"seed": 1, "local_search": False}
        result = solve(problem, seed=1)
        assert verify(problem, result).ok
        assert not verify(
            problem, replace(result, dual=0.98 * result.dual, sdp_upper=0.98 * result.sdp_upper)
        ).ok
        path = tmp_path / "run.json"
        assert solve(problem, max_iterations=3, checkpoint=path, **options).status == "limit"
        resumed = solve(problem, checkpoint=path, **options)
    assert (result.status, result.oracle, result.gap <= 0.01) == ("converged", "matrix-free", True)
    assert (resumed.sdp_lower, resumed.sdp_upper) == (result.sdp_lower, result.sdp_upper)
    assert result.value > result.rounded_value
    assert len(np.unique(result.hamiltonian.d)) <= problem.couplings.class_count
    matrix = SparsePauliOp.from_list(terms).to_matrix(sparse=True).real
    tight = solve(Problem.maxqp(matrix), gap=2e-3, local_search=False)
    assert result.sdp_lower <= tight.sdp_upper
    assert tight.sdp_lower <= result.sdp_upper


def test_a_fine_gap_takes_row_updates_and_says_so():
    problem = chain(11)
    result = solve(problem, gap=1e-4, seed=0, local_search=False)
    assert (result.status, result.oracle, result.hamiltonian.strings) == (
        "converged",
        "low-rank",
        None,
    )
    assert "not Hamiltonian Updates" in result.message
    assert verify(problem, result).ok


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"evolution": "walk"}, {"filter": "polynomial"}])
@pytest.mark.parametrize("seed", [0, 7])
def test_on_aer_with_no_table(design, seed):
    terms = seeded_terms(5, seed)
    problem = Problem.pauli(terms)
    result = solve(problem, eps=0.05, seed=1, **design)
    assert (result.status, result.backend, result.resources["stop"]) == (
        "converged",
        "aer",
        "measured",
    )
    assert solve(problem, backend="uniform", eps=0.05, seed=1).status == "limit"
    assert result.sdp_lower <= sdp_value(expanded(terms)) <= result.sdp_upper
    assert result.resources["gates"]["qrom"] == result.resources["gates"]["qram"]
    assert (result.resources["store_writes"], *set(result.resources["queries"].values())) == (0, 0)
    assert_flat_by_the_group(terms, result, 0.5)
    assert hq.estimate(problem, schedule=result).gates == result.resources["gates"]
    assert hq.circuits_of(problem, result)["diagonal"].num_clbits == 6


def test_the_shots_do_not_grow_with_n():
    for qubits in (4, 7):
        result = solve(chain(qubits), backend="aer", filter="polynomial", seed=0, max_iterations=2)
        assert all(1600 <= step.accepted_shots <= 1700 for step in result.history)


@pytest.mark.slow
def test_an_amplified_pilot_is_recounted_and_resumed(tmp_path):
    # These terms commute, so one level in 64 is the ground, and it takes many rounds to find.
    problem = Problem.pauli([("I" * (5 - q) + "X" + "I" * q, 1 + q / 9) for q in range(6)])
    options = {"filter": "polynomial", "eps": 0.01, "seed": 0}
    result = solve(problem, **options)
    assert any(state.get("pilot_rounds") for state in result.resources["schedule"])
    assert hq.estimate(problem, schedule=result).gates == result.resources["gates"]
    solve(problem, max_iterations=result.iterations - 1, checkpoint=tmp_path / "run", **options)
    assert but_for_simulated_gates(
        solve(problem, checkpoint=tmp_path / "run", **options).to_json()
    ) == but_for_simulated_gates(result.to_json())


def test_classes_that_a_does_not_link_are_balanced():
    terms = [("IIX", 1.0), ("ZIX", 0.8), ("IXZ", 0.7), ("IXI", -0.5)]
    for backend in ("aer", "classical"):
        result = solve(Problem.pauli(terms), backend=backend, eps=0.03, seed=0)
        assert result.status == "converged"
        assert result.sdp_lower <= sdp_value(expanded(terms)) <= result.sdp_upper + 1e-6


def test_every_gate_on_the_sparse_simulator():
    problem = chain(3, seed=0, defects=1)
    result = solve(problem, backend="sparse", filter="polynomial", eps=0.15, seed=0)
    assert (result.status, verify(problem, result).ok) == ("converged", True)
    assert solve(problem, backend="uniform", eps=0.15, seed=0).status == "limit"


@pytest.mark.slow
def test_sixteen_spins_on_a_noisy_device():
    problem = chain(4, seed=1, defects=2)
    result = solve(problem, backend="fake_marrakesh", eps=0.15, seed=1)
    assert (result.status, result.resources["synthesis"], result.resources["control"]) == (
        "converged",
        "product",
        "limit",
    )
    assert verify(problem, result).ok
    assert hq.circuits_of(problem, result)["diagonal"].metadata["readings"] == [0, 2, 8, 10]


@pytest.mark.parametrize("backend", ["classical", "uniform"])
def test_the_papers_method_keeps_d_in_the_group(backend):
    result = solve(chain(3, defects=1), backend=backend, method="paper", eps=0.4, seed=0)
    assert len(np.unique(result.hamiltonian.d.round(9))) <= 2


@pytest.mark.parametrize(
    "option",
    [
        {"value_bits": 4},
        {"block_encoding": "rows"},
        {"sparse_oracle": hq.CirculantOracle(4, {1: 1.0})},
    ],
)
def test_options_for_tables_are_refused(option):
    for attempt in (solve, hq.estimate, lambda p, **o: hq.gibbs_preparation(p, beta=1, **o)):
        with pytest.raises(InputError, match="Pauli strings need no"):
            attempt(chain(4), **option)


def test_a_diagonal_outside_the_group_is_refused():
    with pytest.raises(InputError, match="no sum of the diagonal group"):
        hq.gibbs_preparation(chain(4), beta=1, diagonal=np.arange(16))


def test_a_dense_run_resumes_to_the_same_result(tmp_path):
    problem, options = chain(5), {"backend": "classical", "seed": 0}
    assert solve(problem, max_iterations=2, checkpoint=tmp_path / "c", **options).status == "limit"
    resumed = solve(problem, checkpoint=tmp_path / "c", **options)
    assert resumed.to_json() == solve(problem, **options).to_json()
