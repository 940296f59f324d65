"""A column that holds a vector in each row, as text embeddings are stored."""

import re
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from .frames import check_memory
from .names import name_text

WRITTEN_VECTOR = re.compile(r"\[[-+\d.,eE\s]+\]")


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
