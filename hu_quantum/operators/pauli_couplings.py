"""A matrix A that is a sum of few Pauli strings, and is applied without being stored."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import TooLarge
from hu_quantum.operators import paulis
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.lanczos import spectrum_ends
from hu_quantum.operators.paulis import DiagonalGroup, PauliOperator, PauliString, PauliSum

if TYPE_CHECKING:
    from hu_quantum.operators.kernels.panels import PanelMatrix
    from hu_quantum.operators.kernels.pauli_products import Flips

MOST_STORED_ENTRIES = 200_000_000
# Up to here the matrix is formed, which is quicker than waiting for a compiled kernel.
_FORMED_ROWS = 1024
_MOST_PROVED_ROWS = 2**16
_NEGLIGIBLE = 1e-13


class PauliCouplings(Couplings):
    """A = Σ cₜ·Pₜ over real strings, none of them diagonal.

    Any two rows of one class of ``group`` are exchanged by a Pauli operator that commutes with
    every Pₜ. So if D is constant on the classes, the Gibbs state's diagonal is too.

    Attributes:
        flips: For each distinct X part, the first string that has it.
        table: At [class, flip], what multiplies that string's entry in a row of that class.
    """

    def __init__(self, terms: PauliSum, group: DiagonalGroup) -> None:
        self.terms, self.group, self.qubits = terms, group, group.qubits
        factors = paulis.by_flip(terms)
        self.flips = list(factors)
        self.table = np.zeros((group.size, len(factors)))
        for place, factor in enumerate(factors.values()):
            self.table[:, place] = group.values(factor)

    def __repr__(self) -> str:
        return f"<PauliCouplings of {len(self.terms)} strings on {self.qubits} qubits>"

    @cached_property
    def entries(self) -> sparse.csr_array:
        """Formed on first use, for the methods that read A entry by entry."""
        if self.n * len(self.flips) > MOST_STORED_ENTRIES:
            raise TooLarge(
                f"this needs the matrix itself, and its {self.n * len(self.flips):,} entries are "
                f"above the limit of {MOST_STORED_ENTRIES:,}: use the defaults, or fewer qubits"
            )
        return paulis.to_sparse(self.qubits, self.terms)

    @property
    def vectors(self) -> Floats:
        """There is no part of low rank."""
        return np.zeros((self.n, 0))

    @property
    def weights(self) -> Floats:
        """There is no part of low rank."""
        return np.zeros(0)

    @property
    def n(self) -> int:
        """The number of spins: one for each basis state."""
        return 1 << self.qubits

    @property
    def matvec_flops(self) -> int:
        """About how many multiply-adds one product with a vector takes."""
        return self.n * (len(self.flips) + 2)

    @property
    def sparsity(self) -> int:
        """Each row has an entry for each flip."""
        return len(self.flips)

    @property
    def entry_count(self) -> int:
        """The entries in all of A."""
        return self.n * self.sparsity

    def diagonal_strings(self, d: Floats) -> dict[str, float]:
        """Return diag(d) as {Pauli label: coefficient} over the group."""
        return {string.label(self.qubits): weight for string, weight in self.expansion(d).items()}

    @property
    def is_stored(self) -> bool:
        """Whether A is small enough to be formed as a matter of course."""
        return self.n <= _FORMED_ROWS

    @cached_property
    def for_proof(self) -> Couplings:
        """The stored matrix tells the copies of a component apart, if it is worth forming."""
        return Couplings.from_sparse(self.entries) if self.n <= _MOST_PROVED_ROWS else self

    @cached_property
    def axes(self) -> list[int]:
        """Independent flips, and then single bits, to make a basis over GF(2)."""
        axes: list[int] = []
        for mask in (*(first.x for first in self.flips), *(1 << q for q in range(self.qubits))):
            if len(axes) < self.qubits and len(paulis.echelon([*axes, mask])) > len(axes):
                axes.append(mask)
        return axes

    @cached_property
    def panel_rows(self) -> Integers:
        """Bit j of a panel's row adds axis j, so most flips lead to a row that is in the cache."""
        rows = np.zeros_like(self.group.classes)
        for bit, axis in enumerate(self.axes):
            rows[1 << bit : 2 << bit] = rows[: 1 << bit] ^ axis
        return rows

    @property
    def has_diagonal_group(self) -> bool:
        """D is a sum of the strings of ``group``."""
        return True

    @property
    def class_count(self) -> int:
        """The size of the diagonal group."""
        return self.group.size

    def class_sums(self, values: Floats) -> Floats:
        """Return the sum over each class."""
        return np.bincount(self.group.classes, values, self.class_count).astype(float, copy=False)

    def broadcast_to_rows(self, values: np.ndarray) -> np.ndarray:
        """Return, for each row, the value of its class."""
        return values[self.group.classes]

    def expansion(self, diagonal: Floats) -> PauliSum:
        """Return a diagonal that is constant on the classes, as the group's strings."""
        return self.group.expansion(diagonal[self.group.representatives])

    @cached_property
    def operator(self) -> PauliOperator:
        """A as its strings."""
        return PauliOperator(self.qubits, self.terms)

    def diagonal_operator(self, d: Floats) -> PauliOperator:
        """Return diag(d) as the group's strings, without those that only rounding put there."""
        floor = _NEGLIGIBLE * np.abs(d).max()
        return PauliOperator(
            self.qubits, {s: c for s, c in self.expansion(d).items() if abs(c) > floor}
        )

    @cached_property
    def neighbours(self) -> Integers:
        """At [class, flip], the class of the column that the entry is in."""
        moves = np.array([self.group.class_of(first.x) for first in self.flips], int)
        return np.arange(self.class_count)[:, None] ^ moves

    @cached_property
    def row_sums(self) -> Floats:
        """Σⱼ|Aᵢⱼ|."""
        return self.broadcast_to_rows(np.abs(self.table).sum(axis=1))

    @cached_property
    def row_norms(self) -> Floats:
        """The rows' Euclidean norms."""
        return self.broadcast_to_rows(np.hypot.reduce(self.table, axis=1, initial=0.0))

    def absolute_product(self, vector: Floats) -> Floats:
        """Return |A|·vector, for a vector that is constant on the classes."""
        values = vector[self.group.representatives]
        return self.broadcast_to_rows(np.sum(np.abs(self.table) * values[self.neighbours], axis=1))

    @cached_property
    def components(self) -> Integers:
        """Classes that A links count as one component, though that may be several copies of one."""
        classes, flips = np.nonzero(self.table)
        places, shape = (classes, self.neighbours[classes, flips]), (self.class_count,) * 2
        links = sparse.csr_array((np.ones(len(classes)), places), shape)
        return self.broadcast_to_rows(connected_components(links)[1])

    @cached_property
    def norm(self) -> float:
        """The operator norm ‖A‖, by Lanczos."""
        largest = self.row_sums.max()
        if largest == 0:
            return 0.0
        tolerance = 1e-10 if self.is_stored else 1e-3
        low, high = spectrum_ends(lambda x: self @ (x / largest), self.n, tolerance=tolerance)
        return float(largest * max(-low, high))

    def _least_norm(self) -> float:
        """Return the longest row, or the sum of some independent strings that commute."""
        chosen: list[PauliString] = []
        for string in sorted(self.terms, key=lambda string: -abs(self.terms[string])):
            if not any(map(string.anticommutes, chosen)) and self._rank([*chosen, string]) > len(
                chosen
            ):
                chosen.append(string)
        longest_row = np.hypot.reduce(self.table, axis=1, initial=0.0).max()
        return float(max(longest_row, sum(abs(self.terms[string]) for string in chosen)))

    @cached_property
    def least_share(self) -> float:
        """A Clifford circuit takes the strings to few qubits, and the others only repeat levels."""
        strings = list(self.terms)
        pairs = (sum(1 << k for k, b in enumerate(strings) if a.anticommutes(b)) for a in strings)
        return 2.0 ** (len(paulis.echelon(pairs)) // 2 - self._rank(strings))

    def _rank(self, strings: list[PauliString]) -> int:
        return len(paulis.echelon(string.x << self.qubits | string.z for string in strings))

    @cached_property
    def _compiled(self) -> "Flips":
        from hu_quantum.operators.kernels.pauli_products import Flips

        return Flips.of(self.flips, self.table, self.group.classes)

    def __matmul__(self, block: Floats) -> Floats:
        if self.is_stored:
            return self.entries @ block
        from hu_quantum.operators.kernels.pauli_products import product

        return product(self._compiled, block)

    def compiled_values(self, spins: Integers) -> Floats:
        """Return xᵀAx for each row x of ``spins``, from one pass of a kernel."""
        if self.is_stored:
            return super().compiled_values(spins)
        from hu_quantum.operators.kernels.pauli_products import add_flip_values

        values = np.zeros(len(spins))
        add_flip_values(self._compiled, np.ascontiguousarray(spins.T, np.int8), values)
        return 2 * values

    def scaled_traces(self, factor: Floats, scales: Floats) -> Floats:
        """Return Σ Aᵢⱼ·sᵢ·sⱼ·⟨rowᵢ, rowⱼ⟩ in float64, for each column s of ``scales``."""
        from hu_quantum.operators.kernels.pauli_products import scaled_traces

        return scaled_traces(self._compiled, factor, scales)

    def panel_matrix(self, strength: float, diagonal: Floats, dtype: DTypeLike) -> "PanelMatrix":
        """Return strength·A + diag(diagonal) for kernels, in the order of :attr:`panel_rows`."""
        return self._with_table(strength * self.table, diagonal, dtype)

    def scaled_panel_matrix(self, scales: Floats, diagonal: Floats) -> "PanelMatrix":
        """Return diag(s)·A·diag(s) + diag(diagonal), as strings if s is constant on classes."""
        by_class = scales[self.group.representatives]
        if not np.array_equal(self.broadcast_to_rows(by_class), scales):
            return super().scaled_panel_matrix(scales, diagonal)
        table = by_class[:, None] * self.table * by_class[self.neighbours]
        return self._with_table(table, diagonal, float)

    def _with_table(self, table: Floats, diagonal: Floats, dtype: DTypeLike) -> "PanelMatrix":
        """Return the strings of A with ``table`` in place of their own, + diag(diagonal)."""
        from hu_quantum.operators.kernels.panels import PanelMatrix
        from hu_quantum.operators.kernels.pauli_products import Flips

        nothing, no_rank, rows = sparse.csr_array((self.n, self.n)), self.vectors, self.panel_rows
        flips = Flips.of(self.flips, table, self.group.classes, dtype).reordered(rows)
        return PanelMatrix.of(nothing, diagonal[rows], no_rank, no_rank, dtype)._replace(
            flips=flips
        )

    def contents(self) -> Iterator[np.ndarray]:
        """Yield the strings and their coefficients."""
        yield np.array(list(self.terms), "<i8")
        yield np.array(list(self.terms.values()), "<f8")
