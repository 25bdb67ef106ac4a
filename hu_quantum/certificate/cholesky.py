"""Whether Cholesky completes on diag(z) − A: sparse columns first, then dense blocks by LAPACK.

An eliminated spin stands for the clique of its neighbours, so the fill is never formed, and degrees
are the upper bounds of Amestoy, Davis and Duff (SIAM J. Matrix Anal. Appl. 17, 886, 1996). Hubs,
and what is left of a component once it is nearly dense, are not eliminated: LAPACK takes those.
SciPy's orderings come only with their factorisation, which can be neither priced nor stopped.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.components import completes_in_place
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import bare_kernel, subroutine

_FREE, _HUB, _CLIQUE, _ABSORBED = range(4)
# LAPACK is faster once a pivot has this many neighbours, and they are a quarter of what is left.
_DENSE_DEGREE, _DENSE_SHARE = 16, 4

# How many multiply-adds LAPACK does in the time of a sparse one, as measured.
DENSE_SPEED = 15

_Pattern = tuple[Integers, Integers]


class Pivots(NamedTuple):
    """The spins eliminated, in order. Column k of L has ``rows[starts[k] : starts[k + 1]]``."""

    spins: Integers
    starts: Integers
    rows: Integers


class _Graph(NamedTuple):
    """Spin i's neighbours and cliques are ``links[first[i] : last[i]]``.

    Clique e has the spins ``members[begin[e] : end[e]]``, and ``size[e]`` of them are not hubs.
    ``outside[e]`` counts those not next to the pivot ``seen[e]``.
    """

    first: Integers
    last: Integers
    links: Integers
    state: Integers
    members: Integers
    begin: Integers
    end: Integers
    size: Integers
    outside: Integers
    seen: Integers


def minimum_degree(couplings: Couplings, most_work: float, most_entries: int) -> Pivots | None:
    """Return the sparse pivots, or None if they would take too much work or memory."""
    entries, n = couplings.entries, couplings.n
    first, last = entries.indptr[:-1].astype(np.int64), entries.indptr[1:].astype(np.int64)
    hubs = last - first > np.maximum(10 * np.sqrt(couplings.component_sizes), _DENSE_DEGREE)
    graph = _Graph(
        first,
        last,
        entries.indices.astype(np.uint32),
        np.where(hubs, _HUB, _FREE).astype(np.int8),
        np.empty(most_entries + n, np.uint32),  # only the pages that are written take memory
        *np.full((5, n), -1, np.int32),
    )
    components = couplings.components.astype(np.int32)
    queue, spins = np.full((2, 2 * n + 1), -1, np.int32), np.empty(n, np.int32)
    count = _order_pivots(
        graph, queue, components, np.bincount(components), float(most_work), spins
    )
    if count < 0:
        return None
    starts = np.append(0, graph.end[spins[:count]])
    return Pivots(spins[:count], starts, graph.members[: starts[-1]].astype(np.int32))


@bare_kernel
def _order_pivots(
    graph: _Graph,
    queue: Integers,
    components: Integers,
    left: Integers,
    allowed: float,
    pivots: Integers,
) -> int:
    """Fill ``pivots`` and return their number, or −1. ``left`` counts each component's spins."""
    n = len(components)
    for spin in range(n):
        if graph.state[spin] == _FREE:
            _enqueue(queue, spin, n + graph.last[spin] - graph.first[spin])
    count = used = degree = 0
    while degree < n:
        pivot = queue[0, n + degree]
        if pivot < 0:
            degree += 1
            continue
        _dequeue(queue, pivot)
        remaining = left[components[pivot]]
        if degree >= _DENSE_DEGREE and degree * _DENSE_SHARE >= remaining:
            continue
        if remaining * float(degree) ** 2 / 2 > allowed or used + n > len(graph.members):
            return -1
        start, used = used, _form_clique(graph, pivot, used)
        pivots[count], left[components[pivot]] = pivot, remaining - 1
        count, allowed = count + 1, allowed - (used - start) ** 2 / 2
        _count_outside(graph, pivot)
        for spin in graph.members[start:used]:
            if graph.state[spin] == _FREE:
                bound = min(_relink(graph, spin, pivot), remaining - 2)
                _dequeue(queue, spin)
                _enqueue(queue, spin, n + bound)
                degree = min(degree, bound)
    return count


@subroutine
def _enqueue(queue: Integers, spin: int, head: int) -> None:
    """Rows 0 and 1 of ``queue`` link forwards and back. Node n + d heads the spins of degree d."""
    after = queue[0, head]
    queue[0, spin], queue[1, spin], queue[0, head] = after, head, spin
    queue[1, after] = spin


@subroutine
def _dequeue(queue: Integers, spin: int) -> None:
    """A link of −1 lands on a spare last node, so neither end of a list is a special case."""
    after, before = queue[0, spin], queue[1, spin]
    queue[0, before], queue[1, after] = after, before
    queue[0, spin] = queue[1, spin] = -1


@subroutine
def _form_clique(graph: _Graph, pivot: int, used: int) -> int:
    """List the pivot's neighbours from ``members[used]`` on, absorbing its cliques."""
    state, seen, members = graph.state, graph.seen, graph.members
    graph.begin[pivot], seen[pivot], size = used, pivot, 0
    for place in range(graph.first[pivot], graph.last[pivot]):
        link = graph.links[place]
        if state[link] == _ABSORBED:
            continue
        source, start, end = graph.links, place, place + 1
        if state[link] == _CLIQUE:
            source, start, end = members, graph.begin[link], graph.end[link]
            state[link] = _ABSORBED
        for index in range(start, end):
            spin = source[index]
            if seen[spin] != pivot:
                seen[spin], members[used] = pivot, spin
                used, size = used + 1, size + (state[spin] == _FREE)
    graph.end[pivot], graph.size[pivot], state[pivot] = used, size, _CLIQUE
    return used


@subroutine
def _count_outside(graph: _Graph, pivot: int) -> None:
    """Set ``outside`` for every clique that meets the pivot's."""
    for member in range(graph.begin[pivot], graph.end[pivot]):
        spin = graph.members[member]
        if graph.state[spin] != _FREE:
            continue
        for place in range(graph.first[spin], graph.last[spin]):
            link = graph.links[place]
            if graph.state[link] == _CLIQUE:
                if graph.seen[link] != pivot:
                    graph.seen[link], graph.outside[link] = pivot, graph.size[link]
                graph.outside[link] -= 1


@subroutine
def _relink(graph: _Graph, spin: int, pivot: int) -> int:
    """Put the pivot's clique in place of the links that it covers, and bound the spin's degree."""
    kept, degree = graph.first[spin], graph.size[pivot] - 1
    for place in range(graph.first[spin], graph.last[spin]):
        link = graph.links[place]
        state = graph.state[link]
        if state == _CLIQUE and link != pivot:
            degree += graph.outside[link]
        elif state <= _HUB and graph.seen[link] != pivot:
            degree += state == _FREE
        else:
            continue
        graph.links[kept] = link
        kept += 1
    graph.links[kept], graph.last[spin] = pivot, kept + 1
    return degree


def dense_blocks(couplings: Couplings, pivots: Pivots) -> Integers:
    """Return the number of spins that the pivots leave in each component that has any left."""
    sizes = np.bincount(np.delete(couplings.components, pivots.spins))
    return sizes[sizes > 0]


def factorisation_work(couplings: Couplings, pivots: Pivots) -> float:
    """Return the time of one factorisation, in sparse multiply-adds."""
    columns, blocks = np.diff(pivots.starts), dense_blocks(couplings, pivots)
    return float(np.sum(columns**2.0) / 2 + np.sum(blocks**3.0) / 6 / DENSE_SPEED)


class SparseCholesky:
    """The pattern of the factor for one order of pivots. A must have no low-rank part."""

    def __init__(self, couplings: Couplings, pivots: Pivots) -> None:
        n, count = couplings.n, len(pivots.spins)
        self.work = factorisation_work(couplings, pivots)
        rest = np.delete(np.arange(n), pivots.spins)
        rest = rest[np.argsort(couplings.components[rest], kind="stable")]
        self._order = np.concatenate([pivots.spins, rest])
        self._places = np.argsort(self._order).astype(np.int32)
        entries = couplings.entries
        self._matrix = _unsigned(entries), entries.data
        marks = np.ones(len(pivots.rows), bool), self._places[pivots.rows], pivots.starts
        by_rows = sparse.csc_array(marks, shape=(n, count)).tocsr()
        self._rows, self._columns = _unsigned(by_rows), _unsigned(by_rows.tocsc())
        # One array holds a sparse column at work and then the blocks. Entry (i, j) of the ordered
        # matrix is at offsets[j] + i.
        self._sizes = sizes = dense_blocks(couplings, pivots)
        self._starts = n + np.cumsum(np.append(0, sizes**2))
        block = np.repeat(np.arange(len(sizes)), sizes)
        corners = (count + np.cumsum(sizes) - sizes)[block]
        offsets = self._starts[block] + (np.arange(count, n) - corners) * sizes[block] - corners
        self._offsets = np.append(np.zeros(count), offsets).astype(np.uint64)

    def completes(self, diagonal: Floats) -> bool:
        """Return whether every pivot of diag(diagonal) − A comes out positive and finite."""
        space = np.full(self._starts[-1], 0.0)  # untouched pages would each fault twice
        ordering = self._order, self._places, self._offsets
        starts, rows = self._columns
        factor = starts, rows, np.empty(len(rows)), starts.copy()
        if not _eliminate(self._matrix, diagonal, ordering, self._rows, factor, space):
            return False
        with one_blas_thread(self._sizes.max(initial=0)):
            return all(
                completes_in_place(space[start : start + size**2].reshape(size, size))
                for start, size in zip(self._starts[:-1], self._sizes, strict=True)
            )


def _unsigned(matrix: sparse.csr_array | sparse.csc_array) -> _Pattern:
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32)


@bare_kernel
def _eliminate(
    matrix: tuple[_Pattern, Floats],
    diagonal: Floats,
    ordering: tuple[Integers, Integers, Integers],
    by_rows: _Pattern,
    by_columns: tuple[Integers, Integers, Floats, Integers],
    space: Floats,
) -> bool:
    """Left-looking Cholesky on the sparse columns, leaving their Schur complement in ``space``."""
    ((indptr, indices), data), (order, places, offsets) = matrix, ordering
    (row_starts, columns), (starts, rows, factor, unread) = by_rows, by_columns
    for j in range(len(order)):
        spin, column = order[j], space[offsets[j] :]
        column[j] = diagonal[spin]
        for entry in range(indptr[spin], indptr[spin + 1]):
            if places[indices[entry]] > j:
                column[places[indices[entry]]] = -data[entry]
        for k in columns[row_starts[j] : row_starts[j + 1]]:
            multiplier = factor[unread[k]]
            for entry in range(unread[k], starts[k + 1]):
                column[rows[entry]] -= multiplier * factor[entry]
            unread[k] += np.uint64(1)
        if j < len(starts) - 1:
            if not 0 < column[j] < np.inf:
                return False
            root = np.sqrt(column[j])
            for entry in range(starts[j], starts[j + 1]):
                factor[entry], column[rows[entry]] = column[rows[entry]] / root, 0.0
    return True
