"""Each reduction against the problem's definition, on every assignment of small instances."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hu_quantum import Problem, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WEIGHTS = st.integers(-40, 40).map(lambda k: k / 8)
SQUARE = st.integers(1, 5).flatmap(lambda n: arrays(float, (n, n), elements=WEIGHTS))
RECTANGLE = arrays(float, st.tuples(st.integers(1, 3), st.integers(1, 3)), elements=WEIGHTS)
both_senses = pytest.mark.parametrize("sense", ["max", "min"])


def every(alphabet, n):
    return map(np.array, itertools.product(alphabet, repeat=n))


def graph_of(matrix):
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


def cut(weights, x):
    return weights[np.ix_(x > 0, x < 0)].sum()


def check(problem, objective, alphabet=(-1, 1), *, pointwise=True):
    matrix = problem.couplings.to_dense()
    assert np.array_equal(matrix, matrix.T)
    assert not matrix.diagonal().any()
    values = {tuple(x): objective(x) for x in every(alphabet, problem.n)}
    assert [problem.value(x) for x in values] == pytest.approx(list(values.values()))
    forms = {tuple(s): s @ matrix @ s for s in every((-1, 1), len(matrix))}
    reached = {s: values[tuple(problem.assignment(np.array(s)))] for s in forms}
    if pointwise:
        translated = [problem.user_value(form) for form in forms.values()]
        assert translated == pytest.approx(list(reached.values()))
    optimum = {"max": max, "min": min}[problem.sense](values.values())
    best = max(forms, key=forms.get)
    assert problem.user_value(forms[best]) == pytest.approx(optimum)
    assert reached[best] == pytest.approx(optimum)


@both_senses
@given(SQUARE.map(graph_of))
def test_maxcut(sense, weights):
    check(Problem.maxcut(weights, sense=sense), lambda x: cut(weights, x))


@both_senses
@given(SQUARE.map(graph_of))
def test_centred_maxcut(sense, weights):
    check(Problem.centred_maxcut(weights, sense=sense), lambda x: cut(weights - weights.mean(), x))


@both_senses
@given(SQUARE.map(graph_of))
def test_communities(sense, weights):
    check(Problem.communities(weights, sense=sense), lambda x: x @ (weights - weights.mean()) @ x)


@both_senses
@given(SQUARE)
def test_maxqp(sense, matrix):
    check(Problem.maxqp(matrix, sense=sense), lambda x: x @ matrix @ x)


@both_senses
@given(SQUARE, WEIGHTS)
def test_qubo(sense, matrix, offset):
    problem = Problem.qubo(matrix, offset=offset, sense=sense)
    check(problem, lambda x: x @ matrix @ x + offset, (0, 1))


@both_senses
@given(SQUARE, WEIGHTS, st.booleans())
def test_ising(sense, matrix, offset, symmetric):
    upper, fields = np.triu(matrix, 1), matrix.diagonal()
    problem = Problem.ising(
        graph_of(matrix) if symmetric else upper, fields, offset=offset, sense=sense
    )
    check(problem, lambda s: s @ upper @ s + fields @ s + offset)
    assert problem.couplings.n == problem.n + fields.any()


@both_senses
@given(RECTANGLE)
def test_inf1_norm(sense, matrix):
    m = len(matrix)
    check(Problem.inf1_norm(matrix, sense=sense), lambda z: z[:m] @ matrix @ z[m:])


@both_senses
@given(RECTANGLE)
def test_cut_norm(sense, matrix):
    m, sign = len(matrix), 1 if sense == "max" else -1

    def block_sum(z):
        return sign * abs(matrix[np.ix_(z[:m] > 0, z[m:] > 0)].sum())

    check(Problem.cut_norm(matrix, sense=sense), block_sum, pointwise=False)


@pytest.mark.parametrize("seed", range(4))
def test_mean_rounding_of_the_lift_meets_four_over_pi_minus_one(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((7, 11))
    problem = Problem.inf1_norm(matrix)
    result = solve(problem, backend="classical", seed=seed)
    spins = np.sign(result.factor @ rng.standard_normal((result.factor.shape[1], 2000)))
    mean = np.einsum("ik,ij,jk->k", spins[:7], matrix, spins[7:]).mean()
    norm = max(np.abs(x @ matrix).sum() for x in every((-1, 1), 7))
    assert (4 / math.pi - 1) * result.sdp_upper <= mean <= norm <= result.sdp_upper
    assert result.value == pytest.approx(norm)
