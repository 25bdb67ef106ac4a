"""The loop that every method and backend shares: propose H, measure, certify, update."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.errors import LimitReached, Option, StopReason
from hu_quantum.io.checkpoint import Checkpoint
from hu_quantum.io.state import Resumable
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.oracles.measurement import GibbsOracle, Measurement
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Status, Step

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Target:
    """A target is met once upper − lower ≤ absolute + relative·max|bound + offset|.

    Bounds that enclose 0 can meet no relative gap, so for them a width of ``around_zero`` will do.
    So will ``of_lower`` times the lower bound, which is at most n·‖A‖, where ‖A‖ is not known.
    """

    absolute: float = 0.0
    relative: float = 0.0
    offset: float = 0.0
    around_zero: float = 0.0
    of_lower: float = 0.0

    @classmethod
    def of(cls, problem: Problem, eps: float | None, gap: float | None) -> "Target":
        """Return the target for the accuracy ε·n·‖A‖ or a relative gap, whichever is given."""
        absolute = eps * problem.couplings.n * problem.couplings.norm if eps else 0.0
        return cls(absolute, gap or 0.0, problem.offset)

    def width(self, lower: float, upper: float) -> float:
        """Return the widest upper − lower that would do at these bounds."""
        size = max(abs(self.offset + lower), abs(self.offset + upper))
        floor = self.around_zero if lower <= -self.offset <= upper else 0.0
        return max(self.absolute + self.relative * size, floor, self.of_lower * max(lower, 0.0))

    def met(self, lower: float, upper: float) -> bool:
        """Return whether these bounds will do."""
        return upper - lower <= self.width(lower, upper)

    def gap_and_target(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the width of these bounds, and the width that would do."""
        return upper - lower, self.width(lower, upper)


class Snapshots(Protocol):
    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, snapshot: dict[str, Any]) -> None: ...


class Rule(Snapshots, Protocol):
    """A rule chooses the next Hamiltonian from what was measured."""

    @property
    def hamiltonian(self) -> MaxQpHamiltonian:
        """The H to measure next."""

    @property
    def finished(self) -> bool:
        """Whether the rule has ended by a criterion of its own."""

    def observe(self, measurement: Measurement) -> None:
        """Update ``hamiltonian``. Raise ``LimitReached`` on a stall."""


class Certificate(Snapshots, Protocol):
    """A certificate holds the best bounds so far, which are valid from the start."""

    @property
    def bounds(self) -> Bounds:
        """The best bounds so far."""

    def update(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with one more Hamiltonian."""


class Goal(Protocol):
    """A goal says when a run has converged."""

    def met(self, lower: float, upper: float) -> bool:
        """Return whether the run ends with these bounds."""

    def gap_and_target(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the width that is known or measured so far, and the width that is wanted."""


@dataclass(frozen=True)
class RunContext:
    """The context of a run holds its limits, a listener and a place to keep its state.

    Attributes:
        deadline: The value of ``time.monotonic()`` at which to stop.
        on_step: Called after each Gibbs state.
    """

    deadline: float = math.inf
    max_iterations: float = math.inf
    on_step: Callable[[Any], object] | None = None
    checkpoint: Checkpoint | None = None

    def check_clock(self) -> None:
        """Raise ``LimitReached`` once the deadline has passed."""
        if time.monotonic() >= self.deadline:
            raise LimitReached(
                f"the time limit was reached: raise {Option('time_limit')} for tighter bounds",
                StopReason.TIME,
            )

    def check_limits(self, iterations: int) -> None:
        """Raise ``LimitReached`` if there is no room for another Gibbs state."""
        self.check_clock()
        if iterations >= self.max_iterations:
            raise LimitReached(
                f"the limit of {iterations} Gibbs states was reached: raise "
                f"{Option('max_iterations')} for tighter bounds",
                StopReason.ITERATIONS,
            )


@dataclass(frozen=True, eq=False)
class LoopEnd:
    """This records how a loop ended. Bounds, here and in the history, are on tr(AX).

    Attributes:
        diagonal: The last measured diagonal, if any was measured.
        reason: Why a run with the status ``limit`` stopped.
    """

    status: Status
    bounds: Bounds
    hamiltonian: MaxQpHamiltonian
    history: list[Step]
    diagonal: Floats | None = None
    message: str = ""
    reason: StopReason | None = None


def run_loop(
    oracle: GibbsOracle,
    rule: Rule,
    certificate: Certificate,
    target: Goal | None,
    context: RunContext,
    section: str = "loop",
) -> LoopEnd:
    """Iterate until the bounds meet ``target``, the rule finishes or a limit is reached.

    The rule sees measurements only, so the certificate can do no more than stop the loop. The
    state is kept in ``section`` of the checkpoint, and picked up from there.
    """
    loop = _MaxQpLoop(oracle, rule, certificate, target)
    status, message, reason = loop.run(context, section)
    history, diagonal = loop.state.history, loop.state.diagonal
    return LoopEnd(status, certificate.bounds, rule.hamiltonian, history, diagonal, message, reason)


class Loop(Resumable, ABC):
    """A loop measures the rule's H, certifies it, and lets the rule choose the next.

    Its ``state`` has the ``history``, and as ``stall`` the message of a rule that has given up.
    """

    def __init__(self, oracle: Any, rule: Any, certificate: Any) -> None:
        self._oracle, self._rule, self._certificate = oracle, rule, certificate
        self.parts = {"oracle": oracle, "rule": rule, "certificate": certificate}

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether the run has reached its goal."""

    @abstractmethod
    def progress(self) -> str:
        """Return a few words for a progress display."""

    @abstractmethod
    def record(self, hamiltonian: Any, measurement: Any) -> Any:
        """Return the history's entry for a state that has just been certified."""

    def run(
        self, context: RunContext, section: str = "loop"
    ) -> tuple[Status, str, StopReason | None]:
        """Iterate from where the checkpoint's ``section`` left off, and say how the run ended."""
        checkpoint = context.checkpoint
        if checkpoint and (saved := checkpoint.load(section)):
            self.restore(saved)
        history = self.state.history
        try:
            while not self.done:
                context.check_limits(len(history))
                _LOG.info("step %d%s", len(history) + 1, self.progress() if history else "")
                self._advance()
                if checkpoint:
                    checkpoint.save(section, self.snapshot())
                if context.on_step:
                    context.on_step(history[-1])
        except LimitReached as limit:
            return "limit", str(limit), limit.reason
        except KeyboardInterrupt:
            return "interrupted", "interrupted: this is the best result so far", None
        _LOG.info("the loop has converged; finishing the bounds and the solution")
        return "converged", "", None

    def _advance(self) -> None:
        if self.state.stall:
            raise LimitReached(self.state.stall, StopReason.STALLED)
        hamiltonian = self._rule.hamiltonian
        measurement = self._oracle.measure(hamiltonian)
        self._certificate.update(hamiltonian, measurement)
        self.state.history.append(self.record(hamiltonian, measurement))
        try:
            if not self.done:
                self._rule.observe(measurement)
        except LimitReached as stall:  # It is raised on the next turn, once this state is saved.
            self.state.stall = str(stall)


@dataclass
class _MaxQpLoopState:
    """MaxQP's loop also remembers the last measured diagonal."""

    history: list[Step] = field(default_factory=list)
    diagonal: Floats | None = None
    stall: str = ""


class _MaxQpLoop(Loop):
    state: _MaxQpLoopState

    def __init__(
        self, oracle: GibbsOracle, rule: Rule, certificate: Certificate, target: Goal | None
    ) -> None:
        super().__init__(oracle, rule, certificate)
        self._target, self.state = target, _MaxQpLoopState()

    @property
    def done(self) -> bool:
        if self._target is None or not self.state.history:
            return self._rule.finished
        bounds = self._certificate.bounds
        return self._rule.finished or self._target.met(bounds.lower, bounds.upper)

    def progress(self) -> str:
        if self._target is None:
            return ""
        bounds = self._certificate.bounds
        gap, target = self._target.gap_and_target(bounds.lower, bounds.upper)
        return f": gap {gap:.3g}, target {target:.3g}"

    def record(self, hamiltonian: MaxQpHamiltonian, measurement: Measurement) -> Step:
        self.state.diagonal = measurement.diagonal
        return Step(
            iteration=len(self.state.history) + 1,
            beta=0.0 - hamiltonian.a,  # never −0.0
            diagonal_error=float(np.abs(measurement.diagonal - 1 / hamiltonian.n).sum()),
            objective=measurement.objective,
            sdp_lower=self._certificate.bounds.lower,
            sdp_upper=self._certificate.bounds.upper,
            accepted_shots=measurement.accepted_shots,
            objective_error=measurement.objective_error,
            measured_gap=measurement.gap,
        )
