"""The tabs and the status line."""

from importlib.resources import files

import ipywidgets as widgets

from ..exploration.running import SETTINGS
from ..exploration.viewing import Viewing
from ..export.code import as_code
from ..quantum.checks import counted
from .binding import Binding, Panel, caption, row, set_visible
from .clusters_tab import ClustersTab
from .evolve_tab import EvolveTab
from .features_tab import FeaturesTab


class StatusLine(widgets.VBox):
    def __init__(self, binding: Binding) -> None:
        self._binding, state = binding, binding.state
        self.text = widgets.HTML(layout={"flex": "1 1 auto"}).add_class("dqc-status")
        self.bar = widgets.FloatProgress(max=1, layout={"width": "60px", "height": "10px"})
        self.cancel = binding.button("Cancel", "Stop the work under way", lambda: state.cancel())
        self.cancel.layout.flex = "none"
        self.problem, self.notes = widgets.HTML(), widgets.HTML()
        super().__init__([row(self.text, self.bar, self.cancel), self.problem, self.notes])
        binding.follow(["status", "_progress", "_problem"], self._show_status)
        binding.follow(["status", "_run", "_remarks", "_news"], self._show_notes)

    def _show_status(self) -> None:
        state = self._binding.state
        busy, run = state.status == "computing", state._run
        task, fraction = state._progress
        text = f"{task}…" if busy else state.status.capitalize()
        if not busy and run is not None:
            text += f": {counted(len(run.rows), 'row')}"
            text += f" in {counted(len(run.space.dimensions), 'dimension')}"
        self.text.value = caption(text, "text")
        self.bar.value = fraction if busy else 0
        set_visible(self.bar, busy)
        self.cancel.disabled = not busy
        self.problem.value = caption(state._problem, "problem")
        set_visible(self.problem, bool(state._problem))

    def _show_notes(self) -> None:
        state = self._binding.state
        warnings = "".join(caption(text, "warning") for text in state._warnings())
        notes = state._run.notes() if state._run else state._plan.table.all_notes()
        self.notes.value = caption(state._news, "news") + warnings + caption(" ".join(notes))


class Controls(widgets.VBox):
    """The Evolve, Features and Clusters tabs, above the status line."""

    def __init__(self, state: Viewing, name: str) -> None:
        binding = Binding(state)
        self.evolve = EvolveTab(binding, name)
        self.features = FeaturesTab(binding)
        self.clusters = ClustersTab(binding, name)
        self.tabs = widgets.Tab(
            [self.evolve, self.features, self.clusters], titles=["Evolve", "Features", "Clusters"]
        )
        self.status = StatusLine(binding)
        self.code = Panel("code")
        binding.follow([*SETTINGS, "status", "axes", "color"], lambda: self._show_code(binding))
        rules = files(__package__).joinpath("controls.css").read_text()
        style = widgets.HTML(f"<style>{rules}</style>", layout={"display": "none"})
        super().__init__([style, self.tabs, self.status, self.code], layout={"max_width": "420px"})
        self.add_class("dqc-controls")

    def _show_code(self, binding: Binding) -> None:
        self.code.content = {"code": as_code(binding.state)}
