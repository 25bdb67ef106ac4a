"""The spacing of the values that an objective can take, and the bound that it sharpens."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.components import split
from hu_quantum.problems.exact import EPSILON, rounded_up
from hu_quantum.problems.problem import Problem

# In units of the problem's reduction error: the most that rounding hides of a gain, and what a run
# allows for, so that its claim also stands where sums are taken in another order.
HIDDEN_GAIN, CLAIMED_MARGIN = 4, 8

# With no lattice, values within this part of Σ|Aᵢⱼ| count as equal.
_RELATIVE_TOLERANCE = 1e-9
# A spacing or a tolerance must be this many times the rounding of a value, for a proof to see it.
_HEADROOM = 64
# A weight counts as a multiple of a unit, such as 0.1, if it is this close to one, relatively.
_MULTIPLE_TOLERANCE = 8 * EPSILON
_MOST_MULTIPLES = 10**7
# Constraints all but fix many spins, which a state must be this much colder to show.
_COLDER = 0.125
# A weight counts as a short decimal with up to this many places, and this many digits in all.
_MOST_PLACES, _MOST_DIGITS = 6, 13


@dataclass(frozen=True)
class Verdict:
    """No assignment beats ``bound``. If ``closed``, none beats the value by over ``tolerance``.

    Only feasible assignments count. If ``infeasible``, there are none.
    """

    bound: float
    closed: bool
    tolerance: float
    infeasible: bool = False


@dataclass(frozen=True)
class Lattice:
    """Any two values of the objective differ by a multiple of ``spacing``, within ``tolerance``.

    A spacing of 0 stands for no lattice. The tolerance never reaches the spacing of the user's
    values: where it would, it is 0, so that only a bound equal to a value shows it to be optimal.

    Attributes:
        resolution: The least gain that a search in floats looks for, if it cannot see the spacing.
    """

    spacing: Fraction
    tolerance: Fraction
    resolution: Fraction = Fraction()

    @classmethod
    def of(cls, problem: Problem) -> "Lattice":
        """Find the lattice from the user's weights, and not from the rounded standard form."""
        floor = _HEADROOM * problem.reduction_error
        size = float(problem.without_penalty.couplings.row_sums.sum())
        resolution = Fraction(max(_RELATIVE_TOLERANCE * size, floor))
        weights = problem.objective.weights()
        last_digit = _last_digit(weights)
        shared = _binary_unit(weights) or _rounded_unit(weights) or _decimal(weights, last_digit)
        if shared:
            unit, multiples, drift = shared
            spacing = unit * problem.objective.spacing(multiples)
            # A weight enters the difference of two values at most eight times.
            tolerance = Fraction(8 * (drift + problem.input_rounding))
            if spacing > 4 * tolerance and tolerance < (last_digit or math.inf):
                if spacing > floor + 4 * tolerance:
                    return cls(spacing, tolerance)
                if last_digit:
                    return cls(spacing, tolerance, resolution)
        # A few huge weights must not make a tolerance that swallows the usual ones.
        too_coarse = last_digit or resolution > np.median(np.abs(weights[weights != 0]))
        return cls(Fraction(), Fraction() if too_coarse else resolution, resolution)

    @property
    def least_gain(self) -> Fraction:
        """A search is over once its bound is less than this above its best value."""
        return self.resolution or self.spacing - self.tolerance

    def sharpened(self, room: Fraction) -> Fraction:
        """Return the most that can be gained on a value, where no gain is above ``room``."""
        if not self.spacing:
            return room
        steps = (room + self.tolerance) // self.spacing
        return min(room, steps * self.spacing + self.tolerance)

    def verdict(self, problem: Problem, assignment: object, bound: float | Fraction) -> Verdict:
        """Return what follows for ``assignment`` from a ``bound`` in the user's units."""
        value, sign = problem.exact_value(assignment), problem.sign
        room, feasible = sign * (Fraction(bound) - value), problem.is_feasible(assignment)
        if problem.penalty and not problem.penalty.objective.row_sums.any():
            room = min(room, Fraction())  # The objective is constant.
        gain = self.sharpened(max(room, Fraction()) if feasible else room)
        best = sign * value + gain
        whole = isinstance(value, int) and best.denominator == 1
        sharp = sign * int(best) if whole else sign * rounded_up(best) + 0.0
        closed, infeasible = feasible and gain <= self.tolerance, _leaves_none(problem, best)
        return Verdict(sharp, closed, float(self.tolerance), infeasible)


def _leaves_none(problem: Problem, bound: Fraction) -> bool:
    """Return whether a bound on the standard form lies below every value of the objective."""
    if problem.penalty is None:
        return False
    plain = problem.without_penalty
    reach = Fraction(plain.couplings.row_sums.sum() + CLAIMED_MARGIN * plain.reduction_error)
    return problem.penalty.rows.contradictory or bound < plain.exact_offset - reach


def _last_digit(weights: Floats) -> Fraction:
    """Return 1 for whole weights, 0.01 for amounts in cents and so on, or 0 for other numbers."""
    weights = weights[weights != 0]
    if len(weights) and np.abs(weights).min() > 2.0**64:  # whole only for want of digits
        return Fraction()
    for places in range(_MOST_PLACES + 1):
        weights = weights[np.ldexp(weights, places) % 1 != 0]
        is_short = np.abs(weights) < 10.0 ** (_MOST_DIGITS - places)
        weights = weights[~is_short | (weights.round(places) != weights)]
        if not len(weights):
            return Fraction(1, 10**places)
    return Fraction()


def _decimal(weights: Floats, last_digit: Fraction) -> tuple[Fraction, Integers, float] | None:
    """Return the last digit as the unit, its multiples, and how far the weights are off in all."""
    size = float(np.abs(weights).sum())
    if size >= last_digit * 10**_MOST_DIGITS:
        return None
    return last_digit, np.rint(weights * last_digit.denominator).astype(np.int64), EPSILON * size


def _binary_unit(weights: Floats) -> tuple[Fraction, Integers, float] | None:
    """Return a power of two that divides every weight, with multiples that add up exactly."""
    exponent = math.frexp(np.abs(weights).sum())[1] - 52
    multiples = np.rint(np.ldexp(weights, -exponent))
    if not np.array_equal(np.ldexp(multiples, exponent), weights):
        return None
    return Fraction(2) ** exponent, multiples.astype(np.int64), 0.0


def _rounded_unit(weights: Floats) -> tuple[Fraction, Integers, float] | None:
    """Return a unit that floats cannot hold, the multiples, and the weights' total error."""
    largest, parts = float(np.abs(weights).max()), 1
    while parts <= _MOST_MULTIPLES:
        ratios = weights / largest * parts
        strays = np.abs(ratios - np.rint(ratios)) > _MULTIPLE_TOLERANCE * np.abs(ratios)
        if not strays.any():
            drift = 2 * _MULTIPLE_TOLERANCE * float(np.abs(weights).sum())
            return Fraction(largest) / parts, np.rint(ratios).astype(np.int64), drift
        ratio = Fraction(ratios[strays.argmax()]).limit_denominator(_MOST_MULTIPLES // parts)
        if ratio.denominator == 1:
            break
        parts *= ratio.denominator
    return None


@dataclass(frozen=True, eq=False)
class Component:
    """Spins of the standard form that are linked to no others, and A among them.

    ``softness`` scales a search's temperatures. It is far below 1 where A holds squared
    residuals, which only empty some levels.
    """

    spins: Integers
    matrix: Floats
    softness: float = 1.0

    def value(self, spins: Integers) -> float:
        """Return xᵀAx, for this component's spins."""
        return float(spins @ self.matrix @ spins)


def components(problem: Problem) -> list[Component]:
    """Return the components of two spins or more, in the order of their first spins.

    A penalty's values do not lie on the lattice, so a problem that has one is not split.
    """
    if problem.penalty:
        matrix, soft = problem.couplings.to_dense(), problem.penalty.without_squares()
        sizes = math.hypot(*soft.entries.data), math.hypot(*matrix.flat)
        softness = _COLDER * sizes[0] / sizes[1] if 0 < sizes[0] < 0.99 * sizes[1] else 1.0
        return [Component(np.arange(len(matrix)), matrix, softness)]
    found = [
        Component(spins, matrix)
        for stack in split(problem.couplings.for_proof)
        if stack.spins.shape[1] > 1
        for spins, matrix in zip(stack.spins, stack.matrices, strict=True)
    ]
    return sorted(found, key=lambda component: component.spins[0])


def closing_room(problem: Problem, lattice: Lattice, component: Component) -> float:
    """A component is solved once its bound is less than this above its best value."""
    if not lattice.resolution:
        return float(lattice.least_gain) - 2 * CLAIMED_MARGIN * problem.reduction_error
    share = np.abs(component.matrix).sum() / (problem.couplings.row_sums.sum() or 1)
    return float(lattice.least_gain) * share / 2


def overall_bound(
    problem: Problem, lattice: Lattice, spins: Integers, rooms: Sequence[float], margin: int
) -> Fraction:
    """Return the user's bound, where no component gains more than its room on ``spins``.

    Each component's gain lies on the lattice by itself, so each room is rounded down to it.
    """
    hidden = Fraction(margin * problem.reduction_error)
    exact = [Fraction(max(room, 0.0)) for room in rooms]
    gain = sum(exact) + hidden
    if lattice.spacing and not problem.penalty:
        steps = sum((room + hidden + lattice.tolerance) // lattice.spacing for room in exact)
        gain = steps * lattice.spacing + lattice.tolerance
    return problem.penalised_value(problem.assignment(spins)) + problem.sign * gain
