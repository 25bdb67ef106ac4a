"""One small sample of every kind of gate, for the tests that all gates must pass."""

import numpy as np

from hu_quantum import Problem, circuits, evolution, gibbs_state
from hu_quantum.circuits.builder import StateCircuits
from hu_quantum.circuits.data_loading.lookup import Qrom
from hu_quantum.circuits.data_loading.rotations import (
    AmplitudePreparation,
    NearlyUniformPreparation,
    WordRotation,
)
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.circuits.fault_tolerant.constructions import GradientRotation, ZeroLadder
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, entangler
from hu_quantum.circuits.gibbs.readout import ObjectiveEstimation
from hu_quantum.circuits.patterns import ZeroReflection, ZeroTest
from hu_quantum.circuits.public.computed_oracle import CirculantOracle
from hu_quantum.circuits.terms.diagonal import DiagonalEvolution, TableFilter
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms
from hu_quantum.circuits.terms.matrix import ColourEvolution
from hu_quantum.circuits.terms.paulis import ClassFilter
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.paulis import DiagonalGroup
from hu_quantum.options import CircuitOptions
from tests.simulation import formula, hamiltonian, rounded_terms, walk

PAIR = np.array([[0.3, -0.5], [-0.5, -0.2]])
TRIPLE = np.array([[0.3, -0.5, 0.0], [-0.5, -0.2, 0.7], [0.0, 0.7, 0.4]])
COMPLEX = np.array([[0.3, 0.2 - 0.5j], [0.2 + 0.5j, -0.2]])
STRINGS = [("XX", 0.5), ("YY", -0.4), ("ZZ", 0.3), ("IY", 0.6), ("II", 0.2)]
COARSE = {"eps": 0.5, "value_bits": 1, "phase_bits": 3, "trotter_steps": 1}


def terms(n=3, bits=2):
    return rounded_terms(hamiltonian(n), bits)


def preparation(evolution, rounds, n=2):
    budget = CircuitDesign(
        0.5, evolution, CircuitOptions(value_bits=1, phase_bits=3, trotter_steps=1)
    )
    return AmplifiedFilter(budget.gibbs_filter(terms(n)), rounds), budget.readout(terms(n), 3)


def string_terms():
    problem = Problem.pauli([("XZ", 0.5), ("XI", -0.3), ("YY", 0.4)])
    d = problem.couplings.broadcast_to_rows(np.arange(problem.couplings.class_count) / 4)
    return HamiltonianTerms.of(MaxQpHamiltonian(problem.couplings, -1.0, d))


def filtered_objective():
    amplified, readout = preparation("trotter", 0)
    return (
        StateCircuits.of(amplified.filter, 0, readout)
        .filtered(TableFilter(Qrom([2, 1])), CircuitDesign(0.5))
        .filtered_objective
    )


TAPERED = CircuitDesign(0.9, "walk", CircuitOptions(value_bits=1), "polynomial", sampling="tapered")
BLOCKS = {
    "qrom": lambda: Qrom(np.array([5, 0, 3, 7, 1]), 3, 3),
    "controlled qrom": lambda: Qrom(np.array([1, 2, 3]), 4, 2, controlled=True),
    "position": lambda: terms(5).terms[0].oracle.position_oracle(1),
    "position, any colour": lambda: terms(5).terms[0].oracle.position_oracle(),
    "entry": lambda: terms(5).terms[0].oracle.entry_oracle(4, 0),
    "entry, any colour": lambda: terms(5).terms[0].oracle.entry_oracle(3),
    "diagonal": lambda: terms(5).terms[1].oracle,
    "circulant": lambda: CirculantOracle(3, {1: 1.0, 2: -0.5}).position_oracle(),
    "colour evolution": lambda: ColourEvolution(terms(5).terms[0], 0, 0.3),
    "diagonal evolution": lambda: DiagonalEvolution(terms(5).terms[1], 0.3),
    "order 1": lambda: formula(terms(), 0.7, 1, 3),
    "order 2": lambda: formula(terms(), 0.7, 2, 2),
    "order 4": lambda: formula(terms(2), 0.7, 4, 1),
    "walk": lambda: walk(terms()),
    "row walk": lambda: walk(terms(), "rows"),
    "merged walk": lambda: walk(terms().merged(2), "merged"),
    "thermofield double": lambda: TAPERED.gibbs_filter(terms(2)),
    "row preparation": lambda: terms(5).terms[0].oracle.rows.preparation(3),
    "string formula": lambda: formula(string_terms(), 0.7, 2, 2),
    "string walk": lambda: walk(string_terms(), alpha=3.0),
    "class filter": lambda: ClassFilter(DiagonalGroup(3, (0b011, 0b101)), np.arange(4.0)),
    "word rotation": lambda: WordRotation(3),
    "diagonal filter": lambda: TableFilter(Qrom([4, 1, 3])),
    "polynomial preparation": lambda: gibbs_state(PAIR, eps=0.9, filter="polynomial", value_bits=1),
    "filtered objective": filtered_objective,
    "select-swap": lambda: circuits.SelectSwapQrom([1, 0, 3, 2, 1], block=2),
    "zero ladder": lambda: ZeroLadder(4),
    "gradient rotation": lambda: GradientRotation(3),
    "amplitudes": lambda: AmplitudePreparation(3, np.arange(1.0, 7.0)),
    "nearly uniform": lambda: NearlyUniformPreparation(4, 11, 0.3),
    "entangler": lambda: entangler(13),
    "zero test": lambda: ZeroTest(7),
    "reflection": lambda: ZeroReflection(6),
    "trotter preparation": lambda: preparation("trotter", 2)[0],
    "walk preparation": lambda: preparation("walk", 1)[0],
    "trotter objective": lambda: ObjectiveEstimation(*preparation("trotter", 1)),
    "walk objective": lambda: ObjectiveEstimation(*preparation("walk", 0)),
    "public position": lambda: circuits.PositionOracle(TRIPLE),
    "public entry": lambda: circuits.EntryOracle(TRIPLE, 1, bits=3),
    "public diagonal": lambda: circuits.DiagonalOracle([0.5, -1, 2], bits=3),
    "public evolution": lambda: evolution(TRIPLE, time=0.5, eps=0.3),
    "controlled evolution": lambda: evolution(PAIR, eps=0.5).control(ctrl_state=0),
    "repeated evolution": lambda: evolution(PAIR, eps=0.5).power(-2),
    "reversed evolution": lambda: evolution(PAIR, eps=0.5).reverse_ops(),
    "string evolution": lambda: evolution(STRINGS, eps=0.1),
    "twice controlled strings": lambda: evolution(STRINGS, eps=0.5).control(2, ctrl_state="01"),
    "string preparation": lambda: gibbs_state(STRINGS, eps=0.9, phase_bits=3, trotter_steps=1),
    "complex evolution": lambda: evolution(COMPLEX, eps=0.5),
    "complex walk": lambda: circuits.QuantumWalk(COMPLEX, eps=0.5),
    "complex preparation": lambda: gibbs_state(COMPLEX, **COARSE),
    "controlled walk": lambda: circuits.QuantumWalk(STRINGS).control(),
    "controlled position": lambda: circuits.PositionOracle(TRIPLE).control(2),
    "public walk": lambda: circuits.QuantumWalk(PAIR, eps=0.5),
    "public estimation": lambda: circuits.EnergyEstimation(PAIR, **COARSE),
    "public preparation": lambda: gibbs_state(PAIR, **COARSE),
}
