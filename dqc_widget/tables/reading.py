"""The one way in for every table: open it, choose its features, and fill their gaps."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..runtime.checks import MAX_GRAPH_ROWS, DaskArray, DaskClient
from ..runtime.rows import is_dask_array, sample_indices
from .categories import sorts_rows
from .codes import COUNTERS, LONG, doubtful_columns, least_doubtful
from .feature_columns import (
    check_categories,
    chosen_categories,
    whole_beside,
    with_batch,
    with_columns,
)
from .frames import are_merged, with_plain_cells
from .gaps import check_missing, find_codes, open_codes, resolve_gaps
from .misreads import check_layout, check_total_row
from .names import chosen_names, is_name, listed, loose_names, name_index, names_among
from .source import FileOptions, Source
from .table import Table
from .text_numbers import read_columns
from .transposing import genes_in_rows, transposed
from .whole import Whole

SHOWN_FROM_DASK, DASK_SAMPLE_VALUES = 50_000, 100_000_000
NO_OPTIONS = FileOptions()


class Asked(NamedTuple):
    """What the caller says about the columns. A table keeps it."""

    categories: bool | tuple[Hashable, ...] | None
    color: Hashable | None
    excluded: tuple[Hashable, ...]
    missing: str | None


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
    every_number: bool = False,
    client: DaskClient = None,
) -> Table:
    """Read `data` without changing it. The arguments are those of `explore`.

    With `every_number`, keys, codes and flags are features, and labels are not unless asked for.
    """
    check_missing(missing)
    notes: list[str] = []
    named = [*names_in(color), *names_in(batch), *names_among(exclude), *names_in(categories)]
    data = file.open(data, notes, dict.fromkeys(named, False))
    if transpose:
        data, exclude = transposed(data, exclude, notes)
    if is_dask_array(data):
        read = partial(read_table, columns=columns, exclude=exclude, every_number=every_number)
        return with_batch(_read_dask_array(data, read, missing, client), batch)
    source, columns = Source.of(data, layer, columns, notes)
    asked = _asked(source, categories, color, exclude, missing)
    if columns is None:
        source = source.spread(None)
        _refuse_misread(source, transpose)
        batches = list(loose_names(names_in(batch), source.all_names).values())
        table = _with_usual_features(source, asked, batches, every_number)
    else:
        table = _with_named_features(source, columns, asked)
    if not table.features:
        raise ValueError(_no_features(table, source))
    return with_batch(resolve_gaps(source.kept_by(table), source.frame, False), batch)


def names_in(given: Any) -> list[Hashable]:
    """Those in an argument that takes a column's name, several, or one value per row."""
    entries = given if isinstance(given, list | tuple | set) and len(given) < 1_000 else [given]
    return [entry for entry in entries if isinstance(entry, str | int) and type(entry) is not bool]


def _asked(source: Source, categories: Any, color: Any, exclude: Any, missing: str | None) -> Asked:
    names, has_exclude = (
        source.all_names,
        exclude is not None and (np.isscalar(exclude) or len(exclude)),
    )
    excluded = chosen_names(exclude, source.names, names, "exclude") if has_exclude else []
    categories = check_categories(categories, names)
    if isinstance(categories, tuple) and (both := set(categories) & set(excluded)):
        raise ValueError(f"{listed(both)} cannot be both in categories and in exclude.")
    color = loose_names([color], names).get(color) if is_name(color, names) else None
    return Asked(categories, color, tuple(excluded), missing)


def _refuse_misread(source: Source, is_transposed: bool) -> None:
    if source.matrix is None:
        check_layout(source.frame)
        check_total_row(source.frame, None)
    if not is_transposed and not source.cells and (gene := genes_in_rows(source.frame)):
        raise ValueError(
            f"The rows look like genes, such as {gene!r}. To cluster the samples or cells, pass "
            "transpose=True. To cluster the genes, name the samples with columns=[...]."
        )


def _with_usual_features(
    source: Source, asked: Asked, batches: list[Hashable], every_number: bool
) -> Table:
    """Those that the whole table would have, less the ones that the user has set aside."""
    aside = {*asked.excluded, *batches}
    # As numbers, the batches "1.1" and "1.10" would be one.
    texts = [n for n in batches if n in source.frame and source.frame[n].dtype.kind in "OU"]
    try:
        usual = _measurements(source, asked, texts)
    except ValueError:
        if not asked.excluded:
            raise
        usual = _measurements(source, asked, [*texts, *asked.excluded])  # It may be unreadable.
    if every_number:
        counters = {name: why for name, why in usual.doubtful.items() if why in COUNTERS}
        return _chosen(replace(usual, doubtful=counters), source, aside, False)
    table = _chosen(replace(usual, batch=tuple(batches)), source, aside)
    if aside or asked.categories is not None:
        table = replace(table, whole=_judged(usual, source, table))
    return replace(table, batch=())


def _measurements(
    source: Source, asked: Asked, unread: list[Hashable], like: Sequence[Hashable] = ()
) -> Table:
    """With every column of numbers as a feature, and the doubtful ones marked."""
    names, out = source.names, {*unread, asked.color}
    if source.cells:  # One gene among thousands is no label, so it stays a feature when it colours.
        (names, others), out = source.cells.of_one_type(like), set()
        note = f"Left out the features of type {listed(others)}. columns= overrides this."
        source = replace(source, notes=(*source.notes, *[note] * bool(others)))
    table = source.table([name for name in names if name not in out], False, out)
    table = _with_codes_open(replace(table, **asked._asdict()))
    if not isinstance(table.values, np.ndarray):
        return table
    doubtful = doubtful_columns(table.features, table.values)
    if source.matrix is not None:
        return replace(table, doubtful=doubtful)
    kinds = {name: dtype.kind for name, dtype in source.frame.dtypes.items()}
    for at, name in enumerate(table.features):
        if kinds[name] != "f" and are_merged(source.frame, name, table.values[:, at]):
            doubtful[name] = LONG
    text = (name for name in table.details if kinds[name] not in "iuf" and name not in out)
    return replace(
        table, doubtful=doubtful, unread=tuple(n for n in text if n not in asked.excluded)
    )


def _with_codes_open(table: Table, codes: dict[Hashable, float] | None = None) -> Table:
    if table.missing is not None or not isinstance(table.values, np.ndarray):
        return table
    codes = find_codes(table.values, table.features) if codes is None else codes
    open_codes(table.values, table.features, codes)
    return replace(table, gap_codes=codes)


def _with_own_types(table: Table, source: Source, aside: set[Hashable]) -> Table:
    """Numbers that may be no features are also among the details, as they came."""
    own = {
        name: source.frame[name].array if name in source.frame else table.column(name).array
        for name in table.features
        if name in table.doubtful or (name in aside and not source.cells)
    }
    for name, cells in own.items():
        is_label = table.doubtful.get(name) == LONG or name in aside
        if cells.dtype.kind not in "iuf" and not is_label:
            own[name] = table.column(name).array
    added = pd.DataFrame(dict(enumerate(own.values()))).set_axis(name_index(own), axis=1)
    return (
        replace(table, details=pd.concat([table.details, with_plain_cells(added)], axis=1))
        if own
        else table
    )


def _chosen(table: Table, source: Source, aside: set[Hashable], unasked: bool = True) -> Table:
    """Of a table's measurements and labels, the ones that are features."""
    numbers, table = table.features, _with_own_types(table, source, aside)
    sure = tuple(name for name in numbers if name not in table.doubtful)
    wanted, nominal = chosen_categories(
        replace(table, features=sure), unasked and source.cells is None
    )
    wanted = wanted or least_doubtful(table.doubtful)
    if not (wanted := [name for name in wanted if name not in aside]):
        return replace(table, features=())
    if not nominal and set(wanted) == set(numbers):
        return table
    offered = {*numbers, *wanted}
    order = tuple(name for name in dict.fromkeys([*source.names, *wanted]) if name in offered)
    return with_columns(replace(table, offered=order), wanted, nominal)


def _judged(usual: Table, source: Source, chosen: Table) -> Whole | None:
    """What the values are taken for when nothing is chosen."""
    table = _chosen(replace(usual, categories=None, excluded=(), missing=None), source, set())
    if (chosen.features, chosen.levels) == (table.features, table.levels):
        return None  # The chosen table will tell.
    with suppress(ValueError):
        if not np.isfinite(table.values.sum()):
            table = resolve_gaps(replace(table, values=table.values.copy()), source.frame, False)
        if table.features:
            return table.judged if source.cells else whole_beside(table, chosen.features)
    return None


def _with_named_features(source: Source, columns: Any, asked: Asked) -> Table:
    vectors = source.vectors
    named = chosen_names(columns, source.names, [n for parts in vectors.values() for n in parts])
    named = [part for name in named for part in vectors.get(name, [name])]
    named = [name for name in named if name not in asked.excluded]
    own, notes = source.spread(named), list[str]()
    if source.matrix is None:
        check_total_row(own.frame, notes)
        if gene := genes_in_rows(own.frame):
            notes.append(f"The rows look like genes, such as {gene!r}, so genes are clustered.")
    categories = asked.categories if isinstance(asked.categories, tuple) else ()
    labels = [] if asked.categories is False else _labels(own.frame, named, categories)
    numbers = [name for name in named if name not in labels]
    table = replace(own.table(numbers, True, [asked.color, *asked.excluded]), **asked._asdict())
    table, codes = replace(table, notes=(*table.notes, *notes)), None
    if not (source.matrix and source.matrix.obsm_key):
        with suppress(ValueError, TypeError):  # The other columns may be unreadable, or too many.
            usual = _measurements(everything := source.spread(None), asked, [], numbers)
            table, codes = replace(table, whole=_judged(usual, everything, table)), usual.gap_codes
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
    array: DaskArray, read: Callable[..., Table], missing: str | None, client: DaskClient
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
    table = read(array[shown].compute(scheduler=client), missing="raise")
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
