"""An explorer's widgets, each built when it is first wanted, and their usual layout."""

import secrets
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from ...model.model import Model
from ...state.autosave import Keeping
from ...state.parts import Parts
from ..scene.coordinates import scatter_of
from ..scene.director import Director
from .binding import Binding, Panel, close_all, toggle
from .commands import Commands
from .controls import Controls, MainControls
from .markers_panel import MarkersPanel
from .panels import ComparePanel, OutliersPanel, RulesPanel, SlowPanel
from .saved_copy import Bundle, SavedCopy, hider, placeholder, snapshot
from .trends_panel import TrendsPanel
from .viewer import BESIDE, DistancePlot, Scatter, ScatterPanel, Viewer

if TYPE_CHECKING:
    from .surface import PotentialSurface

WIDGETS = ("layout", "viewer", "controls", "main_controls", "scatter", "distance_plot", "surface")
EXTRAS = {
    "markers": ("Markers", "Show what sets each cluster, or the selection, apart"),
    "trends": ("Trends", "Show the branches of the trace, and what changes along them"),
    "compare": ("Compare", "Show what differs between conditions, with samples as units"),
    "rules": ("Rules", "Say who is in each cluster, in a few conditions on the columns"),
    "outliers": ("Outliers", "List the rows that are least like any others"),
    "scatter": ("Scatter", "Plot the same rows by any two columns or genes"),
    "distance_plot": ("Distances", "Plot each row's distance from the point you click"),
    "surface": ("Potential", "Show the landscape whose valleys the points roll into"),
}
SLOW_PANELS: dict[str, type[SlowPanel]] = {
    "markers": MarkersPanel,
    "trends": TrendsPanel,
    "compare": ComparePanel,
    "rules": RulesPanel,
    "outliers": OutliersPanel,
}
WIDE = {"flex": "9 1 300px", "min_width": "0"}
NARROW = {"flex": "1 1 290px", "max_width": "400px", "min_width": "0"}
# How long displaying waits for a quick result, so that an immediate save already holds it.
DISPLAY_PATIENCE = 0.3


class Widgets:
    def __init__(self, parts: Parts, director: Director, keeping: Keeping) -> None:
        self._keeping, self._scatters = keeping, list[Scatter]()
        self._parts, self._director, self._computation = parts, director, parts.computation
        self._binding, self._editing = Binding(parts.computation), parts.editing
        self._commands = Commands(director, parts.steering, parts.editing)
        self._name = f"x{secrets.token_hex(6)}"
        self._surface_shown, self._panels = False, dict[str, SlowPanel]()
        relay, finish = self._binding.relay, parts.computation.until_idle
        self.saved = SavedCopy(self._name, self._snapshot, relay, finish, self._mark_revision)
        self.saved.finish_each_cell_if_unattended()
        self._binding.follow(self.saved.renew, *director.sources, (parts.computation, ["status"]))

    def display(self) -> None:
        layout = self.layout
        with suppress(TimeoutError):
            self._computation.until_idle(DISPLAY_PATIENCE)
        self.saved.display(layout)

    def for_marimo(self) -> Any:
        import marimo

        return marimo.vstack((self.viewer, self.main_controls))

    @cached_property
    def main_controls(self) -> Panel:
        self._computation.progress_is_shown = True
        return MainControls(self._binding, self._parts).widget

    @cached_property
    def viewer(self) -> Viewer:
        return Viewer(self._binding, self._commands, self._name, layout=WIDE)

    @cached_property
    def controls(self) -> Controls:
        self._computation.progress_is_shown = True
        return Controls(self._binding, self._parts, self._director, self._keeping, self._name)

    def _extra(self, part: str) -> widgets.Widget:
        """The widget behind one of the toggles."""
        if part not in SLOW_PANELS:
            return getattr(self, part)
        if part not in self._panels:
            self._panels[part] = SLOW_PANELS[part](self._binding, self._director, self._editing)
        return self._panels[part].widget

    @cached_property
    def scatter(self) -> ScatterPanel:
        return ScatterPanel(self._binding, self._commands, self._name)

    def scatter_of(self, model: Model, x: Any, y: Any) -> Scatter:
        scatter_of(self._parts.results, model, x, y)  # So that a bad name is an error in the cell
        self._scatters.append(Scatter(self._binding, self._commands, self._name, x, y))
        return self._scatters[-1]

    @cached_property
    def distance_plot(self) -> DistancePlot:
        return DistancePlot(self._binding, self._commands, self._name, height=340, layout=BESIDE)

    @cached_property
    def surface(self) -> "PotentialSurface":
        from .surface import PotentialSurface  # pythreejs takes a second to import.

        model = self._computation.model or self._computation.result()
        if len(model.space.dimensions) < 2:
            raise ValueError("The potential surface needs data in at least two dimensions.")
        return PotentialSurface(self._binding, self._director, self._name)

    @cached_property
    def layout(self) -> widgets.VBox:
        wrap = {"flex_flow": "row wrap", "align_items": "flex-start", "grid_gap": "8px"}
        below = widgets.Box(layout=wrap)
        toggles = {part: toggle(*texts) for part, texts in EXTRAS.items()}

        def show_extras(_: bool) -> None:
            below.children = [self._extra(part) for part, on in toggles.items() if on.value]
            for part, panel in self._panels.items():
                panel.set_shown(toggles[part].value)
            self._surface_shown = toggles["surface"].value
            self.saved.renew()

        for button in toggles.values():
            button.layout.flex = "1 1 22%"  # Four to a row
            self._binding.on_change(button, show_extras)
        trace = self.controls.clustering.trace
        trace.on_click(lambda _: toggles["trends"].set_trait("value", True))
        self.controls.panel_row.children = [t.add_class("dqc-panel-tab") for t in toggles.values()]
        main = widgets.VBox([widgets.Box([self.viewer]), below], layout=WIDE)
        side = widgets.VBox([self.controls], layout=NARROW)
        box = widgets.VBox().add_class("dqc-explorer")
        box.children = [hider(box, self._name), widgets.Box([main, side], layout=wrap)]
        return box

    def _built(self, part: str) -> Any:
        """For background work, which may outlast `close` and must not build a widget again."""
        return vars(self).get(part)

    def _mark_revision(self, revision: int) -> None:
        if viewer := self._built("viewer"):
            viewer.saved_revision = revision

    def _snapshot(self, name: str, revision: int) -> Bundle | None:
        model = self._computation.model
        if self._computation.status == "computing":
            return None
        if model is None:
            problem = self._computation.problem or "The work was cancelled."
            return placeholder(name, revision, problem)
        surface = self._built("surface")
        terrain = surface.terrain if surface and self._surface_shown else None
        return snapshot(self._director.picture(model), name, revision, terrain)

    def close(self) -> None:
        self._binding.release()
        self.saved.close()
        close_all([panel.widget for panel in self._panels.values()])
        close_all([*self._scatters, *(vars(self).pop(part, None) for part in WIDGETS)])
        self._scatters.clear()
