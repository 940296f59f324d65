"""Finds, names, merges and removes clusters, and scores them against known classes."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from ...analysis.scores import crosstab, pair_jaccard
from ...runtime.checks import counted, number_text
from ...state.branching import color_of
from ...state.clusters import Branches
from ...state.editing import Editing
from ...state.messages import borders_text
from ...state.parts import Parts
from ...tables.searching import category_choices, rows_matching
from ..scene.captions import cell_text
from ..scene.dendrogram import boxes, fork_borders
from ..scene.director import Director
from ..scene.keyframes import Payload
from .binding import Binding, Inputs, Panel, caption, checkbox, labelled, row, set_visible, tip

MOST_LISTED = 300
MOST_CLASSES = 30
QUIET_SECONDS = 0.5


class FindBar(widgets.VBox):
    def __init__(self, binding: Binding, parts: Parts) -> None:
        editing, clustering, tracing = parts.editing, parts.clustering, parts.tracing
        self._editing, button = editing, binding.button
        self.count = widgets.Dropdown(
            options=[("any number", 0), *((f"exactly {n}", n) for n in range(2, 31))],
            **tip("How many clusters to make"),
            layout={"width": "100px", "flex": "none"},
        )
        self.find = button(
            "Find clusters",
            "Name the clusters that the data holds. Undo brings your own back.",
            lambda: clustering.start(self.count.value or None, None),
        )
        self.find.button_style = "primary"
        self.trace = button(
            "Trace",
            "Order the rows along their line, loop or tree. Then click a point to start there.",
            lambda: tracing.begin(pick_next=True),
        )
        self.coarser = button("Coarser", "Fewer, larger clusters", lambda: clustering.step(-1))
        self.finer = button("Finer", "More, smaller clusters", lambda: clustering.step(1))
        self.level = widgets.HTML(layout={"flex": "none", "width": "84px"})
        self.trail = Panel("trail")
        levels = row(self.coarser, self.level, self.finer)
        super().__init__([row(self.find, self.count, self.trace), levels])
        binding.on_message(self.trail, lambda message, _: editing.restore(message["leave"]))
        binding.follow(
            self._show, (editing.labelling, ["clusters"]), (editing.computation, ["status"])
        )

    def _show(self) -> None:
        clusters = self._editing.labelling.clusters
        isolated = self._editing.computation.plan.settings.isolated
        self.trail.content = {"names": isolated}
        set_visible(self.trail, bool(isolated))
        branches = clusters.branches
        level, finest = (branches.level, len(branches.tree.cuts) - 1) if branches else (None, -1)
        self.coarser.disabled = not clusters.entries or level == 0
        self.finer.disabled = not clusters.entries or level == finest
        text = f"Level {level} of {finest}" if branches else "No levels yet"
        self.level.value = caption(text, "level")


class TreeChart:
    """A branch's width is its share of the rows. A long one is weakly connected to the rest."""

    def __init__(self, binding: Binding, editing: Editing, director: Director) -> None:
        self._editing, self._results, self._view = editing, director.results, director.view
        self._director = director
        self.widget = Panel("tree")
        self._inputs, self._shapes = Inputs(), list[Payload]()
        binding.on_message(self.widget, lambda message, _: self._obey(**message))
        binding.follow(
            self._show, (editing.labelling, ["clusters"]), (editing.computation, ["status"])
        )

    def _obey(self, command: str, node: int | None = None, name: str = "") -> None:
        clusters = self._editing.labelling.clusters
        rows = None if node is None else clusters.rows_on(node)
        if command == "light":
            self._view.lit = rows
        elif command == "select" and rows is not None:
            self._editing.pick(rows)
        elif command == "figure":
            self.widget.send_figure(self._director, "tree")
        elif command in ("split", "join"):
            getattr(self._editing, command)(name)

    def _show(self) -> None:
        clusters = self._editing.labelling.clusters
        self._view.lit = None
        if (branches := clusters.branches) is None:
            self.widget.content = {"branches": []}
            return
        if self._inputs.changed("shapes", branches.tree, branches.colors):
            self._shapes = _shapes(branches)
        model = self._editing.computation.finished
        borders = self._results.borders_at_hand(model, clusters)
        cut_out = [
            [
                e.node,
                e.name,
                e.color,
                borders_text(model, borders, clusters.names, n) if model else "",
            ]
            for n, e in enumerate(clusters.entries)
            if e.node >= 0
        ]
        ties = fork_borders(branches, clusters, borders)
        sizes = clusters.sizes_on_tree()
        shapes = [
            shape | {"hint": counted(size, "row")}
            for shape, size in zip(self._shapes, sizes, strict=False)
        ]
        self.widget.content = {"branches": shapes, "clusters": cut_out, "ties": ties}


def _shapes(branches: Branches) -> list[Payload]:
    parents = branches.tree.parents.tolist()
    return [
        {"box": box, "parent": parents[node], "color": color_of(branches, node)}
        for node, box in enumerate(boxes(branches.tree).round(4).tolist())
    ]


def table_html(frame: pd.DataFrame) -> str:
    def line(tag: str, label: object, values: Iterable[object]) -> str:
        cells = [
            cell_text(label),
            *(number_text(v) if isinstance(v, float) else str(v) for v in values),
        ]
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = (line("td", label, values) for label, *values in frame.itertuples())
    head = line("th", "", map(cell_text, frame.columns))
    return f'<div class="dqc-table"><table>{head}{"".join(body)}</table></div>'


class ClustersTab(widgets.VBox):
    def __init__(
        self, binding: Binding, parts: Parts, director: Director, count: widgets.Dropdown, name: str
    ) -> None:
        editing, clustering, steering = parts.editing, parts.clustering, parts.steering
        self._binding, self._editing, self._view = binding, editing, steering.view
        self._computation, self._labelling = editing.computation, editing.labelling
        history = editing.labelling.history
        self._reruns, self._work = parts.results.reruns, binding.background("reruns", QUIET_SECONDS)
        self._chosen: list[str] = []
        self._inputs = Inputs()
        self.name = widgets.Text(
            placeholder="Name the selection",
            **tip("A new name makes a cluster; an existing one adds the selection to it"),
            layout={"flex": "1 1 auto", "width": "80px"},
        )
        button = binding.button
        self.assign = button("Assign", "Make the selected points a cluster", self._assign)
        self.cut = button(
            "Cut this frame",
            "Name the clumps of the frame on show. Undo brings your own clusters back.",
            lambda: clustering.start(count.value or None, steering.playhead.frame),
        ).add_class(f"dqc-holds-{name}")
        self.search = widgets.Combobox(
            placeholder="Select rows by label or category",
            **tip("Part of a row's label or text, or a category as column = value. Press Enter."),
            continuous_update=False,
            layout={"width": "auto"},
        )
        binding.on_change(self.search, self._select_matching)
        binding.on_change(count, self._show_count)
        self.listing = Panel("clusters")
        self.merge = button(
            "Merge",
            "Join the ticked clusters",
            lambda: editing.merge_under_typed_name(self._chosen),
        )
        self.remove = button(
            "Remove",
            "Take the ticked cluster out, and analyse the rest afresh",
            lambda: self._when_idle(editing.remove),
        )
        self.isolate = button(
            "Isolate",
            "Analyse the ticked cluster alone, with its own map and σ",
            lambda: self._when_idle(editing.isolate),
        )
        self.tree = TreeChart(binding, editing, director)
        self.fade = checkbox(
            "Fade doubtful rows", "Draw rows faint if their confidence is under 0.5"
        )
        self.restore = button("Restore", "Bring removed clusters back", editing.restore)
        self.undo = button("Undo", "Take back the last change (Ctrl+Z)", history.undo)
        self.redo = button("Redo", "Make that change again", history.redo)
        hint = "A column of known classes to score the clusters against"
        self.truth = widgets.Dropdown(**labelled("Compare with", hint, "88px"))
        self.score = widgets.HTML()
        rows = [
            row(self.name, self.assign, self.cut),
            self.search,
            row(self.fade, self.undo, self.redo),
            row(self.merge, self.isolate, self.remove, self.restore),
        ]
        super().__init__([self.tree.widget, *rows])
        # These go under the list of clusters, which the last row of buttons acts on.
        self.comparison = widgets.VBox([self.truth, self.score])
        widgets.dlink((self.layout, "display"), (self.comparison.layout, "display"))

        binding.on_change(self.fade, lambda on: self._view.set_trait("fade", on))
        binding.follow(
            lambda: self.fade.set_trait("value", self._view.fade), (self._view, ["fade"])
        )
        binding.on_message(self.listing, lambda message, _: self._obey(**message))
        binding.on_change(self.truth, lambda _: binding.refresh(self._show_score))
        self.layout.observe(lambda _: binding.refresh(self._show_score), "display")
        clusters, status = (self._labelling, ["clusters"]), (self._computation, ["status"])
        selection, undos = (editing.selection, ["rows"]), (history, ["sizes"])
        binding.follow(self._show_buttons, selection, undos, status)
        binding.follow(self._show_clusters, clusters, (self._computation, ["model"]))
        binding.follow(self._rerun, clusters, status)

    def _show_count(self, count: int) -> None:
        self.cut.description = f"Cut this frame in {count}" if count else "Cut this frame"

    def _rerun(self) -> None:
        """Works out each cluster's reproducibility, once nothing else is under way."""
        model, clusters = self._computation.finished, self._labelling.clusters
        if model is None or self._computation.status != "ready" or not clusters.entries:
            return self._work.cancel()
        self._work.start(
            lambda: self._reruns.scores(model, clusters), lambda _: self._show_clusters()
        )

    def _assign(self) -> None:
        self._editing.name_selection(self.name.value)
        self.name.value = ""

    def _select_matching(self, text: str) -> None:
        if text.strip():
            rows = rows_matching(self._computation.plan.table, text)
            self._editing.pick(rows)
            self._computation.news = f"Selected {counted(len(rows), 'row')} for {text.strip()!r}."

    def _when_idle(self, act: Callable[[str], None]) -> None:
        if self._computation.status == "computing":
            raise ValueError("Wait for the work under way, or cancel it.")
        act(self._chosen[0])

    def _obey(self, command: str, name: str, value: Any = None) -> None:
        if command == "choose":
            self._chosen = [other for other in self._chosen if other != name] + [name] * value
        elif command == "select":
            self._editing.pick(self._labelling.clusters.rows_of(name), "replace")
        elif command == "delete":
            self._editing.delete(name)
        elif command in ("rename", "recolor", "hide"):
            getattr(self._editing, command)(name, value)
        self._binding.refresh(self._show_clusters)

    def _show_buttons(self) -> None:
        self.assign.disabled = not len(self._editing.selection.rows)
        self.merge.disabled = len(self._chosen) < 2
        self.remove.disabled = self.isolate.disabled = len(self._chosen) != 1
        self.restore.disabled = not self._computation.plan.settings.removals
        undos, redos = self._labelling.history.sizes
        self.undo.disabled, self.redo.disabled = not undos, not redos

    def _show_clusters(self) -> None:
        clusters, plan = self._labelling.clusters, self._computation.plan
        self._chosen = [name for name in self._chosen if name in clusters.names]
        known = self._reruns.known(self._computation.finished, clusters)
        scores = [] if known is None else known.tolist()
        scores = [None if np.isnan(score) else round(score, 2) for score in scores]
        chosen = tuple(self._chosen)
        if not self._inputs.changed(
            "list", clusters, plan.table, plan.settings.removals, chosen, scores
        ):
            return
        codes = clusters.codes_for(len(plan.table))
        removed = {
            code for removal in plan.settings.removals for code in pd.unique(codes[removal.rows])
        }
        entries = [
            {
                **vars(entry),
                "size": size,
                "reproducibility": scores[code] if scores else None,
                "chosen": entry.name in self._chosen,
                "removed": code in removed,
            }
            for code, (entry, size) in enumerate(zip(clusters.entries, clusters.sizes, strict=True))
        ]
        entries = [entry for entry in entries if not (plan.settings.isolated and entry["removed"])]
        self.listing.content = {"entries": entries[:MOST_LISTED]}
        self._show_buttons()
        self._offer_classes()
        self._show_score()

    def _offer_classes(self) -> None:
        table = self._computation.plan.table
        if not self._inputs.changed("classes", table):
            return
        self.search.options = [*map(cell_text, category_choices(table))]
        head = table.details.iloc[:: 1 + len(table) // 5_000, :100].astype(str)
        names = [name for name in head.columns if 1 < head[name].nunique() <= MOST_CLASSES]
        preferred = self._view.color.column
        chosen = next((name for name in (self.truth.value, preferred) if name in names), None)
        self.truth.options = [("nothing", None), *((cell_text(name), name) for name in names)]
        self.truth.index = 0 if chosen is None else 1 + names.index(chosen)
        set_visible(self.truth, bool(names))

    def _show_score(self) -> None:
        truth = self.truth.value
        table, clusters = self._computation.plan.table, self._labelling.clusters
        hidden = self.layout.display == "none"
        if hidden or truth is None or not clusters.entries or truth not in table.details:
            self.score.value = ""
            return
        codes = clusters.codes_for(len(table))
        score = pair_jaccard(table.column(truth).array, np.where(codes < 0, np.nan, codes))
        counts = crosstab(table, truth, codes, clusters.names).iloc[:MOST_LISTED, :MOST_CLASSES]
        text = f"Pair Jaccard score {score:.3f} (1 is a perfect match)"
        self.score.value = caption(text) + table_html(counts)
