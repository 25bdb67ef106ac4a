"""The best assignments that meet a problem's constraints, from the rounded spins or from all."""

import time
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.operators.kernels.threads import thread_count
from hu_quantum.problems.penalty import Penalty
from hu_quantum.problems.problem import Problem
from hu_quantum.rounding.enumeration import all_spins
from hu_quantum.rounding.search import OFFERED

# Up to this many variables, every assignment is tried.
ENUMERATED_VARIABLES = 16

# The default search cools this many walks, each by so many visits to entries for each variable.
_WALKS, _VISITS_PER_VARIABLE, _MOST_VISITS = 8, 3e5, 2e8


def _values(penalty: Penalty, bits: Integers) -> np.ndarray:
    spins = np.ones((len(bits), penalty.objective.n), np.int8)
    spins[:, : penalty.n] = 2 * bits - 1
    return penalty.objective.values(spins)


def ranked(problem: Problem, bits: Integers) -> Iterator[Integers]:
    """Yield the feasible rows of bits, best first, and then the one that misses least."""
    assert problem.penalty is not None
    penalty, rows = problem.penalty, problem.penalty.search_rows
    blocks = np.array_split(bits, 1 + len(bits) * len(rows.low) // 2**22)
    misses = np.concatenate([rows.misses(block) @ rows.shares for block in blocks])
    order = np.lexsort((-_values(penalty, bits), misses))
    low, high = problem.objective.alphabet
    for row in order[: np.count_nonzero(misses == 0)]:
        if problem.is_feasible(np.where(bits[row], high, low)):
            yield bits[row]
    # A row that can never hold has no entries, and so cannot tell how near an assignment comes.
    tied = order[misses[order] == misses[order[0]]]
    yield bits[tied[_distances(problem, np.where(bits[tied], high, low)).argmin()]]


def _distances(problem: Problem, variables: Integers) -> np.ndarray:
    """Return each row's total violation, in floats."""
    total = np.zeros(len(variables))
    for terms, relation, side in problem.constraints:
        excess = variables[:, list(terms)] @ np.array([*terms.values()], float) - float(side)
        total += np.abs(excess) * {"<=": excess > 0, "==": 1, ">=": excess < 0}[relation]
    return total


def enumerated(problem: Problem) -> Integers:
    """Return the best few of all assignments, as :func:`best_spins` does."""
    return best_spins(problem, (all_spins(problem.n) < 0).astype(np.int8), distinct=True)


def best_spins(problem: Problem, bits: Integers, distinct: bool = False) -> Integers:
    """Return the standard form's spins for the best feasible rows, or else for the nearest miss."""
    assert problem.penalty is not None
    *found, last = islice(
        ranked(problem, bits if distinct else np.unique(bits, axis=0)), OFFERED + 1
    )
    return np.array([problem.penalty.with_slack(row) for row in found or [last]])


def bits_of(problem: Problem, spins: Iterable[Integers]) -> Integers:
    """Return the user's variables as bits, for rows of the standard form's spins."""
    return np.array([problem.assignment(row) == 1 for row in spins], np.int8)


def search(
    problem: Problem,
    starts: Integers,
    rng: np.random.Generator,
    deadline: float,
    search_time: float | None,
) -> tuple[Integers, bool]:
    """Improve on these rows of bits. Also return whether Ctrl-C cut the search short."""
    from hu_quantum.rounding.chains import Chains  # This loads numba.

    assert problem.penalty is not None
    penalty, found = problem.penalty, [starts]
    chains = Chains(penalty.objective.entries, penalty.search_rows, rng)
    visits = min(_VISITS_PER_VARIABLE * problem.n, _MOST_VISITS)
    end = min(deadline, time.monotonic() + (search_time or 0))

    def anneal(bits: Integers, until: float) -> None:
        spins = np.pad(
            2 * bits - 1, ((0, 0), (0, penalty.objective.n - problem.n)), constant_values=1
        )
        found.append((chains.anneal(spins, visits, until)[:, : problem.n] > 0).astype(np.int8))

    try:
        anneal(np.resize(starts, (_WALKS, problem.n)), deadline)
        while (now := time.monotonic()) < end:
            # Walks go on from the best so far, and from where the relaxation was rounded.
            best = next(ranked(problem, np.concatenate(found)))
            anneal(np.array([best, *rng.choice(starts, 2 * thread_count() - 1)]), end)
            visits *= 2 if 4 * (time.monotonic() - now) < end - time.monotonic() else 1
    except KeyboardInterrupt:
        return np.concatenate(found), True
    return np.concatenate(found), False
