"""Bounds on max tr(AX) over X ⪰ 0 with unit diagonal, each with its witness."""

from dataclasses import dataclass

from hu_quantum.arrays import Floats


@dataclass(frozen=True, eq=False)
class Bounds:
    """``lower`` ≤ max tr(AX) ≤ ``upper``, in the units of A and without the offset.

    Attributes:
        factor: V with unit rows; ``lower`` is tr(A·VVᵀ).
        dual: z with diag(z) − A ⪰ 0; ``upper`` is Σz.
        failure_probability: The chance that ``upper`` is wrong; 0 if it is proved.
    """

    lower: float
    upper: float
    factor: Floats
    dual: Floats
    failure_probability: float = 0.0
