"""Sums without rounding, and rounding in a chosen direction."""

import math
from fractions import Fraction

import numpy as np

from hu_quantum.arrays import Floats

EPSILON = float(np.finfo(float).eps)
# Up to here every whole number is a float.
WHOLE_FLOATS = 2**53

_CHUNK = 2**16
_HALF_BITS = 27


def exact_sum(terms: Floats) -> int | Fraction:
    """Return the sum: an ``int`` if every term is whole."""
    whole = np.array_equal(terms, np.rint(terms))
    if whole and np.abs(terms).sum() < WHOLE_FLOATS:
        return int(terms.sum())
    chunks = (terms[start : start + _CHUNK] for start in range(0, len(terms), _CHUNK))
    total = sum(map(_by_exponent, chunks), Fraction())
    return int(total) if whole else total


def rounded_up(value: Fraction) -> float:
    """Return the least float that is not below ``value``."""
    nearest = float(value)
    return math.nextafter(nearest, math.inf) if nearest < value else nearest


def _by_exponent(terms: Floats) -> Fraction:
    """Add up the mantissas of each exponent in two halves, which are too short to be rounded."""
    mantissas, exponents = np.frexp(terms)
    low, high = np.modf(mantissas * 2.0**_HALF_BITS)
    least = int(exponents.min())
    highs, lows = (np.bincount(exponents - least, half) for half in (high, low * 2.0**_HALF_BITS))
    total = sum(
        ((int(highs[k]) << _HALF_BITS) + int(lows[k])) << k
        for k in np.flatnonzero((highs != 0) | (lows != 0)).tolist()
    )
    return total * Fraction(2) ** (least - 2 * _HALF_BITS)
