"""Hamiltonian Updates for the SDP relaxation of binary quadratic problems.

The names in ``__all__`` load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hu_quantum.certificate.repair import repair
    from hu_quantum.circuits.computed_oracle import CirculantOracle, ComputedOracle
    from hu_quantum.errors import BackendError, InputError
    from hu_quantum.export import gibbs_preparation
    from hu_quantum.formats.reading import read
    from hu_quantum.plots.drawing import plot
    from hu_quantum.problems import families
    from hu_quantum.problems.examples import example
    from hu_quantum.problems.planted import planted_test
    from hu_quantum.problems.problem import InputWarning, Problem
    from hu_quantum.resources.estimator import estimate
    from hu_quantum.resources.report import Estimate
    from hu_quantum.result import Result
    from hu_quantum.solver import forecast, solve
    from hu_quantum.updates.feasibility import hamiltonian_updates
    from hu_quantum.verification import verify

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "CirculantOracle",
    "ComputedOracle",
    "Estimate",
    "InputError",
    "InputWarning",
    "Problem",
    "Result",
    "estimate",
    "example",
    "families",
    "forecast",
    "gibbs_preparation",
    "hamiltonian_updates",
    "planted_test",
    "plot",
    "read",
    "repair",
    "solve",
    "verify",
]

_HOMES = {
    "BackendError": "errors",
    "CirculantOracle": "circuits.computed_oracle",
    "ComputedOracle": "circuits.computed_oracle",
    "Estimate": "resources.report",
    "InputError": "errors",
    "InputWarning": "problems.problem",
    "Problem": "problems.problem",
    "Result": "result",
    "estimate": "resources.estimator",
    "example": "problems.examples",
    "forecast": "solver",
    "gibbs_preparation": "export",
    "hamiltonian_updates": "updates.feasibility",
    "planted_test": "problems.planted",
    "plot": "plots.drawing",
    "read": "formats.reading",
    "repair": "certificate.repair",
    "solve": "solver",
    "verify": "verification",
}


def __getattr__(name: str) -> Any:
    if name == "families":
        return import_module(f"{__name__}.problems.families")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
