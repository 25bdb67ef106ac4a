"""The best spins that a feasible factor leads to."""

from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.problems.couplings import Couplings


@dataclass(frozen=True, eq=False)
class Solutions:
    """Distinct spin vectors as rows, best first, and the best xᵀAx before any local search."""

    spins: Integers
    rounded: float


def find_solutions(
    couplings: Couplings,
    factor: Floats,
    rng: np.random.Generator,
    *,
    local_search: bool,
    deadline: float,
) -> Solutions:
    """Round the rows of ``factor`` by random hyperplanes."""
    spins = np.where(factor @ rng.standard_normal((factor.shape[1], 256)) >= 0, 1.0, -1.0)
    values = np.einsum("ik,ik->k", spins, couplings @ spins)
    return Solutions(spins.T[[values.argmax()]].astype(np.int8), float(values.max()))
