"""Which features set a group of rows apart."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from ..tables.categories import sorts_rows
from ..tables.codes import words

MOST_CATEGORIES, MOST_DETAILS = 50, 100
# A category is worth naming if it is this much commoner inside, both as a ratio and as a share.
LEAST_LIFT, LEAST_EXCESS = 1.5, 0.15
MOSTLY = 0.8
_DONOR = re.compile(
    r"(.* )?(donor|patient|subject|individual|mouse|animal|sample|orig ident)( id)?"
)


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
