"""Weights as the user listed them, and the rules for repeats, self-loops and asymmetry."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError
from hu_quantum.operators.paulis import PauliString
from hu_quantum.problems.constraints import Constraint
from hu_quantum.problems.exact import EPSILON, WHOLE_FLOATS
from hu_quantum.problems.limits import MAX_WEIGHT, check_size, describe_bad_weight
from hu_quantum.problems.pauli_form import PauliForm

Sense = Literal["max", "min"]

# Repeats that cancel to less than this part of their size are added again, exactly.
_CANCELLATION = 2**-10
_NEAR_ZERO = 1e-12

NORMS = ("inf1-norm", "cut-norm")
# The problems that take a matrix. The others take a graph.
QUADRATIC_FORMS = ("qubo", "maxqp")
MATRIX_KINDS = (*QUADRATIC_FORMS, *NORMS)
# Polynomials with linear and constant terms, over bits and over spins.
MODEL_KINDS = ("qubo", "ising")
# What takes Pauli terms: two problems, and the Hamiltonian of a gate.
TERM_KINDS = ("ising", "pauli", "hamiltonian")


@dataclass(frozen=True, eq=False)
class Entries:
    """What every reader and converter yields, and every reduction starts from.

    Attributes:
        rows: Positions in ``labels``.
        columns: Positions in ``column_labels``, or in ``labels`` if there are none.
        edges: Whether an entry stands for both (i, j) and (j, i).
        constant: A term of the objective that no variable multiplies.
        remainder: What the float ``constant`` lacks of that term.
        rounding: The most that ``values`` differ from the user's numbers, all together.
        kind: The problem that the source states or suggests.
        sense: The sense that the source states for that problem.
        operator: Pauli terms that stand for a matrix. There are then no entries, and the labels
            are the qubits.
        strings: Likewise, Pauli terms that stand for any Hermitian operator.
        constraints: Those that the source states for the problem ``kind``.
    """

    rows: Integers
    columns: Integers
    values: Floats
    labels: Sequence[Hashable]
    column_labels: Sequence[Hashable] | None = None
    edges: bool = False
    constant: float = 0.0
    remainder: int | Fraction = 0
    rounding: float = 0.0
    kind: str | None = None
    sense: Sense | None = None
    notices: tuple[str, ...] = ()
    operator: PauliForm | None = None
    strings: dict[PauliString, Fraction] | None = None
    constraints: tuple[Constraint, ...] = ()

    def __post_init__(self) -> None:
        check_size(max(self.shape), len(self.values))
        if not min(self.shape):
            raise InputError("the problem is empty: give at least one variable")
        if not abs(self.constant) <= MAX_WEIGHT:
            raise InputError(f"the constant term {describe_bad_weight(self.constant)}")
        for k in np.flatnonzero(~(np.abs(self.values) <= MAX_WEIGHT))[:1]:
            row, column = self.labels[self.rows[k]], self.column_names[self.columns[k]]
            raise InputError(
                f"the entry at ({row}, {column}) {describe_bad_weight(self.values[k])}"
            )

    @property
    def column_names(self) -> Sequence[Hashable]:
        """The labels of the columns."""
        return self.labels if self.column_labels is None else self.column_labels

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.labels), len(self.column_names)

    def squared(self) -> "Entries":
        """Return the entries with one set of variables for both axes, matched by their labels."""
        rows, columns = self.labels, self.column_names
        # A range only counts the rows or columns, and does not name them.
        if self.column_labels is None or isinstance(rows, range) or isinstance(columns, range):
            return self._by_position()
        row_keys, column_keys = _match_keys(rows, columns)
        labels = dict(zip(row_keys, rows, strict=True))
        if labels.keys().isdisjoint(column_keys):
            return self._by_position().with_notices(
                f"no column is labelled like a row, so the columns {listed_names(columns)} are "
                f"taken for {listed_names(rows)}: if they are other variables, list the terms"
            )
        for key, label in zip(column_keys, columns, strict=True):
            labels.setdefault(key, label)
        position = {key: k for k, key in enumerate(labels)}
        order = np.array([position[key] for key in column_keys])
        aligned = replace(
            self, columns=order[self.columns], labels=tuple(labels.values()), column_labels=None
        )
        lone = set(row_keys) ^ set(column_keys)
        if not lone:
            return aligned
        return aligned.with_notices(
            "rows and columns are matched by their labels, and only one of the two has "
            + listed_names(label for key, label in labels.items() if key in lone)
        )

    def _by_position(self) -> "Entries":
        if self.shape[0] != self.shape[1]:
            raise InputError(
                f"the matrix is {self.shape[0]} × {self.shape[1]}, not square: give a square "
                "one, or ask for its inf1-norm or cut-norm"
            )
        return self if self.column_labels is None else replace(self, column_labels=None)

    def undirected(self) -> "Entries":
        """Return the entries with (j, i) turned into (i, j), so that the two add up."""
        ends = self.rows, self.columns
        return replace(self, rows=np.minimum(*ends), columns=np.maximum(*ends))

    def with_notices(self, *notices: str) -> "Entries":
        """These entries with more notices."""
        return replace(self, notices=(*self.notices, *notices)) if notices else self

    def with_offset(self, *terms: float | Fraction) -> "Entries":
        """These entries with more constant terms, of which no digit is lost."""
        constant, exact = self.constant, Fraction(self.constant) + self.remainder
        for term in terms:
            if not abs(float(term)) <= MAX_WEIGHT:
                raise InputError(f"the constant term {describe_bad_weight(float(term))}")
            constant, exact = constant + float(term), exact + Fraction(term)
        return self._with_constant(constant, exact)

    def scaled(self, scale: float) -> "Entries":
        """These entries and their constant, times a positive number."""
        if not 0 < scale <= MAX_WEIGHT:
            raise InputError(f"the scale is {scale:g}: give a number above 0")
        if scale == 1:
            return self
        values = self.values * scale
        rounding = scale * self.rounding + EPSILON * float(np.abs(values).sum())
        exact = (Fraction(self.constant) + self.remainder) * Fraction(scale)
        return replace(self, values=values, rounding=rounding)._with_constant(float(exact), exact)

    def _with_constant(self, constant: float, exact: Fraction) -> "Entries":
        remainder = exact - Fraction(constant)
        whole = remainder.denominator == 1
        return replace(self, constant=constant, remainder=int(remainder) if whole else remainder)


def _match_keys(*axes: Sequence[Hashable]) -> list[Sequence[Hashable]]:
    """Spell labels so that 1 matches '1' and Oslo matches OSLO, unless that merges two of them."""
    keys: list[Sequence[Hashable]] = [[str(x).strip().casefold() for x in axis] for axis in axes]
    return keys if all(len(set(axis)) == len(axis) for axis in keys) else list(axes)


@dataclass
class ReductionLog:
    """What a reduction has to report: its notices, and the most that it moved the weights."""

    notices: list[str] = field(default_factory=list)
    rounding: float = 0.0


def count_of(count: int, noun: str, plural: str = "") -> str:
    """Count a noun, as in ``1 edge`` and ``2,000 edges``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed_names(names: Iterable[object]) -> str:
    """Quote the first few names, for a message."""
    shown = [f"{name!r:.40}" for name in names]
    return ", ".join(shown[:8]) + (f" and {len(shown) - 8:,} more" if shown[8:] else "")


def as_matrix(entries: Entries, log: ReductionLog) -> sparse.csr_array:
    """Return the entries as a matrix. Edges make a symmetric one, with loops on the diagonal."""
    if not entries.edges:
        return _summed(entries, log)
    upper, loops = as_graph(entries, log)
    return sparse.csr_array(upper + upper.T + sparse.diags_array(loops))


def as_graph(
    entries: Entries, log: ReductionLog, hint: str = ""
) -> tuple[sparse.csr_array, Floats]:
    """Return the edge weights as a strict upper triangle, and each vertex's self-loop.

    An edge weighs the mean of the directions in which it is listed. ``hint`` ends the notice of
    that.
    """
    listed = _summed(entries, log)
    forward, backward = triangles(listed)
    upper = add_triangles(forward, backward, log)
    twice = forward.astype(bool).multiply(backward.astype(bool))
    unequal = twice.nnz and (forward - backward).multiply(twice).count_nonzero()
    if unequal:
        log.notices.append(
            f"{count_of(unequal, 'edge')} with another weight in each direction (not symmetric): "
            f"the mean of the two is used{hint}"
        )
    if entries.edges and twice.nnz > unequal:
        log.notices.append(
            f"{count_of(twice.nnz - unequal, 'edge')} listed in both directions: each counts once"
            f"{hint}"
        )
    one_way = forward.nnz + backward.nnz - 2 * twice.nnz
    if one_way and not entries.edges:
        log.notices.append(
            f"the matrix is not symmetric: {count_of(one_way, 'entry', 'entries')} with no mirror "
            "image, each read as an edge of its full weight"
        )
    if twice.nnz:
        upper = upper - upper.multiply(twice) / 2
    return upper, listed.diagonal()


def triangles(matrix: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return the parts above and below the diagonal, the latter transposed."""
    return sparse.triu(matrix, 1, format="csr"), sparse.triu(matrix.T, 1, format="csr")


def add_triangles(
    above: sparse.csr_array, below: sparse.csr_array, log: ReductionLog
) -> sparse.csr_array:
    """Add two matrices, and log what the sums lose to rounding, which Knuth's two-sum gives."""
    total = above + below
    if total.nnz < above.nnz + below.nnz:
        part = total - above
        lost = (above - (total - part)) + (below - part)
        log.rounding += math.fsum(np.abs(lost.data)) * (1 + EPSILON)
    return total


def correct_sums(sums: Floats, entries: Entries) -> float:
    """Given the float sums at each position in row order, return the most that they are off.

    Where cancellation has taken their digits, they are replaced by correctly rounded sums.
    """
    values = entries.values
    size, left = float(np.abs(values).sum()), float(np.abs(sums).sum())
    if size < WHOLE_FLOATS and np.array_equal(values, np.rint(values)):
        return 0.0
    if left < _CANCELLATION * size:
        sums[:] = _exact_sums(entries, np.arange(len(sums)))
        return EPSILON * float(np.abs(sums).sum())
    # Whether a sum is 0 decides whether its direction counts as listed.
    if len(small := np.flatnonzero(np.abs(sums) <= _NEAR_ZERO * np.abs(values).max())):
        exact = _exact_sums(entries, small)
        sums[small] = np.where((exact == 0) != (sums[small] == 0), exact, sums[small])
    return EPSILON * (len(values) - len(sums)) * size


def _exact_sums(entries: Entries, wanted: Integers) -> Floats:
    """Return the correctly rounded sums at some of the distinct positions, counted in row order."""
    positions = entries.rows.astype(np.int64) * entries.shape[1] + entries.columns
    order = np.argsort(positions)
    starts = np.flatnonzero(np.diff(positions[order], prepend=-1, append=-1))
    values = entries.values[order]
    return np.array([math.fsum(values[starts[k] : starts[k + 1]]) for k in wanted])


def _summed(entries: Entries, log: ReductionLog) -> sparse.csr_array:
    positions = entries.rows.astype(np.int32), entries.columns.astype(np.int32)
    matrix = sparse.csr_array((entries.values, positions), shape=entries.shape)
    if repeats := len(entries.values) - matrix.nnz:
        noun = ("repeated edge",) if entries.edges else ("repeated entry", "repeated entries")
        log.notices.append(f"{count_of(repeats, *noun)}: the weights of repeats are added up")
        log.rounding += correct_sums(matrix.data, entries)
    matrix.eliminate_zeros()
    return matrix
