"""``estimate``: what a run would cost, from the same circuits that run on Aer."""

from dataclasses import replace
from typing import Any, Unpack, cast

from hu_quantum.backends.driver import check_problem
from hu_quantum.circuits.builder import (
    CircuitBuilder,
    fitted,
    prices,
    run_design,
    with_each_encoding,
    with_each_filter,
)
from hu_quantum.circuits.cost import Cost
from hu_quantum.circuits.design import CircuitDesign
from hu_quantum.errors import InputError, Option, check_count
from hu_quantum.operators.pauli_couplings import PauliCouplings
from hu_quantum.options import (
    ESTIMATE_OPTIONS,
    EVOLUTIONS,
    EstimateKeywords,
    Settings,
    check_keywords,
    lists_options,
)
from hu_quantum.problems.problem import Problem
from hu_quantum.problems.sdp import Sdp
from hu_quantum.resources.counting import Counted, emulated, modelled, replayed
from hu_quantum.resources.crossover import LARGEST_N, compare, compare_strings
from hu_quantum.resources.emulator import can_emulate
from hu_quantum.resources.model import Model, SignedRegularShape, signed_regular_norm
from hu_quantum.resources.pauli_model import ModelledOperator, StringModel
from hu_quantum.resources.physical import load_qdk
from hu_quantum.resources.report import Estimate
from hu_quantum.resources.sdp import emulated_sdp
from hu_quantum.resources.totals import EstimatedCost, Shape, classical_work
from hu_quantum.result import Result
from hu_quantum.seeds import integer_seed

_LEAST_EPS = 1e-6
# A design that looks this much dearer than another of its evolution is not worth emulating.
_HOPELESS = 2.5
MOST_EMULATED_QUBITS = 12
_EXTRAPOLATED = (
    "modelled: the free energy is extrapolated from small clusters of the terms, which is close "
    "where each term meets few others, as on a chain"
)


@lists_options(ESTIMATE_OPTIONS)
def estimate(
    problem: Problem | Sdp | None = None,
    *,
    n: float | None = None,
    s: float | None = None,
    schedule: Result | None = None,
    physical: bool = False,
    **options: Unpack[EstimateKeywords],
) -> Estimate:
    """Count the circuits of a run on ``problem``, or on a signed s-regular matrix of size n.

    The fast method is emulated up to n = 50,000, and the paper's takes its worst-case constants.
    Of the designs that the options leave open, it takes the one with the fewest two-qubit gates
    under ``qram``.

    Args:
        problem: The instance to emulate. Pauli strings on 13 to 60 qubits are modelled. An
            ``Sdp`` is emulated under one design, by default the polynomial filter.
        n: In its place, the size of an instance to model.
        s: That instance's degree.
        schedule: The result of a run on Aer, to count exactly its states, rounds and shots.
        physical: Add surface-code figures and the classical solver's time. Needs the ``qdk`` extra.
        **options: See the table of options.

    Returns:
        The counts of the cheapest design.

    Raises:
        InputError: Unless there is either a problem or both n and s, or if the options clash.

    Example:
        >>> cost = hq.estimate(n=10**6, s=100)
        >>> cost.basis, cost.evolution, cost.filter
        ('model', 'walk', 'polynomial')
    """
    check_keywords(options, ESTIMATE_OPTIONS)
    settings = Settings(**options)
    method, seed = settings.method, integer_seed(0 if settings.seed is None else settings.seed)
    if isinstance(problem, Sdp):
        extras = {"n": n, "s": s, "schedule": schedule, "physical": physical}
        foreign = {*settings.given()} & {
            "method",
            "stop",
            "sampling",
            "ground_energy",
            "rounds",
            "sparse_oracle",
        }
        for name in [*filter(extras.get, extras), *foreign]:
            raise InputError(f"{Option(name)} does not apply to an SDP: drop it")
        return _of_sdp(problem, settings, seed)
    shape = _shape(problem, n, s)
    if physical:
        load_qdk()
    if schedule is None:
        stop = (settings.stop or "measured") if method == "fast" else None
        runs = _runs(problem, shape, settings, stop == "measured", seed)
    else:
        runs = _replay(problem, schedule, settings)
        method = schedule.method
        stop = (schedule.resources and schedule.resources["stop"]) or None
    found = _cheapest(runs, shape, method, stop)
    if not physical:
        return found
    design = _ranked(runs)[0]
    return replace(found, physical=_physical(runs[design].totals, design, shape, problem))


def _of_sdp(sdp: Sdp, settings: Settings, seed: int) -> Estimate:
    if not {*settings.given()} - {"eps", "seed", "shots", "value_bits", "block_encoding"}:
        settings = replace(settings, filter="polynomial")
    pattern = abs(sdp.stack).sum(axis=0).reshape(sdp.n, sdp.n) != 0
    shape = Shape(sdp.n, int(pattern.sum(axis=1).max()), int(pattern.sum()))
    return _cheapest(emulated_sdp(sdp, settings, seed), shape, "fast", "certificate")


def _ranked(runs: dict[CircuitDesign, Counted]) -> list[CircuitDesign]:
    return sorted(runs, key=lambda design: runs[design].totals.cost.gates("qram")["two_qubit"])


def _cheapest(
    runs: dict[CircuitDesign, Counted], shape: Shape, method: str, stop: str | None
) -> Estimate:
    ranked = _ranked(runs)
    design, best = ranked[0], runs[ranked[0]]
    cheapest = {each.evolution: each for each in reversed(ranked)}
    work = classical_work(shape, design, best.totals, best.certificates, stop == "measured")
    summary = best.totals.summary()
    # Tapered sampling has no diagonal filter, but programs may read its keys.
    for purpose in ("filtered_objective", "filtered_diagonal") if stop == "measured" else ():
        summary["measurements"].setdefault(purpose, {"shots": 0, "queries": Cost().query_counts()})
    return Estimate(
        n=shape.n,
        s=shape.s,
        basis=best.basis,
        method=method,
        stop=stop,
        **design.choices(),
        **design.run_choices(),
        eps=design.eps,
        message=best.message,
        status="converged" if best.converged else "limit",
        **summary,
        evolutions={name: _headline(runs[cheapest[name]].totals) for name in sorted(cheapest)},
        certificate={"flops": work["certificate"], "seconds": best.certificate_seconds},
        classical=work,
    )


def _physical(
    totals: EstimatedCost, design: CircuitDesign, shape: Shape, problem: Problem | None
) -> dict[str, Any]:
    if problem is not None and design.block_encoding == "strings":
        return compare_strings(totals, design, problem)
    return compare(totals, design, shape.n, shape.s, problem)


def _headline(totals: EstimatedCost) -> dict[str, Any]:
    summary = totals.summary()
    return {name: summary[name] for name in ("qubits", "shots", "queries", "gates", "t_gates")}


def _shape(problem: Problem | None, n: Any, s: Any) -> Shape:
    if problem is not None:
        check_problem(problem)
        if n is not None or s is not None:
            raise InputError(
                "n and s describe a modelled instance: give them or a problem, not both"
            )
        couplings = problem.couplings
        return Shape(couplings.n, couplings.sparsity, couplings.entry_count)
    if n is None or s is None:
        raise InputError("give a problem, or both n and s")
    n, s = (int(x) if isinstance(x, float) and x.is_integer() else x for x in (n, s))
    check_count("n", n, least=2)
    check_count("s", s)
    if n > LARGEST_N:
        raise InputError(f"n is {n:.3g}: the model goes up to 2^40, about 1.1e12")
    if s >= n:
        raise InputError(f"s is {s:,}, but a row has only {n - 1:,} other entries: give s below n")
    return Shape(int(n), int(s), int(n) * int(s))


def _designs(settings: Settings, problem: Problem | None) -> list[CircuitDesign]:
    """Return every design that the settings leave open."""
    design = run_design(settings, sampling="tapered")
    if problem is not None:
        design = fitted(design, settings, problem.couplings)
    if design.eps < _LEAST_EPS:
        raise InputError(f"eps is {design.eps:g}: estimates go down to {_LEAST_EPS:g}")
    evolutions = [design.evolution] if settings.evolution or settings.needs_walk else EVOLUTIONS
    return [
        encoded
        for evolution in evolutions
        for filtered in with_each_filter(replace(design, evolution=evolution), settings)
        for encoded in with_each_encoding(filtered, settings)
    ]


def _runs(
    problem: Problem | None, shape: Shape, settings: Settings, measured: bool, seed: int
) -> dict[CircuitDesign, Counted]:
    designs, method, s = _designs(settings, problem), settings.method, max(shape.s, 1)
    if problem is not None and designs[0].block_encoding == "strings":
        return _string_runs(problem, designs, settings, measured, seed)
    if problem is None or not can_emulate(shape.n, s, designs[0].eps):
        note = f"a signed {s:,}-regular graph of this size is modelled"
        if problem is not None:
            note += " in its place, as the problem is too large to emulate"
        oracle, norm = SignedRegularShape(shape.n, s), signed_regular_norm(s)
        models = {each: Model(oracle, norm, s, each, method, measured) for each in designs}
        return {each: modelled(models[each], method, measured, note) for each in designs}
    builder = CircuitBuilder.of(problem.couplings, designs[0], settings.sparse_oracle)
    if method == "paper":
        assert builder.oracle is not None
        norm = problem.couplings.norm
        models = {each: Model(builder.oracle, norm, s, each, method, measured) for each in designs}
        return {each: modelled(models[each], method, measured, "") for each in designs}
    return {
        each: emulated(problem, replace(builder, design=each), measured, seed)
        for each in _promising(designs, builder)
    }


def _string_runs(
    problem: Problem, designs: list[CircuitDesign], settings: Settings, measured: bool, seed: int
) -> dict[CircuitDesign, Counted]:
    couplings, method = cast(PauliCouplings, problem.couplings), settings.method
    builder = CircuitBuilder.of(couplings, designs[0], settings.sparse_oracle)
    if method == "fast" and couplings.qubits <= MOST_EMULATED_QUBITS:
        return {x: emulated(problem, replace(builder, design=x), measured, seed) for x in designs}
    operator = ModelledOperator(couplings)
    models = {each: StringModel(operator, each, method, measured) for each in designs}
    return {each: modelled(models[each], method, measured, _EXTRAPOLATED) for each in designs}


def _promising(designs: list[CircuitDesign], builder: CircuitBuilder) -> list[CircuitDesign]:
    walks = [design for design in designs if design.evolution == "walk"]
    if len(walks) < 2:
        return designs
    costs = prices(walks, builder)
    return [each for each in designs if costs.get(each, 0) <= _HOPELESS * min(costs.values())]


def _replay(
    problem: Problem | None, result: Result, settings: Settings
) -> dict[CircuitDesign, Counted]:
    resources: dict[str, Any] = dict(result.resources or {})
    on_simulator = not result.on_device and resources.get("schedule")
    if problem is None or result.fingerprint != problem.fingerprint or not on_simulator:
        raise InputError(
            "the result holds no Gibbs state of this problem on Aer: give the result of such a run"
        )
    for option in replace(settings, sparse_oracle=None, seed=None).given():
        raise InputError(f"a schedule fixes {option}: leave that out")
    design = CircuitDesign.recorded(resources)
    builder = CircuitBuilder.of(problem.couplings, design, settings.sparse_oracle)
    counted = replayed(builder, resources)
    if settings.sparse_oracle is None and (name := resources.get("sparse_oracle")):
        note = f"with tables in place of its {name}: pass sparse_oracle= to count that"
        counted = replace(counted, message=f"{counted.message}, {note}")
    return {design: counted}
