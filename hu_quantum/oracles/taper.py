"""Tapered sampling: few shots of the cold states, each of which reads a row on both registers."""

import math
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.io.state import Resumable

# The two rows of a shot are correlated, so the noise is taken from the scatter of whole batches.
BATCHES = 8
# Above this unevenness a diagonal is plainly far from flat, and more shots would not help.
FAR_FROM_FLAT = 1.0

_LEAST_PER_ROW, _LEAST_SHOTS = 3, 64
_HOT_BETA = 10.0
_BOOST, _FADE = 1.5, 1.25


def tapered_shots(classes: int, eps: float, beta: float, boost: float = 1.0) -> int:
    """Return the accepted shots of a diagonal. They never exceed those of even sampling.

    A shot costs in proportion to β, while the fine structure of D/β barely changes. So it is learnt
    while shots are cheap, and a cold state has only to correct a few modes that respond strongly.
    """
    per_row = boost * max(_LEAST_PER_ROW, max(150, 4 / eps) / max(beta, _HOT_BETA))
    return max(_LEAST_SHOTS, math.ceil(classes * min(per_row, max(200, 2 / eps))))


@dataclass
class _TaperState:
    """This is the factor on the shots, with the β and the unevenness of the last state."""

    boost: float = 1.0
    beta: float = 0.0
    unevenness: float = 0.0


class Taper(Resumable):
    """A taper gives each state its shots, and more for as long as noise keeps β from rising."""

    state: _TaperState

    def __init__(self, classes: int, eps: float, fixed: int | None) -> None:
        self._classes, self._eps, self._fixed = classes, eps, fixed
        self.state = _TaperState()

    def shots(self, beta: float) -> int:
        """Return the accepted shots for the next state, which has this β."""
        state = self.state
        if beta != state.beta:
            state.boost = max(1.0, state.boost / _FADE)
        elif state.unevenness < FAR_FROM_FLAT:
            state.boost *= _BOOST
        state.beta = beta
        tapered = tapered_shots(self._classes, self._eps, beta, state.boost)
        return max(self._fixed or tapered, BATCHES)


class PairCounts:
    """These are the classes of the rows that accepted shots gave on both registers, by batch.

    Args:
        chances: Those of each class on one register, in an accepted shot.
        joint: Those of each pair of classes; None if the registers are to be independent.
    """

    def __init__(self, chances: Floats, joint: Floats | None, rng: np.random.Generator) -> None:
        self._chances, self._joint, self._rng = _normalised(chances), joint, rng
        self._counts: Integers = np.zeros((BATCHES, len(chances)), np.int64)
        self._sizes: Integers = np.zeros(BATCHES, np.int64)

    @property
    def accepted(self) -> int:
        """The shots so far."""
        return int(self._sizes.sum())

    def extend(self, accepted: int) -> "PairCounts":
        """Draw shots until there are so many, and deal them to the batches in turn."""
        sizes = (accepted + np.arange(BATCHES)) // BATCHES
        for counts, shots in zip(self._counts, (sizes - self._sizes).tolist(), strict=True):
            counts += self._drawn(shots)
        self._sizes = sizes
        return self

    @property
    def frequencies(self) -> Floats:
        """The share of all the samples that each class has. It has no bias."""
        return self._counts.sum(axis=0) / (2 * self.accepted)

    @property
    def deviations(self) -> Floats:
        """At [batch, class], the batch's own estimate of n·p − 1."""
        return self._counts * len(self._chances) / (2 * self._sizes[:, None]) - 1

    @property
    def noise(self) -> float:
        """The variance of n·p, as a mean over the classes."""
        return float(self.deviations.var(axis=0, ddof=1).mean() / BATCHES)

    @property
    def unevenness(self) -> float:
        """An estimate of n·Σpᵢ² − 1 with no bias."""
        return float(np.mean(self.deviations.mean(axis=0) ** 2) - self.noise)

    def _drawn(self, shots: int) -> Integers:
        size = len(self._chances)
        if self._joint is None:
            return self._rng.multinomial(2 * shots, self._chances)
        chances = _normalised(self._joint.ravel())
        if shots < len(chances):
            pairs = np.divmod(self._rng.choice(len(chances), shots, p=chances), size)
            return np.bincount(np.concatenate(pairs), minlength=size)
        table = self._rng.multinomial(shots, chances).reshape(size, size)
        return table.sum(axis=0) + table.sum(axis=1)


def _normalised(weights: Floats) -> Floats:
    weights = np.clip(weights, 0, None)
    return weights / weights.sum()
