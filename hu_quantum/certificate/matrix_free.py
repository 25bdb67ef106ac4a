"""The certificate that never forms a large component."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import FAILURE_PROBABILITY, BestBounds
from hu_quantum.certificate.lanczos_bound import ShiftSearch, shift_weights
from hu_quantum.certificate.proof import is_proved, padded, shift_to_feasible
from hu_quantum.certificate.prover import Prover
from hu_quantum.operators.components import split
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement, ProbedMeasurement

_SMALL_COMPONENT = 64
# Refresh the upper bound at least whenever β has grown this much, in case a limit ends the run.
_REFRESH = 4.0


class MatrixFreeCertificate(BestBounds):
    """Takes the lower bound from every sketch, and an upper bound from H when one is due.

    An upper bound costs as much as a few states, so it is sought when it is likely to bring the
    gap within ``width(lower, upper)``. Small components are diagonalised; the rest share one run of
    Lanczos. The chance that any bound of a run is wrong is at most ``FAILURE_PROBABILITY``.
    """

    def __init__(
        self,
        couplings: Couplings,
        width: Callable[[float, float], float],
        seed: np.random.SeedSequence,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(couplings)
        self._width, self._check = width, check
        self._entropy = seed.generate_state(4).tolist()
        self._small = split(couplings, _SMALL_COMPONENT)
        self._large_spins = np.flatnonzero(couplings.component_sizes > _SMALL_COMPONENT)
        self._large = couplings.restricted(self._large_spins)
        self._attempts, self._last_strength, self._heat = 0, 0.0, 0.0

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds. H must have a < 0."""
        assert isinstance(measurement, ProbedMeasurement)
        self._offer_factor(measurement.factor, measurement.value)
        lower, strength = self.bounds.lower, -hamiltonian.strength
        width = self._width(lower, lower)
        if self.bounds.upper - lower <= width:
            return
        # The upper bound is (Σd − n·E₀)/strength. Forecast it with the last known ⟨H⟩ − E₀.
        energy = hamiltonian.a * measurement.objective + hamiltonian.d @ measurement.diagonal
        base = float(hamiltonian.d.sum() - hamiltonian.n * energy)
        promising = (base + self._heat) / strength - lower <= 0.9 * width
        if promising or strength >= _REFRESH * self._last_strength:
            estimate = self._try_dual(hamiltonian.d / strength, width)
            self._last_strength, self._heat = strength, estimate * strength - base

    def prove(self) -> None:
        """Replace the chance of failure by a proof, if a factorisation is affordable."""
        if self.bounds.failure_probability:
            self.bounds = Prover.for_run(self._couplings).settled(self.bounds)

    def snapshot(self) -> dict[str, Any]:
        """The best bounds, their witnesses, and when the next upper bound is due."""
        schedule = [self._attempts, self._last_strength, self._heat]
        return {"bounds": super().snapshot(), "schedule": schedule}

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot."""
        super().restore(snapshot["bounds"])
        self._attempts, self._last_strength, self._heat = snapshot["schedule"]

    def _try_dual(self, dual: Floats, width: float) -> float:
        """Make z feasible and offer it. Return what Σz would be without Lanczos's margin."""
        for blocks in self._small:
            shift_to_feasible(dual, blocks, np.linalg.eigvalsh(blocks.combined(-1.0, dual)))
        margin = self._shift_large(dual, width) if self._large.n else 0.0
        dual = padded(self._couplings, dual)
        if is_proved(self._couplings, self._small, dual):
            self._offer_dual(dual, FAILURE_PROBABILITY if self._large.n else 0.0)
        return float(dual.sum()) - margin

    def _shift_large(self, dual: Floats, width: float) -> float:
        self._attempts += 1
        rng = np.random.default_rng([*self._entropy, self._attempts])
        # These shares sum to 1 over all attempts.
        risk = FAILURE_PROBABILITY / (self._attempts * (self._attempts + 1))
        weights = shift_weights(self._large, dual[self._large_spins])
        price, gap = float(weights.sum()), float(dual.sum()) - self.bounds.lower
        search = ShiftSearch(self._large, dual[self._large_spins], risk, rng)
        while not search.exhausted:
            search.advance(self._check)
            least, margin = gap + price * search.low, price * (search.shift - search.low)
            worthwhile = 0.03 * width if least < 0.97 * width else 0.5 * least
            if least + margin <= 0.999 * width or margin <= max(worthwhile, 1e-7 * price):
                break
        dual[self._large_spins] += search.shift * weights
        return margin
