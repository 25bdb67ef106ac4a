"""Taking out, exactly, the spins with at most three neighbours: trees and chains go whole.

Such a spin is best set to the sign of its field, which leaves |a·x + b·y + c·z| on its neighbours.
That is even in three spins, so it is a constant plus a coupling on each pair of them.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings

_MOST_NEIGHBOURS = 3
_MOST_ROUNDS = 100
# A round copies every entry. So it must take out a spin for each 30 of them, if they are many.
_LARGEST_SHARE, _MANY_ENTRIES = 1 / 30, 1e6


@dataclass(frozen=True, eq=False)
class _Round:
    """Spins that are not neighbours of each other, and three neighbours and weights for each."""

    spins: Integers
    neighbours: Integers
    weights: Floats


class Pruned:
    """A smaller problem with the same optima.

    Attributes:
        core: The couplings of the spins that are left. There may be none.
        kept: Their numbers in the whole problem.
    """

    def __init__(self, couplings: Couplings, rng: np.random.Generator, deadline: float) -> None:
        self._n, self.core, self.kept = couplings.n, couplings, np.arange(couplings.n)
        self._rounds: list[_Round] = []
        while couplings.is_stored and not couplings.rank and len(self._rounds) < _MOST_ROUNDS:
            entries = self.core.entries
            taken = _loose_spins(entries, rng)
            worthwhile = entries.nnz * _LARGEST_SHARE * min(1, entries.nnz / _MANY_ENTRIES)
            if len(taken.spins) <= worthwhile or time.monotonic() >= deadline:
                break
            kept, left = self.kept, np.delete(np.arange(self.core.n), taken.spins)
            self._rounds.append(_Round(kept[taken.spins], kept[taken.neighbours], taken.weights))
            self.core = Couplings.from_sparse(
                (entries + _triangles(taken, len(kept)))[left][:, left]
            )
            self.kept = kept[left]

    def restricted(self, spins: Integers) -> Integers:
        """Return the core's part of each row of spins."""
        return spins[:, self.kept] if self._rounds else spins

    def extended(self, spins: Integers) -> Integers:
        """Return the best spins of the whole problem for each row of spins of the core."""
        if not self._rounds:
            return spins
        whole = np.ones((len(spins), self._n), np.int8)
        whole[:, self.kept] = spins
        for taken in reversed(self._rounds):
            fields = np.einsum("ksj,sj->ks", whole[:, taken.neighbours], taken.weights)
            whole[:, taken.spins] = np.where(fields < 0, -1, 1)
        return whole


def _loose_spins(entries: sparse.csr_array, rng: np.random.Generator) -> _Round:
    """Return the spins of few neighbours that precede all such neighbours, by degree and then lot.

    A missing neighbour is the spin itself, with a weight of 0.
    """
    degrees = np.diff(entries.indptr)
    spins = np.flatnonzero(degrees <= _MOST_NEIGHBOURS)
    present = np.arange(_MOST_NEIGHBOURS) < degrees[spins, None]
    places = (entries.indptr[spins, None] + np.arange(_MOST_NEIGHBOURS))[present]
    neighbours, weights = np.repeat(spins[:, None], _MOST_NEIGHBOURS, 1), np.zeros(present.shape)
    neighbours[present], weights[present] = entries.indices[places], entries.data[places]
    turns = np.full(len(degrees), np.inf)
    turns[spins] = degrees[spins] * float(len(spins)) + rng.permutation(len(spins))
    first = turns[spins] <= turns[neighbours].min(axis=1)
    return _Round(spins[first], neighbours[first], weights[first])


def _triangles(taken: _Round, n: int) -> sparse.csr_array:
    """Return the couplings that stand in for the spins taken."""
    pairs = np.array([[0, 1, 2], [0, 2, 1], [1, 2, 0]])
    a, b, c = (taken.weights[:, column] for column in pairs.T)
    # The mean over z of |u + c·z| is max(|u|, |c|), where |u| is |a + b| if x = y and else |a − b|.
    strengths = (np.maximum(abs(a + b), abs(c)) - np.maximum(abs(a - b), abs(c))) / 2
    real = strengths != 0
    rows, columns = (taken.neighbours[:, column][real] for column in pairs.T[:2])
    half = sparse.csr_array((strengths[real], (rows.astype("i4"), columns.astype("i4"))), (n, n))
    return half + half.T
