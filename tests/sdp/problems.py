"""Sample SDPs, and CVXPY's answer to any."""

import cvxpy
import numpy as np
from qiskit.quantum_info import SparsePauliOp

from hu_quantum import Sdp
from tests.references import heisenberg_chain

PAIR = Sdp([("ZZ", -1), ("XI", -0.5), ("IY", 0.5)], [("ZI", "==", 0.4)])
DIMER = Sdp(heisenberg_chain(2), [([("ZI", 1), ("IZ", 1)], "==", 0.6)])


def magnetised_chain(qubits):
    def total(letter):
        return SparsePauliOp.from_sparse_list([(letter, [k], 1) for k in range(qubits)], qubits)

    sides = {"X": 0.25, "Y": 0.1, "Z": 0.35}
    return Sdp(heisenberg_chain(qubits), [(total(p), "==", b * qubits) for p, b in sides.items()])


def lovasz(graph):
    unit = np.eye(len(graph))
    edges = [np.outer(unit[i], unit[j]) + np.outer(unit[j], unit[i]) for i, j in graph.edges]
    return Sdp(np.ones_like(unit), [(edge, "==", 0) for edge in edges], "max")


def random_sdp(seed):
    """Real or complex, of any scale and trace. About a third are infeasible."""
    rng = np.random.default_rng(seed)
    n, trace, phase = rng.integers(1, 6), rng.choice([1, 0.1, 7]), rng.choice([0, 1j])

    def hermitian():
        entries = rng.normal(size=(n, n)) + phase * rng.normal(size=(n, n))
        entries *= rng.random((n, n)) < 0.7
        return (entries + entries.conj().T) * 10.0 ** rng.integers(-1, 2)

    root = hermitian()[:, : rng.integers(1, n + 1)] + np.eye(n, 1)
    state = trace * root @ root.conj().T / np.linalg.norm(root) ** 2
    constraints = []
    for operator in (hermitian() for _ in range(rng.integers(0, 5))):
        shift = rng.choice([0, 0, 1]) * rng.normal() * trace * np.linalg.norm(operator, 2)
        side = np.trace(operator @ state).real + shift
        constraints.append((operator, str(rng.choice(["==", "<=", ">="])), side))
    objective = hermitian() if rng.random() < 0.85 or not constraints else None
    return Sdp(objective, constraints, str(rng.choice(["min", "max"])), trace)


def optimum(sdp, slack=0.0):
    """None if no X is feasible, even with ``slack`` of each operator's norm."""
    x = cvxpy.Variable((2 * sdp.n, 2 * sdp.n), PSD=True)  # It acts on real and imaginary parts.
    matrices = (operator.to_sparse().toarray() for operator in sdp.operators)
    value, *averages = (
        cvxpy.trace(np.block([[a.real, -a.imag], [a.imag, a.real]]) @ x) for a in matrices
    )
    constraints = [cvxpy.trace(x) == sdp.trace]
    for average, side, direction, norm in zip(
        averages, sdp.sides, sdp.directions, sdp.norms[1:], strict=True
    ):
        for sign in [direction] if direction else [1, -1]:
            constraints.append(sign * (average - side) >= -slack * norm * sdp.trace)
    program = cvxpy.Problem(cvxpy.Minimize(sdp.sign * value), constraints)
    program.solve(solver="SCS", eps=1e-9)
    return None if "infeasible" in program.status else sdp.sign * program.value
