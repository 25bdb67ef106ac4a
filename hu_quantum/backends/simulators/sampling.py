"""Runs that take shots of the full circuits, from a simulator or from the emulator."""

from dataclasses import replace
from typing import Any

import numpy as np

from hu_quantum.backends.driver import Driver, Report
from hu_quantum.backends.simulators.base import Simulator
from hu_quantum.backends.simulators.even import EvenOracle, GapMeter
from hu_quantum.backends.simulators.oracle import SimulatorOracle
from hu_quantum.backends.simulators.tapered import TaperedOracle
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.circuits.builder import CircuitBuilder
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.machine import one_blas_thread
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS, Settings
from hu_quantum.problems.problem import Problem
from hu_quantum.updates.loop import Certificate, Rule, RunContext, Target
from hu_quantum.updates.measured_stop import MeasuredStop
from hu_quantum.updates.scaling import TaperedRule, measured_stop_rule


class SamplingDriver(Driver):
    """This driver runs the loop on shots of the full circuits.

    Attributes:
        stop: ``measured`` or ``certificate``; None for the paper's method.
    """

    options = frozenset(
        {"stop", "sampling", "ground_energy", "level", "sparse_oracle"}
        | {*DESIGN_OPTIONS, *CIRCUIT_OPTIONS}
    )
    builder: CircuitBuilder
    simulator: Simulator
    run_cost: RunCost
    stop: str | None

    def __init__(self, name: str, problem: Problem, settings: Settings) -> None:
        if settings.measures_ground:
            problem = replace(problem, couplings=problem.couplings.with_norm_from_entries())
        super().__init__(name, problem, settings)

    def target(self) -> Target:
        """Return how close the bounds must come. Without Lanczos, ‖A‖ is known only from below."""
        by_eps = self.settings.measures_ground and self.settings.gap is None
        return replace(super().target(), of_lower=self.eps if by_eps else 0.0)

    def certificate(self) -> Certificate:
        """Return a new certificate. Under the measured stop it ends no run, so it may do more."""
        measured = self.stop == "measured"
        return DenseCertificate(self.problem.couplings) if measured else super().certificate()

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        couplings, measured = self.problem.couplings, self.stop == "measured"
        oracle, rule = self._oracle_and_rule(seed, context)
        stopping: dict[str, Any] = {"stop": self.stop, "vetoes": 0}
        with one_blas_thread(0 if measured else couplings.n):
            if measured:
                stop = MeasuredStop(couplings, self.certificate(), self.target())
                end = stop.run(oracle, rule, context)
                stopping["vetoes"] = stop.vetoes
                if self.settings.measures_ground and (bounds := stop.expected_bounds()):
                    lower, upper = self.problem.user_bounds(*bounds)
                    value, error = (upper + lower) / 2, abs(upper - lower) / 2
                    stopping["measured_sdp"] = {"value": value, "error": error}
            else:
                end = self.loop(oracle, rule, context)
        return Report(end, "circuits", stopping | oracle.resources())

    def _oracle_and_rule(
        self, seed: np.random.SeedSequence, context: RunContext
    ) -> tuple[SimulatorOracle, Rule]:
        couplings, measured = self.problem.couplings, self.stop == "measured"
        shared = self.builder, self.simulator, seed, context.check_clock, self.run_cost
        width = self.target().width if measured else None
        if self.builder.design.sampling == "tapered":
            return TaperedOracle(*shared, width), TaperedRule(couplings, self.eps)
        if width is None:
            return EvenOracle(*shared, self.shot_plan(), None), self.rule()
        oracle = EvenOracle(*shared, self.shot_plan().coarse(), GapMeter(couplings, width))
        return oracle, measured_stop_rule(couplings, self.eps)
