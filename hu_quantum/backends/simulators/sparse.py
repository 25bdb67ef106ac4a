"""Every elementary gate on qblaze, a simulator that stores only the nonzero amplitudes.

The work qubits are functions of the other registers, so they cost it almost nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qiskit.circuit import Gate
from scipy import sparse

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.backends.simulators.elementary import ElementarySimulator
from hu_quantum.circuits.block import Block
from hu_quantum.circuits.elementary import Qubits
from hu_quantum.errors import Option, TooLarge, require
from hu_quantum.machine import available_memory
from hu_quantum.text import count

_BYTES_PER_AMPLITUDE = 400  # its two copies in the simulator, and its Python objects on the way out
_MOST_UPDATES = 3 * 10**11  # gates × amplitudes; past this, each of a run's circuits takes minutes


class SparseSimulator(ElementarySimulator):
    """Needs the ``sparse`` extra."""

    def __init__(self, force: bool = False) -> None:
        super().__init__(force)
        self._qblaze = require("qblaze", "sparse", "backend sparse")

    def _refuse(self, qubits: int, work: int, gates: int) -> None:
        amplitudes = 2 ** (qubits - work)
        fits = (
            amplitudes * _BYTES_PER_AMPLITUDE <= available_memory()
            and qubits <= self._qblaze.Simulator.max_qubit_count()
        )
        if fits and (self._force or gates * max(amplitudes, 2**12) <= _MOST_UPDATES):
            return
        raise TooLarge(
            f"too large for the sparse simulator: {count(gates)} gates on {qubits} qubits with up "
            f"to {count(amplitudes)} amplitudes {'would take too long' if fits else 'do not fit'}; "
            f"use {Option('filter', 'polynomial')}, a larger {Option('eps')}, or "
            f"{Option('backend', 'aer')}"
            + (f"; {Option('force', True)} runs it all the same" if fits else "")
        )

    def _density(self, block: Block, qubits: Qubits) -> Complexes:
        amplitudes = self._amplitudes(block, qubits)
        return (amplitudes.T @ amplitudes.conj()).toarray()

    def _probabilities(self, block: Block, qubits: Qubits) -> Floats:
        return abs(self._amplitudes(block, qubits)).power(2).sum(axis=0)

    def _amplitudes(self, block: Block, qubits: Qubits) -> sparse.csr_array:
        """Return the final state, at [each value of the other qubits that occurs, ``qubits``]."""
        places = {qubit: place for place, qubit in enumerate(qubits)}
        for qubit in range(block.num_qubits):
            places.setdefault(qubit, len(places))
        simulator = self._qblaze.Simulator(qubit_count=block.num_qubits)
        _apply(simulator, block, [places[qubit] for qubit in range(block.num_qubits)])
        basis, values = zip(*simulator, strict=True)
        others: dict[int, int] = {}
        rows = [others.setdefault(state >> len(qubits), len(others)) for state in basis]
        columns = [state % 2 ** len(qubits) for state in basis]
        return sparse.csr_array(
            (np.array(values), (rows, columns)), (len(others), 2 ** len(qubits))
        )


def _apply(simulator: Any, block: Block, places: Qubits) -> None:
    """Each block is turned into calls once for each place where it acts, however often it does."""
    known: dict[tuple[int, ...], list[Callable[[], None]]] = {}

    def calls_of(gate: Gate, qubits: Qubits) -> list[Callable[[], None]]:
        if not isinstance(gate, Block):
            return [_call(simulator, gate, qubits)]
        if (key := (id(gate), *qubits)) not in known:
            known[key] = [
                partial(_repeat, calls_of(child, [qubits[q] for q in inner]), times)
                for child, inner, times in gate.ops
            ]
        return known[key]

    _repeat(calls_of(block, places), 1)


def _repeat(calls: list[Callable[[], None]], times: int) -> None:
    for _ in range(times):
        for call in calls:
            call()


def _call(simulator: Any, gate: Gate, qubits: Qubits) -> Callable[[], None]:
    if gate.name in ("p", "cp"):
        return partial(simulator.mcphase, [(q, True) for q in qubits], float(gate.params[0]))
    return partial(getattr(simulator, gate.name), *qubits, *map(float, gate.params))
