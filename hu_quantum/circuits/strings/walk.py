"""The quantum walk of a sum of Pauli strings, as a linear combination of unitaries."""

from functools import cached_property

import numpy as np
from qiskit.circuit.library import CZGate, ZGate
from scipy import sparse

from hu_quantum.circuits.block import CX, Op, Ops, Wires, bits_for
from hu_quantum.circuits.data_loading.lookup import unary_iteration
from hu_quantum.circuits.data_loading.rotations import AmplitudePreparation
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.strings.terms import StringTerms
from hu_quantum.operators import paulis
from hu_quantum.operators.paulis import IDENTITY, set_bits


class StringWalk(WalkStep):
    """``ancilla`` draws a string by the size of its coefficient, and that string is applied.

    Alpha is Σ|cₜ|, or as much more as is asked for: +I and −I, which cancel, make up the rest. It
    takes one AND for each string, and no query.
    """

    terms: StringTerms

    def __init__(self, terms: StringTerms, alpha: float | None = None) -> None:
        alpha = alpha or terms.weight or 1.0
        self._choices = list(terms.strings.items())
        if (spare := alpha - terms.weight) > 0:
            self._choices += [(IDENTITY, spare / 2), (IDENTITY, -spare / 2)]
        bits = bits_for(len(self._choices))
        super().__init__(terms, alpha, ancilla=bits, work=bits)

    @cached_property
    def encoded(self) -> sparse.csr_array:
        """⟨0|U|0⟩."""
        return paulis.to_sparse(self.terms.qubits, self.terms.strings) / self.alpha

    def _ops(self, wires: Wires) -> Ops:
        def apply(active: int, choice: int) -> Ops:
            string, coefficient = self._choices[choice]
            yield from (Op(CZGate(), (active, wires.system[q])) for q in set_bits(string.z))
            yield from (Op(CX, (active, wires.system[q])) for q in set_bits(string.x))
            if string.sign * coefficient < 0:
                yield Op(ZGate(), (active,))

        weights = np.abs([coefficient for _, coefficient in self._choices])
        prepare = AmplitudePreparation(len(wires.ancilla), weights)
        yield prepare.on(state=wires.ancilla)
        yield from unary_iteration(wires.ancilla, len(weights), wires.work, apply, *wires.control)
        yield prepare.inverse().on(state=wires.ancilla)
        yield from self._reflect(wires)
