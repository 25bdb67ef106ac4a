"""Trotter–Suzuki product formulas over the factors of any Hamiltonian.

Each gate here has the registers ``control``, ``system`` and ``work``, and ``control`` is empty
unless the gate is controlled.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PhaseGate

from hu_quantum.arrays import Complexes
from hu_quantum.circuits.block import Block, Wires, bits_for
from hu_quantum.circuits.elementary import Op, Ops
from hu_quantum.circuits.gate_simulation import GateSimulation
from hu_quantum.circuits.patterns import global_phase
from hu_quantum.circuits.terms.base import Layer
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.errors import InputError

# A schedule lists layers in the order in which they run, each with its share of a step's time.
Schedule = list[tuple[Layer, float]]


def sweeps(order: int) -> list[tuple[float, bool]]:
    """Return one step as passes over the layers: the share of the time, and whether backwards."""
    if order == 1:
        return [(1.0, False)]
    if order == 2:
        return [(0.5, False), (0.5, True)]
    # Suzuki's recursion makes a step from five of the order below.
    outer = 1 / (4 - 4 ** (1 / (order - 1)))
    lengths = (outer, outer, 1 - 4 * outer, outer, outer)
    return [(length * share, back) for length in lengths for share, back in sweeps(order - 2)]


def step_schedule(layers: Sequence[Layer], order: int) -> Schedule:
    """Return one step. A layer that ends one pass and starts the next runs once."""
    schedule: Schedule = []
    for share, backwards in sweeps(order):
        for layer in layers[::-1] if backwards else layers:
            merges = bool(schedule) and schedule[-1][0] is layer and layer[0].copies == 1
            schedule.append((layer, share + (schedule.pop()[1] if merges else 0.0)))
    return schedule


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula is ``steps`` equal steps of one order over ``layers``.

    Attributes:
        joined: Whether the layer that ends a step also starts the next, and so runs once.
    """

    layers: Sequence[Layer]
    order: int
    steps: int
    joined: bool = False

    def sections(self) -> list[tuple[Schedule, int]]:
        """Return the schedules that run in turn, each with its number of repeats."""
        step = step_schedule(self.layers, self.order)
        if not self.joined or self.steps == 1 or self.order == 1 or len(step) < 2:
            return [(step, self.steps)]
        (edge, first), *middle, (_, last) = step
        repeated = [*middle, (edge, first + last)]
        return [(step[:1], 1), (repeated, self.steps - 1), (step[1:], 1)]


class TrotterStep(Block):
    """This gate runs the exponentials of a schedule, for steps of length ``time``."""

    def __init__(self, schedule: Schedule, time: Any, system: int, controlled: bool) -> None:
        exponential = cache(lambda factor, share: factor.exponential(share * time, controlled))
        self._parts = [(f, exponential(f, share)) for layer, share in schedule for f in layer]
        work = max((part.work for _, part in self._parts), default=0)
        super().__init__("trotter_step", control=int(controlled), system=system, work=work)
        self.details = {"t": time}

    def _ops(self, wires: Wires) -> Ops:
        for factor, part in self._parts:
            placed = part.on(wires.work, control=wires.control, system=factor.support(wires.system))
            yield placed.repeated(factor.copies)


class ProductFormula(Block):
    """This gate is exp(−i·time·H) by a product formula, global phase included."""

    def __init__(
        self, terms: HamiltonianTerms, time: Any, formula: Formula, controlled: bool = True
    ) -> None:
        self.terms, self.time, self.formula = terms, time, formula
        self.order, self.steps, system = formula.order, formula.steps, bits_for(terms.n)
        self.sections = [
            (TrotterStep(schedule, time / formula.steps, system, controlled), repeats)
            for schedule, repeats in formula.sections()
        ]
        if len(self.sections) > 1:  # The steps are joined, and one layer is left over in front.
            opening = self.sections[0][0]
            opening.name, opening.details = "opening_layer", {}
        work = max(step.work for step, _ in self.sections)
        super().__init__("trotter_evolution", control=int(controlled), system=system, work=work)
        self.details = {"order": self.order, "t": time}

    def _ops(self, wires: Wires) -> Ops:
        yield from (step.on(**wires).repeated(repeats) for step, repeats in self.sections)
        angle = -self.time * self.terms.centre
        if wires.control:
            yield Op(PhaseGate(angle), wires.control)
        else:
            yield from global_phase(angle, wires.system[0])

    def _controlled(self) -> Block | None:
        if self.registers["control"]:
            return None
        return ProductFormula(self.terms, self.time, self.formula)

    @cached_property
    def fused_matrix(self) -> Complexes:
        """The unitary on ``system`` when the control is on, from the elementary gates."""
        if isinstance(self.time, ParameterExpression):
            raise InputError("the time is a Parameter: build the gate with a number for its matrix")
        return self.matrix_by(GateSimulation())

    def matrix_by(self, simulation: GateSimulation) -> Complexes:
        """Simulate each distinct exponential gate by gate, and multiply their matrices."""
        total, steps = np.eye(2 ** self.registers["system"]), len(self.sections)
        for step, repeats in self.sections:
            total = np.linalg.matrix_power(simulation.product(step), repeats) @ total
        return simulation.matrix(self, self.ops[steps:]) @ total
