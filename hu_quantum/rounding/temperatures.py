"""Temperatures for annealing, from what single flips lose at a local optimum."""

import math
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings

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
        """A row for each ``progress`` in [0, 1], from ``heat`` times the typical loss to cold.

        The fall is linear over a narrow range, and nearly geometric over many orders of magnitude.
        """
        power = 2 / max(2, math.log(self.typical / self.cold) - 1)
        hot = np.maximum(heat * self.typical / self.cold, 1.0) ** power
        return self.cold * (hot + (1 - hot) * progress[:, None]) ** (1 / power)
