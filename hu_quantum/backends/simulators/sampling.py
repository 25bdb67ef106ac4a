"""Runs that take shots of the full circuits, from a simulator or from the emulator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.backends.driver import Driver, Report
from hu_quantum.backends.simulators.base import Simulator
from hu_quantum.backends.simulators.gap import GapMeter, GapReading, filter_angles, is_flat
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.circuits.builder import CircuitBuilder, StateCircuits
from hu_quantum.circuits.gibbs.preparation import GibbsFilter, best_rounds, unamplified_rate
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.errors import LimitReached, TooLarge
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.oracles.shots import Distribution, ShotPlan, ShotStream
from hu_quantum.seeds import child_seed
from hu_quantum.updates.loop import Certificate, RunContext
from hu_quantum.updates.measured_stop import MeasuredStop
from hu_quantum.updates.scaling import measured_stop_rule

PILOT_SHOTS = 50  # accepted; they fix the angle of amplification to about 7%
_PILOT_REACH = 0.25  # a change of H by this much changes that angle by at most 30%


def pilot_rounds(few_classes: bool, last_rounds: int) -> int:
    """Return the rounds of a pilot, from those of the state before.

    With none it takes up to n shots for each accepted one. That is little beside a diagonal with a
    number for each row, but would outweigh one with few classes.
    """
    return last_rounds // 4 if few_classes else 0


@dataclass
class SamplingState:
    """This is what a run on a simulator remembers of its circuits.

    Attributes:
        jobs: How many circuits have run, which fixes the next seed.
        schedule: For each state, the H, the rounds and the shots of its circuits.
        folded_states: How many of the states had their filter multiplied out by NumPy.
    """

    jobs: int = 0
    ledger: RunCost = field(default_factory=RunCost)
    schedule: list[dict[str, Any]] = field(default_factory=list)
    simulated_gates: int = 0
    folded_states: int = 0


class SamplingDriver(Driver):
    """This driver runs the loop on shots of the full circuits.

    Attributes:
        stop: ``measured`` or ``certificate``; None for the paper's method.
    """

    options = frozenset({"stop", "level", "sparse_oracle", *DESIGN_OPTIONS, *CIRCUIT_OPTIONS})
    builder: CircuitBuilder
    simulator: Simulator
    run_cost: RunCost
    stop: str | None

    def certificate(self) -> Certificate:
        """Return a new certificate. Under the measured stop it ends no run, so it may do more."""
        measured = self.stop == "measured"
        return DenseCertificate(self.problem.couplings) if measured else super().certificate()

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        couplings, target = self.problem.couplings, self.target()
        measured = self.stop == "measured"
        oracle = SimulatorOracle(
            self.builder,
            self.simulator,
            self.shot_plan().coarse() if measured else self.shot_plan(),
            seed,
            context.check_clock,
            self.run_cost,
            GapMeter(couplings, target.width) if measured else None,
        )
        with one_blas_thread(0 if measured else couplings.n):
            if measured:
                stop = MeasuredStop(couplings, self.certificate(), target)
                end = stop.run(oracle, measured_stop_rule(couplings, self.eps), context)
                vetoes = stop.vetoes
            else:
                end, vetoes = self.loop(oracle, self.rule(), context), 0
        return Report(end, "circuits", {"stop": self.stop, "vetoes": vetoes, **oracle.resources()})


class SimulatorOracle(GibbsOracle):
    """This oracle prepares each state by circuits, measures it, and counts every shot.

    With a ``gap_meter`` it also measures the gap, for the measured stop.
    """

    state: SamplingState

    def __init__(
        self,
        builder: CircuitBuilder,
        simulator: Simulator,
        plan: ShotPlan,
        seed: np.random.SeedSequence,
        check_clock: Callable[[], None],
        run_cost: RunCost,
        gap_meter: GapMeter | None,
    ) -> None:
        self._builder, self._simulator, self._plan = builder, simulator, plan
        self._seed, self._check_clock, self._gap_meter = seed, check_clock, gap_meter
        self.state = SamplingState(ledger=run_cost)

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Choose the rounds, then take the shots of each measurement."""
        try:
            return self._measure(hamiltonian)
        except TooLarge as error:
            raise LimitReached(f"the next circuit is {error}") from error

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
        entry: dict[str, Any] = {
            "a": hamiltonian.a,
            "d": hamiltonian.d.tolist(),
            "rounds": circuits.diagonal.rounds,
            "shots": {
                "pilot": pilot_shots,
                "diagonal": diagonal.taken,
                "objective": objective.taken,
            },
        }
        if circuits.pilot.rounds:
            entry["pilot_rounds"] = circuits.pilot.rounds
        if self._gap_meter is not None:
            found = replace(found, upper=self._gap_meter.upper(hamiltonian))
            angles = filter_angles(diagonal.counts, self._builder.design.diagonal_filter_bits)
            if angles is not None:
                circuits = circuits.filtered(self._builder.diagonal_filter(angles))
                reading, shots = self._gap(self._gap_meter, hamiltonian, circuits, diagonal.counts)
                found = replace(found, gap=reading.gap, lower=reading.lower)
                entry.update(filter_angles=angles.tolist(), shots=entry["shots"] | shots)
        self.state.ledger.record(circuits, entry["shots"])
        self.state.schedule.append(entry)
        self.state.simulated_gates += self._simulator.take_count()
        self.state.folded_states += self._simulator.folds(circuits.diagonal)
        return found

    def _amplified(
        self, hamiltonian: MaxQpHamiltonian, gibbs: GibbsFilter
    ) -> tuple[StateCircuits, int]:
        """Return the circuits with their rounds, and the shots of the pilot if one ran."""
        rounds, readout = self._builder.design.options.rounds, self._builder.readout
        last = next(
            (entry for entry in reversed(self.state.schedule) if entry["shots"]["pilot"]), None
        )
        if rounds is None and last:
            moved = abs(hamiltonian.a - last["a"]) + np.abs(hamiltonian.d - last["d"]).max()
            rounds = last["rounds"] if moved <= _PILOT_REACH else None
        if rounds is not None:
            return StateCircuits.of(gibbs, rounds, readout), 0
        few_classes = hamiltonian.couplings.class_count < hamiltonian.n
        head_start = pilot_rounds(few_classes, last["rounds"] if last else 0)
        trial = StateCircuits.of(gibbs, head_start, readout, head_start)
        pilot = self._job(self._simulator.rows(hamiltonian, trial.diagonal)).take(PILOT_SHOTS)
        rounds = best_rounds(unamplified_rate(pilot.accepted / pilot.taken, head_start))
        if rounds == head_start:
            return trial, pilot.taken
        return StateCircuits.of(gibbs, rounds, readout, head_start), pilot.taken

    def _by_class(self, rows: Distribution) -> Distribution:
        """A shot of the diagonal counts for the class of the row that it gives."""
        probabilities = self._builder.couplings.class_sums(rows.probabilities)
        return Distribution(probabilities, np.arange(len(probabilities)))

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

    def _job(self, distribution: Distribution) -> ShotStream:
        self._check_clock()
        self.state.jobs += 1
        return ShotStream(
            distribution, np.random.default_rng(child_seed(self._seed, self.state.jobs))
        )

    def _side_job(self, distribution: Distribution, number: int) -> ShotStream:
        """Seeded apart from the count of jobs, so that both stops see the same diagonals."""
        seed = child_seed(child_seed(self._seed, self.state.jobs), number)
        return ShotStream(distribution, np.random.default_rng(seed))

    def resources(self) -> dict[str, Any]:
        """Return what the circuits have cost, and the recipe to count them again."""
        state = self.state
        return {
            **state.ledger.summary(),
            **self._builder.design.recipe(),
            "simulated_gates": state.simulated_gates,
            "folded_states": state.folded_states,
            "schedule": list(state.schedule),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Continue from a snapshot. If it has no counts, they are made again from its schedule."""
        super().restore(snapshot)
        if snapshot["ledger"] is None:
            self.state.ledger = RunCost()
            for entry in self.state.schedule:
                self.state.ledger.record(self._builder.recorded(entry), entry["shots"])
