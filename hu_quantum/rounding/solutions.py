"""The best spins that a feasible factor or a Hamiltonian leads to."""

import time
from dataclasses import dataclass, replace

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.chebyshev import energy_ceiling, energy_floor, root_series
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.problems.problem import Problem
from hu_quantum.rounding import constrained
from hu_quantum.rounding.search import OFFERED, best_distinct, search

_BATCH = 32
_MOST_BATCHES = 8
_ROUNDING_VISITS = 2e7
_SERIES_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class BestSpins:
    """Distinct spin vectors as rows, best first, and the best xᵀAx before any local search.

    x and −x count as one, and the first spin of each is +1. If the search was ``interrupted``,
    they are the best that it had found.
    """

    spins: Integers
    rounded: float | None
    interrupted: bool = False


def find_solutions(
    couplings: Couplings,
    factor: Floats,
    rng: np.random.Generator,
    *,
    local_search: bool,
    deadline: float,
    hamiltonian: MaxQpHamiltonian | None = None,
    search_time: float | None = None,
) -> BestSpins:
    """Round by 32 to 256 random hyperplanes, and search locally from the best of them.

    The rows of ``factor`` are rounded, unless ``hamiltonian`` is given: then the paper's
    Algorithm 2 rounds its Gibbs state. The effort depends on the problem's size alone, so only a
    passed ``deadline``, a value of ``time.monotonic()``, can change what a seed gives; or a
    ``search_time``, the seconds for which the search goes on.
    """
    started = time.monotonic()
    with one_blas_thread():
        spins, values = best_distinct(*_roundings(couplings, factor, rng, hamiltonian), _BATCH)
        rounded, interrupted = float(values[0]), False
        # On a large stored matrix, starting and ending a search each take twice this long.
        large = couplings.is_stored and couplings.matvec_flops > _ROUNDING_VISITS / 10
        overhead = 2 * (time.monotonic() - started) if large else 0
        deadline -= overhead
        if local_search and couplings.row_sums.any() and time.monotonic() + overhead < deadline:
            improved, interrupted = search(couplings, spins, rng, deadline, search_time)
            spins = np.concatenate([spins[:OFFERED], improved])
            values = np.concatenate([values[:OFFERED], couplings.values(improved)])
    return BestSpins(best_distinct(spins, values, OFFERED)[0], rounded, interrupted)


def find_feasible(
    problem: Problem,
    factor: Floats,
    rng: np.random.Generator,
    *,
    local_search: bool,
    deadline: float,
    hamiltonian: MaxQpHamiltonian | None = None,
    search_time: float | None = None,
) -> BestSpins:
    """Do as :func:`find_solutions` does, but keep to any constraints that ``problem`` has.

    If no assignment is found to meet them, the one row returned is the nearest miss. ``rounded`` is
    in the user's units, and None if no rounding meets them.
    """
    couplings = problem.couplings
    if problem.penalty is None:
        found = find_solutions(
            couplings,
            factor,
            rng,
            local_search=local_search,
            deadline=deadline,
            hamiltonian=hamiltonian,
            search_time=search_time,
        )
        return replace(found, rounded=problem.user_value(found.rounded or 0.0))
    with one_blas_thread():
        spins, values = _roundings(couplings, factor, rng, hamiltonian)
        bits, interrupted = constrained.bits_of(problem, spins[np.argsort(-values)]), False
        best = constrained.best_spins(problem, bits)
        first = problem.assignment(best[0])
        rounded = problem.value(first) if problem.is_feasible(first) else None
        if local_search and problem.n <= constrained.ENUMERATED_VARIABLES:
            best = constrained.enumerated(problem)
        elif local_search and time.monotonic() < deadline:
            bits, interrupted = constrained.search(problem, bits, rng, deadline, search_time)
            best = constrained.best_spins(problem, bits)
    return BestSpins(best, rounded, interrupted)


def _roundings(
    couplings: Couplings,
    factor: Floats,
    rng: np.random.Generator,
    hamiltonian: MaxQpHamiltonian | None,
) -> tuple[Integers, Floats]:
    """Return rows of rounded spins, and xᵀAx for each."""
    count = int(np.clip(_ROUNDING_VISITS / (_BATCH * couplings.matvec_flops), 1, _MOST_BATCHES))
    if hamiltonian is None:
        batches = [round_factor(factor, rng, _BATCH) for _ in range(count)]
    else:
        batches = [round_hamiltonian(hamiltonian, rng, _BATCH) for _ in range(count)]
    return np.concatenate(batches), np.concatenate([couplings.values(x) for x in batches])


def round_factor(factor: Floats, rng: np.random.Generator, samples: int) -> Integers:
    """Return ``samples`` rows of spins: the sides of random hyperplanes that V's rows lie on."""
    normals = rng.standard_normal((samples, factor.shape[1])).astype(factor.dtype)
    return 2 * (normals @ factor.T >= 0).astype(np.int8) - 1


def round_hamiltonian(
    hamiltonian: MaxQpHamiltonian, rng: np.random.Generator, samples: int
) -> Integers:
    """Return ``samples`` rows of spins, each the signs of e^(−H/2)·g for a Gaussian vector g.

    The paper truncates the Taylor series, at a degree of order ‖H‖. The Chebyshev series used here
    gives the same vector from about √‖H‖ products with H.
    """
    vectors = _apply_root(hamiltonian, rng.standard_normal((hamiltonian.n, samples)))
    return np.where(vectors.T >= 0, 1, -1).astype(np.int8)


def _apply_root(hamiltonian: MaxQpHamiltonian, block: Floats) -> Floats:
    """Return a positive multiple of e^(−H/2)·block."""
    if hamiltonian.strength == 0 and not hamiltonian.d.any():
        return block
    low, high = energy_floor(hamiltonian), energy_ceiling(hamiltonian)

    def mapped(vectors: Floats) -> Floats:
        return ((high + low) * vectors - 2 * (hamiltonian @ vectors)) / (high - low)

    first, second, *others = root_series(high - low, _SERIES_TOLERANCE)
    previous, current = block, mapped(block)
    total = first * previous + second * current
    for coefficient in others:
        previous, current = current, 2 * mapped(current) - previous
        total += coefficient * current
    return total
