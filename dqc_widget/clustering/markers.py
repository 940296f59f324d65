"""Which features set a group of rows apart."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..preparation.kinds import recognise
from ..preparation.steps import Preparation, fit_preparation
from ..runtime.checks import Array, whole
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from ..tables.cells import Cells
from ..tables.names import name_index
from ..tables.table import Table

BLOCK_VALUES = 4_000_000
MOST_CATEGORIES, MOST_DETAILS = 50, 100
# A category is worth naming if it is this much commoner inside, both as a ratio and as a share.
LEAST_LIFT, LEAST_EXCESS = 1.5, 0.15


class Sums(NamedTuple):
    """Per group: its rows, and sums of the values, of them as compared, and of those squared."""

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

    def best(self, count: int, raised: bool = False) -> Array:
        """With `raised`, features that are higher inside come first, as marker genes do."""
        return np.argsort(-(self.effect if raised else np.abs(self.effect)), kind="stable")[:count]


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


@dataclass(frozen=True, eq=False)
class Features:
    """Values in the user's units, and what makes rows of unequal depth comparable."""

    values: Any
    names: Sequence[Hashable]
    evening: Preparation | None

    @classmethod
    def of(cls, table: Table, done: Preparation, genes: bool = False) -> "Features":
        """With `genes`, those of an AnnData stand in for coordinates from its `obsm`."""
        values, names, cells = table.values, table.features, table.sources[:1]
        if (
            genes
            and table.obsm_key
            and cells
            and isinstance(cells[0], Cells)
            and len(table.sources) == 1
        ):
            try:
                values, names = cells[0].values(None), tuple(cells[0].genes)
            except ValueError:  # There are none, or too many to read.
                return cls(values, names, None)
            values = sparse.csr_matrix(values) if sparse.issparse(values) else values
            some = values[sample_indices(len(table), 500)].astype(float)
            raw = (
                np.isfinite(some.sum()) and some.min() >= 0 and recognise(some).prepare == "counts"
            )
            done = fit_preparation(some, "counts") if raw else Preparation()
        if done.total is None or done.unit is None:
            return cls(values, names, None)
        return cls(
            values,
            names,
            Preparation(done.kind, done.total, unit=np.full(len(names), done.unit[0])),
        )

    @property
    def are_levels(self) -> bool:
        """Whether they are like genes, which mark a group by being high in it."""
        return self.evening is not None or len(self.names) > 200

    @property
    def scale(self) -> str:
        """What the means are of."""
        return "" if self.evening is None else "scaled to one total per row"

    def column(self, at: int) -> Array:
        values = self.values[:, [at]]
        return np.asarray(values.toarray() if sparse.issparse(values) else values, float).ravel()

    def sums(self, rows: Array, groups: Array, count: int) -> Sums:
        """`groups` numbers each of `rows` from 0 to `count` - 1."""
        totals, origin = np.zeros((3, count, len(self.names))), None
        step = max(1, BLOCK_VALUES * self.values.shape[0] // max(self.values.size, 1))
        for start in range(0, len(rows), step):
            report()
            block, within = self.values[rows[start : start + step]], groups[start : start + step]
            block = block.astype(np.float64, copy=False)
            compared = block if self.evening is None else self.evening.apply(block)
            if self.evening and (depths := self.evening.depths(block)) is not None:
                block = sparse.diags(1 / np.where(depths, depths, 1)) @ block
            if not sparse.issparse(block):
                # Squares of values far from zero would leave no digits for their spread.
                origin = compared[0] if origin is None else origin
                compared = compared - origin
            squares = compared.multiply(compared) if sparse.issparse(block) else compared**2
            members = sparse.csr_matrix(
                (np.ones(len(within)), (within, np.arange(len(within)))), (count, len(within))
            )
            for total, part in zip(totals, (block, compared, squares), strict=True):
                product = members @ part
                total += product.toarray() if sparse.issparse(product) else product
        return Sums(np.bincount(groups, minlength=count), *totals)

    def between(self, inside: Array, outside: Array) -> Contrast:
        sides = np.repeat([0, 1], [len(inside), len(outside)])
        return self.sums(np.append(inside, outside), sides, 2).against_rest(0)

    def table(self, found: Contrast, count: int) -> pd.DataFrame:
        best = found.best(whole("count", count, 1))
        index = name_index((self.names[column] for column in best), "feature")
        return pd.DataFrame({name: part[best] for name, part in found._asdict().items()}, index)


class Category(NamedTuple):
    column: Hashable
    label: Any
    inside: float  # The share of the rows that have it
    outside: float


def rich_categories(
    details: pd.DataFrame, rows: Array, groups: Array, count: int
) -> list[list[Category]]:
    """For each group of `rows`, the categories that it has far more of than the others do."""
    found: list[list[Category]] = [[] for _ in range(count)]
    sizes = np.bincount(groups, minlength=count)[:, None]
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
            found[group].append(Category(name, labels[at], inside[group, at], outside[group, at]))
    return [sorted(some, key=lambda category: category.outside - category.inside) for some in found]
