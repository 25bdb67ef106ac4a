"""Sparse oracles that compute neighbours by arithmetic, and so need no table of size n."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import adder_ripple_c04

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, Wires
from hu_quantum.circuits.data_loading.lookup import unary_iteration
from hu_quantum.circuits.data_loading.sparse_oracle import SparseOracle
from hu_quantum.circuits.elementary import CCX, CX, Op, Ops, X
from hu_quantum.circuits.gate_simulation import Branches, GateSimulation
from hu_quantum.circuits.patterns import Imported
from hu_quantum.errors import InputError


class ComputedOracle(SparseOracle):
    """A on 2^index_bits rows as a weighted sum of perfect matchings, each given by a circuit.

    Subclasses supply :meth:`partner` and :meth:`move`. Matching c has the entry ``weights[c]``.

    Args:
        index_bits: The qubits of a row's number.
        weights: One entry for each matching.

    Raises:
        InputError: On first use, if ``partner`` is no perfect matching or ``move`` differs from it.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> class Cube(hq.ComputedOracle):
        ...     def partner(self, colour, rows):
        ...         return rows ^ (1 << colour)
        ...     def move(self, colour):
        ...         circuit = QuantumCircuit(self.index_bits)
        ...         circuit.x(colour)
        ...         return circuit
        >>> Cube(3, [1, 1, -1]).to_sparse().nnz
        24
    """

    def __init__(self, index_bits: int, weights: Sequence[float]) -> None:
        self._weights = np.asarray(weights, dtype=float)
        super().__init__(2**index_bits, np.abs(self._weights))

    @abstractmethod
    def partner(self, colour: int, rows: Integers) -> Integers:
        """Return f(i, colour) for an array of rows: an involution with no fixed point."""

    @abstractmethod
    def move(self, colour: int) -> QuantumCircuit:
        """Return a circuit for |i⟩ → |f(i, colour)⟩ on the first ``index_bits`` qubits.

        Further qubits start in |0⟩ and may be left in any basis state: the move is undone.
        """

    @cached_property
    def partners(self) -> Integers:
        """f(i, c) at [c, i]."""
        rows = np.arange(self.n)
        partners = np.array([self.partner(colour, rows) for colour in range(self.colours)])
        for colour, row in enumerate(partners):
            inside = row.min() >= 0 and row.max() < self.n
            if not inside or (row == rows).any() or (row[row] != rows).any():
                raise InputError(
                    f"colour {colour} is no perfect matching: partner must pair every row with "
                    "another, and that one with it"
                )
            self._check_move(colour, row)
        return partners

    def _check_move(self, colour: int, partners: Integers) -> None:
        """Simulate the gates of one move on all rows, and refuse it if one ends elsewhere."""
        move = self.moves[colour]
        branches = Branches(move.num_qubits, move.wires.index, dust=1e-9)
        GateSimulation().run(branches, move.ops)
        rows, reached = branches.origins, branches.read(move.wires.index)
        for k in np.flatnonzero(reached != partners[rows])[:1]:
            raise InputError(
                f"in colour {colour}, move takes row {rows[k]} to {reached[k]}, and partner gives "
                f"{partners[rows[k]]}: make the two agree"
            )

    @cached_property
    def values(self) -> Floats:
        """The entries at [c, i]."""
        return np.repeat(self._weights[:, None], self.n, axis=1)

    def rounding_error(self, bits: int) -> float:
        """Each entry is its colour's scale, which every width holds exactly."""
        return 0.0

    @cached_property
    def moves(self) -> list[Block]:
        """The circuits of :meth:`move` as blocks, on ``index`` and ``work``."""
        circuits = (self.move(colour) for colour in range(self.colours))
        bits = self.index_bits
        return [Imported("move", c, index=bits, work=c.num_qubits - bits) for c in circuits]

    def _position_body(self, colour: int | None) -> Block:
        work = max(move.work for move in self.moves)
        return _PerColour(self, colour, self.index_bits, work, self._write_position)

    def _write_position(self, colour: int, active: list[int], wires: Wires) -> Ops:
        index = wires.address[: self.index_bits]
        pairs = zip(index, wires.word, strict=True)
        copy = [Op(CCX if active else CX, (*active, *pair)) for pair in pairs]
        move = self.moves[colour].on(wires.work, index=index)
        yield from (*copy, move, *copy, Op(move.gate.inverse(), move.qubits))

    def _entry_body(self, bits: int, colour: int | None) -> Block:
        return _PerColour(self, colour, bits + 1, 0, self._write_entry)

    def _write_entry(self, colour: int, active: list[int], wires: Wires) -> Ops:
        ones = wires.word if self._weights[colour] < 0 else wires.word[:-1]
        return (Op(CX if active else X, (*active, qubit)) for qubit in ones)


class _PerColour(Block):
    """``write`` for one colour, or for whichever colour the address holds."""

    def __init__(
        self,
        oracle: SparseOracle,
        colour: int | None,
        word_bits: int,
        work: int,
        write: Callable[[int, list[int], Wires], Ops],
    ) -> None:
        selecting = oracle.colour_bits - 1 if colour is None else 0
        address = oracle.address_bits(colour)
        super().__init__("arithmetic", address=address, word=word_bits, work=work + selecting)
        self._oracle, self._colour, self._write, self._own_work = oracle, colour, write, work

    def _ops(self, wires: Wires) -> Ops:
        if self._colour is not None:
            return self._write(self._colour, [], wires)
        return unary_iteration(
            wires.address[self._oracle.index_bits :],
            self._oracle.colours,
            wires.work[self._own_work :],
            lambda active, colour: self._write(colour, [active], wires),
        )


class CirculantOracle(ComputedOracle):
    """A ring of 2^index_bits rows, where row i meets rows i ± offset with that offset's weight.

    Each offset gives two colours. Adding an offset flips the bit at its lowest 1, so that bit of
    i says whether to add or subtract. A query takes O(log n) gates per colour.

    Args:
        index_bits: The qubits of a row's number.
        weights: The entry for each offset.

    Raises:
        InputError: Unless every offset lies above 0 and below half the ring.

    Example:
        >>> hq.CirculantOracle(3, {1: -1.0}).to_sparse().toarray()[0]
        array([ 0., -1.,  0.,  0.,  0.,  0.,  0., -1.])
    """

    def __init__(self, index_bits: int, weights: dict[int, float]) -> None:
        if not weights or not all(0 < offset < 2 ** (index_bits - 1) for offset in weights):
            raise InputError("give at least one offset, each above 0 and below half the ring")
        self._offsets = list(weights)
        super().__init__(index_bits, [weight for weight in weights.values() for _ in range(2)])

    def partner(self, colour: int, rows: Integers) -> Integers:
        """Return i + offset or i − offset, modulo n."""
        offset = self._offsets[colour // 2]
        backwards = (rows & (offset & -offset) != 0) ^ bool(colour % 2)
        return np.where(backwards, rows - offset, rows + offset) % self.n

    def move(self, colour: int) -> QuantumCircuit:
        """Return a ripple-carry adder between complements, since i − k = ¬(¬i + k)."""
        bits, offset = self.index_bits, self._offsets[colour // 2]
        index, addend = range(bits), range(bits, 2 * bits)
        carry, backwards = 2 * bits, 2 * bits + 1
        circuit = QuantumCircuit(2 * bits + 2)
        circuit.cx((offset & -offset).bit_length() - 1, backwards)
        circuit.x([addend[bit] for bit in index if offset >> bit & 1])
        if colour % 2:
            circuit.x(backwards)
        circuit.cx(backwards, index)
        circuit.compose(adder_ripple_c04(bits, "fixed"), [*addend, *index, carry], inplace=True)
        circuit.cx(backwards, index)
        return circuit
