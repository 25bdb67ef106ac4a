"""Answers computed independently of the package, and seeded instances to ask about."""

import itertools
import re

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm


def signed_matrix(n, seed, density=0.6):
    """A symmetric Gaussian matrix with zero diagonal and at least one entry, for n > 1."""
    rng = np.random.default_rng(seed)
    kept = rng.random((n, n)) < density
    kept[0, -1] = True
    upper = np.triu(rng.standard_normal((n, n)) * kept, 1)
    return upper + upper.T


def exact_gibbs(matrix):
    state = expm(-matrix)
    return state / np.trace(state)


def trace_norm(matrix):
    return np.linalg.svd(matrix, compute_uv=False).sum()


def brute_force(matrix):
    """The maximum of xᵀAx over spins."""
    spins = np.array(list(itertools.product((1, -1), repeat=len(matrix))))
    return np.einsum("ki,ij,kj->k", spins, matrix, spins).max()


def sdp_value(matrix):
    """The maximum of tr(AX) by CVXPY, to about 1e-7."""
    import cvxpy

    x = cvxpy.Variable(matrix.shape, PSD=True)
    program = cvxpy.Problem(cvxpy.Maximize(cvxpy.trace(matrix @ x)), [cvxpy.diag(x) == 1])
    return program.solve(solver="CLARABEL")


def but_for_simulated_gates(text):
    """A resumed run simulates A's blocks once more, and its JSON says so."""
    return re.sub(r'"simulated_gates": \d+', "", text)


def heisenberg_chain(qubits):
    bonds = [(p, [k, k + 1], 1) for k in range(qubits - 1) for p in ("XX", "YY", "ZZ")]
    return SparsePauliOp.from_sparse_list(bonds, qubits)
