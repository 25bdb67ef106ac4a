import csv
import subprocess
import sys
from fractions import Fraction

import cvxpy
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from hu_quantum import InputError, Problem, read, solve, verify
from hu_quantum.classical import row_updates as low_rank
from hu_quantum.classical.plan import plan
from hu_quantum.problems.families import erdos_renyi, planted_partition, torus
from tests.couplings import is_feasible, least_eigenvalue
from tests.references import signed_matrix

ORACLES = ("dense", "matrix-free", "low-rank")


def classical(problem, seed=0, **options):
    return solve(problem, backend="classical", seed=seed, **options)


def random_cut(n, degree=6):
    return Problem.maxcut(erdos_renyi(n, degree, weights="signed", seed=0))


def widely_weighted(n):
    upper = sparse.triu(erdos_renyi(n, 5, seed=0)).tocsr()
    upper.data = 10 ** np.random.default_rng(0).uniform(-6, 6, upper.nnz)
    return Problem.maxcut(upper + upper.T)


def independent_set(n):
    """A QUBO, whose linear terms make one spin a neighbour of all the others."""
    return Problem.qubo(2 * erdos_renyi(n, 6, seed=0) - sparse.eye_array(n))


def triangles(count):
    return sparse.kron(sparse.eye_array(count), 1 - np.eye(3), format="csr")


def fine_sdp_value(matrix):
    """Row updates end nearer the optimum than Clarabel does at its default tolerances."""
    x = cvxpy.Variable(matrix.shape, PSD=True)
    program = cvxpy.Problem(cvxpy.Maximize(cvxpy.trace(matrix @ x)), [cvxpy.diag(x) == 1])
    return program.solve(solver="CLARABEL", tol_feas=1e-9, tol_gap_rel=1e-9, tol_gap_abs=1e-9)


HARD = {
    "hub": lambda n: Problem.maxcut(nx.wheel_graph(n)),
    "weights": widely_weighted,
    "qubo": independent_set,
    "components": lambda n: random_cut(n, 1.6),
    "low-rank": lambda n: Problem.communities(planted_partition(n, 8, 2, seed=0)[0]),
}


@pytest.mark.parametrize("shape", HARD)
def test_all_oracles_bracket_cvxpy(shape):
    problem = HARD[shape](24)
    matrix = problem.couplings.to_dense()
    scale = np.abs(matrix).max()
    optimum = problem.user_value(scale * fine_sdp_value(matrix / scale))
    for oracle, gap in zip(ORACLES, (1e-6, 1e-2, 1e-6), strict=True):
        result = classical(problem, oracle=oracle, gap=gap)
        assert (result.status, result.oracle) == ("converged", oracle)
        assert result.gap <= gap
        assert result.sdp_lower - 1e-7 * abs(optimum) <= optimum
        assert optimum <= result.sdp_upper + 1e-7 * abs(optimum)


@pytest.mark.slow
@pytest.mark.parametrize("shape", HARD)
def test_the_matrix_free_path_survives(shape):
    problem = HARD[shape](1400)
    result = classical(problem, oracle="matrix-free")
    assert result.status == "converged"
    assert result.gap <= 1e-2
    assert is_feasible(problem.couplings, result.dual)
    assert verify(problem, result, seed=0)


@pytest.mark.parametrize("oracle", ORACLES)
@pytest.mark.parametrize("graph", [nx.path_graph(2), nx.cycle_graph(10), nx.grid_2d_graph(9, 9)])
def test_tight_relaxations_hold_in_exact_arithmetic(graph, oracle):
    for seed in range(3):
        weights = np.random.default_rng(seed).uniform(0.1, 1, graph.number_of_edges())
        edges = [(*edge, weight) for edge, weight in zip(graph.edges, weights, strict=True)]
        result = classical(Problem.maxcut(edges), oracle=oracle, gap=1e-15, max_iterations=30)
        assert result.sdp_lower <= sum(map(Fraction, weights)) <= result.sdp_upper
        assert result.value <= result.sdp_upper
        assert result.status == "limit"


@pytest.mark.parametrize("oracle", ORACLES)
@pytest.mark.parametrize("scale", [0, 1e-200, 1e90])
def test_scale_does_not_matter(oracle, scale):
    matrix = signed_matrix(70, 0)
    plain, scaled = (classical(Problem.maxqp(matrix * s), oracle=oracle) for s in (1, scale))
    assert scaled.status == "converged"
    assert scaled.sdp_lower <= scale * plain.sdp_upper
    assert scale * plain.sdp_lower <= scaled.sdp_upper


@pytest.mark.parametrize("oracle", ORACLES)
def test_an_optimum_of_zero_converges(oracle):
    problem = Problem.maxcut(nx.petersen_graph(), sense="min")
    result = classical(problem, oracle=oracle)
    assert result.status == "converged"
    assert -1e-9 < result.sdp_lower <= 0 <= result.sdp_upper < 1e-9
    stalling = Problem.qubo(np.diag([3, 1, 2]))
    assert classical(stalling, oracle=oracle).status == "converged"
    assert classical(stalling, oracle=oracle, max_iterations=1).status == "limit"
    assert classical(problem, oracle=oracle, eps=1e-3).status == "converged"


@pytest.mark.parametrize("oracle", ORACLES)
def test_eps_is_met_and_the_hamiltonian_certifies_the_upper_bound(oracle):
    problem = random_cut(150, 2)
    result, couplings = classical(problem, oracle=oracle, eps=0.004), problem.couplings
    assert result.sdp_upper - result.sdp_lower <= 0.004 * 150 * couplings.norm
    dual = result.hamiltonian.d / -result.hamiltonian.a * couplings.norm
    upper = problem.offset + dual.sum() - 150 * least_eigenvalue(couplings, dual)
    assert upper == pytest.approx(result.sdp_upper)


def test_many_tiny_components_take_few_states():
    result = classical(Problem.maxcut(triangles(20_000)), local_search=False)
    assert result.sdp_lower <= 20_000 * 9 / 4 <= result.sdp_upper
    assert (result.status, result.oracle, result.bound_kind) == ("converged", "dense", "proved")
    assert result.iterations == len(result.history) < 10
    assert result.factor.shape[1] <= 3


@pytest.mark.parametrize(
    ("problem", "gap", "first", "default"),
    [
        (random_cut(200), None, "dense", 1e-3),
        (random_cut(1000), None, "low-rank", 1e-3),
        (random_cut(1000), 1e-7, "low-rank", 1e-7),
        (Problem.maxqp(signed_matrix(400, 0, density=1)), None, "low-rank", 1e-3),
        (random_cut(20_000), None, "low-rank", 1e-2),
    ],
)
def test_auto_goes_by_size_and_never_by_the_target(problem, gap, first, default):
    chosen = plan(problem, None, gap, "auto")
    assert (chosen.first, chosen.requested.relative) == (first, default)


def test_the_dense_oracle_refuses_what_it_cannot_hold():
    with pytest.raises(InputError, match="matrix-free"):
        classical(random_cut(11_000), oracle="dense")


@pytest.mark.parametrize("oracle", ["matrix-free", "low-rank"])
def test_a_bound_is_proved_where_fill_in_allows_and_else_states_its_risk(oracle):
    lattice, expander = Problem.maxcut(torus(110, weights="signed", seed=0)), random_cut(8000, 10)
    for problem, kind, risk in ((lattice, "proved", 0), (expander, "probabilistic", 1e-9)):
        result = classical(problem, oracle=oracle, gap=0.03, local_search=False)
        assert (result.bound_kind, result.failure_probability) == (kind, risk)
        assert verify(problem, result, seed=0)


@pytest.fixture
def stalling(monkeypatch):
    """Make the row updates give up after one round."""
    monkeypatch.setattr(low_rank, "_MOST_SWEEPS", 32)


@pytest.mark.usefixtures("stalling")
def test_a_stall_is_a_limit_unless_the_dense_oracle_can_take_over():
    problem, seen = random_cut(320), []
    stalled = classical(problem, oracle="low-rank", gap=1e-6)
    result = classical(problem, gap=1e-6, callback=seen.append)
    assert "not Hamiltonian Updates" in result.message
    assert (stalled.status, result.status, result.oracle) == ("limit", "converged", "dense")
    assert stalled.sdp_lower <= result.sdp_lower <= result.sdp_upper <= stalled.sdp_upper
    assert tuple(seen) == result.history
    assert result.history[: stalled.iterations] == stalled.history
    assert [step.iteration for step in seen] == list(range(1, result.iterations + 1))
    assert (
        classical(problem, gap=1e-6, max_iterations=stalled.iterations + 1).iterations
        == stalled.iterations + 1
    )


@pytest.mark.slow
@pytest.mark.parametrize("oracle", [*ORACLES, "auto"])
def test_an_interrupted_run_resumes_to_the_same_result(oracle, tmp_path, request):
    def interrupt(step):
        if step.iteration % 2 == 0:
            raise KeyboardInterrupt

    if oracle == "auto":
        request.getfixturevalue("stalling")
    problem, parts = random_cut(340, 4), []
    options = {"oracle": oracle, "gap": {"low-rank": 1e-9, "auto": 1e-6}.get(oracle)}
    while not parts or parts[-1].status == "interrupted":
        parts.append(classical(problem, checkpoint=tmp_path / "c", callback=interrupt, **options))
    assert len(parts) > 2
    assert all(verify(problem, part, seed=0) for part in parts)
    assert parts[-1].to_json() == classical(problem, **options).to_json()


@pytest.mark.parametrize("oracle", ORACLES)
def test_bounds_are_valid_before_the_first_state(oracle):
    problem = random_cut(100)
    stopped, full = classical(problem, oracle=oracle, time_limit=1e-9), classical(problem)
    assert (stopped.status, stopped.iterations) == ("limit", 0)
    assert stopped.sdp_lower < full.sdp_lower < full.sdp_upper < stopped.sdp_upper


@pytest.mark.parametrize(
    ("name", "gap", "last_digit"),
    [
        ("sdplib/mcp100.dat-s", 1e-6, 1e-4),
        ("sdplib/mcp124-1.dat-s", 1e-6, 1e-4),
        ("sdplib/mcp250-1.dat-s", 1e-6, 1e-4),
        ("sdplib/mcp500-2.dat-s", 1e-4, 1e-3),
        ("gset/G11", 1e-4, 1e-4),
        ("sdplib/maxG51.dat-s", 1e-3, 1e-4),
        ("gset/G1", 1e-4, 1e-5),
        ("gset/G32", 1e-4, 1e-2),
    ],
)
def test_published_sdp_values(instances, name, gap, last_digit):
    value = float(published(instances)[name]["sdp_value"])
    result = classical(read(instances / name), gap=gap)
    assert (result.status, result.bound_kind) == ("converged", "proved")
    assert result.gap <= gap
    assert result.sdp_lower - last_digit / 2 <= value <= result.sdp_upper + last_digit / 2


@pytest.mark.slow
def test_published_cuts(instances):
    rows = published(instances)
    shares = {f"gset/G{k}": 0.99 for k in (1, 14, 22, 43, 55)}
    shares |= {f"biqmac/{k}": 1 for k in ("g05_60.0", "pm1s_80.0", "w01_100.0", "t2g10_5555")}
    for name, share in shares.items():
        assert classical(read(instances / name)).value >= share * int(rows[name]["best_known"])


def published(instances):
    with (instances / "index.csv").open() as stream:
        return {row["path"]: row for row in csv.DictReader(stream)}


@pytest.mark.slow
def test_a_small_solve_loads_no_heavy_library_and_leaves_the_threads_alone():
    script = (
        "import sys, scipy.linalg, threadpoolctl, hu_quantum as hu\n"
        "from hu_quantum.problems import families\n"
        "before = threadpoolctl.threadpool_info()\n"
        "hu.solve(hu.example('florentine'), backend='classical')\n"
        "hu.solve(hu.Problem.maxcut(families.erdos_renyi(250, 8, seed=0)))\n"
        "assert all(pool in threadpoolctl.threadpool_info() for pool in before)\n"
        "print(*{'numba', 'qiskit', 'matplotlib'} & set(sys.modules))\n"
    )
    assert not subprocess.check_output([sys.executable, "-c", script]).strip()
