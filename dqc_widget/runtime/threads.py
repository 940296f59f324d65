"""Keeps threads out of work that is too small for them."""

import threading
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

FEW_PAIRS = 5_000_000
FEW_ROWS = 5_000


@cache
def _openmp() -> Any:
    return ThreadpoolController().select(user_api="openmp")


def threads_for(pairs: int) -> AbstractContextManager[Any]:
    """For comparing so many pairs of rows. The limit holds for the calling thread alone.

    BLAS's threads spin for a tenth of a second after each product, and OpenMP's wait for a core.
    """
    return _openmp().limit(limits=1) if pairs < FEW_PAIRS else nullcontext()


class _OneBlasThread:
    """The limit holds for the whole process, so it is lifted when its last user leaves."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_blas().limit(limits=1))
            self._users += 1

    def __exit__(self, *_: Any) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


_one_blas_thread = _OneBlasThread()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def blas_for(rows: int) -> AbstractContextManager[Any]:
    """On a small table BLAS's threads gain little, and they stall on a busy machine."""
    return _one_blas_thread if rows <= FEW_ROWS else nullcontext()
