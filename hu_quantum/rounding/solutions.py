"""The best spins that a feasible factor or a Hamiltonian leads to."""

import time
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.chebyshev import energy_ceiling, energy_floor, root_series
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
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
    rounded: float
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
    visits, started = _BATCH * couplings.matvec_flops, time.monotonic()
    with one_blas_thread():
        batches = []
        for _ in range(int(np.clip(_ROUNDING_VISITS / visits, 1, _MOST_BATCHES))):
            if hamiltonian is None:
                batches.append(round_factor(factor, rng, _BATCH))
            else:
                batches.append(round_hamiltonian(hamiltonian, rng, _BATCH))
        spins = np.concatenate(batches)
        values = np.concatenate([couplings.values(batch) for batch in batches])
        spins, values = best_distinct(spins, values, _BATCH)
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
