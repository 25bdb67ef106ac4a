"""Access to A row by row, as Childs's walk needs it (arXiv:0810.0312).

Row i has a *slot* for each of its entries, from 1, and slot 0 for what is left over. Entry (i, j)
gets the probability |Aᵢⱼ|·vⱼ/(scale·vᵢ), so that its amplitude times that of (j, i) is |Aᵢⱼ|/scale.
With v = 1, the scale is the largest absolute row sum. Moving v towards the Perron vector of |A|
only lowers it, towards ‖|A|‖.

The amplitudes are set by a binary tree of rotations. Alias sampling would take fewer lookups, but
it leaves garbage that differs between (i, j) and (j, i), and those two must interfere.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, Wires, bits_for
from hu_quantum.circuits.data_loading.lookup import Query, TableShape, table_of
from hu_quantum.circuits.data_loading.rotations import (
    WordRotation,
    angle_words,
    word_probabilities,
)
from hu_quantum.circuits.elementary import Ops

PERRON_STEPS = 40


class RowAccess(ABC):
    """The gates that read the rows of a matrix with at most ``sparsity`` entries in each.

    Attributes:
        scale: The normalisation of A's block encoding.
    """

    def __init__(self, n: int, sparsity: int, scale: float) -> None:
        self.index_bits, self.slot_bits, self.scale = bits_for(n), bits_for(sparsity + 1), scale
        self._preparations: dict[int, RowPreparation] = {}

    @abstractmethod
    def rounding_error(self, bits: int) -> float:
        """Return a bound on the operator norm of what angles of ``bits`` bits do to A."""

    @abstractmethod
    def padded(self, extra: float) -> "RowAccess":
        """Return the same rows with a scale that is larger by ``extra``."""

    @abstractmethod
    def words(self, bits: int) -> Integers:
        """Return all the angles, which depend on the scale and on every entry of their row."""

    def writes_since(self, words: Integers | None, bits: int) -> int:
        """Return how many angles change if the tables held ``words``, or nothing yet."""
        return int(np.count_nonzero(self.words(bits) != (0 if words is None else words)))

    @abstractmethod
    def _angle_tables(self, bits: int) -> list[TableShape]:
        """Return each level's angles ⊕ those of the level before, and then the last level's own."""

    @abstractmethod
    def _mirror_table(self) -> TableShape:
        """Return the table of :attr:`position_oracle`."""

    @cached_property
    def position_oracle(self) -> Query:
        """From a row and a slot: their XOR with the mirror entry's, the sign, and a spare bit."""
        return Query("position", self._mirror_table())

    def preparation(self, bits: int) -> "RowPreparation":
        """Return the gate that spreads ``slot`` over the entries of row ``system``."""
        if bits not in self._preparations:
            self._preparations[bits] = RowPreparation(self.index_bits, self._angle_tables(bits))
        return self._preparations[bits]


class RowPreparation(Block):
    """|i⟩|0⟩ → |i⟩·Σₖ √pᵢₖ·|k⟩ on ``system`` and ``slot``: a query and a rotation for each bit.

    Each query also erases the angle before it, so only the last needs a query to undo it.
    """

    def __init__(self, index_bits: int, tables: list[TableShape]) -> None:
        self.tables, self.rotation = tables, WordRotation(tables[0].registers["word"])
        work = tables[0].registers["word"] + max(table.work for table in tables)
        super().__init__("row_preparation", system=index_bits, slot=len(tables) - 1, work=work)

    def _ops(self, wires: Wires) -> Ops:
        bits = self.rotation.registers["word"]
        angle, scratch = wires.work[:bits], wires.work[bits:]
        *levels, erasure = (Query("entry", x, table=k) for k, x in enumerate(self.tables))
        for query, bit in zip(levels, reversed(range(len(wires.slot))), strict=True):
            yield query.on(scratch, address=[*wires.system, *wires.slot[bit + 1 :]], word=angle)
            yield self.rotation.on(word=angle, target=[wires.slot[bit]])
        yield erasure.on(scratch, address=[*wires.system, *wires.slot[1:]], word=angle)


class RowTables(RowAccess):
    """These are the tables of any symmetric matrix. Making them takes O(n·s) classical work.

    A diagonal entry is its own mirror image. v comes from ``steps`` steps of the power method.
    """

    def __init__(
        self, matrix: sparse.csr_array, steps: int = PERRON_STEPS, extra: float = 0.0
    ) -> None:
        self._matrix = matrix = matrix.sorted_indices()
        self._steps, self._extra = steps, extra
        n, degrees, sizes = matrix.shape[0], np.diff(matrix.indptr), abs(matrix)
        weights = _towards_perron(sizes, steps)
        super().__init__(n, int(degrees.max()), float((sizes @ weights / weights).max()) + extra)
        self._rows = rows = np.repeat(np.arange(n), degrees)
        self._slots = np.arange(matrix.nnz) - matrix.indptr[rows] + 1
        self._mirrors = np.lexsort((rows, matrix.indices))
        probabilities = np.zeros((2**self.slot_bits, 2**self.index_bits))
        shares = sizes.data * weights[matrix.indices] / weights[rows]
        probabilities[self._slots, rows] = shares / (self.scale or 1.0)
        probabilities[0] = np.maximum(1 - probabilities.sum(axis=0), 0.0)
        self._splits = [_split(probabilities, level) for level in range(self.slot_bits)]
        self._errors: dict[int, float] = {}

    def _rounded(self, bits: int) -> sparse.csr_array:
        """Return A as angles of ``bits`` bits give it."""
        probabilities = np.ones((1, 2**self.index_bits))
        for split in self._splits:
            upper = word_probabilities(angle_words(split, bits), bits)
            halves = np.stack([probabilities * (1 - upper), probabilities * upper], axis=1)
            probabilities = halves.reshape(-1, 2**self.index_bits)
        own, rounded = probabilities[self._slots, self._rows], self._matrix.copy()
        rounded.data = np.sign(rounded.data) * self.scale * np.sqrt(own * own[self._mirrors])
        return rounded

    def rounding_error(self, bits: int) -> float:
        """Return the largest row sum of the errors."""
        if bits not in self._errors:
            self._errors[bits] = float(abs(self._rounded(bits) - self._matrix).sum(axis=1).max())
        return self._errors[bits]

    def padded(self, extra: float) -> RowAccess:
        """Return the same rows with a scale that is larger by ``extra``."""
        return RowTables(self._matrix, self._steps, self._extra + extra)

    def words(self, bits: int) -> Integers:
        """Return the angles of all levels."""
        return np.concatenate([angle_words(split, bits).ravel() for split in self._splits])

    def _angle_tables(self, bits: int) -> list[TableShape]:
        words = [angle_words(split, bits) for split in self._splits]
        changes = [own ^ np.repeat(above, 2, axis=0) for above, own in pairwise(words)]
        return [self._table(table, bits) for table in (words[0], *changes, words[-1])]

    def _mirror_table(self) -> TableShape:
        rows, slots, width = self._rows, self._slots, self.index_bits + self.slot_bits
        addresses = rows + (slots.astype(np.int64) << self.index_bits)
        negative = np.signbit(self._matrix.data).astype(np.int64)
        words = np.zeros((2**self.slot_bits, 2**self.index_bits), np.int64)
        words[0] = 2 << width
        words[slots, rows] = (addresses ^ addresses[self._mirrors]) | (negative << width)
        return self._table(words, width + 2)

    def _table(self, words: Integers, word_bits: int) -> TableShape:
        return table_of(words, bits_for(words.size), word_bits)


def _towards_perron(sizes: sparse.csr_array, steps: int) -> Floats:
    """Positive v by the power method. No step raises the largest (|A|v)ᵢ/vᵢ."""
    weights = np.ones(sizes.shape[0])
    for _ in range(steps if sizes.data.any() else 0):
        image = sizes @ weights
        # Keeping part of v stops a bipartite graph from swinging, and any vᵢ from vanishing.
        weights = weights / 3 + image / (image / weights).max()
    return weights


def _split(probabilities: Floats, level: int) -> Floats:
    """Return the chance that a slot's next bit is 1, at [its ``level`` highest bits, row]."""
    halves = probabilities.reshape(2**level, 2, -1, probabilities.shape[1]).sum(axis=2)
    totals = halves.sum(axis=1)
    return halves[:, 1] / np.where(totals > 0, totals, 1.0)
