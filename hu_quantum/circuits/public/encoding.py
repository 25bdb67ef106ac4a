"""From a user's H to the terms of a gate: Pauli strings or tables, and the ends of the spectrum."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any, Literal

from hu_quantum.circuits.terms.hamiltonian import HamiltonianTerms, term_circuit
from hu_quantum.errors import InputError, Option, check_choice
from hu_quantum.operators.base import Operator, SparseMatrix
from hu_quantum.operators.hamiltonian import MOST_VECTOR_ENTRIES, Hamiltonian
from hu_quantum.operators.paulis import PauliOperator
from hu_quantum.options import Settings
from hu_quantum.problems.hermitian import to_operator
from hu_quantum.problems.problem import warn_at_caller

Encoding = Literal["paulis", "tables"]
Spectrum = tuple[float, float]

_MOST_TABLE_QUBITS, _MOST_EXPANDED_QUBITS = 20, 10
_MOST_CELLS = 2**27  # in the oracles' tables, which hold a full row for each colour
_MOST_BETA = 1e9
_TYPICAL_BITS = 8


def encoded(matrix: Any, encoding: Encoding | None, settings: Settings) -> Operator:
    """Return H as the kind of operator that its gates will read.

    By default a matrix goes into tables, and Pauli strings take whichever is cheaper. A setting
    that only tables have asks for them.
    """
    check_choice("encoding", encoding, ("paulis", "tables", None))
    for option in sorted({*settings.given()} & {"block_encoding", "value_bits"}):
        if encoding == "paulis":
            raise InputError(
                f"{Option(option)} is for tables, and Pauli strings need none: drop it"
            )
        encoding = "tables"
    operator = to_operator(matrix)
    if not term_circuit(operator).uses_tables:
        in_tables = encoding == "tables" or (encoding is None and _tables_are_cheaper(operator))
        return as_tables(operator) if in_tables else operator
    return as_strings(operator) if encoding == "paulis" else as_tables(operator)


def as_tables(operator: Operator) -> SparseMatrix:
    """Return the operator as a matrix, if the oracles' tables can hold it."""
    if operator.nonzeros > _MOST_CELLS or (
        operator.n > 2**_MOST_TABLE_QUBITS and not term_circuit(operator).uses_tables
    ):
        raise InputError(
            f"H is on {(operator.n - 1).bit_length()} qubits, and its tables would have a row for "
            f"each basis state: give at most {_MOST_TABLE_QUBITS}, or fewer terms"
        )
    matrix = operator.to_sparse()
    if int(matrix.count_nonzero(axis=1).max()) * operator.n > _MOST_CELLS:
        raise InputError("H has too many entries for the oracles' tables: give a sparser matrix")
    return SparseMatrix(matrix)


def as_strings(operator: Operator) -> PauliOperator:
    """Return a matrix as a sum of Pauli strings."""
    qubits = (operator.n - 1).bit_length()
    if operator.n != 2**qubits or not 1 <= qubits <= _MOST_EXPANDED_QUBITS:
        raise InputError(
            f"H has {operator.n:,} rows, and is expanded in Pauli strings only if they are a power "
            f"of two from 2 to {2**_MOST_EXPANDED_QUBITS:,}: use {Option('encoding', 'tables')}"
        )
    return PauliOperator.expanding(operator.to_sparse())


def _tables_are_cheaper(operator: Operator) -> bool:
    """Compare the two-qubit gates of one pass over the factors."""

    def gates(operator: Operator) -> int:
        factors = unsized_terms(operator).rounded(0.0, _TYPICAL_BITS)
        costs = (f.exponential(1.0, False).cost for term in factors.terms for f in term.factors())
        return sum(cost.gates()["two_qubit"] for cost in costs)

    # Two lookups of every row are the least that tables take.
    return 24 * operator.n < (strings := gates(operator)) and gates(as_tables(operator)) < strings


def unsized_terms(operator: Operator) -> HamiltonianTerms:
    """Return the terms of H for a gate that needs only bounds on the spectrum."""
    return _terms(Hamiltonian([(1.0, operator)]), operator.bounds)


def sized_terms(operator: Operator, beta: float, spectrum: Spectrum | None) -> HamiltonianTerms:
    """Return the terms of βH, with the ends of its spectrum from Lanczos, the user or H's terms."""
    if not (isinstance(beta, Real) and abs(float(beta)) <= _MOST_BETA):
        raise InputError(f"beta is {beta!r}: give a real number of size at most {_MOST_BETA:g}")
    hamiltonian = Hamiltonian([(float(beta), operator)])
    computable = term_circuit(operator).uses_tables or operator.nonzeros <= MOST_VECTOR_ENTRIES
    if spectrum is None and computable:
        return _terms(hamiltonian, hamiltonian.spectrum)
    if spectrum is None:
        warn_at_caller(
            "H is too large for Lanczos, so its spectrum is bounded by its coefficients, from "
            "{:.6g} to {:.6g}. Circuits may grow with that range, and a Gibbs state's flag rate "
            "falls by e^β for each unit by which the ground energy lies above its start: give "
            "spectrum=(least, greatest) if you know closer bounds".format(*operator.bounds)
        )
    given = operator.bounds if spectrum is None else _checked(spectrum)
    low, high = sorted(beta * end for end in given)
    # The identity's coefficient is the mean energy, and Z is at least n times its weight.
    least, greatest = hamiltonian.spectrum if computable else [sum(hamiltonian.bounds) / 2] * 2
    if max(low - least, greatest - high) > 1e-6 * (1 + abs(low) + abs(high)):
        raise InputError(
            f"spectrum is {spectrum!r}, but H has energies outside it: widen it, or leave it out"
        )
    slack = least - low - (0.0 if computable else math.log(operator.n))
    return replace(_terms(hamiltonian, (low, high)), slack=max(slack, 0.0))


def _checked(spectrum: Any) -> Spectrum:
    try:
        low, high = map(float, spectrum)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise InputError(f"spectrum is {spectrum!r}: give the least and the greatest energy")
    return low, high


def _terms(hamiltonian: Hamiltonian, spectrum: Spectrum) -> HamiltonianTerms:
    of_strings = not term_circuit(hamiltonian.terms[0].operator).uses_tables
    return HamiltonianTerms.of(hamiltonian, spectrum=spectrum, grouped=of_strings)
