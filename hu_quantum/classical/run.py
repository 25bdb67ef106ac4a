"""The fast method with no circuits: one oracle's run, and the dense one's if that stalls."""

from dataclasses import replace

import numpy as np

from hu_quantum.certificate.bounds import Bounds
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.classical.dense import STALLED, DenseOracle, FlatteningOracle, NewtonRule
from hu_quantum.classical.plan import Plan, plan
from hu_quantum.classical.time_budget import NO_TIME, DenseContext, loop_deadline
from hu_quantum.errors import LimitReached
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Step
from hu_quantum.updates.loop import Goal, LoopEnd, RunContext, run_loop

_FIRST_BETA = 4.0
_AT_RESOLUTION = "the bounds are as close as floating point allows: ask for less accuracy"
# The part of the offset to within which a run that can get no further has found a value of 0.
_ZERO_WIDTH = 1e-5
_ROW_UPDATES = (
    "this run used low-rank row updates, which are not Hamiltonian Updates (--oracle dense and "
    "matrix-free are)"
)


def run_classical(
    problem: Problem,
    *,
    eps: float | None,
    gap: float | None,
    oracle: str,
    seed: np.random.SeedSequence,
    context: RunContext,
) -> tuple[LoopEnd, str]:
    """Bound the SDP classically. Return the outcome and the name of the oracle that ran last.

    At most one of ``eps`` and ``gap`` is set. The outcome's Hamiltonian has the last β, and the d
    of the best upper bound; for Pauli strings, that of the last state.
    """
    chosen = plan(problem, eps, gap, oracle, _begun_with(context))
    context = replace(context, deadline=loop_deadline(problem.couplings, context.deadline))
    end, name = _run(problem.couplings, chosen, seed, context)
    bounds, last = end.bounds, end.hamiltonian
    if end.status == "converged" and not chosen.asked.met(bounds.lower, bounds.upper):
        end = replace(end, status="limit", message=_AT_RESOLUTION)
    if end.message in (STALLED, _AT_RESOLUTION) and _is_zero(problem, bounds):
        end = replace(end, status="converged", message="")
    if name == "matrix-free" and end.message == STALLED:
        end = replace(end, message=f"{STALLED}; or use --oracle low-rank, which goes further")
    if chosen.first == "low-rank":
        end = replace(end, message="; ".join(filter(None, [end.message, _ROW_UPDATES])))
    if isinstance(problem.couplings, PauliCouplings) and name != "low-rank":
        return end, name
    certifying = MaxQpHamiltonian(last.couplings, last.a, -last.strength * bounds.dual)
    return replace(end, hamiltonian=certifying), name


def _is_zero(problem: Problem, bounds: Bounds) -> bool:
    """Whether the bounds have closed in on 0, where there is no relative gap."""
    lower, upper = problem.user_bounds(bounds.lower, bounds.upper)
    return lower <= 0 <= upper and upper - lower <= _ZERO_WIDTH * abs(problem.offset)


def _begun_with(context: RunContext) -> str | None:
    """The oracle that the checkpoint's run began with. Each keeps its state under its own name."""
    checkpoint = context.checkpoint
    names = ("low-rank", "matrix-free", "dense")
    return next((name for name in names if checkpoint and checkpoint.load(name)), None)


def _run(
    couplings: Couplings, chosen: Plan, seed: np.random.SeedSequence, context: RunContext
) -> tuple[LoopEnd, str]:
    if chosen.first == "dense":
        return _run_dense(couplings, chosen, context), "dense"
    if chosen.first == "matrix-free":
        first = _run_matrix_free(couplings, chosen, seed, context)
    else:
        # This imports numba, which a dense run should not wait for.
        from hu_quantum.classical.row_updates import run_low_rank

        first = run_low_rank(couplings, chosen, seed, context)
    if first.status != "limit" or first.message == NO_TIME or not chosen.can_hand_over:
        return first, chosen.first
    last = _take_over(couplings, chosen, context, first)
    return last, "dense" if len(last.history) > len(first.history) else chosen.first


def _run_dense(
    couplings: Couplings, chosen: Plan, context: RunContext, earlier: LoopEnd | None = None
) -> LoopEnd:
    oracle: DenseOracle
    goal: Goal
    if isinstance(couplings, PauliCouplings):
        oracle = goal = FlatteningOracle(couplings, chosen.target)
        aim = chosen.target  # so that the rule stops cooling there, and only flattens
    else:
        oracle, goal, aim = DenseOracle(couplings), chosen.target, chosen.aim
    rule = NewtonRule(MaxQpHamiltonian(couplings, -_FIRST_BETA, np.zeros(couplings.n)), aim)
    certificate = DenseCertificate(couplings, earlier.bounds if earlier else None)
    with one_blas_thread(couplings.component_sizes.max()):
        paced = DenseContext.of(context, couplings, len(earlier.history) if earlier else 0)
        end = run_loop(oracle, rule, certificate, goal, paced, "dense")
    if end.message == STALLED and chosen.target.met(end.bounds.lower, end.bounds.upper):
        return replace(end, status="converged", message="")  # only the flattening fell short
    return end


def _run_matrix_free(
    couplings: Couplings, chosen: Plan, seed: np.random.SeedSequence, context: RunContext
) -> LoopEnd:
    from hu_quantum.certificate.matrix_free import MatrixFreeCertificate
    from hu_quantum.classical.matrix_free import AndersonRule, MatrixFreeOracle, PooledOracle

    def check() -> None:
        context.check_clock()
        if oracle.state.work > chosen.budget:
            raise LimitReached("the probes were too slow here: try --oracle dense")

    probe_seed, bound_seed = map(np.random.SeedSequence, seed.generate_state(2, np.uint64).tolist())
    target = chosen.target
    with one_blas_thread():
        oracle = (
            PooledOracle(couplings, probe_seed, target.width, check)
            if isinstance(couplings, PauliCouplings)
            else MatrixFreeOracle(couplings, np.random.default_rng(probe_seed), check)
        )
        certificate = MatrixFreeCertificate(
            couplings, target.width, bound_seed, context.check_clock
        )
        rule = AndersonRule(couplings)
        end = run_loop(oracle, rule, certificate, target, context, "matrix-free")
    if end.status == "converged" or (end.status == "limit" and chosen.cheap_proof):
        certificate.prove()
    return replace(end, bounds=certificate.bounds)


def _take_over(couplings: Couplings, chosen: Plan, context: RunContext, first: LoopEnd) -> LoopEnd:
    """Run the dense oracle with the bounds, the history and the limits that ``first`` left."""
    spent, listener = len(first.history), context.on_step
    if spent >= context.max_iterations:
        return first

    def renumbered(step: Step) -> Step:
        return replace(step, iteration=step.iteration + spent)

    on_step = (lambda step: listener(renumbered(step))) if listener else None
    last = _run_dense(couplings, chosen, replace(context, on_step=on_step), first)
    if not last.history:
        return replace(first, status=last.status, message=last.message)
    return replace(last, history=first.history + [renumbered(step) for step in last.history])
