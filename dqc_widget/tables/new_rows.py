"""Reads later rows like those of the table that they join."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.checks import Array, counted
from ..runtime.rows import dense, is_dask_array, sample_indices
from .cells import is_anndata
from .codes import MOST_COLUMNS
from .feature_columns import with_columns
from .gaps import check_missing, open_codes, resolve_gaps
from .misreads import check_layout, check_total_row
from .names import listed, loose_names, match_names, name_index
from .source import FileOptions, Source
from .table import Table
from .whole import row_sizes

MOST_LACKING = 1 / 3  # Of the features. With more, it is likelier to be another table.
OTHER_SCALE = 3.0
NEGLIGIBLE = 0.01  # Of a row's size, as a lacking column of batch numbers is


def read_new_rows(data: Any, like: Table, missing: str | None = None, batch: Any = None) -> Table:
    """With the features of `like`, matched by name. `missing` is by default as it was there."""
    check_missing(missing := missing or like.missing)
    if is_dask_array(data):
        raise ValueError("New rows must be in memory; call .compute() on them first.")
    notes: list[str] = []
    texts = {name: True for name, dtype in like.others.dtypes.items() if dtype.kind == "O"}
    data = FileOptions().open(data, notes, texts)
    layer = like.layer if is_anndata(data) else None
    source = Source.of(data, layer, like.obsm_key, notes)[0]
    source = source.spread({*like.features, *(like.whole.features if like.whole else ())})
    if source.matrix is None:
        check_layout(source.frame, True)
        check_total_row(source.frame, None)
    found, lacking = _features_in(source, like, missing)
    numbers = [name for name in found if name not in like.levels or isinstance(source.names, range)]
    table = replace(source.table([found[name] for name in numbers], True), features=tuple(numbers))
    if isinstance(table.values, np.ndarray):
        open_codes(table.values, numbers, like.gap_codes)
    notes = [*table.notes, *lacking]
    table = replace(
        source.kept_by(table), missing=missing, gap_codes=like.gap_codes, notes=tuple(notes)
    )
    table = resolve_gaps(_completed(table, like), source.frame, True, like)
    table = replace(table, notes=(*table.notes, *filter(None, [_scale_note(table, like)])))
    return _in_batch(_with_sizes(table, like, source), like, batch)


def _features_in(
    source: Source, like: Table, missing: str | None
) -> tuple[dict[Hashable, Hashable], list[str]]:
    """Those of `like` that `source` has, as they are written there; and a note on any others."""
    names = source.names
    nameless = isinstance(names, range) and not all(isinstance(f, int) for f in like.features)
    if nameless or (like.obsm_key and source.cells and len(names) == len(like.features)):
        if len(names) != len(like.features):
            raise ValueError(
                f"data has no column names, so it must have exactly the {len(like.features)} "
                f"features {listed(like.features)}; it has {len(names)} columns."
            )
        return dict(zip(like.features, names, strict=True)), []
    found = loose_names(like.features, [*names, *(n for n in source.frame if n in like.levels)])
    if not (lacking := [name for name in like.features if name not in found]):
        return found, []
    few = len(lacking) <= MOST_LACKING * len(like.features) and not isinstance(names, range)
    if not few or missing in ("raise", "drop"):
        fill = ' (missing="impute" fills in a few)' * few
        match_names(lacking, names, f"data must have the first table's features{fill}, but")
    return found, [f"Lacking {counted(len(lacking), 'feature')}: {listed(lacking)}."]


def _with_sizes(added: Table, like: Table, source: Source) -> Table:
    """With each row's size over the columns that gave the first rows theirs."""
    if (whole := like.whole) is None or whole.sizes is None:
        return replace(added, whole=whole)
    found, notes = list(loose_names(whole.features, source.names).values()), added.notes
    chosen = np.flatnonzero(name_index(like.features).isin(whole.features))
    if 2 * len(found) > len(whole.features) + len(chosen):
        values = source.table(found, True).values
        sizes = row_sizes(
            np.nan_to_num(values) if isinstance(values, np.ndarray) else values, whole.prepare
        )
    else:
        rows = like.first_rows
        own = row_sizes(like.matrix(rows)[:, chosen], whole.prepare).sum()
        ratio = whole.sizes[rows].sum() / (own or 1)
        sizes = ratio * row_sizes(added.values[:, chosen], whole.prepare)
        if abs(ratio - 1) > NEGLIGIBLE:
            notes += ("They lack the other columns, so their size was estimated from the chosen.",)
    return replace(added, whole=replace(whole, sizes=np.nan_to_num(sizes)), notes=notes)


def _in_batch(added: Table, like: Table, batch: Any) -> Table:
    """Rows that name no batch are a new one."""
    if batch is not None and len(like.batch) != 1:
        raise ValueError("batch= is for an explorer that aligns by one batch; this one does not.")
    details, notes = added.details.copy(), added.notes
    for name in like.batch:
        if batch is not None:
            details[name] = batch if np.isscalar(batch) else added.per_row(batch, "batch")
        elif name not in details.columns:
            details[name] = f"added at row {len(like)}"
            notes += (f"With no column {name!r}, they were aligned as one new batch.",)
    return replace(added, details=details, notes=notes, batch=like.batch)


def _completed(table: Table, like: Table) -> Table:
    """With the features of `like`. Those that it lacks are gaps, or zeros if it is sparse."""
    if table.features == like.features and not like.levels:
        return table
    if sparse.issparse(table.values):
        place = {name: number for number, name in enumerate(like.features)}
        own = np.arange(len(table.features)), [place[name] for name in table.features]
        spread = sparse.csr_matrix((np.ones(len(own[1])), own), (len(own[1]), len(place)))
        note = "Those were filled with zeros, as the matrix is sparse."
        values = table.values @ spread.astype(table.values.dtype)
        return replace(table, values=values, features=like.features, notes=(*table.notes, note))
    written = loose_names(like.levels, table.details.columns)
    details = table.details.rename(columns={found: name for name, found in written.items()})
    known = {*table.features, *details.columns}
    lacking = [name for name in like.features if name not in known]
    gappy = details.reindex(columns=[*details.columns, *lacking]) if lacking else details
    table = with_columns(replace(table, details=gappy), like.features, like.levels, like)
    unseen = [n for n, own in table.levels.items() if own.labels != like.levels[n].labels]
    notes = [f"Labels not seen before, in {listed(unseen)}, match no other."] if unseen else []
    details = table.details.drop(columns=lacking)
    return replace(table, details=details, notes=(*table.notes, *notes))


def _scale_note(added: Table, like: Table) -> str | None:
    """If the new rows seem to be in other units, or logged where the first were not."""
    old, new = (_some_rows(table) for table in (like, added))
    if len(like.features) > MOST_COLUMNS:
        tops = [np.quantile(np.abs(v[v != 0]), 0.99) if v.any() else 1 for v in (old, new)]
        whole = [bool((values == np.round(values)).all()) for values in (old, new)]
        differ = whole[0] != whole[1] or (not whole[0] and max(tops) > OTHER_SCALE * min(tops))
        return (
            "They seem to be on another scale than the first table, such as logged."
            if differ
            else None
        )
    low, high = np.quantile(old, [0.01, 0.99], axis=0)
    middle, span = np.median(new, axis=0), high - low
    odd = (span > 0) & ((middle < low - 2 * span) | (middle > high + 2 * span))
    if len(new) >= 10:
        odd |= (
            (np.ptp(new, axis=0) > 0)
            & (OTHER_SCALE**2 * np.ptp(new, axis=0) < span)
            & (middle < low)
        )
    if names := [
        like.features[at] for at in np.flatnonzero(odd) if like.features[at] not in like.levels
    ]:
        return f"They seem to be on another scale than the first table, in {listed(names)}."
    return None


def _some_rows(table: Table) -> Array:
    rows = table.first_rows
    values = table.values[rows[sample_indices(len(rows), 20 + 400_000 // len(table.features))]]
    return dense(values)
