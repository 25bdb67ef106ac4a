"""Running every elementary gate of a stage, on whichever simulator holds the amplitudes."""

from abc import abstractmethod

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.backends.simulators.base import StagedSimulator, purified
from hu_quantum.circuits.block import Block, Wires, bits_for
from hu_quantum.circuits.builder import StateCircuits
from hu_quantum.circuits.data_loading.rotations import AmplitudePreparation
from hu_quantum.circuits.elementary import Op, Ops, Qubits
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.patterns import Imported
from hu_quantum.circuits.terms.base import DiagonalFilter
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian


class _Continued(Block):
    """``gate``, after gates that put ``system`` and a register ``rest`` in these amplitudes."""

    def __init__(self, amplitudes: Complexes, gate: Block) -> None:
        super().__init__("continued", **gate.registers, rest=bits_for(len(amplitudes)))
        self._amplitudes, self._gate = amplitudes.ravel(), gate

    def _ops(self, wires: Wires) -> Ops:
        both = [*wires.system, *wires.rest]
        phases = QuantumCircuit(len(both))
        phases.append(DiagonalGate(np.exp(1j * np.angle(self._amplitudes)).tolist()), phases.qubits)
        yield Op(AmplitudePreparation(len(both), np.abs(self._amplitudes) ** 2), both)
        yield Op(Imported("phases", phases, state=len(both)), both)
        yield self._gate.on(**wires)


class ElementarySimulator(StagedSimulator):
    """Runs X, Z, H, S, T, CX, CZ, Toffoli, P, RY and CP, one at a time."""

    @abstractmethod
    def _refuse(self, qubits: int, work: int, gates: int) -> None:
        """Raise ``TooLarge`` for a stage of this size; ``work`` is among the ``qubits``."""

    @abstractmethod
    def _density(self, block: Block, qubits: Qubits) -> Complexes:
        """Return the state of some qubits, after ``block`` has acted on |0⟩."""

    @abstractmethod
    def _probabilities(self, block: Block, qubits: Qubits) -> Floats:
        """Return the diagonal of :meth:`_density`."""

    def check(self, circuits: StateCircuits) -> None:
        """Raise ``TooLarge`` if one of these circuits cannot be run."""
        self._check(circuits.diagonal)
        for reading in (circuits.objective, circuits.filtered_objective):
            if reading is not None:
                self._check(reading.readout, reading.registers["system"])

    def prepared(self, circuit: AmplifiedFilter) -> Complexes:
        """Return the state of ``system`` where ``flag`` is 1."""
        self._check(circuit)
        return self._flagged(circuit, circuit.wires.flag)

    def pairs(self, hamiltonian: MaxQpHamiltonian, circuit: AmplifiedFilter) -> Floats:
        """Return the weight of each [row of ``copy``, row of ``system``] where ``flag`` is 1."""
        wires, n = circuit.wires, hamiltonian.n
        self._applied += circuit.cost.elementary().total()
        chances = self._probabilities(circuit, [*wires.system, *wires.copy, *wires.flag])
        return chances.reshape(2, 2 ** len(wires.copy), -1)[1, :n, :n]

    def kept(self, state: Complexes, gate: DiagonalFilter) -> Complexes:
        """Return the state of ``system`` after the diagonal filter, where ``kept`` is 1."""
        self._check(gate, gate.registers["system"])
        block = _Continued(purified(state), gate)
        return np.trace(state).real * self._flagged(block, block.wires.kept)

    def read(self, state: Complexes, gate: Block) -> Floats:
        """Return the probability of each outcome of a readout's gate."""
        self._check(gate, gate.registers["system"])
        block = _Continued(purified(state), gate)
        self._applied += block.cost.elementary().total()
        measured = block.wires.get("phase", block.wires.system)
        return np.trace(state).real * self._probabilities(block, measured)

    def _flagged(self, block: Block, flag: Qubits) -> Complexes:
        self._applied += block.cost.elementary().total()
        size = 2 ** block.registers["system"]
        return self._density(block, [*block.wires.system, *flag])[size:, size:]

    def _check(self, block: Block, purifying: int = 0) -> None:
        self._refuse(block.num_qubits + purifying, block.work, block.cost.elementary().total())
