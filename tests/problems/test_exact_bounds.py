"""Bounds and values against enumeration in fractions, from the numbers as the user gave them.

For a long run: python -m tests.problems.test_exact_bounds CASES
"""

import itertools
import math
import random
import sys
import warnings
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from hu_quantum import Problem, solve, verify
from hu_quantum.problems.exact import exact_sum, rounded_up
from hu_quantum.problems.reductions import REDUCTIONS

KINDS = sorted(REDUCTIONS.keys() - {"pauli"})  # tests/pauli has that one


def number(rng, exponents):
    mantissa = rng.choice([1, 3, 0.1, rng.uniform(1, 10)])
    return rng.choice([-1, 1]) * mantissa * 10.0 ** rng.choice(exponents)


def random_terms(rng, n):
    """Triples on one to three scales out of thirty orders, some repeated and some cancelling."""
    exponents = [rng.randint(-15, 15) for _ in range(rng.randint(1, 3))]
    pairs = [(rng.randrange(n), rng.randrange(n)) for _ in range(rng.randint(1, 8))]
    terms = [(i, j, number(rng, exponents)) for i, j in pairs]
    for i, j, w in rng.sample(terms, min(len(terms), rng.randint(0, 2))):
        terms.append((*rng.choice([(i, j), (j, i), (rng.randrange(n),) * 2]), -w))
    for i, j, _ in rng.sample(terms, rng.randint(0, 1)):
        terms.append((j, i, number(rng, range(-15, 16))))
    return terms


def whole_terms(rng, n):
    """Whole weights from 1 to 1e15 in one problem, with repeats, near ties and both directions."""
    sizes = [1, 9, 10 ** rng.randint(1, 15), 10 ** rng.choice([13, 15])]
    terms = []
    for _ in range(rng.randint(1, 14)):
        size = rng.choice(sizes)
        weight = rng.choice([size, max(1, size - rng.randint(1, 3)), rng.randint(1, size)])
        terms.append((rng.randrange(n), rng.randrange(n), rng.choice([-1, 1]) * weight))
    return terms


def objective(kind, sense, n, terms, offset):
    """The documented objective as a function of an assignment, and the values of a variable."""
    matrix = defaultdict(Fraction)
    for i, j, w in terms:
        matrix[i, j] += Fraction(w)
    entries = [(i, j, w) for (i, j), w in matrix.items() if w]
    edges = [(i, j, w / (2 if matrix.get((j, i)) else 1)) for i, j, w in entries if i != j]
    p = 2 * sum(w for *_, w in edges) / Fraction(n * n)

    def cut(x):
        return sum(w for i, j, w in edges if x[i] != x[j])

    def form(listed, x, shift=0):
        return sum(w * x[i] * x[j + shift] for i, j, w in listed)

    return {
        "maxcut": cut,
        "centred-maxcut": lambda x: cut(x) - p * x.count(1) * x.count(-1),
        "communities": lambda x: 2 * form(edges, x) - p * sum(x) ** 2,
        "ising": lambda x: offset + form(edges, x) + sum(w * x[i] for i, j, w in entries if i == j),
        "qubo": lambda x: offset + form(entries, x),
        "maxqp": lambda x: form(entries, x),
        "inf1-norm": lambda x: form(entries, x, n),
        "cut-norm": lambda x: (
            (1 if sense == "max" else -1) * abs(form(entries, [(1 + s) // 2 for s in x], n))
        ),
    }[kind]


def check_case(seed):
    rng = random.Random(seed)
    kind, sense = KINDS[seed % len(KINDS)], rng.choice(["min", "max"])
    n = rng.randint(1, 3 if "norm" in kind else 5)
    is_whole = rng.random() < 0.5
    terms, options = (whole_terms if is_whole else random_terms)(rng, n), {}
    if kind in ("qubo", "ising"):
        whole = rng.choice([-1, 1]) * rng.randrange(10**18)
        options["offset"] = rng.choice([0, whole, -terms[0][2], number(rng, range(-15, 16))])
    rows, columns, weights = zip(*terms, strict=True)
    matrix = sparse.coo_array((weights, (rows, columns)), shape=(n, n))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        problem = getattr(Problem, kind.replace("-", "_"))(matrix, sense=sense, **options)
    stop = rng.choice([{}, {"max_iterations": 1}, {"gap": 1e-12, "max_iterations": 25}])
    proving = rng.random() < 0.5
    result = solve(
        problem, backend="classical", seed=seed, local_search=False, exact=proving, **stop
    )
    exact = objective(kind, sense, n, terms, Fraction(options.get("offset", 0)))
    alphabet = (0, 1) if kind == "qubo" else (-1, 1)
    values = [exact(x) for x in itertools.product(alphabet, repeat=problem.n)]
    for step in (result, *result.history):
        assert step.sdp_lower <= step.sdp_upper
        assert max(values) <= step.sdp_upper if sense == "max" else step.sdp_lower <= min(values)
    if problem.couplings.n <= 2:  # the relaxation is tight, so the other bound is known too
        assert result.sdp_lower <= (max if sense == "max" else min)(values) <= result.sdp_upper
    error = abs(Fraction(result.value) - exact(result.assignment))
    assert error <= problem.reduction_error + math.ulp(result.value)
    best = max(problem.sign * value for value in values)
    assert problem.sign * result.bound >= best
    if result.optimal:
        missed = best - problem.sign * exact(result.assignment)
        assert missed <= (0 if is_whole else result.tolerance)
    assert verify(problem, result, seed=0)
    return result.optimal


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 240, 40))
def test_no_bound_and_no_optimum_is_false(first):
    assert sum(map(check_case, range(first, first + 40))) > 10


def test_a_tolerance_above_the_value_and_a_cut_norm_of_the_other_sign_verify():
    assert check_case(3687) and check_case(7722)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("corner", "above", "below"),
    [(-(2**54), 2**54, 2), (-3e12, 3e12, 1e-4), (0, 0.7, 0.1), (0, Fraction(1, 3), 0)],
)
def test_the_bound_allows_for_adding_the_triangles(corner, above, below, exact):
    problem = Problem.qubo([[corner, above], [below, 0]], sense="max")
    result = solve(problem, backend="classical", exact=exact, seed=1)
    best = sum(map(Fraction, (corner, above, below)))
    assert result.bound >= best
    assert not result.optimal or result.value + result.tolerance >= best


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("field", [2**60 + 1, Fraction(1, 3), np.longdouble(1) / 3])
def test_the_bound_allows_for_converting_the_fields(field):
    problem = Problem.ising(np.zeros((1, 1)), [field], sense="max")
    lost = abs(Fraction(*field.as_integer_ratio()) - Fraction(float(field)))
    assert problem.input_rounding >= lost


@given(st.lists(st.floats(-1e100, 1e100), max_size=30))
def test_sums_are_exact(terms):
    total = sum(map(Fraction, terms), Fraction())
    assert exact_sum(np.array(terms)) == total
    assert math.nextafter(rounded_up(total), -math.inf) < total <= rounded_up(total)


def test_a_long_sum_is_exact():
    assert exact_sum(np.tile([0.1, 1e30, -1e30], 50_000)) == 50_000 * Fraction(0.1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_cancellation_loses_nothing():
    assert Problem.maxqp(np.diag([1e16, 1, -1e16])).offset == 1
    assert Problem.maxcut([(0, 1, 1e16), (0, 1, 1), (0, 1, -1e16)]).value([1, -1]) == 1
    undone = [(0, 1, w) for w in (0.1, 0.2, -0.1, -0.2)]
    assert Problem.maxcut([*undone, (1, 0, 3)]).value([1, -1]) == 3
    terms = [("I", 1e16), ("I", 1.0), ("I", -1e16), ("Z", 1e16), ("Z", 0.5), ("Z", -1e16)]
    assert Problem.ising(terms).value([1]) == 1.5


if __name__ == "__main__":
    cases = int(sys.argv[1])
    proved = sum(map(check_case, range(cases)))
    print(f"{cases:,} cases, {proved:,} proved optimal, and no false claim")
