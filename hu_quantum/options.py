"""The one table of options, and the checked settings of a run.

An entry of the table is a field of one of the typed dictionaries below. It gives the keyword its
type, check and documentation, the command its flag, the checkpoint its identity, and the dimod
sampler its parameter. The code that uses an option reads it as an attribute of ``Settings``.
"""

import inspect
import math
import os
import re
import textwrap
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, partial
from types import UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Literal,
    Protocol,
    TypedDict,
    TypeVar,
    Union,
    get_args,
    get_origin,
)

import hu_quantum  # The quoted types load through it on demand, so --help waits for no NumPy.
from hu_quantum.errors import (
    InputError,
    Option,
    check_choice,
    check_count,
    check_fraction,
    check_positive,
)

if TYPE_CHECKING:
    import hu_quantum.seeds

DEFAULT_EPS = 0.1

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Section(Enum):
    """A section is a heading of a command's help. They are printed in this order."""

    COMMON = "common options"
    LONG = "long runs"
    METHOD = "the method"
    DESIGN = "choosing the circuits"
    SIZES = "sizing the circuits, which --eps does otherwise"
    DEVICES = "devices"


@dataclass(frozen=True)
class Entry:
    """An entry says all that there is to know about one option.

    Attributes:
        section: Where the command's help lists the flag; None for a keyword with no flag.
        metavar: What stands for the flag's value there.
        check: Refuses a bad value. A ``Literal`` or a ``bool`` needs none.
        in_checkpoint: Whether a run must repeat the value in order to resume.
        annotation: The field's type, which the table fills in.
    """

    help: str
    section: Section | None = None
    metavar: str | None = None
    check: Callable[[str, Any], None] | None = None
    default: Any = None
    in_checkpoint: bool = False
    annotation: Any = None

    @cached_property
    def types(self) -> tuple[Any, ...]:
        """The alternatives of the annotation."""
        is_union = get_origin(self.annotation) in (Union, UnionType)
        return get_args(self.annotation) if is_union else (self.annotation,)

    @property
    def choices(self) -> tuple[Any, ...]:
        """The values of a ``Literal``; empty for any other type."""
        return get_args(self.types[0]) if get_origin(self.types[0]) is Literal else ()

    def checked(self, name: str, value: Any) -> Any:
        """Return ``value`` as a plain Python value, or refuse it."""
        if self.annotation is bool:
            check_choice(name, value or False, (False, True))
            return bool(value)
        if value is None:
            return self.default
        if self.choices:
            check_choice(name, value, self.choices)
            return self.choices[self.choices.index(value)]
        if self.check is None:
            return value
        self.check(name, value)
        return self.types[0](value)  # NumPy's integers would overflow in counts


class Runner(Protocol):
    """A runner is any object that runs circuits, such as a BackendV2 or a Sampler."""

    @property
    def run(self) -> Callable[..., Any]: ...


def _size(help: str, metavar: str, least: int = 1, most: int = 10**12) -> Entry:
    check = partial(check_count, least=least, most=most)
    return Entry(help, Section.SIZES, metavar, check, in_checkpoint=True)


def _seconds(help: str, section: Section) -> Entry:
    return Entry(help, section, "SECONDS", check_positive)


def _device_switch(help: str, default: bool) -> Entry:
    return Entry(help, Section.DEVICES, default=default, in_checkpoint=True)


# fmt: off
class BasicKeywords(TypedDict, total=False):
    """These options apply to every run and every estimate."""

    eps: Annotated[float | None, Entry(
        "Stop when the bounds are within eps·n·‖A‖, or for an SDP within eps of each operator's "
        "norm. On circuits the default is 0.1.",
        Section.COMMON, "E", check_fraction)]
    seed: Annotated[Union[int, "hu_quantum.seeds.Generator", None], Entry(
        "Fix every random choice. Otherwise a run draws a seed, and an estimate takes 0.",
        Section.COMMON, "S")]
    method: Annotated[Literal["fast", "paper"], Entry(
        "Take large steps (fast, the default), or follow the paper's Algorithm 1.",
        Section.METHOD, default="fast", in_checkpoint=True)]


class RunKeywords(TypedDict, total=False):
    """These options apply to a run on any backend."""

    backend: Annotated[str | Runner, Entry(
        "Choose what runs: aer, sparse (every gate), classical, fake_NAME, ibm_NAME, or uniform "
        "(the control, on coin flips); in Python also a BackendV2 or a Sampler. The default, auto, "
        "is aer for small problems, of up to 64 variables or rows, and classical otherwise.",
        Section.COMMON, "NAME", default="auto")]
    gap: Annotated[float | None, Entry(
        "Stop when the bounds are within this share of their size. The classical default is "
        "0.001, or 0.01 for large problems.",
        Section.COMMON, "G", check_fraction, in_checkpoint=True)]
    exact: Annotated[bool, Entry(
        "Prove the optimum, by classical branch and bound.", Section.COMMON, default=False)]
    time_limit: Annotated[float | None, _seconds(
        "Stop after this many seconds, with valid bounds and the best solution.", Section.COMMON)]
    checkpoint: Annotated[str | os.PathLike[str] | None, Entry(
        "Keep the run's state in this file, and resume from it. Real devices always keep one.",
        Section.LONG, "FILE")]
    max_iterations: Annotated[int | None, Entry(
        "Stop after this many passes of the loop.", Section.LONG, "N", check_count)]
    search_time: Annotated[float | None, _seconds(
        "Improve the solution for this many seconds, on all cores and within the time limit. A "
        "seed then no longer fixes the solutions.", Section.LONG)]
    force: Annotated[bool, Entry(
        "Run what is judged too slow or too deep.", Section.LONG, default=False)]
    local_search: Annotated[bool, Entry(
        "Improve on the rounded solutions. This is on by default.", Section.METHOD, default=True)]
    on_interrupt: Annotated[Literal["return", "raise"], Entry(
        "On Ctrl-C, return the best result so far, or raise Interrupted, which carries it.",
        default="return")]
    confirm: Annotated[bool | Callable[["hu_quantum.Forecast"], bool], Entry(
        "A real device runs only if this is True, or returns True for the forecast.",
        default=False)]
    callback: Annotated[Callable[[Any], object] | None, Entry(
        "Call this with each step of the history as it happens.")]
    progress: Annotated[Callable[["hu_quantum.Progress"], object] | None, Entry(
        "During a proof, call this with the nodes, the value and the bound so far.")]


class DesignKeywords(TypedDict, total=False):
    """These options choose the circuits of a Gibbs state."""

    evolution: Annotated[Literal["trotter", "walk"] | None, Entry(
        "Evolve by a product formula, or by a quantum walk, which takes fewer gates.",
        Section.DESIGN, in_checkpoint=True)]
    filter: Annotated[Literal["phase-estimation", "polynomial"] | None, Entry(
        "Apply the Gibbs weights by phase estimation, or by a polynomial of the walk, which is "
        "cheaper.", Section.DESIGN)]
    block_encoding: Annotated[Literal["colours", "rows", "merged"] | None, Entry(
        "Let the walk read the matrix by edge colours, by rows for uneven weights, or by rows with "
        "the diagonal merged into them.",
        Section.DESIGN)]


class SizeKeywords(TypedDict, total=False):
    """These sizes otherwise follow from ε. Fixing one gives up the error budget."""

    value_bits: Annotated[int | None, _size(
        "Store each entry with this many bits of magnitude.", "B", most=48)]
    phase_bits: Annotated[int | None, _size(
        "Estimate the energy on this many qubits.", "M", most=60)]
    trotter_order: Annotated[Literal[1, 2, 4] | None, Entry(
        "Fix the product formula's order.", Section.SIZES, in_checkpoint=True)]
    trotter_steps: Annotated[int | None, _size(
        "Take this many steps in the shortest evolution.", "R")]
    rounds: Annotated[int | None, _size(
        "Take this many rounds of amplitude amplification.", "K", least=0)]
    shots: Annotated[int | None, _size("Take this many accepted shots of each diagonal.", "N")]


class DeviceKeywords(TypedDict, total=False):
    """These options say how to use a device, a fake device or a Sampler."""

    max_qpu_seconds: Annotated[float | None, _seconds(
        "Spend at most this much device time, over all reruns of a checkpoint.", Section.DEVICES)]
    job_timeout: Annotated[float | None, _seconds(
        "Stop waiting for a job after this many seconds. A rerun picks it up.", Section.DEVICES)]
    mode: Annotated[Literal["job", "batch", "session"], Entry(
        "Send single jobs (the default), a batch or a session.", Section.DEVICES, default="job")]
    synthesis: Annotated[Literal["product", "eigenvectors"] | None, Entry(
        "Build the circuits from H's entries, which is the default where they have a signal, or "
        "from its classical diagonalisation.", Section.DEVICES)]
    energy_range: Annotated[Literal["gershgorin", "power"] | None, Entry(
        "Fit the product circuits on Gershgorin's bounds (the default), or on closer ones from the "
        "64th power of H, which all but finds the ground state classically.", Section.DEVICES)]
    dynamical_decoupling: Annotated[bool, _device_switch(
        "Protect idle qubits with pulses. This is off by default.", False)]
    twirling: Annotated[bool, _device_switch(
        "Turn coherent gate errors into random ones. This is off by default.", False)]
    readout_mitigation: Annotated[bool, _device_switch(
        "Undo the calibrated readout errors. This is on by default.", True)]


class GateKeywords(DesignKeywords, SizeKeywords, total=False):
    """These are the options that shape the circuits of one Gibbs state."""


class EstimateKeywords(BasicKeywords, GateKeywords, total=False):
    """These are the options of ``estimate``."""

    stop: Annotated[Literal["measured", "certificate"] | None, Entry(
        "End the run on its measurements (the default on simulators), or on a classical "
        "certificate of every state.", Section.DESIGN)]
    sampling: Annotated[Literal["tapered", "even"] | None, Entry(
        "Read both registers and take fewer shots as β grows (tapered, the default of estimates), "
        "or take as many of every state (even, the default of runs).", Section.DESIGN)]
    ground_energy: Annotated[Literal["lanczos", "measured"], Entry(
        "Find the ground energy of each H by classical Lanczos (the default), or by circuits.",
        Section.DESIGN, default="lanczos")]
    sparse_oracle: Annotated["hu_quantum.ComputedOracle | None", Entry(
        "Query this oracle for A in place of its tables.", in_checkpoint=True)]


class SolveKeywords(RunKeywords, EstimateKeywords, DeviceKeywords, total=False):
    """These are the options of ``solve`` and ``forecast``."""

    level: Annotated[Literal["fused", "gates"] | None, Entry(
        "On Aer, run each costly block as one matrix (fused, the default), or every gate.",
        Section.METHOD, in_checkpoint=True)]
    oracle: Annotated[Literal["auto", "dense", "matrix-free", "low-rank", "taylor"], Entry(
        "Choose the classical solver's state. low-rank is not Hamiltonian Updates.",
        Section.METHOD, default="auto", in_checkpoint=True)]
# fmt: on


OPTIONS: dict[str, Entry] = {
    name: replace(get_args(field)[1], annotation=get_args(field)[0])
    for name, field in SolveKeywords.__annotations__.items()
}
COMMON_OPTIONS = (*BasicKeywords.__annotations__, *RunKeywords.__annotations__)
DESIGN_OPTIONS = tuple(DesignKeywords.__annotations__)
CIRCUIT_OPTIONS = tuple(SizeKeywords.__annotations__)
DEVICE_OPTIONS = tuple(DeviceKeywords.__annotations__)
ESTIMATE_OPTIONS = tuple(EstimateKeywords.__annotations__)

SDP_OPTIONS = (
    *("eps", "seed", "backend", "gap", "time_limit", "checkpoint", "max_iterations", "force"),
    *("on_interrupt", "confirm", "callback", "level", *DESIGN_OPTIONS),
    *(name for name in CIRCUIT_OPTIONS if name != "rounds"),
    *(name for name in DEVICE_OPTIONS if name not in ("synthesis", "energy_range")),
)

EVOLUTIONS = OPTIONS["evolution"].choices
FILTERS = OPTIONS["filter"].choices
BLOCK_ENCODINGS = OPTIONS["block_encoding"].choices


def check_keywords(given: Collection[str], known: Collection[str]) -> None:
    """Refuse an unknown keyword as Python would, and suggest the nearest known one."""
    for name in (name for name in given if name not in known):
        from difflib import get_close_matches

        hints = (f": did you mean {near!r}?" for near in get_close_matches(name, known, 1))
        raise TypeError(f"unexpected keyword argument {name!r}{''.join(hints)}")


def lists_options(names: Collection[str]) -> Callable[[_Function], _Function]:
    """Spell out ``**options`` in a function's signature and docstring, for help and completion."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        entries = {name: OPTIONS[name] for name in names}
        keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        added = [keyword(k, default=x.default, annotation=x.annotation) for k, x in entries.items()]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *added])

        def lines(match: re.Match[str]) -> str:
            fill = textwrap.TextWrapper(100, match[1], match[1] + "    ").fill
            return "\n".join(fill(f"{name}: {entry.help}") for name, entry in entries.items())

        function.__doc__ = re.sub(r"( +)\*\*options:.*", lines, function.__doc__ or "")
        return function

    return decorate


class _Values:
    """A subclass is a frozen dataclass with a checked field for each of the options ``names``."""

    def __init_subclass__(cls, names: Collection[str]) -> None:
        cls.__annotations__ = {name: OPTIONS[name].annotation for name in names}
        for name in names:
            setattr(cls, name, OPTIONS[name].default)
        dataclass(frozen=True, init=False)(cls)

    def __init__(self, **options: Any) -> None:
        check_keywords(options, type(self).__annotations__)
        vars(self).update({name: OPTIONS[name].checked(name, x) for name, x in options.items()})

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __getattr__(self, name: str) -> Any: ...


class CircuitOptions(_Values, names=CIRCUIT_OPTIONS):
    """These are the sizes of the circuits. None leaves a size to the error budget."""


class DeviceOptions(_Values, names=DEVICE_OPTIONS):
    """These are the settings of a device."""


class Settings(_Values, names=OPTIONS):
    """The settings hold the value of every option, checked alone and against the others."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._check_stopping()
        self._check_search()
        self._check_design()

    @classmethod
    def for_gate(
        cls, eps: float, options: dict[str, Any], without: Collection[str] = ()
    ) -> "Settings":
        """Return the settings of one gate, which takes only the options that shape a circuit."""
        check_keywords(options, {*DESIGN_OPTIONS, *CIRCUIT_OPTIONS}.difference(without))
        return cls(eps=eps, **options)

    @cached_property
    def circuits(self) -> CircuitOptions:
        """The sizes of the circuits."""
        return CircuitOptions(**{name: getattr(self, name) for name in CIRCUIT_OPTIONS})

    @cached_property
    def device(self) -> DeviceOptions:
        """The settings of a device."""
        return DeviceOptions(**{name: getattr(self, name) for name in DEVICE_OPTIONS})

    @property
    def needs_walk(self) -> bool:
        """Whether an option was given that only the walk has."""
        return (
            self.filter == "polynomial" or self.block_encoding is not None or self.measures_ground
        )

    @property
    def measures_ground(self) -> bool:
        """Whether circuits are to find the ground energy."""
        return bool(self.ground_energy == "measured")

    def given(self) -> list[str]:
        """Return the names of the options that differ from their defaults."""
        return [name for name, entry in OPTIONS.items() if getattr(self, name) != entry.default]

    def identity(self) -> dict[str, Any]:
        """Return the settings that a checkpoint must share. Budgets may change between attempts."""
        return {
            **{name: getattr(self, name) for name, x in OPTIONS.items() if x.in_checkpoint},
            "evolution": self.evolution or "trotter",
            "level": self.level or "fused",
            "sparse_oracle": self.sparse_oracle and type(self.sparse_oracle).__name__,
        }

    def _check_stopping(self) -> None:
        eps, gap = Option("eps"), Option("gap")
        if self.eps is not None and self.gap is not None:
            raise InputError("eps and gap are two ways to say when to stop: give only one")
        if self.method != "paper":
            return
        if self.gap is not None:
            raise InputError(f"the paper's method stops by its own rule: give {eps}, not {gap}")
        if self.stop is not None:
            raise InputError(
                f"the paper's method stops by its own rule: leave out {Option('stop')}"
            )
        if self.sampling == "tapered" or self.measures_ground:
            cause = Option("ground_energy" if self.measures_ground else "sampling")
            raise InputError(f"the paper's method sizes its own shots: leave out {cause}")
        if self.oracle in ("matrix-free", "low-rank"):
            raise InputError(
                f"the paper's method forms the state: use {Option('oracle', 'dense')} or taylor"
            )

    def _check_search(self) -> None:
        if self.search_time is None:
            return
        search, limit = Option("search_time"), Option("time_limit")
        if not self.local_search:
            raise InputError(
                f"{search} asks for the search that {Option('local_search', False)} stops: drop one"
            )
        if math.isinf(self.search_time):
            raise InputError("search_time is inf: give a finite number of seconds")
        if self.search_time > (self.time_limit or math.inf):
            raise InputError(f"{limit} covers the search too: raise it, or lower {search}")

    def _check_design(self) -> None:
        polynomial, measured = Option("filter", "polynomial"), Option("ground_energy", "measured")
        if self.measures_ground:
            clashes = {"sampling": "even", "filter": "phase-estimation", "block_encoding": "rows"}
            for name in (name for name, x in clashes.items() if getattr(self, name) == x):
                raise InputError(
                    f"{Option(name, clashes[name])} needs classical vectors, which {measured} "
                    "does without: drop one"
                )
            polynomial = measured
        if self.needs_walk:
            cause = Option("block_encoding") if self.block_encoding else polynomial
            refusal = f"{cause} is for the walk: drop it, or"
            if self.evolution == "trotter":
                raise InputError(f"{refusal} use {Option('evolution', 'walk')}")
            if self.trotter_order or self.trotter_steps:
                raise InputError(
                    f"{refusal} {Option('trotter_order')} and {Option('trotter_steps')}"
                )
        if (self.filter == "polynomial" or self.measures_ground) and self.phase_bits:
            raise InputError(
                f"{polynomial} has no phase register: drop it, or {Option('phase_bits')}"
            )
        if self.block_encoding in ("rows", "merged") and self.sparse_oracle is not None:
            raise InputError(
                f"a sparse_oracle gives A by colours: use {Option('block_encoding', 'colours')}"
            )
