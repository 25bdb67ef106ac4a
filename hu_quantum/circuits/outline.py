"""What a drawing of a block is made of: labelled boxes, marks for repeats, and bundled wires."""

from collections.abc import Mapping
from itertools import islice
from numbers import Real

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Barrier, Gate

from hu_quantum.circuits.elementary import Op, Ops, Qubits
from hu_quantum.errors import TooLarge

_MOST_BOXES = 100_000


def box(name: str, qubits: int, details: Mapping[str, object], times: int) -> Gate:
    """Return a gate with no definition, whose label has the name, the details and the repeats."""
    lines = name.replace("_dg", "†").split("_")
    for key, value in details.items():
        shown = f"{value:.3g}" if isinstance(value, Real) and value % 1 else value
        lines.append(f"{key} = {shown}" if key else str(shown))
    return Gate(name, qubits, [], "\n".join(lines + [f"× {times:,}"] * (times > 1)))


def repeated(ops: Ops, qubits: Qubits, times: int) -> Ops:
    """Yield the operations once, between two marks if they run more often."""
    if times > 1:
        yield Op(Barrier(len(qubits), f"{times:,} ×"), qubits)
    yield from ops if times else ()
    if times > 1:
        yield Op(Barrier(len(qubits), "end"), qubits)


def limited(ops: Ops) -> list[Op]:
    """Return the operations, unless they are too many for any drawing."""
    first = list(islice(ops, _MOST_BOXES + 1))
    if len(first) > _MOST_BOXES:
        raise TooLarge(f"the drawing would have over {_MOST_BOXES:,} gates: open fewer levels")
    return first


def bundle(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the outline with one wire for all the work qubits that no elementary gate touches."""
    work = [q for register in circuit.qregs if register.name == "work" for q in register]
    bare = {q for x in circuit.data if not x.operation.label for q in x.qubits}
    shared = {q for q in work if q not in bare}
    if len(shared) < 2:
        return circuit
    own = QuantumRegister(len(work) - len(shared), "work")
    wire = QuantumRegister(1, f"work({len(shared)})")
    places = dict(zip((q for q in work if q in bare), own, strict=True))
    places |= dict.fromkeys(shared, wire[0])
    others = [register for register in circuit.qregs if register.name != "work"]
    bundled = QuantumCircuit(*others, *filter(len, [own]), wire, *circuit.cregs)
    for instruction in circuit.data:
        gate = instruction.operation
        qubits = list(dict.fromkeys(places.get(q, q) for q in instruction.qubits))
        if gate.name == "barrier":
            gate = Barrier(len(qubits), gate.label)
        elif gate.label:
            gate = Gate(gate.name, len(qubits), [], gate.label)
        bundled.append(gate, qubits, instruction.clbits)
    return bundled
