"""The one way in for every table."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import MAX_FEATURES, MAX_ROWS, Array, within_limit, within_memory
from ..runtime.rows import is_dask_array, sample_indices
from .codes import doubtful_columns
from .containers import Matrix, is_anndata, open_container
from .counters import counts_days, counts_rows
from .gaps import medians, resolve_gaps
from .misreads import check_layout, check_total_row
from .table import Table, listed, match_names
from .text_numbers import read_numbers

DENSE_UP_TO = 5_000_000  # cells of a sparse matrix
DOUBLE_UP_TO = 10_000_000  # cells of a single-precision matrix
SHOWN_FROM_DASK = 50_000


def read_table(
    data: Any,
    *,
    columns: Any = None,
    color: Any = None,
    missing: str | None = "raise",
    like: Table | None = None,
    client: Any = None,
    screen: bool = False,
) -> Table:
    """Read `data` without changing it. New rows are read `like` an earlier table.

    With `screen`, keys, codes and flags are no features unless `columns` names them.
    """
    missing = missing or "raise"
    if missing not in ("raise", "drop", "impute"):
        raise ValueError(f"missing must be 'raise', 'drop' or 'impute'; got {missing!r}.")
    if is_dask_array(data):
        return _read_dask_array(data, columns, missing, like, client, screen)
    obsm_key = like.obsm_key if like else None
    if is_anndata(data) and isinstance(columns, str) and columns not in data.var_names:
        obsm_key, columns = columns, None
    opened = open_container(data, obsm_key)
    frame = opened.details if isinstance(opened, Matrix) else opened
    names = opened.names if isinstance(opened, Matrix) else frame.columns
    _check_shape(len(frame), names)

    if columns is not None:
        columns = _named_columns(columns, names)
    if isinstance(opened, pd.DataFrame) and columns is None:
        check_layout(opened)
    checked = columns is None
    if like is not None:
        columns = _columns_like(like, names)
    color_name = None
    if color is not None and np.isscalar(color):
        color_name = next(iter(_if_column(color, names)), None)

    notes: list[str] = []
    if isinstance(opened, Matrix):
        values, features, details = _from_matrix(opened, columns, color_name)
    else:
        values, features, details = _from_frame(opened, columns, color_name, notes)
        if checked:
            check_total_row(values, frame.index)
    doubtful, offered = {}, tuple(features)
    if checked and like is None and obsm_key is None and not sparse.issparse(values):
        doubtful = doubtful_columns(features, values)
    if screen and doubtful:
        values, features, details = _set_aside(values, features, details, doubtful, frame)
    table = Table(
        values=values,
        usable=np.ones(len(frame), bool),
        features=like.features if like else tuple(features),
        index=frame.index.copy(),
        details=details.reset_index(drop=True).copy(),
        notes=tuple(notes),
        original_rows=len(frame),
        sources=(data.copy(deep=False) if isinstance(data, pd.DataFrame) else data,),
        missing=missing,
        fill=medians(like) if like and missing == "impute" else None,
        obsm_key=obsm_key,
        doubtful=doubtful,
        offered=offered if doubtful else (),
    )
    return resolve_gaps(table, frame, keep_columns=like is not None)


def _set_aside(
    values: Array,
    features: list[Hashable],
    details: pd.DataFrame,
    names: Collection[Hashable],
    given: pd.DataFrame,
) -> tuple[Array, list[Hashable], pd.DataFrame]:
    """Move the features `names` to the details, in their own types if they came as numbers."""
    details, aside = details.copy(), np.array([name in names for name in features])
    for at in np.flatnonzero(aside):
        name = features[at]
        numeric = name in given.columns and given[name].dtype.kind in "iuf"
        details[name] = given[name].array if numeric else values[:, at]
    return values.compress(~aside, axis=1), [n for n in features if n not in names], details


def _check_shape(rows: int, names: Any) -> None:
    if rows == 0 or len(names) == 0:
        raise ValueError(
            f"data must have at least one row and one numeric column; it has {rows} rows and "
            f"{len(names)} columns."
        )
    within_limit(rows, MAX_ROWS, "rows", "Take a sample, or pass a Dask array.")
    within_limit(len(names), MAX_FEATURES, "columns", "Choose some with columns=[...].")
    names = pd.Index(names)
    if names.has_duplicates:
        repeated = listed(names[names.duplicated()].unique())
        raise ValueError(f"data has more than one column named {repeated}; rename them.")


def _named_columns(columns: Any, names: Any) -> list[Hashable]:
    wanted = [columns] if np.isscalar(columns) else list(columns)
    if not wanted or len(set(wanted)) < len(wanted):
        raise ValueError(f"columns must name at least one column, each once; got {wanted}.")
    return match_names(wanted, names, "columns")


def _if_column(name: Any, names: Any) -> list[Hashable]:
    try:
        return match_names([name], names, "color")
    except ValueError:
        return []  # The colour is checked later, when its special values are known.


def _columns_like(table: Table, names: Any) -> list[Hashable]:
    nameless = isinstance(names, range) and not all(isinstance(f, int) for f in table.features)
    if not nameless:
        return match_names(table.features, names, "data must have the first table's features, but")
    if len(names) != len(table.features):
        raise ValueError(
            f"data has no column names, so it must have exactly the {len(table.features)} "
            f"features {listed(table.features)}; it has {len(names)} columns."
        )
    return list(names)


def _check_memory(rows: int, columns: int, itemsize: int = 8) -> None:
    way_out = "Use fewer rows or columns, a sparse matrix or a Dask array."
    within_memory(3 * rows * columns * itemsize, f"A table of {rows:,} × {columns:,}", way_out)


def _from_matrix(
    matrix: Matrix, columns: list[Hashable] | None, color: Hashable | None
) -> tuple[Any, list[Hashable], pd.DataFrame]:
    values, details = matrix.values, matrix.details
    cells = values.shape[0] * values.shape[1]
    dtype = np.dtype(np.float32 if values.dtype == np.float32 and cells > DOUBLE_UP_TO else float)
    if sparse.issparse(values) and cells > DENSE_UP_TO:
        values = sparse.csr_matrix(values, dtype=dtype, copy=True)
        values.sum_duplicates()
    else:
        _check_memory(values.shape[0], values.shape[1], dtype.itemsize)
        values = np.array(values.toarray() if sparse.issparse(values) else values, dtype, order="C")
    features = [name for name in matrix.names if name != color] if columns is None else columns
    if not features:
        raise ValueError("data has no numeric column besides the one used for color.")
    if features != list(matrix.names):
        place = {name: position for position, name in enumerate(matrix.names)}
        if color is not None and color not in features:
            shown = values[:, [place[color]]]
            details = details.copy()
            details[color] = (shown.toarray() if sparse.issparse(shown) else shown)[:, 0]
        values = values[:, [place[name] for name in features]]
    return values, features, details


def _from_frame(
    frame: pd.DataFrame, columns: list[Hashable] | None, color: Hashable | None, notes: list[str]
) -> tuple[Array, list[Hashable], pd.DataFrame]:
    wanted = [name for name in frame.columns if name != color] if columns is None else columns
    dtypes = dict(zip(frame.columns, frame.dtypes, strict=True))
    _check_memory(len(frame), sum(dtypes[name].kind in "iuf" for name in wanted))
    parsed, other = {}, []
    for name in wanted:
        if dtypes[name].kind not in "iuf":
            numbers = _as_numbers(frame[name], name, required=columns is not None)
            if numbers is None:
                other.append(name)
            else:
                parsed[name] = numbers
    features = [name for name in wanted if name in parsed or dtypes[name].kind in "iuf"]
    if not features:
        besides = " besides the one used for color" if color is not None else ""
        raise ValueError(
            f"data has no numeric column{besides}; it has {listed(frame.columns)}. Convert the "
            "measurements to numbers, or check the arguments that read the file."
        )
    values = np.empty((len(frame), len(features)))
    is_parsed = np.array([name in parsed for name in features])
    plain = frame[[name for name in features if name not in parsed]]
    values[:, ~is_parsed] = plain.to_numpy(np.float64, na_value=np.nan)
    for position in np.flatnonzero(is_parsed):
        values[:, position] = parsed[features[position]]

    if read := [name for name, numbers in parsed.items() if not np.isnan(numbers).all()]:
        notes.append(f"Read as numbers from text: {listed(read)}.")
    if other:
        notes.append(f"Not numbers, so kept for colour and tooltips only: {listed(other)}.")
    if columns is None:
        for what, test in (("row numbers", counts_rows), ("spreadsheet dates", counts_days)):
            found = np.array([test(name, values[:, at]) for at, name in enumerate(features)])
            if found.any() and not found.all():
                notes.append(f"Left out as {what}: {listed(pd.Index(features)[found])}.")
                features = [name for name, skip in zip(features, found, strict=True) if not skip]
                values = np.ascontiguousarray(values[:, ~found])
    return values, features, frame.loc[:, ~frame.columns.isin(features)]


def _as_numbers(column: pd.Series, name: Hashable, required: bool) -> Array | None:
    kind = column.dtype.kind
    if kind == "c" or (required and kind in "mM"):
        what = "complex numbers" if kind == "c" else "dates or durations"
        raise ValueError(f"Column {name!r} holds {what}; convert it to real numbers or drop it.")
    if required and kind == "b":
        return column.to_numpy(np.float64, na_value=np.nan)
    if kind in "bmM" or (isinstance(column.dtype, pd.CategoricalDtype) and not required):
        return None
    return read_numbers(column, name, required)


def _read_dask_array(
    array: Any, columns: Any, missing: str, like: Table | None, client: Any, screen: bool
) -> Table:
    """Only a sample is gathered. The index gives its rows' positions in the whole."""
    if like is not None or missing != "raise":
        raise ValueError("A Dask array takes neither add_points nor missing=; clean it first.")
    if array.ndim != 2 or np.isnan(array.shape).any():
        raise ValueError(
            f"A Dask array must be 2-D, with known sizes (call compute_chunk_sizes()); got shape "
            f"{array.shape}."
        )
    shown = sample_indices(array.shape[0], SHOWN_FROM_DASK)
    table = read_table(array[shown].compute(scheduler=client), columns=columns, screen=screen)
    if not table.usable.all():
        raise ValueError("The Dask array has rows of NaN; drop them first.")
    notes = table.notes
    if len(shown) < array.shape[0]:
        notes += (f"Showing {len(shown):,} of {array.shape[0]:,} rows; all are evolved.",)
    return replace(table, index=pd.Index(shown), notes=notes, remote=array.rechunk({1: -1}))
