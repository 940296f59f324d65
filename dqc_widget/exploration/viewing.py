"""What the view shows: colours, hidden groups, the chosen point, the camera."""

from collections.abc import Callable
from typing import Any

import numpy as np
from traitlets import Any as AnyTrait

from ..tables.table import match_names
from . import coloring
from .classifying import Classifying
from .coloring import Coloring
from .picture import Camera, Picture, Playback
from .plan import Plan, Same
from .run import Run
from .steering import fit_axes
from .traits import steered

COLOR_MODES = ("clusters", "coverage", "faithfulness", "wave")
# A change to any of these changes the picture.
PICTURE_TRAITS = (
    *("_run", "axes", "color", "_clusters", "selection", "focus"),
    *("_hidden_groups", "_cursor", "_camera", "_playback"),
)


class Viewing(Classifying):
    _hidden_groups: Any = AnyTrait({})  # Legend labels that are switched off, by the legend's title
    _camera: Any = AnyTrait(Camera())
    _playback: Any = AnyTrait(Playback())

    def __init__(self, plan: Plan, client: Any = None) -> None:
        self._cached_coloring: tuple[Any, Coloring] | None = None
        self._focus_row: int | None = None
        super().__init__(plan, client)

    @steered()
    def color(self, value: Any) -> None:
        """A column, a value per row, 'clusters', 'coverage', 'faithfulness', 'wave', or None."""
        table = self._plan.table
        if value is None or self._mode_of(value):
            self._show("color", value)
        elif np.isscalar(value) or (isinstance(value, tuple) and value in table.names):
            self._show("color", match_names([value], table.names, "color")[0])
        else:
            self._color_values = table.per_row(value, "color")
            before, self._trait_values["color"] = self.color, value
            self._notify_trait("color", before, value)

    @steered()
    def focus(self, value: Any) -> None:
        """The row whose distances and wave function are shown. Selecting one row sets it."""
        self._focus_row = None if value is None else self._one_row(value)
        self._show("focus", None if value is None else int(value))

    def _select(self, rows: Any) -> None:
        if len(rows) == 1:
            self.focus = int(self._plan.table.for_caller(rows)[0])
        super()._select(rows)

    def _adapt_to(self, run: Run) -> None:
        super()._adapt_to(run)
        if self._run is None and self._camera == Camera():
            self._camera = Camera.facing(np.ptp(run.space.bounds, axis=0)[list(self.axes)])

    def _chosen_row(self, run: Run) -> int:
        """The focus if it is in the run, or else the first row, as in the paper."""
        row = self._focus_row
        return row if row is not None and row in run.rows else int(run.rows[0])

    def _mode_name(self, mode: str) -> str:
        """A mode's name gives way to a column's, and then goes in brackets."""
        return f"({mode})" if mode in self._plan.table.names else mode

    def _mode_of(self, color: Any) -> str | None:
        if not isinstance(color, str):
            return None
        return next((m for m in COLOR_MODES if color in (self._mode_name(m), f"({m})")), None)

    def _color_is_column(self) -> bool:
        color = self.color
        named = np.isscalar(color) or (isinstance(color, tuple) and color in self._plan.table.names)
        return named and not self._mode_of(color)

    def _reveal_clusters(self) -> None:
        self.color = self._mode_name("clusters")

    def _toggle_group(self, label: str, alone: bool) -> None:
        """Hide or show one legend entry. With `alone`, switch between only it and all."""
        picture = self._picture(self._run)
        everything = set(picture.coloring.labels.values())
        hidden = set(picture.hidden_labels) ^ {label}
        if alone:
            others = everything - {label}
            hidden = set() if picture.hidden_labels == others else others
        if self._mode_of(self.color) == "clusters":
            clusters = self._clusters
            for entry in clusters.entries:
                if entry.hidden != (entry.name in hidden):
                    clusters = clusters.edited(entry.name, hidden=not entry.hidden)
            if clusters is not self._clusters:
                self._edit(clusters, reveal=False)
            hidden -= set(clusters.names)
        self._hidden_groups = {**self._hidden_groups, picture.coloring.title: sorted(hidden)}

    def _picture(self, run: Run) -> Picture:
        colors, clusters = self._coloring(run), self._clusters
        hidden = set(self._hidden_groups.get(colors.title, ()))
        if self._mode_of(self.color) == "clusters":
            hidden |= {entry.name for entry in clusters.entries if entry.hidden}
        return Picture(
            run=run,
            axes=fit_axes(self.axes, len(run.space.dimensions), self._flat),
            coloring=colors,
            clusters=clusters,
            selection=self._selected,
            hidden_labels=frozenset(hidden),
            focus=self._chosen_row(run) if self._mode_of(self.color) == "wave" else None,
            frame=min(self.frame, run.n_frames - 1),
            playing=self._cursor.playing,
            camera=self._camera,
            playback=self._playback,
        )

    def _coloring(self, run: Run) -> Coloring:
        inputs, build = self._coloring_recipe(run)
        key = (Same(self.color), run.plan.table, *inputs)
        cached = self._cached_coloring
        if cached is None or cached[0] != key:
            cached = self._cached_coloring = key, build()
        return cached[1]

    def _coloring_recipe(self, run: Run) -> tuple[tuple[Any, ...], Callable[[], Coloring]]:
        """What the colours depend on, and how to make them."""
        table, color, clusters = run.plan.table, self.color, self._clusters
        mode = self._mode_of(color)
        if mode == "clusters":
            return (clusters,), lambda: coloring.by_clusters(clusters, len(table))
        if mode == "coverage":
            return (run,), lambda: coloring.by_coverage(run)
        if mode == "faithfulness":
            axes = fit_axes(self.axes, len(run.space.dimensions), self._flat)
            return (run.space, axes), lambda: coloring.by_faithfulness(run, axes)
        if mode == "wave":
            row = self._chosen_row(run)
            return (run, row), lambda: coloring.by_wave(run, row, str(table.index[row]))
        if self._color_is_column() and color in table.names:
            return (), lambda: coloring.by_values(str(color), table.column(color))
        if color is None or self._color_is_column():
            return (), lambda: coloring.plain(len(table))
        values = self._color_values
        title = "Values" if values.name is None else str(values.name)
        return (Same(values),), lambda: coloring.by_values(title, values.reindex(range(len(table))))
