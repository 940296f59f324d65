"""Opens the kinds of object that hold tables."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import EXACT_IN_A_FLOAT, Matrix, needs
from .arrow import arrow_frame
from .cells import Cells, in_memory
from .names import listed

LONGEST_INTEGERS = (nw.Int128, nw.UInt128)  # NumPy has none so long.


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


def _is_zero_sparse(dtype: Any) -> bool:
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
