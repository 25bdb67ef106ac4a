"""Run one case in a fresh process, and measure its wall time and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

OUTPUT = Path(__file__).resolve().parent / "output"

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
_CALL = """
import json, runpy, sys
path, name, arguments = sys.argv[1:]
sys.path.insert(0, {root!r})
print("\\n" + json.dumps(runpy.run_path(path)[name](**json.loads(arguments))))
"""


@dataclass(frozen=True)
class Measured:
    """One whole process, start-up included. ``status`` is negative if it ran out of time."""

    seconds: float
    megabytes: float
    status: int
    stdout: str

    @property
    def answer(self) -> Any:
        """What the function given to :func:`measure_call` returned."""
        return json.loads(self.stdout.splitlines()[-1])


def measure(
    command: Sequence[object],
    *,
    threads: int | None = None,
    timeout: float = 3600,
    folder: Path | None = None,
) -> Measured:
    """Run ``command`` in ``folder``, with BLAS, OpenMP and numba held to ``threads`` if given.

    The kernel counts the caller's peak memory as the child's least, so keep the caller small.
    """
    limits = dict.fromkeys(_THREAD_VARIABLES, str(threads)) if threads else {}
    with tempfile.TemporaryFile("w+") as stdout:
        start = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command], stdout=stdout, env=os.environ | limits, cwd=folder
        )
        timer = threading.Timer(timeout, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Measured(seconds, peak / 1e6, process.returncode, stdout.read())


def measure_call(
    function: Callable[..., Any], *, threads: int | None = None, **arguments: Any
) -> Measured:
    """Call a top-level function in a fresh process. Arguments and answer travel as JSON."""
    script = _CALL.format(root=str(OUTPUT.parents[1]))
    where = function.__code__.co_filename, function.__name__
    measured = measure(
        [sys.executable, "-c", script, *where, json.dumps(arguments)], threads=threads
    )
    if measured.status:
        raise RuntimeError(f"{function.__name__}({arguments}) ended with status {measured.status}")
    return measured
