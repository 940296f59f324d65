"""Background threads, and the limits on the threads of libraries."""

import atexit
import logging
import threading
import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from .progress import Cancelled

_workers: weakref.WeakSet["Worker"] = weakref.WeakSet()
FEW_PAIRS = 5_000_000
FEW_ROWS = 5_000


class Job:
    def __init__(self, work: Callable[["Job"], None], delay: float) -> None:
        self.work, self.delay = work, delay
        self.cancelled = threading.Event()

    def checkpoint(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled


class Worker:
    def __init__(self, name: str) -> None:
        self._name = name
        self._lock = threading.Lock()
        self._waiting: Job | None = None
        self._running: Job | None = None
        self._thread: threading.Thread | None = None
        _workers.add(self)

    def submit(self, work: Callable[[Job], None], delay: float = 0.0) -> None:
        """Run `work` after `delay`, in place of any job that is running or waiting."""
        with self._lock:
            self._drop_jobs()
            self._waiting = Job(work, delay)
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name=self._name, daemon=True)
                self._thread.start()

    def cancel(self) -> None:
        with self._lock:
            self._drop_jobs()

    def join(self, timeout: float | None = None) -> None:
        thread = self._thread
        if thread is not None and not self.is_current():
            thread.join(timeout)

    @property
    def busy(self) -> bool:
        return self._thread is not None

    def is_current(self) -> bool:
        return threading.current_thread() is self._thread

    def _drop_jobs(self) -> None:
        self._waiting = None
        if self._running is not None:
            self._running.cancelled.set()

    def _serve(self) -> None:
        while True:
            with self._lock:
                job = self._running = self._waiting
                self._waiting = None
                if job is None:
                    self._thread = None
                    return
            try:
                with suppress(Cancelled):
                    if not job.cancelled.wait(job.delay):
                        job.work(job)
            except Exception:
                logging.getLogger(__name__).exception("A background job failed")


def any_at_work() -> bool:
    return any(worker.busy for worker in list(_workers))


def on_a_worker() -> bool:
    return any(worker.is_current() for worker in list(_workers))


@atexit.register
def _stop_all() -> None:
    """A thread caught inside BLAS while the interpreter shuts down can crash it."""
    for worker in list(_workers):
        worker.cancel()
        worker.join(10)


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

    def __exit__(self, *_: object) -> None:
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
