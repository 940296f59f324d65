"""Judges what a table's values are, and each row's depth, before columns or rows are chosen."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.checks import Array
from ..runtime.rows import sample_indices
from ..tables.cells import Cells
from ..tables.names import loose_names
from ..tables.reading import read_table
from ..tables.table import Table
from ..tables.whole import Whole
from .preparation.choosing import kind_of

JUDGED_ROWS = 20_000


def judged(table: Table) -> Whole:
    """Of the table's present features."""
    if table.levels or table.obsm_key:
        return Whole((), "", "")
    rows = np.flatnonzero(table.usable[: table.original_rows])
    return _of_values(table.features, table.values, rows)


def with_whole_source(table: Table, data: Any, **reading: Any) -> Table:
    """For a table whose columns were chosen in the call: with the judgement of all of `data`."""
    if table.levels or table.obsm_key or table.remote is not None:
        return table
    try:
        if isinstance(cells := table.sources[0], Cells):
            columns = cells.of_the_type_of(table.features)
            names = tuple(cells.genes if columns is None else (cells.genes[at] for at in columns))
            whole = _of_values(names, cells.values(columns), np.arange(len(table)))
        else:
            whole = judged(read_table(data, missing=None, screen=True, categories=False, **reading))
    except (ValueError, TypeError):  # The other columns may be unreadable, or too many.
        return table
    return replace(table, whole=whole)


def with_totals(added: Table, like: Table, data: Any) -> Table:
    """New rows, each with its total over the genes that gave the first rows theirs."""
    if like.whole is None or like.whole.totals is None:
        return added
    whole, notes = like.whole, added.notes
    if isinstance(cells := added.sources[0], Cells):
        names, values = cells.genes, cells.values(None)
    else:
        try:
            everything = read_table(data, missing=None, screen=True, categories=False)
            names, values = list(everything.features), everything.values
        except (ValueError, TypeError):
            names, values = [], added.values
    found = set(loose_names(whole.features, names).values())
    if 2 * len(found) > len(whole.features) + len(set(whole.features) & set(like.features)):
        totals = values @ np.array([name in found for name in names], float)
    else:
        own = _totals(like.values[: like.original_rows]).sum()
        totals = _totals(added.values) * like.whole.totals[: like.original_rows].sum() / (own or 1)
        if like.totals is not None:
            notes += (
                "They lack the other genes, so their depth was estimated from the chosen ones.",
            )
    return replace(added, whole=replace(whole, totals=np.nan_to_num(totals)), notes=notes)


def _of_values(names: tuple[Any, ...], values: Any, rows: Array) -> Whole:
    values = sparse.csr_matrix(values) if sparse.issparse(values) else values
    some = values[rows[sample_indices(len(rows), min(JUDGED_ROWS, 500 + 4_000_000 // len(names)))]]
    if not np.isfinite(some.sum()):
        return Whole((), "", "")
    kind = kind_of(some.astype(np.float64))
    # Whether units differ, or size rules, is a matter of the columns at hand.
    if kind.prepare in ("standardise", "shape") or not kind.seen:
        return Whole((), "", "")
    return Whole(names, *kind, _totals(values) if kind.prepare == "counts" else None)


def _totals(values: Any) -> Array:
    return np.asarray(values.sum(axis=1, dtype=np.float64)).ravel()
