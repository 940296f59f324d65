"""The kinds of object that hold tables: opened, kept safe from changes, and taken rows from."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from numpy.typing import DTypeLike
from scipy import sparse

from ..runtime.checks import EXACT_IN_A_FLOAT, Array, Matrix, needs
from .arrow import arrow_frame
from .cells import Cells, in_memory
from .names import listed

LONGEST_INTEGERS = (nw.Int128, nw.UInt128)  # NumPy has none so long.
COPIES_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


@dataclass(frozen=True)
class Numbers:
    """A matrix, which needs no parsing, and the columns that describe its rows."""

    take: Callable[[list[int] | None], Matrix]  # Some columns, or all. They may be on disk.
    names: Sequence[Hashable]
    details: pd.DataFrame
    obsm_key: str | None = None


def open_container(data: Any) -> pd.DataFrame | Numbers:
    if sparse.issparse(data):  # One format is also a dict.
        return _open_array(data)
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, pd.DataFrame):
        if data.shape[1] and all(_is_zero_sparse(dtype) for dtype in data.dtypes):
            return Numbers(
                partial(in_memory, data.sparse.to_coo()), list(data.columns), data.iloc[:, :0]
            )
        return data
    if hasattr(data, "dims") and hasattr(data, "to_pandas") and len(data.dims) <= 2:  # xarray
        return open_container(data.to_pandas())
    if type(data).__name__ in ("RecordBatch", "RecordBatchReader"):
        data = needs("pyarrow", "parquet").table(data)
    if getattr(getattr(data, "schema", None), "pandas_metadata", None):  # Arrow, with an index
        return arrow_frame(data)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("data is a lazy table; call .collect() or .compute() on it first.")
    if isinstance(frame, nw.DataFrame):
        return pd.DataFrame({name: _to_pandas(frame[name]) for name in frame.columns})
    return _open_records(data) if _are_records(data) else _open_array(data)


def _are_records(data: object) -> bool:
    return isinstance(data[0] if isinstance(data, list) and data else data, dict)


def _open_records(data: dict[Any, Any] | list[Any]) -> pd.DataFrame:
    if isinstance(data, dict) and any(isinstance(v, pd.DataFrame) for v in data.values()):
        raise TypeError(f"data holds several tables; choose one of {list(data)}.")
    return pd.DataFrame(data)


def _is_zero_sparse(dtype: DTypeLike) -> bool:
    return isinstance(dtype, pd.SparseDtype) and dtype.fill_value == 0


def _to_pandas(column: Any) -> Any:
    """Without `to_pandas`, which would make polars users install pyarrow."""
    if column.dtype == nw.Enum:
        return pd.Categorical(column.to_list(), list(column.dtype.categories))
    if column.dtype == nw.Categorical:
        if column.implementation.is_pyarrow() and nw.is_ordered_categorical(column):
            return column.to_native().to_pandas().array
        return pd.Categorical(column.to_list())
    if column.dtype.is_integer() and (column.null_count() or column.dtype in LONGEST_INTEGERS):
        values = column.to_list()
        if max(map(abs, filter(None, values)), default=0) > EXACT_IN_A_FLOAT:
            return pd.Series(values, dtype=object)
    if column.dtype.is_numeric():
        plain = not column.null_count() and column.dtype not in (*LONGEST_INTEGERS, nw.Decimal)
        return (column if plain else column.cast(nw.Float64)).to_numpy()
    return column.to_list()


def open_cells(cells: Cells, columns: Any) -> tuple[Numbers, Any]:
    """`columns` may be a key of `obsm` or `var`, so what it means for the matrix is given too."""
    data, var, key = cells.then, cells.var, columns
    genes = Numbers(cells.values, cells.genes, data.obs)
    if not isinstance(key, str) or key in cells.genes:
        return genes, columns
    masks = var if key in var else data.var
    if key in masks and pd.api.types.is_bool_dtype(masks[key]):
        return genes, masks[key]
    if key in data.obsm:
        values, own = data.obsm[key], list(getattr(data.obsm[key], "columns", []))
        named = own and all(isinstance(n, str) and n not in data.obs for n in own)
        names = own if named else [f"{key} {i}" for i in range(values.shape[1])]
        return Numbers(partial(in_memory, values), names, data.obs, key), names
    if key in data.layers or key == "raw":
        raise ValueError(f"columns: {key!r} is a layer, so pass layer={key!r} instead.")
    raise ValueError(
        f"columns: {key!r} is not a gene, and not in obsm, which has {listed(data.obsm) or 'none'}."
    )


def _open_array(data: Any) -> pd.DataFrame | Numbers:
    values = data
    if isinstance(data, np.ma.MaskedArray):
        values = np.ma.filled(data.astype(float), np.nan)
    elif not sparse.issparse(data):
        try:
            values = np.asarray(data)
        except ValueError as error:
            raise ValueError("data must have the same number of values in every row.") from error
        if values.dtype.names:
            return pd.DataFrame(values)
    if values.ndim not in (1, 2):
        raise ValueError(
            "data must be a table or a 2-D array of rows by features; got a "
            f"{type(data).__name__} with {values.ndim} dimensions."
        )
    values = values.reshape(-1, 1) if values.ndim == 1 else values
    if values.dtype.kind not in "biuf":
        return pd.DataFrame(np.array(data, dtype=object).reshape(values.shape)).infer_objects()
    rows, columns = values.shape
    return Numbers(
        partial(in_memory, values), range(columns), pd.DataFrame(index=pd.RangeIndex(rows))
    )


@dataclass(frozen=True, eq=False)
class Recast:
    """A matrix that a table's own values hold in full, so that it need not be copied twice."""

    values: Any
    dtype: Any
    sparse_type: Any

    def __len__(self) -> int:
        return int(self.values.shape[0])

    def take(self, positions: Array) -> Any:
        rows = self.values[positions].astype(self.dtype)
        return rows if self.sparse_type is None else self.sparse_type(rows)


def frozen(data: Any, values: Any) -> Any:
    """`data` as it is now. `values` are its features if they are all its columns, in order."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.copy(deep=not COPIES_ON_WRITE)
    if sparse.issparse(data) or isinstance(data, np.ndarray):
        plain = sparse.issparse(data) or type(data) is np.ndarray
        if plain and values is not None and values.shape == data.shape:
            low, high = values.min(), values.max()
            exact = data.dtype.kind == "f" or max(-low, high) < 2 ** np.finfo(values.dtype).nmant
            if exact and np.isfinite([low, high]).all():
                return Recast(values, data.dtype, type(data) if sparse.issparse(data) else None)
        return data.copy()
    if isinstance(data, list | tuple):
        return [row.copy() if hasattr(row, "copy") else row for row in data]
    frame = nw.from_native(data, pass_through=True)
    return frame.clone().to_native() if isinstance(frame, nw.DataFrame) else None


def take_rows(sources: tuple[Any, ...], positions: Array) -> Any:
    """Rows of the concatenated `sources` in their own type, or None if they share no type."""
    if not sources or (first := sources[0]) is None:
        return None
    length = first.shape[0] if hasattr(first, "shape") else len(first)
    if not len(positions) or positions[-1] < length:
        return _take(first, positions)
    whole = [s.take(np.arange(len(s))) if isinstance(s, Recast) else s for s in sources]
    first = whole[0]
    if any(type(source) is not type(first) for source in whole):
        return None
    if isinstance(first, pd.DataFrame):
        return pd.concat(whole).iloc[positions]
    if isinstance(first, np.ndarray) and len({source.shape[1:] for source in whole}) == 1:
        return np.concatenate(whole)[positions]
    frames = [nw.from_native(source, pass_through=True) for source in whole]
    if isinstance(frames[0], nw.DataFrame) and all(f.schema == frames[0].schema for f in frames):
        return nw.concat(frames)[positions].to_native()
    return None


def _take(source: Any, positions: Array) -> Any:
    if isinstance(source, Recast | Cells):
        return source.take(positions)
    if isinstance(source, pd.DataFrame | pd.Series):
        return source.iloc[positions]
    if sparse.issparse(source):
        return source.tocsr()[positions].asformat(source.format)
    if isinstance(source, list):
        return [source[position] for position in positions]
    if isinstance(source, np.ndarray):
        return source[positions]
    try:
        return nw.from_native(source)[positions].to_native()
    except NotImplementedError:  # Arrow cannot take rows of every type.
        return None
