"""``solve``: from a problem and options to a result."""

import math
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hu_quantum.formats.atomic import PathLike
from hu_quantum.formats.checkpoint import Checkpoint
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Coefficients, Result, Solution, Step
from hu_quantum.rounding.solutions import find_solutions
from hu_quantum.updates.classical import run_classical
from hu_quantum.updates.loop import Supervision


def solve(
    problem: Problem,
    *,
    backend: Any = "classical",
    oracle: str = "auto",
    eps: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    checkpoint: PathLike | None = None,
    local_search: bool = True,
    callback: Callable[[Step], None] | None = None,
) -> Result:
    """Bound the SDP relaxation of ``problem`` and round it."""

    def in_user_units(step: Step) -> Step:
        lower, upper = problem.user_bounds(step.sdp_lower, step.sdp_upper)
        return replace(step, sdp_lower=lower, sdp_upper=upper)

    seed = secrets.randbits(32) if seed is None else seed
    loop_seed, rounding_seed = np.random.SeedSequence(seed).spawn(2)
    supervision = Supervision(
        time.monotonic() + (time_limit or math.inf),
        max_iterations or math.inf,
        (lambda step: callback(in_user_units(step))) if callback else None,
        Checkpoint(checkpoint) if checkpoint else None,
    )
    outcome, oracle = run_classical(
        problem, eps=eps, gap=gap, oracle=oracle, seed=loop_seed, supervision=supervision
    )
    bounds, hamiltonian = outcome.bounds, outcome.hamiltonian
    found = find_solutions(
        problem.couplings,
        bounds.factor,
        np.random.default_rng(rounding_seed),
        local_search=local_search,
        deadline=supervision.deadline,
    )
    assignments = [problem.assignment(spins) for spins in found.spins]
    solutions = tuple(Solution(problem.value(x), tuple(x.tolist())) for x in assignments)
    lower, upper = problem.user_bounds(bounds.lower, bounds.upper)
    return Result(
        problem=problem.kind,
        sense=problem.sense,
        n=problem.n,
        backend=backend,
        oracle=oracle,
        method="fast",
        seed=seed,
        status=outcome.status,
        message=outcome.message,
        value=solutions[0].value,
        rounded_value=problem.user_value(found.rounded),
        sdp_lower=lower,
        sdp_upper=upper,
        bound_kind="probabilistic" if bounds.failure_probability else "proved",
        failure_probability=bounds.failure_probability,
        iterations=len(outcome.history),
        labels=problem.labels,
        assignment=solutions[0].assignment,
        solutions=solutions,
        hamiltonian=Coefficients(hamiltonian.a, hamiltonian.d, problem.couplings.norm),
        history=tuple(map(in_user_units, outcome.history)),
        diagonal=outcome.diagonal,
        fingerprint=problem.fingerprint,
        factor=bounds.factor,
        dual=bounds.dual,
    )
