"""One tabu walk, compiled. A move takes O(n), so it suits dense problems and small ones."""

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import bare_kernel


def tabu_walk(
    couplings: Couplings, start: Integers, moves: int, rng: np.random.Generator
) -> Integers:
    """The best spins that a walk from ``start`` meets. A must have no low-rank part."""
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
