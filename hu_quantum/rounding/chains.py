"""Annealing whose moves are chains of flips, for problems in which no single flip gets anywhere.

A move flips a random spin. It then mends the constraints that this broke, by the flips that cost
least for what they mend, and makes every further flip that gains and breaks none. No spin flips
twice. That gives swaps under a budget, drop-and-fill in a knapsack, and exchanges between one-hot
groups. With no constraints given, the flips that gain do the same for a penalty that is part of A.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.kernels.compiler import bare_kernel, subroutine
from hu_quantum.operators.kernels.threads import thread_map
from hu_quantum.problems.constraints import Rows

_Lists = tuple[Integers, Integers, Floats]

_LONGEST_CHAIN = 40
# This share of the moves begins with two random flips.
_DOUBLE_KICKS = 0.25
# A first temperature is one of these times the median loss of a move, and falls by the factor.
_HEATS, _COOLING = (0.25, 0.1, 0.5), 8.0
_STAGES, _TRIAL_MOVES = 12, 200
# A walk that meets no constraint goes by its misses alone, at this temperature.
_MISS_TEMPERATURE = 0.2
_VISITS_PER_STAGE = 2e7


class _Landscape(NamedTuple):
    """These are A, and the constraints by row and by spin, as the kernel reads them."""

    couplings: _Lists
    by_row: _Lists
    by_spin: _Lists
    low: Floats
    high: Floats
    shares: Floats


class _Walk(NamedTuple):
    """This is the state of one walk.

    Attributes:
        losses, harms: What flipping each spin takes off xᵀAx/4, and adds to the weighted misses.
        sums: Those of the constraints' rows.
        standing: The misses, and by how much they and xᵀAx/4 are worse than at ``best``.
    """

    spins: Floats
    losses: Floats
    harms: Floats
    sums: Floats
    standing: Floats
    best: Floats
    barred: Floats
    chain: Integers


class Chains:
    """This search maximises xᵀAx, where the bits of its first spins must meet ``rows``.

    Any spins beyond the rows' columns stay as they are.
    """

    def __init__(self, entries: sparse.csr_array, rows: Rows, rng: np.random.Generator) -> None:
        self._entries, self._rows, self._rng = entries, rows, rng
        self._free = rows.matrix.shape[1]
        matrices = entries, rows.matrix, sparse.csr_array(rows.matrix.T)
        couplings, by_row, by_spin = (
            (x.indptr.astype(np.int64), x.indices.astype(np.int32), x.data) for x in matrices
        )
        self._landscape = _Landscape(couplings, by_row, by_spin, rows.low, rows.high, rows.shares)
        lengths = np.diff(rows.matrix.indptr).astype(float)
        self._visits = 4 * (self._free + (2 * entries.nnz + 6 * lengths @ lengths) / self._free)
        self._runs = 0

    def anneal(self, starts: Integers, visits: float, end: float) -> Integers:
        """Cool a walk from each row of ``starts``, and return the best spins that each met.

        Each takes about so many ``visits`` to entries, or stops at the time ``end``.
        """
        moves = max(_STAGES, int(visits / self._visits))
        heats = [_HEATS[(self._runs + k) % len(_HEATS)] for k in range(len(starts))]
        self._runs += len(starts)
        jobs = list(zip(starts, heats, self._rng.spawn(len(starts)), strict=True))
        return np.array(thread_map(lambda job: self._cooled(*job, moves, end), jobs, int(visits)))

    def _cooled(
        self, start: Integers, heat: float, rng: np.random.Generator, moves: int, end: float
    ) -> Integers:
        walk = self._walk(start)
        losses = self._run(walk, 0.0, min(_TRIAL_MOVES, moves), rng)
        losses = losses[losses > 1e-12 * np.abs(walk.losses).max()]
        hot = heat * float(np.median(losses)) if len(losses) else 0.0
        stages = max(_STAGES, int(moves * self._visits / _VISITS_PER_STAGE))
        for temperature in [*(hot * _COOLING ** -np.linspace(0, 1, stages - 1)), 0.0]:
            if time.monotonic() >= end:
                break
            self._run(walk, temperature, max(1, moves // stages), rng)
        return walk.best.astype(np.int8)

    def _walk(self, start: Integers) -> _Walk:
        rows, spins = self._rows, start.astype(float)
        bits, places = (start[: self._free] + 1) // 2, rows.matrix.tocoo()
        sums, misses = rows.matrix @ bits.astype(float), rows.misses(bits[None])[0]
        moved = sums[places.row] - places.data * spins[places.col]
        after = np.abs(moved - np.clip(moved, rows.low[places.row], rows.high[places.row]))
        changes = rows.shares[places.row] * (after - misses[places.row])
        harms = np.bincount(places.col, changes, self._free).astype(float)
        standing = np.array([rows.shares @ misses, 0.0, 0.0])
        scratch = np.zeros(self._free), np.zeros(_LONGEST_CHAIN, np.int64)
        losses = spins * (self._entries @ spins)
        return _Walk(spins, losses, harms, sums, standing, spins.copy(), *scratch)

    def _run(self, walk: _Walk, temperature: float, moves: int, rng: np.random.Generator) -> Floats:
        """Make so many moves, and return the loss of each that ended with the constraints met."""
        kicks = rng.integers(self._free, size=(moves, 2))
        single = rng.random(moves) > _DOUBLE_KICKS
        kicks[single, 1] = kicks[single, 0]
        losses = np.zeros(moves)
        _move(self._landscape, walk, kicks, rng.standard_exponential(moves), temperature, losses)
        return losses


@bare_kernel
def _move(
    landscape: _Landscape,
    walk: _Walk,
    kicks: Integers,
    noise: Floats,
    temperature: float,
    losses: Floats,
) -> None:
    standing, chain = walk.standing, walk.chain
    for move in range(len(kicks)):
        misses, behind, length, chosen = standing[0], standing[2], 0, kicks[move, 0]
        while chosen >= 0 and length < len(chain):
            _flip(landscape, walk, chosen)
            chain[length], walk.barred[chosen], length = chosen, np.inf, length + 1
            second = length == 1 and kicks[move, 1] != chosen
            chosen = kicks[move, 1] if second else _next_flip(walk)
        harm, loss = standing[0] - misses, standing[2] - behind
        if standing[0] <= 0:
            losses[move] = loss
        if misses > 0 and harm != 0:
            taken = harm < _MISS_TEMPERATURE * noise[move]
        else:
            taken = misses > 0 or (harm <= 0 and loss <= temperature * noise[move])
        for link in range(length):
            walk.barred[chain[link]] = 0.0
            if not taken:
                _flip(landscape, walk, chain[link])
        if standing[1] < 0 or (standing[1] == 0 and standing[2] < 0):
            standing[1] = standing[2] = 0.0
            for i in range(len(walk.best)):
                walk.best[i] = walk.spins[i]


@subroutine
def _next_flip(walk: _Walk) -> int:
    """Return the spin that mends most cheaply, or else gains most and breaks nothing, or −1."""
    losses, harms, barred = walk.losses, walk.harms, walk.barred
    chosen = -1
    if walk.standing[0] > 0:
        least = np.inf
        for i in range(len(harms)):
            if harms[i] < 0 and barred[i] - losses[i] / harms[i] < least:
                chosen, least = i, -losses[i] / harms[i]
        return chosen
    least = 0.0
    for i in range(len(harms)):
        if losses[i] < least and harms[i] + barred[i] <= 0:
            chosen, least = i, losses[i]
    return chosen


@subroutine
def _flip(landscape: _Landscape, walk: _Walk, spin: int) -> None:
    spins, losses, harms = walk.spins, walk.losses, walk.harms
    walk.standing[0] += harms[spin]
    walk.standing[1] += harms[spin]
    walk.standing[2] += losses[spin]
    spins[spin], losses[spin], harm = -spins[spin], -losses[spin], harms[spin]
    ends, neighbours, weights = landscape.couplings
    change = 2 * spins[spin]
    for entry in range(np.uint64(ends[spin]), np.uint64(ends[spin + 1])):
        j = np.uint64(neighbours[entry])
        losses[j] += change * weights[entry] * spins[j]
    ends, rows, sizes = landscape.by_spin
    row_ends, members, coefficients = landscape.by_row
    for entry in range(ends[spin], ends[spin + 1]):
        row = rows[entry]
        low, high, old = landscape.low[row], landscape.high[row], walk.sums[row]
        walk.sums[row] = new = old + sizes[entry] * spins[spin]
        shift = max(low - old, old - high, 0.0) - max(low - new, new - high, 0.0)
        for place in range(np.uint64(row_ends[row]), np.uint64(row_ends[row + 1])):
            j = np.uint64(members[place])
            step = coefficients[place] * spins[j]
            before = max(low - old + step, old - step - high, 0.0)
            after = max(low - new + step, new - step - high, 0.0)
            harms[j] += landscape.shares[row] * (after - before + shift)
    harms[spin] = -harm
