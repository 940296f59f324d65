"""The tabs and the status line."""

from importlib.resources import files

import ipywidgets as widgets

from ..export.code import as_code
from ..runtime.checks import counted
from ..state.computation import Computation
from ..state.parts import Parts
from .binding import Binding, Panel, caption, row, set_visible
from .clusters_tab import ClustersTab
from .evolve_tab import EvolveTab
from .features_tab import FeaturesTab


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
        busy, run = computation.status == "computing", computation.run
        task, fraction = computation.progress
        text = f"{task}…" if busy else computation.status.capitalize()
        if not busy and run is not None:
            text += f": {counted(len(run.rows), 'row')}"
            text += f" in {counted(len(run.space.dimensions), 'dimension')}"
        self.text.value = caption(text, "text")
        self.bar.value = fraction if busy else 0
        set_visible(self.bar, busy)
        self.cancel.disabled = not busy
        self.problem.value = caption(computation.problem, "problem")
        set_visible(self.problem, bool(computation.problem))

    def _show_notes(self) -> None:
        computation = self._computation
        warnings = "".join(caption(text, "warning") for text in computation.warnings())
        notes = computation.run.notes() if computation.run else computation.plan.table.all_notes()
        self.notes.value = caption(computation.news, "news") + warnings + caption(" ".join(notes))


class Controls(widgets.VBox):
    """The Evolve, Features and Clusters tabs, above the status line."""

    def __init__(self, binding: Binding, parts: Parts, name: str) -> None:
        computation, view = parts.computation, parts.view
        self.evolve = EvolveTab(binding, parts.steering, name)
        self.features = FeaturesTab(binding, computation)
        self.clusters = ClustersTab(binding, parts.editing, parts.finding, parts.steering, name)
        self.tabs = widgets.Tab(
            [self.evolve, self.features, self.clusters], titles=["Evolve", "Features", "Clusters"]
        )
        self.status = StatusLine(binding, computation)
        self.code = Panel("code")
        binding.follow(
            lambda: self.code.set_trait(
                "content", {"code": as_code(computation, view, parts.call)}
            ),
            (computation, ["settings_revision", "status"]),
            (view, ["axes", "color"]),
        )
        rules = files(__package__).joinpath("controls.css").read_text()
        style = widgets.HTML(f"<style>{rules}</style>", layout={"display": "none"})
        super().__init__([style, self.tabs, self.status, self.code], layout={"max_width": "420px"})
        self.add_class("dqc-controls")
