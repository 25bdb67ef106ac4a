"""``factorise``: from a matrix to its checked factors, or to the reason why there are none.

If P projects on the subspace, a vector x of n signs has xᵀPx ≤ n, with equality just when Px = x.
Adding a little of ggᵀ to P breaks the tie between such vectors. With g orthogonal to those that
were found, it favours a new one.
"""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import InputError, check_fraction, warn_at_caller
from hu_quantum.machine import available_memory
from hu_quantum.problems.conversion import real_array
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result
from hu_quantum.seeds import Seed, integer_seed
from hu_quantum.solver import solve

_DEFAULT_TOLERANCE, _FINEST_TOLERANCE = 1e-12, 1e-14
# M in floats and scaled, the copy, factors and workspace of its SVD, and the last residual.
_COPIES = 10
# One more singular value must cut the error by this factor for the rest to look like noise.
_CLIFF = 20
_SEEN = 1e-6  # a part of M that is more than rounding, even in single precision

# The weight of ggᵀ, and whether local search follows the rounding, in each try at one column.
# A large weight is quick to resolve, and a small one is less apt to pull x out of the subspace.
_TRIES = ((0.1, False), (0.02, False), *((0.1, True), (0.02, True), (0.004, True)) * 3)
# A try on a large sample takes seconds, so a hopeless search there ends sooner.
_LARGE_SAMPLE, _TRIES_IF_LARGE = 600, 3
_GAP_PER_WEIGHT = 0.01
_MOST_STATES = 200
_LEAST_SAMPLE = 200
_ADDED_ROWS = 8
# Far above the rounding errors of a projection, relative to the vector's length.
_ROUNDING = 1e-9

_RANGE_ROUNDING = 1e-8

# Each SDP has a dense matrix with this many rows at most, before any that a failed try adds.
_MOST_SDP_ROWS = 2500


class Spectrum:
    """The singular value decomposition of M, cut at the least rank that is within the tolerance.

    Attributes:
        scaled: M / 2^exponent, whose entries are below 1, so that no sum of squares overflows.
        allowance: The tolerance times the Frobenius norm of ``scaled``.
        components: UΣ, with a column for each singular value that is kept.
    """

    def __init__(self, matrix: Any, tolerance: float | None) -> None:
        table, precision = _checked(matrix)
        if tolerance is None:
            tolerance = max(_DEFAULT_TOLERANCE, 4 * precision)
        check_fraction("tolerance", tolerance)
        if tolerance < _FINEST_TOLERANCE:
            raise InputError(
                f"tolerance is {tolerance!r}, below the rounding errors of the check: give "
                f"{_FINEST_TOLERANCE} or more"
            )
        self.tolerance = float(tolerance)
        self.exponent = math.frexp(np.abs(table).max())[1]
        self.scaled = np.ldexp(table, -self.exponent)
        left, values, _ = np.linalg.svd(self.scaled, full_matrices=False)
        # Entry k is the distance to the nearest matrix of rank k.
        self._distances = np.sqrt(np.cumsum(values[::-1] ** 2))[::-1]
        self.allowance = self.tolerance * float(self._distances[0])
        self.rank = int(np.count_nonzero(self._distances > self.allowance))
        self.components = left[:, : self.rank] * values[: self.rank]

    def noise_advice(self) -> str:
        """Suggest a tolerance if M looks like a lower rank plus noise."""
        distances = self._distances[: self.rank]
        drops = distances[:-1] / distances[1:]
        if self.rank == len(self.scaled):
            drops = drops[:-1]  # the last singular value of a square matrix is often tiny by chance
        if drops.max(initial=0) < _CLIFF:
            return ""
        rank = int(drops.argmax()) + 1
        error = distances[rank] / distances[0]
        # The noise inside the kept directions is unseen, so leave room for it.
        return f"the matrix is within {error:.1g} of rank {rank}, so try tolerance={5 * error:.1g}"

    def advice(self) -> str:
        """Return what to try after a failure."""
        dropped = self._distances[self.rank :].max(initial=0)
        lower = (
            "lower tolerance if it cut the rank short, "
            if dropped > _SEEN * self._distances[0]
            else ""
        )
        return self.noise_advice() or (
            f"{lower}raise tolerance if the entries are rounded or noisy, or transpose the matrix "
            "if its binary factor is on the right"
        )


def _checked(matrix: Any) -> tuple[Floats, float]:
    """Return the matrix in float64, and the relative precision of the floats that it came in."""
    if sparse.issparse(matrix):
        _check_memory(matrix.shape)
        matrix = matrix.toarray()
    table = real_array(matrix, "the matrix")
    if table.size == 0:
        raise InputError("the matrix is empty: give at least one row and column")
    if table.ndim != 2:
        raise InputError(f"the matrix has shape {table.shape}: give one with two dimensions")
    _check_memory(table.shape)
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise InputError(f"entry ({row}, {column}) is {table[row, column]}: give a finite number")
    given = np.asarray(matrix).dtype
    return table, float(np.finfo(given).eps) if given.kind == "f" else 0.0


def _check_memory(shape: tuple[int, ...]) -> None:
    needed, available = _COPIES * 8 * math.prod(shape), available_memory()
    if needed > available:
        raise InputError(
            f"a matrix of shape {shape} needs about {needed / 1e9:,.1f} GB, and "
            f"{available / 1e9:,.1f} GB are free: factorise fewer of its columns or rows"
        )


def sample_size(n: int, rank: int) -> int:
    """Return how many rows the SDP starts with: at least twice what Schur independence needs."""
    return min(n, max(_LEAST_SAMPLE, rank**2))


class Subspace:
    """The range of ``components``, which a factor must fit to within ``allowance``.

    With ``zero_one`` the all-ones vector is added to it.

    Attributes:
        basis: Orthonormal columns.
        slack: The most that ‖x − Px‖/‖x‖ can be for a column x of such a factor, as signs.
    """

    def __init__(self, components: Floats, allowance: float, zero_one: bool) -> None:
        self.basis, values, _ = np.linalg.svd(components, full_matrices=False)
        # A range turned by θ misses the components by at least σ_min·sin θ.
        self.slack = allowance / float(values[-1]) + _ROUNDING
        if zero_one:
            self.basis = np.linalg.qr(np.column_stack([self.basis, np.ones(len(components))]))[0]
            self.slack *= 2  # x = 1 − 2z

    def holds(self, signs: Integers) -> bool:
        """Return whether Px = x, to within the slack."""
        return _distance(self.basis, signs) <= self.slack


class SignSearch:
    """Looks for a basis of sign vectors, for the range of ``components``.

    With ``zero_one`` it looks for vectors z of 0 and 1, as x = 1 − 2z. A row of zeros is put first,
    so that x₀ tells z from its complement, and the all-ones x, which is z = 0, counts as found.

    The SDP sees a sample of the rows of a tall matrix. The signs there fix those of the others.
    """

    def __init__(
        self, components: Floats, allowance: float, zero_one: bool, rng: np.random.Generator
    ) -> None:
        n, self._rank = components.shape
        self._components = np.pad(components, ((1, 0), (0, 0))) if zero_one else components
        self._allowance, self._zero_one, self._rng = allowance, zero_one, rng
        self._whole = Subspace(self._components, allowance, zero_one)
        size, dimension = self._whole.basis.shape
        self._found = np.ones((size, dimension - self._rank), dtype=int)
        # The pivots give the sample the rank of the whole, and row 0 tells z = 1 from z = 0.
        pivots = qr(self._whole.basis.T, mode="r", pivoting=True)[1]
        order = np.concatenate([pivots[:dimension], rng.permutation(pivots[dimension:])])
        self._rows = np.union1d([0], order[: sample_size(n, self._rank) + size - n])

    def columns(self) -> Integers:
        """As many independent columns as can be found, up to the rank, in the factor's alphabet."""
        for _ in range(self._rank):
            signs = self._next_signs()
            if signs is None:
                break
            self._found = np.column_stack([self._found, signs * signs[0]])
        return (1 - self._found[1:, 1:]) // 2 if self._zero_one else self._found

    def proves_none(self) -> bool:
        """Return whether the SDP's upper bound is below the value that any column would have."""
        sample, n = self._sample(), len(self._rows)
        objective, least, gap = sample.basis @ sample.basis.T, n * (1 - sample.slack**2), 1e-4
        if self._zero_one:
            # The all-ones x is always there, so charge for (Σx)². No other x has |Σx| above n − 2.
            # The charge is small enough that the relaxation gains little by leaving the subspace.
            charge = 2 / (n**2 * self._rank)
            objective, least, gap = objective - charge, least - charge * (n - 2) ** 2, charge / 4
        result = self._solve(objective, gap, local_search=False)
        return result.bound_kind == "proved" and result.sdp_upper < least - n * _ROUNDING

    def _next_signs(self) -> Integers | None:
        known = np.linalg.qr(self._found)[0]
        tries = _TRIES[:_TRIES_IF_LARGE] if len(self._rows) > _LARGE_SAMPLE else _TRIES
        for weight, local_search in tries:
            basis = self._sample().basis
            g = self._direction(basis)
            objective = basis @ basis.T + weight * np.outer(g, g)
            result = self._solve(objective, weight * _GAP_PER_WEIGHT, local_search)
            signs, doubts = self._extended(np.array(result.assignment))
            if self._whole.holds(signs) and _distance(known, signs) > _ROUNDING:
                return signs
            # A sample can hold sign vectors that the whole does not: add the rows that object.
            self._rows = np.union1d(self._rows, np.argsort(doubts)[-_ADDED_ROWS:])
        return None

    def _sample(self) -> Subspace:
        return Subspace(self._components[self._rows], self._allowance, self._zero_one)

    def _direction(self, basis: Floats) -> Floats:
        """Draw a unit vector in the range of ``basis``, orthogonal to the columns found."""
        known = np.linalg.qr(basis.T @ self._found[self._rows])[0]
        draw = self._rng.standard_normal(basis.shape[1])
        draw -= known @ (known.T @ draw)
        return basis @ draw / np.linalg.norm(draw)

    def _extended(self, sampled: Integers) -> tuple[Integers, Floats]:
        """Return the signs of all rows, and how far from ±1 each row not sampled lies."""
        basis = self._whole.basis
        fitted = basis @ np.linalg.lstsq(basis[self._rows], sampled, rcond=None)[0]
        fitted[self._rows] = sampled
        signs = np.where(fitted < 0, -1, 1)
        return signs, np.abs(fitted - signs)

    def _solve(self, objective: Floats, gap: float, local_search: bool) -> Result:
        result = solve(
            Problem.maxqp((objective + objective.T) / 2),
            backend="classical",
            gap=gap,
            max_iterations=_MOST_STATES,
            local_search=local_search,
            seed=int(self._rng.integers(2**32)),
        )
        if result.status == "interrupted":  # solve absorbs Ctrl-C, but half a factor is no answer
            raise KeyboardInterrupt
        return result


def _distance(basis: Floats, signs: Integers) -> float:
    """Return ‖x − Px‖/‖x‖, where P projects on the orthonormal columns of ``basis``."""
    return float(np.linalg.norm(signs - basis @ (basis.T @ signs)) / np.sqrt(len(signs)))


def simplified(factor: Integers) -> Integers:
    """Return a factor of the same range in which no column can do with fewer ones.

    Unions of disjoint groups so become the groups. A column beside its complement, among others,
    stands for a constant term, and the fuller of the two becomes all ones.
    """
    factor, rank = factor.copy(), factor.shape[1]
    while any(_thin(factor, column) for column in range(rank)):
        pass
    if rank > 2:
        for thinner, fuller in combinations(np.argsort(factor.sum(axis=0)), 2):
            if (factor[:, thinner] != factor[:, fuller]).all():
                factor[:, fuller] = 1
                break
    return factor


def _thin(factor: Integers, column: int) -> bool:
    """Replace a column by its complement, or by its part in or outside another, if that helps."""
    own = factor[:, [column]]
    rivals = np.hstack([1 - own, own * factor, own * (1 - factor)])
    shares = np.linalg.lstsq(factor, rivals, rcond=None)[0]
    in_range = np.abs(factor @ shares - rivals).max(axis=0) < _RANGE_ROUNDING
    keeps_rank = np.abs(shares[column]) > _RANGE_ROUNDING
    ones = rivals.sum(axis=0)
    better = np.flatnonzero(in_range & keeps_rank & (ones < own.sum()))
    if better.size:
        factor[:, column] = rivals[:, better[ones[better].argmin()]]
    return bool(better.size)


class Factorisation(NamedTuple):
    """M = factor @ weights.T."""

    factor: Integers
    weights: Floats


def factorise(
    matrix: Any,
    *,
    alphabet: tuple[int, int] = (-1, 1),
    tolerance: float | None = None,
    seed: Seed = None,
) -> Factorisation:
    """Write M as SWᵀ, where S has entries ±1, or 0 and 1, and as many columns as M's rank.

    Each column of S comes from an SDP, which ``solve`` runs on the classical backend. The method
    is meant for a rank up to about √(2n), where M has n rows. It may succeed above that, but the
    answer may then be one of several.

    Args:
        matrix: M, dense or sparse. It is S that has M's number of rows.
        alphabet: The entries of S: ``(-1, 1)`` or ``(0, 1)``.
        tolerance: The most that ‖M − SWᵀ‖/‖M‖ may be, in the Frobenius norm. The rank is the least
            that comes so close. The default allows for floating point alone: 1e-12, or about 5e-7
            for float32. Raise it for rounded or noisy entries.
        seed: Fixes every random choice.

    Returns:
        The named pair ``(factor, weights)``: S in integers and W in floats, checked against M. The
        column with the largest weights is first, and a column of signs starts with +1.

    Raises:
        InputError: If the matrix or an option is unusable, or there is no answer. The message says
            whether none exists, the rank is too high for the method, or none was found.

    Example:
        >>> S, W = hq.factorise([[4, 1], [2, 3], [-2, -3], [4, 1]])
        >>> S.T.tolist(), W.T.round(9).tolist()
        ([[1, 1, -1, 1], [1, -1, 1, 1]], [[3.0, 2.0], [1.0, -1.0]])
    """
    zero_one = _is_zero_one(alphabet)
    rng = np.random.default_rng(integer_seed(seed))
    spectrum = Spectrum(matrix, tolerance)
    n, m = spectrum.scaled.shape
    if spectrum.rank == 0:
        return Factorisation(np.zeros((n, 0), dtype=int), np.zeros((m, 0)))
    _check_rank(spectrum, zero_one)
    search = SignSearch(spectrum.components, spectrum.allowance, zero_one, rng)
    factor = search.columns()
    found = factor.shape[1]
    if found < spectrum.rank:
        raise _failure(spectrum, zero_one, found, proved=found == 0 and search.proves_none())
    answer = _with_weights(simplified(factor) if zero_one else factor, spectrum)
    _warn_if_noise_was_fitted(answer.factor, spectrum)
    return answer


def _is_zero_one(alphabet: Any) -> bool:
    try:
        letters = sorted(alphabet)
        if letters in ([-1, 1], [0, 1]):
            return letters == [0, 1]
    except (TypeError, ValueError):
        pass
    raise InputError(f"alphabet is {alphabet!r:.40}: give (-1, 1) or (0, 1)")


def _highest_rank(n: int, zero_one: bool) -> int:
    """Bound the Schur independent columns by r(r − 1)/2 + 1 ≤ n, or by r(r + 1)/2 ≤ n."""
    return (math.isqrt(8 * n + 1) - 1) // 2 if zero_one else (math.isqrt(8 * n - 7) + 1) // 2


def _check_rank(spectrum: Spectrum, zero_one: bool) -> None:
    """Refuse the ranks at which a search would mean nothing, or would be too large."""
    n, rank = spectrum.components.shape
    if rank == n > _highest_rank(n, zero_one):
        raise InputError(
            f"the rank is too high: it is {rank}, as is the number of rows, so every invertible "
            f"factor fits; {spectrum.advice()}"
        )
    if sample_size(n, rank) > _MOST_SDP_ROWS:
        raise InputError(
            f"the rank is too high: it is {rank}, and above {_MOST_SDP_ROWS:,} rows the limit is "
            f"{math.isqrt(_MOST_SDP_ROWS)}; {spectrum.advice()}"
        )


def _failure(spectrum: Spectrum, zero_one: bool, found: int, proved: bool) -> InputError:
    n, rank = spectrum.components.shape
    kind, highest = "0/1" if zero_one else "±1", _highest_rank(n, zero_one)
    if proved:
        cause = (
            f"the matrix has no {kind} factorisation of its rank, {rank}, at tolerance "
            f"{spectrum.tolerance:.2g}: the SDP's bound rules out every column"
        )
    elif rank > highest:
        cause = (
            f"the rank is too high: it is {rank}, the method is meant for up to {highest} on {n:,} "
            f"rows, and it found {found} of the {kind} columns"
        )
    else:
        cause = (
            f"no {kind} factorisation of rank {rank} was found, though none is ruled out: the "
            f"search found {found} of the columns"
        )
    return InputError(f"{cause}; {spectrum.advice()}")


def _with_weights(factor: Integers, spectrum: Spectrum) -> Factorisation:
    """Fit W by least squares, check the product against M, and put the columns in order."""
    weights = np.linalg.lstsq(factor, spectrum.scaled, rcond=None)[0].T
    misfit = np.linalg.norm(spectrum.scaled - factor @ weights.T)
    if misfit > spectrum.allowance:
        raise InputError(
            f"no factorisation of rank {spectrum.rank} was found within tolerance "
            f"{spectrum.tolerance:.2g}: the columns found miss the matrix by "
            f"{misfit / np.linalg.norm(spectrum.scaled):.2g}; set tolerance a little above the "
            "relative size of the noise"
        )
    order = np.argsort(-np.linalg.norm(weights, axis=0), kind="stable")
    with np.errstate(over="ignore"):
        weights = np.ldexp(weights, spectrum.exponent)
    if not np.isfinite(weights).all():
        raise InputError("the weights are too large for floating point: scale the matrix down")
    return Factorisation(factor[:, order], weights[:, order])


def _warn_if_noise_was_fitted(factor: Integers, spectrum: Spectrum) -> None:
    """Equal rows are rounded alike, so a column for each distinct row fits the rounding exactly."""
    rows = factor[factor.any(axis=1)]
    leading = np.where(rows[:, :1] < 0, -1, 1)
    advice = spectrum.noise_advice()
    if advice and 2 < spectrum.rank == len(np.unique(rows * leading, axis=0)):
        warn_at_caller(
            f"the factor has a column for each of its {spectrum.rank} distinct rows, and may only "
            f"fit the rounding of the entries: {advice}"
        )
