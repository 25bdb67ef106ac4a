"""What follows a Gibbs preparation: the diagonal filter, and the reading of an energy."""

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.circuits.block import Block, Ops, Wires
from hu_quantum.circuits.data_loading.lookup import Qrom, Query, TableShape
from hu_quantum.circuits.data_loading.rotations import WordRotation, word_angles
from hu_quantum.circuits.gibbs.phase_estimation import WindowedEstimation
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter


class DiagonalFilter(Block):
    """Sets ``kept`` with a probability that depends on the row in ``system``.

    With probabilities proportional to 1/pᵢ, the part of ρ that is kept is SρS for
    S = diag(p)^(−1/2), whose diagonal is flat.
    """

    stage = "diagonal_filter"

    def __init__(self, system: int, work: int) -> None:
        super().__init__("diagonal_filter", system=system, kept=1, work=work)

    def row_angles(self) -> Floats:
        """The RY angle of ``kept`` for each basis state."""
        raise NotImplementedError


class TableFilter(DiagonalFilter):
    """Looks each row's angle up in ``table``: two queries."""

    def __init__(self, table: TableShape) -> None:
        self.table, sizes = table, table.registers
        super().__init__(sizes["address"], sizes["word"] + table.work)

    def row_angles(self) -> Floats:
        """The table's words, and 0 past its end."""
        assert isinstance(self.table, Qrom)
        words = np.pad(self.table.words, (0, 2 ** self.registers["system"] - self.table.length))
        return word_angles(words, self.table.registers["word"])

    def _ops(self, wires: Wires) -> Ops:
        bits = self.table.registers["word"]
        angle, scratch = wires.work[:bits], wires.work[bits:]
        query = Query("diagonal", self.table).on(scratch, address=wires.system, word=angle)
        yield from (query, WordRotation(bits).on(word=angle, target=wires.kept), query)


class FilteredState(Block):
    """A Gibbs preparation, then the diagonal filter. It succeeds if ``flag`` and ``kept`` are 1."""

    def __init__(self, preparation: AmplifiedFilter, diagonal_filter: DiagonalFilter) -> None:
        self.preparation, self.diagonal_filter = preparation, diagonal_filter
        self.filter = preparation.filter
        sizes = dict(preparation.registers)
        work = max(sizes.pop("work"), diagonal_filter.work)
        super().__init__("filtered_state", **sizes, kept=1, work=work)

    def _ops(self, wires: Wires) -> Ops:
        yield from (self.preparation.on(**wires), self.diagonal_filter.on(**wires))


State = AmplifiedFilter | FilteredState


class ObjectiveEstimation(Block):
    """A state, then phase estimation into ``readout``.

    After phase estimation the preparation's ``ancilla`` is 0 in every accepted shot, and a walk
    uses it again. After a polynomial it is not, and the walk gets ``readout_ancilla``.
    """

    def __init__(self, preparation: State, readout: WindowedEstimation) -> None:
        self.preparation, self.readout = preparation, readout
        sizes = dict(preparation.registers)
        self._ancilla = "ancilla" if sizes["phase"] else "readout_ancilla"
        work = max(sizes.pop("work"), readout.work)
        sizes[self._ancilla] = max(sizes.get(self._ancilla, 0), readout.registers.get("ancilla", 0))
        super().__init__("objective_estimation", **sizes, readout=readout.grid.bits, work=work)

    def _ops(self, wires: Wires) -> Ops:
        yield self.preparation.on(**wires)
        yield self.readout.on(
            wires.work, phase=wires.readout, system=wires.system, ancilla=wires[self._ancilla]
        )
