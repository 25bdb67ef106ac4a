"""What a run returns, and its file format."""

import json
import math
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, fields
from numbers import Integral
from typing import Any, Literal, Required, TypedDict

import numpy as np

from hu_quantum.arrays import Floats
from hu_quantum.errors import InputError
from hu_quantum.io import documents
from hu_quantum.io.files import PathLike, write_text
from hu_quantum.io.migrations import RESULT_MIGRATIONS, RESULT_VERSION, migrate
from hu_quantum.summary import result_rows
from hu_quantum.text import Rows, as_html, as_text

Status = Literal["converged", "limit", "interrupted", "infeasible"]

_KIND = "hu_quantum result"
_OPTIONAL = ("resources", "proof")


@dataclass(frozen=True)
class Step:
    """A step records one Gibbs state: its β, both measurements, and the best bounds so far.

    Attributes:
        diagonal_error: ‖p − 1/n‖₁ of the measured diagonal p.
        objective: The measured tr(Aρ)/‖A‖.
        accepted_shots: The samples behind p; None if p was computed.
        objective_error: The standard error of ``objective``, on a simulator.
        measured_gap: The gap that circuits measured, in units of n‖A‖; None where they did not.
    """

    iteration: int
    beta: float
    diagonal_error: float
    objective: float
    sdp_lower: float
    sdp_upper: float
    accepted_shots: int | None = None
    objective_error: float | None = None
    measured_gap: float | None = None


@dataclass(frozen=True)
class Solution:
    """A solution is an assignment, in the order of the labels, with its value."""

    value: float
    assignment: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Coefficients:
    """These numbers give the Hamiltonian H = a·A/norm + diag(d) that a run ended on.

    Attributes:
        strings: For a sum of Pauli strings, diag(d) as {label: coefficient} over its group.
    """

    a: float
    d: Floats
    norm: float
    strings: dict[str, float] | None = None


class Resources(TypedDict, total=False):
    """This dictionary says what the circuits of a run cost, and how to build them again."""

    qubits: Required[int]
    shots: Required[int]
    queries: Required[dict[str, int]]
    gates: Required[dict[str, dict[str, int]]]
    schedule: list[dict[str, Any] | None]
    # On a simulator:
    simulated_gates: int
    folded_states: int
    store_writes: int
    stages: dict[str, dict[str, dict[str, int]]]
    measurements: dict[str, dict[str, Any]]
    vetoes: int
    level: str
    stop: str | None
    sampling: str
    ground_energy: str
    measured_sdp: dict[str, float]
    evolution: str
    filter: str
    block_encoding: str | None
    sparse_oracle: str
    eps: float
    tolerance: float
    options: dict[str, int | None]
    # On a device:
    synthesis: str
    synthesis_meaning: str
    product: dict[str, Any]
    phase_bits: int
    control: Status
    transpiled_two_qubit_gates: dict[str, int]
    jobs: int
    job_ids: list[str]
    qpu_seconds: float
    qpu_seconds_final: bool


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A result holds a solution, bounds with their witnesses, and the record of the run.

    Values and bounds are in the user's units. ``hamiltonian``, ``diagonal``, ``factor`` and
    ``dual`` refer to the standard form, which may have more spins than the user has variables:
    ``relaxation`` translates the factor.

    Attributes:
        oracle: What held the Gibbs state: ``dense``, ``matrix-free``, ``taylor`` or ``circuits``;
            or ``low-rank``, whose row updates are not Hamiltonian Updates.
        message: Why the run stopped short, or what else deserves a look; often empty.
        rounded_value: The best value of hyperplane rounding, before any local search. It is None if
            no rounding met the constraints.
        failure_probability: The chance that a ``probabilistic`` bound is wrong.
        solutions: The best few distinct solutions, best first. All meet the constraints.
        diagonal: The last measured diagonal of the Gibbs state.
        resources: What the circuits cost; None for a classical run.
        factor: V with unit rows, so that X = VVᵀ is feasible. It witnesses one bound.
        dual: z with diag(z) − A ⪰ 0. It witnesses the other.
        bound: No assignment beats it. It is the SDP's bound, moved to a value that can occur.
        optimal: Whether it is proved that no assignment beats ``value`` by over ``tolerance``.
        tolerance: 0 if the weights are whole, or multiples of a power of two.
        proof: The tree that witnesses ``bound``, where branch and bound has run.
        feasible: Whether ``assignment`` meets the constraints. If not, it is the nearest miss, and
            there are no ``solutions``. The status is then ``infeasible`` if it is proved that none
            exists.
        violations: By how much ``assignment`` misses each constraint.

    Example:
        >>> hq.solve(hq.Problem.qubo({("a", "a"): -1, ("a", "b"): 2}), exact=True).save("r.json")
        >>> result = hq.Result.load("r.json")
        >>> result.by_label, result.value, result.optimal
        ({'a': 1, 'b': 0}, -1, True)
    """

    problem: str
    sense: str
    n: int
    backend: str
    oracle: str
    method: str
    seed: int
    status: Status
    message: str
    value: float
    rounded_value: float | None
    sdp_lower: float
    sdp_upper: float
    bound_kind: Literal["proved", "probabilistic"]
    failure_probability: float
    iterations: int
    labels: Sequence[Hashable]
    assignment: tuple[int, ...]
    solutions: tuple[Solution, ...]
    hamiltonian: Coefficients
    history: tuple[Step, ...]
    diagonal: Floats | None
    fingerprint: str
    factor: Floats
    dual: Floats
    resources: Resources | None = None
    bound: float = math.nan
    optimal: bool = False
    tolerance: float = 0.0
    proof: dict[str, Any] | None = None
    feasible: bool = True
    violations: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.bound is Result.bound:  # not given: without the weights, only the SDP's is known
            better = max if self.sense == "max" else min
            bound = better(self.sdp_lower, self.sdp_upper, self.value)
            object.__setattr__(self, "bound", bound)

    @property
    def gap(self) -> float:
        """The width of the bounds, relative to the larger of them."""
        size = max(abs(self.sdp_lower), abs(self.sdp_upper))
        return (self.sdp_upper - self.sdp_lower) / size if size else 0.0

    @property
    def by_label(self) -> dict[Hashable, int]:
        """The assignment, as {label: value}."""
        return dict(zip(self.labels, self.assignment, strict=True))

    @property
    def on_device(self) -> bool:
        """Whether the shallow circuits ran, on a device, a fake device or a Sampler."""
        return bool(self.resources and self.resources.get("synthesis"))

    def __repr__(self) -> str:
        return (
            f"Result(status={self.status!r}, value={self.value!r}, sdp_lower={self.sdp_lower!r}, "
            f"sdp_upper={self.sdp_upper!r}, backend={self.backend!r})"
        )

    def __str__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        return as_html(self._rows())

    def _rows(self) -> Rows:
        return result_rows(self) + ([("message", self.message)] if self.message else [])

    def to_dict(self) -> dict[str, Any]:
        """Return the result file's contents."""
        document: dict[str, Any] = {"format": _KIND, "format_version": RESULT_VERSION, **vars(self)}
        document.update(
            labels=[int(x) if isinstance(x, Integral) else str(x) for x in self.labels],
            assignment=list(self.assignment),
            violations=list(self.violations),
            solutions=[{**vars(s), "assignment": list(s.assignment)} for s in self.solutions],
            hamiltonian={**vars(self.hamiltonian), "d": self.hamiltonian.d.tolist()},
            history=[asdict(step) for step in self.history],
            diagonal=None if self.diagonal is None else self.diagonal.tolist(),
            factor=documents.encode_array(self.factor),
            dual=self.dual.tolist(),
        )
        if not {*map(type, self.labels)} <= {int, str}:
            typed = [encode_label(label) for label in self.labels]
            if json.dumps(typed) != json.dumps(document["labels"]):
                document["typed_labels"] = typed
        if self.hamiltonian.strings is None:
            del document["hamiltonian"]["strings"]
        if self.proof is not None:
            document.update(json.loads(documents.dumps({"proof": self.proof})))
        return {k: v for k, v in document.items() if v is not None or k not in _OPTIONAL}

    def to_json(self) -> str:
        """Return the result file's text."""
        return documents.dumps(self.to_dict())

    def save(self, path: PathLike) -> None:
        """Write the result file, atomically."""
        write_text(path, self.to_json())

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a result file written by this release or an earlier one."""
        document = documents.load(path, _KIND, RESULT_VERSION)
        try:
            migrate(document, RESULT_MIGRATIONS)
            return cls(**_parsed(document))
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{path} is damaged ({cause}): run solve again") from error


def encode_label(label: object) -> Any:
    """Return a label as a JSON value. Any type that is not listed here becomes its text."""
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, tuple):
        return [encode_label(part) for part in label]
    if isinstance(label, frozenset):
        return {"frozenset": sorted(map(encode_label, label), key=repr)}
    finite = isinstance(label, float) and math.isfinite(label)
    return label if finite or isinstance(label, int | None) else str(label)


def _decode_label(saved: Any) -> Hashable:
    if isinstance(saved, dict):
        return frozenset(map(_decode_label, saved["frozenset"]))
    return tuple(map(_decode_label, saved)) if isinstance(saved, list) else saved


def _labels(document: dict[str, Any]) -> tuple[Hashable, ...]:
    """``labels`` holds only integers and text. ``typed_labels`` keeps any other types."""
    if "typed_labels" in document:
        return tuple(map(_decode_label, document["typed_labels"]))
    return tuple(document["labels"])


def _parsed(document: dict[str, Any]) -> dict[str, Any]:
    present = [f for f in fields(Result) if f.name not in _OPTIONAL]
    values = {f.name: document[f.name] for f in present}
    coefficients, diagonal, rounded = (
        values[k] for k in ("hamiltonian", "diagonal", "rounded_value")
    )
    values.update(
        {f.name: _number(values[f.name]) for f in present if f.type is float},
        rounded_value=None if rounded is None else _number(rounded),
        violations=tuple(map(_number, values["violations"])),
        labels=_labels(document),
        assignment=tuple(values["assignment"]),
        solutions=tuple(
            Solution(_number(s["value"]), tuple(s["assignment"])) for s in values["solutions"]
        ),
        hamiltonian=Coefficients(
            float(coefficients["a"]),
            np.array(coefficients["d"], float),
            coefficients["norm"],
            coefficients.get("strings"),
        ),
        history=tuple(Step(**step) for step in values["history"]),
        diagonal=None if diagonal is None else np.array(diagonal, float),
        factor=np.asarray(values["factor"]),
        dual=np.array(values["dual"], float),
        resources=document.get("resources"),
        proof=_proof(document["proof"]) if "proof" in document else None,
    )
    return values


def _proof(proof: dict[str, Any]) -> dict[str, Any]:
    """The counts are printed, so they must be numbers. ``verify`` examines the rest."""
    return {**proof, "nodes": int(proof["nodes"]), "states": int(proof["states"])}


def _number(value: Any) -> float:
    """An integer stays one, since a float would round a large value."""
    return value if isinstance(value, int) else float(value)
