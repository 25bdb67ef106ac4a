"""What the quantum walks of H share, whichever way they read A."""

from functools import cached_property

import numpy as np
from qiskit.circuit.library import CZGate, ZGate
from scipy import sparse

from hu_quantum.circuits.block import Block, Op, Ops, Qubits, Wires, X, bits_for
from hu_quantum.circuits.data_loading.lookup import unary_iteration
from hu_quantum.circuits.data_loading.rotations import AmplitudePreparation
from hu_quantum.circuits.evolution.terms import HamiltonianTerms, Terms
from hu_quantum.circuits.patterns import ZeroReflection
from hu_quantum.operators import fixed_point


class WalkStep(Block):
    """One controlled step W = (2|0⟩⟨0| − 1)·U, where U² = 1 and ⟨0|U|0⟩ = (H − centre)/alpha.

    The brackets are on ``ancilla``. W has the eigenphases ±arccos((E − centre)/alpha).
    Registers: ``control``, ``system``, ``ancilla``, ``work``.
    """

    def __init__(self, terms: HamiltonianTerms, alpha: float, *, ancilla: int, work: int) -> None:
        self.terms, self.alpha = terms, alpha
        system = bits_for(terms.n)
        super().__init__("walk_step", control=1, system=system, ancilla=ancilla, work=work)

    @cached_property
    def encoded(self) -> sparse.csr_array:
        """⟨0|U|0⟩, as the gates make it."""
        raise NotImplementedError

    def _reflect(self, wires: Wires) -> Ops:
        """2|0⟩⟨0| − 1 under the control is −1, and −1 again where the ancilla is 0."""
        reflection = ZeroReflection(len(wires.ancilla) + 1)
        yield from (Op(ZGate(), wires.control), Op(X, wires.control))
        yield reflection.on(wires.work, state=[*wires.ancilla, *wires.control])
        yield Op(X, wires.control)


class TableWalk(WalkStep):
    """A walk that looks A and D up."""

    terms: Terms

    def __init__(self, terms: Terms, ancilla: int, work: int) -> None:
        super().__init__(terms, self.normalisation(terms), ancilla=ancilla, work=work)

    @staticmethod
    def normalisation(terms: Terms) -> float:
        """The alpha that these terms give."""
        raise NotImplementedError

    @classmethod
    def rounding(cls, terms: Terms, error: float, bits: int | None) -> "WalkStep":
        """The step with A and D each rounded to within ``error``, or else to ``bits`` bits."""
        raise NotImplementedError

    def _off_diagonal(self) -> sparse.csr_array:
        """strength·A as the tables give it, padded."""
        raise NotImplementedError

    @cached_property
    def encoded(self) -> sparse.csr_array:
        """⟨0|U|0⟩, from the rounded tables."""
        diagonal = sparse.diags_array(self.terms.store.values)
        return sparse.csr_array((self._off_diagonal() + diagonal) / self.alpha)


def bit_choice(bits: int) -> AmplitudePreparation:
    """Draws a bit of a magnitude by its worth, or, half of the time, none."""
    weights = np.array([*fixed_point.bit_weights(1.0, bits), 1.0])
    return AmplitudePreparation(bits_for(bits + 1), weights)


def word_signs(control: int, word: Qubits, choice: Qubits, work: Qubits) -> Ops:
    """The sign whose mean over :func:`bit_choice` is the word, its magnitude given complemented.

    Since a bit is (1 − Z)/2, a magnitude is a convex combination of the identity and the −Z_k. So
    the word enters exactly, and with no arccosine.
    """
    yield Op(CZGate(), (control, word[-1]))
    yield from unary_iteration(
        choice, len(word) - 1, work, lambda on, k: iter([Op(CZGate(), (on, word[k]))]), control
    )
