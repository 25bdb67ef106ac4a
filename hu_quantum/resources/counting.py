"""The three ways to come by a run's totals: emulated, modelled, or counted from a schedule."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hu_quantum.backends.simulators.gap import GapMeter
from hu_quantum.backends.simulators.sampling import SimulatorOracle
from hu_quantum.circuits.builder import CircuitBuilder
from hu_quantum.machine import one_blas_thread
from hu_quantum.oracles.shots import ShotPlan
from hu_quantum.problems.problem import Problem
from hu_quantum.resources.emulator import emulator_for
from hu_quantum.resources.model import RunModel
from hu_quantum.resources.totals import EstimatedCost
from hu_quantum.updates.loop import RunContext, Target, run_loop
from hu_quantum.updates.measured_stop import MeasuredStop
from hu_quantum.updates.scaling import ScalingRule, measured_stop_rule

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
    """From formulas for the schedule."""
    totals = model.paper() if method == "paper" else model.fast()
    notes = [note, _WORST_CASE if method == "paper" else ""]
    return Counted(
        totals, "model", 1 if measured else totals.states, "; ".join(filter(None, notes))
    )


def emulated(problem: Problem, builder: CircuitBuilder, measured: bool, seed: int) -> Counted:
    """The real loop of the fast method, on classical Gibbs states with real shot noise."""
    couplings, design = problem.couplings, builder.design
    totals, target = EstimatedCost(eps=design.eps), Target.of(problem, design.eps, None)
    loop_seed, probe_seed = np.random.SeedSequence(seed).spawn(2)
    emulator = emulator_for(couplings, design.eps, target, measured, probe_seed)
    plan = ShotPlan.of("fast", couplings.class_count, design.eps, design.options.shots)
    oracle = SimulatorOracle(
        builder,
        emulator,
        plan.coarse() if measured else plan,
        loop_seed,
        run_cost=totals,
        gap_meter=GapMeter(couplings, target.width) if measured else None,
    )
    rule = (measured_stop_rule if measured else ScalingRule)(couplings, design.eps)
    with one_blas_thread(0 if measured else couplings.n):
        if measured:
            end = MeasuredStop(couplings, emulator, target).run(oracle, rule, RunContext())
        else:
            end = run_loop(oracle, rule, emulator, target, RunContext())
    if end.status == "interrupted":
        raise KeyboardInterrupt
    converged = end.status == "converged"
    message = end.message if converged else f"the emulated run fell short of eps: {end.message}"
    return Counted(totals, "emulated", emulator.certificates, message, emulator.seconds, converged)


def replayed(builder: CircuitBuilder, resources: dict[str, Any]) -> Counted:
    """Exactly the states, rounds and shots of a run on a simulator."""
    totals = EstimatedCost(eps=builder.design.eps)
    for state in resources["schedule"]:
        totals.record(builder.recorded(state), state["shots"])
    measured = resources.get("stop") == "measured"
    certificates = 1 + resources["vetoes"] if measured else totals.states
    return Counted(totals, "emulated", certificates, "counted for the schedule of a run on Aer")
