"""Table lookups by unary iteration (Babbush et al., arXiv:1805.03662), and oracle queries."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.circuits.block import Block, Wires, bits_for
from hu_quantum.circuits.cost import Cost, Memory
from hu_quantum.circuits.elementary import CCX, CX, UNDO_AND, Op, Ops, Qubits, X
from hu_quantum.errors import InputError, check_count

Leaf = Callable[[int, int], Ops]


def unary_iteration(
    address: Qubits, length: int, work: Qubits, leaf: Leaf, control: int | None = None
) -> Ops:
    """Run ``leaf(active, k)`` for each k < length, where qubit ``active`` says address = k.

    Takes one work qubit per address bit with a control, and one fewer without.
    """

    def below(active: int, bits: int, first: int, free: Qubits) -> Ops:
        if bits == 0:
            yield from leaf(active, first)
            return
        top, half = address[bits - 1], 2 ** (bits - 1)
        flip, qubits = Op(X, (top,)), (active, top, free[0])
        yield from (flip, Op(CCX, qubits), flip)
        yield from below(free[0], bits - 1, first, free[1:])
        if first + half < length:
            yield Op(CX, (active, free[0]))
            yield from below(free[0], bits - 1, first + half, free[1:])
            yield Op(UNDO_AND, qubits)
        else:
            yield from (flip, Op(UNDO_AND, qubits), flip)

    if control is not None:
        yield from below(control, len(address), 0, work)
        return
    bits = len(address) - 1
    yield Op(X, address[-1:])
    yield from below(address[-1], bits, 0, work)
    yield Op(X, address[-1:])
    if 2**bits < length:
        yield from below(address[-1], bits, 2**bits, work)


def tree_nodes(length: int, levels: int) -> int:
    """Count the ANDs of :func:`unary_iteration` over ``length`` leaves with this much work."""
    return sum(-(-length >> level) for level in range(1, levels + 1))


def checked_table(
    words: Any, address_bits: int | None, word_bits: int | None
) -> tuple[Integers, int, int]:
    """Return the words as an array, with widths for their addresses and for themselves."""
    table = np.array(words)
    if table.ndim != 1 or not table.size or table.dtype.kind not in "iu" or table.min() < 0:
        raise InputError("the words are no table: give a list of whole numbers from 0 to 2^63 − 1")
    least_address, least_word = bits_for(len(table)), bits_for(int(table.max()) + 1)
    address_bits = least_address if address_bits is None else address_bits
    word_bits = least_word if word_bits is None else word_bits
    check_count("address_bits", address_bits, least_address)
    check_count("word_bits", word_bits, least_word)
    return table, int(address_bits), int(word_bits)


class TableShape(Block):
    """A lookup known only by its length and its number of 1 bits: enough to count it."""

    def __init__(
        self, length: int, ones: int, address_bits: int, word_bits: int, controlled: bool = False
    ) -> None:
        levels = address_bits - 1 + controlled
        super().__init__(
            "qrom", control=int(controlled), address=address_bits, word=word_bits, work=levels
        )
        self.length, self._ones = length, ones
        self.details = {"words": length}

    @cached_property
    def cost(self) -> Cost:
        """Two Toffolis per node of the address tree, and one CNOT per 1 bit."""
        inner, forks = tree_nodes(self.length, self.work), self.length + (-self.length >> self.work)
        nots = 4 * inner - 2 * forks + (0 if self.registers["control"] else 2)
        return Cost(tables=+Counter(ccx=2 * inner, cx=forks + self._ones, x=nots))

    @cached_property
    def depths(self) -> dict[Memory, int]:
        """The gates run one after another; a QRAM answers in one step."""
        return {"qrom": self.cost.tables.total(), "qram": 1}

    def inverse(self, annotated: bool = False) -> Block:
        """A lookup undoes itself."""
        return self


class Qrom(TableShape):
    """A table lookup: |k⟩|z⟩ → |k⟩|z ⊕ words[k]⟩, with 0 for addresses past the table.

    It takes about two Toffolis for each word (Babbush et al., arXiv:1805.03662).
    Registers: ``control`` (if ``controlled``), ``address``, ``word``, ``work``.

    Args:
        words: Whole numbers from 0 up.
        address_bits, word_bits: The registers' widths; by default the least that will do.
        controlled: Whether to act only where ``control`` is 1.

    Raises:
        InputError: If the words are not such numbers, or do not fit the registers.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> gate = hq.circuits.Qrom([5, 0, 3, 6])
        >>> after = Statevector.from_int(2, 2**gate.num_qubits).evolve(gate)
        >>> print(after.probabilities(gate.wires.word).argmax())
        3
    """

    def __init__(
        self,
        words: Any,
        address_bits: int | None = None,
        word_bits: int | None = None,
        controlled: bool = False,
    ) -> None:
        self.words, address_bits, word_bits = checked_table(words, address_bits, word_bits)
        ones = int(np.bitwise_count(self.words).sum(dtype=np.int64))
        super().__init__(len(self.words), ones, address_bits, word_bits, bool(controlled))

    def _ops(self, wires: Wires) -> Ops:
        def write(active: int, address: int) -> Ops:
            word = int(self.words[address])
            return (Op(CX, (active, q)) for bit, q in enumerate(wires.word) if word >> bit & 1)

        control = wires.control[0] if wires.control else None
        return unary_iteration(wires.address, len(self.words), wires.work, write, control)

    def parts(self) -> dict[str, Block]:
        """A lookup holds no other block, so its gates need not be listed."""
        return {self.name: self}


def table_of(words: Integers, address_bits: int, word_bits: int) -> Qrom:
    """Return a lookup that leaves out the zeros at the end of ``words``."""
    used = np.trim_zeros(words.ravel(), "b")
    return Qrom(used if used.size else np.zeros(1, int), address_bits, word_bits)


class Query(Block):
    """One call of the ``position``, ``entry`` or ``diagonal`` oracle: word ← word ⊕ answer.

    Registers are those of ``body``. With ``relative``, the body supplies answer ⊕ index, where
    the index is the low end of ``address``, and CNOTs add the index.
    """

    def __init__(self, oracle: str, body: Block, relative: bool = False, **details: object) -> None:
        super().__init__(f"{oracle}_oracle", **body.registers)
        self._oracle, self.body, self._relative = oracle, body, relative
        self.details = details

    def _ops(self, wires: Wires) -> Ops:
        yield Op(self.body, range(self.num_qubits))
        if self._relative:
            yield from (Op(CX, pair) for pair in zip(wires.address, wires.word, strict=False))

    @cached_property
    def cost(self) -> Cost:
        """The body's gates, and one query."""
        copies = Counter(cx=self.registers["word"] * self._relative)
        return self.body.cost + Cost(logic=copies, queries=Counter([self._oracle]))

    def inverse(self, annotated: bool = False) -> Block:
        """A query undoes itself."""
        return self
