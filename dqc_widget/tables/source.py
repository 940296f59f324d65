"""What the caller passed, opened, and the numbers in any of its columns."""

import os
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import MAX_FEATURES, MAX_ROWS, Matrix, within_limit
from ..runtime.rows import dense
from .cells import Cells, is_anndata
from .containers import Numbers, frozen, open_cells, open_container
from .files.formats import open_file
from .files.grids import Header, Labels
from .frames import (
    check_memory,
    split_frame,
    spread_vectors,
    vector_columns,
    with_labels_trimmed,
    with_plain_cells,
)
from .names import listed, name_index
from .table import Table

DENSE_UP_TO = 5_000_000  # cells of a sparse matrix
DOUBLE_UP_TO = 10_000_000  # cells of a single-precision matrix


class FileOptions(NamedTuple):
    sheet: str | None = None
    header: Header = None
    sep: str | None = None

    def open(self, data: Any, notes: list[str], labels: Labels) -> Any:
        """What the file holds, if `data` is a path."""
        if isinstance(data, str | bytes | os.PathLike):
            return open_file(data, notes, self.sheet, self.header, labels, self.sep)
        for name, value in self._asdict().items():
            if value is not None:
                what = "workbook" if name == "sheet" else "text file" if name == "sep" else "file"
                raise ValueError(
                    f"{name} is for a {what}'s path, and data is a {type(data).__name__}."
                )
        return data.to_adata() if type(data).__name__ == "Raw" else data


@dataclass(frozen=True, eq=False)
class Source:
    given: Any
    frame: pd.DataFrame  # All columns, or those that describe the rows of the matrix
    matrix: Numbers | None
    cells: Cells | None
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, data: Any, layer: str | None, columns: Any, notes: list[str]
    ) -> tuple["Source", Any]:
        """Also what `columns` means, as for an AnnData it may be a key."""
        if layer is not None and not is_anndata(data):
            raise ValueError(f"layer is for AnnData, and data is a {type(data).__name__}.")
        cells = Cells.of(data, layer) if is_anndata(data) else None
        opened, columns = open_cells(cells, columns) if cells else (open_container(data), columns)
        if isinstance(opened, Numbers):
            notes = notes + (cells.notes() if cells and not opened.obsm_key else [])
            source = cls(data, opened.details, opened, cells, tuple(notes))
        else:
            if isinstance(opened.columns, pd.MultiIndex):
                opened = opened.set_axis(name_index(opened.columns), axis=1)
            source = cls(data, opened, None, None, tuple(notes))
        _check_shape(len(source.frame), source.names)
        return source, columns

    @property
    def names(self) -> Sequence[Hashable]:
        """Of the columns that may hold features."""
        return list(self.frame.columns) if self.matrix is None else self.matrix.names

    @property
    def all_names(self) -> list[Hashable]:
        genes = self.cells.all_genes if self.cells else ()
        return list(dict.fromkeys([*self.names, *self.frame.columns, *genes]))

    @property
    def vectors(self) -> dict[Hashable, list[str]]:
        """The columns that hold a vector in each row, with a name for each component."""
        return {} if self.matrix else vector_columns(self.frame)

    def spread(self, wanted: Collection[Hashable] | None) -> "Source":
        """With a column for each component of the `wanted` vectors, or of any that allow it."""
        vectors = {
            name: parts
            for name, parts in self.vectors.items()
            if wanted is None or not {name, *parts}.isdisjoint(wanted)
        }
        alone = not any(dtype.kind in "iuf" for dtype in self.frame.dtypes)
        frame, done = spread_vectors(self.frame, vectors, vectors if alone or wanted else ())
        notes = (
            f"Read the vectors in {name!r} as {len(p):,} features." for name, p in done.items()
        )
        return replace(self, frame=frame, notes=(*self.notes, *notes))

    def table(
        self, wanted: list[Hashable], required: bool, shown: Collection[Hashable] = ()
    ) -> Table:
        """Its features are the numbers in the `wanted` columns, with the gaps still open.

        Of a matrix's other columns, only those that are `shown` are kept.
        """
        notes, details = list(self.notes), self.frame
        if (matrix := self.matrix) is None:
            values, wanted = split_frame(details, wanted, required, notes)
        else:
            values = _values_of(matrix, wanted)
            if kept := [
                n for n in shown if n in matrix.names and n not in wanted and not self.cells
            ]:
                columns = pd.DataFrame(dense(_values_of(matrix, kept)), details.index)
                details = pd.concat([details, columns.set_axis(name_index(kept), axis=1)], axis=1)
        details = details.loc[:, ~details.columns.isin(wanted)]
        details = with_labels_trimmed(with_plain_cells(details), notes)
        rows, index = len(details), self.frame.index.copy()
        return Table(values, np.ones(rows, bool), tuple(wanted), index, details, tuple(notes), rows)

    def kept_by(self, table: Table) -> Table:
        """`table`, with its own copy of what was passed, for `selected` and for other genes."""
        key = self.matrix.obsm_key if self.matrix else None
        is_all = self.matrix is not None and table.features == tuple(self.names)
        is_all = is_all and not table.levels
        if (cells := self.cells) is None:
            return replace(table, sources=(frozen(self.given, table.values if is_all else None),))
        cells = cells.safe_from_changes(read=is_all and not key)
        return replace(
            table, sources=(cells,), obsm_key=key, layer=cells.layer, palettes=cells.palettes()
        )


def _check_shape(rows: int, names: Sequence[Hashable]) -> None:
    if rows == 0 or len(names) == 0:
        raise ValueError(
            f"data must have at least one row and one numeric column; it has {rows} rows and "
            f"{len(names)} columns."
        )
    within_limit(rows, MAX_ROWS, "rows", "Take a sample, or pass a Dask array.")
    within_limit(len(names), MAX_FEATURES, "columns", "Choose some with columns=[...].")
    if (index := name_index(names)).has_duplicates:
        repeated = listed(index[index.duplicated()].unique())
        raise ValueError(f"data has more than one column named {repeated}; rename them.")


def _values_of(matrix: Numbers, wanted: list[Hashable]) -> Matrix:
    """A copy in floats. A small sparse matrix is made dense."""
    place = {name: position for position, name in enumerate(matrix.names)}
    values: Any = matrix.take(None if wanted == list(place) else [place[name] for name in wanted])
    cells, single = values.shape[0] * values.shape[1], values.dtype == np.float32
    if sparse.issparse(values) and values.dtype.kind in "biu" and values.format in ("csr", "csc"):
        single = np.abs(values.data).max(initial=0) < 2**24  # Counts lose nothing by it.
    dtype = np.dtype(np.float32 if single and cells > DOUBLE_UP_TO else float)
    if sparse.issparse(values) and cells > DENSE_UP_TO:
        values = sparse.csr_matrix(values, dtype=dtype, copy=True)
        values.sum_duplicates()
        return values
    check_memory(values.shape[0], values.shape[1], dtype.itemsize)
    return np.array(dense(values), dtype, order="C")
