"""The panels that compare conditions, give each cluster's rule, and list the oddest rows."""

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
from ..scene.answers import answer
from ..scene.coloring import cell_text
from ..scene.director import Director
from .binding import Binding
from .slow_panel import Content, SlowPanel

LISTED_OUTLIERS, MOST_CHOICES = 20, 100
NO_CLUSTERS = "Find clusters first."


class QuestionPanel(SlowPanel):
    kind = ""  # Of its figure

    def __init__(self, binding: Binding, director: Director, editing: Editing) -> None:
        self._editing, self._questions = editing, director.questions
        self._found = pd.DataFrame()  # On show
        super().__init__("answer", binding, director)
        binding.follow(self.renew, (director.labelling, ["clusters"]))

    def prepare(self, model: Model) -> Callable[[], Content]:
        return partial(self.content, model, self._director.labelling.clusters)

    def content(self, model: Model, clusters: Clusters) -> Content:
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

    def content(self, model: Model, clusters: Clusters) -> Content:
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

    def content(self, model: Model, clusters: Clusters) -> Content:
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

    def content(self, model: Model, clusters: Clusters) -> Content:
        from ..figures.plotting import comparison_png

        details = model.table.details.iloc[:, :MOST_CHOICES]
        columns = [None, *(name for name, column in details.items() if sorts_rows(column))]
        self._choices = dict.fromkeys(("condition", "sample", "pair"), columns)
        self._choices["within"] = [None, *clusters.names[:MOST_CHOICES]]
        offered = zip(self._asked, self._choices.values(), strict=True)
        asked = Comparison(*(value if value in known else None for value, known in offered))
        menus = [
            {
                "key": key,
                "options": ["(none)", *map(cell_text, known[1:])],
                "chosen": known.index(value),
            }
            for (key, known), value in zip(self._choices.items(), asked, strict=True)
        ]
        if not clusters.entries or asked.condition is None:
            choose = "Choose the condition, and the column that names each sample."
            return {"menus": menus, "problem": choose if clusters.entries else NO_CLUSTERS}
        try:
            self._found = self._questions.compare(model, clusters, asked)
        except ValueError as error:
            return {"menus": menus, "problem": str(error)}
        hint = "Colour by this column" if asked.within else "Show what changes within this cluster"
        return answer(self._found, comparison_png(self._found)) | {"menus": menus, "hint": hint}
