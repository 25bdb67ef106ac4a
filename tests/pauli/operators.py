"""Seeded sums of Pauli strings, and their matrices as Qiskit expands them."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from hu_quantum import Problem, families
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian


def random_terms(qubits, count, seed):
    """Real strings of any weight, none diagonal. Past one a qubit, each doubles the group."""
    rng, terms = np.random.default_rng([qubits, seed]), {}
    while len(terms) < count:
        label = "".join(rng.choice(list("IXYZ"), qubits))
        if label.count("Y") % 2 == 0 and set(label) & set("XY"):
            terms[label] = rng.normal()
    return list(terms.items())


def seeded_terms(qubits, seed):
    """Chains and unstructured sums in turn."""
    if seed % 2:
        return random_terms(qubits, qubits + seed // 2 % 4, seed)
    return families.pauli_chain(qubits, seed=seed)


def chain(qubits, seed=1, defects=3):
    return Problem.pauli(families.pauli_chain(qubits, defects, seed=seed))


def expanded(terms):
    return SparsePauliOp.from_list(terms).to_matrix().real


def hamiltonian(terms, beta):
    """With a D from the group."""
    couplings = Problem.pauli(terms).couplings
    d = 1 + 0.3 * beta * np.random.default_rng(0).normal(size=couplings.class_count)
    return MaxQpHamiltonian(couplings, -beta, couplings.broadcast_to_rows(d))


def matrix_of(terms, a, d):
    """H, with no help from the package."""
    matrix = expanded(terms)
    return a * matrix / np.linalg.norm(matrix, 2) + np.diag(d)
