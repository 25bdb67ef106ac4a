"""The SDP's solution in the user's variables, free of the standard form's extra spins."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.errors import InputError
from hu_quantum.machine import available_memory
from hu_quantum.problems.objectives import BlockSum
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A relaxation has a vector uᵢ for each variable vᵢ, and uᵢ·uⱼ stands in for vᵢvⱼ.

    Attributes:
        vectors: One row for each of ``labels``. For spins they are unit vectors.
        means: What stands in for vᵢ itself: in [0, 1] for bits, and in [−1, 1] for spins. Where
            flipping every variable changes nothing, they are all at the middle.
    """

    labels: Sequence[Hashable]
    vectors: Floats
    means: Floats

    @property
    def matrix(self) -> Floats:
        """X, the n × n matrix of the products uᵢ·uⱼ. For bits, its diagonal is ``means``."""
        n = len(self.vectors)
        if (needed := 8 * n**2) > available_memory():
            raise InputError(
                f"the matrix of {n:,} variables would need {needed / 1e9:,.0f} GB, more than is "
                "free: take the entries that you need from vectors, as vectors[i] @ vectors[j]"
            )
        return self.vectors @ self.vectors.T


def relaxation(problem: Problem, result: Result) -> Relaxation:
    """Return the feasible solution of the SDP that ``result`` holds, by the user's variables.

    With Xᵢⱼ for each product and ``means`` for each lone variable, the objective equals
    ``sdp_lower`` when maximising, and ``sdp_upper`` when minimising, but for the penalty on any
    constraints. For the cut norm the variables
    are bits, which are 1 for the rows and columns in the block.

    Args:
        problem: What was solved.
        result: What ``solve`` returned for it, on any backend.

    Returns:
        The ``labels``, ``vectors``, ``means`` and ``matrix``.

    Raises:
        InputError: If the result is for another problem.

    Example:
        >>> problem = hq.Problem.qubo([[-2, 3], [0, -1]])
        >>> result = hq.solve(problem, backend="classical", gap=1e-6, seed=1)
        >>> hq.relaxation(problem, result).means.round(1).tolist()
        [1.0, 0.0]
    """
    rows, n = unit_rows(problem, result), problem.n
    if isinstance(problem.objective, BlockSum):
        down, across = np.split(rows, [problem.objective.matrix.shape[0] + 1])
        vectors = np.concatenate([down[:-1] - down[-1], across[:-1] - across[-1]]) / 2
        return Relaxation(problem.labels, vectors, (vectors**2).sum(axis=1))
    bits = problem.objective.alphabet == (0, 1)
    if problem.penalty:
        rows = np.delete(rows, np.arange(n, n + problem.penalty.slack_bits), axis=0)
    if len(rows) == n:  # no linear terms, so the direction that stands for 1 is a new one
        if not bits:
            return Relaxation(problem.labels, rows, np.zeros(n))
        rows = np.pad(rows, (0, 1))
        rows[n, -1] = 1.0
    vectors = (rows[:n] + rows[n]) / 2 if bits else rows[:n]
    return Relaxation(problem.labels, vectors, vectors @ rows[n])


def unit_rows(problem: Problem, result: Result) -> Floats:
    """Return the result's factor in double precision, once it is known to be the problem's."""
    if not (isinstance(problem, Problem) and isinstance(result, Result)):
        raise InputError("give a Problem and then its Result: use read(...) and solve(...)")
    if result.fingerprint != problem.fingerprint:
        raise InputError("the result is for another problem: give the one that was solved")
    rows = result.factor.astype(float)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
