import networkx as nx
import numpy as np
import pytest

from hu_quantum import InputError
from hu_quantum.problems import families


@pytest.mark.parametrize(
    ("n", "degree"),
    [(n, d) for n in range(1, 10) for d in range(n) if n * d % 2 == 0] + [(200, 99)],
)
def test_regular_graphs_are_simple_and_regular(n, degree):
    for seed in range(3):
        matrix = families.regular(n, degree, seed=seed).toarray()
        assert set(matrix.ravel()) <= {0, 1}
        assert np.array_equal(matrix, matrix.T)
        assert not matrix.diagonal().any()
        assert (matrix.sum(axis=0) == degree).all()


def test_a_regular_graph_is_an_expander():
    # Friedman: the second eigenvalue of a random d-regular graph is at most 2√(d − 1) + o(1).
    spectrum = np.linalg.eigvalsh(families.regular(400, 10, seed=0).toarray())
    assert spectrum[-2] < 6.1


@pytest.mark.parametrize("n", [1, 2, 7, 8])
def test_erdos_renyi_reaches_every_pair_once(n):
    assert np.array_equal(families.erdos_renyi(n, n - 1, seed=0).toarray(), 1 - np.eye(n))


def test_erdos_renyi_degrees_are_poisson_and_signs_balanced():
    matrix = families.erdos_renyi(20_000, 6, weights="signed", seed=1)
    degrees = np.diff(matrix.indptr)
    assert (degrees.mean(), degrees.var()) == pytest.approx((6, 6), rel=0.03)
    assert set(matrix.data) == {-1, 1}
    assert abs(matrix.data.mean()) < 0.015


@pytest.mark.parametrize(("degree", "entries"), [(None, 300 * 299), (100, 30_000)])
def test_sherrington_kirkpatrick_moments(degree, entries):
    data = families.sherrington_kirkpatrick(300, degree, mean=3, seed=2).data
    assert (len(data), data.mean(), data.var()) == pytest.approx((entries, 3, 1), rel=0.03)


@pytest.mark.parametrize(("strength", "top"), [(0, 2), (3, 3 + 1 / 3)])
def test_deformed_goe_has_the_known_top_eigenvalue(strength, top):
    matrix = families.deformed_goe(500, strength, seed=3).toarray()
    assert np.linalg.eigvalsh(matrix)[-1] == pytest.approx(top, rel=0.05)


def test_planted_partition_has_its_two_densities():
    matrix, sides = families.planted_partition(4000, 12, 4, seed=4)
    rows, columns = matrix.nonzero()
    within = (sides[rows] == sides[columns]).sum()
    assert sides.sum() == 0
    assert (within / 2000, (matrix.nnz - within) / 2000) == pytest.approx((12, 4), rel=0.05)


def test_torus_is_the_periodic_grid():
    expected = nx.grid_graph([3, 3, 3], periodic=True)
    adjacency = nx.to_numpy_array(expected, nodelist=sorted(expected))
    assert np.array_equal(families.torus(3, 3).toarray(), adjacency)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: families.regular(5, 3), "even"),
        (lambda: families.regular(4, 4), "degree"),
        (lambda: families.erdos_renyi(10, float("nan")), "degree"),
        (lambda: families.erdos_renyi(10, 2, mean=1), "gaussian"),
        (lambda: families.sherrington_kirkpatrick(10**6), "limit"),
        (lambda: families.torus(2), "side"),
        (lambda: families.deformed_goe(3, seed=-1), "seed"),
    ],
)
def test_impossible_requests(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_generator_is_a_seed_that_advances():
    rng = np.random.default_rng(5)
    first, second = (families.regular(30, 3, seed=rng).toarray() for _ in range(2))
    assert np.array_equal(first, families.regular(30, 3, seed=5).toarray())
    assert not np.array_equal(first, second)
