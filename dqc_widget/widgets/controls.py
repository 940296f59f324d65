"""The tabs and the status line."""

from functools import partial
from importlib.resources import files
from typing import Any

import ipywidgets as widgets

from ..export.code import as_code
from ..runtime.checks import counted
from ..state.computation import Computation
from ..state.parts import Parts
from ..state.telling import shapes_at_a_glance
from .binding import Binding, Panel, caption, row, set_visible, toggle
from .clusters_tab import ClustersTab
from .evolve_tab import EvolveTab
from .features_tab import FeaturesTab
from .level_controls import FindBar

TABS = {
    "Evolve": "The wells at each σ, mass, and more stages",
    "Features": "The space, the preparation and the columns",
    "Clusters": "The tree, and the clusters' names and colours",
}


def status_text(computation: Computation) -> str:
    if computation.status == "computing":
        return f"{computation.progress[0]}…"
    text, run = computation.status.capitalize(), computation.run
    if run is None:
        return text
    rows, dimensions = len(run.rows), len(run.space.dimensions)
    text = f"{text}: {counted(rows, 'row')} in {counted(dimensions, 'dimension')}"
    return ", ".join(filter(None, [text, shapes_at_a_glance(run)]))


def notes_text(computation: Computation) -> str:
    run = computation.run
    return " ".join(run.notes() if run else computation.plan.table.all_notes())


class StatusLine(widgets.VBox):
    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._computation = computation
        self.text = widgets.HTML(layout={"flex": "1 1 auto"}).add_class("dqc-status")
        self.bar = widgets.FloatProgress(max=1, layout={"width": "60px", "height": "10px"})
        self.cancel = binding.button("Cancel", "Stop the work under way", computation.cancel)
        self.cancel.layout.flex = "none"
        self.problem, self.notes = widgets.HTML(), widgets.HTML()
        super().__init__([row(self.text, self.bar, self.cancel), self.problem, self.notes])
        binding.follow(self._show_status, (computation, ["status", "progress", "problem"]))
        binding.follow(self._show_notes, (computation, ["status", "run", "remarks", "news"]))

    def _show_status(self) -> None:
        computation = self._computation
        busy = computation.status == "computing"
        self.text.value = caption(status_text(computation), "text")
        self.bar.value = computation.progress[1] if busy else 0
        set_visible(self.bar, busy)
        self.cancel.disabled = not busy
        self.problem.value = caption(computation.problem, "problem")
        set_visible(self.problem, bool(computation.problem))

    def _show_notes(self) -> None:
        computation = self._computation
        warnings = "".join(caption(text, "warning") for text in computation.warnings())
        notes = caption(notes_text(computation))
        self.notes.value = caption(computation.news, "news") + warnings + notes


class Controls(widgets.VBox):
    """Find clusters and σ. The Evolve, Features and Clusters tabs open with a click."""

    def __init__(self, binding: Binding, parts: Parts, name: str) -> None:
        computation, view = parts.computation, parts.view
        self.evolve = EvolveTab(binding, parts.steering, name)
        self.features = FeaturesTab(binding, computation)
        self.clusters = ClustersTab(binding, parts, name)
        self.children: Any
        self.finding = FindBar(binding, parts, self.clusters.count)
        pages: dict[str, Any] = {
            "Evolve": self.evolve,
            "Features": self.features,
            "Clusters": self.clusters,
        }
        self._pages = pages
        self.tabs = {
            title: toggle(title, hint).add_class("dqc-tab") for title, hint in TABS.items()
        }
        for title, tab in self.tabs.items():
            binding.on_change(tab, partial(self._open, binding, title))
            set_visible(pages[title].add_class("dqc-page"), False)
        self.status = StatusLine(binding, computation)
        self.code = Panel("code")
        binding.on_message(self.code, lambda *_: None)
        binding.relay.add_asker(self.code)
        binding.follow(
            lambda: self.code.set_trait("content", {"code": as_code(parts)}),
            (computation, ["settings_revision", "status"]),
            (view, ["axes", "color"]),
            (parts.tracing, ["trace"]),
        )
        rules = files(__package__).joinpath("controls.css").read_text()
        style = widgets.HTML(f"<style>{rules}</style>", layout={"display": "none"})
        super().__init__(
            [
                style,
                self.finding,
                self.evolve.sigma.widget,
                row(*self.tabs.values()),
                *pages.values(),
                self.status,
                self.code,
            ],
            layout={"max_width": "420px"},
        )
        self.add_class("dqc-controls")

    def add_row(self, more: Any) -> None:
        """Put `more` above the status line."""
        *above, status, code = self.children
        self.children = [*above, more, status, code]

    def _open(self, binding: Binding, title: str, wanted: bool) -> None:
        def show() -> None:
            for other, tab in self.tabs.items():
                tab.value = wanted and other == title
                set_visible(self._pages[other], tab.value)
            self.evolve.scan.set_shown(self.tabs["Evolve"].value)

        binding.refresh(show)
