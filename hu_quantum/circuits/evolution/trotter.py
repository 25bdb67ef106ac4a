"""Time evolution through the oracles: one term at a time, and product formulas.

Each gate here has the registers ``control``, ``system`` and ``work``, and ``control`` is empty
unless ``controlled``. Only the phases are controlled: with it off, the lookups undo themselves.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from qiskit.circuit.library import CPhaseGate, PhaseGate

from hu_quantum.arrays import Complexes
from hu_quantum.circuits.block import CX, Block, H, Op, Ops, Qubits, Wires, bits_for, undo
from hu_quantum.circuits.data_loading.diagonal_store import DiagonalStore
from hu_quantum.circuits.evolution.terms import HamiltonianTerms, Terms, sweeps
from hu_quantum.circuits.patterns import controlled_swap, global_phase
from hu_quantum.operators import fixed_point


def _phase(angle: float, control: Qubits, qubit: int) -> Op:
    return Op(CPhaseGate(angle) if control else PhaseGate(angle), (*control, qubit))


def _signed_phase(control: Qubits, magnitude: Qubits, sign: int, largest: float) -> Ops:
    """The phase exp(−i·(−1)^sign·magnitude), by b·(−1)^s = (b ⊕ s) − s for each bit b."""
    yield _phase(largest, control, sign)
    for qubit, angle in zip(
        magnitude, fixed_point.bit_weights(largest, len(magnitude)), strict=True
    ):
        flip = Op(CX, (sign, qubit))
        yield from (flip, _phase(-angle, control, qubit), flip)


class ColourEvolution(Block):
    """exp(−i·time·strength·A_c) for one colour c: four queries and a swap test."""

    def __init__(self, terms: Terms, colour: int, time: float, controlled: bool = True) -> None:
        oracle = terms.oracle
        self._position = oracle.position_oracle(colour)
        self._entry = oracle.entry_oracle(terms.entry_bits, colour)
        self._largest = time * terms.strength * float(oracle.scales[colour])
        self._held = oracle.index_bits + terms.entry_bits + 1
        scratch = max(1, self._position.work, self._entry.work)
        super().__init__(
            "colour_evolution",
            control=int(controlled),
            system=oracle.index_bits,
            work=self._held + scratch,
        )

    def _ops(self, wires: Wires) -> Ops:
        bits = len(wires.system)
        partner, value = wires.work[:bits], wires.work[bits : self._held]
        scratch = wires.work[self._held :]
        parity = scratch[0]
        # On |i⟩|f(i)⟩, A_c is value·SWAP. The swap test moves SWAP's eigenvalue into `parity`.
        expose = [
            self._position.on(scratch, address=wires.system, word=partner),
            self._entry.on(scratch, address=wires.system, word=value),
            Op(H, (parity,)),
            *controlled_swap(parity, wires.system, partner),
            Op(H, (parity,)),
            Op(CX, (value[-1], parity)),
        ]
        yield from expose
        yield from _signed_phase(wires.control, value[:-1], parity, self._largest)
        yield from undo(expose)


class DiagonalEvolution(Block):
    """exp(−i·time·(D − centre)): two queries."""

    def __init__(self, store: DiagonalStore, time: float, controlled: bool = True) -> None:
        self._lookup = store.oracle()
        self._largest, self._held = time * store.scale, store.bits + 1
        system, work = self._lookup.registers["address"], self._held + self._lookup.work
        super().__init__("diagonal_evolution", control=int(controlled), system=system, work=work)

    def _ops(self, wires: Wires) -> Ops:
        value, scratch = wires.work[: self._held], wires.work[self._held :]
        lookup = self._lookup.on(scratch, address=wires.system, word=value)
        yield lookup
        yield from _signed_phase(wires.control, value[:-1], value[-1], self._largest)
        yield lookup


Exponential = Callable[[Any, float, bool], Block]


class TrotterStep(Block):
    """One Trotter–Suzuki step of order 1, 2 or 4 for exp(−i·time·(H − centre)).

    ``exponential(term, time, controlled)`` gives each factor, in the order of ``terms.runs()``. A
    term that ends one pass and starts the next runs once.
    """

    def __init__(
        self,
        terms: HamiltonianTerms,
        exponential: Exponential,
        time: float,
        order: int,
        controlled: bool,
    ) -> None:
        factor = cache(exponential)
        self._parts = [
            (factor(term, share * time, controlled), times)
            for term, share, times in _schedule(terms.runs(), order)
        ]
        work = max((part.work for part, _ in self._parts), default=0)
        super().__init__(
            "trotter_step", control=int(controlled), system=bits_for(terms.n), work=work
        )

    def _ops(self, wires: Wires) -> Ops:
        for part, times in self._parts:
            yield part.on(**wires).repeated(times)


def _schedule(forwards: list[tuple[Any, int]], order: int) -> list[tuple[Any, float, int]]:
    """(term, share of the time, multiplicity) for each exponential of a step."""
    schedule: list[tuple[Any, float, int]] = []
    for share, backwards in sweeps(order):
        for term, times in forwards[::-1] if backwards else forwards:
            merges = bool(schedule) and schedule[-1][::2] == (term, 1)
            schedule.append((term, share + (schedule.pop()[1] if merges else 0.0), times))
    return schedule


class ProductFormula(Block):
    """exp(−i·time·H) by ``steps`` equal steps of the product formula of the given order."""

    def __init__(
        self, terms: HamiltonianTerms, time: float, order: int, steps: int, controlled: bool = True
    ) -> None:
        self.terms, self.time, self.order, self.steps = terms, time, order, steps
        self._step = TrotterStep(terms, self._exponential, time / steps, order, controlled)
        super().__init__("trotter_evolution", **self._step.registers)

    def _exponential(self, term: Any, time: float, controlled: bool) -> Block:
        """Of a colour, or of D for None."""
        assert isinstance(self.terms, Terms)
        if term is None:
            return DiagonalEvolution(self.terms.store, time, controlled)
        return ColourEvolution(self.terms, term, time, controlled)

    def _ops(self, wires: Wires) -> Ops:
        yield Op(self._step, range(self.num_qubits), self.steps)
        angle = -self.time * self.terms.centre
        if wires.control:
            yield Op(PhaseGate(angle), wires.control)
        else:
            yield from global_phase(angle, wires.system[0])

    def _controlled(self) -> Block | None:
        if self.registers["control"]:
            return None
        return ProductFormula(self.terms, self.time, self.order, self.steps)

    @cached_property
    def fused_matrix(self) -> Complexes:
        """The unitary on ``system`` when the control is on: the same step, raised by squaring."""
        identity = np.eye(2 ** self.registers["system"], dtype=complex)
        step = self.terms.evolve(identity, self.time / self.steps, self.order)
        phase = np.exp(-1j * self.time * self.terms.centre)
        return phase * np.linalg.matrix_power(step, self.steps)
