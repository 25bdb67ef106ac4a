"""Choosing a device's circuits, fitting them to it, and judging them by its calibration."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.transpiler import Target

from hu_quantum.backends.devices.device import Device
from hu_quantum.circuits.shallow.eigenvectors import PHASE_BITS, EigenvectorSynthesis
from hu_quantum.circuits.shallow.product import (
    PRODUCT_SYNTHESES,
    ProductSynthesis,
    StringSynthesis,
    product_class,
)
from hu_quantum.circuits.shallow.synthesis import Synthesis
from hu_quantum.errors import BackendError, InputError, Option, TooLarge
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import Settings
from hu_quantum.updates.scaling import FIRST_BETA

_LEAST_FIDELITY = 0.3
_ALWAYS_PRODUCT_SPINS = 4
_MOST_PHASE_BITS = 6
_ROUTING_SEEDS = 3
_MOST_ROUTING_SEEDS = 24
_STANDARD_GATES = ["cx", "rz", "sx", "x"]


@dataclass(frozen=True, eq=False)
class Transpiled:
    """A transpiled circuit is in the device's own gates.

    Attributes:
        fidelity: The product of 1 − error over its gates and measurements. Idling is left out.
        readout_errors: The error of each classical bit.
    """

    circuit: QuantumCircuit
    qubits: int
    two_qubit_gates: int
    fidelity: float
    readout_errors: list[float]


def transpile_for(
    circuit: QuantumCircuit, target: Target | None, most_gates: float = math.inf
) -> Transpiled:
    """Return the most faithful of a few routings, validated against ``target``.

    It has at most ``most_gates`` two-qubit gates, or else is the shortest of many more routings.
    """
    if target is None or target.build_coupling_map() is None:
        native = target is None or "cx" in target.operation_names
        how = {"basis_gates": _STANDARD_GATES} if native else {"target": target}
        return _assessed(transpile(circuit, optimization_level=2, seed_transpiler=0, **how), target)
    if circuit.num_qubits > target.num_qubits:
        raise TooLarge(
            f"the circuits need {circuit.num_qubits} qubits and the device has "
            f"{target.num_qubits}: choose a larger device, or {Option('backend', 'aer')}"
        )
    routings = []
    for seed in range(_MOST_ROUTING_SEEDS):
        routed = transpile(circuit, target=target, optimization_level=3, seed_transpiler=seed)
        routings.append(_assessed(routed, target))
        fewest = min(routing.two_qubit_gates for routing in routings)
        if len(routings) >= _ROUTING_SEEDS and fewest <= most_gates:
            break
    short = (routing for routing in routings if routing.two_qubit_gates <= max(most_gates, fewest))
    best = max(short, key=lambda routing: (routing.fidelity, -routing.two_qubit_gates))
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
    """Return the same target with fewer gates."""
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
    """Yield each instruction but barriers, with the indices of its qubits."""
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


def transpile_each(
    device: Device, circuits: Sequence[QuantumCircuit], most_gates: Sequence[float] = ()
) -> list[Transpiled]:
    """Fit the circuits of one state to a device, each within its ``most_gates`` if any is given."""
    limits = most_gates or [math.inf] * len(circuits)
    with device.explaining("transpilation failed", "choose another backend"):
        return [transpile_for(c, device.target, n) for c, n in zip(circuits, limits, strict=True)]


def check_signal(device: Device, circuit: Transpiled, how: str, smaller_problem: str) -> None:
    """Refuse a circuit that is too deep for the device's calibration."""
    if circuit.fidelity < _LEAST_FIDELITY:
        raise TooLarge(
            f"too deep to give a signal on {device.name}: {how}{circuit.two_qubit_gates} two-qubit "
            f"gates on {circuit.qubits} qubits have an estimated fidelity of "
            f"{circuit.fidelity:.2g}, below {_LEAST_FIDELITY}; use {smaller_problem}, "
            f"{Option('backend', 'aer')}, or {Option('force', True)}"
        )


def product_depth(noiseless: bool) -> tuple[int, int]:
    """Return the steps and passes that do best under today's noise, or twice each without it."""
    return (6, 2) if noiseless else (3, 1)


def product_synthesis(
    couplings: Couplings, noiseless: bool, energy_range: str | None = None
) -> ProductSynthesis:
    """Return the product synthesis for A at the depth that suits the device."""
    degree, passes = product_depth(noiseless)
    return product_class(couplings).of(
        couplings, degree=degree, passes=passes, energy_range=energy_range or "gershgorin"
    )


class CircuitChoice:
    """The choice judges each synthesis by its transpiled circuits, and fits every state's."""

    def __init__(self, couplings: Couplings, settings: Settings, device: Device) -> None:
        self._couplings, self._device, self._force = couplings, device, settings.force
        self._requested, phase_bits = settings.device.synthesis, settings.circuits.phase_bits
        if self._requested == "product" and phase_bits:
            raise InputError(
                f"{Option('synthesis', 'product')} has no phase qubits: drop {Option('phase_bits')}"
            )
        self._needs_eigenvectors = self._requested == "eigenvectors" or bool(phase_bits)
        self._energy_range = settings.device.energy_range
        if self._energy_range and self._needs_eigenvectors:
            raise InputError(
                f"{Option('energy_range')} is for {Option('synthesis', 'product')}, which has no "
                f"eigenvectors or phase qubits: drop it, or the option that asks for those"
            )
        self._phase_bits = phase_bits or PHASE_BITS
        self._transpiled: dict[str, list[Transpiled]] = {}
        self._check_size()

    def _check_size(self) -> None:
        n, most = self._couplings.n, EigenvectorSynthesis.most_spins
        # Looking up the operator may form its matrix, so that waits until n is known to be small.
        small = any(n <= kind.most_spins for kind in PRODUCT_SYNTHESES.values())
        if small and not self._needs_eigenvectors:
            most = product_class(self._couplings).most_spins
        if n > most or self._phase_bits > _MOST_PHASE_BITS:
            size = f"{n} spins" if n > most else f"{self._phase_bits} phase qubits"
            raise TooLarge(
                f"too deep for a device: {size} take too many two-qubit gates (the limits are "
                f"{EigenvectorSynthesis.most_spins} spins, {StringSynthesis.most_spins} for a "
                f"product of Pauli strings, and {_MOST_PHASE_BITS} phase qubits); use "
                f"{Option('backend', 'aer')} or classical, or 'hu-quantum estimate'"
            )

    def best(self) -> Synthesis:
        """Return the synthesis that was requested, or else ``product`` if it has a signal."""
        n = self._couplings.n
        if not self._needs_eigenvectors:
            product = product_synthesis(self._couplings, self._device.noiseless, self._energy_range)
            has_rival = _ALWAYS_PRODUCT_SPINS < n <= EigenvectorSynthesis.most_spins
            if self._requested or self._energy_range or not has_rival:
                return product
            if self._longest(product)[0].fidelity >= _LEAST_FIDELITY:
                return product
        return EigenvectorSynthesis(n, self._phase_bits)

    def checked(self, synthesis: Synthesis) -> list[Transpiled]:
        """Return the longest circuits of a run, or refuse them as too deep."""
        circuits = self._longest(synthesis)
        if not self._force:
            how = f"under {Option('synthesis', synthesis.name)}, "
            check_signal(self._device, circuits[0], how, synthesis.smaller_problem)
        return circuits

    def circuits(self, synthesis: Synthesis, hamiltonian: MaxQpHamiltonian) -> list[Transpiled]:
        """Return the circuits of one state, held to the two-qubit gates that were forecast."""
        forecast = [circuit.two_qubit_gates for circuit in self._longest(synthesis)]
        return transpile_each(self._device, synthesis.circuits(hamiltonian), forecast)

    def _longest(self, synthesis: Synthesis) -> list[Transpiled]:
        """Return each circuit for the first state or for a later one, whichever is longer."""
        if synthesis.name not in self._transpiled:
            # A generic D has every term that a later state can have. D = 0 has fewer, but is
            # routed differently.
            couplings = self._couplings
            values = np.random.default_rng(0).random(couplings.class_count)
            generic = couplings.broadcast_to_rows(values)
            states = (MaxQpHamiltonian(couplings, -FIRST_BETA, d) for d in (generic, 0 * generic))
            later, first = (transpile_each(self._device, synthesis.circuits(h)) for h in states)
            self._transpiled[synthesis.name] = [
                max(pair, key=lambda circuit: circuit.two_qubit_gates)
                for pair in zip(later, first, strict=True)
            ]
        return self._transpiled[synthesis.name]
