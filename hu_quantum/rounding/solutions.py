"""The best spins that a feasible factor or a Hamiltonian leads to."""

import time
from dataclasses import dataclass

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.chebyshev import energy_ceiling, energy_floor, root_series
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.rounding.numpy_walks import small_search
from hu_quantum.rounding.pruning import Pruned
from hu_quantum.rounding.ranking import best_distinct

_OFFERED = 5
_BATCH = 32
_MOST_BATCHES = 8
_ROUNDING_VISITS = 2e7
# Up to these sizes, NumPy searches and NumPy takes the values: neither waits for numba.
_SMALL_SPINS, _NUMPY_SPINS = 256, 1000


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
        values = np.concatenate([_values(couplings, batch) for batch in batches])
        spins, values = best_distinct(spins, values, _BATCH)
        rounded, interrupted = float(values[0]), False
        # On a large stored matrix, starting and ending a search each take twice this long.
        large = couplings.is_stored and couplings.matvec_flops > _ROUNDING_VISITS / 10
        overhead = 2 * (time.monotonic() - started) if large else 0
        deadline -= overhead
        if local_search and couplings.row_sums.any() and time.monotonic() + overhead < deadline:
            improved, interrupted = _search(couplings, spins, rng, deadline, search_time)
            spins = np.concatenate([spins[:_OFFERED], improved])
            values = np.concatenate([values[:_OFFERED], _values(couplings, improved)])
    return BestSpins(best_distinct(spins, values, _OFFERED)[0], rounded, interrupted)


def round_factor(factor: Floats, rng: np.random.Generator, samples: int) -> Integers:
    """Return ``samples`` rows of spins: the sides of random hyperplanes that V's rows lie on."""
    normals = rng.standard_normal((samples, factor.shape[1])).astype(factor.dtype)
    return 2 * (normals @ factor.T >= 0).astype(np.int8) - 1


def _search(
    couplings: Couplings,
    starts: Integers,
    rng: np.random.Generator,
    deadline: float,
    search_time: float | None,
) -> tuple[Integers, bool]:
    """Search what pruning leaves of the problem. Also say whether Ctrl-C cut that short."""
    end = min(deadline, time.monotonic() + (search_time or 0))
    if not couplings.is_stored:
        from hu_quantum.rounding.pauli_annealing import unstored_search

        return unstored_search(couplings, starts, rng, deadline, end)
    pruned = Pruned(couplings, rng, deadline)
    core, found = pruned.core, starts[:, pruned.kept]
    if not core.row_sums.any():
        return pruned.extended(found[:_OFFERED]), False
    starts, small = found, core.n <= _SMALL_SPINS
    if small:
        found = small_search(core, starts, rng, deadline)
        if search_time is None:
            return pruned.extended(found), False
    from hu_quantum.rounding.search import Search

    search, interrupted = Search(core, starts, rng), False
    try:
        search.briefly(deadline)
        search.until(end)
    except KeyboardInterrupt:
        interrupted = True
    found = np.concatenate([found, search.found]) if small else search.found
    return pruned.extended(found), interrupted


def _values(couplings: Couplings, spins: Integers) -> Floats:
    if not couplings.is_stored:
        from hu_quantum.rounding.pauli_annealing import unstored_values

        return unstored_values(couplings, spins)
    if couplings.n > _NUMPY_SPINS:
        from hu_quantum.rounding.values import compiled_values

        return compiled_values(couplings, spins)
    columns = np.ascontiguousarray(spins.T, float)
    return np.einsum("ik,ik->k", columns, couplings @ columns)


_TOLERANCE = 1e-10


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
    """A positive multiple of e^(−H/2)·block."""
    if hamiltonian.strength == 0 and not hamiltonian.d.any():
        return block
    low, high = energy_floor(hamiltonian), energy_ceiling(hamiltonian)

    def mapped(vectors: Floats) -> Floats:
        return ((high + low) * vectors - 2 * (hamiltonian @ vectors)) / (high - low)

    first, second, *others = root_series(high - low, _TOLERANCE)
    previous, current = block, mapped(block)
    total = first * previous + second * current
    for coefficient in others:
        previous, current = current, 2 * mapped(current) - previous
        total += coefficient * current
    return total
