"""The fast method with no circuits: the choice of an oracle, and the run."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.errors import LimitReached
from hu_quantum.hamiltonian import Hamiltonian
from hu_quantum.oracles.dense import DenseOracle
from hu_quantum.oracles.threads import one_blas_thread
from hu_quantum.problems.couplings import Couplings
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Step
from hu_quantum.updates.loop import Outcome, Supervision, run_loop
from hu_quantum.updates.newton import NewtonRule
from hu_quantum.updates.plan import Plan, plan
from hu_quantum.updates.target import Target

_FIRST_BETA = 4.0
_AT_RESOLUTION = (
    "the bounds are as close as floating point allows: an optimum near 0 has no relative gap, so "
    "ask for --eps, or for a wider --gap"
)


def run_classical(
    problem: Problem,
    *,
    eps: float | None,
    gap: float | None,
    oracle: str,
    seed: np.random.SeedSequence,
    supervision: Supervision,
) -> tuple[Outcome, str]:
    """Bound the SDP classically. Return the outcome and the name of the oracle that ran last.

    ``oracle`` is ``auto``, ``dense`` or ``matrix-free``. At most one of ``eps`` and ``gap`` is set.
    The outcome's Hamiltonian has the last β, and the d of the best upper bound.
    """
    chosen = plan(problem, eps, gap, oracle)
    outcome, name = _run(problem.couplings, chosen, seed, supervision)
    bounds, last = outcome.bounds, outcome.hamiltonian
    if outcome.status == "converged" and not chosen.asked.met(bounds.lower, bounds.upper):
        outcome = replace(outcome, status="limit", message=_AT_RESOLUTION)
    certifying = Hamiltonian(last.couplings, last.a, -last.strength * bounds.dual)
    return replace(outcome, hamiltonian=certifying), name


def _run(
    couplings: Couplings, chosen: Plan, seed: np.random.SeedSequence, supervision: Supervision
) -> tuple[Outcome, str]:
    if chosen.dense:
        return _run_dense(couplings, chosen.target, supervision), "dense"
    with one_blas_thread():
        first = _run_matrix_free(couplings, chosen, seed, supervision)
    if first.status == "limit" and chosen.can_hand_over:
        last = _run_dense(couplings, chosen.target, _continued(supervision, first), first)
        if last.history:
            later = [_renumbered(step, first) for step in last.history]
            return replace(last, history=first.history + later), "dense"
    return first, "matrix-free"


def _run_dense(
    couplings: Couplings, target: Target, supervision: Supervision, earlier: Outcome | None = None
) -> Outcome:
    rule = NewtonRule(Hamiltonian(couplings, -_FIRST_BETA, np.zeros(couplings.n)), target)
    certificate = DenseCertificate(couplings)
    if earlier:
        certificate.bounds = earlier.bounds
    with one_blas_thread(couplings.component_sizes.max()):
        return run_loop(DenseOracle(couplings), rule, certificate, target, supervision, "dense")


def _run_matrix_free(
    couplings: Couplings, chosen: Plan, seed: np.random.SeedSequence, supervision: Supervision
) -> Outcome:
    # These import numba, which a dense run should not wait for.
    from hu_quantum.certificate.matrix_free import MatrixFreeCertificate
    from hu_quantum.oracles.matrix_free import MatrixFreeOracle
    from hu_quantum.updates.anderson import AndersonRule

    def check() -> None:
        supervision.check_clock()
        if oracle.work > chosen.budget:
            raise LimitReached("the probes were too slow here: try --oracle dense")

    probe_seed, bound_seed = map(np.random.SeedSequence, seed.generate_state(2, np.uint64).tolist())
    target = chosen.target
    oracle = MatrixFreeOracle(couplings, np.random.default_rng(probe_seed), check)
    certificate = MatrixFreeCertificate(
        couplings, target.width, bound_seed, supervision.check_clock
    )
    rule = AndersonRule(couplings)
    outcome = run_loop(oracle, rule, certificate, target, supervision, "matrix-free")
    if chosen.provable and outcome.status != "interrupted":
        certificate.prove()
    return replace(outcome, bounds=certificate.bounds)


def _continued(supervision: Supervision, earlier: Outcome) -> Supervision:
    """The same supervision for a loop that counts its states from 1 again."""
    listener: Callable[[Step], None] = supervision.on_step or (lambda step: None)
    return replace(
        supervision,
        max_iterations=supervision.max_iterations - len(earlier.history),
        on_step=lambda step: listener(_renumbered(step, earlier)),
    )


def _renumbered(step: Step, earlier: Outcome) -> Step:
    return replace(step, iteration=step.iteration + len(earlier.history))
