"""``verify``: recompute a result's value and bounds from its witnesses, trusting no run."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import get_args

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.certificate.bounds import EPSILON, FAILURE_PROBABILITY, allowances, lower_bound
from hu_quantum.certificate.multipliers import proved_floor
from hu_quantum.certificate.recheck import Mismatch, check_dual, insist
from hu_quantum.classical.exact.checking import check_bound
from hu_quantum.errors import InputError
from hu_quantum.machine import one_blas_thread
from hu_quantum.problems.problem import Problem
from hu_quantum.problems.sdp import Sdp
from hu_quantum.result import Result, Solution, Status, encode_label
from hu_quantum.sdp_result import SdpResult, SdpStatus
from hu_quantum.seeds import Seed
from hu_quantum.text import as_text

_UNIT_ROW_TOLERANCE = 1e-5
# The part of the problem's size by which an offset that was summed in floats may be off.
_MOST_OFFSET_DRIFT = 1e-9


@dataclass(frozen=True)
class Check:
    """A check names one claim of a result, and says whether it holds and what was found."""

    name: str
    passed: bool
    finding: str


@dataclass(frozen=True)
class Verification:
    """A verification holds the checks made on a result. It is true if all of them passed."""

    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return as_text(
            [(c.name, f"{'ok' if c.passed else 'FAILED'}: {c.finding}") for c in self.checks]
        )


def verify(
    problem: Problem | Sdp, result: Result | SdpResult, *, seed: Seed = None
) -> Verification:
    """Check the value, the solutions, the bounds and any proof of ``result`` against ``problem``.

    A ``probabilistic`` bound is checked with new random vectors, drawn from ``seed``. Leave that
    out for a result from someone else: a dual could be forged to suit vectors known in advance.
    The history, the Hamiltonian and the resources have no witness, and are not checked. Of an
    ``Sdp`` it checks the bound, or the proof that no state is feasible.

    Args:
        problem: What the result claims to solve.
        result: From ``solve`` or ``solve_sdp``, or loaded from a file.
        seed: Fixes the random vectors.

    Returns:
        A report with ``ok`` and ``checks``. It is true if every check passed.

    Raises:
        InputError: If the arguments are not a problem and a result. A false claim raises nothing.

    Example:
        >>> problem = hq.example("karate")
        >>> hq.verify(problem, hq.solve(problem, backend="classical")).ok
        True
    """
    if isinstance(problem, Sdp) and isinstance(result, SdpResult):
        identity = _checked("problem", partial(_same_sdp, problem, result))
        proof = (
            [_checked("bound", partial(_multipliers, problem, result))] if identity.passed else []
        )
        return Verification((identity, *proof))
    if not (isinstance(problem, Problem) and isinstance(result, Result)):
        raise InputError(
            "verify takes a Problem and a Result, or an Sdp and an SdpResult: use read(...) and "
            "Result.load(...)"
        )
    identity = _checked("problem", partial(_same_problem, problem, result))
    if not identity.passed:
        return Verification((identity,))
    from_factor, from_dual = "sdp_lower", "sdp_upper"
    if problem.sense == "min":
        from_factor, from_dual = from_dual, from_factor
    rng = np.random.default_rng(seed)
    claims = {
        "value": partial(_values, problem, result),
        from_factor: partial(_factor_bound, problem, result, getattr(result, from_factor)),
        from_dual: partial(_dual_bound, problem, result, getattr(result, from_dual), rng),
    }
    with one_blas_thread(problem.couplings.n):
        checks = [identity, *(_checked(name, claim) for name, claim in claims.items())]
        if all(check.passed for check in checks):  # ``bound`` rests on the other claims
            checks.append(_checked("bound", partial(_bound, problem, result)))
    return Verification(tuple(checks))


def _checked(name: str, claim: Callable[[], str]) -> Check:
    try:
        # A forged number may overflow. Every comparison is written so that NaN fails it.
        with np.errstate(all="ignore"):
            return Check(name, True, claim())
    except (Mismatch, InputError, OverflowError) as mismatch:
        return Check(name, False, str(mismatch))


def _same_problem(problem: Problem, result: Result) -> str:
    described = f"{problem.kind}, {problem.sense}, n = {problem.n}"
    claimed = f"{result.problem}, {result.sense}, n = {result.n}"
    insist(claimed == described, f"the result is for another problem: {claimed}, not {described}")
    insist(
        result.fingerprint == problem.fingerprint,
        "the result is for another problem: the coefficients differ; read the file as solve did",
    )
    insist(
        len(result.labels) == problem.n and all(map(_same_label, result.labels, problem.labels)),
        "the result is for another problem: the labels differ",
    )
    insist(result.status in get_args(Status), f"no run ends with the status {result.status!r}")
    insist(
        result.iterations == len(result.history),
        f"the result contradicts itself: it counts {result.iterations!r} iterations, but its "
        f"history has {len(result.history)}",
    )
    return described


def _same_sdp(sdp: Sdp, result: SdpResult) -> str:
    same = (result.fingerprint, result.sense, result.n) == (sdp.fingerprint, sdp.sense, sdp.n)
    same = same and result.trace_is_bound == sdp.trace_is_bound
    insist(same and math.isclose(result.trace, sdp.trace), "the result is for another problem")
    insist(result.status in get_args(SdpStatus), f"no run ends with the status {result.status!r}")
    return repr(sdp)


def _multipliers(sdp: Sdp, result: SdpResult) -> str:
    insist(result.multipliers.shape == sdp.sides.shape, "there is not one multiplier a constraint")
    if result.status == "infeasible":
        floor = proved_floor(sdp, np.append(0.0, -result.multipliers))
        insist(floor > 0, "the multipliers do not prove that no X is feasible")
        return "the multipliers prove that no X of this trace is feasible"
    floor = proved_floor(sdp, sdp.sign * np.append(1.0, -result.multipliers))
    finding = f"the multipliers prove the bound {sdp.sign * floor!r}"
    insist(sdp.sign * result.bound <= floor, f"{finding}, not {result.bound!r}")
    return finding


def _same_label(saved: object, label: object) -> bool:
    """Older files hold a label as an integer or as its text."""
    return str(saved) == str(label) or encode_label(saved) == encode_label(label)


def _bound(problem: Problem, result: Result) -> str:
    """Check that ``bound`` and ``optimal`` are proved, and agree with the result's other fields."""
    finding = check_bound(problem, result)
    value, bound, tolerance = result.value, result.bound, result.tolerance
    insist(0 <= tolerance < math.inf, f"the tolerance is {tolerance!r}")
    insist(result.optimal in (True, False), f"optimal is {result.optimal!r}, not true or false")
    rounding = (
        0 if isinstance(value, int) and not tolerance else 2 * math.ulp(abs(value) + tolerance)
    )
    insist(
        not result.optimal or abs(bound - value) <= tolerance + rounding,
        f"the result contradicts itself: it calls {value!r} optimal, but its bound is {bound!r}",
    )
    return finding


def _values(problem: Problem, result: Result) -> str:
    best = Solution(result.value, result.assignment)
    for solution in (best, *result.solutions):
        value = problem.value(solution.assignment)
        tolerance = 0 if isinstance(value, int) else _tolerance(problem)
        insist(
            abs(solution.value - value) <= tolerance,
            f"an assignment gives {value!r}, not {solution.value!r}",
        )
    violations = problem.violations(best.assignment)
    insist(np.array_equal(result.violations, violations), f"the violations are {list(violations)}")
    insist(result.feasible == (not any(violations)), f"feasible is not {result.feasible!r}")
    insist(
        all(problem.is_feasible(solution.assignment) for solution in result.solutions),
        "a solution breaks a constraint",
    )
    if not result.feasible:
        insist(not result.solutions and result.status != "converged", "a miss is called a solution")
        return f"the assignment gives {result.value!r}, and is rightly called infeasible"
    insist(tuple(result.solutions[:1]) == (best,), "the first solution is not the assignment")
    insist(
        all(
            problem.sign * (other.value - best.value) <= 4 * _tolerance(problem)
            for other in result.solutions
        ),
        "another of the solutions is better than the first",
    )
    insist(
        result.rounded_value is None
        or problem.sign * (result.rounded_value - result.value) <= _tolerance(problem),
        f"rounded_value {result.rounded_value!r} is better than the best solution",
    )
    return f"the assignment gives {result.value!r}{', and is feasible' * bool(violations)}"


def _factor_bound(problem: Problem, result: Result, claimed: float) -> str:
    factor = _witness("factor", result.factor, 2, problem.couplings.n)
    squares = np.einsum("ik,ik->i", factor, factor, dtype=float)
    insist(
        np.all(abs(squares - 1) <= _UNIT_ROW_TOLERANCE), "the factor's rows are not unit vectors"
    )
    _agree(problem, "factor", lower_bound(problem.couplings, factor), claimed)
    return f"the factor is feasible, and gives {claimed!r}"


def _dual_bound(problem: Problem, result: Result, claimed: float, rng: np.random.Generator) -> str:
    couplings = problem.couplings
    dual = _witness("dual", result.dual, 1, couplings.n).astype(float)
    _agree(problem, "dual", float(dual.sum()), claimed)
    _check_unbeaten(problem, result, claimed)
    risk = result.failure_probability
    insist(
        0 <= risk < 1 and result.bound_kind == ("probabilistic" if risk else "proved"),
        f"bound_kind {result.bound_kind!r} does not go with a failure probability of {risk!r}",
    )
    if check_dual(couplings, dual, risk, rng):
        return f"the dual is proved feasible, and gives {claimed!r}"
    risk = min(risk, FAILURE_PROBABILITY)
    return f"the dual is feasible but for a chance of {risk:.0e}, and gives {claimed!r}"


def _check_unbeaten(problem: Problem, result: Result, bound: float) -> None:
    """In exact arithmetic and with no tolerance, no solution may lie beyond the bound."""
    for solution in result.solutions:
        with suppress(InputError):  # the check of the values reports a malformed assignment
            value = problem.exact_value(solution.assignment)
            insist(
                problem.sign * value <= problem.sign * bound,
                f"the bound {bound!r} is false: an assignment beats it by "
                f"{float(abs(value - Fraction(bound))):.3g}",
            )


def _witness(name: str, values: object, dimensions: int, n: int) -> Floats:
    array = np.asarray(values)
    insist(
        array.dtype.kind == "f" and array.ndim == dimensions and len(array) == n,
        f"the {name} is not an array of floats with one row for each of {n} spins",
    )
    insist(np.isfinite(array).all(), f"the {name} holds a NaN or an infinity")
    return array


def _agree(problem: Problem, witness: str, quadratic: float, claimed: float) -> None:
    found = problem.user_value(quadratic)
    tolerance = _tolerance(problem) + 2 * problem.reduction_error + 4 * math.ulp(found)
    insist(
        math.isfinite(found) and abs(claimed - found) <= tolerance,
        f"the {witness} gives {found!r}, not {claimed!r}",
    )


def _tolerance(problem: Problem) -> float:
    """Return what another order of summation may change. The bounds allow for more than that.

    A result of version 0.1.0 holds an offset summed in floats, and may be right all the same.
    """
    size = abs(problem.offset) + problem.couplings.row_sums.sum()
    terms = np.abs(getattr(problem.objective, "constants", 0.0)).sum()
    drift = min(8 * EPSILON * terms, _MOST_OFFSET_DRIFT * size)
    return float(
        allowances(problem.couplings).sum() / 4 + 8 * EPSILON * abs(problem.offset) + drift
    )
