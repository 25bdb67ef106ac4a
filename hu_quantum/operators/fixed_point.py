"""The number format of the oracles: ``bits`` bits of magnitude, then a sign bit.

An integer m stands for scale·m/(2^bits − 1), so 0 and ±scale are exact at every width.
"""

import math

import numpy as np

from hu_quantum.arrays import Floats, Integers

MAX_BITS = 48


def to_integers(values: Floats, scale: Floats | float, bits: int) -> Integers:
    """Return the nearest integers of the format. A scale of 0 stands for values that are all 0."""
    return np.rint(values / np.where(scale, scale, 1.0) * (2**bits - 1)).astype(np.int64)


def to_words(values: Floats, scale: Floats | float, bits: int) -> Integers:
    """Return the bit patterns that a lookup returns."""
    integers = to_integers(values, scale, bits)
    return np.abs(integers) | ((integers < 0).astype(np.int64) << bits)


def rounded(values: Floats, scale: Floats | float, bits: int) -> Floats:
    """Return the values that the bit patterns stand for."""
    return to_integers(values, scale, bits) * scale / (2**bits - 1)


def bit_weights(scale: float, bits: int) -> list[float]:
    """Return what each bit of the magnitude is worth."""
    return [scale * 2**bit / (2**bits - 1) for bit in range(bits)]


def centre_and_radius(values: Floats) -> tuple[float, float]:
    """Return the middle of the values' range, and half its width."""
    return float(values.max() + values.min()) / 2, float(values.max() - values.min()) / 2


def snap(values: Floats, spacing: float) -> Floats:
    """Move values onto the shortest format whose levels lie at most ``spacing`` apart."""
    centre, radius = centre_and_radius(values)
    bits = max(1, math.ceil(math.log2(radius / spacing + 1)))
    return centre + rounded(values - centre, radius, bits)
