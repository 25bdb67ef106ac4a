import copy
import json
import shutil
import signal
import threading
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

import hu_quantum as hq
from hu_quantum.certificate.recheck import Mismatch
from hu_quantum.classical.exact import branching
from hu_quantum.classical.exact import branching as tree
from hu_quantum.classical.exact import node_bound as tightening
from hu_quantum.classical.exact.checking import check_bound
from tests.exact.instances import instance, optimum


@pytest.fixture
def weak(monkeypatch):
    """No enumeration, and bounds so weak that small problems must branch."""
    monkeypatch.setattr(tree, "ENUMERATED_SPINS", 1)
    monkeypatch.setattr(tightening, "_MOST_ROUNDS", 2)
    monkeypatch.setattr(tightening, "_STATES_PER_ROUND", 5)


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


@pytest.mark.parametrize("enumerated", [1, tree.ENUMERATED_SPINS])
@pytest.mark.parametrize("seed", range(0, 120, 3))
def test_the_optimum_equals_enumeration(seed, enumerated, monkeypatch):
    monkeypatch.setattr(tree, "ENUMERATED_SPINS", enumerated)
    problem = instance(seed, 14)
    assert_proved(problem, prove(problem))


@pytest.mark.parametrize("seed", range(10))
def test_branching_finds_what_the_start_misses(seed, weak):
    problem = instance(seed, 14)
    worst = np.ones(problem.couplings.n, np.int8)
    search = branching.BranchAndBound(problem, worst, problem.couplings.row_sums, 0, False)
    end = search.run(branching.RunContext(), 0, None)
    found = problem.exact_value(problem.assignment(end.proof["spins"]))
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
    problem, calls, run = hq.Problem.maxcut(glass(18)), [], tightening.NodeBoundSolver.run

    def interrupted(self, record, gain, stopped):
        calls.append(None)
        if len(calls) == call:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while not stopped():
                pass
        return run(self, record, gain, stopped)

    monkeypatch.setattr(branching, "thread_count", lambda: 1)
    monkeypatch.setattr(tightening.NodeBoundSolver, "run", interrupted)
    begun = prove(problem, checkpoint=tmp_path / "run.json")
    assert begun.status == "interrupted" and begun.bound >= optimum(problem)
    check_bound(problem, begun)
    assert_proved(problem, prove(problem, checkpoint=tmp_path / "run.json"))


def test_the_sample_checkpoint_resumes(tmp_path):
    sample = Path(__file__).parents[1] / "samples/checkpoint-v2-exact.json"
    problem, seen = hq.Problem.maxcut(nx.circulant_graph(26, [1, 3, 4, 9, 10])), []
    path = shutil.copy(sample, tmp_path / "run.json")
    result = hq.solve(problem, exact=True, checkpoint=path, progress=seen.append)
    assert seen[0].nodes > json.loads(sample.read_text())["exact"]["nodes"] > 1
    assert result.optimal and "is optimal" in check_bound(problem, result)


def test_what_cannot_be_proved_is_refused_at_once(cli):
    with pytest.raises(hq.InputError, match=r"201 are linked.*time_limit=.*force=True"):
        prove(hq.Problem.maxcut(nx.path_graph(201)))
    assert prove(hq.Problem.maxcut(nx.path_graph(201)), time_limit=600).optimal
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
