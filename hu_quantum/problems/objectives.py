"""Objectives in the user's variables, each with its standard form and the way back from it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.problems.exact import exact_sum

Exact = int | Fraction


class Objective(Protocol):
    """A function of the user's variables, each of which takes a value in ``alphabet``."""

    @property
    def alphabet(self) -> tuple[int, int]:
        """The two values of a variable."""

    @property
    def had_diagonal(self) -> bool:
        """Return whether the user's matrix had a diagonal, which the standard form leaves out."""

    def standard_form(self, sign: int) -> tuple[Couplings, float]:
        """Return A and the offset with offset + xᵀAx = ``sign`` × the objective, both in floats."""

    def offset(self) -> Exact:
        """Return the offset for a ``sign`` of 1, with no rounding."""

    def assignment(self, spins: Integers) -> Integers:
        """Return the user's variables at spins of the standard form."""

    def value(self, variables: Integers) -> Exact:
        """Return the objective from the user's data, unrounded. It is an int if its terms are."""

    def weights(self) -> Floats:
        """Return the weights. A change in one moves a value by at most four times as much."""

    def spacing(self, multiples: Integers) -> Fraction:
        """Return what divides the difference of any two values, if the weights are ``multiples``.

        That is the greatest common divisor of the coefficients of the objective written in bits.
        """


@dataclass(frozen=True, eq=False)
class Cut:
    """Σ wᵢⱼ over the edges between the two sides, less p for each such pair if ``centred``."""

    upper: sparse.csr_array
    centred: bool = False
    alphabet = (-1, 1)
    had_diagonal = False

    def standard_form(self, sign: int) -> tuple[Couplings, float]:
        n, density = self.upper.shape[0], _density(self.upper) if self.centred else 0.0
        offset = self.upper.sum() / 2 - density * n * (n - 1) / 4
        return _couplings(self.upper * (-sign / 2), sign * density / 4), sign * offset

    def offset(self) -> Exact:
        return Fraction(exact_sum(self.upper.data), 2 * self.upper.shape[0] if self.centred else 2)

    def assignment(self, spins: Integers) -> Integers:
        return spins

    def value(self, variables: Integers) -> Exact:
        left, right = _ends(self.upper, variables, variables)
        cut, size = exact_sum(self.upper.data * (left != right)), int((variables > 0).sum())
        pairs = size * (len(variables) - size)
        return cut - _exact_density(self.upper) * pairs if self.centred else cut

    def weights(self) -> Floats:
        return self.upper.data

    def spacing(self, multiples: Integers) -> Fraction:
        return _cut_spacing(self.upper, multiples, centred=self.centred)


@dataclass(frozen=True, eq=False)
class CentredAdjacency:
    """xᵀ(W − density·11ᵀ)x, for the symmetric W whose upper triangle is given."""

    upper: sparse.csr_array
    alphabet = (-1, 1)
    had_diagonal = False

    @property
    def density(self) -> float:
        """The mean entry of W."""
        return _density(self.upper)

    def standard_form(self, sign: int) -> tuple[Couplings, float]:
        centre = -sign * self.density
        return _couplings(self.upper * (2 * sign), centre), centre * self.upper.shape[0]

    def offset(self) -> Exact:
        return -_exact_density(self.upper) * self.upper.shape[0]

    def assignment(self, spins: Integers) -> Integers:
        return spins

    def value(self, variables: Integers) -> Exact:
        left, right = _ends(self.upper, variables, variables)
        centre = _exact_density(self.upper) * int(variables.sum()) ** 2
        return 2 * exact_sum(self.upper.data * left * right) - centre

    def weights(self) -> Floats:
        return self.upper.data

    def spacing(self, multiples: Integers) -> Fraction:
        return 4 * _cut_spacing(self.upper, multiples, centred=True)


@dataclass(frozen=True, eq=False)
class Polynomial:
    """Σ constants + remainder + Σ linearᵢ·vᵢ + Σ upperᵢⱼ·vᵢvⱼ, over spins or over bits."""

    upper: sparse.csr_array
    linear: Floats
    constants: Floats
    alphabet: tuple[int, int] = (-1, 1)
    remainder: Exact = 0
    had_diagonal: bool = False

    def standard_form(self, sign: int) -> tuple[Couplings, float]:
        upper, fields, offset = self.upper, self.linear, self.constants.sum()
        if self.alphabet == (0, 1):  # v = (1 + s)/2
            offset += fields.sum() / 2 + upper.sum() / 4
            fields = fields / 2 + (upper.sum(axis=0) + upper.sum(axis=1)) / 4
            upper = upper / 4
        if fields.any():  # hᵢsᵢ becomes hᵢsᵢs₀, with s₀ a new last spin.
            upper = sparse.hstack([upper, sparse.csr_array(fields[:, None])], format="csr")
            upper.resize((len(fields) + 1,) * 2)
        return _couplings(upper * sign), sign * offset

    def offset(self) -> Exact:
        constant = exact_sum(self.constants) + self.remainder
        if self.alphabet == (0, 1):
            constant += Fraction(2 * exact_sum(self.linear) + exact_sum(self.upper.data), 4)
        return constant

    def assignment(self, spins: Integers) -> Integers:
        if len(spins) > len(self.linear):
            spins = spins[:-1] * spins[-1]
        return (spins + 1) // 2 if self.alphabet == (0, 1) else spins

    def value(self, variables: Integers) -> Exact:
        left, right = _ends(self.upper, variables, variables)
        terms = self.constants, self.linear * variables, self.upper.data * left * right
        return exact_sum(np.concatenate(terms)) + self.remainder

    def weights(self) -> Floats:
        return np.concatenate([self.upper.data, self.linear])

    def spacing(self, multiples: Integers) -> Fraction:
        if self.alphabet == (0, 1):
            return Fraction(_gcd(multiples))
        pairs, fields = np.split(multiples, [self.upper.nnz])
        degrees = np.add(*_line_sums(self.upper, pairs)) + fields
        return Fraction(2 * _gcd(degrees, 2 * multiples))


@dataclass(frozen=True, eq=False)
class Bilinear:
    """xᵀMy, with the rows' spins x before the columns' spins y. Its maximum is ‖M‖∞→1."""

    matrix: sparse.csr_array
    alphabet = (-1, 1)
    had_diagonal = False

    def standard_form(self, sign: int) -> tuple[Couplings, float]:
        return _lift(self.matrix * sign), 0.0

    def offset(self) -> Exact:
        return 0

    def assignment(self, spins: Integers) -> Integers:
        return spins

    def value(self, variables: Integers) -> Exact:
        left, right = _ends(self.matrix, *np.split(variables, [self.matrix.shape[0]]))
        return exact_sum(self.matrix.data * left * right)

    def weights(self) -> Floats:
        return self.matrix.data

    def spacing(self, multiples: Integers) -> Fraction:
        return Fraction(2 * _gcd(*_line_sums(self.matrix, multiples), 2 * multiples))


@dataclass(frozen=True, eq=False)
class BlockSum:
    """``sign`` × |Σ Mᵢⱼ| over the rows and columns marked +1. The largest |Σ| is the cut norm.

    Alon and Naor's reduction: bordered with a row and a column that make every sum zero, M gives
    Σ Mᵢⱼ(xᵢ − x₀)(yⱼ − y₀) = 4x₀y₀ × the sum over the block where xᵢ ≠ x₀ and yⱼ ≠ y₀.
    """

    matrix: sparse.csr_array
    sign: int
    alphabet = (-1, 1)
    had_diagonal = False

    def standard_form(self, sign: int) -> tuple[Couplings, float]:
        left, right = (
            sparse.vstack([sparse.eye_array(size), sparse.coo_array(-np.ones((1, size)))])
            for size in self.matrix.shape
        )
        return _lift(left @ self.matrix @ right.T * (sign / 4)), 0.0

    def offset(self) -> Exact:
        return 0

    def assignment(self, spins: Integers) -> Integers:
        sides = np.split(spins, [self.matrix.shape[0] + 1])
        return np.concatenate([-side[:-1] * side[-1] for side in sides])

    def value(self, variables: Integers) -> Exact:
        left, right = _ends(self.matrix, *np.split((variables + 1) // 2, [self.matrix.shape[0]]))
        total = exact_sum(self.matrix.data * left * right)
        return self.sign * max(total, -total)

    def weights(self) -> Floats:
        return self.matrix.data

    def spacing(self, multiples: Integers) -> Fraction:
        return Fraction(_gcd(multiples))


def _couplings(upper: sparse.csr_array, uniform: float = 0.0) -> Couplings:
    """Return A with xᵀAx = Σ upperᵢⱼ·xᵢxⱼ + uniform × Σ xᵢxⱼ over all i ≠ j."""
    entries = sparse.csr_array(upper + upper.T)
    entries.data /= 2
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not uniform:
        return Couplings.from_sparse(entries)
    return Couplings(entries, np.ones((entries.shape[0], 1)), np.array([uniform]))


def _lift(matrix: sparse.csr_array) -> Couplings:
    """Half of the paper's [[0, M], [Mᵀ, 0]], whose form at x ⊕ y is xᵀMy."""
    block, size = matrix.tocoo(), sum(matrix.shape)
    positions = block.row, block.col + matrix.shape[0]
    return _couplings(sparse.csr_array((block.data, positions), shape=(size, size)))


def _ends(matrix: sparse.csr_array, x: Integers, y: Integers) -> tuple[Integers, Integers]:
    """Return xᵢ and yⱼ for each stored entry (i, j)."""
    return np.repeat(x, np.diff(matrix.indptr)), y[matrix.indices]


def _density(upper: sparse.csr_array) -> float:
    """Return p, the mean entry of the weight matrix: d/n for a graph of mean degree d."""
    return float(2 * upper.sum() / upper.shape[0] ** 2)


def _exact_density(upper: sparse.csr_array) -> Fraction:
    return Fraction(2 * exact_sum(upper.data), upper.shape[0] ** 2)


def _cut_spacing(upper: sparse.csr_array, multiples: Integers, *, centred: bool) -> Fraction:
    # A cut is Σ degreeᵢ·zᵢ − 2·Σ wᵢⱼ·zᵢzⱼ over bits z.
    spacing = _gcd(np.add(*_line_sums(upper, multiples)), 2 * multiples)
    if not centred:
        return Fraction(spacing)
    # Centring takes off 2·Σw/n² for each of the s(n − s) pairs that are cut.
    n = upper.shape[0]
    return Fraction(math.gcd(n * n * spacing, 2 * int(multiples.sum()) * math.gcd(n - 1, 2)), n * n)


def _line_sums(pattern: sparse.csr_array, values: Integers) -> tuple[Integers, Integers]:
    """Return the row sums and the column sums of a sparse matrix with its entries replaced."""
    matrix = sparse.csr_array((values, pattern.indices, pattern.indptr), pattern.shape)
    return matrix.sum(axis=1), matrix.sum(axis=0)


def _gcd(*arrays: Integers) -> int:
    return math.gcd(*(int(np.gcd.reduce(array)) for array in arrays))
