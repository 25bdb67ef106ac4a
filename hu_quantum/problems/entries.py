"""Weights as the user listed them, and the rules for repeats, self-loops and asymmetry."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError
from hu_quantum.problems.limits import MAX_WEIGHT, check_size, weight_fault

Sense = Literal["max", "min"]


@dataclass(frozen=True, eq=False)
class Entries:
    """What every reader and converter yields, and every reduction starts from.

    Attributes:
        rows: Positions in ``labels``.
        columns: Positions in ``column_labels``, or in ``labels`` if there are none.
        edges: Whether an entry stands for both (i, j) and (j, i).
        constant: A term of the objective that no variable multiplies.
        kind: The problem that the source states or suggests.
        sense: The sense that the source states for that problem.
    """

    rows: Integers
    columns: Integers
    values: Floats
    labels: Sequence[Hashable]
    column_labels: Sequence[Hashable] | None = None
    edges: bool = False
    constant: float = 0.0
    kind: str | None = None
    sense: Sense | None = None
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_size(max(self.shape), len(self.values))
        if not min(self.shape):
            raise InputError("the problem is empty: give at least one variable")
        if not abs(self.constant) <= MAX_WEIGHT:
            raise InputError(f"the constant term {weight_fault(self.constant)}")
        for k in np.flatnonzero(~(np.abs(self.values) <= MAX_WEIGHT))[:1]:
            row, column = self.labels[self.rows[k]], self.across[self.columns[k]]
            raise InputError(f"the entry at ({row}, {column}) {weight_fault(self.values[k])}")

    @property
    def across(self) -> Sequence[Hashable]:
        """The labels of the columns."""
        return self.labels if self.column_labels is None else self.column_labels

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.labels), len(self.across)

    def check_square(self) -> None:
        """Refuse a rectangular matrix."""
        if self.shape[0] != self.shape[1]:
            raise InputError(
                f"the matrix is {self.shape[0]} × {self.shape[1]}, not square: give a square "
                "one, or ask for its inf1-norm or cut-norm"
            )


def counted(count: int, noun: str, plural: str = "") -> str:
    """``1 edge``, ``2,000 edges``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def as_matrix(entries: Entries, notices: list[str]) -> sparse.csr_array:
    """The matrix of the entries. That of a list of edges is symmetric, with loops as diagonal."""
    if not entries.edges:
        return _summed(entries, notices)
    upper, loops = as_graph(entries, notices)
    return sparse.csr_array(upper + upper.T + sparse.diags_array(loops))


def as_graph(entries: Entries, notices: list[str]) -> tuple[sparse.csr_array, Floats]:
    """The edge weights as a strict upper triangle, and the weight of each vertex's self-loop.

    An edge weighs the mean of the directions in which it is listed.
    """
    entries.check_square()
    listed = _summed(entries, notices)
    forward, backward = triangles(listed)
    upper = forward + backward
    twice = forward.astype(bool).multiply(backward.astype(bool))
    unequal = twice.nnz and (forward - backward).multiply(twice).count_nonzero()
    if unequal:
        notices.append(
            f"{counted(unequal, 'edge')} with another weight in each direction (not symmetric): "
            "the mean of the two is used"
        )
    if entries.edges and twice.nnz > unequal:
        notices.append(
            f"{counted(twice.nnz - unequal, 'edge')} listed in both directions: each counts once"
        )
    one_way = forward.nnz + backward.nnz - 2 * twice.nnz
    if one_way and not entries.edges:
        notices.append(
            f"the matrix is not symmetric: {counted(one_way, 'entry', 'entries')} with no mirror "
            "image, each read as an edge of its full weight"
        )
    if twice.nnz:
        upper = upper - upper.multiply(twice) / 2
    return upper, listed.diagonal()


def triangles(matrix: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The parts above and below the diagonal, the latter transposed."""
    return sparse.triu(matrix, 1, format="csr"), sparse.triu(matrix.T, 1, format="csr")


def _summed(entries: Entries, notices: list[str]) -> sparse.csr_array:
    positions = entries.rows.astype(np.int32), entries.columns.astype(np.int32)
    matrix = sparse.csr_array((entries.values, positions), shape=entries.shape)
    if repeats := len(entries.values) - matrix.nnz:
        noun = ("repeated edge",) if entries.edges else ("repeated entry", "repeated entries")
        notices.append(f"{counted(repeats, *noun)}: the weights of repeats are added up")
    matrix.eliminate_zeros()
    return matrix
