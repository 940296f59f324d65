"""Find clusters, Coarser and Finer, the way back from an isolated cluster, and the tree."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from ..runtime.checks import counted, number_text
from ..state.branching import color_of
from ..state.clusters import Branches
from ..state.editing import Editing
from ..state.finding import Finding
from ..state.view import View
from .binding import Binding, Panel, caption, row, set_visible

MOST_BRANCHES = 400


class FindBar(widgets.VBox):
    def __init__(self, binding: Binding, editing: Editing, finding: Finding, count: Any) -> None:
        self._editing, button = editing, binding.button
        self.find = button(
            "Find clusters",
            "Name the clusters that the data holds. Undo brings your own back.",
            lambda: finding.start(count.value or None, None),
            button_style="primary",
        )
        self.coarser = button("Coarser", "Fewer, larger clusters", lambda: finding.step(-1))
        self.finer = button("Finer", "More, smaller clusters", lambda: finding.step(1))
        self.level = widgets.HTML(layout={"flex": "none", "width": "84px"})
        self.trail = Panel("trail")
        self._levels = row(self.coarser, self.level, self.finer)
        super().__init__([self.trail, row(self.find, self._levels)])
        binding.on_message(self.trail, lambda message, _: editing.restore(message["leave"]))
        binding.follow(
            self._show, (editing.labelling, ["clusters"]), (editing.computation, ["status"])
        )

    def _show(self) -> None:
        clusters, isolated = (
            self._editing.labelling.clusters,
            self._editing.computation.plan.isolated,
        )
        self.trail.content = {"names": isolated}
        set_visible(self.trail, bool(isolated))
        set_visible(self._levels, bool(clusters.entries))
        branches = clusters.branches
        self.coarser.disabled = bool(branches and branches.level == 0)
        self.finer.disabled = bool(branches and branches.level == len(branches.tree.cuts) - 1)
        text = branches and f"Level {branches.level} of {len(branches.tree.cuts) - 1}"
        self.level.value = caption(text or "", "level")


class TreeChart:
    """A branch is as wide as its rows, and as long as the range of σ over which it holds."""

    def __init__(self, binding: Binding, editing: Editing, view: View) -> None:
        self._editing, self._view = editing, view
        self.widget = Panel("tree")
        self._shapes: tuple[Any, list[dict[str, Any]]] = None, []
        binding.on_message(self.widget, lambda message, _: self._obey(**message))
        binding.follow(self._show, (editing.labelling, ["clusters"]))

    def _obey(self, command: str, node: int | None = None, name: str = "") -> None:
        branches = self._editing.labelling.clusters.branches
        rows = None if branches is None or node is None else branches.tree.rows(node)
        if command == "light":
            self._view.lit = rows
        elif command == "select" and rows is not None:
            self._editing.pick(rows)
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
        names = [
            [entry.node, entry.name, entry.color] for entry in clusters.entries if entry.node >= 0
        ]
        self.widget.content = {"branches": self._shapes[1], "clusters": names}


def _shapes(branches: Branches) -> list[dict[str, Any]]:
    tree = branches.tree
    if not len(tree.splits):
        return []
    # A branch holds from the σ at which its own parts merge, up to that at which it joins another.
    joins = np.append(1.25 * tree.sigmas[0], np.repeat(tree.sigmas, 2))
    parts = np.full(len(joins), tree.sigmas.min() / 1.25)
    parts[tree.splits] = tree.sigmas
    tops, bottoms = (
        np.log(joins[0] / ends) / np.log(joins[0] / parts.min()) for ends in (joins, parts)
    )
    widths, lefts, shapes = tree.sizes / tree.sizes[0], np.zeros(len(joins)), []
    for node, parent in enumerate(tree.parents[:MOST_BRANCHES]):
        if node:
            lefts[node] = lefts[parent] + (widths[node - 1] if node % 2 == 0 else 0)
        held = f"up to σ {number_text(joins[node], 2)}" if node else "at any larger σ"
        shapes.append(
            {
                "box": np.round(
                    [lefts[node], tops[node], widths[node], bottoms[node] - tops[node]], 4
                ).tolist(),
                "parent": int(parent),
                "color": color_of(branches, node),
                "hint": f"{counted(tree.sizes[node], 'row')}, {held}",
            }
        )
    return shapes
