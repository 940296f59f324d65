"""Empty rows and columns, and missing values among the features."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array, counted
from .names import listed
from .table import Table

LARGEST_VALUE = 1e100


def resolve_gaps(table: Table, given: pd.DataFrame, keep_columns: bool) -> Table:
    """Skip what is wholly empty, and treat other gaps as `table.missing` says.

    `table.values` must be the reader's own copy, since it is mended in place.
    """
    largest = max(table.values.max(), -table.values.min())
    if np.isfinite(largest):
        rows = columns = np.empty(0, int)
    elif sparse.issparse(table.values):
        stored = np.flatnonzero(~np.isfinite(table.values.data))
        rows = np.searchsorted(table.values.indptr, stored, side="right") - 1
        columns = table.values.indices[stored]
    else:
        table = _skip_empty(table, keep_columns)
        rows, columns = np.nonzero(~np.isfinite(table.values))
    if len(rows) and table.missing == "raise":
        raise ValueError(_describe(table, given, rows, columns))

    fill, usable, notes = table.fill, table.usable.copy(), table.notes
    if table.missing == "impute":
        fill = medians(table)
    if len(rows):
        names = listed(table.features[column] for column in np.unique(columns))
        if fill is not None and table.missing == "impute":
            table.values[rows, columns] = fill[columns]
            notes += (f"Filled {counted(len(rows), 'missing value')} with the median, in {names}.",)
        else:
            table.values[rows, columns], usable[rows] = 0, False
            skipped = counted(len(np.unique(rows)), "row")
            notes += (f"Skipped {skipped} with missing values in {names}.",)
    if not usable.any():
        raise ValueError("data has no row without missing values; try missing='impute'.")
    if not np.isfinite(largest):
        largest = max(table.values.max(), -table.values.min())
    if largest > np.float64(LARGEST_VALUE):
        raise ValueError(
            f"data holds values beyond {LARGEST_VALUE:g}, too large to square. If they stand for "
            "missing, replace them with NaN."
        )
    return replace(table, usable=usable, fill=fill, notes=notes)


def _skip_empty(table: Table, keep_columns: bool) -> Table:
    blank = np.isnan(table.values)
    values, features, notes = table.values, table.features, table.notes
    if blank.all():
        raise ValueError("data has no numbers: every numeric column is empty.")
    empty = blank.all(axis=0)
    if empty.any() and not keep_columns:
        names = listed(name for name, skip in zip(features, empty, strict=True) if skip)
        notes += (f"Skipped {counted(empty.sum(), 'empty column')}: {names}.",)
        features = tuple(name for name, skip in zip(features, empty, strict=True) if not skip)
        values = np.ascontiguousarray(values[:, ~empty])
    rows = np.flatnonzero(blank.all(axis=1))
    cells = table.details.iloc[rows]
    has_text = cells.notna() & cells.astype(object).map(lambda cell: bool(str(cell).strip()))
    rows = rows[~has_text.to_numpy(bool).any(axis=1)]
    usable = table.usable.copy()
    if len(rows):
        notes += (f"Skipped {counted(len(rows), 'empty row')}: {listed(table.index[rows])}.",)
        values[rows], usable[rows] = 0, False
    return replace(table, values=values, features=features, usable=usable, notes=notes)


def medians(table: Table) -> Array:
    """What missing="impute" puts in each column, from the rows that were there first."""
    if table.fill is not None:
        return table.fill
    if sparse.issparse(table.values):
        return np.zeros(len(table.features))  # The median of a mostly empty column.
    values = np.ma.masked_invalid(table.values[np.flatnonzero(table.usable[: table.original_rows])])
    return np.ma.median(values, axis=0).filled(0)


def _describe(table: Table, given: pd.DataFrame, rows: Array, columns: Array) -> str:
    gappy, counts = np.unique(columns, return_counts=True)
    where = ", ".join(
        f"{table.features[column]!r} ({count:,})"
        for column, count in zip(gappy[:8], counts[:8], strict=True)
    )
    more = f" and {len(gappy) - 8:,} more columns" if len(gappy) > 8 else ""
    name = table.features[columns[0]]
    cell = given[name].iloc[rows[0]] if name in given.columns else None
    text = f", which holds {cell!r}" if isinstance(cell, str) else ""
    footer = ""
    if rows.min() >= len(table) - 3 and len(gappy) == len(table.features) > 1:
        footer = " If the file ends with notes, read it with skipfooter=."
    gaps = counted(len(rows), "missing or infinite value")
    return (
        f"data has {gaps}, in {where}{more}; the first is in "
        f'row {table.index[rows[0] : rows[0] + 1].tolist()[0]!r}{text}. Pass missing="drop" to '
        f'skip those rows, or missing="impute" to fill in each column\'s median.{footer}'
    )
