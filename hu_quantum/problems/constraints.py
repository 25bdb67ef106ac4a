"""Linear constraints: reading them exactly, checking them, and writing them in whole numbers."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError
from hu_quantum.problems.exact import WHOLE_FLOATS
from hu_quantum.problems.limits import MAX_WEIGHT, describe_bad_weight

_RELATIONS = {"<=": "<=", "==": "==", "=": "==", ">=": ">="}
_FORM = 'give a list of (coefficients, "<=" or "==" or ">=", number)'
# A float stands for a decimal of this many digits, or a fraction with at most this denominator, if
# it is within so many last places of one.
_DIGITS, _DENOMINATOR, _LAST_PLACES = 12, 10**4, 4

# These are the sizes of a row's coefficients, and the range of their sum.
_Row = tuple[list[int], int, int]

NOT_LINEAR = (
    "only linear constraints are read: make each product a new variable, or write a penalty"
)
NOT_BINARY = (
    "convert integers to bits first, as dimod.cqm_to_bqm or the opt-mapper's IntegerToBinary does"
)


class Constraint(NamedTuple):
    """A constraint is Σ terms[i]·vᵢ ``relation`` ``side``, over the positions of the variables."""

    terms: dict[int, Fraction]
    relation: str
    side: Fraction

    @classmethod
    def of(cls, terms: Iterable[tuple[int, Any]], relation: Any, side: Any) -> "Constraint":
        """Return the constraint with its numbers exact, and repeated variables added up."""
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise InputError(f"a constraint has the relation {relation!r:.20}: {_FORM}")
        sums: dict[int, Fraction] = {}
        for position, coefficient in terms:
            sums[position] = sums.get(position, 0) + meant(coefficient)
        return cls({k: x for k, x in sorted(sums.items()) if x}, _RELATIONS[relation], meant(side))

    def violation(self, variables: Sequence[int]) -> Fraction:
        """Return by how much these values miss the constraint, which is 0 if they meet it."""
        excess = sum(x * variables[k] for k, x in self.terms.items()) - self.side
        if self.relation == "==":
            return abs(excess)
        return max(excess if self.relation == "<=" else -excess, Fraction())


def meant(number: Any) -> Fraction:
    """Return what a float stands for, so that 0.1 + 0.2 is 0.3 and three thirds are 1."""
    try:
        if isinstance(number, str | bytes) or np.iscomplexobj(number):
            raise TypeError
        nearest = float(number)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"a constraint holds {number!r:.40}: give real numbers") from None
    if not abs(nearest) <= MAX_WEIGHT:
        raise InputError(f"a number in a constraint {describe_bad_weight(nearest)}")
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if nearest.is_integer() and abs(nearest) <= WHOLE_FLOATS:
        return Fraction(nearest)
    if isinstance(number, np.float32 | np.float16):
        return Fraction(str(number))
    exact, short = Fraction(nearest), Fraction(f"{nearest:.{_DIGITS}g}")
    simple = exact.limit_denominator(_DENOMINATOR)
    near = (x for x in (short, simple) if abs(x - exact) <= _LAST_PLACES * math.ulp(nearest))
    # Other programs print a third to 15 digits.
    return next(near, simple if float(f"{float(simple):.15g}") == nearest else exact)


def from_triples(
    triples: Any, labels: Sequence[Hashable], notices: list[str]
) -> tuple[Constraint, ...]:
    """Convert the argument ``constraints``. Coefficients are {label: number}, or one a variable."""
    position, found = {label: k for k, label in enumerate(labels)}, []
    for triple in triples if np.iterable(triples) else [None]:
        if (
            not isinstance(triple, tuple | list)
            or len(triple) != 3
            or not isinstance(triple[1], str)
        ):
            raise InputError(f"{triple!r:.40} is no constraint: {_FORM}")
        coefficients, relation, side = triple
        if sparse.issparse(coefficients):
            coefficients = coefficients.toarray().ravel()
        if hasattr(coefficients, "items"):
            pairs = list(coefficients.items())
        else:
            pairs = _in_order(coefficients, labels, notices)
        for label in (label for label, _ in pairs if label not in position):
            raise InputError(
                f"a constraint names {label!r:.40}, which is no variable: correct it, or give it a "
                "term of weight 0"
            )
        found.append(Constraint.of(((position[u], x) for u, x in pairs), relation, side))
    return tuple(found)


def _in_order(vector: Any, labels: Sequence[Hashable], notices: list[str]) -> list[tuple[Any, Any]]:
    """Entry k belongs to variable k where they are numbered so, and else to the kth label."""
    values = list(vector) if np.iterable(vector) else [vector]
    if len(values) != len(labels):
        raise InputError(
            f"a constraint has {len(values)} coefficients: give {len(labels)}, one a variable, or "
            "{label: coefficient}"
        )
    if set(labels) == set(range(len(labels))):
        return list(enumerate(values))
    shown = ", ".join(map(str, labels[:4]))
    notice = f"coefficients go to the variables in the order {shown}, …: a dictionary is surer"
    if len(set(map(str, values))) > 1 and notice not in notices:
        notices.append(notice)
    return list(zip(labels, values, strict=True))


@dataclass(frozen=True, eq=False)
class Rows:
    """These are constraints as low ≤ matrix·z ≤ high in whole numbers, over bits z.

    A spin's bit is 1 where it is +1. Constraints that always hold are left out. One that never
    holds has no entries, and the range from 1 to 1.
    """

    matrix: sparse.csr_array
    low: Floats
    high: Floats

    @classmethod
    def of(
        cls, constraints: Iterable[Constraint], n: int, over_spins: bool, largest: int
    ) -> "Rows":
        """Return the rows. One whose sizes would add up to more than ``largest`` is rounded.

        Its range is widened to match, so that it still admits every assignment that it did.
        """
        rows = [row for x in constraints if (row := _whole(x, over_spins, largest)) is not None]
        ends = np.cumsum([0, *(len(terms) for terms, _, _ in rows)])
        columns = np.array([k for terms, _, _ in rows for k in terms], np.int32)
        values = np.array([x for terms, _, _ in rows for x in terms.values()], float)
        low, high = (np.array([row[side] for row in rows], float) for side in (1, 2))
        return cls(
            sparse.csr_array((values, columns, ends.astype(np.int32)), (len(rows), n)), low, high
        )

    @property
    def contradictory(self) -> bool:
        """Whether some constraint can never hold, even on its own."""
        return bool((np.diff(self.matrix.indptr) == 0).any())

    @property
    def shares(self) -> Floats:
        """For each row, a power of two near 1 over the mean size of its entries."""
        sizes = abs(self.matrix).sum(axis=1) / np.maximum(np.diff(self.matrix.indptr), 1)
        return np.exp2(-np.rint(np.log2(np.maximum(sizes, 1))))

    def misses(self, bits: Integers) -> Floats:
        """Return, at [assignment, row], how far the row's sum lies outside its range."""
        sums = (self.matrix @ bits.T.astype(float)).T
        return np.abs(sums - np.clip(sums, self.low, self.high))


def _whole(
    constraint: Constraint, over_spins: bool, largest: int
) -> tuple[Mapping[int, int], int, int] | None:
    """Return the terms, with no common divisor, and their range; None if that is all they take."""
    terms, relation, side = constraint
    if over_spins:
        side = (side + sum(terms.values())) / 2
    unit = Fraction(
        math.gcd(*(x.numerator for x in terms.values())) or 1,
        math.lcm(*(x.denominator for x in terms.values())),
    )
    # A bit with a negative coefficient is counted by its complement, to make all sizes positive.
    sizes = [int(abs(x) / unit) for x in terms.values()]
    side = (side - sum(x for x in terms.values() if x < 0)) / unit
    low = 0 if relation == "<=" else max(0, math.ceil(side))
    high = sum(sizes) if relation == ">=" else min(sum(sizes), math.floor(side))
    if low <= high:
        for _ in ("from above", "from below"):
            sizes, low, high = _mirrored(*_tightened(sizes, low, high))
        sizes, low, high = _shrunk(sizes, low, high, largest)
    if low > high:
        return {}, 1, 1
    if (low, high) == (0, sum(sizes)):
        return None
    whole = {
        k: size if x > 0 else -size
        for (k, x), size in zip(terms.items(), sizes, strict=True)
        if size
    }
    least = sum(x for x in whole.values() if x < 0)
    return whole, low + least, high + least


def _tightened(sizes: list[int], low: int, high: int) -> _Row:
    """Cut each size down to what already decides the row. The same assignments meet it."""
    sizes = [min(size, high + 1) for size in sizes]
    if low > 0:
        return sizes, low, high
    excess = sum(sizes) - high
    return [min(size, excess) for size in sizes], 0, high - sum(max(x - excess, 0) for x in sizes)


def _mirrored(sizes: list[int], low: int, high: int) -> _Row:
    """Return the row over the complements of its bits."""
    return sizes, sum(sizes) - high, sum(sizes) - low


def _shrunk(sizes: list[int], low: int, high: int, largest: int) -> _Row:
    """Divide by the common divisor, or by more if the sizes would add up to over ``largest``."""
    unit = max(Fraction(math.gcd(*sizes) or 1), Fraction(sum(sizes), largest))
    whole = [round(size / unit) for size in sizes]
    errors = [size / unit - x for size, x in zip(sizes, whole, strict=True)]
    low = max(0, math.ceil(low / unit - sum(x for x in errors if x > 0)))
    return whole, low, min(sum(whole), math.floor(high / unit - sum(x for x in errors if x < 0)))
