"""Aer's statevector simulator, at either level, as a source of outcome distributions."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from hu_quantum.arrays import Complexes, Floats
from hu_quantum.backends.simulators.base import StagedSimulator, purified, reduced
from hu_quantum.backends.simulators.elementary import ElementarySimulator
from hu_quantum.backends.simulators.folding import outcome_probabilities, pair_weights
from hu_quantum.backends.simulators.fusion import (
    fused_circuit,
    fused_layout,
    fused_width,
    is_folded,
)
from hu_quantum.circuits.block import Block, bits_for
from hu_quantum.circuits.builder import StateCircuits
from hu_quantum.circuits.cost import ELEMENTARY
from hu_quantum.circuits.elementary import Qubits
from hu_quantum.circuits.gate_simulation import GateSimulation
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.terms.base import DiagonalFilter
from hu_quantum.errors import BackendError, Option, TooLarge
from hu_quantum.machine import available_memory
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.text import count

# Aer's state, the copy that it hands back, and room to reduce that copy.
_BYTES_PER_AMPLITUDE = 3 * 16
_BYTES_PER_GATE = 1000
# Past these sizes one Gibbs state takes from many minutes to days on a workstation.
_MOST_QUBITS = 25
_MOST_GATES = 5 * 10**6
_MOST_GATE_UPDATES = 2 * 10**12
_FUSED_GATES_PER_FILTER = 100
_MOST_SYSTEM_QUBITS = 9
_MOST_STEPS, _MOST_STEP_ENTRIES = 2**20, 2**27


def refuse_unless_it_fits(
    qubits: int, gates: int, level: str, force: bool, slow: bool = False
) -> None:
    """Raise ``TooLarge`` for a circuit past this machine's memory or, unless forced, patience."""
    needed = _BYTES_PER_AMPLITUDE * 2**qubits + _BYTES_PER_GATE * gates
    available = available_memory()
    slow = slow or qubits > _MOST_QUBITS or gates > min(_MOST_GATES, _MOST_GATE_UPDATES >> qubits)
    if needed <= available and (force or not slow):
        return
    size = f"at least {qubits} qubits"
    if gates > _FUSED_GATES_PER_FILTER:
        size += f", {count(gates)} gates"
    memory = f"{needed / 1e9:.2f}" if needed < 1e10 else count(needed // 10**9)
    why = "would take hours" if needed <= available else f"{available / 1e9:.1f} GB are free"
    others = [Option("backend", "sparse"), Option("level", "fused")] if level == "gates" else []
    cures = ", ".join(map(str, [*others, Option("backend", "classical")]))
    raise TooLarge(
        f"too large for Aer: it needs {size} and {memory} GB of memory, and {why}; use {cures}, "
        f"a larger {Option('eps')}, or 'hu-quantum estimate' for the cost"
        + (f"; {Option('force', True)} runs it all the same" if needed <= available else "")
    )


class GateSimulator(ElementarySimulator):
    """This simulator runs every elementary gate on a full statevector."""

    pays_for_work_qubits = True

    def _refuse(self, qubits: int, work: int, gates: int) -> None:
        refuse_unless_it_fits(qubits, gates, "gates", self._force)

    def _density(self, block: Block, qubits: Qubits) -> Complexes:
        circuit = block.unrolled()
        circuit.save_density_matrix(qubits)
        return np.asarray(_run(circuit)["density_matrix"])

    def _probabilities(self, block: Block, qubits: Qubits) -> Floats:
        circuit = block.unrolled()
        circuit.save_probabilities(qubits)
        return _run(circuit)["probabilities"]


class FusedSimulator(StagedSimulator):
    """This simulator gives Aer the matrices of the costly blocks, taken from their gates."""

    level = "fused"

    def __init__(self, force: bool = False) -> None:
        super().__init__(force)
        self._simulation = GateSimulation()

    def take_count(self) -> int:
        """Return the elementary gates that were applied since the last call, here or in Aer."""
        simulated, self._simulation.gates = self._simulation.gates, 0
        return super().take_count() + simulated

    def folds(self, circuit: AmplifiedFilter) -> bool:
        """Return whether NumPy multiplies this preparation's filter out."""
        return is_folded(circuit)

    def check(self, circuits: StateCircuits) -> None:
        """Raise ``TooLarge`` if the preparation cannot be run. What follows it is smaller."""
        self._check(circuits.diagonal)

    def prepared(self, circuit: AmplifiedFilter) -> Complexes:
        """Return the state of ``system`` where ``flag`` is 1."""
        self._check(circuit)
        fused = self._fused(circuit)
        fused.save_statevector()
        final = np.asarray(_run(fused)["statevector"])
        return reduced(final.reshape(2, -1, 2 ** circuit.registers["system"])[1])

    def pairs(self, hamiltonian: MaxQpHamiltonian, circuit: AmplifiedFilter) -> Floats:
        """Return the weight of each [row of ``copy``, row of ``system``] where ``flag`` is 1."""
        n = hamiltonian.n
        if is_folded(circuit):
            return pair_weights(circuit.filter, self._simulation)[:n, :n]
        fused, layout = self._fused(circuit), fused_layout(circuit)
        fused.save_probabilities([*layout["system"], *layout["copy"], *layout["flag"]])
        return _run(fused)["probabilities"].reshape(2, 2 ** len(layout["copy"]), -1)[1, :n, :n]

    def kept(self, state: Complexes, gate: DiagonalFilter) -> Complexes:
        """Return the state of ``system`` after the diagonal filter, where ``kept`` is 1."""
        fused = self._continued(state, gate)
        fused.save_statevector()
        final = np.asarray(_run(fused)["statevector"]).reshape(-1, 2, len(state))
        return np.trace(state).real * reduced(final[:, 1])

    def read(self, state: Complexes, gate: Block) -> Floats:
        """Return the probability of each outcome of a readout's gate."""
        if "phase" in gate.registers and is_folded(gate):
            return outcome_probabilities(state, gate, self._simulation)
        fused, layout = self._continued(state, gate), fused_layout(gate)
        fused.save_probabilities(layout.get("phase", layout["system"]))
        return np.trace(state).real * _run(fused)["probabilities"]

    def _check(self, circuit: AmplifiedFilter) -> None:
        system, steps = circuit.registers["system"], circuit.filter.steps
        refuse_oversized_filter(system, steps, self._force, circuit.rounds)

    def _fused(self, block: Block) -> QuantumCircuit:
        circuit = fused_circuit(block, self._simulation)
        self._applied += sum(n for name, n in circuit.count_ops().items() if name in ELEMENTARY)
        return circuit

    def _continued(self, state: Complexes, gate: Block) -> QuantumCircuit:
        """Return ``gate`` on a purification of ``state``, whose further qubits come last."""
        amplitudes, width = purified(state), fused_width(gate)
        below, size = 2 ** fused_layout(gate)["system"][0], len(state)
        start = np.zeros((len(amplitudes), 2**width // (size * below), size, below), complex)
        start[:, 0, :, 0] = amplitudes
        fused = QuantumCircuit(bits_for(start.size))
        fused.set_statevector(start.ravel())
        return fused.compose(self._fused(gate), range(width), copy=False)


def refuse_oversized_filter(system: int, steps: int, force: bool, rounds: int = 0) -> None:
    """Refuse a filter of so many ``steps``. Folding saves memory, but must still take each one."""
    qubits = 2 * system + 1
    slow = system > _MOST_SYSTEM_QUBITS or steps > min(
        _MOST_STEPS, _MOST_STEP_ENTRIES >> 2 * system
    )
    refuse_unless_it_fits(qubits, _FUSED_GATES_PER_FILTER * (2 * rounds + 1), "fused", force, slow)


@cache
def _aer() -> AerSimulator:
    return AerSimulator(
        method="statevector",
        # With these two passes on, Aer can crash on a multiplexer with several targets.
        fusion_enable=False,
        enable_truncation=False,
    )


def _run(circuit: QuantumCircuit) -> dict[str, np.ndarray]:
    # Threads stall if a core is busy, so they pay only for a large state or a large matrix.
    threshold = 14 if "unitary" in circuit.count_ops() else 18
    result = _aer().run(circuit, shots=1, statevector_parallel_threshold=threshold).result()
    if not result.success:
        raise BackendError(
            f"Aer failed ({result.status}): try a larger {Option('eps')} or "
            f"{Option('backend', 'classical')}"
        )
    return dict(result.data())
