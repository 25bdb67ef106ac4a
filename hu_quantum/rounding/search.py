"""The driver of local search: prune, anneal, go on by the best method on trial, and keep the best.

The compiled walks are imported where they are used, so that a small search need not load numba.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.machine import available_memory
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.kernels.threads import stages, thread_count, thread_map
from hu_quantum.problems.constraints import Rows
from hu_quantum.rounding.enumeration import best_of_all
from hu_quantum.rounding.numpy_walks import Temperatures, numpy_search
from hu_quantum.rounding.pruning import Pruned

if TYPE_CHECKING:
    from hu_quantum.rounding.compiled_walks import Walks

# A result offers this many solutions.
OFFERED = 5
# Up to this size NumPy searches sooner than the kernels are loaded.
_NUMPY_SPINS = 256
_ENUMERATED_SPINS = 24
# Chains of flips take over where the mean spin is above this, or small losses above that share of
# the median one. A move scans every spin, and a walk visits so many entries for each.
_LOPSIDED, _RIGID, _MOST_CHAINED_SPINS = 0.3, 0.3, 5000
_CHAIN_VISITS_PER_SPIN, _MOST_CHAIN_VISITS, _CHAIN_WALKS = 6e5, 6e8, 4
_UNCHAINED_SHARE = 0.25

# A heat is a first temperature, in units of the typical loss. By default one team starts hot, and
# the other from a range of lower heats that keep much of what the relaxation found.
_HOT, _WARM = 0.45, 0.3
_HEATS_ON_TRIAL, _TRIAL_SHARE, _TRIAL_SWEEPS = (0.55, 0.3, 0.15), 0.04, 50
_FEWEST_SWEEPS, _SMALL_SWEEPS, _MOST_SWEEPS, _VISITS = 16, 200, 600, 4e7
# A matrix that is not stored has no pruning or merging, so it is annealed longer and hotter.
_UNSTORED_HOT, _UNSTORED_SWEEPS, _UNSTORED_VISITS = 0.8, 1000, 2e9
# More sweeps than this for each spin are better spent on starting again.
_SWEEPS_PER_SPIN = 100
_QUENCH = np.zeros((3, 1))
# Entries visited between two looks at the clock, and in merging the walks of one run.
_STEP_VISITS, _MERGE_VISITS = 5e6, 4e6
_SINGLE_RESOLUTION = 1e-5
_POOL = 64
_TEAM_BYTES_PER_SPIN = 200
_TABU_RESTART, _MOST_TABU_SPINS = 8, 5000
# Roughly what a thread does. It only decides whether trials would be long enough to tell anything.
_VISITS_PER_SECOND = 5e8

# A method searches until the given time at most, and returns the values at which its walks ended.
_Method = Callable[[float], Floats]


def search(
    couplings: Couplings,
    starts: Integers,
    rng: np.random.Generator,
    deadline: float,
    search_time: float | None,
) -> tuple[Integers, bool]:
    """Improve on the rows of ``starts``. Also return whether Ctrl-C cut the search short."""
    end = min(deadline, time.monotonic() + (search_time or 0))
    pruned = Pruned(couplings, rng, deadline)
    core, starts = pruned.core, pruned.restricted(starts)
    if not core.row_sums.any():
        return pruned.extended(starts[:OFFERED]), False
    found, compiled, interrupted = [starts[:0]], None, False
    try:
        if core.n <= _NUMPY_SPINS:
            found.append(numpy_search(core, starts, rng, deadline))
        if core.n <= _ENUMERATED_SPINS:
            found.append(best_of_all(core.to_dense())[1][None])
        elif core.n > _NUMPY_SPINS or search_time is not None or _has_penalty(core, found[-1]):
            compiled = CompiledSearch(core, starts, rng)
            compiled.run(deadline, end)
    except KeyboardInterrupt:
        interrupted = True
    if compiled:
        found.append(compiled.found)
    return pruned.extended(np.concatenate(found)), interrupted


def _has_penalty(couplings: Couplings, optima: Integers) -> bool:
    """Return whether the best of these local optima looks like that of a QUBO with penalties.

    The last spin then carries linear terms, and either few bits are set or every flip loses much.
    """
    if couplings.rank or not couplings.is_stored or couplings.n > _MOST_CHAINED_SPINS:
        return False
    if 2 * np.diff(couplings.entries.indptr)[-1] < couplings.n:
        return False
    spins = optima[couplings.values(optima).argmax()].astype(float)
    few, usual = np.quantile(spins * (couplings @ spins), [0.05, 0.5])
    return bool(abs(spins.mean()) > _LOPSIDED or few > _RIGID * usual)


def best_distinct(spins: Integers, values: Floats, count: int) -> tuple[Integers, Floats]:
    """Return up to ``count`` rows and their values, best first, each with +1 as its first spin."""
    spins = spins * spins[:, :1]
    first_seen: dict[bytes, int] = {}
    for row in np.argsort(-values, kind="stable"):
        first_seen.setdefault(spins[row].tobytes(), row)
        if len(first_seen) == count:
            break
    rows = list(first_seen.values())
    return spins[rows], values[rows]


class _Plan(NamedTuple):
    """The first annealing cools each team from its heat, within both ``visits`` and ``sweeps``.

    ``later_method`` chooses what fills the time from then to a given end.
    """

    teams: list["Walks"]
    heats: list[Floats | float]
    visits: float
    sweeps: int
    later_method: Callable[[float], _Method]


class CompiledSearch:
    """This search runs compiled walks from ``starts``, and keeps the best spins that any finds.

    A *team* is a panel of annealing walks, and takes one thread.

    Attributes:
        found: A few rows of spins. They are there even if a run is interrupted.
    """

    _temperatures: Temperatures

    def __init__(self, couplings: Couplings, starts: Integers, rng: np.random.Generator) -> None:
        from hu_quantum.rounding.compiled_walks import Landscape

        self._couplings, self._starts, self._rng = couplings, starts, rng
        self._landscape = Landscape(couplings, np.float32)
        self.found: Integers = starts[:0]
        self._values: Floats = np.zeros(0)

    def run(self, deadline: float, end: float) -> None:
        """Anneal with an effort that the problem's size alone sets, and go on until ``end``."""
        flops = self._couplings.matvec_flops
        plan = self._plan_stored() if self._couplings.is_stored else self._plan_unstored()
        progress = np.linspace(0, 1, int(np.clip(plan.visits / flops, _FEWEST_SWEEPS, plan.sweeps)))
        steps = (progress[s] for s in stages(len(progress), flops) if time.monotonic() < deadline)
        self._anneal(plan.teams, plan.heats, steps)
        plan.teams.clear()  # their panels may be large
        if _has_penalty(self._couplings, self.found):
            self._chain(deadline, end)
        method = plan.later_method(end)
        while time.monotonic() < end:
            method(end)

    def _chain(self, deadline: float, end: float) -> None:
        """Anneal by chains of flips. If that is no worse than single flips, go on until ``end``."""
        from hu_quantum.rounding.chains import Chains

        couplings, annealed = self._couplings, self._values.max()
        chains = Chains(couplings.entries, Rows.of((), couplings.n - 1, True, 1), self._rng)
        visits = min(_CHAIN_VISITS_PER_SPIN * couplings.n, _MOST_CHAIN_VISITS)
        starts = np.resize(self.found, (_CHAIN_WALKS, couplings.n))
        if self._keep(chains.anneal(starts, visits, deadline)).max() < annealed:
            return
        # Single flips keep a share of the time, as the signs of a penalty may mislead.
        end -= _UNCHAINED_SHARE * max(end - time.monotonic(), 0.0)
        while (now := time.monotonic()) < end:
            self._keep(chains.anneal(self._rng.choice(self.found, thread_count()), visits, end))
            visits *= 2 if 4 * (time.monotonic() - now) < end - time.monotonic() else 1

    def _plan_stored(self) -> _Plan:
        couplings, walks = self._couplings, self._landscape.walks(self._starts, self._rng)
        walks.sweep(_QUENCH)
        self._calibrate(walks.panel[:, :1].T.astype(np.int8))
        # One row may be the spin that carries a QUBO's linear terms, which need never flip.
        largest = np.partition(couplings.row_sums, -2)[-2]
        if self._temperatures.cold < _SINGLE_RESOLUTION * largest:
            self._landscape = self._landscape.in_double_precision()
        teams = self._teams(2)
        warm = np.geomspace(_WARM, self._temperatures.least_heat, teams[1].count)
        sweeps = int(np.clip(couplings.n // 4, _SMALL_SWEEPS, _MOST_SWEEPS))
        return _Plan(teams, [_HOT, warm], _VISITS, sweeps, self._best_on_trial)

    def _plan_unstored(self) -> _Plan:
        orders = self._starts, self._starts[::-1]
        teams = list(map(self._landscape.walks, orders, self._rng.spawn(2)))
        teams[0].sweep(_QUENCH)
        self._calibrate(teams[0].spins)
        heats = np.geomspace(self._temperatures.least_heat, _UNSTORED_HOT, teams[0].count)
        # Brief trials mislead here, and the whole range does about as well as its best heat.
        again = partial(self._anneal_until, heats)
        return _Plan(teams, [heats, heats], _UNSTORED_VISITS, _UNSTORED_SWEEPS, lambda end: again)

    def _calibrate(self, quenched: Integers) -> None:
        """Keep the first local optima, and take the temperatures from the first of them."""
        self.found, self._values = quenched, self._couplings.compiled_values(quenched)
        self._temperatures = Temperatures.at(self._couplings, quenched[0])

    def _best_on_trial(self, end: float) -> _Method:
        """Choose the heat with the best mean value, or tabu search if that beats every walk."""
        couplings, seconds = self._couplings, _TRIAL_SHARE * (end - time.monotonic())
        if seconds * _VISITS_PER_SECOND <= _TRIAL_SWEEPS * couplings.matvec_flops:
            return partial(self._anneal_until, _WARM)
        heats = *_HEATS_ON_TRIAL, self._temperatures.least_heat
        values = {heat: self._anneal_until(heat, time.monotonic() + seconds) for heat in heats}
        # A tabu move scans every spin, so among very many it gets nowhere.
        if not couplings.rank and couplings.n <= _MOST_TABU_SPINS:
            annealed = max(outcome.max() for outcome in values.values())
            if self._tabu_until(time.monotonic() + seconds).max() > annealed:
                return self._tabu_until
        return partial(self._anneal_until, max(values, key=lambda heat: values[heat].mean()))

    def _teams(self, count: int) -> list["Walks"]:
        start = partial(self._landscape.walks, self._starts)
        return thread_map(start, self._rng.spawn(count), 8 * self._couplings.n)

    def _anneal_until(self, heat: Floats | float, end: float) -> Floats:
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
        self, teams: list["Walks"], heats: list[Floats | float], steps: Iterable[Floats]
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
        from hu_quantum.rounding.compiled_walks import tabu_walk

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
        from hu_quantum.rounding.compiled_walks import merged

        couplings = self._couplings
        values = couplings.compiled_values(spins)
        pool, scores = best_distinct(
            np.concatenate([self.found, spins]), np.append(self._values, values), _POOL
        )
        best = merged(couplings, pool[: 2 + int(_MERGE_VISITS / couplings.matvec_flops)])[None]
        self.found, self._values = best_distinct(
            np.concatenate([best, pool[:OFFERED]]),
            np.append(couplings.compiled_values(best), scores[:OFFERED]),
            OFFERED,
        )
        return values
