"""Metropolis walks, one in each lane of a panel, so that 16 cost about as much as one."""

import numpy as np
from numpy.typing import DTypeLike

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import (
    bare_kernel,
    load,
    multiply_add,
    negated_where_less,
    new_panel,
    store,
)
from hu_quantum.operators.kernels.panels import PanelMatrix, product_row

# Drawing a variate for each flip would be slow. Each flip takes a random one of 2^8 lines of
# variates instead, and those are drawn afresh after this many entries have been visited.
_NOISE_BITS, _VISITS_PER_NOISE = 8, 500_000
_HIGH_DEGREE = 16


class Landscape:
    """A's rows as the kernel reads them: flipping spin i loses xᵢ·(Mx)ᵢ·``unit``."""

    def __init__(self, couplings: Couplings, dtype: DTypeLike) -> None:
        self.couplings, self.dtype = couplings, np.dtype(dtype)
        largest = float(couplings.row_sums.max())
        self.unit = 4 * largest
        self.operator = couplings.panel_matrix(1 / largest, np.zeros(couplings.n), dtype)

    def in_double_precision(self) -> "Landscape":
        """Return the same rows in float64, in which a panel holds half as many walks."""
        return Landscape(self.couplings, float)

    def walks(self, starts: Integers, rng: np.random.Generator) -> "Walks":
        """Start a panel of walks from these rows of spins, repeated as needed."""
        return Walks(self, starts, rng)


class Walks:
    """A panel of spins, with a walk in each column."""

    def __init__(self, landscape: Landscape, starts: Integers, rng: np.random.Generator) -> None:
        self._landscape, self._rng = landscape, rng
        self.panel = new_panel(landscape.couplings.n, landscape.dtype)
        self._noise = new_panel(2**_NOISE_BITS, landscape.dtype)
        self.count = self.panel.shape[1]
        self.panel[:] = starts[np.arange(self.count) % len(starts)].T[
            landscape.couplings.panel_rows
        ]

    @property
    def spins(self) -> Integers:
        """A row for each walk."""
        spins = np.empty(self.panel.shape[::-1], np.int8)
        spins[:, self._landscape.couplings.panel_rows] = self.panel.astype(np.int8).T
        return spins

    def sweep(self, temperatures: Floats) -> None:
        """Offer every spin a flip for each row of ``temperatures``, which has a column a walk."""
        landscape, panel = self._landscape, self.panel
        scaled = np.empty((len(temperatures), self.count), panel.dtype)
        scaled[:] = temperatures / landscape.unit
        length = 1 + _VISITS_PER_NOISE // landscape.couplings.matvec_flops
        for start in range(0, len(scaled), length):
            self._rng.standard_exponential(dtype=panel.dtype, out=self._noise)
            overlaps = landscape.operator.right.T @ panel
            state = self._rng.integers(2**63, dtype=np.uint64)
            run = scaled[start : start + length]
            _sweep(landscape.operator, panel, overlaps, run, self._noise, state)


@bare_kernel
def _sweep(
    operator: PanelMatrix,
    panel: Floats,
    overlaps: Floats,
    temperatures: Floats,
    noise: Floats,
    state: np.uint64,
) -> None:
    """A flip is taken where its loss is below the temperature times an exponential variate."""
    for sweep in range(len(temperatures)):
        temperature = load(temperatures, sweep)
        for i in range(len(panel)):
            # Knuth's 64-bit linear congruential generator: far cheaper than a call to NumPy's.
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            bearable = multiply_add(
                temperature, load(noise, state >> np.uint64(64 - _NOISE_BITS)), 0
            )
            old = load(panel, i)
            loss = multiply_add(old, product_row(operator, panel, overlaps, i), 0)
            new = negated_where_less(old, loss, bearable)
            store(panel, i, new)
            for r in range(len(overlaps)):
                change = multiply_add(-1, old, new)
                store(overlaps, r, multiply_add(operator.right[i, r], change, load(overlaps, r)))


def tabu_walk(
    couplings: Couplings, start: Integers, moves: int, rng: np.random.Generator
) -> Integers:
    """Return the best spins that a walk from ``start`` meets. A must have no low-rank part."""
    entries, spins, best = couplings.entries, start.astype(float), start.copy()
    longest = int(rng.integers(4, 12 + couplings.n // 8))
    tenures = rng.integers(1, longest, moves)
    matrix = entries.indptr, entries.indices, entries.data
    _walk(matrix, spins, spins * (entries @ spins), np.zeros(couplings.n, int), tenures, best)
    return best


@bare_kernel
def _walk(
    matrix: tuple[Integers, Integers, Floats],
    spins: Floats,
    losses: Floats,
    free_from: Integers,
    tenures: Integers,
    best: Integers,
) -> None:
    """Flip the best spin that has not been flipped lately, or any that sets a record."""
    indptr, indices, data = matrix
    shortfall = 0.0
    for move in range(len(tenures)):
        chosen, least = move % len(spins), np.inf
        for i in range(len(spins)):
            if losses[i] < least and (free_from[i] <= move or shortfall + losses[i] < 0):
                chosen, least = i, losses[i]
        shortfall += losses[chosen]
        spins[chosen], losses[chosen] = -spins[chosen], -losses[chosen]
        free_from[chosen], change = move + 1 + tenures[move], 2 * spins[chosen]
        for entry in range(np.uint64(indptr[chosen]), np.uint64(indptr[chosen + 1])):
            j = np.uint64(indices[entry])
            losses[j] += change * data[entry] * spins[j]
        if shortfall < 0:
            shortfall = 0.0
            for i in range(len(spins)):
                best[i] = spins[i]


def merged(couplings: Couplings, solutions: Integers) -> Integers:
    """Spins at least as good as the first row, from clusters of the others.

    A cluster is a connected set of spins on which two solutions all agree, or all differ. Each is
    flipped if that gains. On a lattice, walks fail in different places, and this keeps the best of
    each. A high degree or a low-rank part joins all spins, and leaves no clusters.
    """
    best = solutions[0].copy()
    if (
        not couplings.is_stored
        or couplings.rank
        or couplings.entries.nnz > _HIGH_DEGREE * len(best)
    ):
        return best
    entries = couplings.entries
    matrix, cluster = (entries.indptr, entries.indices, entries.data), np.empty(couplings.n, "i4")
    for other in solutions[1:]:
        _flip_clusters(matrix, best, best * other, np.zeros(couplings.n, bool), cluster)
    return best


@bare_kernel
def _flip_clusters(
    matrix: tuple[Integers, Integers, Floats],
    spins: Integers,
    agreement: Integers,
    reached: np.ndarray,
    cluster: Integers,
) -> None:
    indptr, indices, data = matrix
    for root in range(len(spins)):
        if reached[root]:
            continue
        cluster[0], reached[root] = root, True
        done, size, loss = 0, 1, 0.0
        while done < size:
            i, done = cluster[done], done + 1
            for entry in range(indptr[i], indptr[i + 1]):
                j = indices[entry]
                if agreement[j] != agreement[i]:
                    loss += data[entry] * spins[i] * spins[j]
                elif not reached[j]:
                    cluster[size], reached[j], size = j, True, size + 1
        if loss < 0:
            for i in cluster[:size]:
                spins[i] = -spins[i]
