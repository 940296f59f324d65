"""A table's features on the one scale on which groups of rows are compared."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..model.model import Model
from ..model.preparation.steps import Preparation, fit_preparation
from ..runtime.checks import Array, Matrix, number_text, whole, within_memory
from ..runtime.progress import report
from ..runtime.rows import dense, sample_indices
from ..tables.categories import COMMONEST
from ..tables.cells import Cells, ChangedError
from ..tables.kinds import MIXED_COLUMNS_UP_TO, recognise
from ..tables.names import name_index, name_text
from .markers import Contrast, Sums

BLOCK_VALUES = 4_000_000
SCALES = {"counts": "log counts", "log": "log intensities"}


@dataclass(frozen=True, eq=False)
class Features:
    """The columns of numbers, and then one of 0 and 1 for each label of the other columns."""

    values: Matrix
    columns: Sequence[Hashable]  # Of `values`
    normalisation: Preparation | None = None  # What makes rows of unequal depth comparable
    labels: tuple[tuple[int, int, str], ...] = ()  # Each one's column, number and text
    batches: Array | None = None  # Of the rows. Their offsets are then no difference.
    totals: Array | None = None  # Of the rows, if they also count genes that are not among these

    @classmethod
    def of(cls, model: Model, genes: bool = False) -> "Features":
        """With `genes`, those of an AnnData stand in for coordinates from its `obsm`."""
        table, done = model.table, model.space.prepared.preparation
        batches = None if table.batches is None else table.batches.codes
        values, names, cells = table.values, table.features, table.sources[0:1]
        if genes and table.obsm_key and len(table.sources) == 1 and isinstance(cells[0], Cells):
            try:
                values, names = cells[0].values(None), tuple(cells[0].genes)
            except ChangedError:
                raise
            except ValueError:  # There are none, or too many to read.
                return cls(values, names, batches=batches)
            values = sparse.csr_matrix(values) if sparse.issparse(values) else values
            some = values[sample_indices(len(table), 500)].astype(float)
            raw = np.isfinite(some.sum()) and some.min() >= 0
            counts = raw and recognise(some).prepare == "counts"
            done = fit_preparation(some, "counts") if counts else Preparation()
        totals = table.sizes(np.arange(len(table)), done.kind) if done.sized else None
        labels = tuple(
            (at, number, text)
            for at, name in enumerate(names)
            if name in table.levels
            for number, text in enumerate(table.levels[name].labels[:COMMONEST])
        )
        if done.total is None or done.unit is None:
            return cls(values, names, None, labels, batches)
        unit = np.full(len(names) - len({at for at, *_ in labels}), done.unit[0])
        return cls(
            values, names, Preparation(done.kind, done.total, unit=unit), labels, batches, totals
        )

    @cached_property
    def _numbers(self) -> Array:
        return np.setdiff1d(np.arange(len(self.columns)), [at for at, *_ in self.labels])

    @cached_property
    def names(self) -> list[Hashable]:
        labels = (f"{name_text(self.columns[at])} = {text}" for at, _, text in self.labels)
        return [*(self.columns[at] for at in self._numbers), *labels]

    @cached_property
    def sources(self) -> list[Hashable]:
        """The column of the table that each comes from."""
        return [self.columns[at] for at in (*self._numbers, *(at for at, *_ in self.labels))]

    def source(self, at: int) -> Hashable:
        return self.sources[at]

    def text(self, at: int, mean: float) -> str:
        return number_text(mean) if at < len(self._numbers) else f"{min(max(mean, 0), 1):.0%}"

    @property
    def scale(self) -> str:
        """What the means are of, unless that is the values as given."""
        scale = SCALES[self.normalisation.kind] if self.normalisation else ""
        return scale if self.batches is None else f"{scale}; effects within batches".lstrip("; ")

    @property
    def linear_scale(self) -> str:
        scale = "scaled to one total per row" if self.normalisation else ""
        return scale if self.batches is None else f"{scale}, less each batch's offset".lstrip(", ")

    def raised(self, against_rest: bool) -> Array:
        """Which mark a group only by being high in it, as labels do, and genes against the rest."""
        genes = self.normalisation is not None or len(self._numbers) > MIXED_COLUMNS_UP_TO
        return (np.arange(len(self.names)) >= len(self._numbers)) | (genes and against_rest)

    def column(self, at: int, compared: bool = False) -> Array:
        if at >= len(self._numbers):
            column, number, _ = self.labels[at - len(self._numbers)]
            return (self.values[:, column] == number).astype(float)
        values = self.values[:, [self._numbers[at]]]
        values = np.asarray(dense(values), float)
        return self.normalised(values.ravel()) if compared else values.ravel()

    def normalised(self, column: Array) -> Array:
        """Of one feature, or of another gene of the same cells."""
        if self.normalisation is None or self.normalisation.unit is None:
            return column
        return self.normalisation.logarithms(
            column[:, None], self.normalisation.unit[:1], self._depths
        )[:, 0]

    @cached_property
    def _depths(self) -> Array | None:
        if self.totals is not None and self.normalisation is not None:
            return self.normalisation.depths(self.values, self.totals)
        numbers = self.values[:, self._numbers] if self.labels else self.values
        return None if self.normalisation is None else self.normalisation.depths(numbers)

    def _block(self, rows: Array, linear: bool) -> tuple[Any, Any]:
        """As shown, and as compared."""
        block = self.values[rows].astype(np.float64, copy=False)
        shown = compared = block[:, self._numbers] if self.labels else block
        if (done := self.normalisation) and done.unit is not None and self._depths is not None:
            compared = done.logarithms(shown, done.unit, depths := self._depths[rows])
            shown = sparse.diags(1 / np.where(depths, depths, 1)) @ shown if linear else compared
        if not self.labels:
            return shown, compared
        columns, numbers, _ = zip(*self.labels, strict=True)
        marks = block[:, columns] == numbers
        return np.hstack([shown, marks]), np.hstack([compared, marks])

    def of_rows(self, rows: Array, compared: bool) -> Array:
        """Dense, as compared or else as given."""
        if not compared:
            return replace(self, normalisation=None).of_rows(rows, True)
        block = self._block(rows, False)[1]
        return dense(block)

    def sums(self, rows: Array, groups: Array, count: int, linear: bool = False) -> Sums:
        """`groups` numbers each of `rows` from 0. If `linear`, counts are shown unlogged."""
        batch = 0 * groups if self.batches is None else pd.factorize(self.batches[rows])[0]
        cells, cell = np.unique(batch * count + groups, return_inverse=True)
        within_memory(80 * len(cells) * len(self.names), "Comparing", "Merge some clusters.")
        totals, origin = np.zeros((3, len(cells), len(self.names))), None
        width = self.values.size / self.values.shape[0] + len(self.labels)
        step = max(1, int(BLOCK_VALUES / max(width, 1)))
        for start in range(0, len(rows), step):
            report()
            shown, compared = self._block(rows[start : start + step], linear)
            if not sparse.issparse(compared):
                # Squares of values far from zero would leave no digits for their spread.
                origin = compared[0].copy() if origin is None else origin
                compared = compared - origin
            squares = compared.multiply(compared) if sparse.issparse(compared) else compared**2
            within = cell[start : start + step]
            parts = np.ones(len(within)), (within, np.arange(len(within)))
            members = sparse.csr_matrix(parts, (len(cells), len(within)))
            for total, part in zip(totals, (shown, compared, squares), strict=True):
                product = members @ part
                total += dense(product)
        found = Sums(np.bincount(cell, minlength=len(cells)), *totals)
        if batch.any():
            level = _without_offsets(found, cells % count, cells // count)
            # A batch may shift one kind of row and not another, so shown means stay as they are.
            found = level if linear else level._replace(own=found.own)
        parts = np.ones(len(cells), int), (cells % count, np.arange(len(cells)))
        return Sums(*(sparse.csr_matrix(parts, (count, len(cells))) @ part for part in found))

    def between(self, inside: Array, outside: Array) -> Contrast:
        sides = np.repeat([0, 1], [len(inside), len(outside)])
        return self.sums(np.append(inside, outside), sides, 2).against_rest(0)

    def table(self, found: Contrast, count: int) -> pd.DataFrame:
        best = found.best(whole("count", count, 1), self.raised(False))
        index = name_index((self.names[column] for column in best), "feature")
        table = pd.DataFrame({name: part[best] for name, part in found._asdict().items()}, index)
        table.attrs["scale"] = self.scale
        return table


def _without_offsets(cells: Sums, group: Array, batch: Array) -> Sums:
    """Each cell's mean is taken as its group's plus its batch's, and the second is removed.

    What a group and a batch have only in common with each other is the group's.
    """
    groups, batches = np.eye(group.max() + 1)[group], np.eye(batch.max() + 1)[batch]
    rows = cells.rows[:, None].astype(float)
    within = batches - groups @ (groups.T @ (rows * batches) / np.maximum(groups.T @ rows, 1))
    solver = np.linalg.pinv(within.T @ (rows * within), 1e-9, hermitian=True) @ within.T
    # The mean of all rows stays where it is.
    offsets = (batches - (rows * batches).sum(axis=0) / rows.sum()) @ solver
    own, compared = offsets @ cells.own, offsets @ cells.compared
    squares = cells.squares - 2 * compared * cells.compared + rows * compared**2
    return Sums(cells.rows, cells.own - rows * own, cells.compared - rows * compared, squares)
