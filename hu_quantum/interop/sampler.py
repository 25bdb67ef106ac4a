"""``dimod_sampler``, which loads dimod only when it is called."""

from typing import TYPE_CHECKING, Any

from hu_quantum.errors import require

if TYPE_CHECKING:
    from hu_quantum.interop.sampler_class import HamiltonianUpdatesSampler


def dimod_sampler(**defaults: Any) -> "HamiltonianUpdatesSampler":
    """A ``dimod.Sampler`` that runs ``solve``, and returns its best few solutions.

    The sample set's ``info`` has ``bound``, below which no energy lies, ``optimal``, ``tolerance``,
    ``bound_kind``, ``status``, ``message`` and ``seed``.

    Args:
        **defaults: Options of ``solve``, which each call may override. The backend is
            ``classical`` unless one is given.

    Returns:
        A sampler with ``sample``, ``sample_ising`` and ``sample_qubo``.

    Raises:
        InputError: If the ``dimod`` extra is not installed.

    Example:
        >>> samples = hq.dimod_sampler(exact=True).sample_ising({"a": 1}, {("a", "b"): 2})
        >>> float(samples.first.energy), samples.info["optimal"]
        (-3.0, True)
    """
    require("dimod", "dimod", "a dimod sampler")
    from hu_quantum.interop.sampler_class import HamiltonianUpdatesSampler

    return HamiltonianUpdatesSampler(**defaults)
