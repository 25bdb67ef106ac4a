"""Which classical oracle runs, and how far, from the sizes of the problem's components."""

import math
from dataclasses import dataclass

from hu_quantum.certificate.proof import resolution
from hu_quantum.errors import InputError, Option, check_choice
from hu_quantum.operators.components import (
    BEARABLE_WORK,
    CHEAP_PROOF_SPINS,
    DENSE_LIMIT,
    cubic_work,
)
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.pauli_couplings import MOST_STORED_ENTRIES
from hu_quantum.problems.problem import Problem
from hu_quantum.updates.loop import Target

_FINE_GAP, _COARSE_GAP = 1e-3, 1e-2
# Up to this sum of cubed component sizes, a dense run ends before numba has loaded.
_TRIVIAL_WORK = 300**3
_TINY_COMPONENT = 16
_FINEST_PROBED = 5e-3
# The measured time of a whole dense run for each cubed size, in multiply-adds on a panel.
_DENSE_COST = 3


@dataclass(frozen=True)
class Plan:
    """How to run.

    Attributes:
        requested: The user's target.
        attainable: The same, but no finer than floating point can certify.
        step_target: What the dense oracle sizes its steps for. Under ``auto`` that is the finest
            of all, so that a finer gap only goes further along the same path.
        first: The oracle to start with.
        cheap_proof: Whether a proof is brief enough to follow a limit with no time set aside.
        budget: The first oracle's work after which the dense one takes over, as it does on a stall.
    """

    requested: Target
    attainable: Target
    step_target: Target
    first: str
    cheap_proof: bool
    budget: float = math.inf

    @property
    def can_hand_over(self) -> bool:
        """Whether the dense oracle stands by."""
        return self.budget < math.inf


@dataclass(frozen=True)
class _Attainable(Target):
    resolution: float = 0.0

    def width(self, lower: float, upper: float) -> float:
        return max(super().width(lower, upper), self.resolution)


def _for_diagonal_group(couplings: Couplings, accuracy: float) -> str:
    """Hamiltonian Updates on the diagonal group, unless that would take too many probes."""
    if couplings.is_stored:
        return "dense"
    storable = couplings.matvec_flops <= MOST_STORED_ENTRIES
    return "low-rank" if accuracy < _FINEST_PROBED and storable else "matrix-free"


def plan(
    problem: Problem, eps: float | None, gap: float | None, oracle: str, begun: str | None = None
) -> Plan:
    """Settle ``auto`` and the default accuracy. A run that has ``begun`` keeps its oracle."""
    check_choice("oracle", oracle, ("auto", "dense", "matrix-free", "low-rank"))
    couplings = problem.couplings
    work, largest = cubic_work(couplings), int(couplings.component_sizes.max())
    if oracle == "dense" and largest > DENSE_LIMIT:
        raise InputError(
            f"the dense oracle takes up to {DENSE_LIMIT:,} connected variables, and this problem "
            f"has {largest:,}: use {Option('oracle', 'low-rank')} or matrix-free"
        )
    moderate = work <= CHEAP_PROOF_SPINS**3 and couplings.is_stored
    if eps is None and gap is None:
        fine = oracle == "dense" or (oracle != "matrix-free" and moderate)
        gap = _FINE_GAP if fine else _COARSE_GAP
    requested, finest = Target.of(problem, eps, gap), resolution(couplings)
    attainable = _Attainable(**vars(requested), resolution=finest)
    if oracle != "auto":
        return Plan(requested, attainable, attainable, oracle, moderate)
    small = work <= _TRIVIAL_WORK or largest <= _TINY_COMPONENT
    first = begun or ("dense" if small else "low-rank")
    if couplings.has_diagonal_group and not begun:
        first = _for_diagonal_group(couplings, eps or gap or 0.0)
    budget = _DENSE_COST * work if work <= BEARABLE_WORK else math.inf
    return Plan(requested, attainable, Target(finest), first, moderate, budget)
