"""Progress reports and cancellation for long loops, without passing a callback everywhere."""

import io
import secrets
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from tqdm import tqdm

from .kernel import kernel_shell, runs_a_cell

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[str | None, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_advance: ContextVar[Callable[[float], None] | None] = ContextVar("advance", default=None)
SECONDS_BEFORE_BAR = 2.0


class Cancelled(BaseException):
    """Raised by a listener to stop the work. Not an Exception, so no handler swallows it."""


class _CellOutput(io.TextIOBase):
    """Shows only what was last written. On stderr, a cleared bar would leave an empty red strip."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._id, self._shown = secrets.token_hex(8), False

    def write(self, text: str) -> int:
        if text.strip() or self._shown:
            publish, where = kernel_shell().display_pub.publish, {"display_id": self._id}
            publish({"text/plain": text.strip()}, transient=where, update=self._shown)
            self._shown = True
        return len(text)


def placement() -> dict[str, Any]:
    """tqdm's options for where to draw. Consoles cannot update an output, so they keep stderr."""
    return {"file": _CellOutput(), "position": 0, "ncols": 70} if runs_a_cell() else {}


class TaskBar(tqdm):
    """One bar for a run of tasks, each of which starts again from zero."""

    monitor_interval = 0  # tqdm's watchdog is a thread that would outlive the work.

    def __init__(self, hidden: bool = False) -> None:
        terminal = getattr(sys.stderr, "isatty", bool)() or kernel_shell() is not None
        self._logs, self._began = not terminal and not hidden, time.monotonic()
        self._next_line = SECONDS_BEFORE_BAR
        super().__init__(
            total=1,
            bar_format="{l_bar}{bar}| {elapsed}",
            delay=SECONDS_BEFORE_BAR,
            miniters=0,
            leave=False,
            disable=hidden or not terminal,
            **placement(),
        )

    def show(self, task: str, fraction: float) -> None:
        if self._logs:
            # A log cannot redraw, so each line waits three times as long as the last.
            if (elapsed := time.monotonic() - self._began) >= self._next_line and task:
                self._next_line = 3 * elapsed
                print(f"{task}: {fraction:.0%} after {elapsed:.0f} s", file=sys.stderr)
            return
        self.set_description_str(task, refresh=False)
        self.n = self.last_print_n = fraction  # tqdm would not redraw a count that has fallen.
        self.update(0)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send this thread's progress to `listener(task, fraction)`. A task of None is a heartbeat."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(task: str | None = None, fraction: float = 0.0) -> None:
    """Tell the listener what is happening, and give it the chance to cancel."""
    listener = _listener.get()
    if listener is not None:
        listener(task, fraction)


def tracked(work: Callable[[Item], Result], items: Sequence[Item], task: str) -> Iterator[Result]:
    """Map with progress: to the listener, or else as a bar once the loop proves slow."""
    with ExitStack() as stack:
        show = _listener.get() or stack.enter_context(TaskBar()).show
        for done, item in enumerate(items):

            def show_part(part: float, done: int = done) -> None:
                show(task, (done + part) / len(items))

            show_part(0)
            token = _advance.set(show_part)
            try:
                result = work(item)
            finally:
                _advance.reset(token)
            yield result


def track(items: Sequence[Item], task: str) -> Iterator[Item]:
    """Iterate with progress."""
    return tracked(lambda item: item, items, task)


def advance(part: float) -> None:
    """From within `tracked` work: tell what part of the present item is done."""
    show_part = _advance.get()
    if show_part is None:
        report()
    else:
        show_part(part)


@contextmanager
def quietly() -> Iterator[None]:
    """Keep an inner loop's progress to itself. It can still be cancelled."""
    outer = _listener.get()
    with listening(lambda task, fraction: outer(None, 0.0) if outer else None):
        yield
