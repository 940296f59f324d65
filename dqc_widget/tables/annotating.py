"""Writes results into an AnnData."""

from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from .cells import Cells, is_anndata
from .table import Table


def annotate(
    data: Any,
    key: str,
    table: Table,
    labels: pd.Series,
    colors: dict[str, str],
    positions: dict[str, Array],
    more: pd.DataFrame | None = None,
) -> None:
    """Each column of `more` goes into `obs` too, under `key` and its own name."""
    if not is_anndata(data):
        raise TypeError(f"annotate takes an AnnData; got a {type(data).__name__}.")
    if not isinstance(key, str) or not key:
        raise ValueError(f"key must be some text; got {key!r}.")
    rows = _rows_of(table, data)
    found = pd.Categorical(
        np.array([*labels, None], object)[rows], list(colors)
    ).remove_unused_categories()
    data.obs[key] = found
    for ending, places in positions.items():
        data.obsm[f"X_{key}{ending}"] = np.where(rows[:, None] < 0, np.nan, places[rows])
    for old in data.obs.columns[data.obs.columns.astype(str).str.startswith(f"{key}_level_")]:
        del data.obs[old]
    data.uns[f"{key}_colors"] = [colors[name] for name in found.categories]
    for name, column in () if more is None else more.items():
        data.obs[f"{key}_{name}"] = pd.api.extensions.take(column.values, rows, allow_fill=True)


def _rows_of(table: Table, data: Any) -> Array:
    """The table's row for each cell, or -1. A number that counts rows is nobody's name."""
    ours, theirs, first = table.index.map(str), data.obs_names, table.original_rows
    if ours.equals(theirs) or ours[:first].equals(theirs):
        return np.arange(len(theirs))
    if table.index.dtype.kind in "iu":
        by_position = table.index[:first].equals(pd.RangeIndex(first)) and first == len(theirs)
        shuffled = theirs.isin(ours[:first]).all()
        if by_position and not shuffled:
            return np.arange(first)
        raise ValueError(
            f"The {len(ours):,} rows that were explored have numbers and no names, so they cannot "
            f"be matched with these {len(theirs):,} cells. Explore the AnnData itself, or a "
            "DataFrame with its obs_names as the index."
        )
    if not ours.is_unique:
        raise ValueError(
            "Cell names repeat, so cells cannot be matched. Call obs_names_make_unique() before "
            "exploring, or annotate the unfiltered data."
        )
    if (rows := ours.get_indexer(theirs)).max(initial=-1) < 0:
        raise ValueError(f"data has none of the cells that were explored, such as {ours[0]!r}.")
    same_object = any(isinstance(s, Cells) and s.live is data for s in table.sources)
    if not same_object and theirs.equals(pd.RangeIndex(len(theirs)).astype(str)):
        kept = [s.then.obs for s in table.sources[:1] if isinstance(s, Cells)]
        if not kept or not _agree(kept[0], data.obs):
            raise ValueError(
                "These cells are named 0, 1, 2 and so on, and nothing else shows that they are the "
                "ones that were explored. Annotate that AnnData itself, or give the cells names."
            )
    return rows


def _agree(then: pd.DataFrame, now: pd.DataFrame) -> bool:
    """Whether the cells that both name have the same values, in some column that tells."""
    both, columns = then.index.intersection(now.index), then.columns.intersection(now.columns)
    one, other = (obs.loc[both, columns].astype(str) for obs in (then, now))
    return bool(((one == other).all() & (one.nunique() > len(both) / 2)).any())
