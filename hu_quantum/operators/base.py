"""Hermitian operators: what every kind can do, and the two kinds that are stored as arrays.

The third kind, a sum of Pauli strings, is in ``paulis``.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats


class Operator(ABC):
    """An operator is a Hermitian matrix that applies itself to vectors and bounds its norm."""

    @property
    @abstractmethod
    def n(self) -> int:
        """The dimension."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """An interval that holds the spectrum, from the entries or the coefficients alone."""

    @property
    def nonzeros(self) -> int:
        """The most entries that the matrix holds."""
        return int(self.to_sparse().nnz)

    @classmethod
    def sum_of(cls, terms: Sequence[tuple[float, Any]]) -> "Operator":
        """Return a weighted sum of operators of this kind. Any kinds add up to a matrix."""
        total = sparse.csr_array(sum(weight * operator.to_sparse() for weight, operator in terms))
        total.eliminate_zeros()
        return SparseMatrix(total.sorted_indices())

    @abstractmethod
    def to_sparse(self) -> sparse.csr_array:
        """Return the matrix, which is real where it can be."""

    @abstractmethod
    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        """Apply the operator to a vector, or to each column of a matrix."""


@dataclass(frozen=True, eq=False)
class SparseMatrix(Operator):
    """A sparse matrix holds entries that circuits look up in tables.

    Attributes:
        entries: Canonical CSR, real or complex.
    """

    entries: sparse.csr_array

    @property
    def n(self) -> int:
        """The dimension."""
        return int(self.entries.shape[0])

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Gershgorin's interval, from each row's diagonal entry and the sizes of its others."""
        centres = self.entries.diagonal().real
        radii = abs(self.entries).sum(axis=1) - np.abs(centres)
        return float((centres - radii).min()), float((centres + radii).max())

    def to_sparse(self) -> sparse.csr_array:
        """Return the entries."""
        return self.entries

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self.entries @ block


@dataclass(frozen=True, eq=False)
class Diagonal(Operator):
    """A diagonal matrix has one real number for each row."""

    values: Floats

    @property
    def n(self) -> int:
        """The dimension."""
        return len(self.values)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest entry."""
        return float(self.values.min()), float(self.values.max())

    def to_sparse(self) -> sparse.csr_array:
        """Return the matrix."""
        return sparse.csr_array(sparse.diags_array(self.values))

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return (self.values * block.T).T
