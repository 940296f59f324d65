"""Matches the columns of added rows to those of the table that they join."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.checks import Array, counted
from ..runtime.rows import sample_indices
from .codes import MOST_COLUMNS
from .feature_columns import with_columns
from .names import listed, loose_names, match_names
from .table import Table

MOST_LACKING = 1 / 3  # Of the features. With more, it is likelier to be another table.
OTHER_SCALE = 3.0


def genes_like(like: Table, genes: list[Hashable]) -> list[Hashable]:
    """The ones to read."""
    found = list(loose_names(like.features, genes).values())
    return found or list(like.features)


def columns_like(
    like: Table, names: Any, details: Any, missing: str | None, notes: list[str]
) -> list[Hashable]:
    """The features of `like` that are among `names` or `details`, as they are written there."""
    if _nameless(like, names):
        if len(names) != len(like.features):
            raise ValueError(
                f"data has no column names, so it must have exactly the {len(like.features)} "
                f"features {listed(like.features)}; it has {len(names)} columns."
            )
        return list(names)
    found = loose_names(like.features, [*names, *(n for n in details if n in like.levels)])
    if lacking := [name for name in like.features if name not in found]:
        few = len(lacking) <= MOST_LACKING * len(like.features) and not isinstance(names, range)
        if not few or missing in ("raise", "drop"):
            fill = ' (missing="impute" fills in a few)' * few
            match_names(lacking, names, f"data must have the first table's features{fill}, but")
        notes.append(f"Lacking {counted(len(lacking), 'feature')}: {listed(lacking)}.")
    return list(found.values())


def _nameless(like: Table, names: Any) -> bool:
    return isinstance(names, range) and not all(isinstance(f, int) for f in like.features)


def own_names(like: Table, features: list[Hashable], names: Any) -> tuple[Hashable, ...]:
    """`features`, as `like` writes them."""
    if _nameless(like, names):
        return like.features
    theirs = {found: name for name, found in loose_names(like.features, features).items()}
    return tuple(theirs[name] for name in features)


def completed(table: Table, like: Table) -> Table:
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


def scale_note(added: Table, like: Table) -> str | None:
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
    rows = np.flatnonzero(table.usable[: table.original_rows])
    values = table.values[rows[sample_indices(len(rows), 20 + 400_000 // len(table.features))]]
    return values.toarray() if sparse.issparse(values) else values
