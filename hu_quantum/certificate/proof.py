"""Proofs that diag(z) − A ⪰ 0 which hold in spite of floating-point error."""

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import EPSILON, allowances
from hu_quantum.operators.components import DENSE_LIMIT, ComponentStack, completes_in_place
from hu_quantum.operators.couplings import Couplings


def dominant_rows(couplings: Couplings, dual: Floats) -> np.ndarray:
    """Mark the rows with zᵢ ≥ Σⱼ|Aᵢⱼ|. By Gershgorin, a component of them needs no proof."""
    return dual >= couplings.row_sums + allowances(couplings)


def doubtful_spins(couplings: Couplings, dual: Floats) -> np.ndarray:
    """Mark the spins whose component has a row that is not dominant."""
    components = couplings.components
    return np.bincount(components, ~dominant_rows(couplings, dual))[components] > 0


def slack(couplings: Couplings, dual: Floats) -> Floats:
    """Return what must come off z before a Cholesky factorisation that completes proves anything.

    The computed factor of an s × s matrix S is the exact factor of S + Δ, where |Δᵢⱼ| is at most
    about (s + 1)·u·√(SᵢᵢSⱼⱼ) with u = EPSILON/2. Hence Δ ⪯ s(s + 1)·u·diag(S). This takes twice
    that, with room for underflow and for the error of forming A. In a sparse factor L, entry
    (i, j) has no more terms than row j of L has entries, so s(s + 1) becomes s plus L's entries.
    Those are kept below DENSE_LIMIT², however large s is.
    """
    counts = (np.minimum(couplings.component_sizes, DENSE_LIMIT) + 2.0) ** 2
    return counts * (EPSILON * np.abs(dual) + np.finfo(float).tiny) + allowances(couplings)


def is_proved(couplings: Couplings, components: list[ComponentStack], dual: Floats) -> bool:
    """Return whether diag(z) − A is proved positive semidefinite on ``components``."""
    dominant, reduced = dominant_rows(couplings, dual), dual - slack(couplings, dual)
    return all(
        _factorises(blocks.combined(-1.0, reduced), ~dominant[blocks.spins])
        for blocks in components
    )


def _factorises(matrices: Floats, doubtful_rows: np.ndarray) -> bool:
    """Return whether Cholesky completes on each doubtful matrix. It may overwrite them."""
    wanted = np.flatnonzero(doubtful_rows.any(axis=1))
    if len(matrices) == len(wanted) == 1:
        # In place, which saves a large block three copies of itself.
        return completes_in_place(matrices[0])
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrices[wanted])).all())
    except np.linalg.LinAlgError:
        return False


def padded(couplings: Couplings, dual: Floats) -> Floats:
    """Raise a z with diag(z) − A ⪰ 0 so far that :func:`is_proved` accepts it on any machine."""
    return np.where(couplings.row_sums > 0, dual + 3 * slack(couplings, dual), dual)


def resolution(couplings: Couplings) -> float:
    """Return a gap that rounding leaves room to reach. A typical zᵢ is 2·‖row i‖."""
    return float(8 * slack(couplings, 2 * couplings.row_norms).sum())


def shift_to_feasible(dual: Floats, blocks: ComponentStack, eigenvalues: Floats) -> None:
    """Move z on each block until diag(z) − A, which has ``eigenvalues``, is just semidefinite."""
    if blocks.spins.shape[1] == 1:
        dual[blocks.spins] = 0.0
        return
    error = (blocks.spins.shape[1] + 8) * EPSILON * np.abs(eigenvalues).max(axis=1)
    dual[blocks.spins] += (error - eigenvalues[:, 0])[:, None]
