"""Measuring the averages of any operators on the Gibbs state of any H, on a simulator."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.backends.sdp import SdpDriver
from hu_quantum.backends.simulators.aer import refuse_oversized_filter
from hu_quantum.backends.simulators.base import StagedSimulator
from hu_quantum.backends.simulators.driver import simulator_for
from hu_quantum.backends.simulators.oracle import PILOT_SHOTS
from hu_quantum.circuits.averages import AverageCircuits, blurs, readouts_of
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.builder import fitted
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, GibbsFilter, unamplified_rate
from hu_quantum.circuits.public.encoding import sized_terms
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.circuits.terms.base import Readout
from hu_quantum.errors import LimitReached, Option, TooLarge
from hu_quantum.operators.base import Operator
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS, Settings
from hu_quantum.oracles.averages import Averages, AveragesOracle, mean_readings
from hu_quantum.oracles.shots import Distribution, ShotStream
from hu_quantum.problems.sdp import Sdp
from hu_quantum.seeds import child_seed
from hu_quantum.updates.loop import RunContext

_MOST_READOUTS = 200


class Measured(NamedTuple):
    """This is what the shots of one state gave. ``log_partition`` is ln Z and its error."""

    means: Floats
    variances: Floats
    errors: Floats
    log_partition: tuple[float, float]


@dataclass
class MeterState:
    """A meter remembers what its circuits have cost. The count of states fixes the next seed."""

    states: int = 0
    ledger: RunCost = field(default_factory=RunCost)
    simulated_gates: int = 0
    folded_states: int = 0


class AverageMeter:
    """A meter prepares Gibbs states, takes ``shots`` accepted shots of each readout, and counts."""

    def __init__(
        self, simulator: StagedSimulator, design: CircuitDesign, readouts: list[Readout], shots: int
    ) -> None:
        self._simulator, self._design, self._readouts = simulator, design, readouts
        self.shots, self.state = shots, MeterState()

    def measure(
        self, operator: Operator, beta: float, count: int, rng: np.random.Generator
    ) -> Measured:
        """Measure ``count`` operators on the Gibbs state of ``beta`` times ``operator``."""

        def shots_of(chances: Floats, wanted: int) -> ShotStream:
            return ShotStream(Distribution(chances, np.arange(len(chances))), rng).take(wanted)

        simulator, state = self._simulator, self.state
        plain = AmplifiedFilter(self._design.gibbs_filter(sized_terms(operator, beta, None)), 0)
        pilot = shots_of(np.diagonal(simulator.density_matrix(plain)).real, PILOT_SHOTS)
        circuits = AverageCircuits(plain, pilot.accepted / pilot.taken, self._readouts)
        prepared = simulator.density_matrix(circuits.preparation)
        streams = [shots_of(simulator.read(prepared, r.gate), self.shots) for r in self._readouts]
        taken = [stream.taken for stream in (pilot, *streams)]
        state.ledger.record(circuits, dict(zip(circuits.by_purpose(), taken, strict=True)))
        state.states += 1
        state.simulated_gates += simulator.take_count()
        state.folded_states += simulator.folds(circuits.preparation)
        readings = [readout.readings for readout in self._readouts]
        means, variances, errors = mean_readings(readings, [s.counts for s in streams], count)
        log_partition = _log_partition(plain.filter, circuits.preparation.rounds, streams)
        return Measured(means, variances - blurs(self._readouts, count), errors, log_partition)

    def resources(self) -> dict[str, Any]:
        """Return the counts, as a run of ``solve`` gives them."""
        return {
            "level": self._simulator.level,
            **self.state.ledger.summary(),
            **self._design.recipe(),
            "simulated_gates": self.state.simulated_gates,
            "folded_states": self.state.folded_states,
        }


def _log_partition(
    gibbs: GibbsFilter, rounds: int, streams: list[ShotStream]
) -> tuple[float, float]:
    """Return ln Z and its standard error. The plain flag rate is ceiling·e^cutoff·Z/n."""
    taken = sum(stream.taken for stream in streams)
    rate = unamplified_rate(sum(stream.accepted for stream in streams) / taken, rounds)
    # N shots fix the amplified angle to 1/(2√N), and the rate is the plain angle's sin².
    error = math.sqrt((1 - rate) / (rate * taken)) / (2 * rounds + 1)
    return math.log(rate * gibbs.terms.n / gibbs.ceiling) - gibbs.cutoff, error


class SdpSimulatorDriver(SdpDriver):
    """This driver solves an SDP from shots of the full circuits."""

    options = frozenset({"level", *DESIGN_OPTIONS, *CIRCUIT_OPTIONS})

    def __init__(self, name: str, sdp: Sdp, settings: Settings) -> None:
        super().__init__(name, sdp, settings)
        refuse_oversized_filter(bits_for(sdp.n), math.ceil(1 / self.eps), settings.force)
        design = CircuitDesign.of(settings, self.eps)
        self.design = fitted(design, settings, sdp.weighted_sum(sdp.scales))
        readouts = readouts_of(sdp.measured, self.eps)
        if len(readouts) > _MOST_READOUTS and not settings.force:
            raise TooLarge(
                f"too many constraints for a simulator: they take {len(readouts):,} circuits a "
                f"state, above {_MOST_READOUTS}; use {Option('backend', 'classical')}, or "
                f"{Option('force', True)}"
            )
        self._meter = AverageMeter(simulator_for(name, settings), self.design, readouts, self.shots)

    def identity(self) -> dict[str, Any]:
        """Return the settings that a checkpoint must share, with the defaults spelled out."""
        return {**super().identity(), **self.design.choices()}

    def oracle(self, seed: np.random.SeedSequence, context: RunContext) -> AveragesOracle:
        """Return the oracle that takes its averages from the meter."""
        return _SimulatorOracle(self.problem, self._meter, seed)


class _SimulatorOracle(AveragesOracle):
    state: MeterState

    def __init__(self, sdp: Sdp, meter: AverageMeter, seed: np.random.SeedSequence) -> None:
        self._sdp, self._meter, self._seed, self.state = sdp, meter, seed, meter.state

    def restore(self, snapshot: dict[str, Any]) -> None:
        super().restore(snapshot)
        self._meter.state = self.state

    def measure(self, hamiltonian: Floats) -> Averages:
        scales = self._sdp.scales
        rng = np.random.default_rng(child_seed(self._seed, self.state.states))
        try:
            found = self._meter.measure(
                self._sdp.weighted_sum(hamiltonian * scales), 1.0, len(scales), rng
            )
        except TooLarge as error:
            raise LimitReached(f"the next circuit is {error}") from error
        return Averages(scales * found.means, scales**2 * found.variances, self._meter.shots)

    def resources(self) -> dict[str, Any]:
        return self._meter.resources()
