"""The columns, their preparation, the feature filter and the embedding."""

from collections.abc import Hashable
from typing import Any

import ipywidgets as widgets
import numpy as np

from ...model.preparation.svd_embedding import SVDEmbedding, as_transformer
from ...model.settings import OF_ONE_SPACE
from ...model.space import Space
from ...runtime.checks import counted, number_text
from ...runtime.rows import sample_indices
from ...state.computation import Computation
from ...state.plan import Plan
from ...tables.categories import sorts_rows
from ...tables.feature_columns import candidates
from ..scene.captions import cell_text
from .binding import Binding, Inputs, Panel, caption, checkbox, labelled, row, set_visible, tip

MOST_LISTED = 100
CONSTANT = "varies too little"
SLIDER_PASSES = 10
MOST_NAMES = 5_000
PREPARATIONS = {
    None: "Choose for me",
    "none": "Leave as they are",
    "standardise": "Standardise each column",
    "counts": "Counts: even out depth, take logs",
    "log": "Intensities: take logs",
    "shape": "Shape: take out overall size",
    "directions": "Directions: for word weights",
    "categories": "Categories: weigh columns alike",
}
VIEWS = {
    "map": "Keeps each row beside its neighbours and sets groups apart, but distorts distances",
    "flat": "The same kind of map, laid out in two dimensions",
    "linear": "Principal components: distances are true, but groups can hide behind each other",
    "paper": "The paper's view: three components of equal weight, on a sphere",
}
OPTIONS = {
    "center": ("Centre", "Subtract each feature's mean, so that only differences count"),
    "scale": ("Scale", "Give every feature the same spread, whatever its units"),
    "whiten": ("Whiten", "Give every chosen component the same weight"),
    "sphere": ("Sphere", "Keep only each row's direction, not its overall size"),
}


class ColumnList:
    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._binding, self._computation, self._search = binding, computation, ""
        self._names: list[Hashable] = []
        self._inputs = Inputs()
        self.widget = Panel("columns")
        binding.on_message(self.widget, lambda message, _: self._obey(**message))
        binding.follow(self._show, (computation, ["status", "model"]))

    def _obey(self, search: str | None = None, index: int = 0, used: bool = True) -> None:
        try:
            if search is None:
                features = set(self._computation.plan.table.features)
                name = {self._names[index]}
                wanted = features | name if used else features - name
                self._computation.edit(lambda plan: plan.with_features(wanted))
            else:
                self._search = search.strip().casefold()
        finally:
            # A tick that was refused must be taken back on the page too.
            self._inputs.clear()
            self._binding.refresh(self._show)

    def _show(self) -> None:
        model = self._computation.model
        table, space = self._computation.plan.table, model.space if model else None
        if not self._inputs.changed("columns", table, space):
            return
        self._names = candidates(table)
        features, reasons = set(table.features), dict(table.doubtful)
        if space and space.prepared.table.features == table.features:
            filtered = space.prepared.features
            reasons |= dict.fromkeys(features - set(filtered), "filtered out")
            varying = space.prepared.preparation.kept(filtered)
            reasons |= dict.fromkeys(set(filtered) - set(varying), CONSTANT)
        found = [at for at, name in enumerate(self._names) if self._search in str(name).casefold()]
        if len(found) > MOST_LISTED:
            found.sort(key=lambda at: self._names[at] in features)
        self.widget.content = {
            "entries": [
                {
                    "index": at,
                    "name": cell_text(name := self._names[at]),
                    "used": name in features,
                    "why": reasons.get(name, ""),
                }
                for at in found[:MOST_LISTED]
            ],
            "used": sum(reasons.get(name) != CONSTANT for name in features),
            "total": len(self._names),
            "more": max(len(found) - MOST_LISTED, 0),
            "revision": self.widget.content.get("revision", 0) + 1,
        }


class FeaturesTab(widgets.VBox):
    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._computation = computation
        hint = "Each pass drops the features that add no variety to the table"
        self.passes = widgets.IntSlider(
            max=SLIDER_PASSES, **labelled("Filter passes", hint, "76px")
        )
        self.counts, self.spectrum = Panel("bars"), Panel("bars")
        hint = "List the features that were dropped between two passes"
        self.between = widgets.IntRangeSlider(value=(0, 0), **labelled("Dropped in", hint, "76px"))
        self.summary = widgets.HTML()
        self.dropped = widgets.Textarea(
            rows=2, **tip("The dropped features, ready to copy"), layout={"width": "auto"}
        )
        self.options = {name: checkbox(*text) for name, text in OPTIONS.items()}
        self.automatic = binding.button(
            "Auto",
            "Go back to the preparation and the view that are chosen from the data",
            lambda: self._switch(embedding=None, prepare=None),
        )
        self.view = widgets.ToggleButtons(
            options=[(name.capitalize(), name) for name in VIEWS],
            tooltips=list(VIEWS.values()),
            **tip("The space in which the points move"),
            value=None,
            style={"button_width": "56px"},
            layout={"flex": "none"},
        )
        self.prepare = widgets.Dropdown(
            options=[(label, name or "") for name, label in PREPARATIONS.items()],
            **labelled("Values", "What is done to the values before rows are compared"),
        )
        hint = "Align the groups of this column, such as plates or sites, before the map"
        self.batch = widgets.Dropdown(**labelled("Batch", hint))
        self._inputs = Inputs()
        self.columns = ColumnList(binding, computation)
        self._comparison = widgets.VBox([self.between, self.summary, self.dropped])
        self._components = widgets.VBox([self.spectrum, row(*self.options.values())])
        choices = [row(self.view, self.automatic), self.prepare, self.batch, self.columns.widget]
        super().__init__([*choices, self.counts, self._comparison, self._components])
        self._space: Space | None = None

        binding.on_change(self.view, lambda view: self._switch(embedding=view))
        binding.on_change(self.prepare, lambda name: self._switch(prepare=name or None))
        binding.on_change(self.batch, lambda names: self._switch(batch=names or None))
        binding.on_change(self.passes, lambda value: computation.change(filter_iterations=value))
        binding.on_change(self.between, lambda _: binding.refresh(self._show_dropped))
        binding.on_message(
            self.counts, lambda m, _: computation.change(filter_iterations=m["index"])
        )
        binding.on_message(self.spectrum, lambda m, _: self._toggle_component(m["index"]))
        for name, box in self.options.items():
            binding.on_change(box, lambda on, name=name: self._embed(**{name: on}))  # type: ignore[misc]
        binding.follow(self._show, (computation, ["settings_revision", "status"]))

    def _switch(self, **settings: Any) -> None:
        """Another space has other distances, so σ and what goes with it are chosen afresh."""
        if isinstance(self._computation.plan.settings.basis, np.ndarray):
            settings["basis"] = None
        self._computation.change(**settings, **dict.fromkeys(OF_ONE_SPACE))

    def _current(self) -> dict[str, Any]:
        """The arguments of the `SVDEmbedding` that is most like the present embedding."""
        embedding = as_transformer(self._computation.plan.settings.embedding)
        if isinstance(embedding, SVDEmbedding):
            return embedding.get_params()
        svd = self._space.embedding.svd if self._space else None
        return {
            "components": svd.indices_.tolist() if svd else 3,
            "center": svd is not None,
            "scale": False,
            "whiten": False,
            "sphere": False,
        }

    def _embed(self, **change: Any) -> None:
        embedding = SVDEmbedding(**{**self._current(), **change})
        kind = self._space.prepared.preparation.kind if self._space else "none"
        # A transformer gets no preparation unless it is named.
        if self._computation.plan.settings.is_automatic and kind != "none":
            self._switch(prepare=kind, embedding=embedding)
        else:
            self._computation.change(embedding=embedding)

    def _toggle_component(self, index: int) -> None:
        current = self._current()["components"]
        available = len(self.spectrum.content["bars"])
        chosen = set(range(min(current, available)) if isinstance(current, int) else current)
        if chosen == {index}:
            raise ValueError("At least one component must stay chosen.")
        self._embed(components=sorted(map(int, chosen ^ {index})))

    def _show(self) -> None:
        plan, model = self._computation.plan, self._computation.model
        self.passes.max = max(SLIDER_PASSES, plan.settings.filter_iterations)
        self.passes.value = plan.settings.filter_iterations
        self.automatic.disabled = plan.settings.embedding is None and plan.settings.prepare is None
        self.prepare.value = plan.settings.prepare or ""
        self._show_batches(plan)
        view = plan.settings.embedding if isinstance(plan.settings.embedding, str) else None
        if plan.settings.embedding is None and model is not None:
            view = "linear" if model.space.embedding.map is None else "map"
        self.view.value = view if view in VIEWS else None
        set_visible(self._components, model is not None and model.space.embedding.map is None)
        if model is not None and model.space is not self._space:
            self._space = model.space
            self._show_passes(model.space)
            self._show_spectrum(model.space)
        current = self._current()
        for name, box in self.options.items():
            box.value = bool(current[name])

    def _show_batches(self, plan: Plan) -> None:
        if self._inputs.changed("batches", plan.table, plan.table.batch):
            some = plan.table.details.iloc[:, :100]
            some = some.iloc[sample_indices(len(some), 5_000)]
            names = [(name,) for name, column in some.items() if sorts_rows(column)]
            choices = dict.fromkeys([(), *names, plan.table.batch])
            self.batch.options = [(", ".join(map(cell_text, c)) or "None", c) for c in choices]
            set_visible(self.batch, len(choices) > 1 and plan.table.remote is None)
        self.batch.value = plan.table.batch

    def _show_passes(self, space: Space) -> None:
        counts = [len(kept) for kept in space.prepared.passes.kept]
        many = len(counts) > 8
        bars = [
            {
                "height": kept / counts[0],
                "above": "" if many and kept > 9_999 else str(kept),
                "below": str(number),
                "hint": f"Pass {number} keeps {kept:,} features",
                "chosen": number == space.prepared.passes_made,
            }
            for number, kept in enumerate(counts)
        ]
        self.counts.content = {"title": "Features kept at each pass", "bars": bars}
        for part in (self.counts, self._comparison):
            set_visible(part, len(counts) > 1)
        with self.between.hold_trait_notifications():
            self.between.max = max(len(counts) - 1, 1)
            self.between.value = (
                max(space.prepared.passes_made - 1, 0),
                space.prepared.passes_made,
            )
        self._show_dropped()

    def _show_dropped(self) -> None:
        if self._space is None:
            return
        start, stop = self.between.value
        names = self._space.dropped(start, stop)
        text = f"{counted(len(names), 'feature')} dropped between passes {start} and {stop}"
        if len(names) > MOST_NAMES:
            text += f"; the first {MOST_NAMES:,} are listed, and dropped_features() gives all"
        self.summary.value = caption(text)
        self.dropped.value = ", ".join(map(str, names[:MOST_NAMES]))

    def _show_spectrum(self, space: Space) -> None:
        svd, bars = space.embedding.svd, []
        if svd is not None:
            bars = [
                {
                    "height": float(value / (svd.spectrum_[0] or 1)),
                    "above": "",
                    "below": str(index + 1) if index < 9 or index % 2 else "",
                    "hint": f"PC{index + 1}, singular value {number_text(value, 4)}. "
                    "Click to use or drop it.",
                    "chosen": bool(index in svd.indices_),
                }
                for index, value in enumerate(svd.spectrum_[:20])
            ]
        self.spectrum.content = {"title": "Components by strength: click to choose", "bars": bars}
