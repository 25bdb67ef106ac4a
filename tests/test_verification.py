import json
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from hu_quantum import InputError, Problem, Result, example, solve, verify
from hu_quantum.problems.families import erdos_renyi
from hu_quantum.result import Solution
from tests.references import signed_matrix

PROBLEMS = {
    "maxcut": lambda: example("karate"),
    "qubo": lambda: Problem.qubo(signed_matrix(20, 0) + np.eye(20)),
    "large": lambda: Problem.maxcut(erdos_renyi(6500, 12, weights="gaussian", seed=0)),
}


@pytest.fixture(scope="module", params=PROBLEMS)
def honest(request):
    problem = PROBLEMS[request.param]()
    return problem, solve(problem, backend="classical", seed=0)


def failures(problem, result):
    return [check.name for check in verify(problem, result, seed=0).checks if not check.passed]


def with_dual(problem, result, dual):
    """A forgery that is consistent: the bound is what the dual sums to."""
    name = "sdp_upper" if problem.sense == "max" else "sdp_lower"
    return name, replace(result, dual=dual, **{name: problem.user_value(dual.sum())})


def test_honest_results_pass_from_a_file_and_with_any_random_vectors(honest, tmp_path):
    problem, result = honest
    result.save(tmp_path / "result.json")
    assert all(verify(problem, Result.load(tmp_path / "result.json"), seed=s) for s in range(4))


@pytest.mark.slow
@pytest.mark.parametrize("oracle", ["dense", "matrix-free"])
@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("kind", ["maxcut", "communities", "centred_maxcut", "qubo", "cut_norm"])
def test_every_kind_and_stopping_point_passes(kind, sense, oracle):
    problem = getattr(Problem, kind)(erdos_renyi(70, 3, weights="gaussian", seed=0), sense=sense)
    for limit in ({"time_limit": 1e-9}, {"max_iterations": 2}, {"gap": 0.02}):
        result = solve(problem, backend="classical", oracle=oracle, seed=0, **limit)
        assert not failures(problem, result)


@pytest.mark.parametrize("name", ["value", "sdp_lower", "sdp_upper"])
@pytest.mark.parametrize("change", [1 + 1e-9, 1 - 1e-9, np.nan, np.inf])
def test_a_changed_number_fails(honest, name, change):
    problem, result = honest
    assert failures(problem, replace(result, **{name: getattr(result, name) * change})) == [name]


def test_changed_solutions_fail(honest):
    problem, result = honest
    low, high = problem.objective.alphabet
    flipped = (low + high - result.assignment[0], *result.assignment[1:])
    best, last = result.solutions[0], result.solutions[-1]
    for changes in (
        {"assignment": flipped},
        {"assignment": flipped, "solutions": (Solution(best.value, flipped),)},
        {"assignment": result.assignment[1:]},
        {"assignment": (2, *result.assignment[1:])},
        {"assignment": ("a", *result.assignment[1:])},
        {"solutions": (best, replace(last, value=last.value - 1))},
        {"solutions": ()},
        {"rounded_value": result.value + problem.sign},
    ):
        assert failures(problem, replace(result, **changes)) == ["value"]


def test_a_forged_dual_fails(honest):
    problem, result = honest
    moved = result.dual.copy()
    moved[[0, 1]] = 0, moved[0] + moved[1]
    for dual in (result.dual * 0.98, moved, result.dual[1:], result.dual[:, None], moved * np.nan):
        name, forged = with_dual(problem, result, dual)
        assert failures(problem, forged) == [name]


def test_a_forged_factor_fails(honest):
    problem, result = honest
    name, factor = "sdp_lower" if problem.sense == "max" else "sdp_upper", result.factor
    for forged in (
        factor * 1.01,
        factor[::-1],
        factor[1:],
        factor[:, 0],
        factor[:, :0],
        factor * np.nan,
    ):
        assert failures(problem, replace(result, factor=forged)) == [name]


def test_a_claim_of_proof_must_be_provable(monkeypatch):
    problem = PROBLEMS["large"]()
    result = solve(problem, backend="classical", seed=0)
    assert failures(problem, replace(result, bound_kind="proved")) == ["sdp_upper"]
    promoted = replace(result, bound_kind="proved", failure_probability=0.0)
    assert not failures(problem, promoted)
    monkeypatch.setattr("hu_quantum.certificate.recheck.DENSE_LIMIT", 1000)
    assert "claims a proof" in str(verify(problem, promoted))


def test_another_problem_fails_even_under_its_fingerprint():
    graph = nx.petersen_graph()
    result = solve(Problem.maxcut(graph), backend="classical", seed=0)
    assert failures(Problem.maxcut(graph, sense="min"), result) == ["problem"]
    assert failures(Problem.maxcut(graph, labels="abcdefghij"), result) == ["problem"]
    graph.add_edge(0, 2)
    other = Problem.maxcut(graph)
    assert failures(other, result) == ["problem"]
    assert "sdp_upper" in failures(other, replace(result, fingerprint=other.fingerprint))
    with pytest.raises(InputError, match=r"Result\.load"):
        verify(other, "result.json")


def test_the_command(cli, tmp_path):
    graph, out = tmp_path / "graph.txt", tmp_path / "result.json"
    graph.write_text("a b 1\nb c 2\nc a -3\nc d 1\n")
    flags = "--problem", "communities", "--sense", "min"
    assert (
        cli("solve", graph, "--backend", "classical", "--eps", 0.01, *flags, "--out", out)[0] == 0
    )
    status, stdout, _ = cli("verify", graph, out)
    assert (status, stdout.count("ok:")) == (0, 5)
    assert cli("verify", graph, out, "--sense", "max")[0] == 1
    assert cli("verify", "--example", "paw", out)[0] == 1
    assert cli("verify", out)[0] == cli("verify", graph, graph)[0] == 2
    document = json.loads(out.read_text())
    for changes in (
        {"sdp_lower": document["sdp_lower"] + 0.01},
        {"problem": "other"},
        {"dual": []},
    ):
        out.write_text(json.dumps(document | changes))
        status, stdout, _ = cli("verify", graph, out)
        assert (status, stdout.count("FAILED")) == (1, 1)


def test_the_command_takes_an_example(cli, tmp_path):
    out = tmp_path / "result.json"
    cli("solve", "--example", "paw", "--backend", "classical", "--out", out)
    assert cli("verify", "--example", "paw", out)[0] == 0


def test_a_bound_that_a_solution_beats_by_less_than_a_rounding_error_fails():
    problem = Problem.qubo([[-0.3]], offset=1e4)
    result = solve(problem, backend="classical", seed=0)
    assert Fraction(1e4) - Fraction(0.3) < result.value
    assert not failures(problem, result)
    assert failures(problem, replace(result, sdp_lower=result.value)) == ["sdp_lower"]


def test_bounds_from_an_offset_summed_in_floats_pass_only_if_they_are_right():
    for diagonal, expected in (
        ([1e5, 0.1, -1e5], []),
        ([1e16, 1, -1e16], ["sdp_lower", "sdp_upper"]),
    ):
        problem = Problem.maxqp(np.diag(diagonal) - (1 - np.eye(3)))
        result = solve(problem, backend="classical", seed=0)
        drift = problem.rough_offset - problem.offset
        assert drift
        bounds = {name: getattr(result, name) + drift for name in ("sdp_lower", "sdp_upper")}
        assert failures(problem, replace(result, **bounds)) == expected


def test_a_result_that_contradicts_itself_fails():
    problem = Problem.maxcut([(k, k + 1, k + 1) for k in range(5)])
    result = solve(problem, backend="classical", seed=1)
    best, worst = result.solutions[0], Solution(0, (1,) * 6)
    assert result.optimal and not failures(problem, replace(result, solutions=(best, worst)))
    for change in (
        {"bound": result.bound + 1},
        {"tolerance": float("inf")},
        {"optimal": "no"},
        {"status": "solved"},
        {"iterations": result.iterations + 1},
        {"solutions": (worst, best), "value": 0, "assignment": (1,) * 6, "optimal": False},
    ):
        assert failures(problem, replace(result, **change)), change
