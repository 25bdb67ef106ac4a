"""The fast method with no circuits."""

import numpy as np

from hu_quantum.certificate.dense import DenseCertificate
from hu_quantum.oracles.reference import ReferenceOracle
from hu_quantum.problems.problem import Problem
from hu_quantum.updates.loop import Outcome, Supervision, run_loop
from hu_quantum.updates.scaling import ScalingRule
from hu_quantum.updates.target import Target


def run_classical(
    problem: Problem,
    *,
    eps: float | None,
    gap: float | None,
    oracle: str,
    seed: np.random.SeedSequence,
    supervision: Supervision,
) -> tuple[Outcome, str]:
    """Bound the SDP classically. Return the outcome and the name of the oracle that ran.

    ``oracle`` is ``auto``, ``dense`` or ``matrix-free``. At most one of ``eps`` and ``gap`` is set.
    """
    target = Target.of(problem, eps, gap or (None if eps else 1e-3))
    rule, certificate = ScalingRule(problem.couplings), DenseCertificate(problem.couplings)
    return run_loop(ReferenceOracle(), rule, certificate, target, supervision), "dense"
