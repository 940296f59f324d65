"""What a table's values are, judged before any of its columns or rows are chosen."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from ..runtime.checks import Array, Matrix
from ..runtime.rows import dense, sample_by_value, sample_indices
from .kinds import MIXED_COLUMNS_UP_TO, Kind, are_categories, recognise

NARROW_ROWS, WIDE_ROWS = 20_000, 5_000


@dataclass(frozen=True, eq=False)
class Whole:
    features: tuple[Hashable, ...]  # The columns of numbers that were judged together
    prepare: str  # What suits them
    seen: str  # What they were taken for
    unit: float = 1.0  # Below which the logarithms of counts and intensities level off
    sizes: Array | None = None  # Of each row over all those columns, if rows are scaled by that

    @classmethod
    def of(
        cls, names: tuple[Hashable, ...], values: Matrix, sample: Array, nominal: Array
    ) -> "Whole":
        """Judged by the rows `sample`. The `nominal` columns are labels."""
        some = values if len(sample) == values.shape[0] and values.size > 5e6 else values[sample]
        if isinstance(values, np.ndarray) and are_categories(with_copies(values, sample), nominal):
            return cls(names, "categories", "categories, or a mix of those and amounts")
        if nominal.any():
            names = tuple(name for name, label in zip(names, nominal, strict=True) if not label)
            values, some = values[:, ~nominal], some[:, ~nominal]
        prepare, seen = recognise(some) if names else Kind("none", "")
        # A logarithm must suit all rows, and not only those that were looked at.
        least = values.min() if prepare in ("counts", "shape") else 1
        if least < 0 or (least == 0 and prepare == "shape"):
            return cls(names, "none", "")
        whole = cls(names, prepare, seen)
        if prepare in ("counts", "shape") or (prepare == "log" and whole.is_wide):
            return replace(whole, unit=unit_of(some, prepare), sizes=row_sizes(values, prepare))
        return whole

    @property
    def is_wide(self) -> bool:
        return len(self.features) > MIXED_COLUMNS_UP_TO

    def extended(self, added: "Whole | None") -> "Whole":
        if self.sizes is None or added is None or added.sizes is None:
            return self
        return replace(self, sizes=np.append(self.sizes, added.sizes))


def judged_rows(matrix: Matrix, by_value: bool = True) -> Array:
    """Enough to judge by. If they are taken `by_value`, copies and order play no part."""
    rows, columns = matrix.shape
    most = NARROW_ROWS if columns <= MIXED_COLUMNS_UP_TO else WIDE_ROWS
    if by_value and (rows > most or matrix.size <= 5e6):
        return sample_by_value(matrix, most)
    return sample_indices(rows, most)


def with_copies(values: Array, sample: Array) -> Array:
    """The rows by which categories are judged. Copies count, as answers often tie."""
    return values if len(values) <= NARROW_ROWS else values[sample]


def row_sizes(matrix: Matrix, prepare: str) -> Array:
    """Each row's total, or for "shape" the geometric mean of its values."""
    if prepare == "shape":
        return np.exp(np.log(np.maximum(dense(matrix), 1e-300)).mean(axis=1))
    return np.maximum(matrix @ np.ones(matrix.shape[1], matrix.dtype), 0)


def unit_of(matrix: Matrix, prepare: str) -> float:
    """One count, or else the usual value."""
    some = matrix[:: 1 + matrix.shape[0] // 100]
    values = some.ravel() if isinstance(some, np.ndarray) else some.data
    values = values[values > 0]
    whole = prepare == "counts" and (values == np.round(values)).all()
    return 1.0 if whole or not len(values) else float(np.median(values))
