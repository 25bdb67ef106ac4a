"""A result in a few lines."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import Any

from hu_quantum.errors import on_command_line
from hu_quantum.text import Rows, count, interval, listing, number, outwards

_LABELS_SHOWN = 24
_LARGEST_DRIFT = 1e-5  # a larger tolerance is too coarse to leave out of a printed bound


def synthesis_meaning(record: dict[str, Any]) -> str:
    """Say what classical work goes into the circuits of a device."""
    if record["synthesis"] == "eigenvectors":
        return (
            "the circuits are built from a classical diagonalisation of H, so they hold the answer "
            "before they run"
        )
    if record["synthesis"] != "product":
        return "unknown to this release"
    meaning = "the circuits are built from the entries of H, with no eigenvectors"
    if record["product"]["energy_range"] == "gershgorin":
        return meaning
    return f"{meaning}; their energy range is from H's 64th power, nearly its ground projector"


def control_meaning(status: str) -> str:
    """Say what the same run on coin flips shows of a run on a device."""
    if status == "converged":
        return "this instance converges on coin flips too, so it cannot show that a device works"
    return "coin flips do not converge on this instance, so if the run does, its shots mattered"


def _device_rows(resources: dict[str, Any]) -> Rows:
    """Say how the circuits were built, their size, and the QPU time that they took."""
    size = f"{resources['qubits']} qubits, {count(resources['shots'])} shots"
    gates = resources["transpiled_two_qubit_gates"]
    rows = [
        ("synthesis", f"{resources['synthesis']}: {synthesis_meaning(resources)}"),
        ("circuits", f"{size}, {resources['jobs']} jobs"),
        ("two-qubit", "at most " + ", ".join(f"{n} ({name})" for name, n in gates.items())),
        ("QPU time", f"{resources['qpu_seconds']:.1f} s ({_basis(resources)})"),
    ]
    if "control" in resources:
        rows.append(("control", control_meaning(resources["control"])))
    return rows


def _basis(resources: dict[str, Any]) -> str:
    if "qpu_seconds_final" in resources:
        return "billed" if resources["qpu_seconds_final"] else "the service is still counting"
    return "billed or estimated" if "job_ids" in resources else "modelled; none was used"


def result_rows(result: Any) -> Rows:
    """Return the solution, the bounds and the cost of a ``Result``."""
    how = ["shallow" if result.on_device else result.oracle]
    if result.resources and not result.on_device:
        how = [result.resources["level"], design(result.resources)]
    states = f"{result.iterations:,} Gibbs {'state' if result.iterations == 1 else 'states'}"
    if result.oracle == "low-rank":
        rounds = "round" if result.iterations == 1 else "rounds"
        states = f"{result.iterations:,} {rounds} of row updates"
    kind = "these bounds are proved"
    if result.failure_probability:
        kind = f"wrong with probability {result.failure_probability:.0e} at most"
    rows = [
        ("answer", _answer(result)),
        (
            "backend",
            f"{result.backend} ({', '.join(how)}), method {result.method}, seed {result.seed}",
        ),
        ("status", f"{result.status} after {states}"),
        _value_row(result),
        (
            "SDP value",
            f"{interval(result.sdp_lower, result.sdp_upper)} ({_gap(result)}; {kind})",
        ),
    ]
    if result.feasible:
        rows.append(_assignment_row(result))
    elif result.status == "infeasible":
        rows.pop()  # The SDP's value says nothing of a problem that has no solution.
    if measured := (result.resources or {}).get("measured_sdp"):
        size = f"{measured['value']:.5g} ± {measured['error']:.2g}"
        rows.append(("measured", f"SDP value {size}, before the certificate; this proves nothing"))
    if result.proof and result.proof.get("enumerated"):
        rows.append(("proof", f"all {2**result.n:,} assignments were tried, classically"))
    elif result.proof and result.proof["nodes"]:
        nodes, states = result.proof["nodes"], result.proof["states"]
        size = f"{nodes:,} {'node' if nodes == 1 else 'nodes'}"
        how_many = f"{states:,} more Gibbs states" if states else "by enumeration"
        rows.append(("proof", f"classical branch-and-bound: {size}, {how_many}"))
    return rows + _cost_rows(result.resources, len(result.hamiltonian.d))


def _cost_rows(resources: dict[str, Any] | None, n: int) -> Rows:
    if not resources:
        return []
    return _device_rows(resources) if resources.get("synthesis") else simulator_rows(resources, n)


def _value_row(result: Any) -> tuple[str, str]:
    if not result.feasible:
        broken = [k + 1 for k, miss in enumerate(result.violations) if miss]
        of = f"of {len(result.violations):,}, by up to {number(max(result.violations))}"
        return "nearest miss", f"breaks constraint {_abridged(broken, 'violations')} {of}"
    rounded = "no rounding alone was feasible"
    if result.rounded_value is not None:
        rounded = f"{number(result.rounded_value)} by rounding alone"
    met = ", within the constraints" if result.violations else ""
    name = "cut" if result.problem == "maxcut" else "value"
    return name, f"{number(result.value)}{met} ({rounded})"


def sdp_rows(result: Any) -> Rows:
    """Return the bound, the last state and the cost of an ``SdpResult``."""
    resources, count_of = result.resources or {}, f"{result.iterations:,}"
    on_device = "synthesis" in resources
    how = " (shallow)" if on_device else ""
    if "level" in resources:
        how = f" ({resources['level']}, {design(resources)})"
    steps = f"{count_of} Gibbs state{'s' * (result.iterations != 1)}"
    if result.backend == "classical":
        steps = f"{count_of} round{'s' * (result.iterations != 1)} of L-BFGS on exact Gibbs states"
    x = f"X of trace at most {result.trace:g}" if result.trace_is_bound else "X"
    side = "above" if result.sense == "max" else "below"
    answer = f"no feasible {x} goes {side} {outwards(result.bound, up=result.sense == 'max')}"
    answer = f"{answer} (proved classically)" if result.hamiltonian[0] else "there is no objective"
    if result.status == "infeasible":
        answer = f"no {x} meets the constraints (proved classically)"
    rows = [
        ("answer", answer),
        ("backend", f"{result.backend}{how}, seed {result.seed}"),
        ("status", f"{result.status} after {steps}"),
    ]
    if result.history:
        last = result.history[-1]
        value = f"value {last.value:.7g}, " if last.beta else ""
        misses = f"misses a constraint by up to {last.violation:.2g} of its norm"
        rows.append(("last state", f"{value}{misses}{' (measured)' * bool(last.accepted_shots)}"))
    return rows + _cost_rows(resources, result.n)


def design(choices: dict[str, Any]) -> str:
    """Name the evolution, and the encoding and the filter where they are not the plain ones."""
    words = choices["evolution"]
    if choices.get("block_encoding") in ("rows", "strings"):
        words += f" by {choices['block_encoding']}"
    if choices.get("block_encoding") == "merged":
        words += " by merged rows"
    return f"{words}, polynomial filter" if choices.get("filter") == "polynomial" else words


def _answer(result: Any) -> str:
    """Say how far the value may be from the optimum, which is not what the SDP's gap says."""
    noun = "cut" if result.problem == "maxcut" else "assignment"
    noun = f"feasible {noun}" if result.violations else noun
    if result.status == "infeasible":
        return "infeasible: it is proved that no assignment meets the constraints"
    if not result.feasible:
        return f"no {noun} was found, though one may exist"
    if result.optimal:
        margin = (
            f" by more than {_rounded_up(Fraction(result.tolerance), 1)}"
            if result.tolerance
            else ""
        )
        return f"optimal: no {noun} beats {number(result.value)}{margin}"
    if (decimal := _decimal_bound(result)) is None:
        distance = abs(Fraction(result.bound) - Fraction(result.value))
        claim = f"no {noun} beats {outwards(result.bound, up=result.sense == 'max')}"
    else:
        distance = abs(Fraction(decimal) - round(Fraction(result.value), _places(result)))
        claim = f"no {noun} beats {decimal.normalize():f}"
    if result.failure_probability:
        claim += f", but for a chance of {result.failure_probability:.0e}"
    shown = distance if distance.denominator == 1 else _rounded_up(distance, 3)
    return f"at most {shown} from optimal: {claim}"


def _decimal_bound(result: Any) -> Decimal | None:
    """Return the bound as the short decimal that it stands for, if there is one.

    Floats cannot hold weights such as 0.1, so their bound is a decimal plus the tolerance.
    """
    if not (0 < result.tolerance < _LARGEST_DRIFT and math.isfinite(result.bound)):
        return None
    sharp = result.bound - (result.tolerance if result.sense == "max" else -result.tolerance)
    short = round(sharp, _places(result)) + 0.0
    return Decimal(repr(short)) if abs(short - sharp) <= result.tolerance / 2 else None


def _places(result: Any) -> int:
    """Return the decimal places that lie far above the tolerance."""
    return -math.ceil(math.log10(result.tolerance)) - 4


def _rounded_up(size: Fraction, digits: int) -> str:
    return f"{float(Context(digits, ROUND_CEILING).divide(size.numerator, size.denominator)):g}"


def _gap(result: Any) -> str:
    """Bounds that enclose 0 have no relative gap worth the name."""
    if result.sdp_lower < 0 <= result.sdp_upper or result.sdp_lower <= 0 < result.sdp_upper:
        return f"absolute gap {result.sdp_upper - result.sdp_lower:.2g}"
    return f"gap {result.gap:.2g}"


def _assignment_row(result: Any) -> tuple[str, str]:
    chosen = [label for label, x in zip(result.labels, result.assignment, strict=True) if x == 1]
    return "set to 1" if result.problem == "qubo" else "side +1", _abridged(chosen)


def _abridged(labels: Sequence[object], field: str = "by_label") -> str:
    shown = ", ".join(str(label) for label in labels[:_LABELS_SHOWN]) or "none"
    rest, where = len(labels) - _LABELS_SHOWN, "--json" if on_command_line() else field
    return shown + (f" and {rest:,} more (see {where})" if rest > 0 else "")


def qubit_purposes(qubits: int, n: int) -> str:
    """Say what the qubits of the full circuits are for, where a state has ``n`` rows."""
    state = max(1, (n - 1).bit_length())
    if not n or qubits <= 2 * state:
        return str(qubits)
    rest = f"{qubits - 2 * state} for energies, flags and scratch work"
    return f"{qubits}: {state} for the state, {state} for its entangled copy, {rest}"


def simulator_rows(resources: dict[str, Any], n: int) -> Rows:
    """Say what the circuits cost, and what a simulator did to run them."""
    rows = [
        (
            "circuits",
            f"{count(resources['shots'])} shots; the next three lines count the full circuits",
        ),
        ("qubits", qubit_purposes(resources["qubits"], n)),
        ("queries", f"{listing(resources['queries'])}; {count(resources['store_writes'])} writes"),
        ("gates", listing(resources["gates"]["qrom"])),
    ]
    if not (gates := resources.get("simulated_gates")):
        return rows
    if resources["level"] == "gates":
        return [*rows, ("simulated", f"{count(gates)} gates, one at a time")]
    rest = "Aer then ran the circuits with those matrices"
    if folded := resources["folded_states"]:
        states = "1 state" if folded == 1 else f"{folded:,} states"
        rest = f"NumPy multiplied out the filter of {states}, and Aer ran the rest"
    return [*rows, ("simulated", f"{count(gates)} gates, to get each block's matrix; {rest}")]
