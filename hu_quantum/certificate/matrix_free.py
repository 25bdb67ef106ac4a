"""The certificate that never forms a large component."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import FAILURE_PROBABILITY, Bounds
from hu_quantum.certificate.lanczos_bound import ShiftSearch, shift_weights
from hu_quantum.certificate.proof import is_proved, padded, shift_to_feasible
from hu_quantum.certificate.prover import Prover
from hu_quantum.io.state import Resumable
from hu_quantum.operators.components import split
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement, ProbedMeasurement

_SMALL_COMPONENT = 64
# Refresh the upper bound at least whenever β has grown this much, in case a limit ends the run.
_REFRESH = 4.0


@dataclass
class MatrixFreeState:
    """The state holds the best bounds, and what decides when the next upper bound is due.

    Attributes:
        schedule: The runs of Lanczos so far, and β/‖A‖ and n·(⟨H⟩ − E₀) at the last upper bound.
    """

    bounds: Bounds
    schedule: tuple[int, float, float] = (0, 0.0, 0.0)


class MatrixFreeCertificate(Resumable):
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
        self._couplings = couplings
        self._width, self._check = width, check
        self._entropy = seed.generate_state(4).tolist()
        self._small = split(couplings, _SMALL_COMPONENT)
        self._large_spins = np.flatnonzero(couplings.component_sizes > _SMALL_COMPONENT)
        self._large = couplings.restricted(self._large_spins)
        self.state: MatrixFreeState = MatrixFreeState(Bounds.initial(couplings))

    @property
    def bounds(self) -> Bounds:
        """The best bounds so far."""
        return self.state.bounds

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds. H must have a < 0."""
        assert isinstance(measurement, ProbedMeasurement)
        self.state.bounds = self.bounds.with_factor(
            self._couplings, measurement.factor, measurement.value
        )
        lower, strength = self.bounds.lower, -hamiltonian.strength
        width = self._width(lower, lower)
        if self.bounds.upper - lower <= width:
            return
        # The upper bound is (Σd − n·E₀)/strength. Forecast it with the last known ⟨H⟩ − E₀.
        energy = hamiltonian.a * measurement.objective + hamiltonian.d @ measurement.diagonal
        base = float(hamiltonian.d.sum() - hamiltonian.n * energy)
        attempts, last_strength, thermal_energy = self.state.schedule
        promising = (base + thermal_energy) / strength - lower <= 0.9 * width
        if promising or strength >= _REFRESH * last_strength:
            attempts += bool(self._large.n)
            estimate = self._try_dual(hamiltonian.d / strength, width, attempts)
            self.state.schedule = attempts, strength, estimate * strength - base

    def prove(self) -> None:
        """Replace the chance of failure by a proof, if a factorisation is affordable."""
        if self.bounds.failure_probability:
            self.state.bounds = Prover.for_run(self._couplings).try_to_prove(self.bounds)

    def _try_dual(self, dual: Floats, width: float, attempt: int) -> float:
        """Make z feasible and offer it. Return what Σz would be without Lanczos's margin."""
        for blocks in self._small:
            shift_to_feasible(dual, blocks, np.linalg.eigvalsh(blocks.combined(-1.0, dual)))
        margin = self._shift_large(dual, width, attempt) if self._large.n else 0.0
        dual = padded(self._couplings, dual)
        if is_proved(self._couplings, self._small, dual):
            self.state.bounds = self.bounds.with_dual(
                dual, FAILURE_PROBABILITY if self._large.n else 0.0
            )
        return float(dual.sum()) - margin

    def _shift_large(self, dual: Floats, width: float, attempt: int) -> float:
        rng = np.random.default_rng([*self._entropy, attempt])
        # These shares sum to 1 over all attempts.
        risk = FAILURE_PROBABILITY / (attempt * (attempt + 1))
        weights = shift_weights(self._large, dual[self._large_spins])
        bound_per_shift, gap = float(weights.sum()), float(dual.sum()) - self.bounds.lower
        search = ShiftSearch(self._large, dual[self._large_spins], risk, rng)
        while not search.exhausted:
            search.advance(self._check)
            least, margin = (
                gap + bound_per_shift * search.low,
                bound_per_shift * (search.shift - search.low),
            )
            worthwhile = 0.03 * width if least < 0.97 * width else 0.5 * least
            if least + margin <= 0.999 * width or margin <= max(worthwhile, 1e-7 * bound_per_shift):
                break
        dual[self._large_spins] += search.shift * weights
        return margin
