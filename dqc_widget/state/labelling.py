"""The named clusters, with undo."""

from collections.abc import Callable

from .clusters import Clusters
from .history import History
from .lock import Observed, Part, StateLock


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
