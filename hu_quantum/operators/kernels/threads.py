"""Running kernels on threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hu_quantum.machine import cores

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

# Below this many multiply-adds in a call, starting a thread costs more than it saves.
THREADED_WORK = 1_000_000
# A kernel cannot be interrupted, so one call visits about this many entries at most.
_STAGE_WORK = 30_000_000


def thread_count() -> int:
    """Return the number of cores, unless ``NUMBA_NUM_THREADS`` or ``OMP_NUM_THREADS`` is lower."""
    caps = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))
    return max(1, min([cores(), *(int(cap) for cap in caps if cap.isdecimal())]))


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
