"""A proof for a whole problem, by a sparse factorisation if its fill-in allows one."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.certificate.cholesky import (
    DENSE_SPEED,
    SparseCholesky,
    dense_blocks,
    factorisation_work,
    minimum_degree,
)
from hu_quantum.certificate.proof import doubtful_spins, is_proved, slack
from hu_quantum.operators.components import BEARABLE_WORK, DENSE_LIMIT, cubic_work, split
from hu_quantum.operators.couplings import Couplings

# Where a proof is optional, it may take this many multiply-adds for each entry of A. With more
# entries than this, even learning that it is too costly takes a large share of a run.
_WORK_PER_ENTRY, _MOST_ENTRIES = 1500, 2_000_000
# With a dense block of DENSE_LIMIT, this keeps a factor within what `slack` allows for.
_MOST_FILL = 40_000_000


class Prover:
    """A prover shows that diag(z) − A ⪰ 0 for any number of z, if there is room to factorise.

    The order of elimination on a component depends on that component alone, so that ``verify``
    can repeat any proof that a run has made.
    """

    def __init__(self, couplings: Couplings, most_work: float, largest: int = DENSE_LIMIT) -> None:
        self._couplings, self._most_work, self._largest = couplings, most_work, largest

    @classmethod
    def for_run(cls, couplings: Couplings) -> "Prover":
        """Always able up to ``BEARABLE_WORK``, and beyond it where a proof is cheap."""
        if cubic_work(couplings) <= BEARABLE_WORK:
            return cls(couplings, math.inf)
        optional = (
            couplings.matvec_flops <= _MOST_ENTRIES and couplings.is_stored and not couplings.rank
        )
        return cls(couplings, _WORK_PER_ENTRY * couplings.matvec_flops if optional else 0)

    @classmethod
    def for_claim(cls, couplings: Couplings, largest: int) -> "Prover":
        """Able wherever a run is, and on any component of up to ``largest`` spins."""
        fits = couplings.component_sizes.max() <= largest
        return cls(couplings, math.inf if fits else _WORK_PER_ENTRY * _MOST_ENTRIES, largest)

    def can_prove(self) -> bool:
        """Return whether a factorisation is affordable. The first call orders the elimination."""
        if self._couplings.rank:
            return self._most_work > 0 and self._couplings.n <= self._largest
        return self._cholesky is not None

    @property
    def dense_work(self) -> float:
        """The time of one proof in dense multiply-adds, or 0 if there can be none."""
        if self._cholesky is not None:
            return self._cholesky.work * DENSE_SPEED
        return cubic_work(self._couplings) / 6 if self.can_prove() else 0.0

    def proves(self, dual: Floats) -> bool:
        """Return whether diag(z) − A is proved positive semidefinite. The prover must be able."""
        couplings = self._couplings
        if self._cholesky is None:
            return is_proved(couplings, split(couplings), dual)
        # Gershgorin has settled the other components: give them a diagonal that cannot fail.
        doubtful, ample = doubtful_spins(couplings, dual), 2 * couplings.row_sums + 1
        return self._cholesky.completes(np.where(doubtful, dual - slack(couplings, dual), ample))

    def try_to_prove(self, bounds: Bounds) -> Bounds:
        """Return ``bounds`` with no chance of failure, if that can be proved."""
        if bounds.failure_probability and self.can_prove() and self.proves(bounds.dual):
            return replace(bounds, failure_probability=0.0)
        return bounds

    @cached_property
    def _cholesky(self) -> SparseCholesky | None:
        couplings = self._couplings
        if couplings.rank or not self._most_work or 2 * couplings.n > _MOST_FILL:
            return None
        fill = min(_MOST_FILL - 2 * couplings.n, int(couplings.component_sizes.sum()))
        pivots = minimum_degree(couplings, self._most_work, fill)
        if pivots is None or dense_blocks(couplings, pivots).max(initial=0) > self._largest:
            return None
        affordable = factorisation_work(couplings, pivots) <= self._most_work
        return SparseCholesky(couplings, pivots) if affordable else None
