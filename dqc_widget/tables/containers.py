"""The kinds of object that hold tables: how to open each, and how to take rows back out."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array


@dataclass(frozen=True)
class Matrix:
    """Numbers that need no parsing, and the columns that describe their rows."""

    values: Any
    names: Sequence[Any]
    details: pd.DataFrame
    obsm_key: str | None = None


def is_anndata(data: Any) -> bool:
    return all(hasattr(data, name) for name in ("obs", "obsm", "var_names", "X"))


def open_container(data: Any, obsm_key: str | None) -> pd.DataFrame | Matrix:
    if isinstance(data, str | bytes | os.PathLike):
        raise TypeError(
            "data must be a table, not a file name. Read the file first, with pandas.read_csv or "
            "pandas.read_excel; a saved exploration opens with dqc.load."
        )
    if is_anndata(data):
        return _open_anndata(data, obsm_key)
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, pd.DataFrame):
        if data.shape[1] and all(_is_zero_sparse(dtype) for dtype in data.dtypes):
            return Matrix(data.sparse.to_coo(), list(data.columns), data.iloc[:, :0])
        return data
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
    if column.dtype in (nw.Categorical, nw.Enum):
        return pd.Categorical(column.to_list())
    if column.dtype.is_numeric():
        return column.cast(nw.Float64).to_numpy() if column.null_count() else column.to_numpy()
    return column.to_list()


def _open_anndata(data: Any, key: str | None) -> Matrix:
    if key is not None and key not in data.obsm:
        raise ValueError(f"columns: {key!r} is not in obsm, which has {list(data.obsm)}.")
    values = data.X if key is None else data.obsm[key]
    if values is None:
        raise ValueError(f"data.X is empty; pass columns= one of obsm's keys {list(data.obsm)}.")
    if hasattr(values, "to_memory"):
        values = values.to_memory()
    values = values if sparse.issparse(values) else np.asarray(values)
    names = list(data.var_names) if key is None else [f"{key} {i}" for i in range(values.shape[1])]
    return Matrix(values, names, data.obs.drop(columns=names, errors="ignore"), key)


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


def take_rows(sources: tuple[Any, ...], positions: Array) -> Any:
    """Rows of the concatenated `sources` in their own type, or None if they share no type."""
    if not sources:
        return None
    first = sources[0]
    if len(sources) == 1 or not len(positions) or positions[-1] < _length(first):
        return _take(first, positions)
    if any(type(source) is not type(first) for source in sources):
        return None
    if isinstance(first, pd.DataFrame):
        return pd.concat(sources).iloc[positions]
    if isinstance(first, np.ndarray) and len({source.shape[1:] for source in sources}) == 1:
        return np.concatenate(sources)[positions]
    frames = [nw.from_native(source, pass_through=True) for source in sources]
    if isinstance(frames[0], nw.DataFrame) and all(f.schema == frames[0].schema for f in frames):
        return nw.concat(frames)[positions].to_native()
    return None


def _length(source: Any) -> int:
    return int(source.shape[0]) if hasattr(source, "shape") else len(source)


def _take(source: Any, positions: Array) -> Any:
    if isinstance(source, pd.DataFrame | pd.Series):
        return source.iloc[positions]
    if sparse.issparse(source):
        return source.tocsr()[positions].asformat(source.format)
    if isinstance(source, list | tuple):
        return [source[position] for position in positions]
    frame = nw.from_native(source, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        return frame[positions].to_native()
    return source[positions] if isinstance(source, np.ndarray) or is_anndata(source) else None
