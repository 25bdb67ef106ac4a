"""The three ways to come by a run's totals: emulated, modelled, or counted from a schedule."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hu_quantum.backends.simulators.sampling import SamplingDriver
from hu_quantum.circuits.builder import CircuitBuilder
from hu_quantum.options import Settings
from hu_quantum.problems.problem import Problem
from hu_quantum.resources.emulator import EmulatedCertificate, emulated_certificate
from hu_quantum.resources.model import RunModel
from hu_quantum.resources.totals import EstimatedCost
from hu_quantum.updates.loop import RunContext

_WORST_CASE = "the paper's worst case: every round, at the largest ‖H‖ and the lowest flag rate"


@dataclass(frozen=True)
class Counted:
    """One run's totals, and how they were come by.

    Attributes:
        certificates: How often the certificate runs.
    """

    totals: EstimatedCost
    basis: Literal["emulated", "model"]
    certificates: int
    message: str = ""
    certificate_seconds: float | None = None
    converged: bool = True


def modelled(model: RunModel, method: str, measured: bool, note: str) -> Counted:
    """Count a run from formulas for its schedule."""
    totals = model.paper() if method == "paper" else model.fast()
    notes = [note, _WORST_CASE if method == "paper" else ""]
    return Counted(
        totals, "model", 1 if measured else totals.states, "; ".join(filter(None, notes))
    )


class _EmulatorDriver(SamplingDriver):
    """This driver takes its shots from classical Gibbs states."""

    def __init__(
        self,
        problem: Problem,
        builder: CircuitBuilder,
        measured: bool,
        seed: np.random.SeedSequence,
    ) -> None:
        eps, shots = builder.design.eps, builder.design.options.shots
        settings = Settings(eps=eps, shots=shots, ground_energy=builder.design.ground_energy)
        super().__init__("emulator", problem, settings)
        problem = self.problem
        self.builder, self.stop = builder, "measured" if measured else "certificate"
        self.run_cost = self.totals = EstimatedCost(eps=eps)
        self.emulated = emulated_certificate(problem.couplings, eps, self.target(), measured, seed)
        self.simulator = self.emulated.emulator

    def certificate(self) -> EmulatedCertificate:
        return self.emulated


def emulated(problem: Problem, builder: CircuitBuilder, measured: bool, seed: int) -> Counted:
    """Run the real loop of the fast method, on classical Gibbs states with real shot noise."""
    loop_seed, probe_seed = np.random.SeedSequence(seed).spawn(2)
    driver = _EmulatorDriver(problem, builder, measured, probe_seed)
    end, certificate = driver.run(loop_seed, RunContext()).end, driver.emulated
    if end.status == "interrupted":
        raise KeyboardInterrupt
    converged = end.status == "converged"
    message = end.message if converged else f"the emulated run fell short of eps: {end.message}"
    return Counted(
        driver.totals, "emulated", certificate.runs, message, certificate.seconds, converged
    )


def replayed(builder: CircuitBuilder, resources: dict[str, Any]) -> Counted:
    """Count exactly the states, rounds and shots of a run on a simulator."""
    totals = EstimatedCost(eps=builder.design.eps)
    for state in resources["schedule"]:
        totals.record(builder.recorded(state), state["shots"])
    measured = resources.get("stop") == "measured"
    certificates = 1 + resources["vetoes"] if measured else totals.states
    return Counted(totals, "emulated", certificates, "counted for the schedule of a run on Aer")
