"""Seeded couplings of the shapes that the classical solver must survive."""

import numpy as np
from scipy import sparse

from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement
from tests.references import signed_matrix


def couplings_of(matrix):
    return Couplings.from_sparse(sparse.csr_array(np.asarray(matrix, float)))


def shaped(shape, n=30, seed=0):
    """``plain``, ``low-rank``, or ``split`` into shuffled parts of 1, 1, 3, 3 and n − 8."""
    rng = np.random.default_rng(seed)
    density = min(0.6, 12 / n)
    if shape == "split":
        parts = [np.zeros((2, 2)), signed_matrix(3, 1, 1), signed_matrix(3, 2, 1)]
        matrix = sparse.block_diag([*parts, signed_matrix(n - 8, seed, density)]).toarray()
        order = rng.permutation(n)
        return couplings_of(matrix[order][:, order])
    entries = sparse.csr_array(signed_matrix(n, seed, density))
    if shape == "plain":
        return Couplings.from_sparse(entries)
    return Couplings(entries, rng.standard_normal((n, 2)), np.array([3.0, -5.0]) / n)


SHAPES = ("plain", "low-rank", "split")


def random_hamiltonian(couplings, beta, seed=0, shift=0.0):
    d = np.random.default_rng(seed).standard_normal(couplings.n) + shift
    return MaxQpHamiltonian(couplings, -beta, d)


def blind(n):
    """A measurement that says nothing true."""
    return Measurement(np.eye(n)[0], 7.0)


def least_eigenvalue(couplings, dual):
    return np.linalg.eigvalsh(np.diag(dual) - couplings.to_dense())[0]


def is_feasible(couplings, dual):
    """An isolated spin adds an exact zero eigenvalue, which LAPACK would blur: leave those out."""
    matrix = np.diag(dual) - couplings.to_dense()
    kept = matrix.any(axis=1)
    scales = dual[kept] ** -0.5
    return np.linalg.eigvalsh(matrix[kept][:, kept] * np.outer(scales, scales))[0] > 0


def factor_value(couplings, factor):
    rows = factor / np.linalg.norm(factor.astype(float), axis=1, keepdims=True)
    return np.sum(couplings.to_dense() * (rows @ rows.T))
