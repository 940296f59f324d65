"""How the points are shown: colours, axes, the camera, the playhead and the selection."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from ..tables.names import is_name, listed, match_names
from ..tables.table import Table
from .lock import Observed, Part

COLOR_MODES = {
    "clusters": "Clusters",
    "confidence": "Confidence",
    "coverage": "Coverage",
    "faithfulness": "Faithfulness",
    "isolation": "Isolation",
    "wave": "Wave function",
    "position": "Position",
    "branch": "Branch",
}


@dataclass(frozen=True)
class Camera:
    azimuth: float = 0.45
    elevation: float = 0.35
    zoom: float = 1.0
    target: tuple[float, float, float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Playback:
    speed: float = 1.0
    loop: bool = True
    trails: bool = False


@dataclass(frozen=True, eq=False)
class ColorChoice:
    """A mode, a column, the user's own values, or none of them."""

    given: Any = None  # As the `color` trait reads
    mode: str | None = None
    values: pd.Series | None = None
    limits: tuple[float, float] | None = None  # The user's own ends for a ramp

    @property
    def column(self) -> Hashable | None:
        return self.given if self.mode is None and self.values is None else None

    @classmethod
    def of(cls, value: Any, table: Table) -> "ColorChoice":
        if value is None:
            return cls()
        for mode in COLOR_MODES:
            if isinstance(value, str) and value in (mode_name(mode, table), f"({mode})"):
                return cls(value, mode)
        if is_name(value, table.names):
            return cls(match_names([value], table.names, "color")[0])
        return cls(value, values=table.per_row(value, "color"))


def mode_name(mode: str, table: Table) -> str:
    """A mode's name gives way to a column's, and then goes in brackets."""
    return f"({mode})" if mode in table.names else mode


class View(Part):
    color = Observed[ColorChoice](ColorChoice())
    axes = Observed[tuple[int, ...]]((0, 1, 2))
    hidden_groups = Observed[dict[str, list[str]]]({})  # Legend labels, by the legend's title
    camera = Observed[Camera](Camera())  # This first one stands for the best view of the data.
    fade = Observed[bool](False)  # Whether doubtful rows are drawn faint
    lit = Observed[Any](None)  # The rows of a branch that is being pointed at
    playback = Observed[Playback](Playback())
    flat = False  # Whether the user chose two axes where there could be three

    def choose_axes(self, value: Any, dimensions: Sequence[str]) -> None:
        axes = checked_axes(value, dimensions)
        with self.lock:
            self.flat, self.axes = len(axes) < min(3, len(dimensions)), axes

    def choose_range(self, limits: Any) -> None:
        try:
            low, high = (0.0, 1.0) if limits is None else map(float, limits)
        except (TypeError, ValueError):
            low = high = np.nan
        if not -np.inf < low < high < np.inf:
            raise ValueError(f"color_range must be two rising numbers, or None; got {limits!r}.")
        with self.lock:
            self.color = replace(self.color, limits=None if limits is None else (low, high))

    def axes_within(self, dimensions: int) -> tuple[int, ...]:
        return fit_axes(self.axes, dimensions, self.flat)


def checked_axes(value: Any, names: Sequence[str]) -> tuple[int, ...]:
    given: list[Any] = [value] if np.isscalar(value) or value is None else list(value)
    axes = [names.index(axis) if axis in names else axis for axis in given]
    known = all(isinstance(a, int | np.integer) and 0 <= a < len(names) for a in axes)
    if not known or not min(2, len(names)) <= len(set(axes)) == len(axes) <= 3:
        raise ValueError(
            f"axes must be two or three different dimensions, numbered 0 to {len(names) - 1} "
            f"or named {listed(names)}; got {value!r}."
        )
    return tuple(int(axis) for axis in axes)


def fit_axes(axes: tuple[int, ...], dimensions: int, flat: bool) -> tuple[int, ...]:
    """`axes`, with any that a space of `dimensions` lacks replaced by ones that it has."""
    kept = [axis for axis in axes if axis < dimensions]
    spare = [axis for axis in range(min(dimensions, 3)) if axis not in kept]
    return tuple([*kept, *spare][: 2 if flat else 3])


def with_axis(axes: tuple[int, ...], slot: int, dimension: int | None) -> tuple[int, ...]:
    """None drops the axis. Choosing a dimension that is on another axis swaps the two."""
    if dimension is None:
        return axes[:slot]
    former = axes[slot] if slot < len(axes) else min({0, 1, 2} - set(axes))
    swapped = [former if axis == dimension else axis for axis in axes]
    return (*swapped[:slot], dimension, *swapped[slot + 1 :])


@dataclass(frozen=True)
class Cursor:
    """Where the players' clocks were last put. `source` is the view that did it, if any."""

    frame: int = 0
    playing: bool = True
    follows_end: bool = False
    source: str = ""
    serial: int = 0


class Playhead(Part):
    cursor = Observed[Cursor](Cursor())
    frame = Observed[int](0)
    _last = 0
    _wanted: int | None = 0  # None follows the last frame.

    def seek(self, frame: int, playing: bool, source: str = "") -> None:
        with self.lock:
            frame = min(max(frame, 0), self._last)
            self._wanted = None if 0 < frame == self._last else frame
            self.cursor = Cursor(frame, playing, False, source, self.cursor.serial + 1)
            self.frame = frame

    def follow_end(self) -> None:
        self._wanted = None

    def fit(self, last: int) -> None:
        """The frames now end at `last`. Return to the wanted one, or as near as can be."""
        self._last, wanted = last, self._wanted
        frame = last if wanted is None else min(wanted, last)
        if frame != self.frame:
            if not self.cursor.playing:
                self.cursor = Cursor(frame, False, wanted is None, "", self.cursor.serial + 1)
            self.frame = frame


class Selection(Part):
    rows = Observed[Array](np.empty(0, np.int64))  # Sorted positions in the table
    focus = Observed[int | None](None)

    def select(self, rows: Array) -> None:
        """Selecting one row also puts it in focus."""
        rows = rows.astype(np.int64)
        rows.flags.writeable = False
        with self.lock:
            if len(rows) == 1:
                self.focus = int(rows[0])
            if not np.array_equal(rows, self.rows):
                self.rows = rows

    def combined(self, rows: Array, mode: str) -> Array:
        """What a gesture that is to "replace", "add" or "subtract" would leave selected."""
        if mode == "replace":
            return rows
        return (np.union1d if mode == "add" else np.setdiff1d)(self.rows, rows)

    def chosen_among(self, rows: Array) -> int:
        """The focus if it is one of `rows`, or else the first, as in the paper."""
        return self.focus if self.focus is not None and self.focus in rows else int(rows[0])
