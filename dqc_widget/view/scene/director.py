"""Makes the picture from the parts that it depends on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from ...model.model import Run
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
            (parts.computation, ["run", "sketch"]),
            (parts.labelling, ["clusters"]),
            (parts.tracing, ["trace"]),
            (parts.selection, ["rows", "focus"]),
            (parts.view, ["color", "axes", "hidden_groups", "camera", "playback", "fade"]),
        ]

    @property
    def shown(self) -> Run | None:
        return self.computation.run or self.computation.sketch

    def picture(self, run: Run | None = None, color: ColorChoice | None = None) -> Picture:
        """Of `run`, or else of the finished result. `color` stands in for the one on show."""
        run, view, clusters = run or self.computation.result(), self.view, self.labelling.clusters
        axes, mode = view.axes_within(len(run.space.dimensions)), (color or view.color).mode
        colors = self._coloring(run, axes) if color is None else self._recipe(run, axes, color)[1]()
        framing = self._framing(run, axes)
        hidden = set(view.hidden_groups.get(colors.title, ()))
        borders = []
        if mode == "clusters":
            borders = self.results.borders_at_hand(run, clusters)
            hidden |= {entry.name for entry in clusters.entries if entry.hidden}
        orders, trace = self.tracing.shown(run), self.tracing.trace
        branches = len(trace.order.names) if trace and mode == "branch" else 0
        caveat = found_elsewhere if mode == "clusters" else _hidden_text
        return Picture(
            run=run,
            axes=axes,
            coloring=colors,
            clusters=clusters,
            selection=self.selection.rows,
            hidden_labels=frozenset(hidden),
            focus=self.selection.chosen_among(run.rows) if mode == "wave" else None,
            frame=min(self.playhead.frame, run.n_frames - 1),
            playing=self.playhead.cursor.playing,
            camera=framing.home if view.camera == Camera() else view.camera,
            framing=framing,
            confidence=self.results.verdict(run, clusters).confidence if view.fade else None,
            named=len(clusters.entries) if mode == "clusters" else branches,
            ties=tuple((b.one, b.other, b.kind) for b in borders if b.kind in ("neck", "none")),
            caveat=caveat(run, clusters),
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

    def _framing(self, run: Run, axes: tuple[int, ...]) -> Framing:
        """Added rows and filter passes leave the angle alone, so that pictures can be compared."""
        plan, final = run.space.plan, run is not self.computation.sketch
        key, kept = ((plan.embedding_key, final), axes, run.space, run.plan.table), self._framed
        if len(axes) < 3:
            return Framing(Camera())
        if kept is None or kept[0] != key:
            resting = replace(run, own=Track(run.space.rows, run.space.points))
            home = kept[1].home if kept and kept[0][:2] == key[:2] else None
            kept = self._framed = key, framed(scatter_plot(resting, axes).normalised(0), home)
        return kept[1]

    def _coloring(self, run: Run, axes: tuple[int, ...]) -> Coloring:
        inputs, build = self._recipe(run, axes, self.view.color)
        key, cached = (self.view.color, run.plan.table, *inputs), self._cached
        if cached is None or cached[0] != key:
            cached = self._cached = key, build()
        return cached[1]

    def _recipe(
        self, run: Run, axes: tuple[int, ...], color: ColorChoice
    ) -> tuple[tuple[object, ...], Callable[[], Coloring]]:
        """What the colours depend on, and how to make them."""
        table, clusters = run.plan.table, self.labelling.clusters
        if color.mode == "clusters":
            return (clusters,), lambda: coloring.by_clusters(clusters, len(table))
        if color.mode == "confidence":
            verdict = partial(self.results.verdict, run, clusters)
            return (run.space, clusters), lambda: coloring.by_share(
                "Confidence", verdict().confidence
            )
        if color.mode == "isolation":
            isolation = partial(self.questions.isolation, run)
            return (run.space, table), lambda: coloring.by_values(
                "Isolation", pd.Series(isolation().scores), None, color.limits, amounts=True
            )
        if color.mode == "coverage":
            return (run,), lambda: coloring.by_share("Coverage", run.coverage())
        if color.mode == "faithfulness":
            return (run.space, axes), lambda: coloring.by_faithfulness(run, axes)
        if color.mode in ("position", "branch"):
            trace = self.tracing.trace
            order = trace.order if trace else Order.without_rows("clump", 0)
            by = coloring.by_position if color.mode == "position" else coloring.by_branch
            return (trace,), lambda: by(order.padded(len(table)))
        if color.mode == "wave":
            row = self.selection.chosen_among(run.rows)
            return (run, row), lambda: coloring.by_wave(run, row, str(table.index[row]))
        if (values := color.values) is not None:
            title = "Values" if values.name is None else str(values.name)
            return (), lambda: coloring.by_values(
                title, values.reindex(range(len(table))), None, color.limits
            )
        if (name := color.column) is not None and name in table.names:
            amounts = name not in table.details.columns and len(table.names) > MIXED_COLUMNS_UP_TO

            def build() -> Coloring:
                title, values = self.results.on_scale(run, name)
                return coloring.by_values(
                    title, values, table.palettes.get(name), color.limits, amounts
                )

            return (run.space.fitted.preparation,), build
        return (), lambda: coloring.plain(len(table))


def _hidden_text(run: Run, clusters: Clusters) -> str:
    rows = clusters.hidden_among(len(run.plan.table))[run.rows].sum()
    return f"Counted, but not drawn: {counted(rows, 'row')} of hidden clusters" if rows else ""
