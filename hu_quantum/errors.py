"""Errors and warnings, each one line with a cause and a cure, and the checks that raise them."""

import inspect
import math
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType

_FINEST = 1e-16
# Decorators and dimod's sampler methods stand between the user's line and ours.
_INNER_PACKAGES = ("hu_quantum", "contextlib", "functools", "dimod")


class InputError(ValueError):
    """A problem, file or option that cannot be used as given. The command exits with status 2."""


class TooLarge(InputError):
    """A circuit that the chosen backend cannot run."""


class BackendError(RuntimeError):
    """A simulator, device or service failed. The command exits with status 1."""


class InputWarning(UserWarning):
    """The input was usable, but a documented rule had to decide what it means."""


def warn_at_caller(message: str, category: type[Warning] = InputWarning) -> None:
    """Raise a warning at the user's line, through whichever entry point it called."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INNER_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class StopReason(Enum):
    """A stop reason says why a run ended short of its target. Code branches on it, not on text."""

    TIME = auto()
    ITERATIONS = auto()
    STALLED = auto()
    NOT_SAVED = auto()
    OTHER = auto()


class LimitReached(Exception):
    """A budget ran out. The loop catches this and returns its best result with status ``limit``."""

    def __init__(self, message: str, reason: StopReason = StopReason.OTHER) -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True)
class Option:
    """An option that a message names, with the value that it suggests, if any.

    It prints as a keyword, or as the front end that is running spells it. So write
    ``f"raise {Option('eps')}"`` where the message is made, and not in a module's constant.

    Attributes:
        name: The keyword, with underscores.
        value: True or False for a switch. A string in capitals is a placeholder, such as ``NAME``.
    """

    name: str
    value: object = None

    def __str__(self) -> str:
        return _SPELLING.get()(self)


def as_keyword(option: Option) -> str:
    """Spell an option as a caller in Python gives it."""
    name, value = option.name, option.value
    if isinstance(value, str) and not value.isupper():
        return f'{name}="{value}"'
    return f"{name}={'' if value is None else value}"


def as_flag(option: Option) -> str:
    """Spell an option as the command takes it."""
    name = "yes" if option.name == "confirm" else option.name.replace("_", "-")
    if option.value is False:
        return f"--no-{name}"
    return (
        f"--{name}" if option.value is None or option.value is True else f"--{name} {option.value}"
    )


_SPELLING: ContextVar[Callable[[Option], str]] = ContextVar("spelling", default=as_keyword)


@contextmanager
def spelling(spell: Callable[[Option], str]) -> Iterator[None]:
    """Spell every :class:`Option` with ``spell`` within this block."""
    token = _SPELLING.set(spell)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def on_command_line() -> bool:
    """Return whether options are being spelled as flags."""
    return _SPELLING.get() is as_flag


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional module, or name the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra: in a clone of hu_quantum, run "
            f'pip install ".[{extra}]"'
        ) from error


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse an option that is not one of ``choices``."""
    if value not in list(choices):
        raise InputError(f"{name} is {value!r}: choose one of {', '.join(map(str, choices))}")


def check_fraction(name: str, value: object) -> None:
    """Refuse an accuracy outside (0, 1)."""
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} is {value!r}: give a number above 0 and below 1, such as 0.1")
    if float(value) < _FINEST:
        raise InputError(f"{name} is {value!r}, beyond floating point: give {_FINEST} or more")


def check_positive(name: str, value: object) -> None:
    """Refuse anything but a number above 0."""
    if not (isinstance(value, Real) and float(value) > 0):
        raise InputError(f"{name} is {value!r}: give a number above 0")


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    """Refuse anything but a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not (isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{name} is {value!r}: give a whole number of at least {least}")
    if int(value) > most:
        raise InputError(f"{name} is {value}: give at most {most}")
