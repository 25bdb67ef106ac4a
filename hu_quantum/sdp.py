"""``solve_sdp``: any SDP over a quantum state, on any backend."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, Unpack

from hu_quantum.backends.choice import choose_sdp_driver
from hu_quantum.errors import InputError
from hu_quantum.options import SDP_OPTIONS, Settings, SolveKeywords, check_keywords, lists_options
from hu_quantum.problems.sdp import Constraint, Sdp
from hu_quantum.sdp_result import SdpResult
from hu_quantum.solver import Interrupted


@lists_options(SDP_OPTIONS)
def solve_sdp(
    objective: Any,
    constraints: Iterable[Constraint] = (),
    sense: Literal["min", "max"] = "min",
    trace: float = 1.0,
    **options: Unpack[SolveKeywords],
) -> SdpResult:
    """Optimise tr(C·X) over X ⪰ 0 of a fixed trace, under constraints, by Hamiltonian Updates.

    On circuits every update comes from shots. The bound is proved classically, and helps to stop
    the run.

    Args:
        objective: C, or None to ask only for a feasible X; or a whole ``Sdp``.
        constraints: Triples ``(A, "==", b)``, ``(A, "<=", b)`` or ``(A, ">=", b)``. Each operator
            is Hermitian: a matrix, a sum of Pauli strings, or a label such as ``"ZZI"``.
        sense: ``min`` or ``max``.
        trace: The trace of X.
        **options: See the table of options.

    Returns:
        A proved bound or a proof that no X is feasible, and the last state with its violations.

    Raises:
        InputError: If an operator is not Hermitian, sizes differ, or the backend cannot take it.
        BackendError: If a simulator, a device or its service fails.

    Example:
        >>> result = hq.solve_sdp("X", [("Z", ">=", 0.6)], eps=0.05, seed=1)
        >>> print(result.backend, result.status, f"{result.bound:.1f}")
        aer converged -0.8
    """
    started = time.monotonic()
    check_keywords(options, SDP_OPTIONS)
    if not isinstance(objective, Sdp):
        objective = Sdp(objective, constraints, sense, trace)
    elif constraints or (sense, trace) != ("min", 1):
        raise InputError("an Sdp holds its constraints, sense and trace: leave those out")
    settings = Settings(**options)
    driver = choose_sdp_driver(objective, settings)
    with driver.context(started, settings.callback) as (seed, context):
        result = driver.run(seed, context)
    failure = context.checkpoint.failure if context.checkpoint and not driver.billed else ""
    result = replace(result, message="; ".join(filter(None, (result.message, failure))))
    if result.status == "interrupted" and settings.on_interrupt == "raise":
        raise Interrupted(result)
    return result
