import itertools
import time

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import eigh

from hu_quantum import Problem, solve, verify
from hu_quantum.certificate import prover
from hu_quantum.certificate.lanczos_bound import shift_weights
from hu_quantum.certificate.low_rank import Multipliers
from hu_quantum.classical import sweeps
from hu_quantum.classical import time_budget as pace
from hu_quantum.classical.sweeps import Sweeper, new_factor
from hu_quantum.io.checkpoint import Checkpoint
from hu_quantum.operators.kernels import threads
from hu_quantum.problems.families import erdos_renyi, torus
from tests.classical.test_run import HARD, random_cut
from tests.couplings import SHAPES, factor_value, is_feasible, shaped


def bounded(problem, **options):
    return solve(problem, backend="classical", seed=0, local_search=False, **options)


def width(result):
    return result.sdp_upper - result.sdp_lower


def swept(couplings, momenta, rank=32, dtype="f4"):
    factor = new_factor(couplings.n, rank, dtype)
    factor[:] = np.random.default_rng(0).standard_normal(factor.shape)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    Sweeper(couplings, dtype).sweep(factor, np.array(momenta), lambda: None)
    return factor


@pytest.fixture
def no_proofs(monkeypatch):
    """Treat every problem as too large to factorise."""
    monkeypatch.setattr(prover, "BEARABLE_WORK", 0)
    monkeypatch.setattr(prover, "_MOST_ENTRIES", 0)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("rank", "dtype", "error"), [(32, "f4", 1e-5), (96, "f8", 1e-13)])
def test_a_sweep_is_the_over_relaxed_update_of_each_row_in_turn(shape, rank, dtype, error):
    couplings = shaped(shape)
    matrix, expected = couplings.to_dense(), swept(couplings, [], rank, dtype).astype(float)
    for momentum, i in itertools.product((0.0, 0.8), Sweeper(couplings, dtype)._order):
        if (field := matrix[i] @ expected).any():
            row = (1 + momentum) * field / np.linalg.norm(field) - momentum * expected[i]
            expected[i] = row / np.linalg.norm(row)
    assert np.abs(swept(couplings, [0.0, 0.8], rank, dtype) - expected).max() < error


def test_threads_change_nothing(monkeypatch):
    couplings = random_cut(600).couplings
    whole = swept(couplings, [0.5] * 5)
    monkeypatch.setattr(sweeps, "THREADED_WORK", 500)
    monkeypatch.setattr(threads, "THREADED_WORK", 0)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    assert len(Sweeper(couplings, "f4")._batches) > 2
    assert np.array_equal(swept(couplings, [0.5] * 5), whole)


@pytest.mark.parametrize("shape", SHAPES)
def test_multipliers_sum_to_the_value_and_forecast_the_shift(shape):
    couplings = shaped(shape, n=200)
    factor = swept(couplings, [0.6] * 12)
    found = Multipliers.of(couplings, factor)
    pencil = (
        couplings.to_dense() - np.diag(found.dual),
        np.diag(shift_weights(couplings, found.dual)),
    )
    needed = eigh(*pencil, eigvals_only=True)[-1]
    assert found.dual.sum() == pytest.approx(factor_value(couplings, factor), rel=1e-13)
    assert needed / 3 < found.least_shift <= needed


@pytest.mark.parametrize("shape", HARD)
@pytest.mark.parametrize("kind", ["proved", "probabilistic"])
def test_hard_shapes_reach_a_fine_gap(shape, kind, request):
    if kind == "probabilistic":
        request.getfixturevalue("no_proofs")
    problem = HARD[shape](700)
    result = bounded(problem, gap=1e-4)
    assert (result.status, result.oracle, result.bound_kind) == ("converged", "low-rank", kind)
    assert result.gap <= 1e-4
    assert "not Hamiltonian Updates" in result.message
    assert is_feasible(problem.couplings, result.dual)
    assert verify(problem, result, seed=0)


@pytest.mark.parametrize(("problem", "gap"), [(random_cut(400), 1e-9), (HARD["qubo"](500), 1e-7)])
def test_a_very_fine_gap_ends_in_double_precision(problem, gap):
    result = bounded(problem, oracle="low-rank", gap=gap)
    assert (result.status, result.factor.dtype) == ("converged", float)
    assert verify(problem, result)


def test_many_sweeps_keep_the_rows_unit():
    problem = Problem.maxcut(torus(60, weights="signed", seed=0))
    assert verify(problem, bounded(problem, gap=3e-7))


def test_a_factor_that_is_too_narrow_is_widened():
    problem = random_cut(20_000)
    result = bounded(problem, gap=4e-4)
    assert (result.status, result.factor.shape[1]) == ("converged", 64)


@pytest.mark.slow
@pytest.mark.parametrize("n", [120, 500])
@pytest.mark.parametrize("proofs", [True, False])
def test_asking_for_more_never_gives_less(n, proofs, request):
    if not proofs:
        request.getfixturevalue("no_proofs")
    problem, gaps = HARD["qubo"](n), (0.1, 1e-2, 6e-3, 1e-3, 3e-4, 1e-4, 1e-6)
    for options in (
        [{"gap": gap} for gap in gaps],
        [{"gap": gap, "max_iterations": 2} for gap in gaps],
        [{"gap": 1e-8, "max_iterations": count} for count in (1, 2, 3, 4)],
    ):
        widths = [width(bounded(problem, **each)) for each in options]
        assert widths == sorted(widths, reverse=True)
    assert widths[-1] < widths[0]


@pytest.mark.slow
@pytest.mark.parametrize("proofs", [True, False])
def test_any_moment_of_a_time_limit_leaves_valid_bounds_and_resumes(
    proofs, monkeypatch, tmp_path, request
):
    """The clock moves a second whenever it is read."""
    if not proofs:
        request.getfixturevalue("no_proofs")
    problem, options = random_cut(500), {"oracle": "low-rank", "gap": 1e-7}
    whole, results = bounded(problem, **options), []
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)
    monkeypatch.setattr(pace, "_PRODUCTS_AFTERWARDS", 0)
    for limit in range(2, 32, 3):
        kept = {"checkpoint": tmp_path / str(limit), **options}
        results.append(bounded(problem, time_limit=limit, **kept))
        assert verify(problem, results[-1], seed=0)
        assert bounded(problem, **kept).to_json() == whole.to_json()
    assert "time_limit" in results[0].message
    assert width(results[-1]) < 1e-3 * width(results[0])


def test_a_dense_state_that_cannot_end_in_time_is_not_started(monkeypatch):
    monkeypatch.setattr(pace, "_seconds_per_multiply_add", lambda: 1e-3)
    monkeypatch.setattr(pace, "_SLOWEST_SPEED", 1e3)
    result = bounded(random_cut(400), oracle="dense", time_limit=1000)
    assert (result.status, result.iterations) == ("limit", 0)
    assert "low-rank" in result.message


@pytest.mark.parametrize("oracle", ["dense", "matrix-free"])
def test_a_checkpoint_of_auto_goes_on_with_the_oracle_that_it_began_with(oracle, tmp_path):
    problem, path, steps = random_cut(350), tmp_path / "run.json", []
    begun = bounded(problem, oracle=oracle, gap=1e-2, max_iterations=2, checkpoint=path)
    file = Checkpoint(path)
    file.save("settings", {**file.load("settings"), "oracle": "auto"})
    result = bounded(problem, gap=1e-2, checkpoint=path, callback=steps.append)
    assert (result.status, result.oracle, steps[0].iteration) == ("converged", oracle, 3)
    assert result.history[:2] == begun.history


def test_isolated_spins_and_settled_components_do_not_spoil_a_proof():
    graph = nx.disjoint_union_all(
        [nx.Graph(erdos_renyi(2600, 3, seed=0)), nx.empty_graph(5), nx.path_graph(9)]
    )
    problem = Problem.maxcut(graph, weight=None)
    result = bounded(problem, gap=1e-5)
    assert (result.status, result.bound_kind) == ("converged", "proved")
    assert verify(problem, result)
