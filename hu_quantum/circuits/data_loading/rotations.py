"""Rotations chosen by a register, and the real states that they prepare."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from qiskit.circuit.library import RYGate

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, Wires
from hu_quantum.circuits.cost import MEMORIES, Cost, Memory
from hu_quantum.circuits.elementary import CX, Op, Ops, X
from hu_quantum.circuits.patterns import each
from hu_quantum.operators.paulis import walsh

Lazy = Floats | Callable[[], Floats]


def angle_words(probabilities: Floats, bits: int) -> Integers:
    """Return the words that turn |0⟩ to |1⟩ with these probabilities. 0 and 1 are exact."""
    halves = np.arcsin(np.sqrt(np.clip(probabilities, 0, 1)))
    return np.rint(halves * 2**bits / math.pi).astype(np.int64)


def word_probabilities(words: Integers, bits: int) -> Floats:
    """Return the probabilities that these words stand for."""
    return np.sin(words * math.pi / 2**bits) ** 2


def word_angles(words: Integers, bits: int) -> Floats:
    """Return the RY angles that these words stand for."""
    return words * 2 * math.pi / 2**bits


class WordRotation(Block):
    """RY(2π·word/2^bits) on ``target``: two CNOTs and a rotation for each bit of ``word``."""

    def __init__(self, bits: int) -> None:
        super().__init__("word_rotation", word=bits, target=1)

    def _ops(self, wires: Wires) -> Ops:
        halves = [math.pi * 2.0 ** (bit - len(wires.word)) for bit in wires.word]
        yield Op(RYGate(sum(halves)), wires.target)
        for qubit, half in zip(wires.word, halves, strict=True):
            flip = Op(CX, (qubit, *wires.target))
            yield from (flip, Op(RYGate(-half), wires.target), flip)


def _evaluated(values: Lazy) -> Floats:
    return values() if callable(values) else values


class MultiplexedRotation(Block):
    """RY(angles[k]) on ``target`` when ``select`` holds k: 2^bits rotations along a Gray code.

    The angles may come from a function that only a definition calls, so counting needs no array.
    That function must pickle.
    """

    def __init__(self, select_bits: int, angles: Lazy) -> None:
        super().__init__("multiplexed_ry", target=1, select=select_bits)
        self._angles = angles

    @cached_property
    def angles(self) -> Floats:
        """One angle for each value of ``select``."""
        return _evaluated(self._angles)

    def _ops(self, wires: Wires) -> Ops:
        bits = len(wires.select)
        turns = walsh(self.angles) / 2**bits
        for k in range(2**bits):
            yield Op(RYGate(float(turns[k ^ (k >> 1)])), wires.target)
            if bits:
                changed = min(((k + 1) & -(k + 1)).bit_length(), bits) - 1
                yield Op(CX, (wires.select[changed], *wires.target))

    @cached_property
    def cost(self) -> Cost:
        """As many CNOTs as rotations."""
        bits = self.registers["select"]
        return Cost(+Counter(ry=2**bits, cx=2**bits if bits else 0))

    @cached_property
    def depths(self) -> dict[Memory, int]:
        """Every gate touches the target."""
        return dict.fromkeys(MEMORIES, self.cost.logic.total())


class AmplitudePreparation(Block):
    """|0⟩ → Σ_k √(weights[k]/Σweights)·|k⟩ on ``state``, one qubit at a time from the top."""

    def __init__(self, bits: int, weights: Lazy) -> None:
        super().__init__("amplitudes", state=bits)
        self._weights = weights

    @cached_property
    def amplitudes(self) -> Floats:
        """The prepared state."""
        weights = _evaluated(self._weights)
        return np.sqrt(np.pad(weights, (0, 2**self.num_qubits - len(weights))) / weights.sum())

    def _ops(self, wires: Wires) -> Ops:
        for above, qubit in enumerate(reversed(wires.state)):
            rotation = MultiplexedRotation(above, partial(self._angles, above))
            yield rotation.on(target=[qubit], select=wires.state[qubit + 1 :])

    def _angles(self, above: int) -> Floats:
        halves = np.linalg.norm(self.amplitudes.reshape(2**above, 2, -1), axis=2)
        return 2 * np.arctan2(halves[:, 1], halves[:, 0])


class NearlyUniformPreparation(Block):
    """|0⟩ → Σ_{k<count} |k⟩ + √last·|count⟩, normalised, in O(log count) gates.

    From |count⟩, each 1 bit in turn, lowest first, may drop to 0 and free the bits below it
    (after Shukla and Vedula, arXiv:2306.11747).
    """

    def __init__(self, bits: int, count: int, last: float) -> None:
        super().__init__("amplitudes", state=bits)
        self._count, self._last = count, last

    @cached_property
    def amplitudes(self) -> Floats:
        """The prepared state."""
        weights = np.zeros(2**self.num_qubits)
        weights[: self._count], weights[self._count] = 1.0, self._last
        return np.sqrt(weights / weights.sum())

    def _ops(self, wires: Wires) -> Ops:
        def unless(control: list[int], target: int, angle: float) -> Op:
            angles = np.array([angle, 0.0][: len(control) + 1])
            rotation = MultiplexedRotation(len(control), angles)
            return rotation.on(target=[target], select=control)

        ones = [bit for bit in wires.state if self._count >> bit & 1]
        yield from each(X, ones)
        staying, leaving = self._last, self._count
        below: list[int] = []
        for bit in ones:
            yield unless(below, bit, -2 * math.atan2(math.sqrt(leaving), math.sqrt(staying)))
            yield from (unless([bit], free, math.pi / 2) for free in range(sum(below), bit))
            staying, leaving, below = 2**bit, leaving - 2**bit, [bit]
