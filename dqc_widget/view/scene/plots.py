"""Which coordinates of the rows are drawn, and in what box."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.model import Model
from ...runtime.checks import Array
from ...tables.spreads import fences

# Coordinates span -1 to 1 across the data. Anything beyond ±EDGE is drawn at the edge.
EDGE = 1.15


@dataclass(frozen=True, eq=False)
class Plot:
    """Two or three coordinates per row of a run, and the box that they are drawn in."""

    names: list[str]
    low: Array
    high: Array
    stretch: bool  # Whether each axis has its own scale
    coordinates: Callable[[int], Array]
    still: bool = False  # Whether they are the same in every frame. Only then may any be NaN.

    @property
    def half_size(self) -> Array:
        half = (self.high - self.low) / 2
        return (
            np.where(half > 0, half, 1.0) if self.stretch else np.full(len(half), half.max() or 1)
        )

    def scaled(self, frame: int) -> Array:
        """(rows, 3) coordinates, which span -1 to 1 but for far outliers."""
        scaled = (self.coordinates(frame) - (self.low + self.high) / 2) / self.half_size
        return np.pad(scaled, ((0, 0), (0, 3 - len(self.names))))

    def normalised(self, frame: int) -> Array:
        return np.clip(self.scaled(frame), -EDGE, EDGE)

    @property
    def extent(self) -> Array:
        """Half the box's size along each axis, where the longest is 1."""
        return np.clip((self.high - self.low) / 2 / self.half_size, 0.2, 1)

    def axes(self) -> list[dict[str, Any]]:
        middle, half = (self.low + self.high) / 2, self.half_size
        return [
            {"name": name, "middle": float(m), "half": float(h), "extent": float(e)}
            for name, m, h, e in zip(self.names, middle, half, self.extent, strict=True)
        ]


def scatter_plot(model: Model, axes: Sequence[int]) -> Plot:
    chosen = list(axes)
    names = [model.space.dimensions[axis] for axis in chosen]
    low, high = model.bounds[:, chosen]
    if len(chosen) > 1:
        return Plot(names, low, high, False, lambda frame: model.points(frame, chosen))
    # A single dimension is spread out by row, so that its points do not hide each other.
    low, high = np.append(low, [0]), np.append(high, [len(model.table) - 1])
    return Plot(
        [*names, "row"],
        low,
        high,
        True,
        lambda frame: np.c_[model.points(frame, chosen), model.rows],
    )


def band_plot(model: Model, row: int) -> Plot:
    """The paper's plot of every row's distance from `row`."""
    table = model.table
    start = np.clip(model.space.points, *model.space.bounds)
    centre = np.clip(model.positions(0)[row], *model.space.bounds)
    farthest = np.linalg.norm(start - centre, axis=1).max()
    return Plot(
        ["row", f"distance from row {table.index[row]}"],
        np.zeros(2),
        np.array([len(table) - 1, 1.05 * farthest]),
        True,
        lambda frame: np.c_[model.rows, model.distances(row, frame)[model.rows]],
    )


def still_plot(names: list[str], places: Array, stretch: bool) -> Plot:
    places = np.where(np.isfinite(places).all(axis=1, keepdims=True), places, np.nan)
    if not len(known := places[np.isfinite(places[:, 0])]):
        raise ValueError(f"No row on show has both {names[0]!r} and {names[1]!r}.")
    inside = np.clip(known, *fences(known))
    return Plot(names, inside.min(axis=0), inside.max(axis=0), stretch, lambda _: places, True)
