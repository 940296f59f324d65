"""The one way in for every table."""

import os
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import (
    EXACT_IN_A_FLOAT,
    MAX_FEATURES,
    MAX_GRAPH_ROWS,
    MAX_ROWS,
    Array,
    within_limit,
)
from ..runtime.rows import is_dask_array, sample_indices
from .categories import label_columns, sorts_rows
from .cells import Cells, is_anndata
from .codes import doubtful_columns
from .containers import Matrix, open_cells, open_container
from .feature_columns import check_categories, chosen_categories, with_columns
from .files.grids import Header, Labels
from .files.opening import open_file
from .frames import check_memory, split_frame, with_labels_trimmed, with_plain_cells
from .gap_codes import find_codes, open_codes
from .gaps import medians, resolve_gaps
from .misreads import check_layout, check_total_row, genes_in_rows
from .names import chosen_names, is_name, listed, loose_names, match_names, name_index
from .new_rows import columns_like, completed, genes_like, own_names
from .sources import frozen
from .table import Table
from .text_numbers import read_columns
from .vectors import spread_vectors, vector_columns

DENSE_UP_TO = 5_000_000  # cells of a sparse matrix
DOUBLE_UP_TO = 10_000_000  # cells of a single-precision matrix
SHOWN_FROM_DASK, DASK_SAMPLE_VALUES = 50_000, 100_000_000


def read_table(
    data: Any,
    *,
    columns: Any = None,
    layer: str | None = None,
    color: Any = None,
    missing: str | None = "raise",
    like: Table | None = None,
    client: Any = None,
    screen: bool = False,
    categories: Any = None,
    batch: Any = None,
    sheet: str | None = None,
    header: Header = None,
    sep: str | None = None,
    exclude: Any = None,
) -> Table:
    """Read `data` without changing it. New rows are read `like` an earlier table.

    With `screen`, keys, codes and flags are no features unless `columns` names them, or
    they and the labels are about half of the table. The columns of `batch` and `exclude` are none
    either.
    """
    if missing not in (None, "raise", "drop", "impute"):
        raise ValueError(f"missing must be 'raise', 'drop', 'impute' or None; got {missing!r}.")
    notes: list[str] = []
    if isinstance(data, str | bytes | os.PathLike):
        data = open_file(
            data, notes, sheet, header, _grouping(like, color, batch, exclude, categories), sep
        )
    elif sep is not None:
        raise ValueError(f"sep is for a text file's path, and data is a {type(data).__name__}.")
    elif header is not None:
        raise ValueError(f"header is for a file's path, and data is a {type(data).__name__}.")
    elif sheet is not None:
        raise ValueError(f"sheet is for a workbook's path, and data is a {type(data).__name__}.")
    if type(data).__name__ == "Raw" and hasattr(data, "to_adata"):
        data = data.to_adata()
    if layer is not None and not is_anndata(data):
        raise ValueError(f"layer is for AnnData, and data is a {type(data).__name__}.")
    if is_dask_array(data):
        if exclude is not None:
            out = chosen_names(exclude, range(data.shape[-1]), argument="exclude")
            columns = [
                n for n in (range(data.shape[-1]) if columns is None else columns) if n not in out
            ]
        return _read_dask_array(data, columns, missing, like, client, screen)
    checked, cells = columns is None, None
    if is_anndata(data):
        cells = Cells.of(data, like.layer if like else layer)
        key = like.obsm_key if like else None
        genes = genes_like(like, cells.genes) if like else columns
        if genes is None and screen and (main := cells.main_genes())[1]:
            genes = main[0]
            notes.append(
                f"Left out the features of type {listed(main[1])}. columns= overrides this."
            )
        opened: Any = open_cells(cells, genes, key)
        cells = cells.safe_from_changes(
            read=not opened.obsm_key and len(opened.names) == len(cells.genes)
        )
        if like and key and len(opened.names) == len(like.features):
            opened = replace(opened, names=like.features)
        notes += [] if opened.obsm_key else cells.notes()
        columns = None if checked else list(opened.names)
    else:
        opened = open_container(data)
    is_matrix = isinstance(opened, Matrix)
    _check_shape(
        *((len(opened.details), opened.names) if is_matrix else (len(opened), opened.columns))
    )
    if is_matrix:
        frame, names, obsm_key = opened.details, opened.names, opened.obsm_key
    else:
        frame, columns = _flat_frame(opened, columns, like, screen, notes)
        names, obsm_key = frame.columns, None
    categories = check_categories(categories, [*names, *(frame.columns if is_matrix else ())])
    if like is not None:
        columns = columns_like(like, names, frame.columns, missing, notes)
    elif columns is not None:
        columns = chosen_names(columns, names)
    color_name, excluded = _if_column(color, names), []
    if exclude is not None and (np.isscalar(exclude) or len(exclude)):
        also = [*frame.columns, *(cells.all_genes if cells else ())] if is_matrix else ()
        excluded = chosen_names(exclude, names, also, "exclude")
        columns = columns and [name for name in columns if name not in excluded]
        if isinstance(categories, tuple) and (both := set(categories) & set(excluded)):
            raise ValueError(f"{listed(both)} cannot be both in categories and in exclude.")
    batches = batch if isinstance(batch, list | tuple) and len(batch) < 20 else [batch]
    batches = [name for name in batches if is_name(name, names)]
    # As numbers, the batches "1.1" and "1.10" would be one.
    texts = [n for n in batches if not is_matrix and n in names and frame[n].dtype.kind in "OU"]
    aside = [color_name, *excluded, *texts]

    labels = _named_labels(frame, columns, categories, like, screen)
    numeric = None if columns is None else [name for name in columns if name not in labels]
    if is_matrix:
        # One gene among thousands is no label, so it stays a feature when it colours.
        keeps = cells is not None and screen
        values, features, details = _from_matrix(opened, numeric, excluded if keeps else aside)
    else:
        labelled = bool(screen and label_columns(frame))
        check_total_row(frame, None if checked else notes)
        values, features, details = split_frame(frame, numeric, aside, notes, labelled)
    notes += genes_in_rows(frame, len(features))
    gap_codes = like.gap_codes if like else {}
    if not sparse.issparse(values):
        if screen and obsm_key is None and like is None:
            gap_codes = find_codes(values, features, missing is None, notes)
        open_codes(values, own_names(like, features, names) if like else features, gap_codes)
    source = cells or frozen(data, values if is_matrix and features == list(names) else None)
    doubtful, offered = {}, tuple(features)
    if checked and like is None and obsm_key is None and not sparse.issparse(values):
        doubtful = doubtful_columns(features, values)
    if screen and doubtful:
        values, features, details = _set_aside(values, features, details, doubtful, frame)
    details = with_labels_trimmed(with_plain_cells(details), notes)
    table = Table(
        values=values,
        usable=np.ones(len(frame), bool),
        features=own_names(like, features, names) if like else tuple(features),
        index=frame.index.copy(),
        details=details,
        notes=tuple(notes),
        original_rows=len(frame),
        sources=(source,),
        missing=missing,
        unread=() if is_matrix or not checked or like else _unread(details, aside),
        obsm_key=obsm_key,
        layer=cells.layer if cells else None,
        palettes=cells.palettes() if cells else {},
        doubtful=doubtful,
        gap_codes=gap_codes,
        offered=offered if doubtful else (),
    )
    if like is not None:
        table = completed(table, like)
    elif not checked:
        nominal = [n for n in categories if n in columns] if isinstance(categories, tuple) else []
        if labels or nominal:
            table = with_columns(replace(table, offered=tuple(columns)), columns, nominal)
    else:
        never = [name for name in (*aside, *batches) if is_name(name, names)]
        wanted, nominal = chosen_categories(table, categories, never, screen and cells is None)
        if (
            wanted
            and (categories is not None or screen)
            and (nominal or set(wanted) != set(features))
        ):
            table = with_columns(
                replace(table, offered=_in_order(frame, table, wanted)), wanted, nominal
            )
    if not table.features:
        besides = " besides the one used for color" if color_name is not None else ""
        besides = " that is not excluded" if excluded else besides
        raise ValueError(
            f"data has no numeric column{besides}, and no categories to use; it has "
            f"{listed(frame.columns)}. Convert the measurements to numbers, pass categories=True, "
            "or pass the path of the file that holds them."
        )
    if missing == "impute" and not screen and (like or table).fill is None:
        table = replace(table, fill=medians(like or table))
    return resolve_gaps(table, frame, like is not None, like)


def _grouping(like: Table | None, *arguments: Any) -> Labels:
    if like is not None:
        return {name: True for name, dtype in like.others.dtypes.items() if dtype.kind == "O"}
    given = (entry for a in arguments for entry in (a if isinstance(a, list | tuple) else [a]))
    return {entry: False for entry in given if isinstance(entry, str)}


def _flat_frame(
    frame: pd.DataFrame, columns: Any, like: Table | None, screen: bool, notes: list[str]
) -> tuple[pd.DataFrame, Any]:
    """`frame` with one level of names and its vectors spread out, and `columns` to match."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.copy(deep=False)
        frame.columns = name_index(frame.columns)
    vectors, named = vector_columns(frame), []
    alone = not any(dtype.kind in "iuf" for dtype in frame.dtypes)
    if like is not None:
        vectors = {name: parts for name, parts in vectors.items() if parts[0] in like.names}
    elif columns is not None:
        components = [part for parts in vectors.values() for part in parts]
        named = chosen_names(columns, frame.columns, components)
        vectors = {n: parts for n, parts in vectors.items() if {n, *parts} & set(named)}
    elif not screen and not alone:
        vectors = {}
    frame, spread = spread_vectors(frame, vectors, vectors if alone or named or like else ())
    notes += [f"Read the vectors in {name!r} as {len(p):,} features." for name, p in spread.items()]
    if columns is None:
        check_layout(frame, like is not None)
    return frame, [part for name in named for part in spread.get(name, [name])] or None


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
        long = np.nanmax(np.abs(values[:, at]), initial=0) >= EXACT_IN_A_FLOAT
        own = name in given.columns and (long or given[name].dtype.kind in "iuf")
        details[name] = given[name].array if own else values[:, at]
    return values.compress(~aside, axis=1), [n for n in features if n not in names], details


def _check_shape(rows: int, names: Any) -> None:
    if rows == 0 or len(names) == 0:
        raise ValueError(
            f"data must have at least one row and one numeric column; it has {rows} rows and "
            f"{len(names)} columns."
        )
    within_limit(rows, MAX_ROWS, "rows", "Take a sample, or pass a Dask array.")
    within_limit(len(names), MAX_FEATURES, "columns", "Choose some with columns=[...].")
    names = name_index(names)
    if names.has_duplicates:
        repeated = listed(names[names.duplicated()].unique())
        raise ValueError(f"data has more than one column named {repeated}; rename them.")


def _if_column(name: Any, names: Any) -> Hashable | None:
    try:
        return match_names([name], names, "color")[0] if is_name(name, names) else None
    except ValueError:
        return None  # The colour is checked later, when its special values are known.


def _named_labels(
    frame: pd.DataFrame, columns: Any, categories: Any, like: Table | None, screen: bool
) -> list[Hashable]:
    """Those of `columns` that are to be read as labels, and not as numbers."""
    if like is not None:
        return list(loose_names(like.levels, frame.columns).values())
    if columns is None or categories is False or not (screen or categories):
        return []
    named = [name for name in columns if name in frame.columns and frame[name].dtype.kind in "OUb"]
    texts = {name: frame[name] for name in named if frame[name].dtype.kind != "b"}
    numbers = read_columns(texts, False, [])
    asked = categories if isinstance(categories, tuple) else ()
    return [n for n in named if n in asked or (n not in numbers and sorts_rows(frame[n]))]


def _unread(details: pd.DataFrame, aside: list[Hashable]) -> tuple[Hashable, ...]:
    return tuple(
        n for n, dtype in details.dtypes.items() if dtype.kind not in "iuf" and n not in aside
    )


def _in_order(frame: pd.DataFrame, table: Table, wanted: list[Hashable]) -> tuple[Hashable, ...]:
    offered = {*table.offered, *table.features, *wanted}
    return tuple(n for n in dict.fromkeys([*frame.columns, *table.offered]) if n in offered)


def _from_matrix(
    matrix: Matrix, columns: list[Hashable] | None, aside: list[Hashable]
) -> tuple[Any, list[Hashable], pd.DataFrame]:
    values, details = matrix.values, matrix.details
    cells = values.shape[0] * values.shape[1]
    single = values.dtype == np.float32
    if sparse.issparse(values) and values.dtype.kind in "biu" and values.format in ("csr", "csc"):
        single = np.abs(values.data).max(initial=0) < 2**24  # Counts lose nothing by it.
    dtype = np.dtype(np.float32 if single and cells > DOUBLE_UP_TO else float)
    if sparse.issparse(values) and cells > DENSE_UP_TO:
        values = sparse.csr_matrix(values, dtype=dtype, copy=True)
        values.sum_duplicates()
    else:
        check_memory(values.shape[0], values.shape[1], dtype.itemsize)
        values = np.array(values.toarray() if sparse.issparse(values) else values, dtype, order="C")
    out = set(aside)
    features = [name for name in matrix.names if name not in out] if columns is None else columns
    if features != list(matrix.names):
        place = {name: position for position, name in enumerate(matrix.names)}
        unused = place.keys() - set(features)
        if kept := [name for name in dict.fromkeys(aside) if name in unused]:
            shown = values[:, [place[name] for name in kept]]
            shown = shown.toarray() if sparse.issparse(shown) else shown
            details = pd.concat(
                [details, pd.DataFrame(shown, details.index, name_index(kept))], axis=1
            )
        values = values[:, [place[name] for name in features]]
    return values, features, details


def _read_dask_array(
    array: Any, columns: Any, missing: str | None, like: Table | None, client: Any, screen: bool
) -> Table:
    """Only a sample is gathered. The index gives its rows' positions in the whole."""
    if like is not None or missing not in (None, "raise"):
        raise ValueError("A Dask array takes neither add_points nor missing=; clean it first.")
    if array.ndim != 2 or np.isnan(array.shape).any():
        raise ValueError(
            f"A Dask array must be 2-D, with known sizes (call compute_chunk_sizes()); got shape "
            f"{array.shape}."
        )
    # Calls that keep their released numbers were fitted to the smaller sample.
    roomy = screen and array.shape[1] * MAX_GRAPH_ROWS <= DASK_SAMPLE_VALUES
    shown = sample_indices(array.shape[0], MAX_GRAPH_ROWS if roomy else SHOWN_FROM_DASK)
    table = read_table(array[shown].compute(scheduler=client), columns=columns, screen=screen)
    if not table.usable.all():
        raise ValueError("The Dask array has rows of NaN; drop them first.")
    notes = table.notes
    if len(shown) < array.shape[0]:
        notes += (
            f"Showing {len(shown):,} of {array.shape[0]:,} rows, which make the map and the "
            "clusters. All are evolved, and all_labels() names them.",
        )
    return replace(table, index=pd.Index(shown), notes=notes, remote=array.rechunk({1: -1}))
