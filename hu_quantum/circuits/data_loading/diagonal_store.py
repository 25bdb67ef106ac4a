"""The table that holds D: the one part of the oracles that the loop rewrites."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, bits_for
from hu_quantum.circuits.data_loading.lookup import Qrom, Query
from hu_quantum.operators import fixed_point


@dataclass(frozen=True, eq=False)
class DiagonalStore:
    """D as ``centre`` plus one fixed-point word for each of the n rows.

    Attributes:
        offsets: The exact d − centre, before rounding.
        scale: What the largest word stands for; at least the largest offset.
    """

    n: int
    offsets: Floats
    centre: float
    scale: float
    bits: int = 1

    @classmethod
    def of(cls, diagonal: Floats) -> Self:
        """The narrowest store for ``diagonal``; :meth:`resized` widens it."""
        centre, radius = fixed_point.centre_and_radius(diagonal)
        return cls(len(diagonal), diagonal - centre, centre, radius)

    def resized(self, bits: int, scale: float | None = None) -> Self:
        """The same D in words of another width, and perhaps a larger scale."""
        return replace(self, bits=bits, scale=self.scale if scale is None else scale)

    @cached_property
    def words(self) -> Integers:
        """The table's contents."""
        return fixed_point.to_words(self.offsets, self.scale, self.bits)

    @cached_property
    def values(self) -> Floats:
        """d − centre as the circuits see it, with 0 in the rows that pad n to a power of two."""
        rounded = fixed_point.rounded(self.offsets, self.scale, self.bits)
        return np.pad(rounded, (0, 2 ** bits_for(self.n) - self.n))

    def rounding_error(self) -> float:
        """The operator norm of what rounding does to D."""
        return float(np.abs(self.values[: self.n] - self.offsets).max())

    def writes_since(self, words: Integers | None) -> int:
        """How many cells change if the table held ``words``, or nothing yet."""
        return int(np.count_nonzero(self.words != (0 if words is None else words)))

    def oracle(self, controlled: bool = False) -> Query:
        """word ← word ⊕ D's word for the row in ``address``."""
        return Query("diagonal", self._table(controlled))

    def _table(self, controlled: bool) -> Block:
        return Qrom(self.words, bits_for(self.n), self.bits + 1, controlled)
