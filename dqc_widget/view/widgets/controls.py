"""The controls that the method is about, and tabs for the rest. marimo gets the first alone."""

from collections.abc import Callable
from functools import partial
from importlib.resources import files

import ipywidgets as widgets

from ...state.autosave import Keeping
from ...state.code import as_code
from ...state.parts import Parts
from ..scene.director import Director
from .binding import Binding, Panel, row, set_visible, toggle
from .clusters_tab import ClustersTab, FindBar
from .evolve_tab import EvolveTab, usual_spans
from .features_tab import FeaturesTab
from .status_line import StatusLine, keep_offer, notes_of, status_text

TABS = {
    "Evolve": "The clusters at each σ, the stages, and settling",
    "Features": "The space, the preparation, batches and the columns",
    "Clusters": "The tree, merging and isolating, finding rows, and known classes",
}


class MainControls:
    """marimo shows anywidgets but no ipywidgets, so there these are one panel."""

    def __init__(self, binding: Binding, parts: Parts) -> None:
        steering, clustering = parts.steering, parts.clustering
        self._computation = computation = steering.computation
        self._actions: dict[str, Callable[[], object]] = {
            "find": clustering.start,
            "coarser": lambda: clustering.step(-1),
            "finer": lambda: clustering.step(1),
            "trace": lambda: parts.tracing.begin(pick_next=True),
            "next": steering.next_stage,
            "settle": steering.settle,
            "back": steering.back,
            "cancel": computation.cancel,
        }
        self.widget = Panel("main")
        binding.on_message(self.widget, lambda message, _: self._obey(**message))
        binding.relay.add_asker(self.widget)
        names = ["settings_revision", "status", "progress", "problem", "news", "remarks"]
        binding.follow(self._show, (computation, names))

    def _obey(self, command: str, value: float | None = None) -> None:
        if command in self._actions:
            self._actions[command]()
        elif command in ("sigma", "mass", "filter_iterations"):
            self._computation.change(**{command: value})

    def _show(self) -> None:
        computation = self._computation
        settings = {
            name: {
                "value": computation.setting(name),
                "automatic": computation.plan.setting(name) is None,
                "span": span,
            }
            for name, span in zip(("sigma", "mass"), usual_spans(computation.model), strict=False)
        }
        messages = [computation.problem, computation.news, *computation.warnings()]
        self.widget.content = {
            **settings,
            "passes": computation.plan.settings.filter_iterations,
            "busy": computation.status == "computing",
            "status": status_text(computation),
            "messages": list(filter(None, messages)),
            "notes": " ".join(notes_of(computation)),
        }


class Controls(widgets.VBox):
    """Find clusters, σ, mass, filter passes, the clusters, and three tabs that open with a click.

    All that changes in height comes after the fixed buttons, so that none moves under the cursor.
    """

    def __init__(
        self, binding: Binding, parts: Parts, director: Director, keeping: Keeping, name: str
    ) -> None:
        computation, view = parts.computation, parts.view
        self.clustering = FindBar(binding, parts)
        self.evolve = EvolveTab(binding, parts.steering, name)
        self.features = FeaturesTab(binding, computation)
        self.clusters = ClustersTab(binding, parts, director, self.clustering.count, name)
        pages: list[widgets.VBox] = [self.evolve, self.features, self.clusters]
        self._pages = dict(zip(TABS, pages, strict=True))
        self.tabs = {
            title: toggle(title, hint).add_class("dqc-tab") for title, hint in TABS.items()
        }
        for title, tab in self.tabs.items():
            binding.on_change(tab, partial(self._open, binding, title))
            set_visible(self._pages[title].add_class("dqc-page"), False)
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
        self.panel_row = widgets.Box(layout={"flex_flow": "row wrap", "flex": "none"})
        children = [
            widgets.HTML(f"<style>{rules}</style>", layout={"display": "none"}),
            self.clustering,
            *(self.evolve.sigma.widget, self.evolve.mass.widget, self.features.passes),
            row(self.evolve.next, self.evolve.back),
            self.status,
            self.panel_row,
            row(*self.tabs.values()),
            *self._pages.values(),
            self.clustering.trail,
            self.clusters.listing,
            self.clusters.comparison,
            keep_offer(binding, keeping, parts.labelling),
            self.status.messages,
            self.code,
        ]
        super().__init__(children, layout={"max_width": "420px"})
        self.add_class("dqc-controls")

    def _open(self, binding: Binding, title: str, wanted: bool) -> None:
        def show() -> None:
            for other, tab in self.tabs.items():
                tab.value = wanted and other == title
                set_visible(self._pages[other], tab.value)
            self.evolve.scan.set_shown(self.tabs["Evolve"].value)

        binding.refresh(show)
