"""The circuits of a diagonal operator D, which read one word for each row from a table.

Only the phases of an exponential are controlled: with the control off, the lookups undo themselves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from qiskit.circuit.library import CPhaseGate, CZGate, PhaseGate

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, Wires, bits_for, undo
from hu_quantum.circuits.data_loading.lookup import Qrom, Query, TableShape, unary_iteration
from hu_quantum.circuits.data_loading.rotations import (
    AmplitudePreparation,
    WordRotation,
    word_angles,
)
from hu_quantum.circuits.elementary import CX, Op, Ops, Qubits, X
from hu_quantum.circuits.patterns import each
from hu_quantum.circuits.terms.base import (
    BlockEncoding,
    DiagonalFilter,
    Factor,
    Matching,
    TermCircuit,
    least_bits,
)
from hu_quantum.operators import fixed_point
from hu_quantum.operators.base import Diagonal
from hu_quantum.operators.couplings import Couplings


@dataclass(frozen=True, eq=False)
class DiagonalTerm(TermCircuit, Factor):
    """This term is D as ``centre`` plus a fixed-point word for each row. It is its only factor.

    Attributes:
        offsets: The exact d − centre, before rounding.
        scale: What the largest word stands for; at least the largest offset.
    """

    n: int
    offsets: Floats
    scale: float
    centre: float = 0.0
    bits: int = 1

    @classmethod
    def holding(cls, diagonal: Floats) -> Self:
        """Return the term for these entries, at the narrowest width."""
        centre, radius = fixed_point.centre_and_radius(diagonal)
        return cls(len(diagonal), diagonal - centre, radius, centre)

    @classmethod
    def of(cls, operator: Diagonal) -> list[TermCircuit]:
        """Return the one term that a diagonal needs."""
        return [cls.holding(operator.values)]

    @classmethod
    def combined(cls, terms: Sequence[Self]) -> Sequence[Self]:
        """Put all diagonals in one table."""
        present = [term for term in terms if term.scale or term.centre] or terms[:1]
        if len(present) == 1:
            return present
        return [cls.holding(np.sum([term.offsets + term.centre for term in present], axis=0))]

    @classmethod
    def diagonal_filter(cls, couplings: Couplings, words: Integers, bits: int) -> DiagonalFilter:
        """Return the filter that looks each row's angle up."""
        return TableFilter(Qrom(words, bits_for(couplings.n), bits))

    def scaled(self, weight: float) -> Self:
        """Return the term times ``weight``."""
        offsets, centre = weight * self.offsets, weight * self.centre
        return replace(self, offsets=offsets, centre=centre, scale=abs(weight) * self.scale)

    def rounded(self, error: float, bits: int | None, least: int = 1) -> Self:
        """Return the term at ``bits`` bits, or at the first width from ``least`` that will do."""
        bits = bits or least_bits(lambda b: replace(self, bits=b).rounding_error(), error, least)
        return replace(self, bits=bits)

    def rounding_error(self) -> float:
        """Return the operator norm of what rounding does to D."""
        return float(np.abs(self.values[: self.n] - self.offsets).max())

    @cached_property
    def values(self) -> Floats:
        """The offsets as the circuits see them, with 0 in the rows that pad n to a power of two."""
        rounded = fixed_point.rounded(self.offsets, self.scale, self.bits)
        return np.pad(rounded, (0, 2 ** bits_for(self.n) - self.n))

    @cached_property
    def words(self) -> Integers:
        """The contents of the table."""
        return fixed_point.to_words(self.offsets, self.scale, self.bits)

    def writes_since(self, words: Integers | None) -> int:
        """Return how many cells change if the table held ``words``, or nothing yet."""
        return int(np.count_nonzero(self.words != (0 if words is None else words)))

    @cached_property
    def oracle(self) -> Query:
        """The gate for word ← word ⊕ D's word for the row in ``address``."""
        return Query("diagonal", self._table(controlled=False))

    @cached_property
    def controlled_oracle(self) -> Query:
        """The same gate, with a register ``control``."""
        return Query("diagonal", self._table(controlled=True))

    def _table(self, controlled: bool) -> Block:
        return Qrom(self.words, bits_for(self.n), self.bits + 1, controlled)

    def factors(self) -> list[Factor]:
        """Return the term itself, unless it is constant."""
        return [self] if self.scale else []

    def exponential(self, time: Any, controlled: bool) -> Block:
        """Return exp(−i·time·(D − centre))."""
        return DiagonalEvolution(self, time, controlled)

    def matchings(self) -> list[Matching]:
        """Return the matching of each row with itself."""
        return [Matching(np.arange(len(self.values)), self.values)]

    def normalisation(self, block_encoding: str) -> float:
        """Return what the largest word stands for."""
        return self.scale

    def padded(self, extra: float) -> Self:
        """Raise the scale of the words, which takes no gate."""
        return replace(self, scale=self.scale + extra)

    def encoding(self, block_encoding: str, error: float, bits: int | None) -> BlockEncoding:
        """Return the one block encoding that a diagonal has."""
        return DiagonalEncoding(self.rounded(error, bits))


class SignedPhase(Block):
    """This gate is exp(−i·(−1)^sign·magnitude), by b·(−1)^s = (b ⊕ s) − s for each bit b."""

    def __init__(self, controls: int, bits: int, largest: Any) -> None:
        super().__init__("signed_phase", control=controls, magnitude=bits, sign=1)
        self._largest = largest

    def _ops(self, wires: Wires) -> Ops:
        control, (sign,) = wires.control, wires.sign
        gate = CPhaseGate if control else PhaseGate
        yield Op(gate(self._largest), (*control, sign))
        angles = fixed_point.bit_weights(self._largest, len(wires.magnitude))
        for qubit, angle in zip(wires.magnitude, angles, strict=True):
            flip = Op(CX, (sign, qubit))
            yield from (flip, Op(gate(-angle), (*control, qubit)), flip)


def signed_phase(control: Qubits, magnitude: Qubits, sign: int, largest: Any) -> Op:
    """Return that gate on these qubits, where a magnitude of all ones stands for ``largest``."""
    gate = SignedPhase(len(control), len(magnitude), largest)
    return gate.on(control=control, magnitude=magnitude, sign=[sign])


class DiagonalEvolution(Block):
    """This gate is exp(−i·time·(D − centre)). It takes two queries."""

    def __init__(self, term: DiagonalTerm, time: Any, controlled: bool = True) -> None:
        self._lookup, self.details = term.oracle, {"t": time}
        self._largest, self._held = time * term.scale, term.bits + 1
        system, work = self._lookup.registers["address"], self._held + self._lookup.work
        super().__init__("diagonal_evolution", control=int(controlled), system=system, work=work)

    def _ops(self, wires: Wires) -> Ops:
        value, scratch = wires.work[: self._held], wires.work[self._held :]
        lookup = self._lookup.on(scratch, address=wires.system, word=value)
        yield lookup
        yield signed_phase(wires.control, value[:-1], value[-1], self._largest)
        yield lookup


def bit_choice(bits: int) -> AmplitudePreparation:
    """Return the gate that draws a bit of a magnitude by its worth, or half of the time no bit."""
    weights = np.array([*fixed_point.bit_weights(1.0, bits), 1.0])
    return AmplitudePreparation(bits_for(bits + 1), weights)


def word_signs(control: int, word: Qubits, choice: Qubits, work: Qubits) -> Ops:
    """Apply a sign whose mean over :func:`bit_choice` is the word, given with its bits flipped.

    Since a bit is (1 − Z)/2, a magnitude is a convex combination of the identity and the −Z_k. So
    the word enters exactly, and with no arccosine. The word's sign bit is not flipped.
    """
    yield Op(CZGate(), (control, word[-1]))
    yield from unary_iteration(
        choice, len(word) - 1, work, lambda on, k: iter([Op(CZGate(), (on, word[k]))]), control
    )


class DiagonalEncoding(BlockEncoding):
    """In this block encoding, the ancilla draws a bit of the row's word. It takes two queries."""

    def __init__(self, term: DiagonalTerm) -> None:
        self.terms, self.alpha = (term,), term.scale
        self._lookup, self._choose_bit = term.oracle, bit_choice(term.bits)
        self._held, self.ancilla = term.bits + 1, self._choose_bit.num_qubits
        self.select_work = self._held + max(self._lookup.work, self.ancilla)

    def prepare(self, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Draw the bit."""
        yield self._choose_bit.on(state=ancilla)

    def select(self, control: int, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Load the word, apply its sign and that of the drawn bit, and erase it."""
        word, scratch = work[: self._held], work[self._held :]
        load = [self._lookup.on(scratch, address=system, word=word), *each(X, word[:-1])]
        yield from (*load, *word_signs(control, word, ancilla, scratch), *undo(load))


class TableFilter(DiagonalFilter):
    """This diagonal filter looks each row's angle up in ``table``. It takes two queries."""

    def __init__(self, table: TableShape) -> None:
        self.table, sizes = table, table.registers
        super().__init__(sizes["address"], sizes["word"] + table.work)

    def row_angles(self) -> Floats:
        """Return the angles that the table's words stand for."""
        assert isinstance(self.table, Qrom)
        return word_angles(self.table.words, self.table.registers["word"])

    def _ops(self, wires: Wires) -> Ops:
        bits = self.table.registers["word"]
        angle, scratch = wires.work[:bits], wires.work[bits:]
        query = Query("diagonal", self.table, table="angles").on(
            scratch, address=wires.system, word=angle
        )
        yield from (query, WordRotation(bits).on(word=angle, target=wires.kept), query)
