"""What follows a Gibbs preparation: the diagonal filter, and the reading of an energy."""

from hu_quantum.circuits.block import Block, Wires
from hu_quantum.circuits.elementary import Ops
from hu_quantum.circuits.gibbs.phase_estimation import WindowedEstimation
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.terms.base import DiagonalFilter


class FlattenedState(Block):
    """A Gibbs preparation, then the diagonal filter. It succeeds if ``flag`` and ``kept`` are 1."""

    def __init__(self, preparation: AmplifiedFilter, diagonal_filter: DiagonalFilter) -> None:
        self.preparation, self.diagonal_filter = preparation, diagonal_filter
        self.filter = preparation.filter
        sizes = dict(preparation.registers)
        work = max(sizes.pop("work"), diagonal_filter.work)
        super().__init__("filtered_state", **sizes, kept=1, work=work)

    def _ops(self, wires: Wires) -> Ops:
        yield from (self.preparation.on(**wires), self.diagonal_filter.on(**wires))


Preparation = AmplifiedFilter | FlattenedState


class MeasuredState(Block):
    """This gate is a state, and then a readout's gate, whose ``phase`` is named ``readout`` here.

    After phase estimation the preparation's ``ancilla`` is 0 in every accepted shot, and a walk
    uses it again. After a polynomial it is not, and the walk gets ``readout_ancilla``.
    """

    def __init__(
        self, preparation: Preparation, readout: Block, name: str = "measured_state"
    ) -> None:
        self.preparation, self.readout = preparation, readout
        sizes = dict(preparation.registers)
        self._ancilla = "ancilla" if sizes["phase"] else "readout_ancilla"
        work = max(sizes.pop("work"), readout.work)
        sizes[self._ancilla] = max(sizes.get(self._ancilla, 0), readout.registers.get("ancilla", 0))
        super().__init__(name, **sizes, readout=readout.registers.get("phase", 0), work=work)

    def _ops(self, wires: Wires) -> Ops:
        yield self.preparation.on(**wires)
        yield self.readout.on(
            wires.work, phase=wires.readout, system=wires.system, ancilla=wires[self._ancilla]
        )


class ObjectiveEstimation(MeasuredState):
    """This gate is a state, and then phase estimation into ``readout``."""

    readout: WindowedEstimation

    def __init__(self, preparation: Preparation, readout: WindowedEstimation) -> None:
        super().__init__(preparation, readout, "objective_estimation")
