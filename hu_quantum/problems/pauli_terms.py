"""Sums of Pauli terms in Qiskit's conventions: as an Ising model, or as the matrix that they are.

The last letter of a label such as ``IZZ`` is qubit 0. In an Ising model, which has only I, Z and
ZZ, qubit k is spin k, and a spin is the eigenvalue of Z: +1 for |0⟩.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Number
from typing import Any

import numpy as np

from hu_quantum.errors import InputError
from hu_quantum.problems.conversion import Monomial, from_monomials
from hu_quantum.problems.entries import TERM_KINDS, Entries
from hu_quantum.problems.limits import check_size
from hu_quantum.problems.pauli_form import hermitian_sum, pauli_form

# The letters, the qubit of each, and the coefficient.
PauliTerm = tuple[str, Sequence[int], Any]

_LETTERS = re.compile(r"[IXYZ]*")
# Other spellings, which may count the qubits from either end: -ZZI, zzi, Z0 Z1.
_OTHER_LABEL = re.compile(r"[-+]?(?:[IXYZ]\d*+[ *]?)++|[ixyz]{2,}+")
_AS_A_MATRIX = (
    "terms with X or Y are no Ising model, so their sum is taken as a matrix A: this optimises "
    "xᵀAx over 2^{} signs, and finds no ground state"
)


def from_pauli_terms(terms: Iterable[PauliTerm], qubits: int, kind: str | None) -> Entries:
    """Return the terms for a problem of ``kind``, on ``qubits`` qubits or as many as they reach.

    With no kind, terms with an X or a Y are a matrix, and others an Ising model.
    """
    terms = list(terms)
    for letters, places, _ in terms:
        check_places(letters, places)
        qubits = max(qubits, max(places, default=-1) + 1)
    none = np.zeros(0, int)
    if kind == "hamiltonian":
        strings = hermitian_sum(terms, qubits)
        return Entries(none, none, np.zeros(0), range(qubits), kind=kind, strings=strings)
    if kind == "pauli" or (kind is None and not is_diagonal(term[0] for term in terms)):
        form = pauli_form(terms, qubits)
        notices = () if kind else (_AS_A_MATRIX.format(qubits),)
        return Entries(
            none, none, np.zeros(0), range(qubits), kind="pauli", notices=notices, operator=form
        )
    check_size(qubits)
    monomials: list[Monomial] = []
    for letters, places, coefficient in terms:
        is_real = isinstance(coefficient, complex | np.complexfloating) and not coefficient.imag
        monomials.append((spins_of(letters, places), coefficient.real if is_real else coefficient))
    return from_monomials(monomials, range(qubits), "ising")


def is_diagonal(labels: Iterable[str]) -> bool:
    """Return whether there is no X and no Y."""
    return not any("X" in label or "Y" in label for label in labels)


def check_places(letters: str, places: Sequence[int]) -> None:
    """Refuse a term with other letters, or whose letters and qubits do not pair up."""
    if not _is_letters(letters):
        raise InputError(
            f"the term {letters:.40} has letters other than I, X, Y and Z: write its projectors as "
            "sums of those"
        )
    if len(letters) != len(set(places)) or len(letters) != len(places) or min([0, *places]) < 0:
        raise InputError(
            f"the term {letters:.40} is on qubits {list(places)[:8]}: give each letter a qubit of "
            "its own, numbered from 0"
        )


def spins_of(letters: str, places: Sequence[int]) -> list[int]:
    """Return the qubits on which a term is Z. A term that no Ising model has is refused."""
    acting = letters.replace("I", "")
    spins = [int(k) for letter, k in zip(letters, places, strict=True) if letter != "I"]
    if acting not in ("", "Z", "ZZ"):
        fault, other = "is of a degree above two", ""
        if not is_diagonal([acting]):
            fault, other = "is not diagonal", ", or pose the problem as pauli"
        raise InputError(
            f"the Pauli term {acting:.40} on qubits {spins[:8]} {fault}, so this is no "
            f"Ising model: give only I, Z and ZZ{other}"
        )
    return spins


def labelled_term(label: str, coefficient: Any) -> PauliTerm:
    """Return the term of a label with a letter for every qubit."""
    acting = [(match[0], len(label) - match.end()) for match in re.finditer("[^I]", label)]
    return "".join(letter for letter, _ in acting), [k for _, k in acting], coefficient


def from_pauli_list(items: Sequence[Sequence[Any]], kind: str | None) -> Entries | None:
    """Convert (label, coefficient) pairs or (letters, qubits, coefficient) triples; else None.

    A label may also be {qubit: letter} or those pairs, as in PennyLane and OpenFermion.
    Unless the ``kind`` of problem calls for them, pairs such as ("X", 1) are left to be edges.
    """
    if all(len(x) == 3 and _is_letters(x[0]) and _is_places(x[1]) for x in items):
        return from_pauli_terms(
            ((letters, places, value) for letters, places, value in items), 0, kind
        )
    if not all(len(item) == 2 for item in items):
        return None
    if terms := _factored_terms(items):
        return from_pauli_terms(terms, 0, kind)
    return _from_labels(items, kind)


def _from_labels(items: Sequence[Sequence[Any]], kind: str | None) -> Entries | None:
    """Convert pairs of a label and a coefficient, in either order, and return None for others."""
    expected = kind in TERM_KINDS
    if all(_is_label_and_numbers(*item) for item in items):
        raise InputError(
            f"the Pauli term {items[0][0]:.40} has a list where its coefficient should be: give "
            "one real number, as in ['XZ', 0.5]"
        )
    pairs = [item[::-1] for item in items] if isinstance(items[0][1], str) else items
    if not all(isinstance(coefficient, Number) for _, coefficient in pairs):
        return None
    if odd := [label for label, _ in pairs if not _is_letters(label)]:
        if expected and all(_OTHER_LABEL.fullmatch(str(label)) for label in odd):
            raise InputError(
                f"{odd[0]!r:.40} is no plain Pauli label: give pairs such as ('IZZ', 0.5), or "
                "triples such as ('ZZ', [0, 1], 0.5)"
            )
        return None
    if not expected and all(len(x) == 1 and isinstance(c, Integral) for x, c in pairs):
        return None
    sizes = sorted({len(label) for label, _ in pairs})
    if len(sizes) > 1:
        if not expected:
            return None
        raise InputError(
            f"the Pauli labels have {sizes[0]} to {sizes[-1]} letters: give each a letter for "
            "every qubit"
        )
    return from_pauli_terms((labelled_term(*pair) for pair in pairs), sizes[0], kind)


def _factored_terms(items: Sequence[Sequence[Any]]) -> list[PauliTerm]:
    """Return the terms if each item is (factors, coefficient), and none otherwise."""
    terms: list[PauliTerm] = []
    for product, coefficient in items:
        factors = list(product.items()) if isinstance(product, Mapping) else product
        if not (isinstance(factors, tuple | list) and all(map(_is_factor, factors))):
            return []
        terms.append(("".join(x for _, x in factors), [int(k) for k, _ in factors], coefficient))
    return terms


def _is_factor(pair: object) -> bool:
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        return False
    return str(pair[0]).isdecimal() and pair[1] in ("I", "X", "Y", "Z")


def _is_letters(value: object) -> bool:
    return isinstance(value, str) and bool(_LETTERS.fullmatch(value))


def _is_label_and_numbers(label: object, rest: object) -> bool:
    """Such as a complex coefficient written as [re, im], which would pass for an edge."""
    numbers = isinstance(rest, list) and all(isinstance(x, Number) for x in rest)
    return numbers and _is_letters(label) and len(str(label)) > 1


def _is_places(value: object) -> bool:
    sequences = list | tuple | range | np.ndarray
    return isinstance(value, sequences) and all(isinstance(k, Integral) for k in value)
