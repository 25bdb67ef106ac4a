"""Annealing for a matrix that is not stored, which rules out pruning, merging and tabu search."""

import time
from functools import partial

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.compiler import bare_kernel
from hu_quantum.operators.kernels.pauli_products import Flips, flip_entry
from hu_quantum.operators.kernels.threads import stages, thread_map
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.rounding.compiled_walks import Landscape, Walks
from hu_quantum.rounding.ranking import best_distinct
from hu_quantum.rounding.temperatures import Temperatures

_VISITS, _FEWEST_SWEEPS, _MOST_SWEEPS = 2e9, 16, 1000
_QUENCH_SWEEPS, _HOTTEST = 3, 0.8


def unstored_search(
    couplings: Couplings, starts: Integers, rng: np.random.Generator, deadline: float, end: float
) -> tuple[Integers, bool]:
    """Anneal once, and again while there is time before ``end``. Say if Ctrl-C cut that short."""
    landscape, found = Landscape(couplings, np.float32), starts[:1]
    sweeps = int(np.clip(_VISITS / couplings.matvec_flops, _FEWEST_SWEEPS, _MOST_SWEEPS))
    try:
        panels = [Walks(landscape, starts[::way], rng.spawn(1)[0]) for way in (1, -1)]
        _quench(panels[0])
        found = panels[0].spins
        scales = Temperatures.at(couplings, found[0])
        heats = np.geomspace(scales.least_heat, _HOTTEST, panels[0].count)
        while time.monotonic() < deadline:
            started = time.monotonic()
            schedule = scales.on_the_way(heats, np.linspace(0, 1, sweeps))
            anneal = partial(_anneal, schedule, couplings.matvec_flops, deadline)
            thread_map(anneal, panels, sweeps * couplings.matvec_flops)
            found = _best(couplings, np.concatenate([found, *(walks.spins for walks in panels)]))
            # The next round is twice as long, or as long as there is time for.
            pace = (time.monotonic() - started) / sweeps
            sweeps = min(2 * sweeps, int((end - time.monotonic()) / pace))
            if sweeps < _FEWEST_SWEEPS:
                break
    except KeyboardInterrupt:
        return found, True
    return found, False


def _anneal(schedule: Floats, work: int, deadline: float, walks: Walks) -> None:
    for stage in stages(len(schedule), work):
        if time.monotonic() >= deadline:
            break
        walks.sweep(schedule[stage])
    _quench(walks)


def _quench(walks: Walks) -> None:
    walks.sweep(np.zeros((_QUENCH_SWEEPS, 1)))


def _best(couplings: Couplings, spins: Integers) -> Integers:
    return best_distinct(spins, unstored_values(couplings, spins), 5)[0]


def unstored_values(couplings: Couplings, spins: Integers) -> Floats:
    """xᵀAx for each row of ``spins``. A spin takes a byte, so that they stay in the cache."""
    assert isinstance(couplings, PauliCouplings)
    values = np.zeros(len(spins))
    _add_pairs(couplings.compiled, np.ascontiguousarray(spins.T, np.int8), values)
    return 2 * values


@bare_kernel
def _add_pairs(flips: Flips, columns: Integers, values: Floats) -> None:
    for i in range(len(columns)):
        for t in range(len(flips.x)):
            j, weight = flip_entry(flips, i, t)
            if j < i:
                for k in range(len(values)):
                    values[k] += weight if columns[i, k] == columns[j, k] else -weight
