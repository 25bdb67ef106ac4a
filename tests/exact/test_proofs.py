import copy
import json
import shutil
import signal
import threading
import time
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

import hu_quantum as hq
from hu_quantum.certificate.recheck import Mismatch
from hu_quantum.classical.exact import branching, node_bound
from hu_quantum.classical.exact.capping import Capped
from hu_quantum.classical.exact.checking import check_bound
from hu_quantum.classical.exact.leaves import Subproblem
from tests.exact.instances import exact_values, instance, optimum


@pytest.fixture
def weak(monkeypatch):
    """No enumeration, and bounds so weak that small problems must branch."""
    monkeypatch.setattr(branching, "ENUMERATED_SPINS", 1)
    monkeypatch.setattr(node_bound, "_MOST_ROUNDS", 2)
    monkeypatch.setattr(node_bound, "_STATES_PER_ROUND", 5)


def glass(n, seed=0):
    upper = np.triu(np.random.default_rng(seed).integers(-9, 10, (n, n)), 1)
    return upper + upper.T


def prove(problem, **options):
    return hq.solve(problem, exact=True, seed=1, local_search=False, **options)


def assert_proved(problem, result):
    shortfall = problem.sign * (optimum(problem) - problem.exact_value(result.assignment))
    assert result.optimal and result.status == "converged"
    assert shortfall <= result.tolerance
    assert problem.sign * result.bound >= problem.sign * optimum(problem)
    assert "is optimal" in check_bound(problem, result)
    assert hq.verify(problem, result).ok


@pytest.mark.slow
@pytest.mark.parametrize("enumerated", [1, branching.ENUMERATED_SPINS])
@pytest.mark.parametrize("seed", range(0, 120, 3))
def test_the_optimum_equals_enumeration(seed, enumerated, monkeypatch):
    monkeypatch.setattr(branching, "ENUMERATED_SPINS", enumerated)
    problem = instance(seed, 14)
    assert_proved(problem, prove(problem))


@pytest.mark.parametrize("seed", range(10))
def test_branching_finds_what_the_start_misses(seed, weak):
    problem = instance(seed, 14)
    worst = np.ones(problem.couplings.n, np.int8)
    uncapped = Capped.at(problem, None)
    search = branching.BranchAndBound(uncapped, worst, problem.couplings.row_sums, 0, False)
    search.run(branching.RunContext(), 0, None)
    found = problem.exact_value(problem.assignment(search.best_spins()))
    assert float(found) == pytest.approx(float(optimum(problem)), rel=1e-8)


def test_a_published_optimum(instances):
    problem = hq.read(instances / "biqmac/g05_60.0")
    result, plain = prove(problem), hq.solve(problem, backend="classical", seed=1)
    assert (result.value, result.bound, result.optimal, plain.bound) == (536, 536, True, 550)
    assert (result.sdp_lower, result.sdp_upper) == (plain.sdp_lower, plain.sdp_upper)


@pytest.mark.parametrize("scale", [1e-90, 1e90, 2**0.5])
def test_components_are_proved_one_by_one_at_any_scale(scale):
    blocks = [glass(12, seed) * scale for seed in range(6)] + [np.zeros((2, 2))]
    result = prove(hq.Problem.maxcut(block_diag(*blocks)))
    assert result.optimal and result.proof["nodes"] == 6
    expected = sum(optimum(hq.Problem.maxcut(block)) for block in blocks[:6])
    assert result.value == pytest.approx(float(expected), rel=1e-12)


def test_the_tree_does_not_depend_on_the_cores(weak, monkeypatch):
    documents = []
    for threads in (1, 3):
        monkeypatch.setattr(branching, "thread_count", lambda threads=threads: threads)
        documents.append(prove(hq.Problem.maxcut(glass(18))).to_json())
    assert documents[0] == documents[1]


def test_a_limit_leaves_a_valid_bound_and_a_checkpoint_resumes(weak, tmp_path):
    problem, seen = hq.Problem.maxcut(glass(18), sense="min"), []
    begun = prove(problem, max_iterations=40, checkpoint=tmp_path / "run.json")
    assert (begun.status, begun.optimal) == ("limit", False)
    assert begun.sdp_lower + 1 < begun.bound <= optimum(problem)
    assert "no assignment beats" in check_bound(problem, begun)
    resumed = prove(problem, checkpoint=tmp_path / "run.json", progress=seen.append)
    assert resumed.to_json() == prove(problem).to_json()
    assert seen[0].nodes > begun.proof["nodes"] > 1
    assert (seen[-1].open_nodes, seen[-1].bound) == (0, resumed.value)


@pytest.mark.posix
@pytest.mark.parametrize("call", [1, 4])
def test_ctrl_c_within_a_node_loses_nothing(call, weak, monkeypatch, tmp_path):
    problem, calls, run = hq.Problem.maxcut(glass(18)), [], node_bound.NodeBoundSolver.run

    def interrupted(self, record, gain, stopped):
        calls.append(None)
        if len(calls) == call:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while not stopped():
                pass
        return run(self, record, gain, stopped)

    monkeypatch.setattr(branching, "thread_count", lambda: 1)
    monkeypatch.setattr(node_bound.NodeBoundSolver, "run", interrupted)
    begun = prove(problem, checkpoint=tmp_path / "run.json")
    assert begun.status == "interrupted" and begun.bound >= optimum(problem)
    check_bound(problem, begun)
    assert_proved(problem, prove(problem, checkpoint=tmp_path / "run.json"))


def test_roots_that_were_bounded_survive_a_limit_and_ctrl_c(monkeypatch, tmp_path):
    """The clock moves a second with each enumeration."""
    blocks, enumerations = [glass(6, seed) for seed in range(150)], []
    problem, enumerate_ = hq.Problem.maxcut(block_diag(*blocks)), Subproblem.enumerated

    def counted(self):
        enumerations.append(None)
        return enumerate_(self)

    def ctrl_c(progress):
        raise KeyboardInterrupt

    monkeypatch.setattr(Subproblem, "enumerated", counted)
    monkeypatch.setattr(time, "monotonic", lambda: len(enumerations))
    monkeypatch.setattr(branching, "thread_count", lambda: 1)
    kept = {"checkpoint": tmp_path / "run.json", "gap": 0.2}
    begun = prove(problem, time_limit=10, **kept)
    assert (begun.status, len(enumerations)) == ("limit", 10)
    assert prove(problem, progress=ctrl_c, **kept).status == "interrupted"
    result = prove(problem, **kept)
    assert result.optimal and len(enumerations) == len(blocks)
    assert result.value == sum(optimum(hq.Problem.maxcut(block)) for block in blocks)
    assert hq.verify(problem, begun) and hq.verify(problem, result)


def test_a_proof_converges_even_if_the_sdp_cannot():
    problem = hq.Problem.maxcut(glass(12))
    assert hq.solve(problem, backend="classical", gap=1e-15, seed=1).status == "limit"
    assert_proved(problem, prove(problem, gap=1e-15))


def with_huge_weights(kind, sense, seed):
    """Up to three weights of 10¹³ to 10¹⁸ on separate pairs, among small whole ones."""
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(-9, 10, (8, 8)), 0 if kind in ("qubo", "ising") else 1)
    for first in range(0, 2 * (1 + seed % 3), 2):
        upper[first, first + 1] = rng.choice([-1, 1]) * 10 ** rng.integers(13, 19)
    if kind == "inf1_norm":
        return hq.Problem.inf1_norm(upper[:6:2, 1:6], sense=sense)
    matrix = upper if kind == "qubo" else upper + np.triu(upper, 1).T
    return getattr(hq.Problem, kind)(matrix, sense=sense)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["maxcut", "qubo", "ising", "maxqp", "inf1_norm"])
@pytest.mark.parametrize("sense", ["max", "min"])
def test_huge_weights_are_capped_and_the_rest_is_proved(kind, sense):
    for seed in range(3):
        problem = with_huge_weights(kind, sense, seed)
        values, result = exact_values(problem), prove(problem)
        best = problem.sign * max(problem.sign * value for value in values.values())
        assert (result.value, result.bound) == (best, best)
        assert (result.optimal, result.tolerance) == (True, 0)
        assert "is optimal" in check_bound(problem, result)
    for cap in (0.5, 4, 1e14):  # any cap gives a relaxation
        capped = Capped.at(problem, cap)
        gains = [capped.problem.exact_value(x) + capped.constant - v for x, v in values.items()]
        assert min(problem.sign * gain for gain in gains) >= 0


def test_a_capped_proof_resumes_and_a_forged_cap_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(branching, "ENUMERATED_SPINS", 11)
    monkeypatch.setattr(node_bound, "_MOST_ROUNDS", 1)
    matrix = np.triu(glass(14))
    matrix[0, 1] = 10**13
    problem, path = hq.Problem.qubo(matrix), tmp_path / "run.json"
    begun = prove(problem, gap=0.5, max_iterations=30, checkpoint=path)
    assert begun.status == "limit" and begun.proof["cap"] < 1000 and hq.verify(problem, begun)
    prove(problem, gap=0.5, checkpoint=path).save(tmp_path / "result.json")
    result = hq.Result.load(tmp_path / "result.json")
    assert_proved(problem, result)
    for cap in (None, 1.0, 1e9, -1.0, "1"):
        with pytest.raises(Mismatch):
            check_bound(problem, replace(result, proof={**result.proof, "cap": cap}))


def test_the_sample_checkpoint_resumes(tmp_path):
    sample = Path(__file__).parents[1] / "samples/checkpoint-v2-exact.json"
    problem, seen = hq.Problem.maxcut(nx.circulant_graph(26, [1, 3, 4, 9, 10])), []
    path = shutil.copy(sample, tmp_path / "run.json")
    result = hq.solve(problem, exact=True, checkpoint=path, progress=seen.append)
    assert seen[0].nodes > json.loads(sample.read_text())["exact"]["nodes"] > 1
    assert result.optimal and "is optimal" in check_bound(problem, result)


def test_what_cannot_be_proved_is_refused_at_once(cli):
    with pytest.raises(hq.InputError, match=r"301 are linked.*time_limit=.*force=True"):
        prove(hq.Problem.maxcut(nx.path_graph(301)))
    assert prove(hq.Problem.maxcut(nx.path_graph(301)), time_limit=600, oracle="dense").optimal
    with pytest.raises(hq.InputError, match="1,001 are linked: drop it"):
        prove(hq.Problem.maxcut(nx.path_graph(1001)), force=True)
    status, _, err = cli("solve", "--example", "paw", "--exact", "--backend", "aer")
    assert status == 2 and "--exact runs classically" in err


def _leaf(proof):
    return max(proof["trees"][0], key=lambda leaf: len(leaf.get("multipliers", ())))


def _set(key, index, value):
    return lambda proof: _leaf(proof)[key].__setitem__(index, value)


FORGERIES = [
    (lambda proof: proof["trees"][0].pop(), "leaf is missing"),
    (lambda proof: proof["trees"][0].clear(), "leaf is missing"),
    (lambda proof: proof["trees"].clear(), "0 trees"),
    (lambda proof: proof.pop("spins"), "damaged"),
    (lambda proof: proof["spins"].fill(0), "spins"),
    (lambda proof: _leaf(proof)["merges"].pop(), "within another"),
    (_set("merges", 0, [0, 0, 1]), "both ways|missing"),
    (_set("multipliers", 0, -1e-9), "negative multiplier"),
    (_set("multipliers", 0, np.inf), "not feasible"),
    (_set("inequalities", (0, 0), 0), "invalid inequality"),
    (_set("inequalities", (0, 0), 99), "invalid inequality"),
    (_set("dual", 0, 0.0), "not feasible"),
    (_set("dual", 0, np.nan), "not feasible"),
    (_set("dual", 0, 1e3), "gives"),
]


def test_a_proof_survives_its_file_and_no_forgery_does(weak, tmp_path):
    problem = hq.Problem.maxcut(glass(18))
    prove(problem).save(tmp_path / "result.json")
    result = hq.Result.load(tmp_path / "result.json")
    assert_proved(problem, result)
    for forge, finding in FORGERIES:
        proof = copy.deepcopy(result.proof)
        forge(proof)
        with pytest.raises(Mismatch, match=finding), np.errstate(all="ignore"):
            check_bound(problem, replace(result, proof=proof))
    worse = {**vars(result.solutions[1]), "solutions": result.solutions[1:]}
    assert worse["value"] < result.value
    for change in ({"proof": None}, {"bound": result.bound - 1}, worse):
        with pytest.raises(Mismatch):
            check_bound(problem, replace(result, **change))
    assert not hq.verify(problem, replace(result, value=result.value + 1)).ok
