"""A gate as a drawing of its blocks, or as a file of its elementary gates."""

from collections.abc import Callable
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy, transpile

from hu_quantum.circuits.block import Block
from hu_quantum.circuits.cost import ELEMENTARY
from hu_quantum.circuits.outline import bundle
from hu_quantum.errors import InputError, Option, TooLarge, require
from hu_quantum.io.files import PathLike, atomic_writer, write_text
from hu_quantum.plots.figures import PICTURES, check_picture, save
from hu_quantum.text import count

_MOST_GATES = 5_000_000
_MOST_DRAWN = 600
_STYLE = {"name": "iqp", "gatefacecolor": "#dce9f5", "gatetextcolor": "#000000"}


def check_circuit_path(path: PathLike) -> None:
    """Refuse a suffix that names no format, or a format whose extra is missing."""
    suffix = Path(path).suffix.lower()
    if suffix in PICTURES:
        check_picture(path)
        require("pylatexenc", "plot", "a drawing")
    elif suffix not in (".qpy", ".qasm"):
        raise InputError(f"{path} names no circuit format: end it in .qpy, .qasm or .png")


def write_circuit(
    subject: Block | QuantumCircuit, path: PathLike, levels: int | None = None
) -> None:
    """Write every elementary gate, or draw the blocks ``levels`` deep or down to the stages."""
    suffix = Path(path).suffix.lower()
    if suffix in PICTURES:
        _draw(bundle(_opened(subject, lambda block: block.outline(levels))), path)
    elif suffix == ".qasm":
        # Plain numbers: angles are not snapped to fractions of π, which some readers refuse.
        write_text(path, qasm3.dumps(_elementary(subject), disable_constants=True))
    else:
        circuit = _elementary(subject)
        with atomic_writer(path) as stream:
            qpy.dump(circuit, stream)


def parts_of(subject: Block | QuantumCircuit) -> dict[str, Block]:
    """Return, by name, the first block of each kind in a gate or a circuit."""
    gates = [subject] if isinstance(subject, Block) else [x.operation for x in subject.data]
    blocks = [gate for gate in gates if isinstance(gate, Block)]
    return {name: part for block in blocks[::-1] for name, part in block.parts().items()}


def _elementary(subject: Block | QuantumCircuit) -> QuantumCircuit:
    circuit = _opened(subject, _unrolled)
    if circuit.count_ops().keys() <= {*ELEMENTARY, "measure"}:
        return circuit
    # A device's circuit may hold gates of Qiskit's that neither file format can carry.
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)


def _opened(
    subject: Block | QuantumCircuit, opening: Callable[[Block], QuantumCircuit]
) -> QuantumCircuit:
    """Replace a block, or each block of a circuit, by the circuit that ``opening`` gives for it."""
    if isinstance(subject, Block):
        return opening(subject)
    opened = subject.copy_empty_like()
    for instruction in subject.data:
        if isinstance(instruction.operation, Block):
            opened.compose(opening(instruction.operation), instruction.qubits, inplace=True)
        else:
            opened.append(instruction)
    return opened


def _unrolled(block: Block) -> QuantumCircuit:
    if (gates := block.cost.elementary().total()) > _MOST_GATES:
        raise TooLarge(
            f"the circuit has {count(gates)} gates, above the limit of {count(_MOST_GATES)} for a "
            f"file: lower {Option('beta')}, raise {Option('eps')}, try "
            f"{Option('evolution', 'walk')}, or use 'hu-quantum estimate'"
        )
    return block.unrolled()


def _draw(circuit: QuantumCircuit, path: PathLike) -> None:
    if len(circuit) > _MOST_DRAWN:
        raise TooLarge(
            f"{len(circuit):,} gates are too many to draw: lower {Option('depth')}, choose a "
            f"smaller {Option('part')}, or write a .qpy file"
        )
    figure = circuit.draw("mpl", fold=48, scale=0.6, style=_STYLE)
    save(figure, path)
    require("matplotlib.pyplot", "plot", "a drawing").close(figure)
