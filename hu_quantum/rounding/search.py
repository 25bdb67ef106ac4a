"""The compiled search: teams of annealing walks, tabu walks where they do better, and merging."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.machine import available_memory
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.threads import stages, thread_count, thread_map
from hu_quantum.rounding.compiled_walks import Landscape, Walks, merged, tabu_walk
from hu_quantum.rounding.ranking import best_distinct
from hu_quantum.rounding.temperatures import Temperatures
from hu_quantum.rounding.values import compiled_values

# A heat is a first temperature, in units of the typical loss. By default one team starts hot, and
# the other from a range of lower heats that keep much of what the relaxation found.
_HOT, _WARM = 0.45, 0.3
_HEATS_ON_TRIAL, _TRIAL_SHARE, _TRIAL_SWEEPS = (0.55, 0.3, 0.15), 0.04, 50
_FEWEST_SWEEPS, _SMALL_SWEEPS, _MOST_SWEEPS, _VISITS = 16, 200, 600, 4e7
# More sweeps than this for each spin are better spent on starting again.
_SWEEPS_PER_SPIN = 100
_QUENCH = np.zeros((3, 1))
# Entries visited between two looks at the clock, and in merging the walks of one run.
_STEP_VISITS, _MERGE_VISITS = 5e6, 4e6
_SINGLE_RESOLUTION = 1e-5
_POOL, _KEPT = 64, 5
_TEAM_BYTES_PER_SPIN = 200
_TABU_RESTART, _MOST_TABU_SPINS = 8, 5000
# Roughly what a thread does. It only decides whether trials would be long enough to tell anything.
_VISITS_PER_SECOND = 5e8


class Search:
    """Keeps the best spins that any of its runs has found. It starts by quenching ``starts``.

    Attributes:
        found: A few rows of spins, best first. They are there even if a run is interrupted.
    """

    def __init__(self, couplings: Couplings, starts: Integers, rng: np.random.Generator) -> None:
        self._couplings, self._starts, self._rng = couplings, starts, rng
        self._landscape = Landscape(couplings, np.float32)
        walks = Walks(self._landscape, starts, rng)
        walks.sweep(_QUENCH)
        self.found: Integers = walks.panel[:, :1].T.astype(np.int8)
        self._values = compiled_values(couplings, self.found)
        self._temperatures = Temperatures.at(couplings, self.found[0])
        # One row may be the spin that carries a QUBO's linear terms, which need never flip.
        largest = np.partition(couplings.row_sums, -2)[-2]
        if self._temperatures.cold < _SINGLE_RESOLUTION * largest:
            self._landscape = Landscape(couplings, float)

    def briefly(self, deadline: float) -> None:
        """Anneal two teams, with an effort that depends on the problem's size alone."""
        couplings, teams = self._couplings, self._teams(2)
        sweeps = np.clip(couplings.n // 4, _SMALL_SWEEPS, _MOST_SWEEPS)
        progress = np.linspace(
            0, 1, int(np.clip(_VISITS / couplings.matvec_flops, _FEWEST_SWEEPS, sweeps))
        )
        steps = (
            progress[stage]
            for stage in stages(len(progress), couplings.matvec_flops)
            if time.monotonic() < deadline
        )
        warm = np.geomspace(_WARM, self._temperatures.least_heat, teams[1].count)
        self._anneal(teams, [_HOT, warm], steps)

    def until(self, end: float) -> None:
        """Try several ways briefly if there is time, and give the rest of it to the best."""
        run: Callable[[float], Floats] = partial(self._anneal_until, _WARM)
        trial = _TRIAL_SHARE * (end - time.monotonic())
        if trial * _VISITS_PER_SECOND > _TRIAL_SWEEPS * self._couplings.matvec_flops:
            run = self._best_on_trial(trial)
        while time.monotonic() < end:
            run(end)

    def _best_on_trial(self, seconds: float) -> Callable[[float], Floats]:
        """Annealing from the heat with the best mean value, unless tabu search beats every walk."""
        heats = *_HEATS_ON_TRIAL, self._temperatures.least_heat
        values = {heat: self._anneal_until(heat, time.monotonic() + seconds) for heat in heats}
        # A tabu move scans every spin, so among very many it gets nowhere.
        if not self._couplings.rank and self._couplings.n <= _MOST_TABU_SPINS:
            annealed = max(outcome.max() for outcome in values.values())
            if self._tabu_until(time.monotonic() + seconds).max() > annealed:
                return self._tabu_until
        return partial(self._anneal_until, max(values, key=lambda heat: values[heat].mean()))

    def _teams(self, count: int) -> list[Walks]:
        start = partial(Walks, self._landscape, self._starts)
        return thread_map(start, self._rng.spawn(count), 8 * self._couplings.n)

    def _anneal_until(self, heat: float, end: float) -> Floats:
        room = available_memory() // (_TEAM_BYTES_PER_SPIN * self._couplings.n)
        teams = self._teams(max(1, min(thread_count(), room)))
        return self._anneal(teams, [heat] * len(teams), self._progress_until(end))

    def _progress_until(self, end: float) -> Iterator[Floats]:
        """Steps of cooling that follow the clock, or the count of sweeps if that is ahead."""
        couplings, started = self._couplings, time.monotonic()
        most = _SWEEPS_PER_SPIN * couplings.n
        length = int(np.clip(_STEP_VISITS / couplings.matvec_flops, 1, most // 20))
        done, reached = 0, 0.0
        while reached < 1 and (now := time.monotonic()) < end:
            done += length
            before, reached = reached, max((now - started) / (end - started), done / most)
            yield np.linspace(before, min(reached, 1.0), length)

    def _anneal(
        self, teams: list[Walks], heats: list[Floats | float], steps: Iterable[Floats]
    ) -> Floats:
        """Cool each team from its heat, keep the best of the walks, and return all their values."""

        def sweep(schedules: list[Floats]) -> None:
            pairs = list(zip(teams, schedules, strict=True))
            work = len(schedules[0]) * self._couplings.matvec_flops
            thread_map(lambda pair: pair[0].sweep(pair[1]), pairs, work)

        try:
            for progress in steps:
                sweep([self._temperatures.on_the_way(heat, progress) for heat in heats])
        finally:
            sweep([_QUENCH] * len(teams))
            values = self._keep(np.concatenate([team.spins for team in teams]))
        return values

    def _tabu_until(self, end: float) -> Floats:
        """Each thread walks on from its last best, and now and then from a rounded solution."""
        couplings, threads = self._couplings, thread_count()
        values: list[Floats] = []
        moves = int(min(10 * couplings.n, _STEP_VISITS / couplings.n))
        while not values or time.monotonic() < end:
            if len(values) % _TABU_RESTART == 0:
                spins = self._rng.choice(self._starts, threads)
            pairs = list(zip(spins, self._rng.spawn(threads), strict=True))
            walks = thread_map(
                lambda pair: tabu_walk(couplings, pair[0], moves, pair[1]),
                pairs,
                moves * couplings.n,
            )
            spins = np.array(walks)
            values.append(self._keep(spins))
        return np.concatenate(values)

    def _keep(self, spins: Integers) -> Floats:
        """Merge ``spins`` with what was found, keep the best, and return their values."""
        couplings = self._couplings
        values = compiled_values(couplings, spins)
        pool, scores = best_distinct(
            np.concatenate([self.found, spins]), np.append(self._values, values), _POOL
        )
        best = merged(couplings, pool[: 2 + int(_MERGE_VISITS / couplings.matvec_flops)])[None]
        self.found, self._values = best_distinct(
            np.concatenate([best, pool[:_KEPT]]),
            np.append(compiled_values(couplings, best), scores[:_KEPT]),
            _KEPT,
        )
        return values
