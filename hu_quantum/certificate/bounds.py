"""Bounds on max tr(AX) over X ⪰ 0 with unit diagonal, each with its witness."""

from dataclasses import dataclass, replace

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian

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

    @classmethod
    def initial(cls, couplings: Couplings) -> "Bounds":
        """Return the bounds that hold before any state is seen: equal spins, and Gershgorin."""
        factor = np.ones((couplings.n, 1))
        dual = couplings.row_sums + 2 * allowances(couplings)
        return cls(lower_bound(couplings, factor), float(dual.sum()), factor, dual)

    def with_factor(self, couplings: Couplings, factor: Floats, value: float) -> "Bounds":
        """Take ``factor``, whose computed tr(A·VVᵀ) is ``value``, if it raises the lower bound."""
        lower = value - float(allowances(couplings).sum())
        return replace(self, lower=lower, factor=factor) if lower > self.lower else self

    def with_dual(self, dual: Floats, failure_probability: float = 0.0) -> "Bounds":
        """Take a feasible ``dual`` if it lowers the upper bound."""
        upper = float(dual.sum())
        if upper < self.upper:
            return replace(self, upper=upper, dual=dual, failure_probability=failure_probability)
        return self

    def hamiltonian(self, couplings: Couplings, a: float) -> MaxQpHamiltonian:
        """Return the multiple of diag(z) − A that has the coefficient ``a`` of A/‖A‖."""
        strength = MaxQpHamiltonian(couplings, a, self.dual).strength
        return MaxQpHamiltonian(couplings, a, -strength * self.dual)


def allowances(couplings: Couplings) -> Floats:
    """Return each row's share of the most that rounding can move a computed tr(AX), xᵀAx or Σz.

    Such a value is a sum over a row, over V's columns and over the rows, of terms whose sizes add
    up to at most the row sums. Each of those sums has no more than n + 64 terms.
    """
    return 2 * (couplings.n + couplings.rank + 64) * EPSILON * couplings.row_sums


def lower_bound(couplings: Couplings, factor: Floats) -> float:
    """Return tr(A·VVᵀ), with V's rows normalised afresh, less the allowance for rounding."""
    lengths = np.sqrt(np.einsum("ik,ik->i", factor, factor, dtype=float))[:, None]
    width = max(1, _CHUNK_ENTRIES // couplings.n)
    chunks = (factor[:, k : k + width] / lengths for k in range(0, factor.shape[1], width))
    value = sum(np.einsum("ik,ik->i", chunk, couplings @ chunk).sum() for chunk in chunks)
    return float(value - allowances(couplings).sum())
