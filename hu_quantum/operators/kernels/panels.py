"""Products of a matrix with a panel: the recurrences of Chebyshev and Lanczos, and traces."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.kernels.compiler import (
    bare_kernel,
    inlined,
    load,
    multiply_add,
    prefetch,
    reordering_kernel,
    store,
)
from hu_quantum.operators.kernels.pauli_products import Flips, column_ahead, flip_entry
from hu_quantum.operators.kernels.threads import THREADED_WORK, thread_map

# A panel of more rows than this is beyond the cache. A product then asks for each row of it some
# entries before it is needed.
CACHED_ROWS, LOOKAHEAD = 50_000, 32
_LONG_ROW = 16

# Keeps a lane that has exhausted its Krylov space from dividing by zero.
_LEAST_LENGTH = 1e-100

# The line of `sums` that a thread writes to, and the start and end of its rows.
_Part = tuple[int, int, int]


class PanelMatrix(NamedTuple):
    """A kernel's matrix is CSR(data, indices, indptr) + diag(diagonal) + left·rightᵀ + flips."""

    indptr: Integers
    indices: Integers
    data: Floats
    diagonal: Floats
    left: Floats
    right: Floats
    flips: Flips

    @property
    def entry_count(self) -> int:
        """The entries that a product visits."""
        return len(self.data) + len(self.diagonal) * len(self.flips.x)

    @classmethod
    def of(
        cls,
        entries: sparse.csr_array,
        diagonal: Floats,
        left: Floats,
        right: Floats,
        dtype: DTypeLike,
    ) -> "PanelMatrix":
        """Convert these parts to the types that the kernels are compiled for."""
        data, diagonal, left, right = (
            np.ascontiguousarray(part, dtype) for part in (entries.data, diagonal, left, right)
        )
        # Unsigned indices spare the kernel a test for negative ones.
        indptr, indices = entries.indptr.astype(np.uint64), entries.indices.astype("u4", copy=False)
        return cls(indptr, indices, data, diagonal, left, right, Flips.none(dtype))


@inlined
def _add_entry(operator: PanelMatrix, panel: Floats, entry: Any, line: Any) -> Any:
    return multiply_add(operator.data[entry], load(panel, operator.indices[entry]), line)


@inlined
def product_row(operator: PanelMatrix, panel: Floats, overlaps: Floats, i: int) -> Any:
    """Row i of M·panel, as a line. ``overlaps`` is rightᵀ·panel."""
    start, stop, ahead = operator.indptr[i], operator.indptr[i + 1], np.uint64(LOOKAHEAD)
    line = multiply_add(operator.diagonal[i], load(panel, i), 0)
    if len(panel) > CACHED_ROWS and stop + ahead <= operator.indptr[-1]:
        for entry in range(start, stop):
            prefetch(panel, operator.indices[entry + ahead])
    # A long row is summed in two halves at once, since each addition waits for the one before.
    half = (stop - start) >> np.uint64(1) if stop - start >= _LONG_ROW else np.uint64(0)
    if half:
        other = multiply_add(0, line, 0)
        for entry in range(start, start + half):
            line = _add_entry(operator, panel, entry, line)
            other = _add_entry(operator, panel, entry + half, other)
        line = multiply_add(1, line, other)
    for entry in range(start + half + half, stop):
        line = _add_entry(operator, panel, entry, line)
    for t in range(len(operator.flips.x)):
        column, value = flip_entry(operator.flips, i, t)
        prefetch(panel, column_ahead(operator.flips, i, t))
        line = multiply_add(value, load(panel, column), line)
    for r in range(len(overlaps)):
        line = multiply_add(operator.left[i, r], load(overlaps, r), line)
    return line


def chebyshev_steps(
    operator: PanelMatrix, current: Floats, previous: Floats, total: Floats, coefficients: Floats
) -> None:
    """For each coefficient c, set next = M·current − previous and add c·next to total, in one pass.

    ``next`` overwrites ``previous`` and the two panels swap roles, so that after an odd number of
    coefficients the newest is in ``previous``. With M = 2x this is Chebyshev's recurrence.
    """
    overlaps = np.zeros((operator.left.shape[1], current.shape[1]), current.dtype)
    sums = np.zeros(current.shape[1])
    _chebyshev_steps(operator, current, previous, total, coefficients, overlaps, sums)


@bare_kernel
def _chebyshev_steps(
    operator: PanelMatrix,
    current: Floats,
    previous: Floats,
    total: Floats,
    coefficients: Floats,
    overlaps: Floats,
    sums: Floats,
) -> None:
    for coefficient in coefficients:
        _project(operator, current, overlaps, sums)
        for i in range(len(current)):
            line = multiply_add(-1, load(previous, i), product_row(operator, current, overlaps, i))
            store(previous, i, line)
            store(total, i, multiply_add(coefficient, line, load(total, i)))
        current, previous = previous, current


@inlined
def _project(operator: PanelMatrix, panel: Floats, overlaps: Floats, sums: Floats) -> None:
    """Set overlaps = rightᵀ·panel, summed in the float64 of ``sums``, which is left at zero."""
    for r in range(len(overlaps)):
        for i in range(len(panel)):
            for lane in range(panel.shape[1]):
                sums[lane] += operator.right[i, r] * panel[i, lane]
        for lane in range(panel.shape[1]):
            overlaps[r, lane], sums[lane] = sums[lane], 0.0


@reordering_kernel
def weighted_overlaps(
    indptr: Integers, indices: Integers, data: Floats, rows: Floats, scales: Floats
) -> Floats:
    """Return 2·Σ Aᵢⱼ·sᵢ·sⱼ·⟨rowᵢ, rowⱼ⟩ over j < i, for each i and both columns s of scales."""
    sums = np.zeros((2, len(rows)))
    for i in range(len(rows)):
        first = second = 0.0
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            j = np.uint64(indices[entry])
            if j >= i:
                continue
            overlap = 0.0
            for k in range(rows.shape[1]):
                overlap += np.float64(rows[i, k]) * rows[j, k]
            first += data[entry] * scales[j, 0] * overlap
            second += data[entry] * scales[j, 1] * overlap
        sums[0, i], sums[1, i] = 2 * first * scales[i, 0], 2 * second * scales[i, 1]
    return sums


@bare_kernel
def add_pair_values(
    indptr: Integers, indices: Integers, data: Floats, columns: Integers, values: Floats
) -> None:
    """Add Σ Aᵢⱼ·xᵢ·xⱼ over j < i to ``values``, for each column x of spins."""
    for i in range(len(columns)):
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            j, weight = np.uint64(indices[entry]), data[entry]
            if j >= i:
                continue
            for k in range(len(values)):
                values[k] += weight if columns[i, k] == columns[j, k] else -weight


def lanczos_steps(
    operator: PanelMatrix, current: Floats, previous: Floats, alphas: Floats, betas: Floats
) -> None:
    """Take a step for each row of ``alphas``. The two panels swap roles at every step.

    ``betas`` has one row more. Its first is given, and links ``previous`` to ``current``. On a
    large panel each half of the rows can take a thread. The halves are the same with or without
    threads, and so is the answer.
    """
    n, work = len(current), operator.entry_count // 2
    halves = [(0, 0, n // 2), (1, n // 2, n)]
    parts = halves if work >= THREADED_WORK else [(0, 0, n)]
    sums = np.zeros((2, current.shape[1]))
    for step in range(len(alphas)):
        overlaps = operator.right.T @ current
        product = partial(_product, operator, current, previous, overlaps, betas[step:], sums)
        thread_map(product, parts, work)
        alphas[step] = sums[0] + sums[1]
        thread_map(partial(_deflate, current, previous, alphas[step:], sums), parts, work)
        betas[step + 1] = np.maximum(np.sqrt(sums[0] + sums[1]), _LEAST_LENGTH)
        thread_map(partial(_scale, previous, 1 / betas[step + 1 : step + 2]), parts, work)
        current, previous = previous, current


@bare_kernel
def _product(
    operator: PanelMatrix,
    current: Floats,
    previous: Floats,
    overlaps: Floats,
    link: Floats,
    sums: Floats,
    part: _Part,
) -> None:
    """Set previous = M·current − link[0]·previous here, and sum its overlap with ``current``."""
    minus_link, dot = multiply_add(-1, load(link, 0), 0), multiply_add(0, load(link, 0), 0)
    for i in range(part[1], part[2]):
        line = product_row(operator, current, overlaps, i)
        line = multiply_add(minus_link, load(previous, i), line)
        store(previous, i, line)
        dot = multiply_add(line, load(current, i), dot)
    store(sums, part[0], dot)


@bare_kernel
def _deflate(current: Floats, residual: Floats, alpha: Floats, sums: Floats, part: _Part) -> None:
    """Take alpha[0]·current off these rows of ``residual``, and sum their squares."""
    minus_alpha, square = multiply_add(-1, load(alpha, 0), 0), multiply_add(0, load(alpha, 0), 0)
    for i in range(part[1], part[2]):
        line = multiply_add(minus_alpha, load(current, i), load(residual, i))
        store(residual, i, line)
        square = multiply_add(line, line, square)
    store(sums, part[0], square)


@bare_kernel
def _scale(panel: Floats, scales: Floats, part: _Part) -> None:
    for i in range(part[1], part[2]):
        store(panel, i, multiply_add(load(scales, 0), load(panel, i), 0))
