"""Panels that are worked out in the background while shown, and those that answer questions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ...model.model import Model
from ...runtime.checks import Array
from ...state.clusters import Clusters
from ...state.editing import Editing
from ...state.questions import Comparison
from ...state.view import ColorChoice, mode_name
from ...tables.categories import sorts_rows
from ..export.writers import as_csv
from ..scene.captions import cell_text
from ..scene.director import Director
from ..scene.keyframes import Payload
from ..scene.payloads import answer
from .binding import Binding, Panel

QUIET_SECONDS = 0.05
LISTED_OUTLIERS, MOST_CHOICES = 20, 100
NO_CLUSTERS = "Find clusters first."


class SlowPanel:
    panel = "answer"  # The kind that draws it on the page

    def __init__(self, binding: Binding, director: Director, editing: Editing) -> None:
        self._director, self._results, self._editing = director, director.results, editing
        self._work, self._shown = binding.background(self.panel, QUIET_SECONDS), False
        self.widget = Panel(self.panel)
        self.widget.layout.flex = "1 1 100%"
        self.widget.layout.min_width = "0"
        binding.on_message(self.widget, lambda message, _: self._receive(message))
        binding.follow(self.renew, (director.computation, ["status"]))

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self.renew()

    def renew(self) -> None:
        if self._shown and self._director.computation.status not in ("computing", "closed"):
            self._work.start(self._compute, self._show)
        else:
            self._work.cancel()

    def obey(self, model: Model, **message: Any) -> None:
        raise NotImplementedError

    def prepare(self, model: Model) -> Callable[[], Payload]:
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

    def _receive(self, message: Payload) -> None:
        if (model := self._director.computation.model) is None:
            return
        if message.get("download") == "labels":
            return self.send_table("labels", self.labels(model))
        self.obey(model, **message)

    def _compute(self) -> Payload | None:
        with self._director.computation.lock:
            model = self._director.computation.model
            work = self.prepare(model) if model else None
        try:
            return work() if work else None
        except ValueError as error:
            return {"problem": str(error)}

    def _show(self, content: Payload | None) -> None:
        if content is not None:
            self.widget.content = content


class QuestionPanel(SlowPanel):
    kind = ""  # Of its figure

    def __init__(self, binding: Binding, director: Director, editing: Editing) -> None:
        self._questions = director.questions
        self._found = pd.DataFrame()  # On show
        super().__init__(binding, director, editing)
        binding.follow(self.renew, (director.labelling, ["clusters"]))

    def prepare(self, model: Model) -> Callable[[], Payload]:
        return partial(self.content, model, self._director.labelling.clusters)

    def content(self, model: Model, clusters: Clusters) -> Payload:
        raise NotImplementedError

    def open_line(self, model: Model, line: int) -> None:
        raise NotImplementedError

    def obey(self, model: Model, download: str = "", line: int | None = None, **_: Any) -> None:
        if download == "figure":
            self.widget.send_figure(self._director, self.kind)
        elif download:
            self.send_table(self.kind, self._found)
        elif line is not None:
            self.open_line(model, line)


class RulesPanel(QuestionPanel):
    kind = "rules"
    _rows: dict[str, Array]

    def content(self, model: Model, clusters: Clusters) -> Payload:
        if not clusters.entries:
            return {"problem": NO_CLUSTERS}
        rules = self._questions.rules(model, clusters)
        self._found, self._rows = rules.table, rules.rows
        return answer(rules.table) | {"hint": "Select the rows that meet this rule"}

    def open_line(self, model: Model, line: int) -> None:
        if (rows := self._rows.get(self._found.index[line])) is not None:
            self._editing.pick(rows)


class OutliersPanel(QuestionPanel):
    kind = "outliers"

    def content(self, model: Model, clusters: Clusters) -> Payload:
        self._found = self._questions.outliers(model, LISTED_OUTLIERS)
        return answer(self._found) | {"hint": "Select this row, and colour by isolation"}

    def open_line(self, model: Model, line: int) -> None:
        self._editing.pick(self._questions.isolation(model).oddest(line + 1)[-1:])
        table = model.table
        self._director.view.color = ColorChoice.of(mode_name("isolation", table), table)


class ComparePanel(QuestionPanel):
    kind = "compare"
    _asked = Comparison(None)
    _choices: dict[str, list[Any]]

    def obey(
        self, model: Model, download: str = "", line: int | None = None, **chosen: Any
    ) -> None:
        if not chosen:
            return super().obey(model, download, line)
        self._asked = self._asked._replace(**{k: self._choices[k][at] for k, at in chosen.items()})
        self.renew()

    def open_line(self, model: Model, line: int) -> None:
        name = self._found.index[line]
        if self._found.index.name == "cluster":
            self._asked = self._asked._replace(within=name)
            self.renew()
        elif name in model.table.names:
            self._director.view.color = ColorChoice(name)

    def content(self, model: Model, clusters: Clusters) -> Payload:
        from ..figures.plotting import comparison_png

        details = model.table.details.iloc[:, :MOST_CHOICES]
        columns = [None, *(name for name, column in details.items() if sorts_rows(column))]
        self._choices = dict.fromkeys(("condition", "sample", "pair"), columns)
        self._choices["within"] = [None, *clusters.names[:MOST_CHOICES]]
        offered = zip(self._asked, self._choices.values(), strict=True)
        asked = Comparison(*(value if value in known else None for value, known in offered))
        menus = []
        for (key, known), value in zip(self._choices.items(), asked, strict=True):
            options = ["(none)", *map(cell_text, known[1:])]
            menus.append({"key": key, "options": options, "chosen": known.index(value)})
        if not clusters.entries or asked.condition is None:
            choose = "Choose the condition, and the column that names each sample."
            return {"menus": menus, "problem": choose if clusters.entries else NO_CLUSTERS}
        try:
            self._found = self._questions.compare(model, clusters, asked)
        except ValueError as error:
            return {"menus": menus, "problem": str(error)}
        hint = "Colour by this column" if asked.within else "Show what changes within this cluster"
        return answer(self._found, comparison_png(self._found)) | {"menus": menus, "hint": hint}
