"""``solve``: from a problem and options to a result."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np

from hu_quantum.arrays import Integers
from hu_quantum.backends.choice import choose_driver, is_device
from hu_quantum.backends.classical import ClassicalDriver
from hu_quantum.backends.devices.forecast import Forecast
from hu_quantum.backends.driver import Driver, Report, check_problem, is_loose, looseness
from hu_quantum.backends.limits import check_proof_size, check_room
from hu_quantum.classical.exact.lattice import Lattice
from hu_quantum.classical.exact.outright import is_enumerable, with_enumeration
from hu_quantum.errors import InputError, Option, StopReason, on_command_line
from hu_quantum.io.checkpoint import Checkpoint, NotSaved
from hu_quantum.io.files import PathLike
from hu_quantum.operators.hamiltonian import MaxQpHamiltonian
from hu_quantum.options import OPTIONS, Settings, SolveKeywords, lists_options
from hu_quantum.problems.problem import Problem
from hu_quantum.problems.sdp import Sdp
from hu_quantum.result import Coefficients, Resources, Result, Solution, Step
from hu_quantum.rounding.solutions import BestSpins, find_feasible
from hu_quantum.updates.loop import RunContext

# The share of the time limit that local search gets even if the loop has used all of it.
_SEARCH_GRACE = 0.1
# Up to this many variables, the root of a classical proof takes seconds.
_MOST_TIGHTENED = 300
_ROUNDING_MISS = 1e-12


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a ``solve`` that had ``on_interrupt="raise"``.

    Attributes:
        result: The best result so far.
    """

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


@lists_options(OPTIONS)
def solve(problem: Problem, **options: Unpack[SolveKeywords]) -> Result:
    """Bound the SDP relaxation of ``problem`` by Hamiltonian Updates, and round it.

    Args:
        problem: From ``read``, ``example`` or a constructor of ``Problem``.
        **options: See the table of options.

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
    settings = Settings(**options)
    if settings.exact and not is_enumerable(problem):
        check_proof_size(problem, settings.force or settings.time_limit is not None)
    backend = _resumed_backend(settings.backend, settings.checkpoint)
    driver = choose_driver(problem, settings, backend, settings.confirm)
    callback = settings.callback
    on_step = callback and (lambda step: callback(_in_user_units(problem, step)))
    with driver.context(started, on_step) as (seed, context):
        result = _run(driver, seed, context)
    if result.status == "interrupted" and settings.on_interrupt == "raise":
        raise Interrupted(result)
    return result


@lists_options(OPTIONS)
def forecast(problem: Problem | Sdp, **options: Unpack[SolveKeywords]) -> Forecast:
    """Say what ``solve`` would take on a device, and send no job.

    It takes every option of ``solve``. The backend must be a device, a fake device or a Sampler.

    Args:
        problem: What would be solved.
        **options: See the table of options.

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
    settings = Settings(**options)
    if not is_device(settings.backend):
        cure = Option("estimate") if isinstance(problem, Sdp) else "'hu-quantum estimate'"
        cure = cure if on_command_line() else "estimate()"
        raise InputError(f"a dry run needs a fake_NAME or ibm_NAME backend: for others, use {cure}")
    from hu_quantum.backends.devices.driver import DeviceDriver
    from hu_quantum.backends.devices.strings import SdpDeviceDriver

    if isinstance(problem, Sdp):
        return SdpDeviceDriver(problem, settings).forecast()
    check_problem(problem)
    check_room(problem)
    return DeviceDriver(problem, settings, settings.backend, confirm=False).forecast()


def _run(driver: Driver, seed: int, context: RunContext) -> Result:
    """Run the loop, round its state, and go on to branch and bound where that is called for."""
    problem, settings, checkpoint = driver.problem, driver.settings, context.checkpoint
    report, found = _bound_and_round(driver, seed, context)
    result, notes = _result(driver, report, found, seed), [driver.notice]
    going_on = result.status not in ("interrupted", "infeasible")
    if going_on and is_enumerable(problem) and (settings.exact or settings.local_search):
        result = with_enumeration(problem, result)
        if is_loose(problem, result) and report.oracle == "circuits":
            notes.append(looseness(problem, settings, result))
    elif going_on and settings.exact:
        from hu_quantum.classical.exact.branching import with_proof  # loads numba

        search, progress = settings.local_search, settings.progress
        result = with_proof(problem, result, found.spins[0], context, search, progress)
    elif is_loose(problem, result) and result.feasible:
        notes.append(looseness(problem, settings, result))
        chose_circuits = settings.backend == "auto" and report.oracle == "circuits"
        if chose_circuits and problem.n <= _MOST_TIGHTENED and not result.optimal:
            result = _tighten(driver, result, found.spins[0], context.deadline)
    if not result.feasible:
        notes += _why_no_solution(problem, settings, result)
        if result.status == "converged":
            result = replace(result, status="limit")
    if checkpoint and report.end.reason is not StopReason.NOT_SAVED:  # else the loop has said so
        notes.insert(0, checkpoint.failure)
    return replace(result, message="; ".join(filter(None, (result.message, *notes))))


def _why_no_solution(problem: Problem, settings: Settings, result: Result) -> Iterator[str]:
    sizes = (abs(x.side) + sum(map(abs, x.terms.values())) or 1 for x in problem.constraints)
    shares = (miss / float(size) for miss, size in zip(result.violations, sizes, strict=True))
    if 0 < max(shares) < _ROUNDING_MISS:
        yield "the nearest miss is as small as rounding: give exact Fractions, or a range"
    if result.status in ("converged", "limit"):
        cure = f": {Option('search_time', 10)} looks longer, and {Option('exact')} settles it"
        yield f"no feasible assignment was found{'' if settings.exact else cure}"


def _bound_and_round(driver: Driver, seed: int, context: RunContext) -> tuple[Report, BestSpins]:
    settings, checkpoint = driver.settings, context.checkpoint
    loop_seed, rounding_seed = np.random.SeedSequence(seed).spawn(2)
    report = driver.run(loop_seed, context)
    found = _round(driver, report, rounding_seed, context.deadline)
    if checkpoint and settings.local_search:
        timed = settings.search_time is not None
        found = _with_earlier_search(driver.problem, found, checkpoint, timed)
    if found.interrupted:
        message = "interrupted in local search"
        end = replace(report.end, status="interrupted", message=message, reason=None)
        report = replace(report, end=end)
    return report, found


def _tighten(driver: Driver, result: Result, spins: Integers, deadline: float) -> Result:
    """Take ``bound`` from the root of a classical proof. The SDP's bounds stay the circuits'."""
    from hu_quantum.classical.exact.branching import with_proof

    problem, search = driver.problem, driver.settings.local_search
    # The root stalls if it starts from the circuits' dual, so the SDP is solved again for it.
    classical = ClassicalDriver(problem, Settings(local_search=search))
    report, found = _bound_and_round(classical, result.seed, RunContext(deadline))
    if report.end.status == "interrupted":
        return replace(result, status="interrupted", message=report.end.message)
    candidates = np.array([spins, found.spins[0]])
    spins = candidates[problem.couplings.values(candidates).argmax()]
    root_only = RunContext(deadline, max_iterations=result.iterations + 1)
    start = replace(result, dual=report.end.bounds.dual)
    root = replace(with_proof(problem, start, spins, root_only, search, None), dual=result.dual)
    if root.status == "interrupted":
        result = replace(result, status=root.status, message=root.message)
    if root.proof is None:
        return result
    taken = "the answer's bound is"
    if root.value != result.value:
        if search:
            taken = "the solution and its bound are"
        elif "cap" in root.proof:  # such a proof holds only beside the solution that it found
            return result
        else:  # the solutions are to be those of rounding alone
            root = replace(result, bound=root.bound, proof=root.proof)
    note = f"{taken} from classical branch-and-bound, and the SDP's bounds from the circuits"
    message = "; ".join(filter(None, (result.message, note)))
    return replace(root, status=result.status, message=message)


def _resumed_backend(backend: Any, checkpoint: PathLike | None) -> Any:
    """``auto`` stays on Aer if the checkpoint was begun there, whatever it would choose today."""
    if checkpoint is None or not (isinstance(backend, str) and backend == "auto"):
        return backend
    saved = Checkpoint(checkpoint, essential=False).load("settings") or {}
    return "aer" if saved.get("backend") == "aer" and saved.get("gap") else backend


def _round(
    driver: Driver, report: Report, seed: np.random.SeedSequence, deadline: float
) -> BestSpins:
    """Round the factor, or H where none was measured: on circuits, by the paper, with no state."""
    end, couplings, settings = report.end, driver.problem.couplings, driver.settings
    hamiltonian = None
    if not end.history:
        hamiltonian = MaxQpHamiltonian.zero(couplings)
    elif report.oracle in ("circuits", "coins") or settings.method == "paper":
        hamiltonian = end.hamiltonian
    deadline = max(deadline, time.monotonic() + _SEARCH_GRACE * (settings.time_limit or 0))

    def rounded(search: bool) -> BestSpins:
        return find_feasible(
            driver.problem,
            end.bounds.factor,
            np.random.default_rng(seed),
            local_search=search,
            deadline=deadline,
            hamiltonian=hamiltonian,
            search_time=settings.search_time,
        )

    try:
        return rounded(settings.local_search and end.status != "interrupted")
    except KeyboardInterrupt:
        return replace(rounded(False), interrupted=True)


def _with_earlier_search(
    problem: Problem, found: BestSpins, checkpoint: Checkpoint, timed: bool
) -> BestSpins:
    """Merge in what the checkpoint holds, and save a timed search, which no seed can repeat."""
    if (saved := checkpoint.load("search")) is not None:
        distinct = {row.tobytes(): row for row in np.concatenate([found.spins, saved["spins"]])}
        ranked = sorted(distinct.values(), key=lambda x: _rank(problem, _solution(problem, x)))
        found = replace(found, spins=np.array(ranked[: max(len(found.spins), len(saved["spins"]))]))
    if timed:
        with suppress(NotSaved):  # the result reports the failure
            checkpoint.save("search", {"spins": found.spins.astype(np.int8)})
    return found


def _solution(problem: Problem, spins: Integers) -> Solution:
    assignment = problem.assignment(spins)
    return Solution(problem.value(assignment), tuple(assignment.tolist()))


def _rank(problem: Problem, solution: Solution) -> tuple[bool, float]:
    """Feasible assignments come first, and the best of them first. Near ties keep their order."""
    value = float(f"{solution.value:.12g}")
    return not problem.is_feasible(solution.assignment), -problem.sign * value


def _in_user_units(problem: Problem, step: Step) -> Step:
    lower, upper = problem.user_bounds(step.sdp_lower, step.sdp_upper)
    return replace(step, sdp_lower=lower, sdp_upper=upper)


def _coefficients(hamiltonian: MaxQpHamiltonian, oracle: str) -> Coefficients:
    """Row updates know nothing of a diagonal group, so their D is no sum of its strings."""
    couplings = hamiltonian.couplings
    strings = None if oracle == "low-rank" else couplings.diagonal_strings(hamiltonian.d)
    return Coefficients(hamiltonian.a, hamiltonian.d, couplings.norm, strings)


def _result(driver: Driver, report: Report, found: BestSpins, seed: int) -> Result:
    problem, end = driver.problem, report.end
    bounds, hamiltonian = end.bounds, end.hamiltonian
    # A cut norm may be better than its spins are in the standard form.
    solutions = [_solution(problem, spins) for spins in found.spins]
    solutions.sort(key=lambda solution: _rank(problem, solution))
    lower, upper = problem.user_bounds(bounds.lower, bounds.upper)
    verdict = Lattice.of(problem).verdict(
        problem, solutions[0].assignment, upper if problem.sense == "max" else lower
    )
    infeasible = verdict.infeasible and not bounds.failure_probability
    violations = problem.violations(solutions[0].assignment)
    return Result(
        problem=problem.kind,
        sense=problem.sense,
        n=problem.n,
        backend=driver.name,
        oracle=report.oracle,
        method=driver.settings.method,
        seed=seed,
        status="infeasible" if infeasible else end.status,
        message="" if infeasible else end.message,
        value=solutions[0].value,
        rounded_value=found.rounded,
        sdp_lower=lower,
        sdp_upper=upper,
        bound_kind="probabilistic" if bounds.failure_probability else "proved",
        failure_probability=bounds.failure_probability,
        iterations=len(end.history),
        labels=problem.labels,
        assignment=solutions[0].assignment,
        solutions=tuple(x for x in solutions if problem.is_feasible(x.assignment)),
        hamiltonian=_coefficients(hamiltonian, report.oracle),
        history=tuple(_in_user_units(problem, step) for step in end.history),
        diagonal=end.diagonal,
        fingerprint=problem.fingerprint,
        factor=bounds.factor,
        dual=bounds.dual,
        resources=cast(Resources | None, report.resources),
        bound=verdict.bound,
        optimal=verdict.closed and not bounds.failure_probability,
        tolerance=verdict.tolerance,
        feasible=not any(violations),
        violations=violations,
    )
