"""Any Qiskit circuit of gates as a block, so that it can be counted with the rest."""

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import PhaseGate, RYGate

from hu_quantum.circuits.block import Block, Wires, undo
from hu_quantum.circuits.cost import ELEMENTARY
from hu_quantum.circuits.elementary import CCX, CX, H, Op, Ops, Qubits, X
from hu_quantum.errors import InputError


def each(gate: Gate, *registers: Qubits) -> Ops:
    """Return ``gate`` across equally long registers, position by position."""
    return (Op(gate, qubits) for qubits in zip(*registers, strict=True))


def controlled_swap(control: int, left: Qubits, right: Qubits) -> Ops:
    """Exchange two registers if ``control`` is 1."""
    for a, b in zip(left, right, strict=True):
        yield from (Op(CX, (b, a)), Op(CCX, (control, a, b)), Op(CX, (b, a)))


def global_phase(angle: float, qubit: int) -> Ops:
    """Yield e^(i·angle) as gates on any one qubit. OpenQASM would drop a circuit's own phase."""
    for _ in range(2):
        yield from (Op(PhaseGate(angle), (qubit,)), Op(X, (qubit,)))


class SwapTest(Block):
    """This gate adds to ``parity`` a 0 or a 1 for the eigenvalue +1 or −1 of SWAP."""

    def __init__(self, size: int) -> None:
        super().__init__("swap_test", left=size, right=size, parity=1)

    def _ops(self, wires: Wires) -> Ops:
        yield Op(H, wires.parity)
        yield from controlled_swap(wires.parity[0], wires.left, wires.right)
        yield Op(H, wires.parity)


class ZeroTest(Block):
    """Flip ``target`` if ``tested`` is all 0: 2k − 3 Toffolis for k qubits.

    A qubit that an earlier pair has shown to be 1 serves as the next ancilla (Khattar and Gidney,
    arXiv:2407.17966).
    """

    def __init__(self, size: int) -> None:
        super().__init__("zero_test", tested=size, target=1, work=int(size > 2))

    def _ops(self, wires: Wires) -> Ops:
        prepare, controls = [*each(X, wires.tested)], wires.tested
        if wires.work:
            ladder, last = _conjunction(wires.tested)
            prepare += [Op(CCX, (*controls[:2], *wires.work)), *ladder]
            controls = [*wires.work, last]
        yield from prepare
        yield Op((X, CX, CCX)[len(controls)], (*controls, *wires.target))
        yield from undo(prepare)


def _conjunction(qubits: Qubits) -> tuple[list[Op], int]:
    """Return gates that leave the AND of qubits[2:] in one qubit, if qubits[:2] are 1."""
    if len(qubits) == 3:
        return [], qubits[2]

    def store(a: int, b: int, known_one: int) -> list[Op]:
        return [Op(X, (known_one,)), Op(CCX, (a, b, known_one))]

    pair = store(qubits[2], qubits[3], qubits[1])
    if len(qubits) == 4:
        return pair, qubits[1]
    rest, last = _conjunction(qubits[2:])
    return [*pair, *rest, *store(qubits[1], last, qubits[0])], qubits[0]


class ZeroReflection(Block):
    """1 − 2|0⟩⟨0| on ``state``."""

    stage = "reflections"

    def __init__(self, size: int) -> None:
        self._test = ZeroTest(size - 1)
        super().__init__("zero_reflection", state=size, work=self._test.work)

    def _ops(self, wires: Wires) -> Ops:
        last = wires.state[-1:]
        yield from (Op(X, last), Op(H, last))
        yield self._test.on(wires.work, tested=wires.state[:-1], target=last)
        yield from (Op(H, last), Op(X, last))


class Imported(Block):
    """``circuit``, expanded through its gates' definitions. The registers cover its qubits."""

    def __init__(self, name: str, circuit: QuantumCircuit, **registers: int) -> None:
        super().__init__(name, **registers)
        self._source = circuit

    def _ops(self, wires: Wires) -> Ops:
        return _expand(self._source, range(self.num_qubits))


def _expand(circuit: QuantumCircuit, wires: Qubits) -> Ops:
    if circuit.global_phase:
        yield from global_phase(float(circuit.global_phase), wires[0])
    for instruction in circuit.data:
        gate = instruction.operation
        qubits = [wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if gate.name in ELEMENTARY:
            yield Op(gate, qubits)
        elif gate.name == "u":
            theta, phi, lam = gate.params
            yield from (Op(g, qubits) for g in (PhaseGate(lam), RYGate(theta), PhaseGate(phi)))
        elif getattr(gate, "definition", None) is not None:
            yield from _expand(gate.definition, qubits)
        elif gate.name != "barrier":
            raise InputError(f"'{gate.name}' has no gate-level definition: use unitary gates only")
