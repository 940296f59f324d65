"""Sorts a data frame's columns into numbers, vectors and details."""

import re
from collections.abc import Collection, Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import EXACT_IN_A_FLOAT, Array, within_memory
from .names import listed, name_text
from .text_numbers import decimal_marks, read_columns

WRITTEN_VECTOR = re.compile(r"\[[-+\d.,eE\s]+\]")


def check_memory(rows: int, columns: int, itemsize: int = 8) -> None:
    way_out = "Use fewer rows or columns, a sparse matrix or a Dask array."
    within_memory(3 * rows * columns * itemsize, f"A table of {rows:,} × {columns:,}", way_out)


def split_frame(
    frame: pd.DataFrame, wanted: list[Hashable], required: bool, notes: list[str]
) -> tuple[Array, list[Hashable]]:
    """The numbers in the `wanted` columns, and their names. `required` ones may not be text."""
    dtypes = dict(zip(frame.columns, frame.dtypes, strict=True))
    check_memory(len(frame), sum(dtypes[name].kind in "iuf" for name in wanted))
    others = {name: frame[name] for name in wanted if dtypes[name].kind not in "iuf"}
    # With nothing else to go on, the error had best say what is wrong with complex numbers.
    all_complex = {dtypes[name].kind for name in wanted} == {"c"}
    parsed = _as_numbers(others, required or all_complex, notes)
    features = [name for name in wanted if name in parsed or name not in others]
    values = np.empty((len(frame), len(features)))
    is_parsed = np.array([name in parsed for name in features], bool)
    plain = frame[[name for name in features if name not in parsed]]
    values[:, ~is_parsed] = plain.to_numpy(np.float64, na_value=np.nan)
    for position in np.flatnonzero(is_parsed):
        values[:, position] = parsed[features[position]]

    if read := [name for name, numbers in parsed.items() if not np.isnan(numbers).all()]:
        notes.append(f"Read as numbers from text: {listed(read)}.")
    if "," in decimal_marks(cell for name in read for cell in others[name].iloc[:200]):
        _refuse_grouped(values[:, ~is_parsed], plain.columns)
    return values, features


def are_merged(frame: pd.DataFrame, name: Hashable, values: Array) -> bool:
    """Whether these floats have made one number of two in that column."""
    some = np.abs(values[:: 1 + len(values) // 1_000])
    if not ((some >= EXACT_IN_A_FLOAT) & (some < np.inf)).any():
        return False
    known = np.isfinite(values)
    return bool(len(pd.unique(values[known])) < frame[name][known].nunique())


def _refuse_grouped(values: Array, names: pd.Index) -> None:
    """Beside decimal commas, 1.189 is likelier 1189. pandas has read it, so it cannot be told."""
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    thousandths = np.isclose(1_000 * sizes, np.rint(1_000 * sizes), rtol=0).all(axis=0)
    # Thousands start with no 0, and sooner or later have a last digit.
    thirds = ~np.isclose(100 * sizes, np.rint(100 * sizes), rtol=0).all(axis=0)
    doubtful = thousandths & thirds & ((sizes < 1_000) & ((sizes >= 1) | (sizes == 0))).all(axis=0)
    if doubtful.any():
        raise ValueError(
            f"Other columns have decimal commas, so the points in {listed(names[doubtful])} may "
            "mark thousands. Read the file with thousands='.' and decimal=',', or pass its path."
        )


def _as_numbers(
    columns: dict[Hashable, pd.Series], required: bool, notes: list[str]
) -> dict[Hashable, Array]:
    flags, texts = {}, {}
    for name, column in columns.items():
        kind, categories = column.dtype.kind, isinstance(column.dtype, pd.CategoricalDtype)
        if required and kind in "cmM":
            what = "complex numbers" if kind == "c" else "dates or durations"
            raise ValueError(
                f"Column {name!r} holds {what}; convert it to real numbers or drop it."
            )
        if required and kind == "b":
            flags[name] = column.to_numpy(np.float64, na_value=np.nan)
        elif kind not in "bcmM" and (required or not categories):
            texts[name] = column
    return flags | read_columns(texts, required, notes)


def with_plain_cells(details: pd.DataFrame) -> pd.DataFrame:
    """In the types that all of pandas can count, sort and write. Lists and the like become text."""
    details = details.copy(deep=False)
    for at, (_, column) in enumerate(details.items()):
        if (plain := plain_cells(column)) is not column:
            details.isetitem(at, plain)
    return details


def plain_cells(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind not in "biuf":
        column = pd.Series(column.array.__arrow_array__().to_pandas().array, column.index)
    if column.dtype.kind == "c":
        return column.map(str, "ignore")
    if column.dtype != object:
        return column
    kind = pd.api.types.infer_dtype(column)
    if kind == "integer" and (known := column.dropna()).abs().max() >= EXACT_IN_A_FLOAT:
        fits = known.min() >= -(2**63) and known.max() < 2**63
        return column.astype("Int64") if fits else column.map(str, "ignore")
    if kind in ("date", "datetime", "timedelta"):
        with suppress(ValueError, TypeError, OverflowError):  # Of several zones
            if kind == "timedelta":
                return pd.to_timedelta(column)
            zoned = getattr(column.dropna().iloc[0], "tzinfo", None) is not None
            return pd.to_datetime(column) if zoned else column.astype("datetime64[us]")
    if kind in ("mixed", "mixed-integer") and not all(map(pd.api.types.is_hashable, column)):
        return column.map(lambda c: str(c.tolist() if isinstance(c, np.ndarray) else c), "ignore")
    return column


def with_labels_trimmed(details: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A copy in which labels that differ only by the spaces around them are one."""
    details, trimmed = details.reset_index(drop=True).copy(), []
    for name, column in details.items():
        if column.dtype.kind == "O" and (bare := _trimmed(column)) is not None:
            details[name] = bare
            trimmed.append(name)
    if trimmed:
        notes.append(f"Labels padded with spaces were joined to their like, in {listed(trimmed)}.")
    return details


def _trimmed(column: pd.Series) -> pd.Series | None:
    try:
        labels: Any = column.dropna().unique()
    except (TypeError, NotImplementedError):  # Lists and the like
        return None
    bare = {label: label.strip() if isinstance(label, str) else label for label in labels}
    if len(set(bare.values())) == len(bare):
        return None
    kind = "category" if isinstance(column.dtype, pd.CategoricalDtype) else column.dtype
    return column.astype(object).map(bare).astype(kind)


def vector_columns(frame: pd.DataFrame) -> dict[Hashable, list[str]]:
    """The columns whose first cell is a vector of numbers, with a name for each component."""
    found = {}
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "O" and len(cells := frame[name].iloc[:1000].dropna()):
            first = _vector(cells.iloc[0])
            if first is not None:
                found[name] = [f"{name_text(name)} {at}" for at in range(len(first))]
    return found


def spread_vectors(
    frame: pd.DataFrame, parts: dict[Hashable, list[str]], required: Collection[Hashable]
) -> tuple[pd.DataFrame, dict[Hashable, list[str]]]:
    """`frame` with a column for each component, and those of `parts` that could be spread."""
    blocks = {}
    for name, components in parts.items():
        try:
            blocks[name] = _stacked(frame[name], components)
        except _Ragged:
            if name in required:
                raise
    if not blocks:
        return frame, {}
    spread = pd.concat([frame.drop(columns=list(blocks)), *blocks.values()], axis=1)
    return spread, {name: parts[name] for name in blocks}


class _Ragged(ValueError):
    pass


def _stacked(column: pd.Series, components: list[str]) -> pd.DataFrame:
    check_memory(len(column), len(components))
    values = np.full((len(column), len(components)), np.nan)
    for row in np.flatnonzero(column.notna()):
        vector = _vector(column.iloc[row])
        if vector is None or len(vector) != len(components):
            raise _Ragged(
                f"Column {column.name!r} must hold vectors of one length. The first has "
                f"{len(components)} numbers, but row {column.index[row]!r} does not."
            )
        values[row] = vector
    return pd.DataFrame(values, column.index, components)


def _vector(cell: Any) -> Array | None:
    try:
        if isinstance(cell, str) and WRITTEN_VECTOR.fullmatch(cell):
            return np.array(cell[1:-1].replace(",", " ").split(), float)
        vector = np.asarray(cell if isinstance(cell, list | tuple | np.ndarray) else None)
    except ValueError:
        return None
    return vector if vector.ndim == 1 and len(vector) and vector.dtype.kind in "iuf" else None
