"""An SDP over a quantum state: its operators, checked, and the sums of them that a run needs."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, Literal, cast

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError, TooLarge, check_choice
from hu_quantum.operators.base import Operator, SparseMatrix
from hu_quantum.operators.hamiltonian import Hamiltonian
from hu_quantum.problems.hermitian import to_operator

Constraint = tuple[Any, Literal["==", "<=", ">="], float]

MOST_ROWS = 4096  # Every bound takes a dense diagonalisation.
_LEAST, _MOST = 1e-100, 1e100  # Squares of these stay within floating point.
_MOST_DENSE_NORM_ROWS = 256
_DIRECTIONS = {"==": 0, ">=": 1, "<=": -1}


class Sdp:
    """An SDP optimises tr(C·X) over X ⪰ 0 of a fixed trace, under constraints on each tr(A·X).

    Args:
        objective: C, or None to ask only for a feasible X.
        constraints: Triples ``(A, "==", b)``, ``(A, "<=", b)`` or ``(A, ">=", b)``. Each operator
            is Hermitian: a matrix, a sum of Pauli strings, or a label such as ``"ZZI"``.
        sense: ``min`` or ``max``.
        trace: The trace of X. X over its trace is a quantum state.

    Attributes:
        n: The rows of X.
        operators: C, which is 0 if there is no objective, and then each A.
        sides: Each b.
        directions: For each constraint, 1 for ``>=``, −1 for ``<=`` and 0 for ``==``.
        trace_is_bound: Whether the last row only takes up what a file's X leaves of the trace.

    Raises:
        InputError: If an operator is not Hermitian, or sizes differ.

    Example:
        >>> sdp = hq.Sdp("X", [("Z", ">=", 0.6)])
        >>> result = hq.solve_sdp(sdp, backend="classical")
        >>> print(f"{result.bound:.2f}", hq.verify(sdp, result).ok)
        -0.80 True
    """

    n: int
    sense: str
    trace: float
    operators: tuple[Operator, ...]
    sides: Floats
    directions: Integers
    trace_is_bound = False

    def __init__(
        self,
        objective: Any,
        constraints: Iterable[Constraint] = (),
        sense: Literal["min", "max"] = "min",
        trace: float = 1.0,
    ) -> None:
        check_choice("sense", sense, ("min", "max"))
        if not (isinstance(trace, Real) and _LEAST < trace < _MOST):
            raise InputError(f"trace is {trace!r}: give a number above 0")
        triples = [_checked(k, triple) for k, triple in enumerate(_listed(constraints))]
        named = {} if objective is None else {"the objective": objective}
        named |= {f"constraint {k}": triple[0] for k, triple in enumerate(triples)}
        if not named:
            raise InputError("the SDP is empty: give an objective or a constraint")
        operators = _of_one_size(
            {k: to_operator(data, k, len(named) == 1) for k, data in named.items()}
        )
        if objective is None:
            operators.insert(0, operators[0].sum_of([(0.0, operators[0])]))
        self.operators, self.n = tuple(operators), operators[0].n
        self.sense, self.trace = sense, float(trace)
        self.sides = np.array([float(triple[2]) for triple in triples])
        self.directions = np.array([_DIRECTIONS[triple[1]] for triple in triples], int)

    def __repr__(self) -> str:
        goal = (
            {"min": "minimise", "max": "maximise"}[self.sense] if self.norms[0] else "feasibility"
        )
        count = f"{len(self.sides):,} constraint{'s' * (len(self.sides) != 1)}"
        trace = f"trace {'at most ' * self.trace_is_bound}{self.trace:.12g}"
        return f"SDP, {goal}, {self.n - self.trace_is_bound:,} rows, {trace}, {count}"

    @property
    def sign(self) -> int:
        """1 if the objective is minimised, and −1 if it is maximised."""
        return 1 if self.sense == "min" else -1

    @cached_property
    def norms(self) -> Floats:
        """The norm of each operator."""
        return np.array([_norm(operator) for operator in self.operators])

    @cached_property
    def scales(self) -> Floats:
        """The factors that give each operator the norm 1, and make the objective one to minimise.

        The loop works with these scaled operators, and with states of trace 1.
        """
        return np.append(self.sign, np.ones(len(self.sides))) / np.where(self.norms, self.norms, 1)

    @property
    def measured(self) -> dict[int, Operator]:
        """The operators that need shots, by their numbers. If all are 0, the first stands in."""
        return {k: self.operators[k] for k in np.flatnonzero(self.norms).tolist() or [0]}

    @property
    def targets(self) -> Floats:
        """The average that each constraint asks of its scaled operator."""
        return self.sides * self.scales[1:] / self.trace

    @cached_property
    def stack(self) -> sparse.csr_array:
        """The entries of each operator, in a row of length n²."""
        rows = [operator.to_sparse().reshape((1, self.n**2)) for operator in self.operators]
        return sparse.csr_array(sparse.vstack(rows))

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the problem. The trace may be solved for, so it counts to 14 digits."""
        stack = self.stack.astype(complex).sorted_indices()
        stack.eliminate_zeros()
        places = np.concatenate([stack.shape, stack.indptr, stack.indices]).astype("<i8")
        trace = [float(f"{self.trace:.14g}")]
        numbers = np.concatenate([[self.sign], self.directions, self.sides, trace]).astype("<f8")
        parts = (places, (stack.data + 0).astype("<c16"), numbers)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def dense_sum(self, weights: Floats) -> np.ndarray:
        """Return the sum of the operators with these weights, as an n × n array."""
        return (weights @ self.stack).reshape(self.n, self.n)

    def weighted_sum(self, weights: Floats) -> Operator:
        """Return that sum as Pauli strings if every operator is, and otherwise as a matrix."""
        kinds = {type(operator) for operator in self.operators}
        kind = kinds.pop() if len(kinds) == 1 else SparseMatrix
        return kind.sum_of(list(zip(weights.tolist(), self.operators, strict=True)))

    def averages(self, state: np.ndarray) -> Floats:
        """Return tr(O·state) for each scaled operator O."""
        return self.scales * (self.stack @ state.conj().ravel()).real

    def shortfalls(self, averages: Floats) -> Floats:
        """Return how far these averages of the scaled operators are from each constraint."""
        wanted = self.targets - averages[1:]
        return np.where(self.directions, np.maximum(self.directions * wanted, 0), np.abs(wanted))


def _norm(operator: Operator) -> float:
    """Diagonalise the rows that have entries if they are few, and use Lanczos otherwise."""
    matrix = operator.to_sparse()
    rows = np.flatnonzero(matrix.count_nonzero(axis=1))
    if len(rows) > _MOST_DENSE_NORM_ROWS:
        return max(map(abs, Hamiltonian([(1.0, operator)]).spectrum))
    return float(np.abs(np.linalg.eigvalsh(matrix[rows][:, rows].toarray())).max(initial=0.0))


def _listed(constraints: Any) -> list[Any]:
    if not isinstance(constraints, Iterable) or isinstance(constraints, str):
        raise InputError("the constraints are no list: give triples such as [(A, '==', 0.5)]")
    return list(constraints)


def _checked(number: int, triple: Any) -> Sequence[Any]:
    if not (isinstance(triple, Sequence) and len(triple) == 3 and isinstance(triple[1], str)):
        raise InputError(f"constraint {number} is no triple: give a list such as [(A, '==', 0.5)]")
    check_choice(f"the relation of constraint {number}", triple[1], _DIRECTIONS)
    if not (isinstance(triple[2], Real) and abs(cast(float, triple[2])) < _MOST):
        raise InputError(f"constraint {number} has the side {triple[2]!r:.30}: give a real number")
    return triple


def _of_one_size(named: dict[str, Operator]) -> list[Operator]:
    first, n = next((name, operator.n) for name, operator in named.items())
    for name, operator in named.items():
        if operator.n != n:
            raise InputError(
                f"{name} has {operator.n:,} rows, and {first} has {n:,}: give them the same size"
            )
        if 0 < max(map(abs, operator.bounds)) < _LEAST:
            raise InputError(f"{name} has a norm below {_LEAST:g}: rescale it")
    if n > MOST_ROWS:
        raise TooLarge(
            f"the operators have {n:,} rows, and a bound takes a dense diagonalisation: give at "
            f"most {MOST_ROWS:,} rows, or 12 qubits"
        )
    return list(named.values())
