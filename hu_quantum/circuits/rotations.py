"""Rotations chosen by a register, and the real states that they prepare."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np
from qiskit.circuit.library import RYGate

from hu_quantum.arrays import Floats
from hu_quantum.circuits.block import CX, Block, Op, Ops, Wires
from hu_quantum.circuits.cost import MEMORIES, Cost, Memory


class MultiplexedRotation(Block):
    """RY(angles[k]) on ``target`` when ``select`` holds k: 2^bits rotations along a Gray code.

    The angles come from a function that only a definition calls, so counting needs no array.
    """

    def __init__(self, select_bits: int, angles: Callable[[], Floats]) -> None:
        super().__init__("multiplexed_ry", target=1, select=select_bits)
        self._angles = angles

    @cached_property
    def angles(self) -> Floats:
        """One angle for each value of ``select``."""
        return self._angles()

    def _ops(self, wires: Wires) -> Ops:
        bits = len(wires.select)
        walsh = self.angles.reshape((2,) * bits)
        for axis in range(bits):
            low, high = np.split(walsh, 2, axis)
            walsh = np.concatenate([low + high, low - high], axis) / 2
        for k in range(2**bits):
            yield Op(RYGate(float(walsh.flat[k ^ (k >> 1)])), wires.target)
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

    def __init__(self, bits: int, weights: Callable[[], Floats]) -> None:
        super().__init__("amplitudes", state=bits)
        self._weights = weights

    @cached_property
    def amplitudes(self) -> Floats:
        """The prepared state."""
        weights = self._weights()
        return np.sqrt(np.pad(weights, (0, 2**self.num_qubits - len(weights))) / weights.sum())

    def _ops(self, wires: Wires) -> Ops:
        def rotation(above: int) -> MultiplexedRotation:
            def angles() -> Floats:
                halves = np.linalg.norm(self.amplitudes.reshape(2**above, 2, -1), axis=2)
                return 2 * np.arctan2(halves[:, 1], halves[:, 0])

            return MultiplexedRotation(above, angles)

        for above, qubit in enumerate(reversed(wires.state)):
            yield rotation(above).on(target=[qubit], select=wires.state[qubit + 1 :])
