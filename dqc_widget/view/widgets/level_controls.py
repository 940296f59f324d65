"""Find clusters, Coarser and Finer, the way back from an isolated cluster, and the tree."""

from typing import Any

import ipywidgets as widgets

from ...runtime.checks import counted
from ...state.branching import color_of
from ...state.clusters import Branches
from ...state.editing import Editing
from ...state.messages import borders_text
from ...state.parts import Parts
from ..scene.branches import boxes, fork_borders
from ..scene.director import Director
from .binding import Binding, Panel, caption, row, set_visible, tip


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
            button_style="primary",
        )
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
        clusters, isolated = (
            self._editing.labelling.clusters,
            self._editing.computation.plan.settings.isolated,
        )
        self.trail.content = {"names": isolated}
        set_visible(self.trail, bool(isolated))
        branches = clusters.branches
        self.coarser.disabled = not clusters.entries or bool(branches and branches.level == 0)
        self.finer.disabled = not clusters.entries or bool(
            branches and branches.level == len(branches.tree.cuts) - 1
        )
        text = branches and f"Level {branches.level} of {len(branches.tree.cuts) - 1}"
        self.level.value = caption(text or "No levels yet", "level")


class TreeChart:
    """A branch's width is its share of the rows. A long one is weakly connected to the rest."""

    def __init__(self, binding: Binding, editing: Editing, director: Director) -> None:
        self._editing, self._results, self._view = editing, director.results, director.view
        self._director = director
        self.widget = Panel("tree")
        self._shapes: tuple[Any, list[dict[str, Any]]] = None, []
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
        if self._shapes[0] != (key := (branches.tree, branches.colors)):
            self._shapes = key, _shapes(branches)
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
            for shape, size in zip(self._shapes[1], sizes, strict=False)
        ]
        self.widget.content = {"branches": shapes, "clusters": cut_out, "ties": ties}


def _shapes(branches: Branches) -> list[dict[str, Any]]:
    tree = branches.tree
    return [
        {
            "box": box.round(4).tolist(),
            "parent": int(tree.parents[node]),
            "color": color_of(branches, node),
        }
        for node, box in enumerate(boxes(tree))
    ]
