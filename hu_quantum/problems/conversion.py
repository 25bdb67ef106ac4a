"""Entries from matrices, triples and polynomials, and floats from other kinds of number."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats
from hu_quantum.errors import InputError
from hu_quantum.problems.entries import Entries, Sense, correct_sums, count_of
from hu_quantum.problems.exact import EPSILON, WHOLE_FLOATS
from hu_quantum.problems.limits import check_size

Term = tuple[Hashable, Hashable, Any]

# The positions of the variables in a product, and its coefficient.
Monomial = tuple[Sequence[int], Any]

ABOVE_DEGREE_TWO = "is of a degree above two: reduce it first, as dimod.make_quadratic does"
TOTAL = re.compile(r"(grand |row |column )?(totals?|sums?|all):?", re.IGNORECASE)


def from_matrix(matrix: Any, first: int = 0) -> Entries:
    """Convert a dense or sparse matrix, whose rows and columns are numbered from ``first``."""
    table = matrix if sparse.issparse(matrix) else real_array(matrix, "the matrix")
    if 0 in table.shape:
        raise InputError("the matrix is empty: give at least one row and column")
    if table.ndim != 2:
        raise InputError(f"the matrix has shape {table.shape}: give one with two dimensions")
    check_size(max(table.shape))
    listed = sparse.coo_array(table)
    row_names, column_names = (range(first, first + size) for size in table.shape)
    entries = Entries(
        listed.row, listed.col, real_array(listed.data, "the matrix"), row_names, column_names
    )
    # Fractions, decimals and long doubles are rounded at any size.
    dtype = matrix.dtype if sparse.issparse(matrix) else np.asarray(matrix).dtype
    if not np.can_cast(dtype, float) or has_huge_weights(entries):
        given = matrix.tocoo().data if sparse.issparse(matrix) else np.asarray(matrix, object)
        entries = with_conversion_error(entries, given.ravel())
    if not is_frame(matrix):
        return entries
    return with_axis_labels(entries, _axis_labels(matrix.index), _axis_labels(matrix.columns))


def is_frame(data: Any) -> bool:
    """Return whether ``data`` is a pandas data frame."""
    return hasattr(data, "columns") and hasattr(data, "index")


def _axis_labels(axis: Any) -> Sequence[Hashable]:
    """Return a frame's labels, or a range if they are the numbers that pandas gives by default."""
    labels, numbers = list(axis), range(len(axis))
    return numbers if labels == list(numbers) and getattr(axis, "name", None) is None else labels


def with_axis_labels(
    entries: Entries, row_names: Sequence[Hashable] | None, column_names: Sequence[Hashable] | None
) -> Entries:
    """Name a matrix's rows and columns. Columns named like the rows are put in their order."""
    if entries.shape[0] == entries.shape[1]:
        row_names, column_names = row_names or column_names, column_names or row_names
    rows, columns = (
        names if isinstance(names, range) else tuple(names)
        for names in (row_names or entries.labels, column_names or entries.column_names)
    )
    if (len(set(rows)), len(set(columns))) != entries.shape:
        raise InputError("a row or column has no label of its own: give each a distinct one")
    entries = _without_totals(replace(entries, labels=rows, column_labels=columns))
    if set(map(str, entries.labels)) != set(map(str, entries.column_names)):
        return entries
    named = replace(entries, labels=(*entries.labels,), column_labels=(*entries.column_names,))
    return named.squared()


def _without_totals(entries: Entries) -> Entries:
    """Leave out a row or column that is labelled as the total of the others, and is that."""
    for noun in ("row", "column"):
        labels = entries.labels
        named = [k for k, label in enumerate(labels) if labels[1:] and TOTAL.fullmatch(str(label))]
        k = named[-1] if named else len(labels) - 1
        others = entries.rows != k
        sums = np.bincount(entries.columns, np.where(others, entries.values, -entries.values))
        sizes = np.bincount(entries.columns, np.abs(entries.values))
        is_sum = not others.all() and bool((np.abs(sums) <= 1e-9 * sizes).all())
        if is_sum and named:
            entries = replace(
                entries.with_notices(f"the {noun} of totals {labels[k]!r} is not used"),
                rows=(entries.rows - (entries.rows > k))[others],
                columns=entries.columns[others],
                values=entries.values[others],
                labels=(*labels[:k], *labels[k + 1 :]),
            )
        elif named or (is_sum and len(labels) > 3):
            entries = entries.with_notices(
                f"the {noun} {labels[k]!r:.40} is read as weights: if it holds totals, delete it"
            )
        entries = _transposed(entries)
    return entries


def _transposed(entries: Entries) -> Entries:
    return replace(
        entries,
        rows=entries.columns,
        columns=entries.rows,
        labels=entries.column_names,
        column_labels=entries.labels,
    )


def from_terms(terms: Iterable[Term], labels: Iterable[Hashable] = (), *, edges: bool) -> Entries:
    """Convert (u, v, weight) triples. Labels beyond ``labels`` come in order of appearance."""
    position = {label: k for k, label in enumerate(labels)}
    ends, weights, fractions = [], [], []
    try:
        for u, v, weight in terms:
            ends += [position.setdefault(u, len(position)), position.setdefault(v, len(position))]
            if not (
                isinstance(weight, float) or (type(weight) is int and abs(weight) < WHOLE_FLOATS)
            ):
                weight = exact_number(weight, f"the weight of ({u}, {v})")
                if not isinstance(weight, float):
                    fractions.append(weight)
            weights.append(weight)
    except TypeError:
        raise InputError(f"({u}, {v}) cannot be vertices: use numbers, strings or tuples") from None
    rows, columns = np.array(ends, dtype=np.int64).reshape(-1, 2).T
    entries = Entries(rows, columns, np.array(weights, dtype=float), tuple(position), edges=edges)
    return with_conversion_error(entries, fractions)


def has_huge_weights(entries: Entries) -> bool:
    """Return whether a weight is so large that a whole number may have been rounded to give it."""
    return max(entries.values.max(initial=0), -entries.values.min(initial=0)) >= WHOLE_FLOATS


def with_conversion_error(entries: Entries, given: Iterable[Any]) -> Entries:
    """Allow for the rounding of the ``given`` numbers to floats, and mention that of whole ones."""
    exact = (exact_number(x, "a weight") for x in given)
    rounded = [x for x in exact if isinstance(x, Fraction)]
    if not rounded:
        return entries
    lost = EPSILON * math.fsum(abs(float(x)) for x in rounded)
    entries = replace(entries, rounding=entries.rounding + lost)
    if whole := sum(x.denominator == 1 for x in rounded):
        return entries.with_notices(
            f"{count_of(whole, 'whole number')} above 2⁵³ rounded to the nearest 64-bit float: "
            "values are those of the rounded weights"
        )
    return entries


def with_labels(entries: Entries, labels: Iterable[Hashable]) -> Entries:
    """Rename the variables."""
    entries = entries.squared()
    names = tuple(labels)
    if not len(names) == len(set(names)) == len(entries.labels):
        raise InputError(
            f"there are {len(names)} labels, {len(set(names))} of them distinct: give "
            f"{len(entries.labels)}, one for each variable"
        )
    old, numbers = list(entries.labels), list(range(len(names)))
    if old != numbers and set(old) == set(numbers):
        entries = entries.with_notices(
            f"the labels are given to the variables in the order {str(old[:4])[1:-1]}, …, in which "
            "they first appear"
        )
    return replace(entries, labels=names)


def real_number(value: Any, name: str) -> float:
    """Return ``value`` as a float."""
    try:
        if not isinstance(value, complex | np.complexfloating):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is {value!r:.40}: give a real number")


def exact_number(value: Any, name: str) -> float | Fraction:
    """Return ``value`` as a float, or as a fraction if it is one that no float equals."""
    nearest = real_number(value, name)
    if abs(nearest) < WHOLE_FLOATS and type(value) in (int, float, str):
        return nearest
    if isinstance(value, Integral):
        value = int(value)
    exact = isinstance(value, int | Fraction | Decimal | np.longdouble) and math.isfinite(nearest)
    return Fraction(*value.as_integer_ratio()) if exact and value != nearest else nearest


def real_array(data: Any, name: str) -> Floats:
    """Return ``data`` as an array of floats."""
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked entries: fill them in")
    try:
        array = np.asarray(data)
        if array.dtype.kind in "biufO":
            return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    else:
        if array.dtype.kind == "c":
            raise InputError(f"{name} has complex entries: give real ones")
    raise InputError(
        f"{name} ({type(data).__name__}) is no array of real numbers: give rows of equal length "
        "with a number in every cell"
    )


def from_monomials(
    monomials: Iterable[Monomial], labels: Sequence[Hashable], kind: str, sense: Sense = "min"
) -> Entries:
    """Collect a polynomial over bits for a ``qubo``, and over spins for ``ising``."""
    constants, terms = [], []
    for positions, coefficient in monomials:
        if len(positions) > 2:
            term = tuple(labels[k] for k in positions)
            raise InputError(f"the term {term!r:.60} {ABOVE_DEGREE_TWO}")
        if not positions or (kind == "ising" and len(set(positions)) < len(positions)):
            constants.append(exact_number(coefficient, "a coefficient"))
        else:
            terms.append((labels[positions[0]], labels[positions[-1]], coefficient))
    return collect_terms(from_terms(terms, labels, edges=False), kind, sense).with_offset(
        *constants
    )


def from_polynomial(terms: Mapping[Any, Any], kind: str) -> Entries:
    """Convert {(): constant, (u,): linear, (u, v): quadratic}."""
    for key in (key for key in terms if kind == "ising" and len(set(key)) == 1 < len(key)):
        raise InputError(f"the term {key!r:.40} may be a field or a constant: give (u,) or ()")
    position = {label: k for k, label in enumerate(dict.fromkeys(x for key in terms for x in key))}
    monomials = (([position[x] for x in key], value) for key, value in terms.items())
    return from_monomials(monomials, tuple(position), kind)


def collect_terms(entries: Entries, kind: str, sense: Sense = "min") -> Entries:
    """Take each entry for a term: (i, j) adds to (j, i), and (i, i) is linear."""
    n, listed = len(entries.labels), entries.undirected()
    pairs, places = np.unique(
        listed.rows.astype(np.int64) * n + listed.columns, return_inverse=True
    )
    sums = np.bincount(places, entries.values, len(pairs)).astype(float)
    rounding = correct_sums(sums, listed) if len(pairs) < len(places) else 0.0
    return replace(
        entries,
        rows=pairs // n,
        columns=pairs % n,
        values=sums,
        edges=kind == "ising",
        kind=kind,
        sense=sense,
        rounding=entries.rounding + rounding,
    )
