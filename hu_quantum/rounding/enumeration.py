"""Trying every assignment of a few spins."""

import numpy as np

from hu_quantum.arrays import Floats, Integers

_BLOCK = 32


def all_spins(n: int) -> Floats:
    """Return the 2ⁿ rows of n spins."""
    return 1.0 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)


def best_of_all(matrix: Floats) -> tuple[float, Integers]:
    """Return the largest xᵀAx as floats give it, and its spins."""
    half = len(matrix) // 2
    left, right = all_spins(half), all_spins(len(matrix) - half)[::2]  # x and −x are alike
    within_left = np.einsum("ki,ki->k", left @ matrix[:half, :half], left)
    within_right = np.einsum("ki,ki->k", right @ matrix[half:, half:], right)
    # Each value is a row times a column. They are formed in blocks that fit the cache.
    rows = np.column_stack([2 * left @ matrix[:half, half:], within_left, np.ones(len(left))])
    columns = np.column_stack([right, np.ones(len(right)), within_right]).T
    blocks = np.split(rows, range(_BLOCK, len(rows), _BLOCK))
    tops = np.concatenate([(block @ columns).max(axis=1) for block in blocks])
    row = tops.argmax()
    spins = np.concatenate([left[row], right[(rows[row] @ columns).argmax()]])
    return float(tops[row]), spins.astype(np.int8)
