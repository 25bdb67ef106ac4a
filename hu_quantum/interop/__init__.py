"""Bridges to dimod and to QAOA, and the relaxation in the user's variables.

dimod is optional, so ``DimodSampler`` loads on first use.
"""

from typing import TYPE_CHECKING, Any, Unpack

import hu_quantum
from hu_quantum.errors import require
from hu_quantum.options import SolveKeywords

if TYPE_CHECKING:
    from hu_quantum.interop.sampler import DimodSampler

__all__ = ["DimodSampler"]


def dimod_sampler(**defaults: Unpack[SolveKeywords]) -> "hu_quantum.interop.DimodSampler":
    """Return a ``dimod.Sampler`` that runs ``solve``.

    Args:
        **defaults: Options of ``solve``, which each call may override. The backend is
            ``classical`` unless one is given.

    Returns:
        An ``interop.DimodSampler``, with ``sample``, ``sample_ising`` and ``sample_qubo``.

    Raises:
        InputError: If the ``dimod`` extra is not installed.

    Example:
        >>> samples = hq.dimod_sampler(exact=True).sample_ising({"a": 1}, {("a", "b"): 2})
        >>> float(samples.first.energy), samples.info["optimal"]
        (-3.0, True)
    """
    return _sampler_class()(**defaults)


def _sampler_class() -> "type[DimodSampler]":
    require("dimod", "dimod", "a dimod sampler")
    from hu_quantum.interop.sampler import DimodSampler

    return DimodSampler


def __getattr__(name: str) -> Any:
    if name == "DimodSampler":
        return _sampler_class()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
