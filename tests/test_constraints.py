"""Linear constraints, from the argument to the verified result."""

import itertools
import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hu_quantum as hq
from hu_quantum.io.migrations import RESULT_VERSION
from hu_quantum.problems.constraints import Constraint, Rows
from hu_quantum.rounding import constrained

RELATIONS = {"<=": np.less_equal, "==": np.equal, ">=": np.greater_equal}


def seeded(seed):
    """Return a problem and its optimum, or None, from whole numbers that no code of ours sees."""
    rng = np.random.default_rng(seed)
    n, kind = int(rng.integers(2, 15)), ("qubo", "ising", "maxqp", "maxcut")[seed % 4]
    sense, unit = str(rng.choice(["min", "max"])), rng.choice([1, 10, 3])
    upper = np.triu(rng.integers(-9, 10, (n, n)) * (rng.random((n, n)) < rng.uniform(0.2, 1)), 1)
    linear = rng.integers(-9, 10, n) * (kind in ("qubo", "ising"))
    points = np.array(list(itertools.product((0, 1) if kind == "qubo" else (-1, 1), repeat=n)))
    values = np.einsum("ki,ij,kj->k", points, upper, points) + points @ linear
    if kind == "maxcut":
        values = (upper.sum() - values) // 2
    allowed, triples, anchor = np.ones(len(points), bool), [], rng.choice(points)
    for _ in range(rng.integers(1, 5)):
        row = rng.integers(*rng.choice([(0, 2), (-3, 4), (1, 30)]), n) * (rng.random(n) < 0.7)
        relation, scale = str(rng.choice(list(RELATIONS))), rng.choice([1, 10, 3, 7])
        side = row @ anchor + rng.choice([0, 0, 0, 1, -2, 0.5, 500])
        allowed &= RELATIONS[relation](points @ row, side)
        triples += [(row / scale, relation, side / scale)] * rng.choice([1, 1, 2])
    weights = {"qubo": upper + np.diag(linear), "maxcut": upper + upper.T}.get(kind, upper) / unit
    if kind == "maxqp":
        weights = (weights + weights.T) / 2
    fields = [linear / unit] if kind == "ising" else []
    problem = getattr(hq.Problem, kind)(weights, *fields, sense=sense, constraints=triples)
    best = max if sense == "max" else min
    return problem, best(values[allowed]) / unit if allowed.any() else None


def check_against_enumeration(seed, **options):
    problem, optimum = seeded(seed)
    result = hq.solve(problem, backend="classical", seed=seed, **options)
    if optimum is None:
        assert (result.status, result.feasible, result.optimal) == ("infeasible", False, False)
        assert not result.solutions and any(result.violations)
    else:
        assert result.value == pytest.approx(optimum, abs=1e-9), seed
        assert result.feasible and result.optimal and not any(result.violations), seed
    assert (report := hq.verify(problem, result)), (seed, str(report))
    return optimum is not None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_thousand_seeded_problems_equal_enumeration():
    assert 300 < sum(check_against_enumeration(seed, gap=0.1) for seed in range(1000)) < 900


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_reduction_proves_the_same_without_enumerating_the_users_variables(monkeypatch):
    monkeypatch.setattr(constrained, "ENUMERATED_VARIABLES", 0)
    for seed in range(40):
        check_against_enumeration(seed, exact=True, local_search=seed % 8 < 2)


def knapsack():
    worth = {(x, x): v for x, v in zip("abcd", (10, 7, 6, 1), strict=True)}
    weights = {"a": 6, "b": 4, "c": 3, "d": 2}
    return hq.Problem.qubo(worth, sense="max", constraints=[(weights, "<=", 7)])


def test_the_answer_is_in_the_users_variables_and_survives_its_file(tmp_path):
    problem = knapsack()
    hq.solve(problem, backend="classical", seed=1).save(tmp_path / "r.json")
    result = hq.Result.load(tmp_path / "r.json")
    assert result.by_label == {"a": 0, "b": 1, "c": 1, "d": 0}
    assert (result.value, result.bound, result.feasible, result.violations) == (13, 13, True, (0,))
    assert [solution.value for solution in result.solutions] == [13, 10, 8, 7, 7]
    assert hq.verify(problem, result)
    assert hq.relaxation(problem, result).means.shape == (4,)


def test_the_sample_result_opens_whole():
    sample = Path(__file__).parent / "samples/constrained-result-v4.json"
    result, saved = hq.Result.load(sample), json.loads(sample.read_text())
    assert (
        json.loads(result.to_json()).items() >= (saved | {"format_version": RESULT_VERSION}).items()
    )
    assert hq.verify(knapsack(), result)


@pytest.mark.parametrize(
    "forgery",
    [
        {"feasible": False},
        {"violations": (1,)},
        {"status": "infeasible", "optimal": False},
        {"assignment": (1, 1, 1, 1), "value": 24, "bound": 24},
        {"proof": {"nodes": 1, "states": 0, "penalty": -1.0, "spins": [], "trees": []}},
    ],
)
def test_verify_refuses_a_false_claim(forgery):
    result = hq.solve(knapsack(), backend="classical", seed=1)
    assert not hq.verify(knapsack(), replace(result, **forgery))


def test_verify_enumerates_again():
    result = hq.solve(knapsack(), backend="classical", seed=1)
    second = result.solutions[1]
    forged = replace(result, solutions=(second,), rounded_value=None, bound=10, **vars(second))
    assert [check.name for check in hq.verify(knapsack(), forged).checks if not check.passed] == [
        "bound"
    ]


def test_violations_are_exact_in_the_numbers_that_were_meant():
    problem = hq.Problem.qubo(np.eye(3), constraints=[([0.1, 0.2, 1e-17], "==", 0.3)])
    assert problem.violations([1, 1, 0]) == (0,)
    assert Fraction(problem.violations([1, 1, 1])[0]) == pytest.approx(1e-17, rel=1e-9, abs=0)
    assert hq.solve(problem, backend="classical").assignment == (1, 1, 0)


@pytest.mark.parametrize(
    ("row", "side"),
    [([0.333333333333333] * 3, 1), ([1e23, 2e23, 4e23], 7e23), ([1 / 7] * 3, 3 / 7)],
)
def test_a_float_stands_for_the_number_that_was_meant(row, side):
    assert hq.Problem.qubo(np.eye(3), constraints=[(row, "==", side)]).is_feasible([1, 1, 1])


def test_a_miss_as_small_as_rounding_is_pointed_out():
    problem = hq.Problem.qubo(np.eye(3), constraints=[([1e-4 / 3] * 3, "==", 1e-4)])
    assert "as small as rounding" in hq.solve(problem, backend="classical").message


@given(
    st.lists(st.sampled_from([-(10**12), -7, -2, -1, 0, 1, 3, 4, 10**12]), min_size=1, max_size=6),
    st.sampled_from(list(RELATIONS)),
    st.integers(-9, 9),
)
def test_tightening_a_row_keeps_what_meets_it(row, relation, side):
    points = np.array(list(itertools.product((0, 1), repeat=len(row))))
    rows = Rows.of([Constraint.of(enumerate(row), relation, side)], len(row), False, 2**50)
    assert np.array_equal(~rows.misses(points).any(axis=1), RELATIONS[relation](points @ row, side))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("last", "row", "side", "optimum"),
    [(-1, 10**12, 5, -5), (20, -(10**7), 0, 0), (10, -(10**12), 0, -7)],
)
def test_a_huge_coefficient_does_not_hide_the_rest_of_its_row(last, row, side, optimum):
    problem = hq.Problem.qubo(
        np.diag([-1] * 17 + [last]), constraints=[([1] * 17 + [row], "<=", side)]
    )
    result = hq.solve(problem, exact=True, seed=1)
    assert (result.value, result.optimal) == (optimum, True) and hq.verify(problem, result)


def test_few_variables_are_enumerated_whatever_their_slack_and_the_limit():
    rows = [(np.arange(1, 17), "<=", 70 + k % 9) for k in range(45)]
    result = hq.solve(hq.Problem.qubo(-np.eye(16), constraints=rows), exact=True, max_iterations=1)
    assert (result.value, result.optimal, result.status) == (-11, True, "converged")


def odd_cycle_of_opposites(n):
    return [({k: 1, (k + 1) % n: 1}, "==", 1) for k in range(n)]


@pytest.mark.slow
def test_none_found_is_told_from_none_exists():
    problem = hq.Problem.qubo(np.diag(np.arange(1, 32)), constraints=odd_cycle_of_opposites(31))
    searched = hq.solve(problem, backend="classical", seed=1)
    assert (searched.status, searched.solutions, sum(searched.violations)) == ("limit", (), 1)
    assert "though one may exist" in str(searched) and "set to 1" not in str(searched)
    proved = hq.solve(problem, exact=True, seed=1)
    assert proved.status == "infeasible" and "it is proved that no assignment" in str(proved)
    assert hq.verify(problem, searched) and hq.verify(problem, proved)
    assert not hq.verify(problem, replace(searched, status="infeasible"))


def test_an_infeasible_file_exits_with_a_status_of_its_own(tmp_path, capsys):
    from hu_quantum.cli.main import main

    path = tmp_path / "none.lp"
    path.write_text("Maximize\n x + y\nSubject To\n x + y >= 2\n x + y <= 1\nBinary\n x y\nEnd\n")
    assert main(["solve", str(path), "--backend", "classical", "--json"]) == 4
    document = json.loads(capsys.readouterr().out)
    assert (document["feasible"], document["solutions"]) == (False, [])


@pytest.mark.slow
def test_a_proof_stiffens_a_penalty_that_is_too_small_and_resumes_with_it(tmp_path):
    """One item is worth far more than the typical flip, and is ruled out by two rows together."""
    rng = np.random.default_rng(0)
    matrix = np.triu(rng.integers(-5, 6, (30, 30)))
    matrix[0, 0] = -5000
    rows = [({0: 1, 1: -1}, "<=", 0), ({0: 1, 1: 1}, "<=", 1)]
    problem = hq.Problem.qubo(matrix, constraints=rows)
    options = {"exact": True, "seed": 1, "checkpoint": tmp_path / "run"}
    result, again = hq.solve(problem, **options), hq.solve(problem, **options)
    assert result.value == hq.solve(hq.Problem.qubo(matrix[1:, 1:]), exact=True).value
    assert result.optimal and result.proof["penalty"] > problem.penalty.weight
    assert hq.verify(problem, result) and hq.verify(problem, again) and again.optimal


@pytest.mark.slow
def test_a_balanced_cut_on_aer_is_feasible_by_rounding_alone():
    graph = nx.Graph([*nx.star_graph(5).edges, (1, 2)])
    problem = hq.Problem.maxcut(graph, constraints=[([1] * 6, "==", 0)])
    options = {"eps": 0.02, "seed": 1, "local_search": False}
    result = hq.solve(problem, backend="aer", **options)
    assert (result.status, result.oracle, result.proof) == ("converged", "circuits", None)
    assert (result.value, sum(result.assignment)) == (4, 0) and hq.verify(problem, result)
    assert hq.solve(problem, backend="uniform", **options).status == "limit"


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ([([1, 1], "<=", 1)], "give 3"),
        ([({7: 1}, "<=", 1)], "no variable"),
        ([([1, 1, 1], "<", 1)], "relation"),
        ([([1, 1, "a"], "<=", 1)], "real numbers"),
        ([([1, 1, 1], "<=", float("nan"))], "constraint"),
        (([1, 1, 1], "<=", 1), "no constraint"),
        (np.array(3), "no constraint"),
        ([(np.array(1.0), "<=", 1)], "give 3"),
    ],
)
def test_a_bad_constraint_gets_one_line(constraints, words):
    with pytest.raises(hq.InputError, match=words):
        hq.Problem.qubo(np.eye(3), constraints=constraints)


def test_a_constrained_model_of_dimod_is_sampled():
    dimod = pytest.importorskip("dimod")
    from hu_quantum.interop import DimodSampler

    a, b, c = dimod.Binaries("abc")
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(-3 * a - 2 * b - 2 * c + a * b)
    model.add_constraint(2 * a + b + c + 1 <= 3)
    start = {"a": 1, "b": 1, "c": 1}
    samples = DimodSampler().sample_cqm(model, num_reads=7, initial_states=[start], seed=1)
    assert len(samples) == 7 and samples.record.is_feasible.all() and samples.info["optimal"]
    assert (samples.first.sample, samples.first.energy) == ({"a": 0, "b": 1, "c": 1}, -4)
    model.add_constraint(a + b >= 2)
    none = DimodSampler().sample_cqm(model)
    assert (len(none), none.info["status"]) == (0, "infeasible")
    model.fix_variables({"a": 1, "b": 1, "c": 1})
    assert DimodSampler().sample_cqm(model).info["status"] == "infeasible"


def test_a_model_of_the_opt_mapper_keeps_its_constraints():
    mapper = pytest.importorskip("qiskit_addon_opt_mapper")
    model = mapper.OptimizationProblem()
    model.binary_var_list(3)
    model.maximize(linear=[3, 2, 2])
    model.linear_constraint([2, 1, 1], "<=", 2)
    assert hq.solve(hq.Problem.qubo(model), backend="classical").assignment == (0, 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("C125-9.lp.xz", 34), ("jeu_100_25_1.lp", 18558), ("kcluster80_025_20_1.lp", 94)],
)
def test_public_instances_reach_their_optima(instances, name, optimum):
    problem = hq.read(instances / "constrained" / name)
    result = hq.solve(problem, seed=1)
    assert result.value == optimum <= result.bound and hq.verify(problem, result)
