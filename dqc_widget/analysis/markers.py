"""Which features set a group of rows apart, and what each group is over every column."""

import re
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array, Sparse, number_text
from ..runtime.progress import report
from ..runtime.rows import dense
from ..tables.categories import COMMONEST, label_codes, sorts_rows
from ..tables.codes import words
from ..tables.names import name_index, name_text
from ..tables.table import Table

MOST_CATEGORIES, MOST_DETAILS = 50, 100
# A category is worth naming if it is this much commoner inside, both as a ratio and as a share.
LEAST_LIFT, LEAST_EXCESS = 1.5, 0.15
MOSTLY = 0.8
_DONOR = re.compile(
    r"(.* )?(donor|patient|subject|individual|mouse|animal|sample|orig ident)( id)?"
)
MOST_SAID = 5
SMALL_EFFECT = 0.2  # Cohen's


class Sums(NamedTuple):
    """Per group: its rows, and sums of the values as shown, as compared, and of those squared."""

    rows: Array
    own: Array
    compared: Array
    squares: Array

    def of(self, groups: Any) -> "Sums":
        return Sums(*(part[groups].sum(axis=0) for part in self))

    def against_rest(self, group: int) -> "Contrast":
        return contrast(self.of([group]), self.of(np.arange(len(self.rows)) != group))


class Contrast(NamedTuple):
    """Per feature: the difference of two groups in standard deviations, and their means."""

    effect: Array
    inside: Array
    outside: Array

    def best(self, count: int, raised: Array) -> Array:
        """Features that are `raised` count only if they are higher inside."""
        return np.argsort(-np.where(raised, self.effect, abs(self.effect)), kind="stable")[:count]


def contrast(one: Sums, other: Sums) -> Contrast:
    if not one.rows or not other.rows:
        raise ValueError("This cluster has no other rows to be compared with.")
    means = [side.compared / side.rows for side in (one, other)]
    variance = sum(
        s.squares / s.rows - mean**2 for s, mean in zip((one, other), means, strict=True)
    )
    difference, inside = means[0] - means[1], one.own / one.rows
    # The floor keeps a feature that is constant in both groups finite, and first.
    spread = np.maximum(np.sqrt(np.maximum(variance, 0) / 2), np.abs(difference) / 100)
    real = spread > 1e-7 * np.abs(means[0])
    effect = np.where(real, difference / np.where(real, spread, 1), 0)
    return Contrast(effect, inside, other.own / other.rows)


class Category(NamedTuple):
    column: Hashable
    label: Any
    inside: float  # The share of the rows that have it
    outside: float
    caveat: str = ""


def rich_categories(
    details: pd.DataFrame, rows: Array, groups: Array, count: int
) -> list[list[Category]]:
    """For each group of `rows`, the categories that it has far more of than the others do."""
    found: list[list[Category]] = [[] for _ in range(count)]
    sizes = np.bincount(groups, minlength=count)[:, None]
    donors = {
        name: pd.factorize(column)[0][rows]
        for name, column in details.iloc[:, :MOST_DETAILS].items()
        if _DONOR.fullmatch(words(str(name))) and sorts_rows(column)
    }
    for name, column in details.iloc[:, :MOST_DETAILS].items():
        try:
            if column.iloc[:2_000].nunique() > min(MOST_CATEGORIES, len(column) / 3):
                continue
            codes, labels = pd.factorize(column)
        except (TypeError, NotImplementedError):  # Lists and the like
            continue
        if len(labels) > MOST_CATEGORIES:
            continue
        width = len(labels) + 1
        counts = np.bincount(groups * width + codes[rows] + 1, minlength=count * width)
        counts = counts.reshape(count, width)[:, 1:]
        inside = counts / np.maximum(sizes, 1)
        outside = (counts.sum(axis=0) - counts) / np.maximum(len(rows) - sizes, 1)
        rich = (inside > np.maximum(LEAST_LIFT * outside, outside + LEAST_EXCESS)) & (counts > 1)
        for group, at in zip(*np.nonzero(rich & (sizes < len(rows))), strict=True):
            caveat = _lone_donor(donors, (groups == group) & (codes[rows] == at), name)
            shares = inside[group, at], outside[group, at]
            found[group].append(Category(name, labels[at], *shares, caveat))
    return [sorted(some, key=lambda category: category.outside - category.inside) for some in found]


def _lone_donor(donors: dict[Hashable, Array], members: Array, column: Hashable) -> str:
    """Many cells of one donor are one observation, and may say nothing of the others."""
    for name, codes in donors.items():
        if name == column or np.bincount(codes[members] + 1).max() >= MOSTLY * members.sum():
            return f" (mostly a single {name}, so no finding; see compare)"
    return ""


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
    sums, sizes = dense(members @ table.values), dense(members.sum(axis=1))
    if table.missing_mask is not None:
        sums = sums - dense(members @ table.missing_mask.multiply(table.values))
        sizes = sizes - dense(members @ table.missing_mask.astype(float))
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


def _means(members: Sparse, values: Array) -> Array:
    sizes = members @ np.isfinite(values)
    return members @ np.where(np.isfinite(values), values, 0) / np.where(sizes, sizes, np.nan)
