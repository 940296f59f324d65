"""The table in an archive."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...runtime.checks import Array, positive
from ...tables.categories import Levels
from ...tables.names import name_index
from ...tables.table import Table
from ...tables.whole import Whole
from .columns import (
    as_type,
    pack_column,
    pack_index,
    pack_value,
    pack_values,
    unpack_column,
    unpack_index,
    unpack_value,
    unpack_values,
)
from .container import require

Packed = dict[str, Any]
NAMING = ("categories", "color", "excluded", "batch", "batch_by_row")


def checked(array: Any, kinds: str, *shape: int | None) -> Array:
    """`array`, if it has one of the dtype `kinds` and this shape. None allows any length."""
    fits = isinstance(array, np.ndarray) and array.ndim == len(shape) and array.dtype.kind in kinds
    fits = fits and all(want in (None, have) for want, have in zip(shape, array.shape, strict=True))
    require(fits, "its arrays do not fit each other")
    return array


def checked_positions(array: Any, count: int) -> Array:
    """`array`, if it holds rising positions below `count`."""
    rising = (np.diff(checked(array, "i", None), prepend=-1, append=count) > 0).all()
    require(rising, "it refers to rows or columns that it does not have")
    return array


def checked_between(array: Any, length: int | None, lowest: int, count: int) -> Array:
    """`array`, if it holds numbers from `lowest` up to below `count`."""
    inside = len(checked(array, "i", length)) and lowest <= array.min() <= array.max() < count
    require(bool(inside), "it refers to landmarks or packets that it does not have")
    return array


def pack_table(table: Table) -> Packed:
    values: Any = table.values
    notes = table.notes
    if sparse.issparse(values):
        values = {"data": values.data, "indices": values.indices, "indptr": values.indptr}
    if table.remote is not None:
        notes = (f"A sample of {len(table):,} rows of a Dask array of {len(table.remote):,}.",)
    return {
        "values": values,
        "usable": table.usable,
        "features": pack_values(table.features),
        "index": pack_index(table.index),
        "details": [
            [pack_value(name), pack_column(cells)] for name, cells in table.details.items()
        ],
        "notes": notes,
        "original_rows": table.original_rows,
        "missing": table.missing,
        "fill": table.fill,
        "obsm_key": table.obsm_key,
        "layer": table.layer,
        "palettes": pack_value(table.palettes),
        "doubtful": pack_values(table.doubtful.items()),
        "offered": pack_values(table.offered),
        "levels": pack_values((name, *own) for name, own in table.levels.items()),
        "gap_codes": pack_values(table.gap_codes.items()),
        "unread": pack_values(table.unread),
        "gaps": None if table.missing_mask is None else np.array(table.missing_mask.nonzero()),
        "whole": table.whole
        and {**vars(table.whole), "features": pack_values(table.whole.features)},
        **{name: pack_value(getattr(table, name)) for name in NAMING},
        "given": _pack_given(table),
    }


def _pack_given(table: Table) -> Packed | None:
    """How the caller's pandas table differs from the features and details, for `selected`."""
    frames = table.sources
    if not frames or sparse.issparse(table.values):
        return None
    if not all(isinstance(frame, pd.DataFrame) for frame in frames):
        return None
    frame = pd.concat(frames) if len(frames) > 1 else frames[0]
    place = {name: number for number, name in enumerate(table.features)}
    columns: list[Any] = []
    for name, column in frame.items():
        if name in table.details.columns and table.details[name].equals(
            column.reset_index(drop=True)
        ):
            columns.append(None)
            continue
        plain = name in place and isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"
        same = plain and np.array_equal(column, table.values[:, place[name]].astype(column.dtype))
        columns.append(str(column.dtype) if same else pack_column(column))
    return {"names": pack_index(frame.columns), "columns": columns}


def unpack_table(packed: Packed) -> Table:
    usable = checked(packed["usable"], "b", None)
    features, rows, values = tuple(unpack_values(packed["features"])), len(usable), packed["values"]
    if isinstance(values, dict):
        parts = checked(values["data"], "f", None), values["indices"], values["indptr"]
        values = sparse.csr_matrix(parts, shape=(rows, len(features)))
        values.check_format(full_check=True)
    else:
        checked(values, "f", rows, len(features))
    require(0 < packed["original_rows"] <= rows, "its row counts disagree")
    details = {unpack_value(name): unpack_column(cells, rows) for name, cells in packed["details"]}
    table = Table(
        values=values,
        usable=usable,
        features=features,
        index=unpack_index(packed["index"], rows),
        details=pd.DataFrame(dict(enumerate(details.values())), pd.RangeIndex(rows)).set_axis(
            name_index(details), axis=1
        ),
        notes=tuple(map(str, packed["notes"])),
        original_rows=int(packed["original_rows"]),
        missing=packed["missing"],
        fill=None if packed["fill"] is None else checked(packed["fill"], "f", len(features)),
        obsm_key=packed["obsm_key"],
        layer=packed["layer"],
        palettes=unpack_value(packed["palettes"]),
        doubtful={name: str(why) for name, why in unpack_values(packed["doubtful"])},
        offered=tuple(unpack_values(packed["offered"])),
        levels={
            name: Levels(tuple(map(str, labels)), bool(ordered))
            for name, labels, ordered in unpack_values(packed["levels"])
        },
        gap_codes={name: float(code) for name, code in unpack_values(packed["gap_codes"])},
        unread=tuple(unpack_values(packed["unread"])),
        missing_mask=_unpack_gaps(packed["gaps"], values.shape),
        whole=packed["whole"] and _unpack_whole(packed["whole"], rows),
        **{name: unpack_value(packed[name]) for name in NAMING},
    )
    if packed["given"] is None:
        return table
    return replace(table, sources=(_unpack_given(packed["given"], table),))


def _unpack_whole(packed: Packed, rows: int) -> Whole:
    sizes = None if packed["sizes"] is None else checked(packed["sizes"], "f", rows)
    features, unit = tuple(unpack_values(packed["features"])), positive("unit", packed["unit"])
    return Whole(features, str(packed["prepare"]), str(packed["seen"]), unit, sizes)


def _unpack_gaps(cells: Any, shape: tuple[int, int]) -> Any:
    if cells is None:
        return None
    rows, columns = checked(cells, "i", 2, None)
    return sparse.csr_matrix((np.ones(len(rows), bool), (rows, columns)), shape)


def _unpack_given(packed: Packed, table: Table) -> pd.DataFrame:
    names = unpack_index(packed["names"], len(packed["columns"]))
    place = {name: number for number, name in enumerate(table.features)}
    columns = []
    for name, column in zip(names, packed["columns"], strict=True):
        if column is None:
            columns.append(table.details[name])
        elif isinstance(column, str):
            columns.append(as_type(pd.Series(table.values[:, place[name]]), column))
        else:
            columns.append(unpack_column(column, len(table)))
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1).set_axis(table.index)
