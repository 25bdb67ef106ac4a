"""Fitting circuits to a device, and what its calibration says of the outcome."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.transpiler import Target

from hu_quantum.backends.devices.device import (
    Device,
)
from hu_quantum.circuits.shallow.eigenvectors import PHASE_BITS, EigenvectorSynthesis
from hu_quantum.circuits.shallow.product import ProductSynthesis, StringSynthesis, good_numbering
from hu_quantum.circuits.shallow.synthesis import Synthesis
from hu_quantum.errors import BackendError, InputError, TooLarge
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.options import Settings
from hu_quantum.updates.scaling import FIRST_BETA

_LEAST_FIDELITY = 0.3
_ALWAYS_PRODUCT_SPINS = 4
_MOST_SPINS = 32  # past this no device is near a signal, and synthesis alone takes minutes
_MOST_STRING_SPINS = 256
_MOST_PHASE_BITS = 6
_ROUTING_SEEDS = 3
_STANDARD_GATES = ["cx", "rz", "sx", "x"]


@dataclass(frozen=True, eq=False)
class Transpiled:
    """A circuit in the device's own gates.

    Attributes:
        fidelity: The product of 1 − error over its gates and measurements. Idling is left out.
        readout_errors: For each classical bit.
    """

    circuit: QuantumCircuit
    qubits: int
    two_qubit_gates: int
    fidelity: float
    readout_errors: list[float]


def transpile_for(circuit: QuantumCircuit, target: Target | None) -> Transpiled:
    """The most faithful of a few routings, validated against ``target``."""
    if target is None or target.build_coupling_map() is None:
        native = target is None or "cx" in target.operation_names
        how = {"basis_gates": _STANDARD_GATES} if native else {"target": target}
        return _assessed(transpile(circuit, optimization_level=2, seed_transpiler=0, **how), target)
    if circuit.num_qubits > target.num_qubits:
        raise TooLarge(
            f"the circuits need {circuit.num_qubits} qubits and the device has "
            f"{target.num_qubits}: choose a larger device, or --backend aer"
        )
    routings = (
        _assessed(
            transpile(circuit, target=target, optimization_level=3, seed_transpiler=s), target
        )
        for s in range(_ROUTING_SEEDS)
    )
    best = max(routings, key=lambda routing: (routing.fidelity, -routing.two_qubit_gates))
    validate(best.circuit, target)
    return best


def validate(circuit: QuantumCircuit, target: Target) -> None:
    """Refuse an instruction that the target lacks. The runtime's client does not check."""
    for operation, qubits in instructions(circuit):
        if not target.instruction_supported(operation.name, qubits, parameters=operation.params):
            raise BackendError(
                f"the device has no '{operation.name}' on qubits {qubits}: choose another device"
            )


def without_gates(full: Target, names: Collection[str]) -> Target:
    """The same device, with fewer gates."""
    target = Target(
        num_qubits=full.num_qubits,
        dt=full.dt,
        qubit_properties=full.qubit_properties,
        **vars(full.timing_constraints()),
    )
    for name in full.operation_names:
        if name not in names and None not in full[name]:
            target.add_instruction(full.operation_from_name(name), dict(full[name]), name=name)
    return target


def instructions(circuit: QuantumCircuit) -> Iterator[tuple[Instruction, tuple[int, ...]]]:
    """Each instruction but barriers, with the indices of its qubits."""
    for instruction in circuit.data:
        if instruction.operation.name != "barrier":
            qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
            yield instruction.operation, qubits


def _error(target: Target | None, name: str, qubits: tuple[int, ...]) -> float:
    properties = target[name].get(qubits) if target is not None and name in target else None
    return float(properties.error or 0.0) if properties else 0.0


def _assessed(circuit: QuantumCircuit, target: Target | None) -> Transpiled:
    placed = list(instructions(circuit))
    readout = [0.0] * circuit.num_clbits
    for measurement in circuit.get_instructions("measure"):
        qubit, bit = (circuit.find_bit(b).index for b in (*measurement.qubits, *measurement.clbits))
        readout[bit] = _error(target, "measure", (qubit,))
    return Transpiled(
        circuit,
        qubits=len({qubit for _, qubits in placed for qubit in qubits}),
        two_qubit_gates=sum(len(qubits) == 2 for _, qubits in placed),
        fidelity=math.prod(1 - _error(target, op.name, qubits) for op, qubits in placed),
        readout_errors=readout,
    )


def device_circuits(
    synthesis: Synthesis, hamiltonian: MaxQpHamiltonian, device: Device
) -> list[Transpiled]:
    """The circuits of one state, in the device's own gates."""
    logical = synthesis.circuits(hamiltonian)
    with device.explaining("transpilation failed", "choose another backend"):
        return [transpile_for(circuit, device.target) for circuit in logical]


def product_synthesis(couplings: Couplings, noiseless: bool) -> ProductSynthesis:
    """At the depth that does best under today's noise, or four times that without noise."""
    degree, passes = (6, 2) if noiseless else (3, 1)
    if isinstance(couplings, PauliCouplings):
        return StringSynthesis.shaped(couplings, degree, passes)
    return ProductSynthesis(good_numbering(couplings.to_dense()), degree, passes)


class CircuitChoice:
    """Judges a synthesis by its transpiled circuits for a typical state."""

    def __init__(self, couplings: Couplings, settings: Settings, device: Device) -> None:
        self._couplings, self._device, self._force = couplings, device, settings.force
        self._asked, self._phase_bits = settings.device.synthesis, settings.circuits.phase_bits
        self._transpiled: dict[str, list[Transpiled]] = {}
        if self._asked == "product" and self._phase_bits:
            raise InputError("--synthesis product has no phase qubits: drop --phase-bits")
        n, bits = couplings.n, self._phase_bits or PHASE_BITS
        by_strings = isinstance(couplings, PauliCouplings) and not self._needs_eigenvectors
        most = _MOST_STRING_SPINS if by_strings else _MOST_SPINS
        if n > most or bits > _MOST_PHASE_BITS:
            size = f"{n} spins" if n > most else f"{bits} phase qubits"
            raise TooLarge(
                f"too deep for a device: {size} take too many two-qubit gates (the limits are "
                f"{most} spins and {_MOST_PHASE_BITS} phase qubits); use --backend aer or "
                "classical, or 'hu-quantum estimate'"
            )

    @property
    def _needs_eigenvectors(self) -> bool:
        return self._asked == "eigenvectors" or bool(self._phase_bits)

    def best(self) -> Synthesis:
        """As asked, or else ``product`` wherever it has a signal."""
        n = self._couplings.n
        if not self._needs_eigenvectors:
            product = product_synthesis(self._couplings, self._device.noiseless)
            settled = self._asked or n <= _ALWAYS_PRODUCT_SPINS or n > _MOST_SPINS
            if settled or self._typical(product)[0].fidelity >= _LEAST_FIDELITY:
                return product
        return EigenvectorSynthesis(n, self._phase_bits or PHASE_BITS)

    def checked(self, synthesis: Synthesis) -> list[Transpiled]:
        """The typical circuits, unless they are too deep."""
        circuits = self._typical(synthesis)
        diagonal = circuits[0]
        if diagonal.fidelity < _LEAST_FIDELITY and not self._force:
            strings = isinstance(synthesis, StringSynthesis)
            fewer = "fewer strings" if strings else "at most 8 spins"
            raise TooLarge(
                f"too deep to give a signal on {self._device.name}: under --synthesis "
                f"{synthesis.name}, {diagonal.two_qubit_gates} two-qubit gates on "
                f"{diagonal.qubits} qubits have an estimated fidelity of {diagonal.fidelity:.2g}, "
                f"below {_LEAST_FIDELITY}; use {fewer}, --backend aer, or --force"
            )
        return circuits

    def _typical(self, synthesis: Synthesis) -> list[Transpiled]:
        if synthesis.name not in self._transpiled:
            # A generic D: at D = 0, or at one with a pattern, the circuits are misleadingly short.
            d = self._couplings.broadcast_to_rows(
                np.random.default_rng(0).random(self._couplings.class_count)
            )
            typical = MaxQpHamiltonian(self._couplings, -FIRST_BETA, d)
            self._transpiled[synthesis.name] = device_circuits(synthesis, typical, self._device)
        return self._transpiled[synthesis.name]
