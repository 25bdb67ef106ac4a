"""xᵀAx for a matrix A on k qubits that is a sum of Pauli strings, so that x has 2^k spins."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Complex
from typing import Any

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError
from hu_quantum.operators import paulis
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.pauli_couplings import MOST_STORED_ENTRIES, PauliCouplings
from hu_quantum.operators.paulis import IDENTITY, DiagonalGroup, PauliString, PauliSum
from hu_quantum.problems.limits import MAX_WEIGHT, check_magnitude, describe_bad_weight

MOST_QUBITS = 60
# Each string of the group takes 200 accepted shots, and a gate in every step.
LARGEST_GROUP = 256
NO_TERMS = (
    "these are no Pauli terms: give a SparsePauliOp, or labels with coefficients such as "
    "('XZI', 0.5); a matrix is posed as maxqp"
)
# What is this small beside the largest coefficient that flips a qubit is taken for rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PauliForm:
    """The objective. Spin i belongs to the basis state i, whose lowest bit is qubit 0.

    Attributes:
        terms: The real strings that flip some qubit, sorted, with their exact coefficients.
        constant: The identity's coefficient. Any other Z-string has trace 0, and adds nothing.
        had_diagonal: Whether there were such Z-strings.
    """

    qubits: int
    terms: dict[PauliString, Fraction]
    constant: Fraction
    had_diagonal: bool
    alphabet = (-1, 1)

    @cached_property
    def group(self) -> DiagonalGroup:
        """The Z-strings that products of the terms give."""
        return DiagonalGroup.of(self.qubits, self.terms)

    @property
    def rounding(self) -> float:
        """How far floats move the weights, in the unit in which each counts at most four times."""
        lost = sum(abs(c - Fraction(float(c))) for c in self.terms.values())
        return float(lost) * 2.0 ** (self.qubits - 1)

    def standard_form(self, sign: int) -> tuple[Couplings, float]:
        terms: PauliSum = {string: sign * float(c) for string, c in self.terms.items()}
        check_magnitude(max(map(abs, terms.values()), default=0.0))
        offset = sign * float(self.offset())
        if self.group.size <= LARGEST_GROUP:
            return PauliCouplings(terms, self.group), offset
        flips = len({string.x for string in terms})
        if self.qubits > paulis.MOST_LISTED_QUBITS or flips << self.qubits > MOST_STORED_ENTRIES:
            raise InputError(
                f"{self.oversize}, and a matrix on {self.qubits} qubits is too large to store: "
                "give fewer qubits, or terms of which fewer products are Z-strings"
            )
        return Couplings.from_sparse(paulis.to_sparse(self.qubits, terms)), offset

    @property
    def oversize(self) -> str:
        """What is wrong with a group above ``LARGEST_GROUP``."""
        size = f"2^{len(self.group.generators)}"
        return f"the diagonal group has {size} Z-strings, above the limit of {LARGEST_GROUP}"

    def offset(self) -> int | Fraction:
        return self.constant * 2**self.qubits

    def assignment(self, spins: Integers) -> Integers:
        return spins

    def value(self, variables: Integers) -> int | Fraction:
        rows, total = paulis.basis_states(self.qubits), Fraction(self.offset())
        for string, coefficient in self.terms.items():
            products = string.entries(rows) * variables * variables[rows ^ string.x]
            total += coefficient * int(products.sum(dtype=np.int64))
        whole = all(c.denominator == 1 for c in (self.constant, *self.terms.values()))
        return int(total) if whole else total

    def weights(self) -> Floats:
        # A coefficient moves a value by at most 2^qubits times itself.
        return np.array([float(c) for c in self.terms.values()]) * 2.0 ** (self.qubits - 2)

    def spacing(self, multiples: Integers) -> Fraction:
        # xᵀPx changes by multiples of 4.
        return Fraction(16 * int(np.gcd.reduce(multiples)), 2**self.qubits)


def hermitian_sum(
    terms: Iterable[tuple[str, Sequence[int], Any]], qubits: int
) -> dict[PauliString, Fraction]:
    """Add up (letters, qubits, coefficient) terms in their order, and refuse a complex total."""
    real: dict[PauliString, Fraction] = {}
    imaginary: dict[PauliString, Fraction] = {}
    for letters, places, coefficient in terms:
        string = _string(letters, places)
        parts = _parts(coefficient, string.label(qubits))
        for sums, part in zip((real, imaginary), parts, strict=True):
            sums[string] = sums.get(string, 0) + part
    largest = max((abs(c) for string, c in real.items() if string != IDENTITY), default=0)
    for string in real:
        if abs(imaginary[string]) > _ROUNDING * max(largest, abs(real[string])):
            raise InputError(
                f"the coefficient of {string.label(qubits)} is complex, so the operator is not "
                "Hermitian: give real coefficients"
            )
    return real


def pauli_form(terms: Iterable[tuple[str, Sequence[int], Any]], qubits: int) -> PauliForm:
    """Add up (letters, qubits, coefficient) terms, and refuse a sum that is not real symmetric."""
    if not 1 <= qubits <= MOST_QUBITS:
        raise InputError(f"the operator is on {qubits:,} qubits: give from 1 to {MOST_QUBITS}")
    real = hermitian_sum(terms, qubits)
    negligible = _ROUNDING * max((abs(c) for string, c in real.items() if string.x), default=0)
    for string in real:
        if not string.is_real and abs(real[string]) > negligible:
            raise InputError(
                f"{string.label(qubits)} has an odd number of Y, so the matrix is complex: leave "
                "such terms out, as they add nothing to xᵀAx; for a thermal state, use gibbs_state"
            )
    constant = real.pop(IDENTITY, Fraction())
    kept = {string: c for string, c in sorted(real.items()) if c and string.is_real}
    flipping = {string: c for string, c in kept.items() if string.x}
    return PauliForm(qubits, flipping, constant, had_diagonal=len(flipping) < len(kept))


def _string(letters: str, places: Sequence[int]) -> PauliString:
    acting = list(zip(letters, places, strict=True))
    x, z = (sum(1 << int(q) for letter, q in acting if letter in both) for both in ("XY", "ZY"))
    return PauliString(x, z)


def _parts(coefficient: Any, label: str) -> tuple[Fraction, Fraction]:
    """Return the real and the imaginary part, exactly."""
    if not isinstance(coefficient, Complex):
        cure = "bind its parameters" if hasattr(coefficient, "parameters") else "give a number"
        raise InputError(f"the coefficient of {label} is {coefficient!s:.40}: {cure}")
    return _exact(coefficient.real, label), _exact(coefficient.imag, label)


def _exact(part: Any, label: str) -> Fraction:
    part = float(part) if isinstance(part, np.floating) else part
    if not abs(part) <= MAX_WEIGHT:
        shown = part if isinstance(part, float) else float("inf")
        raise InputError(f"the coefficient of {label} {describe_bad_weight(shown)}")
    return Fraction(int(part) if isinstance(part, np.integer) else part)
