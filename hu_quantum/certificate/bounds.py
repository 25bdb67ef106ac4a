"""Bounds on max tr(AX) over X ⪰ 0 with unit diagonal, each with its witness."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.operators.couplings import Couplings

EPSILON = float(np.finfo(float).eps)
# The most that a probabilistic bound may risk, over all the bounds that one run computes.
FAILURE_PROBABILITY = 1e-9

_CHUNK_ENTRIES = 2**23


@dataclass(frozen=True, eq=False)
class Bounds:
    """``lower`` ≤ max tr(AX) ≤ ``upper``, in the units of A and without the offset.

    Attributes:
        factor: V with unit rows; ``lower`` is tr(A·VVᵀ) less the allowance for rounding.
        dual: z with diag(z) − A ⪰ 0; ``upper`` is Σz.
        failure_probability: The chance that ``upper`` is wrong; 0 if it is proved.
    """

    lower: float
    upper: float
    factor: Floats
    dual: Floats
    failure_probability: float = 0.0


class BestBounds:
    """What every certificate shares: the best bounds so far, valid before any state is seen."""

    def __init__(self, couplings: Couplings) -> None:
        self._couplings = couplings
        factor = np.ones((couplings.n, 1))
        dual = couplings.row_sums + 2 * allowances(couplings)
        self.bounds = Bounds(lower_bound(couplings, factor), float(dual.sum()), factor, dual)

    def snapshot(self) -> dict[str, Any]:
        """The best bounds and their witnesses."""
        bounds = self.bounds
        return {
            "lower": bounds.lower,
            "upper": bounds.upper,
            "factor": bounds.factor,
            "dual": bounds.dual,
            "failure_probability": bounds.failure_probability,
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        self.bounds = Bounds(
            snapshot["lower"],
            snapshot["upper"],
            snapshot["factor"],
            snapshot["dual"],
            snapshot["failure_probability"],
        )

    def _offer_factor(self, factor: Floats, value: float) -> None:
        lower = value - float(allowances(self._couplings).sum())
        if lower > self.bounds.lower:
            self.bounds = replace(self.bounds, lower=lower, factor=factor)

    def _offer_dual(self, dual: Floats, failure_probability: float = 0.0) -> None:
        if (upper := float(dual.sum())) < self.bounds.upper:
            self.bounds = replace(
                self.bounds, upper=upper, dual=dual, failure_probability=failure_probability
            )


def allowances(couplings: Couplings) -> Floats:
    """Each row's share of the most that rounding can move a computed tr(AX), xᵀAx or Σz.

    Such a value is a sum over a row, over V's columns and over the rows, of terms whose sizes add
    up to at most the row sums. Each of those sums has no more than n + 64 terms.
    """
    return 2 * (couplings.n + couplings.rank + 64) * EPSILON * couplings.row_sums


def lower_bound(couplings: Couplings, factor: Floats) -> float:
    """tr(A·VVᵀ) with V's rows normalised afresh in float64, less the allowance for rounding."""
    lengths = np.sqrt(np.einsum("ik,ik->i", factor, factor, dtype=float))[:, None]
    width = max(1, _CHUNK_ENTRIES // couplings.n)
    chunks = (factor[:, k : k + width] / lengths for k in range(0, factor.shape[1], width))
    value = sum(np.einsum("ik,ik->i", chunk, couplings @ chunk).sum() for chunk in chunks)
    return float(value - allowances(couplings).sum())
