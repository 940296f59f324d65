"""Makes the picture from the parts that it depends on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from ...model.model import Model
from ...model.motion.track import Track
from ...model.shapes.order import Order
from ...runtime.checks import counted
from ...state.clusters import Clusters
from ...state.lock import Part
from ...state.messages import found_elsewhere
from ...state.parts import Parts
from ...state.questions import Questions
from ...state.view import Camera, ColorChoice
from ...tables.kinds import MIXED_COLUMNS_UP_TO
from . import coloring
from .coloring import Coloring
from .coordinates import scatter_plot
from .framing import Framing, framed
from .picture import Picture

Source = tuple[Part, list[str]]


class Director:
    def __init__(self, parts: Parts) -> None:
        self.computation, self.labelling = parts.computation, parts.labelling
        self.results, self.tracing, self.selection = parts.results, parts.tracing, parts.selection
        self.view, self.playhead = parts.view, parts.playhead
        self.questions = Questions(parts.results)
        self._framed: tuple[tuple[object, ...], Framing] | None = None
        self._cached: tuple[tuple[object, ...], Coloring] | None = None
        # A change to any of these traits changes the picture, apart from its frame.
        self.sources: list[Source] = [
            (parts.computation, ["model", "sketch"]),
            (parts.labelling, ["clusters"]),
            (parts.tracing, ["trace"]),
            (parts.selection, ["rows", "focus"]),
            (parts.view, ["color", "axes", "hidden_groups", "camera", "playback", "fade"]),
        ]

    @property
    def shown(self) -> Model | None:
        return self.computation.model or self.computation.sketch

    def picture(self, model: Model | None = None, color: ColorChoice | None = None) -> Picture:
        """Of `model`, or else of the finished result. `color` stands in for the one on show."""
        model, view, clusters = (
            model or self.computation.result(),
            self.view,
            self.labelling.clusters,
        )
        axes, mode = view.axes_within(len(model.space.dimensions)), (color or view.color).mode
        colors = (
            self._coloring(model, axes) if color is None else self._recipe(model, axes, color)[1]()
        )
        framing = self._framing(model, axes)
        hidden = set(view.hidden_groups.get(colors.title, ()))
        borders = []
        if mode == "clusters":
            borders = self.results.borders_at_hand(model, clusters)
            hidden |= {entry.name for entry in clusters.entries if entry.hidden}
        orders, trace = self.tracing.shown(model), self.tracing.trace
        branches = len(trace.order.names) if trace and mode == "branch" else 0
        caveat = found_elsewhere if mode == "clusters" else _hidden_text
        return Picture(
            model=model,
            axes=axes,
            coloring=colors,
            clusters=clusters,
            selection=self.selection.rows,
            hidden_labels=frozenset(hidden),
            focus=self.selection.chosen_among(model.rows) if mode == "wave" else None,
            frame=min(self.playhead.frame, model.n_frames - 1),
            playing=self.playhead.cursor.playing,
            camera=framing.home if view.camera == Camera() else view.camera,
            framing=framing,
            confidence=self.results.verdict(model, clusters).confidence if view.fade else None,
            named=len(clusters.entries) if mode == "clusters" else branches,
            ties=tuple((b.one, b.other, b.kind) for b in borders if b.kind in ("neck", "none")),
            caveat=caveat(model, clusters),
            color_column=(color or view.color).column,
            playback=view.playback,
            orders=orders,
            traced=bool(trace and orders and orders[0].parents is trace.order.parents),
        )

    def toggle_group(self, label: str, alone: bool) -> None:
        """Hide or show one legend entry. With `alone`, switch between only it and all."""
        picture, view = self.picture(self.shown), self.view
        hidden = set(picture.hidden_labels) ^ {label}
        if alone:
            others = set(picture.coloring.labels.values()) - {label}
            hidden = set() if picture.hidden_labels == others else others
        if view.color.mode == "clusters":
            now = picture.clusters
            entries = tuple(replace(entry, hidden=entry.name in hidden) for entry in now.entries)
            if entries != now.entries:
                self.labelling.edit(lambda _: replace(now, entries=entries), reveal=False)
            hidden -= set(now.names)
        view.hidden_groups = {**view.hidden_groups, picture.coloring.title: sorted(hidden)}

    def _framing(self, model: Model, axes: tuple[int, ...]) -> Framing:
        """Added rows and filter passes leave the angle alone, so that pictures can be compared."""
        final = model is not self.computation.sketch
        key, kept = ((model.space.key, final), axes, model.space, model.table), self._framed
        if len(axes) < 3:
            return Framing(Camera())
        if kept is None or kept[0] != key:
            resting = replace(model, own=Track(model.space.rows, model.space.points, model.motion))
            home = kept[1].home if kept and kept[0][:2] == key[:2] else None
            kept = self._framed = key, framed(scatter_plot(resting, axes).normalised(0), home)
        return kept[1]

    def _coloring(self, model: Model, axes: tuple[int, ...]) -> Coloring:
        inputs, build = self._recipe(model, axes, self.view.color)
        key, cached = (self.view.color, model.table, *inputs), self._cached
        if cached is None or cached[0] != key:
            cached = self._cached = key, build()
        return cached[1]

    def _recipe(
        self, model: Model, axes: tuple[int, ...], color: ColorChoice
    ) -> tuple[tuple[object, ...], Callable[[], Coloring]]:
        """What the colours depend on, and how to make them."""
        table, clusters = model.table, self.labelling.clusters
        if color.mode == "clusters":
            return (clusters,), lambda: coloring.by_clusters(clusters, len(table))
        if color.mode == "confidence":
            verdict = partial(self.results.verdict, model, clusters)
            return (model.space, clusters), lambda: coloring.by_share(
                "Confidence", verdict().confidence
            )
        if color.mode == "isolation":
            isolation = partial(self.questions.isolation, model)
            return (model.space, table), lambda: coloring.by_values(
                "Isolation", pd.Series(isolation().scores), None, color.limits, amounts=True
            )
        if color.mode == "coverage":
            return (model,), lambda: coloring.by_share("Coverage", model.coverage())
        if color.mode == "faithfulness":
            return (model.space, axes), lambda: coloring.by_faithfulness(model, axes)
        if color.mode in ("position", "branch"):
            trace = self.tracing.trace
            order = trace.order if trace else Order.without_rows("clump", 0)
            by = coloring.by_position if color.mode == "position" else coloring.by_branch
            return (trace,), lambda: by(order.padded(len(table)))
        if color.mode == "wave":
            row = self.selection.chosen_among(model.rows)
            return (model, row), lambda: coloring.by_wave(model, row, str(table.index[row]))
        if (values := color.values) is not None:
            title = "Values" if values.name is None else str(values.name)
            return (), lambda: coloring.by_values(
                title, values.reindex(range(len(table))), None, color.limits
            )
        if (name := color.column) is not None and name in table.names:
            amounts = name not in table.details.columns and len(table.names) > MIXED_COLUMNS_UP_TO

            def build() -> Coloring:
                title, values = self.results.on_scale(model, name)
                return coloring.by_values(
                    title, values, table.palettes.get(name), color.limits, amounts
                )

            return (model.space.prepared.preparation,), build
        return (), lambda: coloring.plain(len(table))


def _hidden_text(model: Model, clusters: Clusters) -> str:
    rows = clusters.hidden_among(len(model.table))[model.rows].sum()
    return f"Counted, but not drawn: {counted(rows, 'row')} of hidden clusters" if rows else ""
