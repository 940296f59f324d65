"""Empty rows and columns, missing values, and the numbers such as -999 that stand for them."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array, counted, number_text
from .codes import FEW_VALUES, MOST_COLUMNS
from .filling import faint_level, fill_from_similar, lacks_by_run
from .names import listed
from .table import Table

LARGEST_VALUE = 1e100
CODES = {99, 999, 9_999, 99_999, 999_999, -99, -999, -9_999, -99_999, -999.9, 999.9, -99.9}
SMALL_CODES = {-1, -9, 9, 77, 88, 98, 888, 998}  # Often real values, so a column needs several
FEWEST_CELLS, LEAST_SHARE = 3, 0.01


def check_missing(missing: object) -> None:
    if missing not in (None, "raise", "drop", "impute"):
        raise ValueError(f"missing must be 'raise', 'drop', 'impute' or None; got {missing!r}.")


def resolve_gaps(
    table: Table, given: pd.DataFrame, keep_columns: bool, like: Table | None = None
) -> Table:
    """Skip what is wholly empty, and treat other gaps as `table.missing` says.

    New rows are filled `like` the earlier table. `table.values` must be the reader's own copy,
    since it is mended in place. A missing label is always filled.
    """
    largest = max(table.values.max(), -table.values.min())
    if np.isfinite(largest):
        rows = columns = np.empty(0, int)
    elif not isinstance(table.values, np.ndarray):
        stored = np.flatnonzero(~np.isfinite(table.values.data))
        rows = np.searchsorted(table.values.indptr, stored, side="right") - 1
        columns = table.values.indices[stored]
    else:
        table = _skip_empty(table, keep_columns)
        rows, columns = np.nonzero(~np.isfinite(table.values))
    of_numbers = ~np.array([name in table.levels for name in table.features])[columns]
    if table.missing in ("raise", "drop") and of_numbers.any():
        if table.missing == "raise":
            raise ValueError(_describe(table, given, rows[of_numbers], columns[of_numbers]))
        table = _dropped(table, rows[of_numbers], columns[of_numbers])
        rows, columns = rows[table.usable[rows]], columns[table.usable[rows]]
    if len(rows):
        table = _filled(table, rows, columns, like)
    usable = table.usable
    if not usable.any():
        raise ValueError("data has no row without missing values; try missing='impute'.")
    if not np.isfinite(largest):
        largest = max(table.values.max(), -table.values.min())
    if largest > np.float64(LARGEST_VALUE):
        raise ValueError(
            f"data holds values beyond {LARGEST_VALUE:g}, too large to square. If they stand for "
            "missing, replace them with NaN."
        )
    return table


def _dropped(table: Table, rows: Array, columns: Array) -> Table:
    usable, names = table.usable.copy(), listed(table.features[at] for at in np.unique(columns))
    table.values[rows, columns], usable[rows] = 0, False
    if not sparse.issparse(table.values):
        table.values[rows] = np.nan_to_num(table.values[rows])
    note = f"Skipped {counted(len(np.unique(rows)), 'row')} with missing values in {names}."
    return replace(table, usable=usable, notes=(*table.notes, note))


def _filled(table: Table, rows: Array, columns: Array, like: Table | None) -> Table:
    values, first = table.values, like or table
    fill, how = first.fill, "as in the first table"
    if sparse.issparse(values) or sparse.issparse(first.values):
        fill, how = np.zeros(values.shape[1]), "with zeros, as the matrix is sparse"
    elif fill is None and like is None and not table.levels and lacks_by_run(values):
        fill = np.ma.median(np.ma.masked_invalid(values[table.usable]), axis=0).filled(0)
        how = "with the column's median, as whole runs of rows lack the same columns"
    elif fill is None and like is None and not table.levels and (faint := faint_level(values)):
        fill = np.full(values.shape[1], faint)
        how = f"with {number_text(faint)}, as they seem to have been too faint to measure"
    if fill is not None:
        values[rows, columns] = fill[columns]
        names = listed(table.features[at] for at in np.unique(columns))
        note = f"Filled {counted(len(rows), 'missing value')} {how}, in {names}."
        return replace(table, fill=fill, notes=(*table.notes, note))
    values[rows, columns] = np.nan
    donors = first.values[first.first_rows]
    fill_from_similar(values, donors, table.label_counts() > 0)
    gaps = sparse.csr_matrix((np.ones(len(rows), bool), (rows, columns)), values.shape)
    return replace(table, missing_mask=gaps)


def _skip_empty(table: Table, keep_columns: bool) -> Table:
    blank: Any = np.isnan(table.values)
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
    # Nothing could place such a row. A caller who chose a treatment of gaps gets that one.
    rows = rows[~has_text.to_numpy(bool).any(axis=1) | (table.missing is None)]
    usable = table.usable.copy()
    if len(rows):
        why = ", as every feature is missing" if has_text.to_numpy(bool).any() else ""
        notes += (f"Skipped {counted(len(rows), 'empty row')}{why}: {listed(table.index[rows])}.",)
        values[rows], usable[rows] = 0, False
    return replace(table, values=values, features=features, usable=usable, notes=notes)


def reopened(table: Table) -> Table:
    """With the rows that were skipped as empty open again, since other features may place them."""
    rows = np.flatnonzero(~table.usable[: table.original_rows])
    if table.missing is not None or not len(rows):
        return table
    values, usable = table.values.copy(), table.usable.copy()
    values[rows], usable[rows] = np.nan, True
    told = f"Skipped {counted(len(rows), 'empty row')}"
    notes = tuple(note for note in table.notes if not note.startswith(told))
    return replace(table, values=values, usable=usable, notes=notes)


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
        f'skip those rows, or missing="impute" to fill them in.{footer}'
    )


def find_codes(values: Array, names: Sequence[Hashable]) -> dict[Hashable, float]:
    """By column, the number that stands for no answer."""
    found: dict[float, list[int]] = {}
    for at, column in enumerate(values.T if len(names) <= MOST_COLUMNS else ()):
        for end in {np.fmin.reduce(column), np.fmax.reduce(column)} & (CODES | SMALL_CODES):
            if _stands_apart(column, end):
                found.setdefault(float(end), []).append(at)
    return {
        names[at]: code
        for code, columns in found.items()
        if abs(code) >= 999 or (values[:, columns] == code).sum() >= FEWEST_CELLS
        for at in columns
    }


def open_codes(values: Array, names: Sequence[Hashable], codes: dict[Hashable, float]) -> None:
    """Makes them NaN, in place."""
    for at, name in enumerate(names if codes else ()):
        if name in codes:
            values[values[:, at] == codes[name], at] = np.nan


def _stands_apart(column: Array, code: float) -> bool:
    """As far from the other values as they span, or the only negative one among amounts."""
    rest, count = column[np.isfinite(column) & (column != code)], np.sum(column == code)
    rare = code in SMALL_CODES and count < max(FEWEST_CELLS, LEAST_SHARE * len(column))
    if len(rest) < 10 or not np.ptp(rest) or rare:
        return False
    if code == -1 and rest.min() == 0:  # Unless it is the end of a scale, such as -1 to 5
        zeros = np.sum(rest == 0)
        return bool(np.ptp(rest) > FEW_VALUES and count > zeros + 3 * np.sqrt(zeros))
    return bool(code < 0 <= rest.min() or np.abs(rest - code).min() >= np.ptp(rest))
