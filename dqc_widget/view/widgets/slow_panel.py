"""A panel that is worked out in the background, and only while it is shown."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ...model.model import Model
from ...runtime.progress import listening
from ...runtime.worker import Job, Worker
from ..export.csv_text import as_csv
from ..scene.director import Director
from .binding import Binding, Panel

QUIET_SECONDS = 0.05
Content = dict[str, Any]


class SlowPanel:
    def __init__(self, kind: str, binding: Binding, director: Director) -> None:
        self._binding, self._director, self._results = binding, director, director.results
        self._worker, self._shown = Worker(f"dqc-{kind}"), False
        self.widget = Panel(kind)
        self.widget.layout.flex = "1 1 100%"
        self.widget.layout.min_width = "0"
        binding.on_message(self.widget, lambda message, _: self._receive(message))
        binding.follow(self.renew, (director.computation, ["status"]))

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self.renew()

    def renew(self) -> None:
        if self._shown and self._director.computation.status not in ("computing", "closed"):
            self._worker.submit(self._work, QUIET_SECONDS)
        else:
            self._worker.cancel()

    def obey(self, model: Model, **message: Any) -> None:
        raise NotImplementedError

    def prepare(self, model: Model) -> Callable[[], Content]:
        """Reads the state under the lock, and gives the slow work that follows without it."""
        raise NotImplementedError

    def send_table(self, name: str, table: pd.DataFrame) -> None:
        self.widget.send_file(f"{name}.csv", as_csv(table))

    def labels(self, model: Model) -> pd.DataFrame:
        """All that is known of each row."""
        clusters, trace = self._director.labelling.clusters, self._director.tracing.trace
        index, columns = model.table.index, dict[str, Any]()
        if clusters.entries:
            columns["cluster"] = clusters.labels(len(index))
            columns["confidence"] = self._results.verdict(model, clusters).confidence.round(3)
        if trace is not None:
            columns |= {name: part.array for name, part in trace.table(index).round(4).items()}
        return pd.DataFrame(columns, index)

    def _receive(self, message: dict[str, Any]) -> None:
        if (model := self._director.computation.model) is None:
            return
        if message.get("download") == "labels":
            return self.send_table("labels", self.labels(model))
        self.obey(model, **message)

    def _work(self, job: Job) -> None:
        with self._director.computation.lock:
            model = self._director.computation.model
            work = model and self.prepare(model)
        if work:
            with listening(lambda task, fraction: job.checkpoint()):
                try:
                    content = work()
                except ValueError as error:
                    content = {"problem": str(error)}
            job.checkpoint()
            self._binding.refresh(partial(self.widget.set_trait, "content", content))
