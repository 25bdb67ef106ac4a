"""What the oracles of both samplings share: the pilot, the seeds and the counting of shots."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hu_quantum.backends.simulators.base import Simulator
from hu_quantum.circuits.builder import CircuitBuilder, StateCircuits
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.preparation import GibbsFilter, best_rounds, unamplified_rate
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.errors import LimitReached, TooLarge
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.oracles.shots import Distribution, ShotStream
from hu_quantum.seeds import child_seed

PILOT_SHOTS = 50  # accepted; they fix the angle of amplification to about 7%
_PILOT_REACH = 0.25  # a change of H by this much changes that angle by at most 30%


def pilot_rounds(design: CircuitDesign, classes: int, n: int, last_rounds: int) -> int:
    """Return the rounds of a pilot, from those of the state before.

    With none it takes up to n shots for each accepted one. That is little beside 200 shots for
    each row, but would outweigh a diagonal that is tapered or has few classes.
    """
    return last_rounds // 4 if classes < n or design.sampling == "tapered" else 0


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


class SimulatorOracle(GibbsOracle):
    """This oracle prepares each state by circuits, measures it, and counts every shot."""

    state: SamplingState
    pilot_shots = PILOT_SHOTS

    def __init__(
        self,
        builder: CircuitBuilder,
        simulator: Simulator,
        seed: np.random.SeedSequence,
        check_clock: Callable[[], None],
        run_cost: RunCost,
    ) -> None:
        self._builder, self._simulator = builder, simulator
        self._seed, self._check_clock = seed, check_clock
        self.state = SamplingState(ledger=run_cost)

    def measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement:
        """Choose the rounds, then take the shots of each measurement."""
        try:
            return self._measure(hamiltonian)
        except TooLarge as error:
            raise LimitReached(f"the next circuit is {error}") from error

    @abstractmethod
    def _measure(self, hamiltonian: MaxQpHamiltonian) -> Measurement: ...

    def _record(
        self,
        hamiltonian: MaxQpHamiltonian,
        circuits: StateCircuits,
        shots: dict[str, int],
        more: dict[str, Any],
    ) -> None:
        """Count a state's circuits, and keep what builds them again. ``more`` is a part of that."""
        rounds = circuits.diagonal.rounds
        entry = {"a": hamiltonian.a, "d": hamiltonian.d.tolist(), "rounds": rounds, "shots": shots}
        if circuits.pilot.rounds:
            entry["pilot_rounds"] = circuits.pilot.rounds
        self.state.ledger.record(circuits, shots)
        self.state.schedule.append(entry | more)
        self.state.simulated_gates += self._simulator.take_count()
        self.state.folded_states += self._simulator.folds(circuits.diagonal)

    def _amplified(
        self, hamiltonian: MaxQpHamiltonian, gibbs: GibbsFilter
    ) -> tuple[StateCircuits, int]:
        """Return the circuits with their rounds, and the shots of the pilot if one ran."""
        builder, rounds = self._builder, self._builder.design.options.rounds
        last = next(
            (entry for entry in reversed(self.state.schedule) if entry["shots"]["pilot"]), None
        )
        if rounds is None and last:
            moved = abs(hamiltonian.a - last["a"]) + np.abs(hamiltonian.d - last["d"]).max()
            rounds = last["rounds"] if moved <= _PILOT_REACH else None
        if rounds is not None:
            return builder.circuits(gibbs, rounds), 0
        classes, last_rounds = builder.couplings.class_count, last["rounds"] if last else 0
        head_start = pilot_rounds(builder.design, classes, hamiltonian.n, last_rounds)
        trial = builder.circuits(gibbs, head_start, head_start)
        pilot = self._job(self._simulator.rows(hamiltonian, trial.diagonal)).take(self.pilot_shots)
        rounds = best_rounds(unamplified_rate(pilot.accepted / pilot.taken, head_start))
        if rounds == head_start:
            return trial, pilot.taken
        return builder.circuits(gibbs, rounds, head_start), pilot.taken

    def _by_class(self, rows: Distribution) -> Distribution:
        """A shot of the diagonal counts for the class of the row that it gives."""
        probabilities = self._builder.couplings.class_sums(rows.probabilities)
        return Distribution(probabilities, np.arange(len(probabilities)))

    def _job(self, distribution: Distribution) -> ShotStream:
        return ShotStream(distribution, self._next_generator())

    def _next_generator(self) -> np.random.Generator:
        self._check_clock()
        self.state.jobs += 1
        return np.random.default_rng(child_seed(self._seed, self.state.jobs))

    def resources(self) -> dict[str, Any]:
        """Return what the circuits have cost, and the recipe to count them again."""
        state = self.state
        return {
            **state.ledger.summary(),
            **self._builder.design.recipe(),
            **self._builder.design.run_choices(),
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
