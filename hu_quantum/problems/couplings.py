"""The matrix A of the standard form: maximise offset + xᵀAx over x in {±1}ⁿ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats
from hu_quantum.problems.lanczos import spectrum_ends


@dataclass(frozen=True, eq=False)
class Couplings:
    """A symmetric matrix with zero diagonal: ``entries`` plus an optional part of low rank.

    The low-rank part is the off-diagonal of ``vectors @ diag(weights) @ vectors.T``. It is never
    formed, except by :meth:`to_dense` and :meth:`to_sparse`.

    Attributes:
        entries: Canonical float64 CSR, symmetric, with no diagonal and no stored zeros.
        vectors: Shape (n, rank); the rank may be 0.
        weights: Shape (rank,).
    """

    entries: sparse.csr_array
    vectors: Floats
    weights: Floats

    @classmethod
    def from_sparse(cls, entries: sparse.csr_array) -> "Couplings":
        """Wrap a matrix that has no low-rank part."""
        return cls(entries, np.zeros((entries.shape[0], 0)), np.zeros(0))

    @property
    def n(self) -> int:
        """The number of spins."""
        return int(self.entries.shape[0])

    @property
    def rank(self) -> int:
        """The rank of the part that is not stored entry by entry."""
        return len(self.weights)

    @cached_property
    def low_rank_diagonal(self) -> Floats:
        """The diagonal of ``vectors @ diag(weights) @ vectors.T``, which A leaves out."""
        return self.vectors**2 @ self.weights

    @cached_property
    def norm(self) -> float:
        """The operator norm ‖A‖, by Lanczos. It sets the unit of ε; no bound relies on it."""
        largest = max(
            np.abs(self.entries.data).max(initial=0.0),
            (self.vectors**2 @ np.abs(self.weights)).max(initial=0.0),
        )
        if largest == 0:
            return 0.0
        # Dividing first keeps the squares inside Lanczos from overflowing or vanishing.
        low, high = spectrum_ends(lambda vector: self @ (vector / largest), self.n)
        return float(largest * max(-low, high))

    def __matmul__(self, block: Floats) -> Floats:
        product = self.entries @ block
        if self.rank:
            product += (self.vectors * self.weights) @ (self.vectors.T @ block)
            product -= (self.low_rank_diagonal * block.T).T
        return product

    def to_dense(self) -> Floats:
        """A as an n × n array."""
        dense = self.entries.toarray()
        if self.rank:
            dense += (self.vectors * self.weights) @ self.vectors.T
            np.fill_diagonal(dense, 0.0)
        return dense

    def to_sparse(self) -> sparse.csr_array:
        """A with every nonzero stored, those of the low-rank part too."""
        return sparse.csr_array(self.to_dense()) if self.rank else self.entries
