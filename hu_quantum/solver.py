"""``solve``: from a problem and options to a result."""

import math
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hu_quantum.backends.choice import choose_driver, is_device
from hu_quantum.backends.driver import Driver, Report, check_problem, looseness
from hu_quantum.backends.limits import check_limits, check_proof_size, check_room, check_search_time
from hu_quantum.classical.exact.lattice import Lattice
from hu_quantum.errors import InputError
from hu_quantum.io.checkpoint import Checkpoint, held_alone
from hu_quantum.io.files import PathLike
from hu_quantum.keywords import errors_for_caller, for_caller
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.options import Settings
from hu_quantum.problems.problem import Problem
from hu_quantum.result import Coefficients, Result, Solution, Step
from hu_quantum.rounding.solutions import BestSpins, find_solutions
from hu_quantum.updates.loop import RunContext

if TYPE_CHECKING:
    from hu_quantum.backends.devices.forecast import Forecast
    from hu_quantum.classical.exact.branching import Progress

# The share of the time limit that local search gets even if the loop has used all of it.
_SEARCH_GRACE = 0.1
_RUN_ONLY = (
    "seed",
    "time_limit",
    "max_iterations",
    "checkpoint",
    "local_search",
    "search_time",
    "confirm",
    "callback",
    "progress",
)


@errors_for_caller()
def solve(
    problem: Problem,
    *,
    backend: Any = "auto",
    method: str = "fast",
    evolution: str | None = None,
    level: str | None = None,
    eps: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    checkpoint: PathLike | None = None,
    local_search: bool = True,
    search_time: float | None = None,
    exact: bool = False,
    confirm: "bool | Callable[[Forecast], bool]" = False,
    callback: Callable[[Step], None] | None = None,
    progress: "Callable[[Progress], None] | None" = None,
    **options: Any,
) -> Result:
    """Bound the SDP relaxation of ``problem`` by Hamiltonian Updates, and round it.

    Args:
        problem: From ``read``, ``example`` or a constructor of ``Problem``.
        backend: ``auto``, ``aer``, ``sparse``, ``classical``, ``uniform``, ``fake_NAME``,
            ``ibm_NAME``, a BackendV2 or a Sampler.
            ``auto`` is Aer up to n = 64, and classical above.
        method: ``fast``, or ``paper`` for Algorithm 1 with its own constants and stopping rule.
        evolution: On Aer, ``trotter`` (the default) or ``walk``.
        level: On Aer, ``fused`` (the default) or ``gates``, which is far slower.
        eps: Stop at sdp_upper − sdp_lower ≤ eps·n·‖A‖. The default with circuits is 0.1.
        gap: Stop at this relative width instead. Classically 1e-3, or 1e-2 matrix-free.
        seed: Fixes every random choice. The result records the seed that was drawn otherwise.
        time_limit: Seconds after which to stop with status ``limit`` and valid bounds.
        max_iterations: The same for the number of Gibbs states.
        checkpoint: A file to resume from and to keep up to date. Real devices always keep one.
        local_search: Whether to improve on the rounded solutions.
        search_time: Seconds of further search, on all cores and within ``time_limit``. With it,
            a seed does not fix the solutions.
        exact: Go on, by classical branch-and-bound, until the solution is proved optimal.
        confirm: A real device runs only if this is True, or returns True for the forecast.
        callback: Called with each step of the history as it happens.
        progress: With ``exact``, called with the nodes, open nodes, value and bound so far.
        **options: ``stop``, ``filter``, ``block_encoding``, ``oracle``, ``force``,
            ``sparse_oracle``, and the circuit and device options.

    Returns:
        The best solution, how far it may be from the optimum, and the bounds on the SDP value.

    Raises:
        InputError: If an option is out of range, or means nothing on the backend.
        BackendError: If a simulator, a device or its service fails.

    Example:
        >>> result = hq.solve(hq.example("florentine"), backend="classical", seed=1)
        >>> result.value, result.bound, result.optimal
        (17, 17, True)
    """
    started = time.monotonic()
    check_problem(problem)
    check_room(problem)
    check_limits(seed, time_limit, max_iterations)
    check_search_time(search_time, local_search, time_limit)
    settings = Settings.gather(
        method=method, evolution=evolution, level=level, eps=eps, gap=gap, exact=exact, **options
    )
    if exact:
        check_proof_size(problem, settings.force or time_limit is not None)
    driver = choose_driver(problem, settings, _resumed_backend(backend, checkpoint), confirm)
    with _checkpoint_for(driver, checkpoint) as store:
        seed = _claimed_seed(driver, store, seed)
        context = RunContext(
            deadline=started + (time_limit or math.inf),
            max_iterations=max_iterations or math.inf,
            on_step=callback and (lambda step: callback(_in_user_units(problem, step))),
            checkpoint=store,
        )
        loop_seed, rounding_seed = np.random.SeedSequence(seed).spawn(2)
        report = driver.run(loop_seed, context)
    deadline = max(context.deadline, time.monotonic() + _SEARCH_GRACE * (time_limit or 0))
    search = local_search and report.end.status != "interrupted"
    try:
        found = _round(driver, report, rounding_seed, search, deadline, search_time)
    except KeyboardInterrupt:
        found = replace(_round(driver, report, rounding_seed, False, deadline), interrupted=True)
    if found.interrupted:
        stopped = replace(report.end, status="interrupted", message="interrupted in local search")
        report = replace(report, end=stopped)
    result = _result(driver, report, found, seed)
    if exact and result.status != "interrupted":
        from hu_quantum.classical.exact.branching import with_proof

        result = with_proof(problem, result, found.spins[0], context, local_search, progress)
    advice = "" if exact else looseness(problem, settings, result)
    unsaved = store.failure if store and store.failure not in result.message else ""
    notes = (result.message, unsaved, driver.notice, advice)
    return replace(result, message=for_caller("; ".join(filter(None, notes))))


@errors_for_caller()
def forecast(problem: Problem, *, backend: Any, **options: Any) -> "Forecast":
    """What ``solve`` would take on a device, with no job sent.

    Args:
        problem: What would be solved.
        backend: ``fake_NAME``, ``ibm_NAME``, a BackendV2 or a Sampler.
        **options: Those of ``solve``.

    Returns:
        The jobs, shots and QPU time to expect. It prints as ``--dry-run`` does.

    Raises:
        InputError: If the backend is no device, or the circuits do not fit it.
        BackendError: If the device's service cannot be reached.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> "shots" in str(hq.forecast(hq.example("paw"), backend=AerSimulator()))
        True
    """
    check_problem(problem)
    check_room(problem)
    if not is_device(backend):
        raise InputError(
            "a dry run needs a fake_NAME or ibm_NAME backend: for others, use 'hu-quantum estimate'"
        )
    from hu_quantum.backends.devices.driver import DeviceDriver

    settings = Settings.gather(**{k: v for k, v in options.items() if k not in _RUN_ONLY})
    return DeviceDriver(problem, settings, backend, confirm=False).forecast()


def _resumed_backend(backend: Any, checkpoint: PathLike | None) -> Any:
    """``auto`` stays on Aer if the checkpoint was begun there, whatever it would choose today."""
    if checkpoint is None or not (isinstance(backend, str) and backend == "auto"):
        return backend
    saved = Checkpoint(checkpoint, essential=False).load("settings") or {}
    return "aer" if saved.get("backend") == "aer" and saved.get("gap") else backend


@contextmanager
def _checkpoint_for(driver: Driver, path: PathLike | None) -> Iterator[Checkpoint | None]:
    """A billed run always has a checkpoint, and holds it alone: two runs would pay twice."""
    if not driver.billed:
        yield None if path is None else Checkpoint(path, essential=False)
        return
    path = driver.default_checkpoint() if path is None else path
    with held_alone(path):
        yield Checkpoint(path)


def _claimed_seed(driver: Driver, checkpoint: Checkpoint | None, seed: int | None) -> int:
    """The seed as given, as saved or newly drawn. The checkpoint must agree with it."""
    saved = checkpoint and checkpoint.load("settings")
    if saved:
        driver.adopt(saved)
    if seed is None:
        seed = saved["seed"] if saved else secrets.randbits(32)
    if checkpoint:
        checkpoint.claim(driver.problem.fingerprint, {**driver.identity(), "seed": seed})
    return int(seed)


def _round(
    driver: Driver,
    report: Report,
    seed: np.random.SeedSequence,
    search: bool,
    deadline: float,
    search_time: float | None = None,
) -> BestSpins:
    """From H alone where no factor was measured: on circuits, by the paper, or with no state."""
    end, couplings = report.end, driver.problem.couplings
    hamiltonian = None
    if not end.history:
        hamiltonian = MaxQpHamiltonian.zero(couplings)
    elif report.oracle in ("circuits", "coins") or driver.settings.method == "paper":
        hamiltonian = end.hamiltonian
    return find_solutions(
        couplings,
        end.bounds.factor,
        np.random.default_rng(seed),
        local_search=search,
        deadline=deadline,
        hamiltonian=hamiltonian,
        search_time=search_time,
    )


def _in_user_units(problem: Problem, step: Step) -> Step:
    lower, upper = problem.user_bounds(step.sdp_lower, step.sdp_upper)
    return replace(step, sdp_lower=lower, sdp_upper=upper)


def _coefficients(hamiltonian: MaxQpHamiltonian, oracle: str) -> Coefficients:
    """Row updates know nothing of a diagonal group, so their D is no sum of its strings."""
    couplings, strings = hamiltonian.couplings, None
    if isinstance(couplings, PauliCouplings) and oracle != "low-rank":
        expansion = couplings.expansion(hamiltonian.d).items()
        strings = {string.label(couplings.qubits): weight for string, weight in expansion}
    return Coefficients(hamiltonian.a, hamiltonian.d, couplings.norm, strings)


def _result(driver: Driver, report: Report, found: BestSpins, seed: int) -> Result:
    problem, end = driver.problem, report.end
    bounds, hamiltonian = end.bounds, end.hamiltonian
    assignments = [problem.assignment(spins) for spins in found.spins]
    solutions = tuple(Solution(problem.value(x), tuple(x.tolist())) for x in assignments)
    lower, upper = problem.user_bounds(bounds.lower, bounds.upper)
    verdict = Lattice.of(problem).verdict(
        problem, assignments[0], upper if problem.sense == "max" else lower
    )
    return Result(
        problem=problem.kind,
        sense=problem.sense,
        n=problem.n,
        backend=driver.name,
        oracle=report.oracle,
        method=driver.settings.method,
        seed=seed,
        status=end.status,
        message=end.message,
        value=solutions[0].value,
        rounded_value=problem.user_value(found.rounded),
        sdp_lower=lower,
        sdp_upper=upper,
        bound_kind="probabilistic" if bounds.failure_probability else "proved",
        failure_probability=bounds.failure_probability,
        iterations=len(end.history),
        labels=problem.labels,
        assignment=solutions[0].assignment,
        solutions=solutions,
        hamiltonian=_coefficients(hamiltonian, report.oracle),
        history=tuple(_in_user_units(problem, step) for step in end.history),
        diagonal=end.diagonal,
        fingerprint=problem.fingerprint,
        factor=bounds.factor,
        dual=bounds.dual,
        resources=report.resources,
        bound=verdict.bound,
        optimal=verdict.closed and not bounds.failure_probability,
        tolerance=verdict.tolerance,
    )
