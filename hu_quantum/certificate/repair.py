"""The paper's repair of a nearly feasible state, from the proof of its stability proposition."""

import numpy as np

from hu_quantum.errors import check_fraction


def repair(state: np.ndarray, eps: float) -> np.ndarray:
    """Return a state with diagonal exactly 1/n, in O(n²) time.

    If the diagonal of ``state`` is within eps⁴ of 1/n in ℓ₁ norm, the result is within O(eps) of
    ``state`` in trace norm. It is a state whatever the diagonal was.
    """
    check_fraction("eps", eps)
    n = len(state)
    kept = np.abs(n * np.diagonal(state) - 1) <= eps**2
    # Resetting a kept diagonal entry takes at most eps²/n off it, which mixing in I/n restores.
    repaired = state * np.outer(kept, kept) / (1 + eps**2)
    np.fill_diagonal(repaired, 1 / n)
    return repaired
