"""A dimod sampler that runs ``solve``."""

import math
import time
from typing import Any, Unpack

import dimod
import numpy as np

from hu_quantum.arrays import Floats, Integers
from hu_quantum.errors import check_count
from hu_quantum.options import OPTIONS, Settings, SolveKeywords
from hu_quantum.problems.models import from_model
from hu_quantum.problems.problem import Problem, build, emit_warnings
from hu_quantum.result import Result
from hu_quantum.rounding.solutions import find_feasible
from hu_quantum.seeds import integer_seed
from hu_quantum.solver import solve

_INFO = ("bound", "optimal", "tolerance", "bound_kind", "status", "message", "seed")


class DimodSampler(dimod.Sampler):
    """This sampler minimises a model, and bounds how far its best sample is from the optimum.

    A sample set's ``info`` has ``bound``, below which no energy lies, ``optimal``, ``tolerance``,
    ``bound_kind``, ``status``, ``message`` and ``seed``. They describe the model that this sampler
    was given. A composite that scales or changes the model passes them on unchanged.

    Args:
        **defaults: Options of ``solve``, which each call may override. The backend is
            ``classical`` unless one is given.
    """

    def __init__(self, **defaults: Unpack[SolveKeywords]) -> None:
        self._defaults = {"backend": "classical", **self.remove_unknown_kwargs(**defaults)}

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The options of ``solve``, and two of dimod's own."""
        return {name: [] for name in (*OPTIONS, "num_reads", "initial_states")}

    @property
    def properties(self) -> dict[str, Any]:
        """The options that a call starts from."""
        return {"defaults": dict(self._defaults)}

    def sample(self, bqm: Any, **options: Any) -> dimod.SampleSet:
        """Return up to five distinct samples, best first, or else one for each read.

        Args:
            bqm: A ``Problem``, or anything that ``Problem.qubo`` or, as a model over spins,
                ``Problem.ising`` takes. If it is to be maximised, energies are its negated values.
            **options: Those of ``solve``, and two more. ``num_reads`` is the number of samples:
                the solver's best, and further independent roundings of the same SDP solution.
                ``initial_states`` are samples to search locally from, each for one read.
        """
        options = self._defaults | self.remove_unknown_kwargs(**options)
        reads, starts = options.pop("num_reads", None), options.pop("initial_states", None)
        if reads is not None:
            check_count("num_reads", reads)
        settings = Settings(**options)
        deadline = time.monotonic() + (settings.time_limit or math.inf)
        if hasattr(bqm, "variables") and not len(bqm.variables):
            return _without_variables(bqm, settings)
        problem = _as_problem(bqm)
        factors = [] if starts is None else _rank_one_factors(problem, starts)
        result = solve(problem, **options)
        rows: list[Any] = [solution.assignment for solution in result.solutions]
        if reads := reads or len(factors):
            factors += [result.factor] * (reads - 1 - len(factors))
            rows[1:] = _further_reads(problem, result, factors, settings.local_search, deadline)
        rows = list(filter(problem.is_feasible, rows))
        energies = np.array([-problem.sign * problem.value(row) for row in rows], float)
        best = np.argsort(energies, kind="stable")[: reads or None]
        info = {name: getattr(result, name) for name in _INFO}
        return dimod.SampleSet.from_samples(
            (np.array(rows, np.int8).reshape(-1, problem.n)[best], list(problem.labels)),
            "BINARY" if problem.objective.alphabet == (0, 1) else "SPIN",
            energies[best],
            info={**info, "bound": -problem.sign * result.bound},
        )

    def sample_cqm(self, cqm: dimod.ConstrainedQuadraticModel, **options: Any) -> dimod.SampleSet:
        """Do as ``sample`` does, and add dimod's ``is_feasible`` and ``is_satisfied``.

        Every sample is feasible, so there may be fewer than ``num_reads``. If there are none,
        ``info["status"]`` is ``infeasible`` where it is proved that none exists.

        Args:
            cqm: A model over bits or over spins, whose constraints are linear and hard.
            **options: Those of ``sample``.
        """
        found = self.sample(cqm, **options)
        samples = found.record.sample, list(found.variables)
        return dimod.SampleSet.from_samples_cqm(samples, cqm, info=found.info)


def _as_problem(model: Any) -> Problem:
    if isinstance(model, Problem):
        return model
    entries = from_model(model, "ising")  # a model keeps its own kind of variable
    return Problem.qubo(model) if entries is None else emit_warnings(build(entries, None, None))


def _without_variables(model: Any, settings: Settings) -> dimod.SampleSet:
    """Return no samples, as dimod's samplers do. The offset is the only energy."""
    feasible = not getattr(model, "constraints", None) or model.check_feasible({}, atol=0, rtol=0)
    model, status = getattr(model, "objective", model), "converged" if feasible else "infeasible"
    values = (float(model.offset), feasible, 0.0, "proved", status, "")
    info = dict(zip(_INFO, (*values, integer_seed(settings.seed)), strict=True))
    vartype = model.vartype if isinstance(model.vartype, dimod.Vartype) else dimod.BINARY
    return dimod.SampleSet.from_samples([], vartype, [], info=info)


def _rank_one_factors(problem: Problem, samples: Any) -> list[Floats]:
    """Return, for each sample, the factor of one column that every hyperplane rounds to it."""
    rows, labels = dimod.as_samples(samples)
    factors: list[Floats] = []
    for row in rows:
        by_label = dict(zip(labels, row, strict=True))
        problem.value(by_label)  # refuses a missing variable or a wrong value
        bits = np.array([by_label[label] == 1 for label in problem.labels], np.int8)
        if problem.penalty:
            spins = problem.penalty.with_slack(bits)
        else:  # the spin that carries linear terms is +1
            spins = np.pad(2 * bits - 1, (0, problem.couplings.n - problem.n), constant_values=1)
        factors.append(spins[:, None].astype(float))
    return factors


def _further_reads(
    problem: Problem, result: Result, factors: list[Floats], search: bool, deadline: float
) -> list[Integers]:
    rng, rows = np.random.default_rng(result.seed), []
    for factor in factors if result.status != "interrupted" else ():
        found = find_feasible(problem, factor, rng, local_search=search, deadline=deadline)
        rows.append(problem.assignment(found.spins[0]))
        if found.interrupted or time.monotonic() >= deadline:
            break
    return rows
