"""The fast method with no circuits: one oracle's run, and the dense one's if that stalls."""

from dataclasses import replace

import numpy as np

from hu_quantum.certificate.bounds import Bounds
from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.classical.dense import DenseOracle, FlatGoal, FlatnessOracle, NewtonRule
from hu_quantum.classical.plan import Plan, plan
from hu_quantum.classical.time_budget import DenseContext, loop_deadline
from hu_quantum.errors import LimitReached, Option, StopReason
from hu_quantum.machine import one_blas_thread
from hu_quantum.operators.couplings import Couplings
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Step
from hu_quantum.updates.loop import Goal, LoopEnd, RunContext, run_loop

_FIRST_BETA = 4.0
# The part of the offset to within which a run that can get no further has found a value of 0.
_ZERO_WIDTH = 1e-5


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
    end, couplings = _judged(problem, chosen, name, end), problem.couplings
    if chosen.first == "low-rank":
        note = (
            "this run used low-rank row updates, which are not Hamiltonian Updates "
            f"({Option('oracle', 'dense')} and matrix-free are)"
        )
        end = replace(end, message="; ".join(filter(None, [end.message, note])))
    if couplings.has_diagonal_group:
        return end, name
    return replace(end, hamiltonian=end.bounds.hamiltonian(couplings, end.hamiltonian.a)), name


def _judged(problem: Problem, chosen: Plan, oracle: str, end: LoopEnd) -> LoopEnd:
    """Give the status and the advice of a run that could get no further."""
    short = end.status == "converged" and not chosen.requested.met(
        end.bounds.lower, end.bounds.upper
    )
    if not short and end.reason is not StopReason.STALLED:
        return end
    if _is_zero(problem, end.bounds):
        return _converged(end)
    if short:
        message = "the bounds are as close as floating point allows: ask for less accuracy"
        return replace(end, status="limit", message=message, reason=StopReason.STALLED)
    if oracle == "matrix-free":
        advice = f"or use {Option('oracle', 'low-rank')}, which goes further"
        return replace(end, message=f"{end.message}; {advice}")
    return end


def _converged(end: LoopEnd) -> LoopEnd:
    return replace(end, status="converged", message="", reason=None)


def _is_zero(problem: Problem, bounds: Bounds) -> bool:
    """Return whether the bounds have closed in on 0, where there is no relative gap."""
    lower, upper = problem.user_bounds(bounds.lower, bounds.upper)
    return lower <= 0 <= upper and upper - lower <= _ZERO_WIDTH * abs(problem.offset)


def _begun_with(context: RunContext) -> str | None:
    """Return the oracle that the checkpoint's run began with, by the name of its section."""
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
        from hu_quantum.classical.row_updates import RowUpdates

        first = RowUpdates(couplings, chosen.attainable, chosen.budget, seed, context).run()
    if first.status != "limit" or first.reason is StopReason.TIME or not chosen.can_hand_over:
        return first, chosen.first
    last = _take_over(couplings, chosen, context, first)
    return last, "dense" if len(last.history) > len(first.history) else chosen.first


def _run_dense(
    couplings: Couplings, chosen: Plan, context: RunContext, earlier: LoopEnd | None = None
) -> LoopEnd:
    oracle: DenseOracle
    goal: Goal
    if couplings.has_diagonal_group:
        oracle = FlatnessOracle(couplings)
        # The rule stops cooling at the run's own target, and from then on only flattens.
        goal, step_target = FlatGoal(chosen.attainable, oracle), chosen.attainable
    else:
        oracle, goal, step_target = DenseOracle(couplings), chosen.attainable, chosen.step_target
    rule = NewtonRule(MaxQpHamiltonian(couplings, -_FIRST_BETA, np.zeros(couplings.n)), step_target)
    certificate = DenseCertificate(couplings, earlier.bounds if earlier else None)
    with one_blas_thread(couplings.component_sizes.max()):
        paced = DenseContext.of(context, couplings, len(earlier.history) if earlier else 0)
        end = run_loop(oracle, rule, certificate, goal, paced, "dense")
    if end.reason is StopReason.STALLED and chosen.attainable.met(
        end.bounds.lower, end.bounds.upper
    ):
        return _converged(end)  # only the flattening fell short
    return end


def _run_matrix_free(
    couplings: Couplings, chosen: Plan, seed: np.random.SeedSequence, context: RunContext
) -> LoopEnd:
    from hu_quantum.certificate.matrix_free import MatrixFreeCertificate
    from hu_quantum.classical.matrix_free import AndersonRule, ClassMeanOracle, MatrixFreeOracle

    def check() -> None:
        context.check_clock()
        if oracle.state.work > chosen.budget:
            raise LimitReached(f"the probes were too slow here: try {Option('oracle', 'dense')}")

    probe_seed, bound_seed = map(np.random.SeedSequence, seed.generate_state(2, np.uint64).tolist())
    target = chosen.attainable
    with one_blas_thread():
        oracle = (
            ClassMeanOracle(couplings, probe_seed, target.width, check)
            if couplings.has_diagonal_group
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
        return replace(first, status=last.status, message=last.message, reason=last.reason)
    return replace(last, history=first.history + [renumbered(step) for step in last.history])
