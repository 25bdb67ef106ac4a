"""Runs of the full circuits, on Aer or on the sparse simulator."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hu_quantum.backends.driver import Driver, Report, eps_from_a_solution
from hu_quantum.backends.simulators.aer import FusedSimulator, GateSimulator, refuse_unless_it_folds
from hu_quantum.backends.simulators.base import StagedSimulator
from hu_quantum.backends.simulators.gap import GapMeter
from hu_quantum.backends.simulators.sampling import SimulatorOracle
from hu_quantum.backends.simulators.sparse import SparseSimulator
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.builder import (
    CircuitBuilder,
    StateCircuits,
    fitted,
    prices,
    run_design,
    with_each_encoding,
)
from hu_quantum.errors import InputError, Option
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import CIRCUIT_OPTIONS, DESIGN_OPTIONS, Settings
from hu_quantum.problems.problem import Problem
from hu_quantum.updates.loop import RunContext
from hu_quantum.updates.measured_stop import MeasuredStop
from hu_quantum.updates.scaling import FIRST_BETA, expected_betas, measured_stop_rule


class SimulatorDriver(Driver):
    """Refuses, before it allocates a state, a run whose circuits would be too large."""

    options = frozenset({"stop", "level", "sparse_oracle", *DESIGN_OPTIONS, *CIRCUIT_OPTIONS})

    def __init__(self, name: str, problem: Problem, settings: Settings) -> None:
        super().__init__(name, problem, settings)
        if name == "sparse" and settings.level == "fused":
            raise InputError(
                f"backend sparse runs every gate: drop {Option('level')}, or use "
                f"{Option('backend', 'aer')}"
            )
        self._level = "gates" if name == "sparse" else settings.level or "fused"
        self._stop = (settings.stop or "measured") if settings.method == "fast" else None
        # The first needs no pass over the matrix, which may be huge. A filter has β steps or more.
        system = bits_for(problem.couplings.n)
        refuse_unless_it_folds(system, 1, settings.force)
        beta = expected_betas(self.eps)[-1]
        refuse_unless_it_folds(system, math.ceil(beta), settings.force)
        self._simulator = _simulator(name, self._level, settings.force)
        self._builder = self._cheapest_builder()
        # Aer pays for work qubits, which follow the D that the run finds: only the first is known.
        first_only = isinstance(self._simulator, GateSimulator)
        self._simulator.check(self._circuits(FIRST_BETA if first_only else beta))

    @cached_property
    def eps(self) -> float:
        """Under the measured stop, a relative gap is judged by a quick solution as well."""
        if self.settings.gap is None or self._stop != "measured":
            return super().eps
        return eps_from_a_solution(self.problem, self.settings.gap)

    def identity(self) -> dict[str, Any]:
        """The settings that a checkpoint must share, with the defaults spelled out."""
        return {**super().identity(), **self._builder.design.choices(), "stop": self._stop}

    def adopt(self, saved: dict[str, Any]) -> None:
        """Take the stop and the block encoding of a checkpoint as the defaults."""
        design = self._builder.design
        if self._stop and saved.get("stop") and not self.settings.stop:
            self._stop = saved["stop"]
            vars(self).pop("eps")  # it depends on the stop
        encoding = (
            self.settings.block_encoding or saved.get("block_encoding") or design.block_encoding
        )
        design = replace(design, eps=self.eps, block_encoding=encoding)
        self._builder = replace(self._builder, design=design)

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        couplings, target = self.problem.couplings, self.target()
        measured = self._stop == "measured"
        oracle = SimulatorOracle(
            self._builder,
            self._simulator,
            self.shot_plan().coarse() if measured else self.shot_plan(),
            seed,
            context.check_clock,
            gap_meter=GapMeter(couplings, target.width) if measured else None,
        )
        with one_blas_thread():
            if measured:
                stop = MeasuredStop(couplings, DenseCertificate(couplings), target)
                end = stop.run(oracle, measured_stop_rule(couplings, self.eps), context)
                vetoes = stop.vetoes
            else:
                end, vetoes = self.loop(oracle, self.rule(), context), 0
        how = {"level": self._level, "stop": self._stop, "vetoes": vetoes}
        if (own := self.settings.sparse_oracle) is not None:
            how["sparse_oracle"] = type(own).__name__
        return Report(end, "circuits", {**how, **oracle.resources()})

    def _cheapest_builder(self) -> CircuitBuilder:
        settings, design = self.settings, run_design(self.settings, self.eps)
        design = fitted(design, settings, self.problem.couplings)
        builder = CircuitBuilder.of(self.problem.couplings, design, settings.sparse_oracle)
        designs = with_each_encoding(design, settings)
        # On a full statevector, the work qubits of the rows cost more than their steps save.
        if len(designs) == 1 or isinstance(self._simulator, GateSimulator):
            return builder
        costs = prices(designs, builder)
        return replace(builder, design=min(designs, key=costs.__getitem__))

    def _circuits(self, beta: float) -> StateCircuits:
        couplings = self.problem.couplings
        gibbs = self._builder.gibbs_filter(
            MaxQpHamiltonian(couplings, -beta, np.zeros(couplings.n))
        )
        return StateCircuits.of(gibbs, self.settings.circuits.rounds or 0, self._builder.readout)


def _simulator(name: str, level: str, force: bool) -> StagedSimulator:
    if name == "sparse":
        return SparseSimulator(force)
    return GateSimulator(force) if level == "gates" else FusedSimulator(force)
