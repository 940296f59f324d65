"""Rows as they are compared: filtered, prepared and aligned. They are worked out when asked for."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...runtime.checks import Array, Matrix
from ...runtime.progress import track
from ...runtime.rows import sample_by_value
from ...tables.table import Table
from ..settings import Settings
from .alignment import Alignment, align, some_of_each
from .choosing import choose_preparation
from .components import components_for
from .entropy_filter import Passes
from .steps import Preparation
from .svd_embedding import fewest_features

BLOCK_ROWS, BLOCK_VALUES = 100_000, 8_000_000


@dataclass(frozen=True, eq=False)
class Prepared:
    table: Table
    rows: Array
    passes: Passes  # Of the feature filter
    passes_made: int = 0
    preparation: Preparation = field(default_factory=Preparation)
    seen: str = ""  # What the values were taken for, if that was not given
    alignment: Alignment | None = None

    @classmethod
    def of_points(cls, points: Array) -> "Prepared":
        """For rows that are compared by the very coordinates in which they move."""
        every = Passes((np.arange(points.shape[1]),))
        return cls(Table.of_matrix(points), np.arange(len(points)), every)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, some: Array | slice) -> "Prepared":
        return replace(self, rows=self.rows[some])

    def of(self, table: Table, rows: Array) -> "Prepared":
        """Other rows, of a table with the same features. Unseen batches are aligned afresh."""
        other = replace(self, table=table, rows=rows)
        if self.alignment is None or table.batches is None:
            return other
        unseen = [labels not in self.alignment.batches for labels in table.batches.labels]
        if not len(new := other[np.array(unseen)[table.batches.codes[rows]]]):
            return other
        return replace(other, alignment=self.alignment.with_batches(*new.batch_sample()))

    def detached(self) -> "Prepared":
        """Just what it takes to prepare other rows alike."""
        passes, rows = Passes((self.columns,)), self.rows[:0]
        return replace(self, table=self.table.template(), rows=rows, passes=passes, passes_made=0)

    @property
    def columns(self) -> Array:
        """The table's features that the filter kept."""
        return self.passes.kept[self.passes_made]

    @property
    def features(self) -> list[Hashable]:
        return [self.table.features[column] for column in self.columns]

    @property
    def names(self) -> list[Hashable]:
        """Of the prepared columns."""
        if self.alignment is None or self.alignment.keeps_columns:
            return self.preparation.kept(self.features)
        count = self.alignment.components.directions.shape[1]
        return [f"component {number + 1}" for number in range(count)]

    @property
    def last_step(self) -> Preparation:
        """It says how the prepared rows are to be compared. Aligned ones are plain coordinates."""
        return self.preparation if self.alignment is None else Preparation("aligned")

    def raw(self) -> Matrix:
        """The values as the table has them."""
        return self.table.matrix(self.rows, self.columns)

    def values(self) -> Matrix:
        """The prepared values. A wide sparse matrix stays sparse."""
        values, batches = self.preparation.apply(self.raw(), self.sizes), self.table.batches
        if self.alignment is None or batches is None:
            return values
        number = {labels: at for at, labels in enumerate(self.alignment.batches)}
        numbers = np.array([number.get(labels, -1) for labels in batches.labels])
        return self.alignment.apply(values, numbers[batches.codes[self.rows]])

    @property
    def sizes(self) -> Array | None:
        """Of the rows, if those come from more columns than are used."""
        done = self.preparation
        return self.table.sizes(self.rows, done.kind) if done.sized else None

    def depths(self) -> Array | None:
        """By how much each row is divided, if rows are scaled to one total."""
        if self.preparation.total is None:
            return None
        levels, raw = self.preparation.levels, self.raw()
        return self.preparation.depths(raw if levels is None else raw[:, levels == 0], self.sizes)

    def empty(self) -> Array:
        """Which rows of counts have none at all, and so are like no other row."""
        depths = self.depths() if self.preparation.kind == "counts" else None
        return np.zeros(len(self), bool) if depths is None else depths == 0

    def by_value(self, count: int) -> Array:
        """Positions of at most `count` distinct rows, whatever their order."""
        return sample_by_value(self.raw(), count)

    @property
    def block_rows(self) -> int:
        """How many rows to prepare at a time. Of a sparse matrix, only the values stored count."""
        rows, columns = self.table.values.shape
        stored = max(self.table.values.size * len(self.columns) // columns, 1)
        return int(np.clip(BLOCK_VALUES * rows // stored, 1, BLOCK_ROWS))

    def by_blocks(self, work: Callable[["Prepared"], Array], task: str) -> Array:
        starts = track(range(0, len(self), self.block_rows), task)
        return np.concatenate([work(self[start : start + self.block_rows]) for start in starts])

    def aligned(self) -> "Prepared":
        labels, values, batch = self.batch_sample()
        components = components_for(values, self.preparation)
        offsets = align(components.scores(values)[0], batch)
        return replace(self, alignment=Alignment(labels, components, offsets))

    def batch_sample(self) -> tuple[tuple[tuple[str, ...], ...], Matrix, Array]:
        """The labels of these rows' batches, and some rows of each: unaligned, and numbered."""
        assert self.table.batches is not None
        present, batch = np.unique(self.table.batches.codes[self.rows], return_inverse=True)
        some = some_of_each(self.raw(), batch)
        labels = tuple(self.table.batches.labels[code] for code in present)
        return labels, replace(self[some], alignment=None).values(), batch[some]


def prepare(table: Table, settings: Settings, earlier: Iterable[Prepared] = ()) -> Prepared:
    """Filter the features, fit their preparation and align the batches."""
    rows = settings.active_rows(table)
    rows = rows[rows < settings.fitted_count(table)]
    known = [Passes((np.arange(len(table.features)),))]
    for other in earlier:
        same_rows = np.array_equal(_first_rows(other.table, other.rows), _first_rows(table, rows))
        if same_rows and (other.table.features, [*other.table.levels]) == (
            table.features,
            [*table.levels],
        ):
            known.append(other.passes)
    wanted = max(settings.filter_iterations, settings.anchor.passes if settings.anchor else 0)
    passes = filtered(table, rows, max(known, key=lambda own: len(own.kept)), wanted, settings)
    made = passes.reachable(settings.filter_iterations, fewest_features(settings.embedding))[0]
    preparation, seen = choose_preparation(table, rows, passes.kept[made], settings)
    prepared = Prepared(table, rows, passes, made, preparation, seen)
    return prepared.aligned() if table.batch else prepared


def filtered(table: Table, rows: Array, known: Passes, count: int, settings: Settings) -> Passes:
    """The `known` passes of the feature filter and more, up to `count`."""
    if count < len(known.kept):
        return known
    matrix = table.matrix(_first_rows(table, rows))
    labels = [table.features.index(name) for name in table.levels]
    return known.extended(matrix, count, fewest_features(settings.embedding), labels)


def _first_rows(table: Table, rows: Array) -> Array:
    """Rows that were added later are embedded on the features already chosen."""
    return rows[rows < table.original_rows]
