"""What the drivers share."""

import hashlib
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hu_quantum.certificate.dense import StatesOnlyCertificate
from hu_quantum.errors import InputError, Option
from hu_quantum.io import documents
from hu_quantum.io.checkpoint import Checkpoint, held_alone
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import COMMON_OPTIONS, DEFAULT_EPS, Settings
from hu_quantum.oracles.measurement import GibbsOracle
from hu_quantum.oracles.shots import ShotPlan
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Result
from hu_quantum.rounding.solutions import find_solutions
from hu_quantum.seeds import integer_seed
from hu_quantum.updates.loop import Certificate, LoopEnd, Rule, RunContext, Target, run_loop
from hu_quantum.updates.paper import PaperRule
from hu_quantum.updates.scaling import ScalingRule

_LOOSE_GAP = 0.2
_MOST_REFINEMENT = 20
# The settings that name a default checkpoint, in order. A new name would have a rerun pay again.
_NAMING_SETTINGS = (
    *("backend", "method", "evolution", "level", "oracle", "gap", "sparse_oracle", "value_bits"),
    *("phase_bits", "trotter_order", "trotter_steps", "rounds", "shots", "dynamical_decoupling"),
    *("twirling", "readout_mitigation", "eps"),
)


def eps_for_gap(problem: Problem, gap: float) -> float:
    """Return an ε that is fine enough for a relative gap, judged before anything is solved."""
    couplings = problem.couplings
    if couplings.norm == 0:
        return DEFAULT_EPS
    # In units of n‖A‖, tr(AX) lies between about the eigenvalues' mean square and 1.
    entries = couplings.to_sparse().data / couplings.norm
    low, high = problem.offset / (couplings.n * couplings.norm) + np.array(
        [entries @ entries / couplings.n, 1.0]
    )
    return float(min(0.5, gap * max(low, -high, 0.05)))


def eps_from_a_solution(problem: Problem, gap: float) -> float:
    """Return that ε, made finer if a local search from random spins finds the value to be small.

    That is so in a penalty QUBO, whose value is a small difference of large terms. The search
    only sizes the circuits: no update sees its spins.
    """
    couplings, coarse = problem.couplings, eps_for_gap(problem, gap)
    if couplings.norm == 0:
        return coarse
    found = find_solutions(
        couplings,
        np.ones((couplings.n, 1)),
        np.random.default_rng(0),
        local_search=True,
        deadline=math.inf,
        hamiltonian=MaxQpHamiltonian.zero(couplings),
    )
    spins = found.spins[0].astype(float)
    value = abs(problem.offset + spins @ (couplings @ spins))
    needed = gap * value / (couplings.n * couplings.norm)
    return float(np.clip(needed, coarse / _MOST_REFINEMENT, coarse))


def is_loose(problem: Problem, result: Result) -> bool:
    """Return whether a run converged, and yet has bounds that are wide for their size."""
    unit = problem.couplings.n * problem.couplings.norm
    width = result.sdp_upper - result.sdp_lower
    return result.status == "converged" and result.gap > _LOOSE_GAP and width > 1e-6 * unit


def looseness(problem: Problem, settings: Settings, result: Result) -> str:
    """Say why such bounds are loose, and what to do about it."""
    unit = problem.couplings.n * problem.couplings.norm
    if settings.gap is not None:
        if result.gap > settings.gap:
            return (
                "the bounds enclose 0, so no relative gap can be met: ask for a small "
                f"{Option('eps')}"
            )
        return f"the bounds are as loose as {Option('gap')} allows: lower it for closer ones"
    size = max(abs(result.sdp_lower), abs(result.sdp_upper))
    return (
        f"the bounds are loose: eps measures their width against n·‖A‖ = {unit:.3g}, and the SDP "
        f"value is at most {size:.3g} in size; for close ones use {Option('backend', 'classical')} "
        f"or {Option('gap', 0.01)}"
    )


@dataclass(frozen=True, eq=False)
class Report:
    """A report says how a loop ended, what held the Gibbs state, and what the circuits cost."""

    end: LoopEnd
    oracle: str
    resources: dict[str, Any] | None = None


class BaseDriver(ABC):
    """A driver runs the loop on one backend. It refuses a request that cannot work when made.

    Attributes:
        name: The backend, as results name it.
        options: The settings that mean something here, besides those that every backend takes.
        stops_by_certificate: Whether it measures shots and always does what that ``stop`` asks.
        billed: Whether a run costs the user QPU time.
        notice: Why this driver runs, where the user would expect another.
    """

    name: str
    options: ClassVar[frozenset[str]]
    stops_by_certificate: ClassVar[bool] = False
    billed = False
    notice = ""

    def __init__(self, name: str, problem: Any, settings: Settings) -> None:
        self.name, self.problem, self.settings = name, problem, settings
        for option in self.foreign_options(settings):
            raise InputError(
                f"{Option(option)} has no meaning on backend {name}: drop it, or change "
                f"{Option('backend')}"
            )

    @classmethod
    def foreign_options(cls, settings: Settings) -> list[str]:
        """Return the options given that this driver would have to ignore."""
        known = cls.options.union(COMMON_OPTIONS)
        if cls.stops_by_certificate and settings.stop == "certificate":
            known |= {"stop"}
        return [option for option in settings.given() if option not in known]

    @property
    @abstractmethod
    def eps(self) -> float:
        """The accuracy that states and measurements are made for."""

    @contextmanager
    def context(
        self, started: float, on_step: Callable[[Any], object] | None
    ) -> Iterator[tuple[int, RunContext]]:
        """Yield the run's seed, and its limits with the checkpoint that is tied to it.

        A billed run always has a checkpoint, and holds it alone: two runs would pay twice.
        """
        settings, path = self.settings, self.settings.checkpoint
        seed = None if settings.seed is None else integer_seed(settings.seed)
        if self.billed and path is None:
            path = self.default_checkpoint()
        with held_alone(path) if self.billed else nullcontext():
            checkpoint = None if path is None else Checkpoint(path, essential=self.billed)
            if saved := checkpoint and checkpoint.load("settings"):
                self.adopt(saved)
            if seed is None:
                seed = saved["seed"] if saved else integer_seed(None)
            if checkpoint:
                checkpoint.claim(self.problem.fingerprint, {**self.identity(), "seed": seed})
            deadline = started + (settings.time_limit or math.inf)
            most = settings.max_iterations or math.inf
            yield int(seed), RunContext(deadline, most, on_step, checkpoint)

    def identity(self) -> dict[str, Any]:
        """Return the settings that a checkpoint must share, with a default ε spelled out."""
        eps = None if self.settings.gap else self.eps
        return {"backend": self.name, **self.settings.identity(), "eps": eps}

    def adopt(self, saved: dict[str, Any]) -> None:  # noqa: B027 (most drivers have nothing to do)
        """Take the defaults that a checkpoint with these settings was made under."""

    def default_checkpoint(self) -> str:
        """Return where a billed run keeps its state if no file was named.

        What a driver adds to the identity may follow a device's calibration, so it is left out.
        """
        identity = BaseDriver.identity(self)
        names = [name for name in (*_NAMING_SETTINGS, *self.settings.given()) if name in identity]
        run = documents.dumps(
            {"problem": self.problem.fingerprint, **{name: identity[name] for name in names}}
        )
        stem = re.sub(r"[^\w.-]+", "_", self.file_stem)[:100]
        return f"{stem}-{hashlib.sha256(run.encode()).hexdigest()[:10]}.checkpoint.json"

    @property
    def file_stem(self) -> str:
        """How the name of the default checkpoint begins."""
        return self.name


class Driver(BaseDriver):
    """This kind of driver runs MaxQP's loop."""

    problem: Problem

    @abstractmethod
    def run(self, seed: np.random.SeedSequence, context: RunContext) -> Report:
        """Run the loop to its end."""

    @cached_property
    def eps(self) -> float:
        """The accuracy that states and measurements are made for."""
        if self.settings.gap is None:
            return self.settings.eps or DEFAULT_EPS
        return eps_for_gap(self.problem, self.settings.gap)

    def shot_plan(self) -> ShotPlan:
        """Return the accepted shots that the method takes of each state."""
        settings = self.settings
        classes = self.problem.couplings.class_count
        return ShotPlan.of(settings.method, classes, self.eps, settings.circuits.shots)

    def rule(self, **options: Any) -> Rule:
        """Return the method's rule for measured states; ``options`` go to the fast one."""
        if self.settings.method == "paper":
            return PaperRule(self.problem.couplings, self.eps)
        return ScalingRule(self.problem.couplings, self.eps, **options)

    def target(self) -> Target:
        """Return how close the fast method's bounds must come."""
        gap = self.settings.gap
        target = Target.of(self.problem, None if gap else self.eps, gap)
        return replace(target, around_zero=Target.of(self.problem, self.eps, None).absolute)

    def certificate(self) -> Certificate:
        """Return a new certificate, which diagonalises each H for itself."""
        return StatesOnlyCertificate(self.problem.couplings)

    def loop(self, oracle: GibbsOracle, rule: Rule, context: RunContext) -> LoopEnd:
        """Run ``rule`` on ``oracle``, and certify every state."""
        certificate = self.certificate()
        if not isinstance(rule, PaperRule):
            return run_loop(oracle, rule, certificate, self.target(), context)
        end = run_loop(oracle, rule, certificate, None, context)
        ending = f"the bisection ended at λ = {rule.bisection.low:g}; the gap is what H certifies"
        return replace(end, message=end.message or ending)


def check_problem(problem: object) -> None:
    """Refuse a graph, matrix or path that was passed in a problem's place."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}: make one with Problem.maxcut, "
            "Problem.qubo or hu_quantum.read"
        )
