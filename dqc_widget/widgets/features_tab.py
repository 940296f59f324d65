"""The feature filter and the embedding."""

from typing import Any

import ipywidgets as widgets

from ..analysis.auto_embedding import AutoEmbedding
from ..analysis.embedding import SVDEmbedding
from ..exploration.space import Space, svd_of
from ..quantum.checks import counted
from .binding import Binding, Panel, caption, checkbox, row, set_visible

SLIDER_PASSES = 10
MOST_NAMES = 5_000
OPTIONS = {
    "center": ("Centre", "Subtract each feature's mean, so that only differences count"),
    "scale": ("Scale", "Give every feature the same spread, whatever its units"),
    "whiten": ("Whiten", "Give every chosen component the same weight"),
    "sphere": ("Sphere", "Keep only each row's direction, not its overall size"),
}


class FeaturesTab(widgets.VBox):
    def __init__(self, binding: Binding) -> None:
        self._binding, state = binding, binding.state
        slider = {"style": {"description_width": "84px"}, "layout": {"width": "auto"}}
        self.passes = widgets.IntSlider(
            max=SLIDER_PASSES,
            description="Filter passes",
            tooltip="Each pass drops the features that add no variety to the table",
            **slider,
        )
        self.counts, self.spectrum = Panel("bars"), Panel("bars")
        self.between = widgets.IntRangeSlider(
            value=(0, 0),
            description="Dropped in",
            tooltip="List the features that were dropped between two passes",
            **slider,
        )
        self.summary = widgets.HTML()
        self.dropped = widgets.Textarea(
            rows=2, tooltip="The dropped features, ready to copy", layout={"width": "auto"}
        )
        self.options = {name: checkbox(*text) for name, text in OPTIONS.items()}
        self.automatic = binding.button(
            "Choose for me",
            "Go back to the embedding that is chosen from the data",
            lambda: setattr(state, "embedding", None),
        )
        self._comparison = widgets.VBox([self.between, self.summary, self.dropped])
        filtering = [self.passes, self.counts, self._comparison]
        super().__init__(
            [*filtering, self.spectrum, row(*self.options.values()), row(self.automatic)]
        )
        self._space: Space | None = None

        binding.on_change(self.passes, lambda value: setattr(state, "filter_iterations", value))
        binding.on_change(self.between, lambda _: binding.refresh(self._show_dropped))
        binding.on_message(
            self.counts, lambda m, _: setattr(state, "filter_iterations", m["index"])
        )
        binding.on_message(self.spectrum, lambda m, _: self._toggle_component(m["index"]))
        for name, box in self.options.items():
            binding.on_change(box, lambda on, name=name: self._embed(**{name: on}))  # type: ignore[misc]
        binding.follow(["filter_iterations", "embedding", "_run"], self._show)

    def _current(self) -> dict[str, Any]:
        """The arguments of the `SVDEmbedding` that is most like the present embedding."""
        embedding = self._binding.state._plan.embedding
        fitted = self._space.transformer if self._space else None
        svd = svd_of(fitted)
        if isinstance(embedding, SVDEmbedding):
            return embedding.get_params()
        automatic = isinstance(fitted, AutoEmbedding)
        return {
            "components": svd.indices_.tolist() if svd else 3,
            "center": automatic and svd is not None,
            "scale": isinstance(fitted, AutoEmbedding) and fitted.standardised_,
            "whiten": False,
            "sphere": False,
        }

    def _embed(self, **change: Any) -> None:
        self._binding.state.embedding = SVDEmbedding(**{**self._current(), **change})

    def _toggle_component(self, index: int) -> None:
        current = self._current()["components"]
        available = len(self.spectrum.content["bars"])
        chosen = set(range(min(current, available)) if isinstance(current, int) else current)
        if chosen == {index}:
            raise ValueError("At least one component must stay chosen.")
        self._embed(components=sorted(map(int, chosen ^ {index})))

    def _show(self) -> None:
        state = self._binding.state
        plan, run = state._plan, state._run
        self.passes.max = max(SLIDER_PASSES, plan.filter_iterations)
        self.passes.value = plan.filter_iterations
        self.automatic.disabled = plan.embedding is None
        if run is not None and run.space is not self._space:
            self._space = run.space
            self._show_passes(run.space)
            self._show_spectrum(run.space)
        current = self._current()
        for name, box in self.options.items():
            box.value = bool(current[name])

    def _show_passes(self, space: Space) -> None:
        counts = [len(kept) for kept in space.passes.kept]
        many = len(counts) > 8
        bars = [
            {
                "height": kept / counts[0],
                "above": "" if many and kept > 9_999 else str(kept),
                "below": str(number),
                "hint": f"Pass {number} keeps {kept:,} features",
                "chosen": number == space.passes_made,
            }
            for number, kept in enumerate(counts)
        ]
        self.counts.content = {"title": "Features kept at each pass", "bars": bars}
        set_visible(self._comparison, len(counts) > 1)
        with self.between.hold_trait_notifications():
            self.between.max = max(len(counts) - 1, 1)
            self.between.value = (max(space.passes_made - 1, 0), space.passes_made)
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
        svd, bars = svd_of(space.transformer), []
        if svd is not None:
            bars = [
                {
                    "height": float(value / (svd.spectrum_[0] or 1)),
                    "above": "",
                    "below": str(index + 1) if index < 9 or index % 2 else "",
                    "hint": f"PC{index + 1}, singular value {value:.4g}. Click to use or drop it.",
                    "chosen": bool(index in svd.indices_),
                }
                for index, value in enumerate(svd.spectrum_[:20])
            ]
        self.spectrum.content = {"title": "Components by strength: click to choose", "bars": bars}
