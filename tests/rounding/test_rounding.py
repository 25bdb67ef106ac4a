import math

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

from hu_quantum import Problem, solve
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.rounding.search import CompiledSearch
from hu_quantum.rounding.solutions import find_solutions, round_factor, round_hamiltonian
from tests.couplings import SHAPES, couplings_of, random_hamiltonian, shaped
from tests.references import brute_force, sdp_value


def values(couplings, spins):
    return np.einsum("ki,ij,kj->k", spins.astype(float), couplings.to_dense(), spins)


def found(couplings, seed=0, *, local_search=True, deadline=math.inf, **options):
    factor, rng = np.eye(couplings.n), np.random.default_rng(seed)
    return find_solutions(
        couplings, factor, rng, local_search=local_search, deadline=deadline, **options
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("beta", "shift"), [(0, 0), (4, 0), (25, 1e6)])
def test_algorithm_2_takes_the_signs_of_the_root_of_the_state(shape, beta, shift):
    hamiltonian = random_hamiltonian(shaped(shape), beta, shift=shift)
    root = expm((shift * np.eye(30) - hamiltonian.to_dense()) / 2)
    expected = np.sign(root @ np.random.default_rng(3).standard_normal((30, 50))).T
    assert np.array_equal(round_hamiltonian(hamiltonian, np.random.default_rng(3), 50), expected)


@pytest.mark.parametrize("kind", ["semidefinite", "maxcut"])
def test_mean_rounded_values_meet_the_guarantees(kind):
    if kind == "maxcut":
        problem, ratio = Problem.maxcut(nx.cycle_graph(5)), 0.878
    else:
        half = np.random.default_rng(0).standard_normal((30, 30))
        problem, ratio = Problem.maxqp(half @ half.T), 2 / np.pi
    couplings, rng = problem.couplings, np.random.default_rng(1)
    result = solve(problem, backend="classical", gap=1e-4, seed=0)
    hamiltonian = MaxQpHamiltonian(couplings, result.hamiltonian.a, result.hamiltonian.d)
    optimum = problem.offset + sdp_value(couplings.to_dense())
    for spins in (
        round_factor(result.factor, rng, 2000),
        round_hamiltonian(hamiltonian, rng, 2000),
    ):
        assert ratio * optimum <= problem.offset + values(couplings, spins).mean() < optimum


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_both_searches_find_the_optimum_from_random_spins(shape, seed):
    couplings = shaped(shape, n=16, seed=seed)
    optimum, rng = brute_force(couplings.to_dense()), np.random.default_rng(seed)
    assert values(couplings, found(couplings, seed).spins)[0] == pytest.approx(optimum)
    search = CompiledSearch(couplings, np.ones((1, 16), np.int8), rng)
    search.run(math.inf, 0)
    assert values(couplings, search.found)[0] == pytest.approx(optimum)


@pytest.mark.parametrize("n", [40, 300])
def test_solutions_are_distinct_ordered_and_seeded(n):
    couplings = shaped("plain", n)
    searched, rounded = found(couplings), found(couplings, local_search=False)
    overlaps = searched.spins.astype(int) @ searched.spins.T
    assert len(overlaps) == 5 == np.count_nonzero(np.abs(overlaps) == n)
    assert np.all(np.diff(values(couplings, searched.spins)) <= 0)
    assert searched.rounded == rounded.rounded == pytest.approx(values(couplings, rounded.spins)[0])
    assert values(couplings, searched.spins)[0] > searched.rounded
    assert np.array_equal(found(couplings).spins, searched.spins)
    assert np.array_equal(found(couplings, deadline=0).spins, rounded.spins)


def test_a_hamiltonian_takes_the_place_of_the_factor():
    ferromagnet = couplings_of(1 - np.eye(40))
    cold = MaxQpHamiltonian(ferromagnet, -30.0, np.zeros(40))
    assert found(ferromagnet, local_search=False, hamiltonian=cold).rounded == 40 * 39
    assert found(ferromagnet, local_search=False).rounded < 40 * 39 / 2


@pytest.mark.parametrize("n", [1, 2, 300])
def test_no_couplings(n):
    solutions = found(couplings_of(np.zeros((n, n))))
    assert solutions.rounded == 0
    assert solutions.spins.shape == (min(2 ** (n - 1), 5), n)
