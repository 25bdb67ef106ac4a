"""Hamiltonian Updates for the SDP relaxation of binary quadratic problems.

The names in ``__all__`` load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hu_quantum.errors import BackendError, InputError
    from hu_quantum.formats.reading import read
    from hu_quantum.problems.examples import example
    from hu_quantum.problems.problem import Problem
    from hu_quantum.result import Result
    from hu_quantum.solver import solve

__version__ = "0.1.0"

__all__ = ["BackendError", "InputError", "Problem", "Result", "example", "read", "solve"]

_HOMES = {
    "BackendError": "errors",
    "InputError": "errors",
    "Problem": "problems.problem",
    "Result": "result",
    "example": "problems.examples",
    "read": "formats.reading",
    "solve": "solver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
