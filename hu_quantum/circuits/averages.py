"""The circuits that measure any operators on the Gibbs state of any H."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.circuits.block import Block
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter
from hu_quantum.circuits.gibbs.readout import MeasuredState
from hu_quantum.circuits.terms.base import Readout
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms, term_circuit
from hu_quantum.operators.base import Operator
from hu_quantum.operators.hamiltonian import Hamiltonian

# Amplification stops at this angle, well short of π/2, so that the flag rate has one meaning.
_LARGEST_ANGLE = 1.2


def readouts_of(operators: Mapping[int, Operator], eps: float) -> list[Readout]:
    """Return few readouts that together measure these numbered operators."""

    def estimation(number: int, operator: Operator) -> Readout:
        scale = max(map(abs, Hamiltonian([(1.0, operator)]).spectrum))
        gate = CircuitDesign(eps).readout(HamiltonianTerms.of(Hamiltonian([(1 / scale, operator)])))
        readings, blur = scale * gate.grid.readings(), scale**2 * gate.grid.reading_variance(0.0)
        return Readout(gate, {number: readings}, blur)

    readouts = []
    for kind in dict.fromkeys(map(term_circuit, operators.values())):
        alike = {k: op for k, op in operators.items() if term_circuit(op) is kind}
        readouts += kind.readouts(alike, estimation)
    return readouts


def blurs(readouts: Sequence[Readout], count: int) -> Floats:
    """Return what the readouts add to the variance of each of ``count`` operators."""
    return np.array([sum(r.blur for r in readouts if k in r.readings) for k in range(count)])


class AverageCircuits:
    """These are the circuits of one state: a pilot, and the amplified state with each readout."""

    def __init__(self, pilot: AmplifiedFilter, rate: float, readouts: Sequence[Readout]) -> None:
        """Choose the rounds from the pilot's flag ``rate``."""
        rounds = max(0, int((_LARGEST_ANGLE / math.asin(math.sqrt(rate)) - 1) / 2))
        self.pilot, self.terms = pilot, pilot.filter.terms
        self.preparation = AmplifiedFilter(pilot.filter, rounds) if rounds else pilot
        self.measured = {
            f"readout {k}": MeasuredState(self.preparation, readout.gate)
            for k, readout in enumerate(readouts)
        }

    def by_purpose(self) -> dict[str, Block]:
        """Return the circuits under the names that shots are counted by."""
        return {"pilot": self.pilot, **self.measured}
