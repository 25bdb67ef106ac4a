"""Physical qubits and time on a surface code, from the resource estimator in Microsoft's qdk."""

import contextlib
import io
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType

from hu_quantum.circuits.cost import Memory
from hu_quantum.errors import InputError, Option, require
from hu_quantum.resources.totals import EstimatedCost

ERROR_RATE = 1e-3
GATE_NANOSECONDS = 50
MEASUREMENT_NANOSECONDS = 100
# A shot that fails moves a measured distribution by its probability, so this is a share of ε.
_FAILURE_SHARE = 1 / 16
# qdk's clock wraps silently at 2^64 ns. It gets a slice of a longer circuit, with that slice's
# share of the error, which calls for the same code distance.
_MOST_OPERATIONS = 10**11
# It also takes memory for every logical qubit, so a wide circuit is sliced in that direction too.
_MOST_QUBITS = 10**4


@dataclass(frozen=True)
class Hardware:
    """The hardware is the fewest physical qubits for the largest circuit, with its run times."""

    qubits: int
    shot_seconds: float
    seconds: float


def load_qdk() -> ModuleType:
    """Import qdk's estimator with its telemetry off, unless qdk was imported before."""
    previous = os.environ.get("QDK_PYTHON_TELEMETRY")
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    try:
        return require("qdk.qre", "qdk", "a physical estimate")
    finally:
        del os.environ["QDK_PYTHON_TELEMETRY"]
        if previous is not None:
            os.environ["QDK_PYTHON_TELEMETRY"] = previous


@contextlib.contextmanager
def _without_telemetry() -> Iterator[None]:
    """Record nothing of our calls, even if the user imported qdk first and left telemetry on."""
    from qdk import telemetry

    enabled, telemetry.TELEMETRY_ENABLED = telemetry.TELEMETRY_ENABLED, False
    try:
        yield
    finally:
        telemetry.TELEMETRY_ENABLED = enabled


def surface_code(totals: EstimatedCost, memory: Memory) -> Hardware:
    """Estimate the longest fault-tolerant shot, and scale its time to the whole run."""
    whole = totals.fault_tolerant[memory]
    shot = whole.longest
    slices = math.ceil((shot.toffoli + shot.rotations) / _MOST_OPERATIONS)
    strips = math.ceil(whole.qubits / _MOST_QUBITS)
    qubits, nanoseconds = _cheapest(
        -(-whole.qubits // strips),
        -(-shot.toffoli // slices),
        -(-shot.rotations // slices),
        totals.eps * _FAILURE_SHARE / slices / strips,
    )
    shot_seconds = slices * nanoseconds / 1e9
    return Hardware(
        strips * qubits, shot_seconds, whole.t_equivalents / shot.t_equivalents * shot_seconds
    )


def _cheapest(qubits: int, toffolis: int, rotations: int, error: float) -> tuple[int, int]:
    qre = load_qdk()
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.models import GateBased, RoundBasedFactory, SurfaceCode

    counts = {"numQubits": qubits, "cczCount": toffolis, "measurementCount": qubits}
    counts |= {"rotationCount": rotations, "rotationDepth": rotations}
    machine = GateBased(
        error_rate=ERROR_RATE, gate_time=GATE_NANOSECONDS, measurement_time=MEASUREMENT_NANOSECONDS
    )
    codes = SurfaceCode.q(distance=[*range(3, 91, 2)])
    factory_codes = SurfaceCode.q(distance=[*range(5, 80, 6)])
    # The T gates that qdk's synthesis formula needs for this error, and a few more.
    least = math.ceil(0.53 * math.log2(max(rotations, 1) / error) + 4.86)
    # qdk prints its search when that finds nothing.
    with _without_telemetry(), contextlib.redirect_stdout(io.StringIO()):
        table = qre.estimate(
            QSharpApplication(LogicalCounts(counts)),
            machine,
            codes * RoundBasedFactory.q(code_query=factory_codes, use_cache=False),
            qre.PSSPC.q(num_ts_per_rotation=[*range(least, least + 4)]) * qre.LatticeSurgery.q(),
            max_error=error,
        )
    if not table:
        raise InputError(
            f"qdk finds no code and factory for so long a circuit: drop {Option('physical', True)}"
        )
    best = min(table, key=lambda entry: entry.qubits)
    return best.qubits, best.runtime
