"""Keeping BLAS on one thread where its calls are too short to repay more."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController


def one_blas_thread(wanted: bool = True) -> AbstractContextManager[object]:
    """Limit BLAS within a ``with`` block. Its idle threads spin, and slow everything else."""
    return _controller().limit(limits=1, user_api="blas") if wanted else nullcontext()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
