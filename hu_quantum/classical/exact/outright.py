"""A proof with no tree, for a problem with constraints and few variables: try every assignment."""

from dataclasses import replace
from fractions import Fraction

from hu_quantum.arrays import Integers
from hu_quantum.classical.exact.lattice import CLAIMED_MARGIN, Lattice, Verdict
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result, Solution
from hu_quantum.rounding import constrained


def is_enumerable(problem: Problem) -> bool:
    """Return whether there are constraints, and few enough variables."""
    return problem.penalty is not None and problem.n <= constrained.ENUMERATED_VARIABLES


def best_assignment(problem: Problem) -> Integers:
    """Return the best feasible assignment, or the nearest miss if there is none."""
    return problem.assignment(constrained.enumerated(problem)[0])


def outright_verdict(problem: Problem, assignment: object, best: Integers, margin: int) -> Verdict:
    """Return what follows for ``assignment``, given the ``best`` of all as floats rank them."""
    if not problem.is_feasible(best):
        return Verdict(-problem.sign * float("inf"), False, 0.0, infeasible=True)
    plain = problem.without_penalty
    bound = problem.exact_value(best) + problem.sign * Fraction(margin * plain.reduction_error)
    return Lattice.of(plain).verdict(problem, assignment, bound)


def with_enumeration(problem: Problem, result: Result) -> Result:
    """Return the result with the optimum, or with the finding that there is none."""
    best = best_assignment(problem)
    result = with_solution(problem, result, best)
    verdict = outright_verdict(problem, result.assignment, best, CLAIMED_MARGIN)
    result = replace(result, proof={"nodes": 1, "states": 0, "enumerated": True})
    if verdict.infeasible:
        return replace(result, status="infeasible", message="")
    return converged_if_optimal(
        replace(result, bound=verdict.bound, optimal=verdict.closed, tolerance=verdict.tolerance)
    )


def converged_if_optimal(result: Result) -> Result:
    """Drop a limit that the SDP met, since its own accuracy does not matter beside a proof."""
    if result.optimal and result.status == "limit":
        return replace(result, status="converged", message="")
    return result


def with_solution(problem: Problem, result: Result, assignment: Integers) -> Result:
    """Return the result with this assignment first, if it is feasible and better."""
    gain = problem.exact_value(assignment) - problem.exact_value(result.assignment)
    if not problem.is_feasible(assignment) or (result.feasible and problem.sign * gain <= 0):
        return result
    best = Solution(problem.value(assignment), tuple(assignment.tolist()))
    return replace(
        result,
        value=best.value,
        assignment=best.assignment,
        solutions=(best, *result.solutions[:-1]),
        feasible=True,
        violations=problem.violations(assignment),
    )
