"""The circuits of a sparse matrix, which read its entries through the oracles.

The oracles hold real numbers off the diagonal. So a matrix is up to three terms: its diagonal, the
real part of the rest, and the imaginary part.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from qiskit.circuit.library import CZGate, SdgGate, ZGate

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, Wires, undo
from hu_quantum.circuits.data_loading.rotations import (
    AmplitudePreparation,
    NearlyUniformPreparation,
)
from hu_quantum.circuits.data_loading.row_tables import RowAccess
from hu_quantum.circuits.data_loading.sparse_oracle import SparseOracle, TableOracle
from hu_quantum.circuits.elementary import CCX, CX, H, Op, Ops, Qubits, X
from hu_quantum.circuits.patterns import SwapTest, ZeroTest, controlled_swap, each
from hu_quantum.circuits.terms.base import (
    BlockEncoding,
    Factor,
    Matching,
    TermCircuit,
    least_bits,
)
from hu_quantum.circuits.terms.diagonal import DiagonalTerm, bit_choice, signed_phase, word_signs
from hu_quantum.operators import fixed_point
from hu_quantum.operators.base import SparseMatrix


@dataclass(frozen=True, eq=False)
class MatrixTerm(TermCircuit):
    """This term is weight·A for the real A of ``oracle``, with entries of ``bits`` bits."""

    oracle: SparseOracle
    weight: float = 1.0
    bits: int = 1

    diagonal_filter = DiagonalTerm.diagonal_filter

    @classmethod
    def of(cls, operator: SparseMatrix) -> list[TermCircuit]:
        """Return the terms of any imaginary part, the real part and the diagonal."""
        entries = operator.entries
        terms = [cls(TableOracle(entries.real)), DiagonalTerm.holding(entries.diagonal().real)]
        if entries.data.imag.any():
            return [ImaginaryTerm(TableOracle.doubled(entries.imag)), *terms]
        return terms

    @property
    def rows(self) -> RowAccess:
        """The tables that the walk over rows reads."""
        return self.oracle.rows

    def scaled(self, weight: float) -> Self:
        """Return the term times ``weight``. Its tables stay as they are."""
        return replace(self, weight=weight * self.weight)

    def rounded(self, error: float, bits: int | None) -> Self:
        """Return the term with entries that keep it within ``error``, or ``bits`` bits wide."""
        size = abs(self.weight)
        bits = bits or least_bits(lambda b: size * self.oracle.rounding_error(b), error)
        return replace(self, bits=bits)

    def rounding_error(self) -> float:
        """Return the largest row sum of what rounding does to the term."""
        return abs(self.weight) * self.oracle.rounding_error(self.bits)

    def factors(self) -> list[Factor]:
        """Return the colours."""
        runs = self.oracle.colour_runs() if self.weight else ()
        return [Colour(self, colour, copies) for colour, copies in runs]

    def normalisation(self, block_encoding: str) -> float:
        """Return the sum of the colours' largest entries, or at most the largest row sum."""
        by_colours = block_encoding == "colours"
        return abs(self.weight) * (self.oracle.total_scale if by_colours else self.rows.scale)

    def encoding(self, block_encoding: str, error: float, bits: int | None) -> BlockEncoding:
        """Return the block encoding by rows or by colours."""
        if block_encoding != "colours":
            return RowEncoding(self, error, bits)
        encoding = ColourEncoding(self, DiagonalTerm.holding(np.zeros(self.oracle.n)), error, bits)
        encoding.terms = encoding.terms[:1]
        return encoding


@dataclass(frozen=True, eq=False)
class Colour(Factor):
    """This factor is one colour of a term: entries of which no two share a row."""

    term: MatrixTerm
    colour: int
    copies: int = 1

    def exponential(self, time: Any, controlled: bool) -> Block:
        """Return exp(−i·time·weight·A_c)."""
        return ColourEvolution(self.term, self.colour, time, controlled)

    def matchings(self) -> list[Matching]:
        """Return the colour, with its entries as the oracle rounds them."""
        term, oracle = self.term, self.term.oracle
        values, scale = oracle.values[self.colour], oracle.scales[self.colour]
        rounded = fixed_point.rounded(values, scale, term.bits)
        return [Matching(oracle.partners[self.colour], term.weight * rounded)]


class ColourEvolution(Block):
    """This gate is exp(−i·time·weight·A_c) for one colour c, by four queries and a swap test."""

    def __init__(self, term: MatrixTerm, colour: int, time: Any, controlled: bool = True) -> None:
        oracle = term.oracle
        self._position = oracle.position_oracle(colour)
        self._entry = oracle.entry_oracle(term.bits, colour)
        self._largest = time * term.weight * float(oracle.scales[colour])
        self._held = oracle.index_bits + term.bits + 1
        self.details = {"colour": colour, "t": time}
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
            SwapTest(bits).on(left=wires.system, right=partner, parity=[parity]),
            Op(CX, (value[-1], parity)),
        ]
        yield from expose
        yield signed_phase(wires.control, value[:-1], parity, self._largest)
        yield from undo(expose)


class ColourEncoding(BlockEncoding):
    """In this block encoding of A and D, the ancilla draws a colour or D, and then a bit.

    Each is drawn by its largest entry, and alpha is the sum of those. A and D share the register
    that holds an entry, so they get one width. It takes two queries to each of the three oracles.
    """

    def __init__(
        self, matrix: MatrixTerm, diagonal: DiagonalTerm, error: float, bits: int | None
    ) -> None:
        diagonal = diagonal.rounded(error, bits, least=matrix.rounded(error, bits).bits)
        self._matrix, oracle = replace(matrix, bits=diagonal.bits), matrix.oracle
        self.terms = self._matrix, diagonal
        self.alpha = abs(matrix.weight) * oracle.total_scale + diagonal.scale
        self._position, self._entry = oracle.position_oracle(), oracle.entry_oracle(diagonal.bits)
        self._diagonal = diagonal.controlled_oracle
        self.held_together = self._entry, self._diagonal
        self._is_diagonal = ZeroTest(oracle.colour_bits)
        self._choose_term = _term_choice(matrix, diagonal.scale)
        self._choose_bit = bit_choice(diagonal.bits)
        self.ancilla = oracle.colour_bits + self._choose_bit.num_qubits
        lookups = max(self._entry.work, 1 + self._diagonal.work, 1 + self._is_diagonal.work)
        weighing = diagonal.bits + 1 + max(lookups, self._choose_bit.num_qubits)
        self.select_work = max(weighing, oracle.index_bits + self._position.work)

    def prepare(self, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Draw the colour and the bit."""
        yield self._choose_term.on(state=ancilla)
        yield self._choose_bit.on(state=ancilla[self._choose_term.num_qubits :])

    def select(self, control: int, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Apply the entry's sign, and move to the row's partner."""
        split = self._choose_term.num_qubits
        yield from self._weigh(control, system, ancilla[:split], ancilla[split:], work)
        # As f is an involution, the second query erases what the swap left.
        partner, scratch = work[: len(system)], work[len(system) :]
        query = self._position.on(scratch, address=[*system, *ancilla[:split]], word=partner)
        yield from (query, *controlled_swap(control, system, partner), query)

    def _weigh(
        self, control: int, system: Qubits, colour: Qubits, choice: Qubits, work: Qubits
    ) -> Ops:
        """Apply the sign whose mean over ``choice`` is the entry over its colour's scale."""
        matrix = self._matrix
        value, scratch = work[: matrix.bits + 1], work[matrix.bits + 1 :]
        # D has the number after the last colour.
        flips = [Op(X, (q,)) for k, q in enumerate(colour) if matrix.oracle.colours >> k & 1]
        is_diagonal = scratch[:1]
        mark = [
            *flips,
            self._is_diagonal.on(scratch[1:], tested=colour, target=is_diagonal),
            *flips,
        ]
        load = [self._entry.on(scratch, address=[*system, *colour], word=value), *mark]
        if matrix.weight < 0:  # The colours change sign, and D does not.
            load += [Op(X, is_diagonal), Op(CX, (*is_diagonal, value[-1])), Op(X, is_diagonal)]
        load.append(self._diagonal.on(scratch[1:], control=is_diagonal, address=system, word=value))
        load += [*mark, *each(X, value[:-1])]
        yield from (*load, *word_signs(control, value, choice, scratch), *undo(load))


def _term_choice(matrix: MatrixTerm, last: float) -> Block:
    """Draw a colour, or D by the weight ``last``. Colours of one scale take O(log s) gates."""
    oracle, size = matrix.oracle, abs(matrix.weight)
    if size and oracle.has_one_scale:
        ratio = last / (size * oracle.scales[0])
        return NearlyUniformPreparation(oracle.colour_bits, oracle.colours, ratio)
    return AmplitudePreparation(oracle.colour_bits, partial(_term_weights, matrix, last))


def _term_weights(matrix: MatrixTerm, last: float) -> Floats:
    weights = np.append(abs(matrix.weight) * matrix.oracle.scales, last)
    return weights if weights.any() else np.ones(1)


class RowEncoding(BlockEncoding):
    """This block encoding spreads over a row's entries, and swaps each with its mirror image.

    The ancilla is the slot, and a qubit that takes the spare slot out of the block. Alpha is at
    most √s·‖A‖ for every matrix. The term's ``bits`` are those of the rows' angles.
    """

    def __init__(self, term: MatrixTerm, error: float, bits: int | None) -> None:
        rows, size = term.rows, abs(term.weight)
        bits = bits or least_bits(lambda b: size * rows.rounding_error(b), error)
        self.terms, self.alpha = (replace(term, bits=bits),), size * rows.scale
        self._prepare_row, self._position = rows.preparation(bits), rows.position_oracle
        self._negative, self.ancilla = term.weight < 0, rows.slot_bits + 1
        self.prepare_work = self._prepare_row.work
        self.select_work = self._position.registers["word"] + self._position.work

    def prepare(self, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Spread the slot over the row's entries."""
        yield self._prepare_row.on(work, system=system, slot=ancilla)

    def select(self, control: int, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Swap. An entry and its mirror image have the same word, so the second query erases it."""
        *address, spare = *system, *ancilla
        word, scratch = work[: len(address) + 2], work[len(address) + 2 :]
        *changes, negative, is_spare = word
        query = self._position.on(scratch, address=address, word=word)
        yield from (query, Op(CZGate(), (control, negative)), Op(CCX, (control, is_spare, spare)))
        yield from each(CCX, [control] * len(address), changes, address)
        yield query
        if self._negative:
            yield Op(ZGate(), (control,))


@dataclass(frozen=True, eq=False, kw_only=True)
class MergedTerm(MatrixTerm):
    """This term is a matrix and a diagonal in one set of row tables. It serves only walks.

    With the largest diagonal entry as the centre, the ground energy lies as near −alpha as the
    matrix's frustration allows, and a polynomial of the walk is sharpest there. The price is that
    every angle changes with the diagonal.
    """

    tables: RowAccess
    centre: float

    @classmethod
    def holding(cls, matrix: MatrixTerm, diagonal: DiagonalTerm, steps: int) -> Self:
        """Return the sum of both terms, with its scale lowered by so many power steps."""
        top = float(diagonal.offsets.max())
        tables = matrix.oracle.rows_with(matrix.weight, top - diagonal.offsets, steps)
        return cls(matrix.oracle, tables=tables, centre=diagonal.centre + top)

    @property
    def rows(self) -> RowAccess:
        """The tables of the sum, less its centre."""
        return self.tables

    def rounding_error(self) -> float:
        """Return the largest row sum of what rounding the angles does to the term."""
        return self.tables.rounding_error(self.bits)

    def padded(self, extra: float) -> Self:
        """Leave more over in every row."""
        return replace(self, tables=self.tables.padded(extra)) if extra else self

    @cached_property
    def words(self) -> Integers:
        """The angles."""
        return self.tables.words(self.bits)

    def writes_since(self, words: Integers | None) -> int:
        """Return how many angles change if the tables held ``words``, or nothing yet."""
        return self.tables.writes_since(words, self.bits)


class ImaginaryTerm(MatrixTerm):
    """This term is weight·iK for a real antisymmetric K.

    Its oracle holds the real matrix [[0, −K], [K, 0]], on one more qubit. With that qubit in the
    state (|0⟩ − i|1⟩)/√2, the matrix and each of its colours act as iK and as a colour of iK.
    """

    def transposed(self) -> Self:
        """Return the negative."""
        return self.scaled(-1.0)

    def factors(self) -> list[Factor]:
        """Return the colours."""
        return [ImaginaryColour(self, c) for c in range(self.oracle.colours if self.weight else 0)]

    def encoding(self, block_encoding: str, error: float, bits: int | None) -> BlockEncoding:
        """Return the encoding of the real matrix, with the further qubit as an ancilla."""
        return ImaginaryEncoding(super().encoding(block_encoding, error, bits))


def _minus_y(qubit: int) -> list[Op]:
    return [Op(H, (qubit,)), Op(SdgGate(), (qubit,))]


class ImaginaryColour(Colour):
    """This factor is one colour of iK."""

    def exponential(self, time: Any, controlled: bool) -> Block:
        """Return the real colour's exponential, with the further qubit as a work qubit."""
        return ImaginaryEvolution(super().exponential(time, controlled))

    def matchings(self) -> list[Matching]:
        """Return the colour of iK, from the upper half of the real one."""
        ((columns, values),) = super().matchings()
        half = len(columns) // 2
        return [Matching(columns[:half] % half, -1j * values[:half])]


class ImaginaryEvolution(Block):
    """This gate is ``real``, with the last qubit of its system taken from ``work``."""

    def __init__(self, real: Block) -> None:
        self._real, sizes = real, real.registers
        super().__init__(
            "imaginary_evolution",
            control=sizes["control"],
            system=sizes["system"] - 1,
            work=sizes["work"] + 1,
        )

    def _ops(self, wires: Wires) -> Ops:
        prepare = _minus_y(wires.work[0])
        yield from (*prepare, Op(self._real, range(self.num_qubits)), *undo(prepare))


class ImaginaryEncoding(BlockEncoding):
    """This block encoding is ``real``, with the last qubit of its system taken from the ancilla."""

    def __init__(self, real: BlockEncoding) -> None:
        self._real, self.terms, self.alpha = real, real.terms, real.alpha
        self.ancilla, self.held_together = 1 + real.ancilla, real.held_together
        self.prepare_work, self.select_work = real.prepare_work, real.select_work

    def prepare(self, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Prepare the further qubit, and then the real encoding."""
        yield from _minus_y(ancilla[0])
        yield from self._real.prepare([*system, ancilla[0]], ancilla[1:], work)

    def select(self, control: int, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Apply the real encoding's SELECT."""
        return self._real.select(control, [*system, ancilla[0]], ancilla[1:], work)
