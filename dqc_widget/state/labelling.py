"""The named clusters, with undo."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .clusters import Clusters
from .lock import Observed, Part, StateLock

UNDO_DEPTH = 200


class History(Part):
    sizes = Observed[tuple[int, int]]((0, 0))  # Of the past and the future

    def __init__(self, lock: StateLock | None = None) -> None:
        super().__init__(lock)
        self._tracked: list[tuple[Callable[[], Any], Callable[[Any], None]]] = []
        self._past: deque[list[Any]] = deque(maxlen=UNDO_DEPTH)
        self._future: deque[list[Any]] = deque()
        self._in_step = False

    def track(self, read: Callable[[], Any], restore: Callable[[Any], None]) -> None:
        self._tracked.append((read, restore))

    @contextmanager
    def step(self) -> Iterator[None]:
        """Make everything inside, however many edits, one step of undo."""
        with self.lock:
            before, outermost, self._in_step = self._moment(), not self._in_step, True
            try:
                yield
            finally:
                self._in_step = not outermost
            if outermost:
                self._past.append(before)
                self._future.clear()
                self.sizes = len(self._past), 0

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def _moment(self) -> list[Any]:
        return [read() for read, _ in self._tracked]

    def _travel(self, source: deque[list[Any]], target: deque[list[Any]]) -> None:
        with self.lock:
            if source:
                target.append(self._moment())
                for (_, restore), value in zip(self._tracked, source.pop(), strict=True):
                    restore(value)
                self.sizes = len(self._past), len(self._future)


class Labelling(Part):
    clusters = Observed[Clusters](Clusters())
    # Counts up with each change that the user would want to see in the colours.
    reveals = Observed[int](0)

    def __init__(self, lock: StateLock | None = None) -> None:
        super().__init__(lock)
        self.history = History(self.lock)
        self.history.track(lambda: self.clusters, lambda then: self.set_trait("clusters", then))

    def edit(self, change: Callable[[Clusters], Clusters], reveal: bool = True) -> None:
        """One step of undo, unless `change` gives the same clusters back."""
        with self.lock:
            if (clusters := change(self.clusters)) is not self.clusters:
                with self.history.step():
                    self.clusters = clusters
                    self.reveals += bool(reveal and clusters.entries)
