"""What ``solve_sdp`` returns, and its file format."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.errors import InputError
from hu_quantum.io import documents
from hu_quantum.io.files import PathLike, write_text
from hu_quantum.summary import sdp_rows
from hu_quantum.text import Rows, as_html, as_text

SdpStatus = Literal["converged", "infeasible", "limit", "interrupted"]

KIND, _VERSION = "hu_quantum SDP result", 1
_ARRAYS = ("multipliers", "violations", "hamiltonian")


@dataclass(frozen=True)
class SdpStep:
    """A step records one Gibbs state of an SDP, and the best bound so far.

    Attributes:
        violation: The largest over the constraints, relative to its operator's norm and the trace.
        accepted_shots: The samples behind each average; None if they were computed.
    """

    iteration: int
    beta: float
    value: float
    bound: float
    violation: float
    accepted_shots: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class SdpResult:
    """This result holds a proved bound with its multipliers, and the last Gibbs state's averages.

    Attributes:
        trace_is_bound: Whether all claims are only about X whose trace is at most ``trace``.
        value: tr(CX) for the last state, as measured. That state meets the constraints only to
            ``violations``, so the value may pass the bound. None if no state was measured.
        bound: No feasible X beats it. It is 0 if there is no objective.
        multipliers: The y that prove ``bound``. With the status ``infeasible``, they prove that.
        violations: How far the last state is from each constraint, in the units of its b.
        hamiltonian: The weights of the objective and of each constraint's operator in the last H.
        resources: What the circuits cost, as in a ``Result``; None if none ran.
    """

    sense: str
    n: int
    trace: float
    trace_is_bound: bool
    fingerprint: str
    backend: str
    seed: int
    status: SdpStatus
    message: str
    value: float | None
    bound: float
    multipliers: Floats
    violations: Floats
    hamiltonian: Floats
    iterations: int
    history: tuple[SdpStep, ...]
    resources: dict[str, Any] | None
    _build_state: Callable[[], Any] | None = field(default=None, kw_only=True)

    @property
    def state(self) -> Any:
        """The ``gibbs_state`` gate of the last H. A result that was loaded has None."""
        return self._build_state and self._build_state()

    def __repr__(self) -> str:
        return f"SdpResult(status={self.status!r}, value={self.value!r}, bound={self.bound!r})"

    def __str__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        return as_html(self._rows())

    def _rows(self) -> Rows:
        return sdp_rows(self) + ([("message", self.message)] if self.message else [])

    def to_dict(self) -> dict[str, Any]:
        """Return the result file's contents."""
        document = {name: getattr(self, name) for name in _saved_fields()}
        document |= {name: document[name].tolist() for name in _ARRAYS}
        document["history"] = [asdict(step) for step in self.history]
        return {"format": KIND, "format_version": _VERSION, **document}

    def to_json(self) -> str:
        """Return the result file's text."""
        return documents.dumps(self.to_dict())

    def save(self, path: PathLike) -> None:
        """Write the result file, atomically."""
        write_text(path, self.to_json())

    @classmethod
    def load(cls, path: PathLike) -> "SdpResult":
        """Read a result file."""
        document = documents.load(path, KIND, _VERSION)
        try:
            values = {name: document[name] for name in _saved_fields()}
            values |= {name: np.array(values[name], float) for name in _ARRAYS}
            values |= {name: float(values[name]) for name in ("bound", "trace")}
            values["history"] = tuple(SdpStep(**step) for step in values["history"])
            return cls(**values)
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{path} is damaged ({cause}): solve again") from error


def _saved_fields() -> list[str]:
    return [entry.name for entry in fields(SdpResult) if not entry.kw_only]
