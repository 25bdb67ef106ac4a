"""Keeping to a time limit: no step is started that could not end near it."""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from hu_quantum.errors import LimitReached, Option, StopReason
from hu_quantum.operators.components import cubic_work
from hu_quantum.operators.couplings import Couplings
from hu_quantum.updates.loop import RunContext

# Rounding and writing up the result take about as long as this many products with a vector. The
# default search takes twice as long again.
_PRODUCTS_AFTERWARDS = 60
# A dense state takes about this many times the product of two matrices of its size.
_PRODUCTS_PER_STATE = 12
_TIMED_SIZE, _SLOWEST_SPEED = 400, 1e9


def loop_deadline(couplings: Couplings, deadline: float) -> float:
    """Return ``deadline`` less the time for what follows. The search gets up to a quarter."""
    if deadline == math.inf or couplings.norm == 0:
        return deadline
    # By now ‖A‖ is worked out, as every result needs it, and the product's kernel is loaded.
    vector = np.full(couplings.n, 1 / couplings.norm)
    started = time.monotonic()
    couplings @ vector
    needed = _PRODUCTS_AFTERWARDS * (time.monotonic() - started)
    return deadline - float(np.clip((deadline - started) / 4, needed, 3 * needed))


def dense_seconds(work: float, deadline: float) -> float:
    """Forecast the time of so many dense multiply-adds, or 0 if they cannot matter."""
    harmless = work / _SLOWEST_SPEED < (deadline - time.monotonic()) / 10
    return 0.0 if harmless else work * _seconds_per_multiply_add()


def _seconds_per_multiply_add() -> float:
    """Return the speed of dense algebra on this machine, now."""
    matrix, times = np.ones((_TIMED_SIZE, _TIMED_SIZE)), []
    for _ in range(3):
        started = time.perf_counter()
        matrix @ matrix
        times.append(time.perf_counter() - started)
    return min(times) / _TIMED_SIZE**3


@dataclass(frozen=True)
class DenseContext(RunContext):
    """Refuses a dense state that would end after the deadline.

    Attributes:
        spent: The iterations of an earlier loop, which this one does not count again.
        forecast: The seconds that the first state should take. Later ones take as long as the last.
    """

    spent: int = 0
    forecast: float = 0.0
    _starts: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, context: RunContext, couplings: Couplings, spent: int) -> "DenseContext":
        """Return ``context``, with a forecast for these couplings."""
        forecast = dense_seconds(_PRODUCTS_PER_STATE * cubic_work(couplings), context.deadline)
        return cls(**vars(context), spent=spent, forecast=forecast)

    def check_limits(self, iterations: int) -> None:
        super().check_limits(iterations + self.spent)
        now = time.monotonic()
        seconds = now - self._starts[-1] if self._starts else self.forecast
        self._starts.append(now)
        if now + seconds > self.deadline:
            other = (
                "" if self.spent or seconds < 0.1 else f", or use {Option('oracle', 'low-rank')}"
            )
            raise LimitReached(
                f"the time limit leaves no room for a dense state of about {seconds:.2g} s: raise "
                f"{Option('time_limit')}{other}",
                StopReason.TIME,
            )
