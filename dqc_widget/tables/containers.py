"""Opens the kinds of object that hold tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import EXACT_IN_A_FLOAT, needs
from .arrow import arrow_frame
from .cells import Cells, in_memory
from .names import chosen_names, listed

LONGEST_INTEGERS = (nw.Int128, nw.UInt128)  # NumPy has none so long.


@dataclass(frozen=True)
class Matrix:
    """Numbers that need no parsing, and the columns that describe their rows."""

    values: Any
    names: Sequence[Any]
    details: pd.DataFrame
    obsm_key: str | None = None


def open_container(data: Any) -> pd.DataFrame | Matrix:
    if sparse.issparse(data):  # One format is also a dict.
        return _open_array(data)
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, pd.DataFrame):
        if data.shape[1] and all(_is_zero_sparse(dtype) for dtype in data.dtypes):
            return Matrix(data.sparse.to_coo(), list(data.columns), data.iloc[:, :0])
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
    if isinstance(data, dict) or (isinstance(data, list) and data and isinstance(data[0], dict)):
        if isinstance(data, dict) and any(isinstance(v, pd.DataFrame) for v in data.values()):
            raise TypeError(f"data holds several tables; choose one of {list(data)}.")
        return pd.DataFrame(data)
    return _open_array(data)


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


def open_cells(cells: Cells, columns: Any, key: str | None) -> Matrix:
    """Only the genes that `columns` asks for are read. It may also be a key of `obsm` or `var`."""
    data, var = cells.then, cells.var
    if isinstance(columns, str) and columns not in cells.genes:
        masks = var if columns in var else data.var
        if columns in masks and pd.api.types.is_bool_dtype(masks[columns]):
            columns = masks[columns]
        else:
            key = columns
    if key is None:
        names, chosen = cells.genes, None
        if columns is not None:
            names = chosen_names(columns, names)
            chosen = [cells.all_genes[name][1] for name in names]
        return Matrix(cells.values(chosen), names, data.obs.drop(columns=names, errors="ignore"))
    if key in data.obsm:
        values = in_memory(data.obsm[key])
        own = list(getattr(data.obsm[key], "columns", []))
        named = own and all(isinstance(n, str) and n not in data.obs for n in own)
        names = own if named else [f"{key} {i}" for i in range(values.shape[1])]
        return Matrix(values, names, data.obs, key)
    if key in data.layers or key == "raw":
        raise ValueError(f"columns: {key!r} is a layer, so pass layer={key!r} instead.")
    raise ValueError(
        f"columns: {key!r} is not a gene, and not in obsm, which has {listed(data.obsm) or 'none'}."
    )


def _open_array(data: Any) -> pd.DataFrame | Matrix:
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
    return Matrix(values, range(columns), pd.DataFrame(index=pd.RangeIndex(rows)))
