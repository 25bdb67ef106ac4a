"""The product formula for a sum of Pauli strings."""

from qiskit.circuit.library import PhaseGate, SdgGate

from hu_quantum.circuits.block import CX, Block, H, Op, Ops, Wires, undo
from hu_quantum.circuits.evolution.trotter import ProductFormula
from hu_quantum.circuits.patterns import each
from hu_quantum.circuits.strings.terms import StringTerms
from hu_quantum.operators.paulis import PauliString, set_bits


class StringRotation(Block):
    """exp(−i·angle·P) on ``system`` where ``control`` is 1: two rotations, and no work qubit."""

    def __init__(self, qubits: int, string: PauliString, angle: float) -> None:
        super().__init__("string_rotation", control=1, system=qubits)
        self._string, self._angle = string, angle

    def _ops(self, wires: Wires) -> Ops:
        x, z = self._string
        ys, flipped, acted_on = ([wires.system[q] for q in set_bits(m)] for m in (x & z, x, x | z))
        *others, last = acted_on
        # These leave P's eigenvalue on `last`.
        expose = [*each(SdgGate(), ys), *each(H, flipped), *(Op(CX, (q, last)) for q in others)]
        flip = Op(CX, (*wires.control, last))
        yield from expose
        yield from (flip, Op(PhaseGate(-self._angle), (last,)), flip)
        yield Op(PhaseGate(self._angle), (last,))
        yield from undo(expose)


class StringFormula(ProductFormula):
    """exp(−i·time·H) where ``control`` is 1, with one rotation for each string in each pass."""

    terms: StringTerms

    def __init__(self, terms: StringTerms, time: float, order: int, steps: int) -> None:
        super().__init__(terms, time, order, steps)

    def _exponential(self, term: PauliString, time: float, controlled: bool) -> Block:
        return StringRotation(self.terms.qubits, term, time * self.terms.strings[term])
