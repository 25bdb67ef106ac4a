"""The circuits of a sum of Pauli strings, which need no table and round nothing."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any, Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import CZGate, PhaseGate, RYGate, SdgGate, SGate, ZGate
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit.synthesis import synth_circuit_from_stabilizers

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, Wires, bits_for, undo
from hu_quantum.circuits.data_loading.lookup import unary_iteration
from hu_quantum.circuits.data_loading.rotations import (
    AmplitudePreparation,
    MultiplexedRotation,
    word_angles,
)
from hu_quantum.circuits.elementary import CX, H, Op, Ops, Qubits
from hu_quantum.circuits.patterns import each
from hu_quantum.circuits.terms.base import (
    BasisChange,
    BlockEncoding,
    DiagonalFilter,
    Factor,
    Layer,
    Matching,
    Readout,
    TermCircuit,
)
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.operators.paulis import (
    IDENTITY,
    DiagonalGroup,
    PauliOperator,
    PauliString,
    PauliSum,
    basis_states,
    commuting_sets,
    echelon,
    set_bits,
    transposed,
)

S, SDG = SGate(), SdgGate()


@dataclass(frozen=True, eq=False)
class PauliTerm(TermCircuit):
    """This term is centre + Σ cₜ·Pₜ, where no string Pₜ is the identity.

    Attributes:
        spare: What its block encoding adds to Σ|cₜ|.
    """

    qubits: int
    strings: PauliSum
    centre: float = 0.0
    spare: float = 0.0

    uses_tables = False

    @classmethod
    def of(cls, operator: PauliOperator) -> list[TermCircuit]:
        """Return the one term that a sum of strings needs."""
        strings = dict(operator.strings)
        centre = strings.pop(IDENTITY, 0.0)
        return [cls(operator.qubits, strings, centre)]

    @classmethod
    def combined(cls, terms: Sequence[Self]) -> Sequence[Self]:
        """Put all strings in one sum, without those whose coefficient is 0."""
        total = PauliOperator.sum_of([(1.0, PauliOperator(t.qubits, t.strings)) for t in terms])
        return [cls(total.qubits, total.strings, sum(term.centre for term in terms))]

    @classmethod
    def diagonal_filter(
        cls, couplings: PauliCouplings, words: Integers, bits: int
    ) -> DiagonalFilter:
        """Return the filter that computes each row's class."""
        return ClassFilter(couplings.group, word_angles(np.array(words), bits))

    @classmethod
    def readouts(cls, operators: Mapping[int, PauliOperator], estimation: Any) -> list[Readout]:
        """Return one readout for each set of commuting strings, whichever operators hold them."""
        qubits = next(iter(operators.values())).qubits
        strings = list({s: None for op in operators.values() for s in op.strings or [IDENTITY]})
        readouts = []
        for members in commuting_sets([[string] for string in strings]):
            together = [strings[k] for k in members]
            change = _diagonalising(qubits, together)
            readings = {}
            for number, operator in operators.items():
                if part := {s: operator.strings[s] for s in together if s in operator.strings}:
                    before = SparsePauliOp([s.label(qubits) for s in part], [*part.values()])
                    after = SparsePauliOp(before.paulis.evolve(change, frame="s"), before.coeffs)
                    readings[number] = after.to_matrix(sparse=True).diagonal().real
            readouts.append(Readout(BasisChange(change), readings))
        return readouts

    def scaled(self, weight: float) -> Self:
        """Return the term times ``weight``."""
        strings = {string: weight * c for string, c in self.strings.items()}
        return replace(self, strings=strings, centre=weight * self.centre)

    def transposed(self) -> Self:
        """Negate the strings that have an odd number of Y."""
        return replace(self, strings=transposed(self.strings))

    def factors(self) -> list[Factor]:
        """Return each string as a factor of its own."""
        return [PauliFactor(self.qubits, {string: c}) for string, c in self.strings.items()]

    def layerings(self) -> list[list[Layer]]:
        """Return the strings in few layers, the same backwards, and the strings as they were given.

        The first and the last layer run half as often as the others, so the costliest go there.
        """
        groups = _by_pair(self.strings)
        layers = [
            self._layer(string for k in members for string in groups[k])
            for members in commuting_sets(groups)
        ]
        layers.sort(key=_two_qubit_gates, reverse=True)
        layers = [*layers[:1], *layers[2:], *layers[1:2]]
        runs: list[list[PauliString]] = []
        for string in self.strings:
            if not runs or any(map(string.anticommutes, runs[-1])):
                runs.append([])
            runs[-1].append(string)
        return [layers, layers[::-1], [self._layer(run) for run in runs]]

    def _layer(self, strings: Iterable[PauliString]) -> Layer:
        groups = _by_pair(strings)
        return tuple(PauliFactor(self.qubits, {s: self.strings[s] for s in g}) for g in groups)

    def normalisation(self, block_encoding: str) -> float:
        """Return Σ|cₜ| and the spare."""
        return math.fsum(map(abs, self.strings.values())) + self.spare

    def padded(self, extra: float) -> Self:
        """Add to the spare."""
        return replace(self, spare=self.spare + extra)

    def encoding(self, block_encoding: str, error: float, bits: int | None) -> BlockEncoding:
        """Return the one block encoding that strings have."""
        return PauliEncoding(self)


def _diagonalising(qubits: int, strings: Sequence[PauliString]) -> QuantumCircuit:
    """Return gates that turn commuting strings into Z-strings, with no CNOT if they can."""
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits):
        letters = {string.label(qubits)[-1 - qubit] for string in strings} - {"I"}
        if len(letters) > 1:
            generators = echelon(string.x << qubits | string.z for string in strings)
            labels = [PauliString(*divmod(g, 1 << qubits)).label(qubits) for g in generators]
            return synth_circuit_from_stabilizers(labels, allow_underconstrained=True, invert=True)
        if letters == {"Y"}:
            circuit.sdg(qubit)
        if letters - {"Z"}:
            circuit.h(qubit)
    return circuit


def _by_pair(strings: Iterable[PauliString]) -> list[list[PauliString]]:
    """Group the strings that act on the same two qubits and commute. Any other stands alone."""
    groups: list[list[PauliString]] = []
    on_pair: dict[int, list[list[PauliString]]] = {}
    for string in strings:
        candidates = on_pair.setdefault(string.support, []) if string.weight == 2 else []
        group = next((g for g in candidates if not any(map(string.anticommutes, g))), [])
        if not group:
            groups.append(group)
            candidates.append(group)
        group.append(string)
    return groups


def _two_qubit_gates(layer: Layer) -> int:
    return sum(factor.exponential(1.0, False).cost.gates()["two_qubit"] for factor in layer)


@dataclass(frozen=True, eq=False)
class PauliFactor(Factor):
    """This factor is one string, or up to three that act on the same two qubits and commute."""

    qubits: int
    strings: PauliSum

    def support(self, system: Qubits) -> Qubits:
        """Return the qubits on which the strings act."""
        return [system[q] for q in set_bits(next(iter(self.strings)).support)]

    def exponential(self, time: Any, controlled: bool) -> Block:
        """Return the rotation about the strings."""
        angles = {string.letters: time * c for string, c in self.strings.items()}
        return (StringRotation if len(angles) == 1 else PairRotation)(angles, controlled)

    def as_strings(self) -> tuple[list[tuple[str, float]], float]:
        """Return the strings, which are all there is."""
        return [(string.label(self.qubits), c) for string, c in self.strings.items()], 0.0

    def matchings(self) -> list[Matching]:
        """Return the strings' matrices."""
        rows = basis_states(self.qubits)
        return [Matching(rows ^ s.x, c * s.entries(rows)) for s, c in self.strings.items()]


def _z_rotation(control: Qubits, qubit: int, angle: Any) -> list[Op]:
    """Return the gates of exp(−i·angle·Z), global phase included."""
    if control:
        flip = Op(CX, (*control, qubit))
        return [flip, Op(PhaseGate(-angle), (qubit,)), flip, Op(PhaseGate(angle), (qubit,))]
    return [Op(gate, (qubit,)) for gate in (H, S, RYGate(2 * angle), SDG, H)]


def _x_rotation(control: Qubits, qubit: int, angle: Any) -> list[Op]:
    return [Op(H, (qubit,)), *_z_rotation(control, qubit, angle), Op(H, (qubit,))]


class StringRotation(Block):
    """This gate is exp(−i·angle·P), given as {P's letters: angle}. It takes no work qubit."""

    def __init__(self, angles: dict[str, Any], controlled: bool) -> None:
        ((self._letters, self._angle),) = angles.items()
        super().__init__("string_rotation", control=int(controlled), system=len(self._letters))
        self.details = {"": self._letters[::-1], "angle": self._angle}

    def _ops(self, wires: Wires) -> Ops:
        letters = dict(zip(wires.system, self._letters, strict=True))
        *others, last = wires.system
        # These gates leave P's eigenvalue on `last`.
        expose = [
            *each(SDG, [qubit for qubit in letters if letters[qubit] == "Y"]),
            *each(H, [qubit for qubit in letters if letters[qubit] != "Z"]),
            *(Op(CX, (qubit, last)) for qubit in others),
        ]
        yield from (*expose, *_z_rotation(wires.control, last, self._angle), *undo(expose))


class PairRotation(Block):
    """This gate rotates about two or three commuting strings on two qubits, with as many CNOTs.

    A change of basis on each qubit turns the strings into XX, ZZ and ±YY. A CNOT then turns those
    into X on the first qubit, Z on the second, and ∓XZ.
    """

    def __init__(self, angles: dict[str, Any], controlled: bool) -> None:
        super().__init__("pair_rotation", control=int(controlled), system=2)
        self._angles = angles
        self.details = {letters[::-1]: angle for letters, angle in angles.items()}

    def _ops(self, wires: Wires) -> Ops:
        (as_xx, xx), (as_zz, zz), *third = self._angles.items()
        first, second = wires.system
        bases = [_basis_change(*letters) for letters in zip(as_xx, as_zz, strict=True)]
        change = [
            Op(g, (q,)) for q, (gates, _) in zip(wires.system, bases, strict=True) for g in gates
        ]
        cnot = Op(CX, wires.system)
        yield from (*change, cnot)
        yield from (*_x_rotation(wires.control, first, xx), *_z_rotation(wires.control, second, zz))
        if third:
            yy = third[0][1] * math.prod(sign for _, sign in bases)
            yield from (Op(CZGate(), wires.system), *_x_rotation(wires.control, first, -yy))
            # A second CZ and then the CNOT make a controlled −iY, which takes one CNOT.
            yield from (Op(SDG, (second,)), cnot, Op(S, (second,)), Op(SDG, (first,)))
        else:
            yield cnot
        yield from undo(change)


@cache
def _basis_change(to_x: str, to_z: str) -> tuple[tuple[Gate, ...], int]:
    """Return gates that turn two Paulis into X and Z, and the sign with which the third is Y."""

    def image(letter: str, gates: tuple[Gate, ...]) -> Pauli:
        pauli = Pauli(letter)
        for gate in gates:
            pauli = pauli.evolve(gate, frame="s")
        return pauli

    words = (gates for length in range(5) for gates in product((H, S, SDG), repeat=length))
    gates = next(g for g in words if (image(to_x, g), image(to_z, g)) == (Pauli("X"), Pauli("Z")))
    (third,) = set("XYZ") - {to_x, to_z}
    return gates, 1 if image(third, gates) == Pauli("Y") else -1


class PauliEncoding(BlockEncoding):
    """In this block encoding, the ancilla draws a string by the size of its coefficient.

    The term's spare goes to +I and −I, which cancel. It takes one AND for each string.
    """

    def __init__(self, term: PauliTerm) -> None:
        self.terms, self.alpha = (term,), term.normalisation("strings")
        self._choices = list(term.strings.items())
        if term.spare > 0 or not self._choices:
            half = term.spare / 2 or 1.0
            self._choices += [(IDENTITY, half), (IDENTITY, -half)]
        self.ancilla = self.select_work = bits_for(len(self._choices))

    def prepare(self, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Draw the string."""
        weights = np.abs([coefficient for _, coefficient in self._choices])
        yield AmplitudePreparation(self.ancilla, weights).on(state=ancilla)

    def select(self, control: int, system: Qubits, ancilla: Qubits, work: Qubits) -> Ops:
        """Apply the drawn string, with the sign of its coefficient."""

        def apply(active: int, choice: int) -> Ops:
            string, coefficient = self._choices[choice]
            yield from (Op(CZGate(), (active, system[q])) for q in set_bits(string.z))
            yield from (Op(CX, (active, system[q])) for q in set_bits(string.x))
            # Y is i·X·Z, so each Y leaves a quarter turn to make up.
            if turns := ((string.x & string.z).bit_count() + 2 * (coefficient < 0)) % 4:
                yield Op((S, ZGate(), SDG)[turns - 1], (active,))

        return unary_iteration(ancilla, len(self._choices), work, apply, control)


class ClassFilter(DiagonalFilter):
    """In this diagonal filter, CNOTs leave the row's class on the pivots, which choose an angle."""

    def __init__(self, group: DiagonalGroup, angles: Floats) -> None:
        super().__init__(group.qubits, work=0)
        self._group, self._angles = group, angles

    def row_angles(self) -> Floats:
        """Return the angle of each row's class."""
        return self._angles[self._group.classes]

    def _ops(self, wires: Wires) -> Ops:
        supports = [[wires.system[q] for q in set_bits(mask)] for mask in self._group.generators]
        parities = [Op(CX, (qubit, pivot)) for *rest, pivot in supports for qubit in rest]
        rotation = MultiplexedRotation(len(supports), self._angles)
        yield from parities
        yield rotation.on(target=wires.kept, select=[support[-1] for support in supports])
        yield from parities
