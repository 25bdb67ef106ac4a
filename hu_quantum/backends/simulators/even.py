"""The oracle of even sampling, and the certificate's gap as its circuits measure it.

At H = −βÂ + D with ground energy E₀, the gap is n‖A‖·tr((H − E₀)σ)/β. Here σ is the Gibbs state
with its rows scaled to a flat diagonal, which the diagonal filter makes from the measured one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.backends.simulators.base import Simulator
from hu_quantum.backends.simulators.ground import ComponentGrounds, expected_upper
from hu_quantum.backends.simulators.oracle import SimulatorOracle
from hu_quantum.circuits.builder import CircuitBuilder, StateCircuits
from hu_quantum.circuits.data_loading.rotations import angle_words
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import Measurement
from hu_quantum.oracles.shots import Distribution, ShotPlan, ShotStream
from hu_quantum.seeds import child_seed

COARSE_SHOTS = 30
# The filter keeps n·min(p) of the shots. Below this, H is far from the end and not worth them.
_LEAST_KEPT = 0.02
# The standard error stops falling at this share of the gap allowed.
_RESOLUTION = 1 / 20
# A level too rare to be met in N shots moves the gap by about 1/N: N is this over the gap allowed.
RARE_LEVELS = 30
# Standard errors: by which the gap is clearly narrow or wide enough, and off the lower bound.
_NARROW, _WIDE, _MARGIN = 3, 2, 1
# Within this factor of the gap allowed, a lower bound may end the run with a later upper bound.
_NEAR = 1.6
# n·Σqᵢ² − 1 for the diagonal q of σ. Shot noise in p leaves 1/200, and the estimate adds ±0.025.
_MOST_UNEVENNESS = 0.15


def filter_angles(counts: Integers, bits: int) -> Integers | None:
    """Return the table that keeps row i with a chance ∝ 1/pᵢ, or None if it keeps too little."""
    smoothed = counts + 0.5
    if smoothed.min() < _LEAST_KEPT * smoothed.mean():
        return None
    return angle_words(smoothed.min() / smoothed, bits)


def flatness_shots(n: int) -> int:
    """Return enough shots to tell a flat diagonal by its collisions."""
    return math.ceil(40 * math.sqrt(2 * n))


def is_flat(rows: ShotStream) -> bool:
    """Return whether the filtered diagonal is flat. If it is not, its energy is not the gap."""
    counts = rows.take(flatness_shots(len(rows.counts))).counts.astype(float)
    collisions = counts @ (counts - 1) / (counts.sum() * (counts.sum() - 1))
    return bool(len(counts) * collisions - 1 <= _MOST_UNEVENNESS)


@dataclass(frozen=True)
class GapReading:
    """The measured gap in units of n‖A‖, and the lower bound that follows if it was read finely."""

    gap: float
    lower: float = -math.inf


class GapMeter:
    """Turns readings of H on σ into the gap. ``width`` is the gap allowed at (lower, upper)."""

    def __init__(self, couplings: Couplings, width: Callable[[float, float], float]) -> None:
        self._couplings, self._width = couplings, width
        self._grounds = ComponentGrounds(couplings)

    def upper(self, hamiltonian: MaxQpHamiltonian) -> float:
        """Return the upper bound that H gives, if Lanczos has found its ground energies."""
        return expected_upper(hamiltonian, self._grounds(hamiltonian))

    def read(
        self, hamiltonian: MaxQpHamiltonian, counts: Integers, energies: ShotStream
    ) -> GapReading:
        """Take few shots, and more only for as long as the run might end here.

        ``counts`` are those of the diagonal, by class, that the filter was made from.
        """
        unit, beta = self._couplings.n * self._couplings.norm, -hamiltonian.a
        energies.take(COARSE_SHOTS)
        if unit == 0:
            return GapReading(0.0, 0.0)
        grounds, upper = self._grounds(hamiltonian), self.upper(hamiltonian)
        # A filter that is off by δ in row i adds δ²·(dᵢ − E₀)/4 to the energy, and δ² is 1/count.
        ground = float(
            np.mean(
                grounds
                + (hamiltonian.d - grounds) / (4 * self._couplings.broadcast_to_rows(counts) + 2)
            )
        )
        while True:
            gap, error = (energies.mean - ground) / beta, energies.standard_error / beta
            allowed = self._width(upper - unit * max(gap, 0.0), upper) / unit
            fine = energies.accepted * allowed >= RARE_LEVELS
            unclear = -_NARROW * error <= gap - allowed <= _WIDE * error
            if not unclear or error <= _RESOLUTION * allowed:
                if fine:
                    return GapReading(gap, upper - unit * (gap + _MARGIN * error))
                if gap > _NEAR * allowed:
                    return GapReading(gap)
            energies.take(math.ceil(1.5 * energies.accepted))


class EvenOracle(SimulatorOracle):
    """This oracle takes the shots of ``plan``. With a ``gap_meter`` it also measures the gap."""

    def __init__(
        self,
        builder: CircuitBuilder,
        simulator: Simulator,
        seed: np.random.SeedSequence,
        check_clock: Callable[[], None],
        run_cost: RunCost,
        plan: ShotPlan,
        gap_meter: GapMeter | None,
    ) -> None:
        super().__init__(builder, simulator, seed, check_clock, run_cost)
        self._plan, self._gap_meter = plan, gap_meter

    def _measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        gibbs = self._builder.gibbs_filter(hamiltonian)
        circuits, pilot_shots = self._amplified(hamiltonian, gibbs)
        diagonal = self._job(self._by_class(self._simulator.rows(hamiltonian, circuits.diagonal)))
        diagonal.take(self._plan.diagonal)
        objective = self._job(self._simulator.readings(hamiltonian, circuits.objective))
        objective.take(self._plan.objective(0.0))
        while objective.accepted < (wanted := self._plan.objective(objective.variance)):
            objective.take(wanted)
        found = Measurement(
            hamiltonian.couplings.split_over_rows(diagonal.counts / diagonal.accepted),
            objective.mean,
            diagonal.accepted,
            objective.standard_error,
        )
        shots = {"pilot": pilot_shots, "diagonal": diagonal.taken, "objective": objective.taken}
        more: dict[str, Any] = {}
        if self._gap_meter is not None:
            found = replace(found, upper=self._gap_meter.upper(hamiltonian))
            angles = filter_angles(diagonal.counts, self._builder.design.diagonal_filter_bits)
            if angles is not None:
                circuits = circuits.filtered(
                    self._builder.diagonal_filter(angles), self._builder.design
                )
                reading, taken = self._gap(self._gap_meter, hamiltonian, circuits, diagonal.counts)
                found = replace(found, gap=reading.gap, lower=reading.lower)
                shots, more = shots | taken, {"filter_angles": angles.tolist()}
        self._record(hamiltonian, circuits, shots, more)
        return found

    def _gap(
        self,
        meter: GapMeter,
        hamiltonian: MaxQpHamiltonian,
        circuits: StateCircuits,
        counts: Integers,
    ) -> tuple[GapReading, dict[str, int]]:
        """Return the reading behind the diagonal filter, and the shots that it took."""
        circuit = circuits.filtered_objective
        assert circuit is not None
        energies = self._side_job(self._simulator.readings(hamiltonian, circuit), 0)
        filtered = self._simulator.rows(hamiltonian, circuit.preparation)
        rows = self._side_job(self._by_class(filtered), 1)
        reading = meter.read(hamiltonian, counts, energies)
        if reading.lower > -math.inf and not is_flat(rows):
            reading = GapReading(reading.gap)
        return reading, {"filtered_objective": energies.taken, "filtered_diagonal": rows.taken}

    def _side_job(self, distribution: Distribution, number: int) -> ShotStream:
        """Seeded apart from the count of jobs, so that both stops see the same diagonals."""
        seed = child_seed(child_seed(self._seed, self.state.jobs), number)
        return ShotStream(distribution, np.random.default_rng(seed))
