"""The test of a planted partition against a random graph, by the value of the centred SDP.

Montanari and Sen (arXiv:1504.05910) show that the value for an Erdős–Rényi graph of large mean
degree d is 2n√d, and that two communities above the detection threshold raise it.
"""

import math
from dataclasses import dataclass
from typing import Literal

from hu_quantum.errors import InputError, check_fraction
from hu_quantum.problems.problem import Problem

_MEANINGS = {
    "planted": "the SDP value exceeds that of a large random graph",
    "random": "no partition is detected, though a small or sparse graph may hide one",
    "undecided": "the bounds enclose the threshold; solve to a smaller gap",
}


@dataclass(frozen=True)
class PlantedTest:
    """A verdict, from bounds on the statistic SDP/(n√(nσ²)), σ² the variance of an entry of W."""

    verdict: Literal["planted", "random", "undecided"]
    lower: float
    upper: float
    threshold: float

    def __str__(self) -> str:
        return (
            f"{self.verdict}: {_MEANINGS[self.verdict]} (statistic {self.lower:.3f} to "
            f"{self.upper:.3f}, threshold {self.threshold:.3f}; an asymptotic test)"
        )


def planted_test(
    problem: Problem, sdp_lower: float, sdp_upper: float, *, margin: float = 0.01
) -> PlantedTest:
    """Return whether a graph's SDP value is that of a random graph, or of one with two communities.

    Args:
        problem: Of the kind ``communities``, maximised.
        sdp_lower, sdp_upper: The bounds of its result.
        margin: The threshold is 2(1 + margin), where a large random graph has 2.

    Returns:
        An object whose ``verdict`` is ``planted``, ``random`` or ``undecided``.

    Raises:
        InputError: If the problem is of another kind or sense.

    Example:
        >>> graph, sides = hq.families.planted_partition(200, 26, 4, seed=1)
        >>> problem = hq.Problem.communities(graph)
        >>> result = hq.solve(problem, backend="classical", seed=1)
        >>> hq.planted_test(problem, result.sdp_lower, result.sdp_upper).verdict
        'planted'
    """
    if (problem.kind, problem.sense) != ("communities", "max"):
        raise InputError("the test of planted against random needs communities, maximised")
    check_fraction("margin", margin)
    n, weights = problem.n, problem.objective.weights()
    mean = 2 * float(weights.sum()) / n**2
    variance = 2 * float(weights @ weights) / n**2 - mean**2
    scale = n * math.sqrt(n * variance) if variance > 0 else math.inf
    lower, upper, threshold = sdp_lower / scale, sdp_upper / scale, 2 * (1 + margin)
    if lower >= threshold:
        return PlantedTest("planted", lower, upper, threshold)
    return PlantedTest("random" if upper < threshold else "undecided", lower, upper, threshold)
