"""The oracle of tapered sampling, whose stop needs no accurate diagonal.

With s = (n·p)^(−1/2), the certificate's gap at H is exactly n‖A‖ times the sum of

    tr((H − E₀)ρ)/β, with each row weighted by its s², and ½·Σ Âᵢⱼ·ρᵢⱼ·(sᵢ − sⱼ)².

The first, the thermal part, is read by phase estimation. The second, the uneven part, is estimated
from the diagonal's own shots. It takes |Âᵢⱼ| for the unknown Âᵢⱼ·ρᵢⱼ, scaled to about the
known sums of its rows, (dᵢ − ⟨H⟩)/(nβ). That is a model, so the certificate may still veto.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.backends.simulators.base import Simulator
from hu_quantum.backends.simulators.ground import (
    ComponentGrounds,
    Ground,
    MeasuredGround,
    expected_upper,
)
from hu_quantum.backends.simulators.oracle import SimulatorOracle
from hu_quantum.circuits.builder import CircuitBuilder, StateCircuits
from hu_quantum.circuits.cost import Cost
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement, TaperedMeasurement
from hu_quantum.oracles.shots import ShotStream
from hu_quantum.oracles.taper import BATCHES, FAR_FROM_FLAT, PairCounts, Taper

TAPERED_PILOT_SHOTS = 20
# These are the readings of H for any state, and the fewest for one that may end the run.
FIRST_READINGS, ENOUGH_READINGS = 16, 64
# The standard error stops falling at this share of the gap allowed, and E₀'s interval at that one.
_RESOLUTION, GROUND_RESOLUTION = 0.15, 0.2
# These many standard errors make the gap clearly narrow enough, and come off the lower bound.
_NARROW, _MARGIN = 2.0, 1.25
# The readings of H may cost this share of all else, which leaves room for rejected shots.
_MOST_SHARE = 0.7

_Width = Callable[[float, float], float]


class Estimated(NamedTuple):
    """This is a measured value with its standard error."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class TaperedMeter:
    """A meter gives the gap at H, in units of n‖A‖, from the shots that have been taken so far."""

    hamiltonian: MaxQpHamiltonian
    ground: Ground
    rows: PairCounts
    energies: ShotStream

    @property
    def slack(self) -> float:
        """By how much a better ground energy could lower the gap."""
        return self.ground.width / -self.hamiltonian.a

    def thermal(self) -> Estimated:
        """Return the mean energy above each row's ground, over β."""
        grounds, beta = self.ground.energies, -self.hamiltonian.a
        ground = float(self.hamiltonian.couplings.split_over_rows(self.rows.frequencies) @ grounds)
        variance = self.energies.standard_error**2 + grounds.var() / self.rows.accepted
        return Estimated(max(self.energies.mean - ground, 0.0) / beta, math.sqrt(variance) / beta)

    def uneven(self) -> Estimated:
        """Return the uneven part, to second order in n·p − 1.

        It is a mean over pairs of different batches, so that shot noise adds no bias. The rule
        sees it, and so it takes nothing from the ground energy, which may be classical.
        """
        hamiltonian = self.hamiltonian
        couplings, n = hamiltonian.couplings, hamiltonian.n
        sums = np.maximum(hamiltonian.d - self.energies.mean, 0.0) / -hamiltonian.a
        sizes = couplings.absolute_product(np.ones(n))
        scales = np.sqrt(sums) / np.sqrt(np.where(sizes > 0, sizes, np.inf))
        # A row with no stored entry counts as linked to all the others.
        degrees = np.where(sizes > 0, scales * couplings.absolute_product(scales), sums)
        batches = np.array([couplings.broadcast_to_rows(x) for x in self.rows.deviations])
        images = [degrees * x - scales * couplings.absolute_product(scales * x) for x in batches]
        pairs = np.einsum("ai,bi->ab", batches, images)[np.triu_indices(BATCHES, 1)] / (4 * n)
        return Estimated(max(float(pairs.mean()), 0.0), float(pairs.std()) / math.sqrt(len(pairs)))

    def gap(self) -> Estimated:
        """Return the sum of both parts."""
        thermal, uneven = self.thermal(), self.uneven()
        return Estimated(thermal.value + uneven.value, math.hypot(thermal.error, uneven.error))

    def bounds(self, gap: float) -> tuple[float, float]:
        """Return the bounds on tr(AX) to expect with this gap."""
        couplings = self.hamiltonian.couplings
        upper = expected_upper(self.hamiltonian, self.ground.energies)
        return upper - gap * couplings.n * couplings.norm, upper

    def allowed(self, width: _Width) -> float:
        """Return the gap that would end the run."""
        unit = self.hamiltonian.n * self.hamiltonian.couplings.norm
        return width(*self.bounds(self.gap().value)) / unit if unit else math.inf

    def measurement(self, for_stop: bool) -> TaperedMeasurement:
        """Return all that was learnt. The objective is tr((D − H)ρ)/β."""
        d, beta, rows = self.hamiltonian.d, -self.hamiltonian.a, self.rows
        diagonal = self.hamiltonian.couplings.split_over_rows(rows.frequencies)
        spread = diagonal @ (d - diagonal @ d) ** 2 / rows.accepted
        gap, uneven = self.gap(), self.uneven()
        found = TaperedMeasurement(
            diagonal,
            float(diagonal @ d - self.energies.mean) / beta,
            rows.accepted,
            math.sqrt(spread + self.energies.standard_error**2) / beta,
            noise=rows.noise,
            unevenness=rows.unevenness,
            uneven_gap=uneven.value - uneven.error,
        )
        if not for_stop:
            return found
        lower, upper = self.bounds(gap.value + _MARGIN * gap.error)
        trusted = rows.unevenness < FAR_FROM_FLAT
        return replace(found, gap=gap.value, lower=lower if trusted else -math.inf, upper=upper)


class TaperedOracle(SimulatorOracle):
    """This oracle reads a row on both registers of few shots, and H on fewer.

    ``width`` is the gap allowed at (lower, upper). Without it, the shots do not end the run.
    """

    pilot_shots = TAPERED_PILOT_SHOTS

    def __init__(
        self,
        builder: CircuitBuilder,
        simulator: Simulator,
        seed: np.random.SeedSequence,
        check_clock: Callable[[], None],
        run_cost: RunCost,
        width: _Width | None,
    ) -> None:
        super().__init__(builder, simulator, seed, check_clock, run_cost)
        design, couplings = builder.design, builder.couplings
        self._taper = Taper(couplings.class_count, design.eps, design.options.shots)
        self._width, self._lanczos = width, ComponentGrounds(couplings)
        self.parts = {"taper": self._taper}

    def _measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        ground, simulator = self._ground(hamiltonian), self._simulator
        circuits, pilot_shots = self._amplified(hamiltonian, ground.gibbs)
        chances = self._by_class(simulator.rows(hamiltonian, circuits.diagonal))
        joint = self._pairs_by_class(simulator.pairs(hamiltonian, circuits.diagonal))
        flags = self._job(chances).take(self._taper.shots(-hamiltonian.a))
        rows = PairCounts(chances.probabilities, joint, self._next_generator()).extend(
            flags.accepted
        )
        energies = self._job(simulator.readings(hamiltonian, circuits.objective))
        energies.take(min(FIRST_READINGS, rows.accepted // 4))
        meter = TaperedMeter(hamiltonian, ground, rows, energies)
        if self._width is not None:
            self._settle(meter, self._width, circuits, flags)
        shots = {"pilot": pilot_shots, "diagonal": flags.taken, "objective": energies.taken}
        circuits = replace(circuits, tests=ground.tests)
        self._record(hamiltonian, circuits, shots | ground.shots, ground.record)
        self._taper.state.unevenness = rows.unevenness
        return meter.measurement(for_stop=self._width is not None)

    def _ground(self, hamiltonian: MaxQpHamiltonian) -> Ground:
        builder = self._builder
        if builder.design.ground_energy == "lanczos":
            return Ground(builder.gibbs_filter(hamiltonian), self._lanczos(hamiltonian))
        return MeasuredGround(
            builder.design,
            builder.terms(hamiltonian),
            (hamiltonian.bounds[0], float(hamiltonian.d.min())),
            builder.couplings.least_share,
            lambda test: self._job(self._simulator.rows(hamiltonian, test)),
        )

    def _pairs_by_class(self, joint: Floats | None) -> Floats | None:
        couplings = self._builder.couplings
        if joint is None or couplings.class_count == couplings.n:
            return joint
        halfway = np.apply_along_axis(couplings.class_sums, 0, joint)
        return np.apply_along_axis(couplings.class_sums, 1, halfway)

    def _settle(
        self, meter: TaperedMeter, width: _Width, circuits: StateCircuits, flags: ShotStream
    ) -> None:
        """Take more shots for as long as it is unclear whether the run may end at this state."""
        energies, may_double = meter.energies, self._builder.design.options.shots is None
        while meter.rows.unevenness < FAR_FROM_FLAT:
            gap, allowed = meter.gap(), meter.allowed(width)
            room = allowed - gap.value
            if room + meter.slack < -gap.error:
                return
            clear = room > _NARROW * gap.error or gap.error < _RESOLUTION * allowed
            few, most = energies.accepted < ENOUGH_READINGS, self._most_readings(circuits, flags)
            wanted = few or (not clear and meter.thermal().error > meter.uneven().error / 2)
            if wanted and energies.accepted < most:
                energies.take(min(2 * energies.accepted, most))
            elif may_double and not clear:
                meter.rows.extend(flags.take(2 * flags.accepted).accepted)
                may_double = False
            elif 0 < _MARGIN * gap.error - room < meter.slack - GROUND_RESOLUTION * allowed / 2:
                meter.ground.narrow(0.9 * meter.ground.width)
            else:
                return

    def _most_readings(self, circuits: StateCircuits, flags: ShotStream) -> int:
        """Return the most readings of H with which the stop stays the lesser part of the run."""
        spent = self.state.ledger.purposes
        rest = _size(spent.get("diagonal", Cost()) + circuits.diagonal.cost * flags.taken)
        left = _MOST_SHARE * rest - _size(spent.get("objective", Cost()))
        affordable = left / _size(circuits.objective.cost) * flags.accepted / flags.taken
        return int(min(affordable, max(ENOUGH_READINGS, flags.accepted / 2)))


def _size(cost: Cost) -> int:
    return cost.elementary("qram").total()
