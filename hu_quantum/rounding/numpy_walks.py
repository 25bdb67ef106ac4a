"""Temperatures for annealing, and walks in NumPy for problems too small to wait for a kernel."""

import math
import time
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings

_ANNEALED, _WALKS = 128, 32
_HEAT = 0.5
# Annealing updates one set of unlinked spins at a step. It takes this many, or fewer if n is tiny.
_STEPS, _STEPS_PER_SPIN = 1500, 15
_MOVES_PER_SPIN = 5
# The smallest few losses are ignored, and a jump by this factor ends the small ones.
_FEW, _JUMP = 3, 10


@dataclass(frozen=True)
class Temperatures:
    """The scales of an instance. A penalty moves the first, and leaves the second alone.

    Attributes:
        typical: The median loss of a flip.
        cold: A temperature at which even the small losses are seldom borne.
    """

    typical: float
    cold: float

    @classmethod
    def at(cls, couplings: Couplings, optimum: Integers) -> "Temperatures":
        """Measure the losses at a local optimum."""
        losses = 4 * optimum * (couplings @ optimum.astype(float))
        losses = losses[losses > 1e-13 * couplings.row_sums]
        losses = np.sort(losses if len(losses) else couplings.row_sums[couplings.row_sums > 0])
        # Under a large penalty, the few losses that count may lie far below all the others.
        low = losses[min(_FEW, len(losses) // 20) : len(losses) // 20 + 1]
        jumps = np.flatnonzero(low[1:] > _JUMP * low[:-1])
        small, typical = low[jumps[0] if len(jumps) else -1], losses[len(losses) // 2]
        # With whole weights the small losses are common, and freeze only far below their size.
        return cls(float(typical), float(np.clip(typical / 25, small / 10, small / 3)))

    @property
    def least_heat(self) -> float:
        """A heat that shakes up the small losses, and leaves most spins as they are."""
        return min(0.08, 3 * self.cold / self.typical)

    def on_the_way(self, heat: Floats | float, progress: Floats) -> Floats:
        """Return a row for each ``progress`` from 0, at ``heat`` times the typical loss, to 1.

        The fall is linear over a narrow range, and nearly geometric over many orders of magnitude.
        """
        power = 2 / max(2, math.log(self.typical / self.cold) - 1)
        hot = np.maximum(heat * self.typical / self.cold, 1.0) ** power
        return self.cold * (hot + (1 - hot) * progress[:, None]) ** (1 / power)


def numpy_search(
    couplings: Couplings, starts: Integers, rng: np.random.Generator, deadline: float
) -> Integers:
    """Tabu walks from the rounded ``starts``, and from the best ends of many annealing walks.

    The rounded spins may all lie in one valley, which tabu search alone seldom leaves.
    """
    matrix, starts = couplings.to_dense(), np.resize(starts, (_WALKS, couplings.n))
    annealed = _anneal(matrix, Temperatures.at(couplings, starts[0]), starts, rng, deadline)
    order = np.argsort(-np.einsum("ki,ki->k", annealed @ matrix, annealed), kind="stable")
    return _tabu(matrix, np.concatenate([starts, annealed[order[:_WALKS]]]), rng, deadline)


def _anneal(
    matrix: Floats,
    temperatures: Temperatures,
    starts: Integers,
    rng: np.random.Generator,
    deadline: float,
) -> Integers:
    n, groups = len(matrix), [(spins, 4 * matrix[spins]) for spins in _unlinked_sets(matrix)]
    columns = np.resize(starts, (_ANNEALED, n)).T.astype(float, order="C")
    progress = np.linspace(0, 1, min(_STEPS, _STEPS_PER_SPIN * n) // len(groups))
    for (temperature,) in temperatures.on_the_way(_HEAT, progress):
        if time.monotonic() >= deadline:
            break
        bearable = temperature * rng.standard_exponential(columns.shape)
        for spins, rows in groups:
            old = columns[spins]
            columns[spins] = np.where(old * (rows @ columns) < bearable[spins], -old, old)
    return columns.T.astype(np.int8)


def _unlinked_sets(matrix: Floats) -> list[Integers]:
    """Return the classes of a greedy colouring."""
    colours = np.zeros(len(matrix), int)
    for i, row in enumerate(matrix):
        colours[i] = np.bincount(colours[:i][row[:i] != 0], minlength=i + 1).argmin()
    return [np.flatnonzero(colours == colour) for colour in range(colours.max() + 1)]


def _tabu(matrix: Floats, starts: Integers, rng: np.random.Generator, deadline: float) -> Integers:
    """Return, for each row of ``starts``, the spins with the largest xᵀAx that its walk met.

    Each move flips the best spin that has not been flipped lately, uphill or not.
    """
    spins = starts.astype(float)
    walks, n = spins.shape
    fields = spins @ matrix
    rows = np.arange(walks)
    free_from = np.zeros(spins.shape, int)
    best, shortfall = starts.copy(), np.zeros(walks)
    tenures = rng.integers(1, 2 + n // 6, (_MOVES_PER_SPIN * n, walks))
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
