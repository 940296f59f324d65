"""A table after reading: a numeric matrix, and all that is needed to name its rows."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array, Matrix, Sparse, counted
from ..runtime.rows import dense, sample_indices
from .categories import Batches, Levels
from .cells import Cells
from .containers import take_rows
from .frames import plain_cells
from .names import is_name, listed, match_names, name_index
from .whole import Whole, judged_rows, row_sizes


@dataclass(frozen=True, eq=False)
class Table:
    values: Matrix  # (n, features). Skipped rows hold zeros.
    usable: Array  # False for skipped rows
    features: tuple[Hashable, ...]
    index: pd.Index
    details: pd.DataFrame  # The columns that are not features, by position
    notes: tuple[str, ...]
    original_rows: int  # Rows from here on were added later.
    sources: tuple[Any, ...] = ()  # What the caller passed, for `selected`
    missing: str | None = None
    fill: Array | None = None  # What goes in each column's gaps, unless similar rows give it
    obsm_key: str | None = None
    layer: str | None = None
    # The colours that categories came with, by column and label
    palettes: dict[Hashable, dict[str, str]] = field(default_factory=dict)
    remote: Any = None  # The whole Dask array, when the rows here are a sample of it
    # Columns that look like no measurements, each with the reason, whether features or not
    doubtful: dict[Hashable, str] = field(default_factory=dict)
    offered: tuple[Hashable, ...] = ()  # The order in which columns can be ticked
    levels: dict[Hashable, Levels] = field(default_factory=dict)  # Of the features that are labels
    gap_codes: dict[Hashable, float] = field(default_factory=dict)  # Numbers that mean missing
    unread: tuple[Hashable, ...] = ()  # The columns that held no numbers
    missing_mask: Sparse | None = None  # Which values were taken from similar rows
    whole: Whole | None = None  # Of the usual features, once others have been chosen
    categories: bool | tuple[Hashable, ...] | None = None  # Which labels the user asked for
    color: Hashable | None = None  # The column given as colour, which has no say in anything
    excluded: tuple[Hashable, ...] = ()
    batch: tuple[Hashable, ...] = ()  # The columns that say which batch a row is from
    batch_by_row: bool = False  # Whether the batches were given as values, and not by name

    @classmethod
    def of_matrix(cls, values: Matrix) -> "Table":
        """For numbers that are taken just as they are."""
        rows, index = values.shape[0], pd.RangeIndex(values.shape[0])
        features, details = tuple(range(values.shape[1])), pd.DataFrame(index=index)
        return cls(values, np.ones(rows, bool), features, index, details, (), rows)

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def names(self) -> list[Hashable]:
        """Every column that can colour, which for an AnnData includes the genes not read."""
        genes = (name for s in self.sources if isinstance(s, Cells) for name in s.all_genes)
        return list(dict.fromkeys([*self.details.columns, *self.features, *genes]))

    @cached_property
    def others(self) -> pd.DataFrame:
        """The details that are not also features."""
        return self.details.loc[:, [name not in self.features for name in self.details.columns]]

    def all_notes(self) -> list[str]:
        """What reading did, and which doubtful columns are now left out."""
        return [*self.notes, *self._gap_notes(), *self._column_notes()]

    def _gap_notes(self) -> list[str]:
        notes = []
        coded = {name: code for name, code in self.gap_codes.items() if name in self.features}
        for code in dict.fromkeys(coded.values()):
            names = listed(name for name in coded if coded[name] == code)
            notes.append(
                f'Took {code:g} for a missing value in {names}. missing="impute" keeps it.'
            )
        if self.missing_mask is not None:
            names = listed(self.features[at] for at in np.unique(self.missing_mask.indices))
            count = counted(self.missing_mask.nnz, "missing value")
            notes.append(f"Filled {count} from similar rows, in {names}. missing= overrides this.")
        return notes

    def _column_notes(self) -> list[str]:
        out = [
            f"{listed([n])} ({why})" for n, why in self.doubtful.items() if n not in self.features
        ]
        rest = f" and {len(out) - 12} more" if len(out) > 12 else ""
        notes, remedy = [], "The Features tab or columns=[...] overrides this."
        if self.levels:
            notes.append(f"Categories are features: {listed(self.levels)}. {remedy}")
        known = {*self.features, *self.doubtful, *self.batch, self.color}
        numbers = (n for n in self.offered if n not in known and n in self.details.columns)
        if unticked := [name for name in numbers if self.details[name].dtype.kind in "iuf"]:
            notes.append(f"Not chosen as features: {listed(unticked)}.")
        if text := [name for name in self.unread if name not in self.features]:
            notes.append(f"Not numbers, so kept for colour and tooltips only: {listed(text)}.")
        return [*notes, f"Left out: {', '.join(out[:12])}{rest}. {remedy}"] if out else notes

    def label_counts(self, rows: int | None = None) -> Array:
        """How many labels each feature has in the first `rows`, or 0 for an amount."""
        counts = {n: len(own.labels) for n, own in self.levels.items() if not own.ordered}
        for name in counts if rows is not None and rows < len(self) else ():
            codes = self.values[:, self.features.index(name)]
            counts[name] -= len(np.setdiff1d(codes[rows:], codes[:rows]))
        return np.array([counts.get(name, 0) for name in self.features], int)

    @cached_property
    def filled_shares(self) -> Array:
        """Of each row's values."""
        return (
            np.zeros(len(self))
            if self.missing_mask is None
            else self.missing_mask.getnnz(1) / self.missing_mask.shape[1]
        )

    @property
    def first_rows(self) -> Array:
        """Those that were neither skipped nor added later."""
        return np.flatnonzero(self.usable[: self.original_rows])

    @cached_property
    def batches(self) -> Batches | None:
        return Batches.of([*map(self.column, self.batch)]) if self.batch else None

    @cached_property
    def sample(self) -> Array:
        """The positions among `first_rows` by which the values are judged."""
        return judged_rows(self.matrix(self.first_rows))

    @cached_property
    def judged(self) -> Whole:
        """What the values are. Choosing among the usual features does not change that."""
        if self.whole is not None and set(self.whole.features) & set(self.features):
            return self.whole
        nominal, rows = self.label_counts() > 0, self.first_rows
        whole = Whole.of(self.features, self.matrix(rows), self.sample, nominal)
        if whole.sizes is None or len(rows) == len(self):
            return whole
        return replace(whole, sizes=row_sizes(self.values[:, ~nominal], whole.prepare))

    def sizes(self, rows: Array, prepare: str) -> Array:
        """Of these rows, over all the usual features, whichever are chosen."""
        if self.whole is not None and self.whole.sizes is not None and self.judged is self.whole:
            return self.whole.sizes[rows]
        values, numbers = self.values[rows], self.label_counts() == 0
        return row_sizes(values if numbers.all() else values[:, numbers], prepare)

    def matrix(self, rows: Array, columns: Array | None = None) -> Matrix:
        """Values of `rows` and sorted `columns`, copied only if they are not all, in order."""
        is_all = len(rows) == len(self) and (np.diff(rows) == 1).all()
        values = self.values if is_all else self.values[rows]
        return values if columns is None or len(columns) == values.shape[1] else values[:, columns]

    def column(self, name: Hashable) -> pd.Series:
        """One column of any kind, by position."""
        if name in self.details.columns:
            return self.details[name]
        if name not in self.features:
            return pd.Series(self._gene(name), name=name)
        values, known = dense(self.values[:, [self.features.index(name)]]), self.usable
        if self.missing_mask is not None:
            known = known & ~self.missing_mask[:, [self.features.index(name)]].toarray()[:, 0]
        return pd.Series(np.where(known, values[:, 0], np.nan), name=name)

    def _gene(self, name: Hashable) -> Array:
        values, start = np.full(len(self), np.nan), 0
        for cells in takewhile(lambda source: isinstance(source, Cells), self.sources):
            if name in cells.all_genes:
                values[start : start + len(cells)] = cells.gene(name)
            start += len(cells)
        return values

    def per_row(self, given: Any, argument: str) -> pd.Series:
        """A column's name, or one value per row, as a Series by position."""
        if is_name(given, self.names):
            return self.column(match_names([given], self.names, argument)[0])
        if isinstance(given, pd.Series) and self._shares_labels(given.index, argument):
            return plain_cells(given).reindex(self.index).reset_index(drop=True)
        if np.ndim(given) != 1 or len(given) not in (len(self), self.original_rows):
            raise ValueError(
                f"{argument} must be a column's name, or one value for each of the {len(self):,} "
                f"rows; got a {type(given).__name__} of shape {np.shape(given)}."
            )
        plain = isinstance(given, pd.Series | pd.Categorical | pd.Index | list | tuple)
        values = pd.Series(given if plain else np.asarray(given), copy=True)
        return plain_cells(values).reset_index(drop=True).reindex(range(len(self)))

    def _shares_labels(self, index: pd.Index, argument: str) -> bool:
        """Whether `index` names this table's rows, in another order or only some of them."""
        if index.equals(self.index) or index.equals(self.index[: self.original_rows]):
            return False
        ours, theirs = self.index.isin(index), index.isin(self.index)
        if index.equals(pd.RangeIndex(len(self))) and not ours.all():
            return False
        # Numbers may be no more than a count. Names that two tables share are no accident.
        named = index.dtype.kind not in "iu" and theirs.any()
        if named and not index.is_unique:
            raise ValueError(
                f"{argument}: its index repeats {listed(index[index.duplicated()].unique())}, so "
                "it cannot be matched with the rows. To match by position, pass its .to_numpy()."
            )
        if not index.is_unique or theirs.all() or ours.all():
            return index.is_unique
        if named or theirs.mean() > 0.5:
            warnings.warn(
                f"{argument} was matched with the rows by name. It has nothing for "
                f"{listed(self.index[~ours])}, and no row is named {listed(index[~theirs])}.",
                stacklevel=2,
            )
        return bool(named or theirs.mean() > 0.5)

    def positions(self, rows: Any, argument: str) -> Array:
        """Sorted, distinct row positions from a list, an integer array or a mask."""
        if isinstance(rows, pd.Series) and pd.api.types.is_bool_dtype(rows):
            rows = self.per_row(rows, argument).astype("boolean").fillna(False).astype(bool)
        given = np.atleast_1d(sorted(rows) if isinstance(rows, set | frozenset) else rows)
        if rows is None or given.size == 0:
            return np.empty(0, np.int64)
        if given.ndim == 1 and given.dtype == bool and len(given) == len(self):
            return np.flatnonzero(given)
        if given.ndim != 1 or given.dtype.kind not in "iu":
            raise ValueError(
                f"{argument} must be row positions (whole numbers) or a mask of {len(self):,} "
                f"booleans; got {given.dtype} values of shape {given.shape}."
            )
        if self.remote is not None:
            return np.flatnonzero(self.index.isin(given))
        outside = given[(given < -len(self)) | (given >= len(self))]
        if len(outside):
            raise ValueError(
                f"{argument} must be row positions from 0 to {len(self) - 1:,}; got {outside[0]}."
            )
        return np.unique(given.astype(np.int64) % len(self))

    def find(self, rows: Any) -> Array:
        """The positions of rows taken from this table, by their index labels."""
        if isinstance(rows, pd.Series) and pd.api.types.is_bool_dtype(rows):
            return self.positions(rows, "selected")
        labels = getattr(rows, "obs_names", rows.index if hasattr(rows, "iloc") else rows)
        if not isinstance(labels, pd.Index | list) or not pd.Index(labels).isin(self.index).all():
            raise ValueError(
                "selected must be rows of the pandas table that was explored, or labels from its "
                "index. To select by position or with a mask, set `selection`."
            )
        found = np.flatnonzero(self.index.isin(labels))
        if len(found) > len(labels):
            raise ValueError("selected: the index repeats these labels; set `selection` instead.")
        return found

    def for_caller(self, positions: Array) -> Array:
        """Positions as the caller counts them, which differs for a sample of a Dask array."""
        return positions if self.remote is None else self.index.to_numpy()[positions]

    def row_for_caller(self, row: int | None) -> int | None:
        return None if row is None else int(self.for_caller(np.array([row]))[0])

    def one_row(self, row: Any) -> int:
        found: Any = self.positions(row, "row") if np.ndim(row) == 0 else []
        if len(found) != 1:
            raise ValueError(f"row must be one row's position; got {row!r}.")
        return int(found[0])

    def take(self, positions: Array) -> Any:
        """Rows in the caller's own table type, or in pandas if that cannot hold them."""
        taken = take_rows(self.sources, positions)
        if taken is not None:
            return taken
        values = self.values[positions]
        build = pd.DataFrame.sparse.from_spmatrix if sparse.issparse(values) else pd.DataFrame
        features = build(values, columns=name_index(self.features))
        if not self.usable[positions].all():
            features = features.where(pd.Series(self.usable[positions]), axis=0)
        details = self.details.iloc[positions].reset_index(drop=True)
        features = features.loc[:, ~features.columns.isin(details.columns)]
        return pd.concat([details, features], axis=1).set_axis(self.index[positions])

    def template(self) -> "Table":
        """Enough to read new rows alike: a few rows' features, and no row's name or details."""
        rows = self.first_rows
        rows = rows[sample_indices(len(rows), min(2_000, 20 + 400_000 // len(self.features)))]
        if (whole := self.whole) is not None and whole.sizes is not None:
            whole = replace(whole, sizes=whole.sizes[rows])
        names = "features", "missing", "fill", "obsm_key", "layer", "levels", "gap_codes"
        kept = {name: getattr(self, name) for name in (*names, "batch", "batch_by_row")}
        return replace(Table.of_matrix(self.values[rows]), whole=whole, **kept)

    def extended(self, added: "Table") -> "Table":
        """This table followed by rows with the same features."""
        if sparse.issparse(self.values):
            values = sparse.vstack([self.values, sparse.csr_matrix(added.values)], format="csr")
        else:
            values = np.concatenate([self.values, dense(added.values)])
        # A column that was ticked in is among the details too.
        ticked = (n for n in self.details if n in added.features and n not in added.details)
        shared = {name: added.column(name) for name in ticked}
        new_details = (
            pd.concat([added.details, pd.DataFrame(shared)], axis=1) if shared else added.details
        )
        index = added.index
        if index.equals(pd.RangeIndex(len(added))) and self.index.isin(index).any():
            # A default index names nothing, so keep counting instead of repeating labels.
            start = int(self.index.max()) + 1 if self.index.dtype.kind in "iu" else len(self)
            index = pd.RangeIndex(start, start + len(added), name=self.index.name)
        return replace(
            self,
            values=values,
            levels=added.levels,
            whole=self.whole and self.whole.extended(added.whole),
            missing_mask=_stacked_gaps(self, added),
            usable=np.concatenate([self.usable, added.usable]),
            index=self.index.append(index),
            details=_stacked(self.details, new_details),
            notes=(*self.notes, *(f"New rows: {note}" for note in added.notes)),
            sources=(*self.sources, *added.sources) if self.sources else (),
        )


def _stacked_gaps(*tables: Table) -> Sparse | None:
    if not any(table.missing_mask is not None and table.missing_mask.nnz for table in tables):
        return None
    parts = [
        sparse.csr_matrix(t.values.shape, dtype=bool) if t.missing_mask is None else t.missing_mask
        for t in tables
    ]
    return sparse.vstack(parts, format="csr")


def _stacked(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """A column that is empty in one of the two takes its type from the other, in every pandas."""
    filled_old, filled_new = old.columns[old.notna().any()], new.columns[new.notna().any()]
    parts = [
        old.drop(columns=filled_new.difference(filled_old, sort=False), errors="ignore"),
        new.drop(columns=old.columns.difference(filled_new, sort=False), errors="ignore"),
    ]
    return pd.concat(parts, ignore_index=True)[old.columns.union(new.columns, sort=False)]
