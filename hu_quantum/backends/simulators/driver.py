"""Runs of the full circuits, on Aer or on the sparse simulator."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hu_quantum.backends.driver import Report, eps_from_a_solution
from hu_quantum.backends.simulators.aer import (
    FusedSimulator,
    GateSimulator,
    refuse_oversized_filter,
)
from hu_quantum.backends.simulators.base import StagedSimulator
from hu_quantum.backends.simulators.sampling import SamplingDriver
from hu_quantum.backends.simulators.sparse import SparseSimulator
from hu_quantum.circuits.block import bits_for
from hu_quantum.circuits.builder import (
    CircuitBuilder,
    StateCircuits,
    fitted,
    prices,
    run_design,
    with_each_encoding,
)
from hu_quantum.circuits.run_cost import RunCost
from hu_quantum.errors import InputError, Option
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import Settings
from hu_quantum.problems.problem import Problem
from hu_quantum.updates.loop import RunContext
from hu_quantum.updates.scaling import FIRST_BETA, expected_betas


class SimulatorDriver(SamplingDriver):
    """This driver refuses, before it allocates a state, circuits that would be too large."""

    simulator: StagedSimulator

    def __init__(self, name: str, problem: Problem, settings: Settings) -> None:
        super().__init__(name, problem, settings)
        self.simulator, self.run_cost = simulator_for(name, settings), RunCost()
        self.stop = (settings.stop or "measured") if settings.method == "fast" else None
        # The first needs no pass over the matrix, which may be huge. A filter has β steps or more.
        system = bits_for(problem.couplings.n)
        refuse_oversized_filter(system, 1, settings.force)
        beta = expected_betas(self.eps)[-1]
        refuse_oversized_filter(system, math.ceil(beta), settings.force)
        self.builder = self._cheapest_builder()
        # Work qubits follow the D that the run finds, so only the first state's are known.
        first_only = self.simulator.pays_for_work_qubits
        self.simulator.check(self._circuits(FIRST_BETA if first_only else beta))

    @cached_property
    def eps(self) -> float:
        """Under the measured stop, a relative gap is judged by a quick solution as well."""
        if self.settings.gap is None or self.stop != "measured":
            return super().eps
        return eps_from_a_solution(self.problem, self.settings.gap)

    def identity(self) -> dict[str, Any]:
        """Return the settings that a checkpoint must share, with the defaults spelled out."""
        design = self.builder.design
        return {**super().identity(), **design.choices(), **design.run_choices(), "stop": self.stop}

    def adopt(self, saved: dict[str, Any]) -> None:
        """Take the stop, the sampling and the block encoding of a checkpoint as the defaults."""
        design = self.builder.design
        if self.stop and saved.get("stop") and not self.settings.stop:
            self.stop = saved["stop"]
            vars(self).pop("eps")  # it depends on the stop
        encoding = (
            self.settings.block_encoding or saved.get("block_encoding") or design.block_encoding
        )
        sampling = self.settings.sampling or saved.get("sampling") or design.sampling
        design = replace(design, eps=self.eps, block_encoding=encoding, sampling=sampling)
        self.builder = replace(self.builder, design=design)

    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""
        report = super().run(seed, context)
        resources = {"level": self.simulator.level, **(report.resources or {})}
        if (own := self.settings.sparse_oracle) is not None:
            resources["sparse_oracle"] = type(own).__name__
        return replace(report, resources=resources)

    def _cheapest_builder(self) -> CircuitBuilder:
        settings, design = self.settings, run_design(self.settings, self.eps)
        design = fitted(design, settings, self.problem.couplings)
        builder = CircuitBuilder.of(self.problem.couplings, design, settings.sparse_oracle)
        designs = with_each_encoding(design, settings)
        # Merged rows are new gates in every state, and so take several times as long to simulate.
        designs = [each for each in designs if each.block_encoding != "merged"] or designs
        # On a full statevector, the work qubits of the rows cost more than their steps save.
        if len(designs) == 1 or self.simulator.pays_for_work_qubits:
            return builder
        costs = prices(designs, builder)
        return replace(builder, design=min(designs, key=costs.__getitem__))

    def _circuits(self, beta: float) -> StateCircuits:
        couplings = self.problem.couplings
        gibbs = self.builder.gibbs_filter(MaxQpHamiltonian(couplings, -beta, np.zeros(couplings.n)))
        return self.builder.circuits(gibbs, self.settings.circuits.rounds or 0)


def simulator_for(backend: str, settings: Settings) -> StagedSimulator:
    """Return the simulator of backend ``aer`` or ``sparse``."""
    if backend == "aer":
        return (GateSimulator if settings.level == "gates" else FusedSimulator)(settings.force)
    if settings.level == "fused":
        raise InputError(
            f"backend sparse runs every gate: drop {Option('level')}, or use "
            f"{Option('backend', 'aer')}"
        )
    return SparseSimulator(settings.force)
