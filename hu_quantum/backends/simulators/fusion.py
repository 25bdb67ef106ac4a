"""The fused level: the same blocks, with each costly one handed to Aer as a single instruction.

The matrix of each such block comes from its own elementary gates, so work qubits drop out.
Controlled powers of a product formula become multiplexers of its matrix. Where a block is *folded*,
its whole filter becomes one matrix, and the phase register and the walk's ancilla drop out too.
"""

from collections.abc import Sequence
from functools import singledispatch

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction

from hu_quantum.backends.simulators.folding import filter_matrix
from hu_quantum.circuits.block import Block, Inverse, fill, undo
from hu_quantum.circuits.data_loading.rotations import MultiplexedRotation
from hu_quantum.circuits.elementary import Op, Ops, X
from hu_quantum.circuits.gate_simulation import GateSimulation, check
from hu_quantum.circuits.gibbs.phase_estimation import ControlledPowers
from hu_quantum.circuits.gibbs.preparation import GibbsFilter, entangler
from hu_quantum.circuits.patterns import ZeroTest
from hu_quantum.circuits.terms.base import DiagonalFilter

# Matrix entries in one multiplexer. More controls save passes over the state, until the matrices
# fall out of the cache.
_MULTIPLEXER_ENTRIES = 2**20
_MOST_UNFOLDED_QUBITS = 16

# Where a block's qubits lie in the fused circuit; None for one that is known to stay |0⟩.
Places = Sequence[int | None]


class _Multiplexer(Instruction):
    """Aer's native instruction: ``matrices[k]`` on the first qubits when the rest hold k."""

    def __init__(self, matrices: np.ndarray) -> None:
        qubits = (len(matrices) * len(matrices[0])).bit_length() - 1
        name = "multiplexer" if len(matrices) > 1 else "unitary"
        super().__init__(name, qubits, 0, list(np.ascontiguousarray(matrices, complex)))
        self._matrices = matrices

    def inverse(self, annotated: bool = False) -> "_Multiplexer":
        return _Multiplexer(self._matrices.conj().transpose(0, 2, 1))


def is_folded(block: Block) -> bool:
    """Return whether ``block`` holds a walk, or is too wide for Aer to keep its phase register."""
    sizes = block.registers
    # The copy of the system, or the qubits that purify it, and the flag.
    width = 2 * sizes["system"] + sizes.get("phase", 0) + 1
    return bool(sizes.get("ancilla")) or width > _MOST_UNFOLDED_QUBITS


def fused_layout(block: Block) -> dict[str, list[int]]:
    """Return the qubits that each register keeps at the fused level."""
    dropped = ("work", "phase", "ancilla") if is_folded(block) else ("work",)
    layout: dict[str, list[int]] = {}
    used = 0
    for name, size in block.registers.items():
        layout[name] = [] if name in dropped else [*range(used, used + size)]
        used += len(layout[name])
    return layout


def fused_width(block: Block) -> int:
    """Return how many qubits ``block`` takes at the fused level."""
    return sum(map(len, fused_layout(block).values()))


def fused_circuit(block: Block, simulation: GateSimulation) -> QuantumCircuit:
    """Return ``block`` in Aer's native instructions, on the qubits of :func:`fused_layout`."""
    places: list[int | None] = []
    for name, kept in fused_layout(block).items():
        places += kept or [None] * block.registers[name]
    return fill(QuantumCircuit(fused_width(block)), _fuse(block, places, simulation))


@singledispatch
def _fuse(block: Block, places: Places, simulation: GateSimulation) -> Ops:
    for gate, qubits, times in block.ops:
        inner = [places[qubit] for qubit in qubits]
        ops = (
            list(_fuse(gate, inner, simulation))
            if isinstance(gate, Block)
            else [Op(gate, _kept(inner))]
        )
        yield from ops * times


@_fuse.register
def _(block: Inverse, places: Places, simulation: GateSimulation) -> Ops:
    return undo(list(_fuse(block.block, places, simulation)))


@_fuse.register
def _(block: ControlledPowers, places: Places, simulation: GateSimulation) -> Ops:
    wires = block.wires
    targets = _kept([places[qubit] for qubit in wires.system])
    controls = _kept([places[qubit] for qubit in wires.phase])
    power = simulation.once(block.unitary, lambda step: step.matrix_by(simulation))
    group = max(1, (_MULTIPLEXER_ENTRIES // power.size).bit_length() - 1)
    for first in range(0, len(controls), group):
        select = controls[first : first + group]
        matrices = np.eye(len(power))[None]
        for _ in select:
            matrices = np.concatenate([matrices, matrices @ power])
            power = power @ power
        yield Op(_Multiplexer(matrices), [*targets, *select])


@_fuse.register
def _(block: MultiplexedRotation, places: Places, simulation: GateSimulation) -> Ops:
    cos, sin = np.cos(block.angles / 2), np.sin(block.angles / 2)
    yield Op(_Multiplexer(np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)), _kept(places))


@_fuse.register
def _(block: ZeroTest, places: Places, simulation: GateSimulation) -> Ops:
    tested = _kept([places[qubit] for qubit in block.wires.tested])
    target = _kept([places[qubit] for qubit in block.wires.target])
    flips = [Op(X, (qubit,)) for qubit in tested]
    yield from (*flips, Op(X.control(len(tested), annotated=False), [*tested, *target]), *flips)


@_fuse.register
def _(block: GibbsFilter, places: Places, simulation: GateSimulation) -> Ops:
    if not is_folded(block):
        return _fuse.dispatch(Block)(block, places, simulation)
    system, copy, flag = (
        _kept([places[qubit] for qubit in block.wires[name]]) for name in ("system", "copy", "flag")
    )
    entangle = _fuse(entangler(block.terms.n), [*system, *copy], simulation)
    folded = simulation.once(
        block, lambda gibbs: _Multiplexer(filter_matrix(gibbs, simulation)[None])
    )
    return iter([*entangle, Op(folded, [*copy, *flag])])


@_fuse.register
def _(block: DiagonalFilter, places: Places, simulation: GateSimulation) -> Ops:
    *system, kept = _kept(places)
    size, entries = 2 ** len(system), simulation.matrix(block).tocoo()
    check(block, (entries.row % size == entries.col % size).all(), "change the row")
    matrices = np.zeros((size, 2, 2), complex)
    matrices[entries.row % size, entries.row // size, entries.col // size] = entries.data
    yield Op(_Multiplexer(matrices), [kept, *system])


def _kept(places: Places) -> list[int]:
    return [place for place in places if place is not None]
