"""The matrix A of the standard form: maximise offset + xᵀAx over x in {±1}ⁿ.

Kernels are imported where they are used, since a small run should not wait for numba to load.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.base import Diagonal, Operator, SparseMatrix
from hu_quantum.operators.lanczos import spectrum_ends

if TYPE_CHECKING:
    from hu_quantum.operators.kernels.panels import PanelMatrix

# ‖A‖ is sought to ten digits on few spins, and to six on more. Where a product is slow, it makes do
# with about three, from fewer steps in single precision.
_FEW_SPINS, _LARGE_WORK = 512, 2_000_000
# Up to this many spins, NumPy takes xᵀAx sooner than a kernel is loaded.
_NUMPY_SPINS = 1000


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

    @property
    def matvec_flops(self) -> int:
        """About how many multiply-adds one product with a vector takes."""
        return int(self.entries.nnz) + 2 * self.n * (1 + self.rank)

    @property
    def sparsity(self) -> int:
        """The most entries in a row of A."""
        return self.n - 1 if self.rank else int(np.diff(self.entries.indptr).max())

    @property
    def entry_count(self) -> int:
        """The entries in all of A."""
        return self.n * self.sparsity if self.rank else int(self.entries.nnz)

    def diagonal_strings(self, d: Floats) -> dict[str, float] | None:
        """Return diag(d) as {Pauli label: coefficient}, or None where D is a table."""
        return None

    @property
    def is_stored(self) -> bool:
        """Whether ``entries`` is at hand. Otherwise only what cannot do without it may ask."""
        return True

    @property
    def for_proof(self) -> "Couplings":
        """A with its smallest components, which branch and bound takes one at a time."""
        return self

    @property
    def panel_rows(self) -> slice | Integers:
        """The spin that each row of a compiled kernel's panel belongs to."""
        return slice(None)

    @cached_property
    def operator(self) -> Operator:
        """A as the kind of operator that circuits are to read."""
        return SparseMatrix(self.to_sparse())

    def diagonal_operator(self, d: Floats) -> Operator:
        """Return diag(d) as the kind of operator that goes with :attr:`operator`."""
        return Diagonal(d)

    @property
    def has_diagonal_group(self) -> bool:
        """Whether D may be kept to a group of Z-strings, whose few coefficients are an answer."""
        return False

    @property
    def class_count(self) -> int:
        """The numbers in D: one for each class of rows that are alike. Here each row is a class."""
        return self.n

    def class_sums(self, values: Floats) -> Floats:
        """Return the sum over each class."""
        return values

    def broadcast_to_rows(self, values: np.ndarray) -> np.ndarray:
        """Return, for each row, the value of its class."""
        return values

    def split_over_rows(self, totals: Floats) -> Floats:
        """Return each class's total, in equal parts for its rows."""
        return self.broadcast_to_rows(totals) * (self.class_count / self.n)

    def class_mean(self, values: Floats) -> Floats:
        """Return, for each row, the mean over its class."""
        return self.split_over_rows(self.class_sums(values))

    @cached_property
    def low_rank_diagonal(self) -> Floats:
        """The diagonal of ``vectors @ diag(weights) @ vectors.T``, which A leaves out."""
        return self.vectors**2 @ self.weights

    @cached_property
    def row_sums(self) -> Floats:
        """Σⱼ|Aᵢⱼ|, or more if there is a low-rank part. It scales the rounding errors of row i."""
        sizes = np.abs(self.vectors)
        return abs(self.entries) @ np.ones(self.n) + sizes @ (np.abs(self.weights) * sizes.sum(0))

    @cached_property
    def row_norms(self) -> Floats:
        """The rows' Euclidean norms, roughly: the sparse and low-rank parts count as orthogonal."""
        unit = self.row_sums.max() or 1.0
        weighted = self.vectors * (self.weights / unit)
        low_rank = np.sum(weighted @ (self.vectors.T @ self.vectors) * weighted, axis=1)
        return unit * np.sqrt((self.entries / unit).power(2) @ np.ones(self.n) + np.abs(low_rank))

    def absolute_product(self, vector: Floats) -> Floats:
        """Return |entries|·vector."""
        entries = self.entries
        sizes = np.abs(entries.data), entries.indices, entries.indptr
        return sparse.csr_array(sizes, entries.shape) @ vector

    @cached_property
    def components(self) -> Integers:
        """The connected component of each spin, from 0. A low-rank part joins them all."""
        if self.rank:
            return np.zeros(self.n, int)
        # On a symmetric matrix the strong components are the same, and need no transpose.
        return connected_components(self.entries, connection="strong")[1]

    @cached_property
    def component_sizes(self) -> Integers:
        """The size of each spin's component."""
        return np.bincount(self.components)[self.components]

    @cached_property
    def norm(self) -> float:
        """The operator norm ‖A‖, by Lanczos. It sets the unit of ε; no bound relies on it."""
        largest = self.row_sums.max(initial=0.0)
        if largest == 0:
            return 0.0
        # Dividing first keeps the squares inside Lanczos from overflowing or vanishing.
        if self.matvec_flops < _LARGE_WORK:
            tolerance = 1e-10 if self.n <= _FEW_SPINS else 1e-5
            low, high = spectrum_ends(lambda x: self @ (x / largest), self.n, tolerance=tolerance)
        else:
            single = self._in_single_precision(largest)
            low, high = spectrum_ends(
                lambda x: single @ x.astype("f4"), self.n, tolerance=1e-3, max_steps=48
            )
        return float(largest * max(-low, high))

    def with_norm_from_entries(self) -> Self:
        """Return A with a lower bound on ‖A‖ for its ``norm``, which takes no product."""
        other = copy.copy(self)
        vars(other)["norm"] = self._least_norm()
        return other

    def _least_norm(self) -> float:
        """Return the most by which A stretches a basis vector, or the vector of ones."""
        unit = self.row_sums.max() or 1.0
        matrix = self.to_sparse() / unit
        squares = matrix.power(2).sum(axis=1).max(), np.mean(matrix.sum(axis=1) ** 2)
        return float(unit * np.sqrt(max(squares)))

    @property
    def least_share(self) -> float:
        """The least share of all levels that one energy of A + D can have."""
        return 1 / self.n

    def _in_single_precision(self, unit: float) -> "Couplings":
        """Return A/unit, with its entries in float32."""
        entries = self.entries
        parts = (entries.data / unit).astype("f4"), entries.indices, entries.indptr
        return Couplings(sparse.csr_array(parts, entries.shape), self.vectors, self.weights / unit)

    def __matmul__(self, block: Floats) -> Floats:
        product = self.entries @ block
        if self.rank:
            product += (self.vectors * self.weights) @ (self.vectors.T @ block)
            product -= (self.low_rank_diagonal * block.T).T
        return product

    def values(self, spins: Integers) -> Floats:
        """Return xᵀAx for each row x of ``spins``."""
        if self.n > _NUMPY_SPINS:
            return self.compiled_values(spins)
        columns = np.ascontiguousarray(spins.T, float)
        return np.einsum("ik,ik->k", columns, self @ columns)

    def compiled_values(self, spins: Integers) -> Floats:
        """Return :meth:`values` from one pass of a kernel, in which a spin takes one byte."""
        from hu_quantum.operators.kernels.panels import add_pair_values

        entries, values = self.entries, np.zeros(len(spins))
        columns = np.ascontiguousarray(spins.T, np.int8)
        add_pair_values(entries.indptr, entries.indices, entries.data, columns, values)
        overlaps = np.einsum("ki,ir->kr", spins, self.vectors)
        return 2 * values + overlaps**2 @ self.weights - self.low_rank_diagonal.sum()

    def scaled_traces(self, factor: Floats, scales: Floats) -> Floats:
        """Return Σ Aᵢⱼ·sᵢ·sⱼ·⟨rowᵢ, rowⱼ⟩ in float64, for both columns s of ``scales``."""
        from hu_quantum.operators.kernels.panels import weighted_overlaps

        entries = self.entries
        sums = weighted_overlaps(entries.indptr, entries.indices, entries.data, factor, scales)
        traces = sums.sum(axis=1)
        if self.rank:
            lengths = np.sqrt(np.einsum("ik,ik->i", factor, factor, dtype=float))
        for vector, weight in zip(self.vectors.T, self.weights, strict=True):
            for which, scale in enumerate(scales.T):
                overlaps = np.einsum("i,ik->k", vector * scale, factor)
                own = np.sum((vector * scale * lengths) ** 2)
                traces[which] += weight * (overlaps @ overlaps - own)
        return traces

    def panel_matrix(self, strength: float, diagonal: Floats, dtype: DTypeLike) -> "PanelMatrix":
        """Return strength·A + diag(diagonal) for kernels, in the order of :attr:`panel_rows`."""
        from hu_quantum.operators.kernels.panels import PanelMatrix

        sizes = np.abs(self.vectors).max(axis=0, initial=np.finfo(float).tiny)
        return PanelMatrix.of(
            self.entries if strength == 1 else strength * self.entries,
            diagonal - strength * self.low_rank_diagonal,
            self.vectors * (strength * self.weights * sizes),
            self.vectors / sizes,
            dtype,
        )

    def scaled_panel_matrix(self, scales: Floats, diagonal: Floats) -> "PanelMatrix":
        """Return diag(s)·A·diag(s) + diag(diagonal) for kernels, with its rows in any order."""
        entries = self.entries
        data = entries.data * scales[entries.indices]
        data *= np.repeat(scales, np.diff(entries.indptr))
        entries = sparse.csr_array((data, entries.indices, entries.indptr), entries.shape)
        scaled = Couplings(entries, self.vectors * scales[:, None], self.weights)
        return scaled.panel_matrix(1.0, diagonal, float)

    def restricted(self, spins: Integers) -> "Couplings":
        """Return the couplings among ``spins``, which are distinct and ascending."""
        if len(spins) == self.n:
            return self
        return Couplings(self.entries[spins][:, spins], self.vectors[spins], self.weights)

    def contents(self) -> Iterator[np.ndarray]:
        """Arrays of a fixed byte order that tell A from any other matrix, one copy at a time."""
        for indices in (self.entries.indptr, self.entries.indices):
            yield indices.astype("<i8")
        for values in (self.entries.data, self.vectors, self.weights):
            yield values.astype("<f8")

    def to_dense(self) -> Floats:
        """Return A as an n × n array."""
        dense = self.entries.toarray()
        if self.rank:
            dense += (self.vectors * self.weights) @ self.vectors.T
            np.fill_diagonal(dense, 0.0)
        return dense

    def to_sparse(self) -> sparse.csr_array:
        """Return A with every nonzero stored, those of the low-rank part too."""
        return sparse.csr_array(self.to_dense()) if self.rank else self.entries
