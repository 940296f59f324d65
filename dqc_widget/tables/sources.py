"""Keeps what the caller passed, safe from later changes, and takes rows back out of it."""

from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array
from .cells import Cells

COPIES_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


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
