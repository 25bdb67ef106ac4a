"""The cores and memory that this process may use, within its affinity and its control groups.

Containers and batch schedulers set their limits through Linux's control groups, which neither
``os`` nor psutil looks at. A limit may stand on any group from the process's own up to the root.
"""

import math
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path, PurePosixPath

from threadpoolctl import ThreadpoolController

_THREADED_SIZE = 1500

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# For versions 2 and 1: the limit, the use, and the part of the use that is a cache to spare.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def one_blas_thread(dense_size: int = 0) -> AbstractContextManager[object]:
    """Limit BLAS within a ``with`` block. Its idle threads spin, and slow everything else.

    Blocks of ``dense_size`` that are large enough to repay threads keep them.
    """
    return (
        _controller().limit(limits=1, user_api="blas")
        if dense_size < _THREADED_SIZE
        else nullcontext()
    )


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def cores() -> int:
    """Return how many threads can run at once."""
    affinity = getattr(os, "sched_getaffinity", None)
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in _groups("cpu"):
        match _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota.isdecimal():
                counts.append(math.ceil(int(quota) / int(period)))
    return max(1, min(counts))


def available_memory() -> int:
    """Return how many more bytes can be used without swapping or being killed."""
    import psutil

    amounts = [int(psutil.virtual_memory().available)]
    for group in _groups("memory"):
        for limit_file, use_file, cached in _MEMORY_FILES:
            match _words(group, limit_file, use_file):
                case [limit, *use] if limit.isdecimal():
                    words = _words(group, "memory.stat")
                    spare = int(words[words.index(cached) + 1]) if cached in words else 0
                    amounts.append(int(limit) - sum(map(int, use)) + spare)
    return max(0, min(amounts))


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and of its ancestors. Some may not exist."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(name.lstrip("/"))
            yield from (_GROUPS / controllers / group for group in (own, *own.parents))


def _words(group: Path, *names: str) -> list[str]:
    return [word for name in names for word in _text(group / name).split()]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
