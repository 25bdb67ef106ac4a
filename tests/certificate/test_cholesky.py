import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from hu_quantum.certificate.cholesky import SparseCholesky, dense_blocks, minimum_degree
from hu_quantum.operators.couplings import Couplings
from hu_quantum.problems.families import erdos_renyi, torus
from tests.couplings import couplings_of, least_eigenvalue

PATTERNS = {
    "torus": lambda: torus(24),
    "expander": lambda: erdos_renyi(500, 5, seed=0),
    "hub": lambda: nx.adjacency_matrix(nx.wheel_graph(400)),
    "tree": lambda: nx.adjacency_matrix(nx.random_labeled_tree(300, seed=0)),
    "dense": lambda: 1 - np.eye(150),
    "blocks": lambda: sparse.block_diag(
        [erdos_renyi(n, 0.3 * (n - 1), seed=n) for n in (1, 5, 70, 90)]
    ),
}


def weighted(pattern, seed=0):
    rng = np.random.default_rng(seed)
    upper = np.triu(sparse.csr_array(pattern).toarray()) * rng.standard_normal(pattern.shape)
    order = rng.permutation(len(upper))
    return couplings_of((upper + upper.T)[order][:, order])


def assert_decides_like_the_spectrum(couplings):
    cholesky = SparseCholesky(couplings, minimum_degree(couplings, math.inf, couplings.n**2))
    edge = couplings.row_norms - least_eigenvalue(couplings, couplings.row_norms)
    assert cholesky.completes(edge + 1e-9)
    assert not cholesky.completes(edge - 1e-9)
    assert not cholesky.completes(np.append(np.nan, edge[1:] + 1))


@pytest.mark.parametrize("name", PATTERNS)
def test_it_completes_just_where_the_matrix_is_definite(name):
    assert_decides_like_the_spectrum(weighted(PATTERNS[name]()))


@given(st.integers(2, 120), st.floats(0, 0.3), st.integers(0, 99))
def test_any_pattern(n, density, seed):
    assert_decides_like_the_spectrum(weighted(erdos_renyi(n, density * (n - 1), seed=seed), seed))


def test_a_tree_has_no_fill_and_a_hub_goes_last():
    tree, wheel = weighted(PATTERNS["tree"]()), weighted(PATTERNS["hub"]())
    assert len(minimum_degree(tree, math.inf, 10**6).rows) == tree.n - 1
    assert dense_blocks(wheel, minimum_degree(wheel, math.inf, 10**6)).tolist() == [1]


def test_the_ordering_gives_up_at_either_budget():
    couplings = Couplings.from_sparse(erdos_renyi(2000, 6, seed=0))
    assert minimum_degree(couplings, 1e5, 10**6) is None
    assert minimum_degree(couplings, math.inf, 5000) is None


def test_a_component_is_ordered_alike_with_and_without_the_others():
    alone = Couplings.from_sparse(torus(20))
    both = Couplings.from_sparse(sparse.block_diag([alone.entries, torus(15)], format="csr"))
    first, second = (minimum_degree(c, math.inf, 10**6).spins for c in (alone, both))
    assert np.array_equal(first, second[second < alone.n])
