"""The diagonal filter for a diagonal that is constant on the classes of a group."""

from hu_quantum.arrays import Floats
from hu_quantum.circuits.block import CX, Op, Ops, Wires
from hu_quantum.circuits.data_loading.rotations import MultiplexedRotation
from hu_quantum.circuits.gibbs.readout import DiagonalFilter
from hu_quantum.operators.paulis import DiagonalGroup, set_bits


class ClassFilter(DiagonalFilter):
    """CNOTs leave the row's class on the group's pivots, which choose one of ``angles``."""

    def __init__(self, group: DiagonalGroup, angles: Floats) -> None:
        super().__init__(group.qubits, work=0)
        self._group, self._angles = group, angles

    def row_angles(self) -> Floats:
        """The angle of each row's class."""
        return self._angles[self._group.classes]

    def _ops(self, wires: Wires) -> Ops:
        supports = [[wires.system[q] for q in set_bits(mask)] for mask in self._group.generators]
        parities = [Op(CX, (qubit, pivot)) for *rest, pivot in supports for qubit in rest]
        rotation = MultiplexedRotation(len(supports), self._angles)
        yield from parities
        yield rotation.on(target=wires.kept, select=[support[-1] for support in supports])
        yield from parities
