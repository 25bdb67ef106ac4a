"""The Chebyshev series of e^(−H/2), the square root of an unnormalised Gibbs state."""

import math

import numpy as np
from scipy.special import ive

from hu_quantum.arrays import Floats


def root_series(spread: float, tolerance: float) -> Floats:
    """Coefficients c with Σ c[k]·T_k(x) = e^(−spread·(1 − x)/4) on [−1, 1], to ``tolerance``.

    For energies in [low, low + spread] put x = 1 − 2(E − low)/spread: the sum is e^(−(E − low)/2).
    It has about √(spread·ln(1/tolerance)/2) terms, and at least two.
    """
    most = math.ceil(math.sqrt(spread * math.log(1 / tolerance))) + 24
    coefficients = 2 * ive(np.arange(most), spread / 4)
    coefficients[0] /= 2
    remainders = np.cumsum(coefficients[::-1])[::-1]
    return coefficients[: max(2, np.count_nonzero(remainders > tolerance))]
