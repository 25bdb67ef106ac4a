"""The loop that every method and backend shares: propose H, measure, certify, update."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import Bounds
from hu_quantum.errors import LimitReached
from hu_quantum.formats.checkpoint import Checkpoint
from hu_quantum.hamiltonian import Hamiltonian
from hu_quantum.oracles.protocol import GibbsOracle, Measurement, Resumable
from hu_quantum.result import Status, Step
from hu_quantum.updates.target import Target


class Rule(Resumable, Protocol):
    """Chooses the next Hamiltonian from what was measured.

    Attributes:
        hamiltonian: The H to measure next.
        finished: Whether the rule has ended by a criterion of its own.
    """

    hamiltonian: Hamiltonian
    finished: bool

    def observe(self, measurement: Measurement) -> None:
        """Update ``hamiltonian``. Raise ``LimitReached`` on a stall."""


class Certificate(Resumable, Protocol):
    """Holds the best bounds so far, which are valid from the start."""

    bounds: Bounds

    def update(self, hamiltonian: Hamiltonian, measurement: Measurement) -> None:
        """Tighten the bounds with one more Hamiltonian."""


@dataclass(frozen=True)
class Supervision:
    """What watches over a run: its limits, a listener and a place to keep its state.

    Attributes:
        deadline: The value of ``time.monotonic()`` at which to stop.
        on_step: Called after each Gibbs state.
    """

    deadline: float = math.inf
    max_iterations: float = math.inf
    on_step: Callable[[Step], None] | None = None
    checkpoint: Checkpoint | None = None

    def check_clock(self) -> None:
        """Raise ``LimitReached`` once the deadline has passed."""
        if time.monotonic() >= self.deadline:
            raise LimitReached("the time limit was reached: raise --time-limit for tighter bounds")


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a loop ended. Bounds, here and in the history, are on tr(AX).

    Attributes:
        diagonal: The last measured diagonal, if any was measured.
    """

    status: Status
    bounds: Bounds
    hamiltonian: Hamiltonian
    history: list[Step]
    diagonal: Floats | None = None
    message: str = ""


def run_loop(
    oracle: GibbsOracle,
    rule: Rule,
    certificate: Certificate,
    target: Target | None,
    supervision: Supervision,
    section: str = "loop",
) -> Outcome:
    """Iterate until the bounds meet ``target``, the rule finishes or a limit is reached.

    The rule sees measurements only, so the certificate can do no more than stop the loop. The
    state is kept in ``section`` of the checkpoint, and picked up from there.
    """
    parts: dict[str, Resumable] = {"oracle": oracle, "rule": rule, "certificate": certificate}
    checkpoint = supervision.checkpoint
    history: list[Step] = []
    diagonal = None
    if checkpoint and (saved := checkpoint.load(section)):
        history = [Step(**step) for step in saved["history"]]
        diagonal = saved["diagonal"]
        for name, part in parts.items():
            part.restore(saved[name])

    def done() -> bool:
        bounds = certificate.bounds
        met = bool(history) and target is not None and target.met(bounds.lower, bounds.upper)
        return met or rule.finished

    def outcome(status: Status, message: str = "") -> Outcome:
        return Outcome(status, certificate.bounds, rule.hamiltonian, history, diagonal, message)

    try:
        while not done():
            supervision.check_clock()
            if len(history) >= supervision.max_iterations:
                raise LimitReached(
                    f"the limit of {len(history)} Gibbs states was reached: raise "
                    "--max-iterations for tighter bounds"
                )
            measurement = oracle.measure(rule.hamiltonian)
            diagonal = measurement.diagonal
            certificate.update(rule.hamiltonian, measurement)
            history.append(_step(len(history) + 1, rule.hamiltonian, measurement, certificate))
            if not done():
                rule.observe(measurement)
            if checkpoint:
                snapshots = {name: part.snapshot() for name, part in parts.items()}
                steps = [vars(step) for step in history]
                checkpoint.save(section, {**snapshots, "history": steps, "diagonal": diagonal})
            if supervision.on_step:
                supervision.on_step(history[-1])
    except LimitReached as limit:
        return outcome("limit", str(limit))
    except KeyboardInterrupt:
        return outcome("interrupted", "interrupted: this is the best result so far")
    return outcome("converged")


def _step(
    iteration: int, hamiltonian: Hamiltonian, measurement: Measurement, certificate: Certificate
) -> Step:
    return Step(
        iteration=iteration,
        beta=0.0 - hamiltonian.a,
        diagonal_error=float(np.abs(measurement.diagonal - 1 / hamiltonian.n).sum()),
        objective=measurement.objective,
        sdp_lower=certificate.bounds.lower,
        sdp_upper=certificate.bounds.upper,
        accepted_shots=measurement.accepted_shots,
    )
