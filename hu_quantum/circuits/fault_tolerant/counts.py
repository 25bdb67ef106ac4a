"""What a block costs once each of its parts is replaced by the cheapest construction here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, singledispatchmethod

from qiskit.circuit import Gate

from hu_quantum.circuits.block import Block, Inverse
from hu_quantum.circuits.cost import Memory, rotation_t_gates
from hu_quantum.circuits.data_loading.lookup import Query, TableShape
from hu_quantum.circuits.data_loading.rotations import MultiplexedRotation, WordRotation
from hu_quantum.circuits.data_loading.row_tables import RowPreparation
from hu_quantum.circuits.elementary import UNDO_AND, Op
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.fault_tolerant.constructions import (
    best_block,
    lookup_toffolis,
    undoing_toffolis,
)
from hu_quantum.circuits.gibbs.preparation import SignalProcessing
from hu_quantum.circuits.patterns import ZeroTest

T_PER_TOFFOLI = 4


@dataclass(frozen=True)
class Counts:
    """Toffolis, rotations by a fixed angle and bare T gates, with the qubits to add for them.

    Attributes:
        toffoli: A lookup and its undoing share their cost, so a part may have a half.
        gradient: The width of the phase gradient.
    """

    toffoli: int | Fraction = 0
    rotations: int = 0
    t: int = 0
    ancillas: int = 0
    gradient: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.toffoli + other.toffoli,
            self.rotations + other.rotations,
            self.t + other.t,
            max(self.ancillas, other.ancillas),
            max(self.gradient, other.gradient),
        )

    def __mul__(self, times: int) -> "Counts":
        return replace(
            self, toffoli=self.toffoli * times, rotations=self.rotations * times, t=self.t * times
        )


@dataclass(frozen=True)
class Shot:
    """One shot of a circuit. ``t`` includes the synthesis of its ``rotations``."""

    toffoli: int
    rotations: int
    t: int
    qubits: int

    @property
    def t_equivalents(self) -> int:
        """The T gates if the Toffolis are made of them too."""
        return self.t + T_PER_TOFFOLI * self.toffoli


_ELEMENTARY = {
    "ccx": Counts(toffoli=1),
    "cp": Counts(toffoli=1, rotations=1, ancillas=1),  # as PhaseOfAnd
    "p": Counts(rotations=1),
    "ry": Counts(rotations=1),
    "t": Counts(t=1),
    "tdg": Counts(t=1),
}


class FaultTolerantCounter:
    """Counts blocks with each rotation made to ``error``. Under ``qram`` a lookup is free.

    The angles of a walk's PREPARE may move H by ``angle_error``.
    """

    def __init__(self, memory: Memory, error: float, angle_error: float = 0.0) -> None:
        self._memory, self._error, self._angle_error = memory, error, angle_error
        self._known: dict[int, tuple[Gate, Counts]] = {}  # holding the gate keeps its id its own

    def shot(self, circuit: Block) -> Shot:
        """Count the whole circuit, with the preparation of its phase gradient."""
        counts = self._of(circuit)
        rotations = counts.rotations + counts.gradient
        t = counts.t + rotations * rotation_t_gates(self._error)
        qubits = circuit.num_qubits + counts.ancillas + counts.gradient
        return Shot(math.ceil(counts.toffoli), rotations, t, qubits)

    def _of(self, gate: Gate) -> Counts:
        if not isinstance(gate, Block):
            return Counts() if gate is UNDO_AND else _ELEMENTARY.get(gate.name, Counts())
        if id(gate) not in self._known:
            self._known[id(gate)] = gate, self._count(gate)
        return self._known[id(gate)][1]

    @singledispatchmethod
    def _count(self, block: Block) -> Counts:
        return self._children(block)

    def _children(self, block: Block) -> Counts:
        return self._sum(block.ops)

    def _sum(self, ops: Iterable[Op]) -> Counts:
        return sum((self._of(gate) * times for gate, _, times in ops), Counts())

    @_count.register
    def _(self, block: Inverse) -> Counts:
        return self._of(block.block)

    @_count.register
    def _(self, block: SignalProcessing) -> Counts:
        steps = block.polynomial.steps
        return self._of(block.walk) * steps + Counts(rotations=steps + 1)

    @_count.register
    def _(self, block: WalkStep) -> Counts:
        """Two answers that are held at once each need a word and junk of their own.

        PREPARE is the same gate in every step, and is undone exactly. So the errors of its angles
        do not add up over the steps: they only move H, by at most 2·alpha times their sum.
        """
        held = 0
        if queries := block.encoding.held_together:
            first, second = (self._of(query).ancillas for query in queries)
            held = first + second + (queries[1].registers["word"] if second else 0)
        angles = sum(
            gate.cost.gates()["rotation"] for gate, _, _ in block.prepare if isinstance(gate, Block)
        )
        coarse = self._angle_error / (2 * max(block.alpha, 1.0) * max(angles, 1))
        counter = FaultTolerantCounter(self._memory, max(coarse, self._error))
        prepare = counter._sum(block.prepare)
        t = prepare.t + prepare.rotations * rotation_t_gates(counter._error)
        rest = self._sum([*block.select, *block.reflect])
        return replace(prepare, rotations=0, t=t) * 2 + rest + Counts(ancillas=held)

    @_count.register
    def _(self, block: ZeroTest) -> Counts:  # as ZeroLadder
        size = block.registers["tested"]
        return Counts(toffoli=max(size - 1, 0), ancillas=max(size - 3, 0))

    @_count.register
    def _(self, block: WordRotation) -> Counts:
        return _gradient_rotation(block.registers["word"])

    @_count.register
    def _(self, block: MultiplexedRotation) -> Counts:
        """Count one rotation for each angle, or a lookup of the angle and one addition."""
        select, bits = block.registers["select"], math.ceil(math.log2(math.pi / self._error))
        looked_up = _pair(2**select, max(select, 1), bits, 0) + _gradient_rotation(bits)
        if T_PER_TOFFOLI * looked_up.toffoli < 2**select * rotation_t_gates(self._error):
            return replace(looked_up, ancillas=looked_up.ancillas + bits)
        return Counts(rotations=2**select)

    @_count.register
    def _(self, block: Query) -> Counts:
        """Queries come in pairs, of which the second erases what the first wrote."""
        if not isinstance(block.body, TableShape):
            return self._children(block)
        # A walk moves the address between the two, so the signs to mend depend on its control.
        pair = self._table(block.body, int(block.name == "position_oracle"))
        return replace(pair, toffoli=Fraction(pair.toffoli, 2))

    @_count.register
    def _(self, block: RowPreparation) -> Counts:
        """Measurement undoes a lookup so cheaply that each level has a pair of its own."""
        levels = (self._table(table, 0) + self._of(block.rotation) for table in block.tables[:-1])
        return sum(levels, Counts())

    def _table(self, table: TableShape, controls: int) -> Counts:
        if self._memory == "qram":
            return Counts()
        sizes = table.registers
        # A control is one more address bit, above a table that is empty where it is off.
        return _pair(table.length, sizes["address"] + sizes["control"], sizes["word"], controls)


def _gradient_rotation(bits: int) -> Counts:
    return Counts(toffoli=bits, ancillas=bits, gradient=bits + 1)


@cache
def _pair(length: int, address_bits: int, word_bits: int, controls: int) -> Counts:
    """Count a select-swap lookup and its undoing, whose signs depend on ``controls`` qubits."""
    block = best_block(length, address_bits, word_bits)
    signs, sign_bits = (length + -length % block) << controls, address_bits + controls
    spread = best_block(signs, sign_bits, 1)
    toffoli = lookup_toffolis(length, address_bits, word_bits, block)
    toffoli += undoing_toffolis(signs, sign_bits, spread)
    return Counts(toffoli=toffoli, ancillas=max(word_bits * (block - 1), spread + controls))
