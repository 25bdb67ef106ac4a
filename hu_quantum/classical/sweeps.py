"""Over-relaxed row updates of a factor V: the Mixing method of Wang, Chang and Kolter, sped up.

Row i becomes (1 + m)·g/‖g‖ − m·vᵢ, normalised, where g = (AV)ᵢ and m is the momentum. No update
lowers tr(A·VVᵀ). This is not Hamiltonian Updates: there is no Gibbs state.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import (
    bare_kernel,
    inlined,
    kernel,
    load,
    multiply_add,
    new_panel,
    panel_width,
    prefetch,
    store,
    total,
)
from hu_quantum.operators.kernels.panels import CACHED_ROWS, LOOKAHEAD, PanelMatrix
from hu_quantum.operators.kernels.threads import THREADED_WORK, stages, thread_map

# The kernel takes the columns of V two lines at a time.
RANK_STEP = 32

_Span = tuple[int, int]


def new_factor(n: int, rank: int, dtype: DTypeLike) -> Floats:
    """Return an n × rank array of zeros that the kernel can read as a panel."""
    return new_panel(n * rank // panel_width(dtype), dtype).reshape(n, rank)


class Sweeper:
    """Updates every row in turn, one colour of a graph colouring after another.

    Rows of one colour do not see each other, so threads can share them and change nothing.
    """

    def __init__(self, couplings: Couplings, dtype: DTypeLike) -> None:
        entries = couplings.entries
        colours = _colours(entries.indptr, entries.indices)
        # In the cache, rows of one length in a run spare the processor wrong guesses.
        lengths = np.diff(entries.indptr) if couplings.n <= CACHED_ROWS else colours
        self._order = np.lexsort((lengths, colours)).astype(np.uint32)
        self._operator = _row_scaled(couplings, self._order, dtype)
        self._work, self._rank = couplings.matvec_flops, couplings.rank
        ends = np.cumsum(np.bincount(colours))
        self._batches = [[(0, couplings.n)]] if couplings.rank else self._shared_out(ends)

    def sweep(self, factor: Floats, momenta: Floats, check: Callable[[], None]) -> None:
        """Sweep once with each momentum, in place. ``check`` may raise between batches of rows."""
        panel, momenta = factor.reshape(-1, panel_width(factor.dtype)), momenta.astype(factor.dtype)
        work = self._work * len(panel) // len(factor)
        # The kernel keeps the low-rank overlaps up to date, but its rounding errors would add up.
        one_by_one = len(self._batches) > 1 or len(self._batches[0]) > 1 or self._rank
        for run in (
            momenta[:, None] if one_by_one else [momenta[s] for s in stages(len(momenta), work)]
        ):
            overlaps = (self._operator.right.T @ factor).reshape(-1, panel.shape[1])
            update = partial(self._update, panel, overlaps, run)
            for spans in self._batches:
                check()
                thread_map(update, spans, work)

    def _update(self, panel: Floats, overlaps: Floats, momenta: Floats, span: _Span) -> None:
        field = new_panel(len(panel) // len(self._order), panel.dtype)
        _update(self._operator, self._order, panel, overlaps, momenta, span, field)

    def _shared_out(self, ends: Integers) -> list[list[_Span]]:
        """Cut each of the leading colours that repay threads into spans. The rest make one span."""
        indptr, start, batches = self._operator.indptr, 0, []
        for end in ends.tolist():
            pieces = min(int(indptr[end] - indptr[start]) * 4 // THREADED_WORK, 8) * 2
            if not pieces:
                break
            batches.append(list(pairwise(np.linspace(start, end, pieces + 1).astype(int).tolist())))
            start = end
        return [*batches, [(start, len(self._order))]]


def _row_scaled(couplings: Couplings, order: Integers, dtype: DTypeLike) -> PanelMatrix:
    """Return A's rows in ``order``, scaled for float32. ``right`` keeps its order."""
    scales = 1 / np.maximum(couplings.row_sums[order], np.finfo(float).tiny)
    rows: sparse.csr_array = couplings.entries[order]
    rows.data *= np.repeat(scales, np.diff(rows.indptr))
    sizes = np.abs(couplings.vectors).max(axis=0, initial=np.finfo(float).tiny)
    return PanelMatrix.of(
        rows,
        -couplings.low_rank_diagonal[order] * scales,
        couplings.vectors[order] * (couplings.weights * sizes) * scales[:, None],
        couplings.vectors / sizes,
        dtype,
    )


@kernel
def _colours(indptr: Integers, indices: Integers) -> Integers:
    """Give each spin in turn the least colour that no earlier neighbour has."""
    n = len(indptr) - 1
    colours, taken_for = np.zeros(n, np.int32), np.zeros(n + 1, np.int32)
    for i in range(n):
        for entry in range(indptr[i], indptr[i + 1]):
            if indices[entry] < i:
                taken_for[colours[indices[entry]]] = i + 1
        while taken_for[colours[i]] == i + 1:
            colours[i] += 1
    return colours


@bare_kernel
def _update(
    operator: PanelMatrix,
    order: Integers,
    panel: Floats,
    overlaps: Floats,
    momenta: Floats,
    span: _Span,
    field: Floats,
) -> None:
    """Update the rows ``order[span]`` once for each momentum. A row of V is several lines."""
    lines, one = len(field), panel.dtype.type(1)
    for momentum in momenta:
        for row in range(span[0], span[1]):
            if len(order) > CACHED_ROWS and row + LOOKAHEAD < len(order):
                _ask_ahead(operator, order, panel, row, lines)
            own = order[row] * lines
            square, along = _field(operator, panel, overlaps, row, own, field)
            if square < 1e-30:
                continue
            # The new row is (1 + m)·g − m·‖g‖·v over its length, in the panel's own precision.
            push, pull = one + momentum, -momentum * np.sqrt(square)
            scale = one / np.sqrt(push * (push * square + (pull + pull) * along) + pull * pull)
            for k in range(lines):
                old = load(panel, own + k)
                new = multiply_add(push * scale, load(field, k), multiply_add(pull * scale, old, 0))
                store(panel, own + k, new)
                for r in range(operator.right.shape[1]):
                    change, place = multiply_add(-1, old, new), r * lines + k
                    share = operator.right[order[row], r]
                    store(overlaps, place, multiply_add(share, change, load(overlaps, place)))


@inlined
def _ask_ahead(operator: PanelMatrix, order: Integers, panel: Floats, row: int, lines: int) -> None:
    """Prefetch what a row a little further on will read."""
    later = row + LOOKAHEAD // 8
    for k in range(lines):
        prefetch(panel, order[later] * lines + k)
    for entry in range(operator.indptr[later], operator.indptr[later + 1]):
        for k in range(lines):
            prefetch(panel, operator.indices[entry] * lines + k)


@inlined
def _field(
    operator: PanelMatrix, panel: Floats, overlaps: Floats, row: int, own: int, field: Floats
) -> tuple[float, float]:
    """Store g in ``field``, and return ‖g‖² and ⟨g, v⟩, where v starts at line ``own``."""
    lines = len(field)
    square = along = multiply_add(0, load(panel, own), 0)
    for k in range(0, lines, 2):
        first = multiply_add(operator.diagonal[row], load(panel, own + k), 0)
        second = multiply_add(operator.diagonal[row], load(panel, own + k + 1), 0)
        for entry in range(operator.indptr[row], operator.indptr[row + 1]):
            weight, place = operator.data[entry], operator.indices[entry] * lines + k
            first = multiply_add(weight, load(panel, place), first)
            second = multiply_add(weight, load(panel, place + 1), second)
        for r in range(operator.left.shape[1]):
            weight, place = operator.left[row, r], r * lines + k
            first = multiply_add(weight, load(overlaps, place), first)
            second = multiply_add(weight, load(overlaps, place + 1), second)
        store(field, k, first)
        store(field, k + 1, second)
        square = multiply_add(first, first, multiply_add(second, second, square))
        along = multiply_add(first, load(panel, own + k), along)
        along = multiply_add(second, load(panel, own + k + 1), along)
    return total(square), total(along)
