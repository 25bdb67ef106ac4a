"""Products with a sum of Pauli strings, in which each entry is worked out where it is needed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.kernels.compiler import (
    bare_kernel,
    inlined,
    negated_if_odd,
    reordering_kernel,
)
from hu_quantum.operators.kernels.threads import thread_map
from hu_quantum.operators.paulis import PauliString, parities

_ROWS_AHEAD = 4


class Flips(NamedTuple):
    """Row i has (−1)^(i·z[t])·table[classes[i], t] in column i ⊕ x[t], for each t."""

    x: Integers
    z: Integers
    table: Floats
    classes: Integers

    @classmethod
    def of(
        cls,
        flips: Sequence[PauliString],
        table: Floats,
        classes: Integers,
        dtype: DTypeLike = float,
    ) -> "Flips":
        """In the types that the kernels are compiled for."""
        x, z = (np.array([flip[part] for flip in flips], np.uint64) for part in (0, 1))
        signed = np.ascontiguousarray(table * [flip.sign for flip in flips], dtype)
        return cls(x, z, signed, classes.view(np.uint32))

    def reordered(self, rows: Integers) -> "Flips":
        """Return the same matrix with old row ``rows[p]`` in place p, for a linear map ``rows``."""
        places = np.empty_like(rows)
        places[rows] = np.arange(len(rows))
        bits = 1 << np.arange(len(rows).bit_length() - 1)
        z = [bits @ parities(rows[bits], int(mask)) for mask in self.z]
        return Flips(places[self.x].astype("u8"), np.array(z, "u8"), self.table, self.classes[rows])

    @classmethod
    def none(cls, dtype: DTypeLike) -> "Flips":
        """Return no flips, as a matrix that is stored has."""
        return cls.of([], np.zeros((0, 0)), np.zeros(0, np.int32), dtype)


@inlined
def flip_entry(flips: Flips, i: int, t: int) -> tuple[Any, Any]:
    """Return the column and the value of entry t in row i."""
    row, value = np.uint64(i), flips.table[flips.classes[i], t]
    return row ^ flips.x[t], negated_if_odd(value, row & flips.z[t])


@inlined
def column_ahead(flips: Flips, i: int, t: int) -> Any:
    """Return the column of entry t a few rows on, which the processor could not foresee."""
    return np.uint64(i + _ROWS_AHEAD) ^ flips.x[t]


def product(flips: Flips, block: Floats) -> Floats:
    """Return A·block, for a vector or a matrix."""
    block = np.ascontiguousarray(block, float)
    out = np.zeros_like(block)
    rows = _vector_rows if block.ndim == 1 else _block_rows
    work = block.size * len(flips.x) // 2
    thread_map(lambda half: rows(flips, block, out, *half), _halves(len(block)), work)
    return out


def scaled_traces(flips: Flips, factor: Floats, scales: Floats) -> Floats:
    """Return Σ Aᵢⱼ·sᵢ·sⱼ·⟨rowᵢ, rowⱼ⟩ in float64, for each column s of ``scales``."""
    sums = np.zeros_like(scales)
    work = len(factor) * len(flips.x)
    thread_map(lambda half: _overlaps(flips, factor, scales, sums, *half), _halves(len(sums)), work)
    return 2 * np.einsum("ik,ik->k", sums, scales)


def _halves(n: int) -> list[tuple[int, int]]:
    return [(0, n // 2), (n // 2, n)]


@bare_kernel
def _vector_rows(flips: Flips, vector: Floats, out: Floats, start: int, stop: int) -> None:
    for i in range(start, stop):
        total = 0.0
        for t in range(len(flips.x)):
            j, value = flip_entry(flips, i, t)
            total += value * vector[j]
        out[i] = total


@bare_kernel
def _block_rows(flips: Flips, block: Floats, out: Floats, start: int, stop: int) -> None:
    for i in range(start, stop):
        for t in range(len(flips.x)):
            j, value = flip_entry(flips, i, t)
            for k in range(block.shape[1]):
                out[i, k] += value * block[j, k]


@reordering_kernel
def _overlaps(
    flips: Flips, factor: Floats, scales: Floats, sums: Floats, start: int, stop: int
) -> None:
    """Take each pair once, in its later row."""
    for i in range(start, stop):
        for t in range(len(flips.x)):
            j, value = flip_entry(flips, i, t)
            if j > i:
                continue
            overlap = 0.0
            for k in range(factor.shape[1]):
                overlap += np.float64(factor[i, k]) * factor[j, k]
            for k in range(scales.shape[1]):
                sums[i, k] += value * scales[j, k] * overlap


@bare_kernel
def add_flip_values(flips: Flips, columns: Integers, values: Floats) -> None:
    """Add Σ Aᵢⱼ·xᵢ·xⱼ over j < i to ``values``, for each column x of spins."""
    for i in range(len(columns)):
        for t in range(len(flips.x)):
            j, weight = flip_entry(flips, i, t)
            if j < i:
                for k in range(len(values)):
                    values[k] += weight if columns[i, k] == columns[j, k] else -weight
