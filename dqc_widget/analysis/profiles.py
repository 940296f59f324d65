"""What each group of rows is, over every column of the table and in its own units."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array, number_text
from ..runtime.progress import report
from ..tables.categories import COMMONEST, label_codes, sorts_rows
from ..tables.names import name_index, name_text
from ..tables.table import Table
from .markers import MOST_DETAILS

MOST_SAID = 5
SMALL_EFFECT = 0.2  # Cohen's


def profile_table(table: Table, rows: Array, groups: Array, count: int) -> pd.DataFrame:
    """A row for each group, and a last one for all of `rows`. Gaps are left out of each mean."""
    parts = np.ones(2 * len(rows)), (np.append(groups, [count] * len(rows)), np.tile(rows, 2))
    members, columns = sparse.csr_matrix(parts, (count + 1, len(table))), dict[Hashable, Any]()
    for name, values, _ in amounts(table.details):
        columns[name] = _means(members, values)
    for name, column in table.details.select_dtypes(
        ["datetime", "datetimetz", "timedelta"]
    ).items():
        means = np.full(count + 1, np.nan)
        if column.notna().any():  # In the column's own unit, as nanoseconds end in 2262
            means = _means(members, np.where(column.notna(), column.array.view("i8"), np.nan))
        ticks = np.where(np.isnan(means), np.iinfo(np.int64).min, np.rint(means)).astype(np.int64)
        columns[name] = pd.Series(ticks.view(f"{column.dtype.kind}8[{column.dt.unit}]"))
        if (zone := getattr(column.dtype, "tz", None)) is not None:
            columns[name] = columns[name].dt.tz_localize("UTC").dt.tz_convert(zone)
    sums, sizes = _dense(members @ table.values), _dense(members.sum(axis=1))
    if table.missing_mask is not None:
        sums = sums - _dense(members @ table.missing_mask.multiply(table.values))
        sizes = sizes - _dense(members @ table.missing_mask.astype(float))
    own = np.array([name not in table.details.columns for name in table.features])
    means = (sums / np.where(sizes, sizes, np.nan))[:, own]
    features = pd.DataFrame(means, columns=name_index(table.features)[own])
    others = pd.DataFrame(dict(enumerate(columns.values())), features.index)
    return pd.concat([features, others.set_axis(name_index(columns), axis=1)], axis=1)


def standing_out(details: pd.DataFrame, inside: Array, everyone: Array) -> list[str]:
    """In words, the columns in which the rows `inside` differ most from all."""
    found = []
    for name, values, is_share in amounts(details.iloc[:, :MOST_DETAILS]):
        own, overall = (values[rows][np.isfinite(values[rows])] for rows in (inside, everyone))
        if len(own) and overall.std() > 0:
            here, there, label = own.mean(), overall.mean(), name_text(name)
            effect = (here - there) / overall.std()
            if is_share:
                found.append((effect, f"{here:.0%} {label}, against {there:.0%} overall"))
            else:
                means = f"{number_text(here)}, against {number_text(there)} overall"
                found.append((abs(effect), f"{label} {means}"))
    return [
        text for effect, text in sorted(found, reverse=True)[:MOST_SAID] if effect > SMALL_EFFECT
    ]


def amounts(details: pd.DataFrame) -> Iterator[tuple[Hashable, Array, bool]]:
    """Each number, and each label as 0 or 1. A column that names rows has no profile."""
    for name, column in details.items():
        report()
        if column.dtype.kind in "iuf":
            yield name, column.to_numpy(float, na_value=np.nan), False
        elif column.dtype.kind in "bOU" and _has_few_labels(column):
            codes, levels = label_codes(column)
            for number, label in enumerate(levels.labels[:COMMONEST]):
                marks = np.where(np.isnan(codes), np.nan, codes == number)
                yield f"{name_text(name)} = {label}", marks, True


def _has_few_labels(column: pd.Series) -> bool:
    try:
        return column.nunique() <= 1 or sorts_rows(column)
    except (TypeError, NotImplementedError):  # Lists and the like
        return False


def _means(members: Any, values: Array) -> Array:
    sizes = members @ np.isfinite(values)
    return members @ np.where(np.isfinite(values), values, 0) / np.where(sizes, sizes, np.nan)


def _dense(values: Any) -> Array:
    return values.toarray() if sparse.issparse(values) else np.asarray(values)
