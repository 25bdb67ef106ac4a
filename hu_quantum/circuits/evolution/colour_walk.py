"""The quantum walk from the colours of A, through the same three oracles as the product formula."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats
from hu_quantum.circuits.block import (
    CX,
    Op,
    Ops,
    Qubits,
    Wires,
    X,
    undo,
)
from hu_quantum.circuits.data_loading.rotations import (
    AmplitudePreparation,
    NearlyUniformPreparation,
)
from hu_quantum.circuits.evolution import sizing
from hu_quantum.circuits.evolution.terms import Terms
from hu_quantum.circuits.evolution.walk import TableWalk, WalkStep, bit_choice, word_signs
from hu_quantum.circuits.patterns import ZeroTest, controlled_swap


def _term_preparation(terms: Terms) -> AmplitudePreparation | NearlyUniformPreparation:
    """Amplitudes √(α_c/α). Colours of one scale take O(log s) gates, and others O(s)."""
    oracle, strength, last = terms.oracle, abs(terms.strength), terms.store.scale
    if strength and oracle.has_one_scale:
        ratio = last / (strength * oracle.scales[0])
        return NearlyUniformPreparation(oracle.colour_bits, oracle.colours, ratio)
    return AmplitudePreparation(oracle.colour_bits, partial(_term_weights, terms))


def _term_weights(terms: Terms) -> Floats:
    return np.append(abs(terms.strength) * terms.oracle.scales, terms.store.scale)


class ColourWalk(TableWalk):
    """``ancilla`` draws a colour or D, by its largest entry, and then a bit of that entry.

    Alpha is the sum of those largest entries. A and D must have the same width. Six queries: two
    to each oracle.
    """

    def __init__(self, terms: Terms) -> None:
        oracle, bits = terms.oracle, terms.entry_bits
        self._position, self.entry = oracle.position_oracle(), oracle.entry_oracle(bits)
        self.diagonal = terms.store.oracle(controlled=True)
        self._is_diagonal = ZeroTest(oracle.colour_bits)
        self._choose_term = _term_preparation(terms)
        self._choose_bit = bit_choice(bits)
        choice_bits = self._choose_bit.num_qubits
        lookups = max(self.entry.work, 1 + self.diagonal.work, 1 + self._is_diagonal.work)
        work = max(bits + 1 + max(lookups, choice_bits), oracle.index_bits + self._position.work)
        super().__init__(terms, oracle.colour_bits + choice_bits, work)

    @staticmethod
    def normalisation(terms: Terms) -> float:
        """The sum of the terms' largest entries."""
        return abs(terms.strength) * terms.oracle.total_scale + terms.store.scale

    @classmethod
    def rounding(cls, terms: Terms, error: float, bits: int | None) -> WalkStep:
        """The step with A and D at one width, which is enough for both."""
        bits = bits or sizing.diagonal_bits(terms, error, least=sizing.entry_bits(terms, error))
        return cls(replace(terms, store=terms.store.resized(bits), entry_bits=bits))

    def _off_diagonal(self) -> sparse.csr_array:
        values, partners = self.terms.values, self.terms.oracle.partners
        colours, rows = np.nonzero(values)
        places = (rows, partners[colours, rows])
        return sparse.csr_array((values[colours, rows], places), shape=(values.shape[1],) * 2)

    def _ops(self, wires: Wires) -> Ops:
        split = self.terms.oracle.colour_bits
        term, choice = wires.ancilla[:split], wires.ancilla[split:]
        prepare = [self._choose_term.on(state=term), self._choose_bit.on(state=choice)]
        yield from prepare
        yield from self._weigh(wires, term, choice)
        yield from self._move(wires, term)
        yield from undo(prepare)
        yield from self._reflect(wires)

    def _weigh(self, wires: Wires, term: Qubits, choice: Qubits) -> Ops:
        """The sign whose mean over ``choice`` is the entry divided by its term's scale."""
        terms, (control,) = self.terms, wires.control
        bits = terms.entry_bits
        value, scratch = wires.work[: bits + 1], wires.work[bits + 1 :]
        select = [Op(X, (q,)) for k, q in enumerate(term) if terms.oracle.colours >> k & 1]
        mark = [
            *select,
            self._is_diagonal.on(scratch[1:], tested=term, target=scratch[:1]),
            *select,
        ]
        load_diagonal = self.diagonal.on(
            scratch[1:], control=scratch[:1], address=wires.system, word=value
        )
        load = [self.entry.on(scratch, address=[*wires.system, *term], word=value), *mark]
        if terms.strength < 0:  # A's terms change sign, and D does not
            load += [Op(X, scratch[:1]), Op(CX, (scratch[0], value[-1])), Op(X, scratch[:1])]
        load += [load_diagonal, *mark, *(Op(X, (qubit,)) for qubit in value[:-1])]
        yield from load
        yield from word_signs(control, value, choice, scratch)
        yield from undo(load)

    def _move(self, wires: Wires, term: Qubits) -> Ops:
        """|i⟩ → |f(i, c)⟩. As f is an involution, the second query erases what the swap left."""
        bits = len(wires.system)
        partner, scratch = wires.work[:bits], wires.work[bits:]
        query = self._position.on(scratch, address=[*wires.system, *term], word=partner)
        yield from (query, *controlled_swap(wires.control[0], wires.system, partner), query)
