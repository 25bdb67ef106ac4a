"""A warm start for QAOA, after Egger, Mareček and Woerner (arXiv:2009.10095)."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
from qiskit.circuit import Parameter, ParameterVector, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError, check_choice, check_count
from hu_quantum.interop.relaxation import unit_rows
from hu_quantum.machine import available_memory
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result

_BYTES_PER_TERM = 300  # for a tuple of Python objects

Term = tuple[str, list[int], float]


@dataclass(frozen=True, eq=False, repr=False)
class WarmStart:
    """A warm start holds the parts of a QAOA ansatz.

    Qubit k is variable k, and |1⟩ is the bit 1 or the spin −1.

    Attributes:
        initial_state: A Y rotation of each qubit.
        mixer: A circuit with one parameter, β.
    """

    _terms: list[Term]
    initial_state: QuantumCircuit
    mixer: QuantumCircuit

    @cached_property
    def cost_operator(self) -> SparsePauliOp:
        """What to minimise: the objective, negated if that is to be maximised."""
        n = self.mixer.num_qubits
        # Qiskit keeps two bytes for each qubit of each term, and copies them once.
        _check_room(n, 4 * n * len(self._terms), "use ansatz(), which does without it")
        return SparsePauliOp.from_sparse_list(self._terms, n)

    def ansatz(self, reps: int = 1) -> QuantumCircuit:
        """Return the circuit with ``reps`` layers. As in Qiskit's, the βs come before the γs."""
        check_count("reps", reps)
        circuit = self.initial_state.copy()
        for beta, gamma in zip(ParameterVector("β", reps), ParameterVector("γ", reps), strict=True):
            for _, qubits, weight in self._terms:
                if qubits:
                    rotate = circuit.rz if len(qubits) == 1 else circuit.rzz
                    rotate(2 * weight * gamma, *qubits)
            circuit.compose(self.mixer.assign_parameters([beta]), inplace=True)
        return circuit


def warm_start(
    problem: Problem, result: Result, *, start: str = "relaxation", regularisation: float = 0.25
) -> WarmStart:
    """Start QAOA near the SDP's solution, or near the best assignment.

    Qubit k reads 1 with a probability cₖ that is taken from ``result``, and its mixer turns it
    about its own initial state.

    Args:
        problem: Of any kind but the cut norm, which is not quadratic in its variables. The
            cost operator includes the penalty on any constraints, which must need no slack bits.
        result: What ``solve`` returned for it.
        start: ``relaxation`` takes cₖ from the SDP. With no linear terms, that is relative to the
            last variable. ``solution`` takes the assignment. With no linear terms, its mixer is
            mirrored, so that β = π/2 and γ = 0 give that solution back at the default
            regularisation.
        regularisation: Keeps each cₖ this far from 0 and 1, where a qubit could never change.
            0.5 gives plain QAOA, with β of the other sign than in Qiskit.

    Returns:
        The ``cost_operator``, ``initial_state``, ``mixer`` and ``ansatz(reps)``.

    Raises:
        InputError: If the result is for another problem, or an option is out of range.

    Example:
        >>> problem = hq.example("paw")
        >>> circuit = hq.warm_start(problem, hq.solve(problem, exact=True)).ansatz(reps=2)
        >>> circuit.num_qubits, circuit.num_parameters
        (4, 4)
    """
    rows = unit_rows(problem, result)
    check_choice("start", start, ("relaxation", "solution"))
    if not (isinstance(regularisation, Real) and 0 <= regularisation <= 0.5):
        raise InputError(f"regularisation is {regularisation!r}: give a number from 0 to 0.5")
    if problem.kind == "cut-norm":
        raise InputError("the cut norm has no cost operator on its variables: use inf1_norm")
    if problem.penalty and problem.penalty.slack_bits:
        raise InputError(
            "an inequality needs slack bits, which are none of the problem's variables: make them "
            "variables of an equation"
        )
    terms = problem.couplings.entry_count // 2
    _check_room(problem.n, _BYTES_PER_TERM * terms, "give a smaller problem")
    # A spin of the standard form is +Z, unless it stands for a bit: then +1 is the bit 1.
    z_sign = -1 if problem.objective.alphabet == (0, 1) else 1
    spins: Floats | Integers = rows[: problem.n] @ rows[-1]
    if start == "solution":
        spins = np.where(np.array(result.assignment) == 1, 1, -1)
    ones = np.clip((1 - z_sign * spins) / 2, regularisation, 1 - regularisation)
    angles = 2 * np.arcsin(np.sqrt(ones))
    mirrored = start == "solution" and len(rows) == problem.n and regularisation < 0.5
    initial_state = QuantumCircuit(problem.n)
    for qubit, angle in enumerate(angles):
        initial_state.ry(angle, qubit)
    return WarmStart(
        _cost_terms(problem, z_sign), initial_state, _mixer(-angles if mirrored else angles)
    )


def _check_room(n: int, needed: int, cure: str) -> None:
    if needed > available_memory():
        raise InputError(
            f"QAOA takes a qubit for each of {n:,} variables, and its cost operator would need "
            f"about {needed / 1e9:,.0f} GB: {cure}"
        )


def _cost_terms(problem: Problem, z_sign: int) -> list[Term]:
    """Return −(offset + xᵀAx), with the spin that carries the linear terms fixed at +1."""
    n, pairs = problem.n, sparse.triu(problem.couplings.to_sparse()).tocoo()
    terms = [
        ("Z", [i], -2 * z_sign * weight) if j == n else ("ZZ", [i, j], -2 * weight)
        for i, j, weight in zip(pairs.row.tolist(), pairs.col.tolist(), pairs.data, strict=True)
    ]
    return [*terms, ("", [], -problem.offset)]


def _mixer(angles: Floats) -> QuantumCircuit:
    circuit, beta = QuantumCircuit(len(angles)), Parameter("β")
    turn = -2 * beta
    for qubit, angle in enumerate(angles):
        circuit.ry(-angle, qubit)
        circuit.rz(turn, qubit)
        circuit.ry(angle, qubit)
    return circuit
