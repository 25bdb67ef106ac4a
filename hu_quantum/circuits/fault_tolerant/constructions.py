"""Select-swap lookups, and their undoing by measurement (Berry et al., arXiv:1902.02134).

With blocks of k words, a table of N words of b bits takes about N/k + b(k − 1) Toffolis to look
up, and N/k + k to undo.

The gradient is Σ e^(−2πik/M)·|k⟩. Adding w to it only multiplies it by e^(2πiw/M), so one copy
serves a whole shot.
"""

import math
from collections.abc import Iterable
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PhaseGate, SdgGate, SGate

from hu_quantum.arrays import Integers
from hu_quantum.circuits.block import Block, Wires
from hu_quantum.circuits.data_loading.lookup import checked_table, tree_nodes, unary_iteration
from hu_quantum.circuits.elementary import CCX, CX, UNDO_AND, H, Op, Ops, Qubits, X
from hu_quantum.circuits.patterns import controlled_swap, each
from hu_quantum.errors import check_choice


def append_measuring(circuit: QuantumCircuit, ops: Iterable[Op]) -> QuantumCircuit:
    """Append elementary ``ops``, with each AND undone by a measurement in place of a Toffoli."""
    outcome = next((register for register in circuit.cregs if register.name == "undone"), None)
    if outcome is None:
        circuit.add_register(outcome := ClassicalRegister(1, "undone"))
    for gate, qubits, _ in ops:
        if gate is not UNDO_AND:
            circuit.append(gate, list(qubits))
            continue
        left, right, target = qubits
        circuit.h(target)
        circuit.measure(target, outcome[0])
        with circuit.if_test((outcome[0], 1)):
            circuit.cz(left, right)
            circuit.x(target)
    return circuit


def measuring(block: Block) -> QuantumCircuit:
    """Return ``block`` as a dynamic circuit, with each AND undone by a measurement."""
    return append_measuring(block.circuit([]), block.leaves)


class ZeroLadder(Block):
    """Flip ``target`` if ``tested`` is all 0: k − 1 Toffolis and k − 2 work qubits for k ≥ 2."""

    def __init__(self, size: int) -> None:
        super().__init__("zero_ladder", tested=size, target=1, work=max(size - 2, 0))

    def _ops(self, wires: Wires) -> Ops:
        controls = [*wires.tested[:1], *wires.work]
        ladder = [*zip(controls, wires.tested[1:], wires.work, strict=False)]
        last = (*controls[-1:], *wires.tested[1:][-1:], *wires.target)
        yield from (*each(X, wires.tested), *(Op(CCX, qubits) for qubits in ladder))
        yield Op((X, CX, CCX)[len(last) - 1], last)
        yield from (*(Op(UNDO_AND, qubits) for qubits in ladder[::-1]), *each(X, wires.tested))


class PhaseOfAnd(Block):
    """A controlled phase on ``pair`` as one Toffoli and one rotation, where it would take three."""

    def __init__(self, angle: float) -> None:
        super().__init__("phase_of_and", pair=2, work=1)
        self._angle = angle

    def _ops(self, wires: Wires) -> Ops:
        qubits = (*wires.pair, *wires.work)
        yield from (Op(CCX, qubits), Op(PhaseGate(self._angle), wires.work), Op(UNDO_AND, qubits))


class PhaseGradient(Block):
    """Prepares the gradient on ``gradient``, with one rotation for each qubit."""

    def __init__(self, size: int) -> None:
        super().__init__("phase_gradient", gradient=size)

    def _ops(self, wires: Wires) -> Ops:
        for qubit in wires.gradient:
            angle = -2 * math.pi * 2.0 ** (qubit - self.num_qubits)
            yield from (Op(H, (qubit,)), Op(PhaseGate(angle), (qubit,)))


class GradientRotation(Block):
    """RY(2π·word/2^bits) on ``target``, in ``bits`` Toffolis and no rotation."""

    def __init__(self, bits: int) -> None:
        super().__init__("gradient_rotation", word=bits, target=1, gradient=bits + 1, work=bits)

    def _ops(self, wires: Wires) -> Ops:
        target = wires.target
        # Between complements the addition subtracts, which it must where the target is 0.
        complement = [Op(X, target), *(Op(CX, (*target, q)) for q in wires.gradient), Op(X, target)]
        yield from (Op(SdgGate(), target), Op(H, target), *complement)
        yield from _add(wires.word, wires.gradient, wires.work)
        yield from (*complement, Op(H, target), Op(SGate(), target))


def _add(addend: Qubits, total: Qubits, carries: Qubits) -> Ops:
    """Gidney's adder, into a register that is one qubit longer."""
    first = (addend[0], total[0], carries[0])
    places = [*zip(addend[1:], total[1:], pairwise(carries), strict=False)]
    yield Op(CCX, first)
    for a, b, (carry, out) in places:
        yield from (Op(CX, (carry, a)), Op(CX, (carry, b)), Op(CCX, (a, b, out)))
        yield Op(CX, (carry, out))
    yield Op(CX, (carries[-1], total[-1]))
    for a, b, (carry, out) in reversed(places):
        yield from (Op(CX, (carry, out)), Op(UNDO_AND, (a, b, out)))
        yield from (Op(CX, (carry, a)), Op(CX, (a, b)))
    yield from (Op(UNDO_AND, first), Op(CX, first[:2]))


def block_sizes(address_bits: int) -> list[int]:
    """Return the powers of two that leave an address bit to select by."""
    return [2**bits for bits in range(address_bits)]


def lookup_toffolis(length: int, address_bits: int, word_bits: int, block: int) -> int:
    """Return the Toffolis of :class:`SelectSwapQrom`, with its ANDs undone by measurement."""
    return _selecting(length, address_bits, block) + word_bits * (block - 1)


def undoing_toffolis(length: int, address_bits: int, block: int) -> int:
    """Return the Toffolis of :func:`undone_by_measurement`."""
    return _selecting(length, address_bits, block) + block - 1


def best_block(length: int, address_bits: int, word_bits: int) -> int:
    """Return the block size of the cheapest lookup, or for one-bit words of its undoing."""
    sizes = block_sizes(address_bits)
    return min(sizes, key=lambda block: lookup_toffolis(length, address_bits, word_bits, block))


def _selecting(length: int, address_bits: int, block: int) -> int:
    return tree_nodes(-(-length // block), address_bits - block.bit_length())


class SelectSwapQrom(Block):
    """A lookup with fewer Toffolis and more qubits: |k⟩|0⟩|0⟩ → |k⟩|words[k]⟩|junk⟩.

    The high bits of the address load a block of words, and the low bits swap one of them into
    ``word`` (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954). The others stay in ``junk`` until
    ``inverse()`` clears both. Registers: ``address``, ``word``, ``junk``, ``work``.

    Args:
        words: Whole numbers from 0 up.
        address_bits, word_bits: The registers' widths; by default the least that will do.
        block: The words in a block, a power of two; by default that of the fewest Toffolis.

    Raises:
        InputError: If the words do not fit the registers, or the block is no such power.

    Example:
        >>> words = np.arange(1024) % 7
        >>> for gate in hq.circuits.Qrom(words), hq.circuits.SelectSwapQrom(words):
        ...     print(gate.num_qubits, gate.cost.gates()["toffoli"])
        22 2044
        63 169
    """

    def __init__(
        self,
        words: Any,
        address_bits: int | None = None,
        word_bits: int | None = None,
        block: int | None = None,
    ) -> None:
        self.words, address_bits, word_bits = checked_table(words, address_bits, word_bits)
        block = best_block(len(self.words), address_bits, word_bits) if block is None else block
        check_choice("block", block, block_sizes(address_bits))
        self.block = int(block)
        super().__init__(
            "select_swap_qrom",
            address=address_bits,
            word=word_bits,
            junk=word_bits * (self.block - 1),
            work=address_bits - self.block.bit_length(),
        )

    def _ops(self, wires: Wires) -> Ops:
        held = np.reshape([*wires.word, *wires.junk], (self.block, -1)).tolist()
        low, blocks = self.block.bit_length() - 1, self._blocks()

        def write(active: int, high: int) -> Ops:
            for word, qubits in zip(blocks[high].tolist(), held, strict=True):
                yield from (Op(CX, (active, q)) for bit, q in enumerate(qubits) if word >> bit & 1)

        yield from unary_iteration(wires.address[low:], len(blocks), wires.work, write)
        for bit in reversed(range(low)):
            for place in range(2**bit):
                yield from controlled_swap(wires.address[bit], held[place], held[place + 2**bit])

    def contents(self, address: int) -> Integers:
        """Return the words that ``word`` and then ``junk`` hold for this address."""
        high, low = divmod(address, self.block)
        blocks = self._blocks()
        words = blocks[high].copy() if high < len(blocks) else np.zeros(self.block, int)
        for bit in reversed(range(self.block.bit_length() - 1)):
            if low >> bit & 1:
                words[: 2 ** (bit + 1)] = np.roll(words[: 2 ** (bit + 1)], 2**bit)
        return words

    def _blocks(self) -> Integers:
        return np.pad(self.words, (0, -len(self.words) % self.block)).reshape(-1, self.block)


def undone_by_measurement(lookup: SelectSwapQrom, block: int) -> QuantumCircuit:
    """Clears ``word`` and ``junk`` by measuring them in the X basis, and mends the signs left.

    The sign of each address follows from the outcomes. A lookup applies it, with the low bits of
    the address spread over ``block`` qubits of which one is 1.
    """
    wires, low = lookup.wires, block.bit_length() - 1
    held, circuit = [*wires.word, *wires.junk], lookup.circuit([])
    circuit.add_register(outcomes := ClassicalRegister(len(held), "outcomes"))
    circuit.add_register(QuantumRegister(block + len(wires.address) - low - 1, "mending"))
    hot, work = np.split(np.arange(lookup.num_qubits, circuit.num_qubits), [block])
    circuit.h(held)
    circuit.measure(held, outcomes)
    circuit.reset(held)

    def mend(active: int, high: int) -> Ops:
        for place, qubit in enumerate(hot):
            words = lookup.contents(high * block + place)[:, None]
            ones = np.flatnonzero(words >> np.arange(len(wires.word)) & 1)
            if len(ones):
                parity = reduce(expr.bit_xor, (expr.lift(outcomes[k]) for k in ones.tolist()))
                with circuit.if_test(parity):
                    circuit.cz(active, int(qubit))
        return iter(())

    spread = [*_one_hot(wires.address[:low], hot.tolist())]
    # Addresses past the table still leave junk, up to the end of their own block.
    blocks = -(-(len(lookup.words) + -len(lookup.words) % lookup.block) // block)
    append_measuring(circuit, spread)
    append_measuring(circuit, unary_iteration(wires.address[low:], blocks, work.tolist(), mend))
    unspread = (Op(UNDO_AND if gate is CCX else gate, qubits) for gate, qubits, _ in spread[::-1])
    return append_measuring(circuit, unspread)


def _one_hot(address: Qubits, hot: Qubits) -> Ops:
    yield Op(X, hot[:1])
    for bit, qubit in enumerate(address):
        for place in range(2**bit):
            yield Op(CCX, (hot[place], qubit, hot[place + 2**bit]))
            yield Op(CX, (hot[place + 2**bit], hot[place]))
