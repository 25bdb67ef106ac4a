"""Tabu search on many starts at once, in NumPy: small problems need no compiled kernel."""

import time

import numpy as np

from hu_quantum.arrays import Floats, Integers

_MOVES_PER_SPIN = 5


def tabu_search(
    matrix: Floats, starts: Integers, rng: np.random.Generator, deadline: float
) -> Integers:
    """Return, for each row of ``starts``, the spins with the largest xᵀAx that its walk met.

    Each move flips the best spin that has not been flipped lately, uphill or not.
    """
    spins = starts.astype(float)
    walks, n = spins.shape
    fields = spins @ matrix
    rows = np.arange(walks)
    free_from = np.zeros(spins.shape, int)
    best, shortfall = starts.copy(), np.zeros(walks)
    tenures = rng.integers(1, 2 + n // 4, (_MOVES_PER_SPIN * n, walks))
    for move, tenure in enumerate(tenures):
        if time.monotonic() >= deadline:
            break
        losses = spins * fields
        chosen = np.where(free_from > move, np.inf, losses).argmin(axis=1)
        shortfall += losses[rows, chosen]
        spins[rows, chosen] *= -1
        fields += 2 * spins[rows, chosen, None] * matrix[chosen]
        free_from[rows, chosen] = move + 1 + tenure
        record = shortfall < 0
        best[record], shortfall[record] = spins[record], 0.0
    return best
