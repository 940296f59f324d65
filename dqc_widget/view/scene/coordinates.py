"""Which coordinates of the rows are drawn, the map's or the table's own, and in what box."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...model.model import Model
from ...runtime.checks import Array
from ...state.results import Results
from ...tables.cells import Cells
from ...tables.names import is_name, listed, match_names
from ...tables.spreads import fences
from ...tables.table import Table
from .captions import cell_text

# Coordinates span -1 to 1 across the data. Anything beyond ±EDGE is drawn at the edge.
EDGE = 1.15
TIME_UNITS = {"days": 86_400, "hours": 3_600, "s": 1}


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
    def middle(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def half_size(self) -> Array:
        half = (self.high - self.low) / 2
        half = half if self.stretch else np.full(len(half), half.max())
        return np.where(half > 0, half, 1.0)

    def scaled(self, frame: int) -> Array:
        """(rows, 3) coordinates, which span -1 to 1 but for far outliers."""
        scaled = (self.coordinates(frame) - self.middle) / self.half_size
        return np.pad(scaled, ((0, 0), (0, 3 - len(self.names))))

    def normalised(self, frame: int) -> Array:
        return np.clip(self.scaled(frame), -EDGE, EDGE)

    @property
    def extent(self) -> Array:
        """Half the box's size along each axis, where the longest is 1."""
        return np.clip((self.high - self.low) / 2 / self.half_size, 0.2, 1)

    def axes(self) -> list[dict[str, Any]]:
        sizes = np.column_stack([self.middle, self.half_size, self.extent]).tolist()
        return [
            {"name": name, "middle": middle, "half": half, "extent": extent}
            for name, (middle, half, extent) in zip(self.names, sizes, strict=True)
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


def coordinate_keys(table: Table) -> list[str]:
    cells = table.sources[0] if table.sources else None
    obsm = cells.then.obsm if isinstance(cells, Cells) else {}
    return [key for key, part in obsm.items() if np.ndim(part) == 2 and part.shape[1] > 1]


def scatter_of(results: Results, model: Model, x: Any, y: Any) -> Plot:
    table = model.table
    if y is None:
        if not isinstance(x, str) or x not in coordinate_keys(table):
            known = listed(coordinate_keys(table)) or "none"
            raise ValueError(f"Give two columns, or one key of obsm ({known}); got {x!r} alone.")
        own = table.sources[0].coordinates(x)
        places = np.pad(own, ((0, len(table) - len(own)), (0, 0)), constant_values=np.nan)
        return still_plot([f"{x} 1", f"{x} 2"], places[model.rows], stretch=False)
    (across, xs), (up, ys) = numbers_of(results, model, x, "x"), numbers_of(results, model, y, "y")
    return still_plot([across, up], np.column_stack([xs, ys])[model.rows], stretch=True)


def numbers_of(results: Results, model: Model, given: Any, argument: str) -> tuple[str, Array]:
    table = model.table
    if is_name(given, table.names):
        name = match_names([given], table.names, argument)[0]
        title, values = results.on_scale(model, name)
    else:
        title, values = argument, table.per_row(given, argument)
    if values.dtype == "category" and values.cat.categories.dtype.kind in "mM":
        values = values.astype(values.cat.categories.dtype)
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M" and values.notna().any():
        title, values = f"{title} since {cell_text(values.min())}", values - values.min()
    if values.dtype.kind == "m":
        seconds = values.dt.total_seconds().astype(float)
        unit = next((u for u, size in TIME_UNITS.items() if seconds.abs().max() > 3 * size), "s")
        title, values = f"{title}, in {unit}", seconds / TIME_UNITS[unit]
    elif getattr(values.dtype, "ordered", False):
        title, values = f"{title}, as ranks", (values.cat.codes + 1).where(values.notna())
    if values.dtype.kind not in "biuf" or not values.notna().any():
        raise ValueError(f"{argument}: {title!r} holds no numbers. Use it as the colour instead.")
    return title, values.to_numpy(float, na_value=np.nan)
