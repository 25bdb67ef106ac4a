"""Annealing, parallel tempering and tabu search, from the same random spins and for equal times."""

import time

import numpy as np

from benchmarks.cases import load
from hu_quantum.arrays import Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.rounding.compiled_walks import Landscape, Walks, tabu_walk
from hu_quantum.rounding.numpy_walks import Temperatures

_HEAT, _SWEEPS_BETWEEN_SWAPS = 0.4, 20


class _Trial:
    """Annealing and tempering share one kernel and one range of temperatures."""

    def __init__(self, couplings: Couplings, dtype: str) -> None:
        self._couplings, self._rng = couplings, np.random.default_rng(0)
        self._landscape = Landscape(couplings, dtype)
        self._starts = self._rng.choice(np.array([-1, 1], "i1"), (16, couplings.n))
        self._scales = Temperatures.at(couplings, self._quenched(self._starts))
        tabu_walk(couplings, self._starts[0], 1, self._rng)  # loads its kernel

    def annealing(self, seconds: float) -> Integers:
        walks, end = Walks(self._landscape, self._starts, self._rng), time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            walks.sweep(self._scales.on_the_way(_HEAT, np.full(20, 1 - left / seconds)))
        return self._quenched(walks.spins)

    def tempering(self, seconds: float) -> Integers:
        walks, end = Walks(self._landscape, self._starts, self._rng), time.monotonic() + seconds
        ladder = np.geomspace(_HEAT * self._scales.typical, self._scales.cold, walks.count)
        on_rung, record, best = np.arange(walks.count), -np.inf, self._starts[0]
        while time.monotonic() < end:
            walks.sweep(np.tile(ladder[np.argsort(on_rung)], (_SWEEPS_BETWEEN_SWAPS, 1)))
            values = self._couplings.compiled_values(spins := walks.spins)
            if values.max() > record:
                record, best = values.max(), spins[values.argmax()]
            for k in range(walks.count - 1):
                gain = values[on_rung[k]] - values[on_rung[k + 1]]
                if gain * (1 / ladder[k + 1] - 1 / ladder[k]) > -self._rng.exponential():
                    on_rung[[k, k + 1]] = on_rung[[k + 1, k]]
        return self._quenched(best[None])

    def tabu(self, seconds: float) -> Integers:
        n, spins, end = self._couplings.n, self._starts[0], time.monotonic() + seconds
        while time.monotonic() < end:
            spins = tabu_walk(self._couplings, spins, min(10 * n, 10**8 // n), self._rng)
        return spins

    def _quenched(self, starts: Integers) -> Integers:
        walks = Walks(self._landscape, starts, self._rng)
        walks.sweep(np.zeros((8, 1)))
        return walks.spins[self._couplings.compiled_values(walks.spins).argmax()]


def try_methods(source: str, seconds: float) -> dict[str, float]:
    """The best value of each method on one thread, with no pruning and no merging."""
    problem = load(source)
    trial = _Trial(problem.couplings, "f8" if source.startswith("knapsack") else "f4")
    return {
        method.__name__: problem.value(problem.assignment(method(seconds)))
        for method in (trial.annealing, trial.tempering, trial.tabu)
    }
