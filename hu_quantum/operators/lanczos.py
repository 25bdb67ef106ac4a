"""The ends of a symmetric operator's spectrum, from matrix-vector products alone."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from hu_quantum.arrays import Floats

_FIRST_CHECK = 16


def spectrum_ends(
    apply: Callable[[Floats], Floats], n: int, *, tolerance: float = 1e-10, max_steps: int = 320
) -> tuple[float, float]:
    """Estimate the least and greatest eigenvalue by Lanczos, in O(n) memory.

    Both values lie inside the spectrum, so neither is a bound. The start vector is fixed, which
    makes the answer a function of the operator alone.
    """
    vector = np.random.default_rng(0).standard_normal(n)
    vector /= np.sqrt(_dot(vector, vector))
    previous = np.zeros(n)
    diagonal: list[float] = []
    couplings = [0.0]
    ends, next_check = np.full(2, np.inf), _FIRST_CHECK
    for step in range(1, max_steps + 1):
        residual = apply(vector) - couplings[-1] * previous
        diagonal.append(_dot(vector, residual))
        residual -= diagonal[-1] * vector
        length = float(np.sqrt(_dot(residual, residual)))
        exhausted = length <= 1e-12 * (abs(diagonal[-1]) + couplings[-1])
        if exhausted or step in (next_check, max_steps):
            before, ends = ends, eigvalsh_tridiagonal(diagonal, couplings[1:])[[0, -1]]
            next_check += max(_FIRST_CHECK, step // 4)
            if exhausted or np.abs(ends - before).max() <= tolerance * np.abs(ends).max():
                break
        couplings.append(length)
        previous, vector = vector, residual / length
    return float(ends[0]), float(ends[1])


def _dot(left: Floats, right: Floats) -> float:
    # BLAS would wake its threads for this, and round differently for each number of them.
    return float(np.einsum("i,i", left, right))
