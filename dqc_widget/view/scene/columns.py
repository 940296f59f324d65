"""The rows by the table's own columns, and not by the map."""

from typing import Any

import numpy as np
import pandas as pd

from ...model.model import Model
from ...runtime.checks import Array
from ...state.results import Results
from ...tables.cells import Cells
from ...tables.names import is_name, listed, match_names
from ...tables.table import Table
from .coloring import cell_text
from .plots import Plot, still_plot

TIME_UNITS = {"days": 86_400, "hours": 3_600, "s": 1}


def coordinate_keys(table: Table) -> list[str]:
    cells = table.sources[0] if table.sources else None
    if not isinstance(cells, Cells):
        return []
    return [
        key for key, part in cells.then.obsm.items() if np.ndim(part) == 2 and part.shape[1] > 1
    ]


def scatter_of(results: Results, model: Model, x: Any, y: Any) -> Plot:
    table = model.table
    if y is None:
        if not isinstance(x, str) or x not in (keys := coordinate_keys(table)):
            known = listed(coordinate_keys(table)) or "none"
            raise ValueError(f"Give two columns, or one key of obsm ({known}); got {x!r} alone.")
        own = table.sources[0].coordinates(keys[keys.index(x)])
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
