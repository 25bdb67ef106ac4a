"""The circuits of each Gibbs state of a MaxQP run, and the designs that could serve it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from hu_quantum.arrays import Integers
from hu_quantum.circuits.block import Block
from hu_quantum.circuits.data_loading.sparse_oracle import SparseOracle, TableOracle
from hu_quantum.circuits.design import FAST_TOLERANCE, CircuitDesign
from hu_quantum.circuits.elementary import Op
from hu_quantum.circuits.evolution.walk import WalkStep
from hu_quantum.circuits.gibbs.phase_estimation import WindowedEstimation
from hu_quantum.circuits.gibbs.preparation import AmplifiedFilter, GibbsFilter, ThresholdFilter
from hu_quantum.circuits.gibbs.readout import FlattenedState, ObjectiveEstimation
from hu_quantum.circuits.terms.base import DiagonalFilter
from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms, term_circuit
from hu_quantum.circuits.terms.matrix import MatrixTerm
from hu_quantum.errors import InputError, Option
from hu_quantum.operators.base import Operator
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.fixed_point import snap
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import BLOCK_ENCODINGS, FILTERS, Settings

# A threshold filter may accept the levels above it this many times as often as one below it.
_THRESHOLD_LEAK = 1e-6


@dataclass(frozen=True, eq=False)
class StateCircuits:
    """The circuits of one Gibbs state.

    Attributes:
        pilot: For the flag rate; with few rounds, or none.
        diagonal, objective: For the two measurements of ρ. Under tapered sampling the second
            reads H, from which the objective follows.
        filtered_objective: For the measured stop: reads H on the state whose diagonal is flattened.
        tests: For a measured ground energy, by the names that ``name_of_test`` gives.
    """

    pilot: AmplifiedFilter
    diagonal: AmplifiedFilter
    objective: ObjectiveEstimation
    filtered_objective: ObjectiveEstimation | None = None
    tests: dict[str, AmplifiedFilter] = field(default_factory=dict)

    @classmethod
    def of(
        cls, gibbs: GibbsFilter, rounds: int, readout: WindowedEstimation, pilot_rounds: int = 0
    ) -> "StateCircuits":
        """Assemble the circuits that need no measured diagonal."""
        amplified = AmplifiedFilter(gibbs, rounds)
        return cls(
            AmplifiedFilter(gibbs, pilot_rounds), amplified, ObjectiveEstimation(amplified, readout)
        )

    def filtered(self, diagonal_filter: DiagonalFilter, design: CircuitDesign) -> "StateCircuits":
        """Return these circuits with those that lie behind the diagonal filter."""
        state = FlattenedState(self.diagonal, diagonal_filter)
        reading = ObjectiveEstimation(state, design.energy_readout(self.diagonal.filter))
        return replace(self, filtered_objective=reading)

    def by_purpose(self) -> dict[str, Block]:
        """Return the circuits under the names that shots are counted by."""
        circuits = {"pilot": self.pilot, "diagonal": self.diagonal, "objective": self.objective}
        if self.filtered_objective is not None:
            circuits["filtered_objective"] = self.filtered_objective
            circuits["filtered_diagonal"] = self.filtered_objective.preparation
        return circuits | self.tests

    @property
    def terms(self) -> HamiltonianTerms:
        """This state's H, as its filter rounds it."""
        return self.pilot.filter.terms


@dataclass(frozen=True, eq=False)
class CircuitBuilder:
    """Builds the circuits for one matrix and one error budget.

    Attributes:
        oracle: None where A is a sum of Pauli strings.
    """

    couplings: Couplings
    oracle: SparseOracle | None
    design: CircuitDesign

    @classmethod
    def of(
        cls, couplings: Couplings, design: CircuitDesign, oracle: SparseOracle | None
    ) -> "CircuitBuilder":
        """Return a builder with the user's oracle, which must describe A, or with A in tables."""
        if design.ground_energy == "measured":
            couplings = couplings.with_norm_from_entries()
        if not term_circuit(couplings).uses_tables:
            if oracle is not None:
                raise InputError("Pauli strings need no sparse_oracle: leave it out")
            return cls(couplings, None, design)
        matrix = couplings.to_sparse()
        if oracle is None:
            return cls(couplings, TableOracle(matrix), design)
        same_size = isinstance(oracle, SparseOracle) and oracle.n == couplings.n
        if not same_size or abs(oracle.to_sparse() - matrix).max() > 1e-12 * couplings.norm:
            raise InputError(
                "sparse_oracle does not describe this problem's A: build the problem with "
                "Problem.maxqp(sparse_oracle.to_sparse())"
            )
        return cls(couplings, oracle, design)

    def terms(self, hamiltonian: MaxQpHamiltonian) -> HamiltonianTerms:
        """Return H as the circuits take it. Lanczos finds its spectrum, unless circuits are to."""
        known = {self.couplings.operator: [MatrixTerm(self.oracle)]} if self.oracle else None
        enclosing = hamiltonian.bounds if self.design.ground_energy == "measured" else None
        return HamiltonianTerms.of(hamiltonian, known, enclosing)

    @cached_property
    def readout(self) -> WindowedEstimation:
        """Phase estimation of Â, the same for every state."""
        normalised = MaxQpHamiltonian(self.couplings, 1.0, np.zeros(self.couplings.n))
        return self.design.readout(self.terms(normalised))

    def gibbs_filter(self, hamiltonian: MaxQpHamiltonian) -> GibbsFilter:
        """Return the filter for e^(−H)/Z."""
        return self.design.gibbs_filter(self.terms(hamiltonian))

    def circuits(self, gibbs: GibbsFilter, rounds: int, pilot_rounds: int = 0) -> StateCircuits:
        """Return the circuits of this filter that need no measured diagonal."""
        tapered = self.design.sampling == "tapered"
        readout = self.design.energy_readout(gibbs) if tapered else self.readout
        return StateCircuits.of(gibbs, rounds, readout, pilot_rounds)

    def diagonal_filter(self, words: Integers) -> DiagonalFilter:
        """Return the filter with these angles, one for each class of rows."""
        kind = term_circuit(self.couplings)
        return kind.diagonal_filter(self.couplings, words, self.design.diagonal_filter_bits)

    def recorded(self, state: dict[str, Any]) -> StateCircuits:
        """Return the circuits of one entry of a run's schedule."""
        hamiltonian = MaxQpHamiltonian(self.couplings, state["a"], np.array(state["d"], float))
        tests: dict[str, AmplifiedFilter] = {}
        if "thresholds" in state:
            walk = self.design.filter_walk(self.terms(hamiltonian))
            gibbs: GibbsFilter = self.design.polynomial_filter(walk, *state["shift_and_slack"])
            for number, (low, high, ladder) in enumerate(state["thresholds"]):
                test = threshold_filter(walk, low, high, self.couplings.least_share)
                tests |= {name_of_test(number, k): AmplifiedFilter(test, k) for k in ladder}
        else:
            gibbs = self.gibbs_filter(hamiltonian)
        circuits = self.circuits(gibbs, state["rounds"], state.get("pilot_rounds", 0))
        if "filter_angles" not in state:
            return replace(circuits, tests=tests)
        return circuits.filtered(self.diagonal_filter(state["filter_angles"]), self.design)


def threshold_filter(walk: WalkStep, low: float, high: float, share: float) -> ThresholdFilter:
    """Return the filter that tells this share of levels below ``low`` from none below ``high``."""
    return ThresholdFilter(walk, low, high, _THRESHOLD_LEAK * share)


def name_of_test(number: int, rounds: int) -> str:
    """Name one test for the ground energy. What follows the colon is left out of the totals."""
    return f"ground:{number}:{rounds}"


def run_design(
    settings: Settings, eps: float | None = None, sampling: str = "even"
) -> CircuitDesign:
    """Return the design of a run, whose fast method makes do with a coarser polynomial.

    ``sampling`` is the default under the measured stop.
    """
    design = CircuitDesign.of(settings, eps)
    if settings.method != "fast":
        return design
    if settings.measures_ground:
        sampling = "tapered"
        if not settings.block_encoding and settings.sparse_oracle is None:
            design = replace(design, block_encoding="merged")
    elif settings.stop == "certificate":
        sampling = "even"
    choices = {"sampling": settings.sampling or sampling, "ground_energy": settings.ground_energy}
    return replace(design, tolerance=FAST_TOLERANCE, **choices)


def fitted(
    design: CircuitDesign, settings: Settings, operator: Operator | Couplings
) -> CircuitDesign:
    """Fit ``design`` to this matrix. Pauli strings have one encoding, and refuse some options."""
    if term_circuit(operator).uses_tables:
        return design
    for option in settings.given():
        if option in ("block_encoding", "value_bits"):
            raise InputError(
                f"{Option(option)} is for tables, and Pauli strings need none: drop it"
            )
    return replace(design, block_encoding="strings")


def with_each_encoding(design: CircuitDesign, settings: Settings) -> list[CircuitDesign]:
    """Return ``design`` under each block encoding that could serve."""
    settled = settings.block_encoding or settings.sparse_oracle is not None
    settled = settled or settings.measures_ground
    if design.evolution != "walk" or settled or design.block_encoding == "strings":
        return [design]
    return [replace(design, block_encoding=encoding) for encoding in BLOCK_ENCODINGS]


def with_each_filter(design: CircuitDesign, settings: Settings) -> list[CircuitDesign]:
    """Return ``design`` under each filter that could serve."""
    settled = settings.filter or settings.circuits.phase_bits or settings.measures_ground
    if design.evolution != "walk" or settled:
        return [design]
    return [replace(design, filter=name) for name in FILTERS]


def prices(designs: list[CircuitDesign], builder: CircuitBuilder) -> dict[CircuitDesign, float]:
    """Return two-qubit gates under ``qram`` for one accepted shot, but for a common factor.

    They are judged where a typical run ends: at β = 1.3/ε, with each row's y twice its norm in Â.
    """
    couplings, beta = builder.couplings, 1.3 / designs[0].eps
    d = snap(2 * beta * couplings.row_norms / (couplings.norm or 1.0), 0.1)
    terms = builder.terms(MaxQpHamiltonian(couplings, -beta, d))
    filters = {design: design.gibbs_filter(terms) for design in designs}
    return {
        design: gibbs.cost.gates("qram")["two_qubit"] / math.sqrt(gibbs.ground_acceptance)
        for design, gibbs in filters.items()
    }


def measured_circuit(block: Block, purpose: str, both: bool = False) -> QuantumCircuit:
    """Return ``block`` with its reading, and then its flags, measured into ``outcome``.

    With ``both``, the register ``copy`` is measured too, into ``second_row``.
    """
    if isinstance(block, ObjectiveEstimation):
        read, readings = block.wires.readout, block.readout.grid.readings().tolist()
    else:
        read, readings = block.wires.system, [*range(2 ** block.registers["system"])]
    circuit = block.circuit([Op(block, range(block.num_qubits))])
    flags = [*block.wires.get("kept", []), *block.wires.flag]
    circuit.add_register(outcome := ClassicalRegister(len(read) + len(flags), "outcome"))
    circuit.measure([*read, *flags], outcome)
    if both:
        circuit.add_register(second := ClassicalRegister(len(read), "second_row"))
        circuit.measure(block.wires.copy, second)
    circuit.name, circuit.metadata = purpose, {"readings": readings, "flags": len(flags)}
    return circuit
