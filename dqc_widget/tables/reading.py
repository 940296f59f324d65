"""The one way in for every table: open it, choose its features, and fill their gaps."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import MAX_GRAPH_ROWS
from ..runtime.rows import is_dask_array, sample_indices
from .batches import with_batch
from .categories import sorts_rows
from .codes import CONSTANT, KEY, LONG, ROW_NUMBER, doubtful_columns
from .feature_columns import check_categories, chosen_categories, with_columns
from .frames import are_merged, with_plain_cells
from .gaps import check_missing, find_codes, open_codes, resolve_gaps
from .misreads import check_layout, check_total_row
from .names import chosen_names, is_name, listed, loose_names, name_index
from .opening import FileOptions, Source
from .table import Table
from .text_numbers import read_columns
from .transposing import genes_in_rows, transposed
from .whole import Whole

SHOWN_FROM_DASK, DASK_SAMPLE_VALUES = 50_000, 100_000_000
NO_OPTIONS = FileOptions()


def read_table(
    data: Any,
    *,
    columns: Any = None,
    exclude: Any = None,
    color: Any = None,
    categories: Any = None,
    batch: Any = None,
    missing: str | None = None,
    layer: str | None = None,
    file: FileOptions = NO_OPTIONS,
    transpose: bool = False,
    client: Any = None,
) -> Table:
    """Read `data` without changing it. The arguments are those of `explore`."""
    check_missing(missing)
    notes: list[str] = []
    named = [*names_in(color), *names_in(batch), *names_in(exclude), *names_in(categories)]
    data = file.open(data, notes, dict.fromkeys(named, False))
    if transpose:
        data, exclude = transposed(data, names_in(exclude), notes)
    if is_dask_array(data):
        return with_batch(_read_dask_array(data, columns, exclude, missing, client), batch)
    source, columns = Source.of(data, layer, columns, notes)
    names = source.all_names
    has_exclude = exclude is not None and (np.isscalar(exclude) or len(exclude))
    excluded = chosen_names(exclude, source.names, names, "exclude") if has_exclude else []
    categories = check_categories(categories, names)
    if isinstance(categories, tuple) and (both := set(categories) & set(excluded)):
        raise ValueError(f"{listed(both)} cannot be both in categories and in exclude.")
    asked = {
        "categories": categories,
        "color": _column_named(color, names),
        "excluded": tuple(excluded),
        "missing": missing,
    }
    batches = [
        name for given in names_in(batch) if (name := _column_named(given, names)) is not None
    ]
    if columns is None:
        table = _with_usual_features(source, asked, batches, transpose)
    else:
        table = _with_named_features(source, columns, asked)
    if not table.features:
        raise ValueError(_no_features(table, source))
    return with_batch(resolve_gaps(source.kept_by(table), source.frame, False), batch)


def names_in(given: Any) -> list[Hashable]:
    """Those in an argument that takes a column's name, several, or one value per row."""
    entries = given if isinstance(given, list | tuple | set) and len(given) < 1_000 else [given]
    return [entry for entry in entries if isinstance(entry, str | int) and type(entry) is not bool]


def _column_named(given: Any, names: list[Hashable]) -> Hashable | None:
    return loose_names([given], names).get(given) if is_name(given, names) else None


def _with_usual_features(
    source: Source, asked: dict[str, Any], batches: list[Hashable], transposed: bool
) -> Table:
    """Those that the whole table would have, less the ones that the user has set aside."""
    source, aside = source.spread(None), [*asked["excluded"], *batches]
    if source.matrix is None:
        check_layout(source.frame)
        check_total_row(source.frame, None)
    if not transposed and not source.cells and (gene := genes_in_rows(source.frame)):
        raise ValueError(
            f"The rows look like genes, such as {gene!r}. To cluster the samples or cells, pass "
            "transpose=True. To cluster the genes, name the samples with columns=[...]."
        )
    # As numbers, the batches "1.1" and "1.10" would be one.
    texts = [n for n in batches if n in source.frame and source.frame[n].dtype.kind in "OU"]
    try:
        usual = _measurements(source, asked, texts)
    except ValueError:
        if not asked["excluded"]:
            raise
        usual = _measurements(source, asked, [*texts, *asked["excluded"]])  # It may be unreadable.
    table = _chosen(replace(usual, batch=tuple(batches)), source, aside)
    if aside or asked["categories"] is not None:
        table = replace(table, whole=_judged(usual, source, table))
    return replace(table, batch=())


def _measurements(
    source: Source,
    asked: dict[str, Any],
    unread: list[Hashable],
    like: list[Hashable] | None = None,
) -> Table:
    """With every column of numbers as a feature, and the doubtful ones marked."""
    # One gene among thousands is no label, so it stays a feature when it colours.
    names, out = source.names, {*unread, *(() if source.cells else [asked["color"]])}
    if source.cells:
        names, others = source.cells.of_one_type(like or ())
        note = f"Left out the features of type {listed(others)}. columns= overrides this."
        source = replace(source, notes=(*source.notes, *[note] * bool(others)))
    table = replace(source.table([n for n in names if n not in out], False, out), **asked)
    text = (name for name, dtype in table.details.dtypes.items() if dtype.kind not in "iuf")
    aside = {*out, *table.excluded}
    table = replace(table, unread=() if source.matrix else tuple(n for n in text if n not in aside))
    if not isinstance(table.values, np.ndarray):
        return table
    table = _with_codes_open(table)
    merged = {
        name: LONG
        for at, name in enumerate(() if source.matrix else table.features)
        if source.frame.dtypes[name].kind != "f"
        and are_merged(source.frame[name], table.values[:, at])
    }
    return replace(table, doubtful=doubtful_columns(table.features, table.values) | merged)


def _with_codes_open(table: Table, codes: dict[Hashable, float] | None = None) -> Table:
    if table.missing is not None or not isinstance(table.values, np.ndarray):
        return table
    codes = find_codes(table.values, table.features) if codes is None else codes
    open_codes(table.values, table.features, codes)
    return replace(table, gap_codes=codes)


def _chosen(table: Table, source: Source, aside: list[Hashable]) -> Table:
    """Of a table's measurements and labels, the ones that are features."""
    numbers, frame = table.features, source.frame
    sure = tuple(name for name in numbers if name not in table.doubtful)
    # Columns that may be no features keep the types in which they came.
    own = {
        name: frame[name].array
        if name in frame and (frame[name].dtype.kind in "iuf" or table.doubtful.get(name) == LONG)
        else table.column(name).array
        for name in numbers
        if name in table.doubtful or (name in aside and not source.cells)
    }
    if own:
        added = pd.DataFrame(dict(enumerate(own.values()))).set_axis(name_index(own), axis=1)
        table = replace(table, details=pd.concat([table.details, with_plain_cells(added)], axis=1))
    wanted, nominal = chosen_categories(replace(table, features=sure), source.cells is None)
    if not wanted:  # Doubtful columns are better than none.
        named = [name for name in numbers if table.doubtful[name] not in (KEY, ROW_NUMBER)]
        wanted = [name for name in named if table.doubtful[name] != CONSTANT] or named or [*numbers]
    if not (wanted := [name for name in wanted if name not in aside]):
        return replace(table, features=())
    if not nominal and set(wanted) == set(numbers):
        return table
    offered = {*numbers, *wanted}
    order = tuple(name for name in dict.fromkeys([*source.names, *wanted]) if name in offered)
    return with_columns(replace(table, offered=order), wanted, nominal)


def _judged(usual: Table, source: Source, chosen: Table | None) -> Whole | None:
    """What the values are taken for when nothing is chosen, unless `chosen` will tell that."""
    table = _chosen(replace(usual, categories=None, excluded=(), missing=None), source, [])
    if chosen and (chosen.features, chosen.levels) == (table.features, table.levels):
        return None
    with suppress(ValueError):
        if not np.isfinite(table.values.sum()):
            table = resolve_gaps(replace(table, values=table.values.copy()), source.frame, False)
        return table.judged if table.features else None
    return None


def _with_named_features(source: Source, columns: Any, asked: dict[str, Any]) -> Table:
    vectors = source.vectors
    named = chosen_names(columns, source.names, [n for parts in vectors.values() for n in parts])
    named = [part for name in named for part in vectors.get(name, [name])]
    named = [name for name in named if name not in asked["excluded"]]
    own, notes = source.spread(named), list[str]()
    if source.matrix is None:
        check_total_row(own.frame, notes)
        if gene := genes_in_rows(own.frame):
            notes.append(f"The rows look like genes, such as {gene!r}, so genes are clustered.")
    categories = asked["categories"] if isinstance(asked["categories"], tuple) else ()
    labels = [] if asked["categories"] is False else _labels(own.frame, named, categories)
    numbers = [name for name in named if name not in labels]
    table = replace(own.table(numbers, True, [asked["color"], *asked["excluded"]]), **asked)
    table, codes = replace(table, notes=(*table.notes, *notes)), None
    if not (source.matrix and source.matrix.obsm_key):
        with suppress(ValueError, TypeError):  # The other columns may be unreadable, or too many.
            usual = _measurements(everything := source.spread(None), asked, [], numbers)
            table, codes = replace(table, whole=_judged(usual, everything, None)), usual.gap_codes
        table = _with_codes_open(table, codes)
    if (nominal := [name for name in categories if name in named]) or labels:
        return with_columns(replace(table, offered=tuple(named)), named, nominal)
    return table


def _labels(
    frame: pd.DataFrame, named: list[Hashable], asked: tuple[Hashable, ...]
) -> list[Hashable]:
    """Those of the `named` columns that are to be read as labels, and not as numbers."""
    named = [name for name in named if name in frame.columns and frame[name].dtype.kind in "OUb"]
    numbers = read_columns({n: frame[n] for n in named if frame[n].dtype.kind != "b"}, False, [])
    return [n for n in named if n in asked or (n not in numbers and sorts_rows(frame[n]))]


def _no_features(table: Table, source: Source) -> str:
    besides = " besides the one used for color" if table.color is not None else ""
    return (
        f"data has no numeric column{' that is not excluded' if table.excluded else besides}, and "
        f"no categories to use; it has {listed(source.frame.columns)}. Convert the measurements to "
        "numbers, pass categories=True, or pass the path of the file that holds them."
    )


def _read_dask_array(
    array: Any, columns: Any, exclude: Any, missing: str | None, client: Any
) -> Table:
    """Only a sample is gathered. The index gives its rows' positions in the whole."""
    if missing not in (None, "raise"):
        raise ValueError("A Dask array takes neither add_points nor missing=; clean it first.")
    if array.ndim != 2 or np.isnan(array.shape).any():
        raise ValueError(
            f"A Dask array must be 2-D, with known sizes (call compute_chunk_sizes()); got shape "
            f"{array.shape}."
        )
    roomy = array.shape[1] * MAX_GRAPH_ROWS <= DASK_SAMPLE_VALUES
    shown = sample_indices(array.shape[0], MAX_GRAPH_ROWS if roomy else SHOWN_FROM_DASK)
    sample = array[shown].compute(scheduler=client)
    table = read_table(sample, columns=columns, exclude=exclude, missing="raise")
    if not table.usable.all():
        raise ValueError("The Dask array has rows of NaN; drop them first.")
    notes = table.notes
    if len(shown) < array.shape[0]:
        notes += (
            f"Showing {len(shown):,} of {array.shape[0]:,} rows, which make the map and the "
            "clusters. All are evolved, and all_labels() names them.",
        )
    index, remote = pd.Index(shown), array.rechunk({1: -1})
    return replace(table, index=index, notes=notes, missing=missing, remote=remote)
