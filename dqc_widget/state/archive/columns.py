"""pandas columns, indexes and labels as JSON and plain arrays, with their types."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from .container import require

# Each tag's type, how it is written, and how it is read. Subclasses come before their bases.
_TAGGED: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "na": (type(pd.NA), str, lambda _: pd.NA),
    "nat": (type(pd.NaT), str, lambda _: pd.NaT),
    "float": (float, str, float),
    "complex": (complex, str, complex),
    "decimal": (Decimal, str, Decimal),
    "uuid": (UUID, str, UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "timestamp": (dt.datetime, lambda v: v.isoformat(), pd.Timestamp),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "duration": (dt.timedelta, lambda v: pd.Timedelta(v).isoformat(), pd.Timedelta),
    "period": (pd.Period, lambda v: [str(v), v.freqstr], lambda v: pd.Period(*v)),
    "interval": (
        pd.Interval,
        lambda v: pack_values([v.left, v.right, v.closed]),
        lambda v: pd.Interval(*unpack_values(v)),
    ),
    "tuple": (tuple, lambda v: pack_values(v), lambda v: tuple(unpack_values(v))),
    "list": (list | np.ndarray, lambda v: pack_values(v), lambda v: unpack_values(v)),
    "dict": (dict, lambda v: pack_values(v.items()), lambda v: dict(unpack_values(v))),
}


def pack_value(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Series([value]).iloc[0]
    elif isinstance(value, np.generic):
        value = value.item()
    finite = isinstance(value, float) and np.isfinite(value)
    if value is None or finite or isinstance(value, str | int):
        return value
    for tag, (kind, write, _) in _TAGGED.items():
        if isinstance(value, kind):
            return {tag: write(value)}
    return str(value)


def unpack_value(packed: Any) -> Any:
    if not isinstance(packed, dict):
        return packed
    ((tag, value),) = packed.items()
    return _TAGGED[tag][2](value)


def pack_values(values: Any) -> list[Any]:
    return [pack_value(value) for value in values]


def unpack_values(packed: list[Any]) -> list[Any]:
    return [unpack_value(value) for value in packed]


def pack_column(column: pd.Series) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biufcmM":
        return {"array": column.to_numpy()}
    if isinstance(dtype, pd.CategoricalDtype):
        categories = pack_column(pd.Series(dtype.categories))
        codes = column.cat.codes.to_numpy()
        return {"codes": codes, "categories": categories, "ordered": dtype.ordered}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {"array": column.dt.tz_convert(None).to_numpy(), "zone": str(dtype.tz)}
    if pd.api.types.infer_dtype(column) == "string":
        codes, distinct = pd.factorize(column)
        values = [*distinct, *column[codes < 0].iloc[:1]]
        codes = (codes % len(values)).astype(np.int32)
        return {"codes": codes, "values": pack_values(values), "dtype": str(dtype)}
    return {"values": pack_values(column), "dtype": str(dtype)}


def unpack_column(packed: dict[str, Any], rows: int | None) -> pd.Series:
    if "array" in packed:
        column = pd.Series(packed["array"])
        if "zone" in packed:
            column = column.dt.tz_localize("UTC")
            with suppress(LookupError, ValueError):  # A zone unknown here keeps its instants.
                column = column.dt.tz_convert(packed["zone"])
    elif "categories" in packed:
        categories = pd.Index(unpack_column(packed["categories"], None))
        column = pd.Series(
            pd.Categorical.from_codes(packed["codes"], categories, packed["ordered"])
        )
    else:
        column = pd.Series(unpack_values(packed["values"]), dtype=object)
        if "codes" in packed:
            column = column.iloc[packed["codes"]].reset_index(drop=True)
        column = as_type(column, packed["dtype"])
    require(rows in (None, len(column)), "a column has the wrong length")
    return column


def as_type(column: pd.Series, name: str) -> pd.Series:
    """`column` with the dtype `name`, if this pandas has it and it is not a fixed-width text."""
    with suppress(TypeError, ValueError, ImportError, NotImplementedError):
        dtype = pd.api.types.pandas_dtype(name)
        if not isinstance(dtype, np.dtype) or dtype.kind in "biuf":
            return column.astype(dtype)
    return column


def pack_index(index: pd.Index) -> dict[str, Any]:
    names = pack_values(index.names)
    if isinstance(index, pd.RangeIndex):
        return {"names": names, "range": [index.start, index.stop, index.step]}
    levels = [pack_column(pd.Series(index.get_level_values(n))) for n in range(index.nlevels)]
    return {"names": names, "levels": levels}


def unpack_index(packed: dict[str, Any], rows: int) -> pd.Index:
    names = unpack_values(packed["names"])
    if "range" in packed:
        require(len(range(*packed["range"])) == rows, "the index has the wrong length")
        return pd.RangeIndex(*packed["range"], name=names[0])
    levels = [unpack_column(level, rows) for level in packed["levels"]]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], dtype=levels[0].dtype, tupleize_cols=False).rename(names[0])
