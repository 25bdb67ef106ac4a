"""Compiling kernels with numba, and running them side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

from hu_quantum.machine import cores

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

# Below this many multiply-adds in a call, starting a thread costs more than it saves.
THREADED_WORK = 1_000_000
# A kernel cannot be interrupted, so one call visits about this many entries at most.
_STAGE_WORK = 30_000_000


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, free of the GIL, and keep the machine code if any cache is writable."""
    options.update(nogil=True, error_model="numpy")
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def bare_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that makes no array, and so needs no reference counts.

    numba would otherwise count each array that is handed to an inlined function, atomically and in
    the inner loop. That takes several times as long as a sparse row's arithmetic.
    """
    return kernel(function, _nrt=False)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function for bare kernels to call. With no entry from Python it compiles much sooner."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


def reordering_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be taken in any order, which lets them use SIMD."""
    return kernel(function, fastmath={"reassoc", "contract"})


def thread_count() -> int:
    """The number of cores, unless ``NUMBA_NUM_THREADS`` or ``OMP_NUM_THREADS`` is lower."""
    threads = min(cores(), vars(numba.config)["NUMBA_NUM_THREADS"])
    cap = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(threads, int(cap))) if cap.isdecimal() else threads


def thread_map(
    task: Callable[[_Item], _Answer], items: Sequence[_Item], work: float
) -> list[_Answer]:
    """Map ``task`` over ``items``, on threads if the ``work`` of one item repays them.

    The answers do not depend on the number of threads. No pool outlives the call, so forking stays
    safe.
    """
    threads = min(len(items), thread_count())
    if threads < 2 or work < THREADED_WORK:
        return [task(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(task, items))


def stages(steps: int, work: int) -> list[slice]:
    """Cut ``steps`` of ``work`` each into short runs, all but the last of even length."""
    length = 2 * max(1, _STAGE_WORK // (2 * work))
    return [slice(start, min(start + length, steps)) for start in range(0, steps, length)]
