"""What is done to the values before any distance is measured."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...quantum.overlaps import row_blocks
from ...runtime.checks import Array
from ...runtime.progress import report
from ...tables.kinds import MIXED_COLUMNS_UP_TO
from ...tables.spreads import column_moments, fences, inner_range, spread_within_modes

PREPARATIONS = (
    "none",
    "standardise",
    "counts",
    "log",
    "shape",
    "directions",
    "categories",
    "basic",
)
VARIABLE_FEATURES = 2_000
MOSTLY_ZEROS = 0.88  # Above this share, finding the other values takes less than logging all.
WIDELY_DIFFERENT = 10.0
# The 1-99% range of a normal column is 3.4 interquartile ranges, and of a Cauchy one 32.
HEAVY_TAILS = 15.0
# How many times the others' spread a column with gaps may keep, if there are few others.
MOST_WEIGHT = 5.0


@dataclass(frozen=True, eq=False)
class Preparation:
    """Fitted steps, in the order in which they are taken. One that is None is skipped."""

    kind: str = "none"
    total: float | None = None  # To which each row is scaled
    columns: Array | None = None  # The variable features
    unit: Array | None = None  # Per column, the value below which logarithms level off
    heavy: Array | None = None  # Which columns have their tails compressed, about `middle`
    middle: Array | None = None
    knee: Array | None = None
    mean: Array | None = None
    scale: Array | None = None
    gapped: Array | None = None  # Which columns are scaled by the spread within their groups
    heap_steps: Array | None = None  # Per prepared column. Only the search for neighbours uses it.
    # Per column, its number of labels, or 0 for a number. The other steps see only the numbers.
    levels: Array | None = None
    label_size: float = 1.0

    @property
    def base(self) -> "Preparation":
        """What is done to the table's own columns."""
        return self

    @property
    def by_direction(self) -> bool:
        """Whether only a row's direction counts. Shallow or short rows lie nearer the middle."""
        return self.kind in ("counts", "directions")

    @property
    def is_on_grid(self) -> bool:
        """Whether every column is a number that was rounded."""
        rounded = self.heap_steps is not None and self.heap_steps.all()
        return bool(rounded and self.levels is None and self.kind != "categories")

    def apply(self, matrix: Any) -> Any:
        """The prepared rows. A wide sparse matrix stays sparse."""
        if self.levels is None:
            return self._numbers(matrix)
        source = np.repeat(np.arange(len(self.levels)), self.levels)
        labels = matrix[:, source] == np.arange(len(source)) - np.searchsorted(source, source)
        return np.hstack([self._numbers(matrix[:, self.levels == 0]), self.label_size * labels])

    def numbers(self, features: list[Any]) -> list[Any]:
        """The names of the columns that are not labels."""
        return [f for at, f in enumerate(features) if self.levels is None or not self.levels[at]]

    def _numbers(self, matrix: Any) -> Any:
        if sparse.issparse(matrix) and (self.kind == "shape" or self.heavy is not None):
            matrix = matrix.toarray()
        depths = self.depths(matrix)
        if self.columns is not None:
            matrix = _take_columns(matrix, self.columns)
        if self.unit is not None:
            matrix = self.logarithms(matrix, self.unit, depths)
        if self.heavy is not None and self.middle is not None and self.knee is not None:
            matrix, middle, knee = matrix.copy(), self.middle[self.heavy], self.knee[self.heavy]
            matrix[:, self.heavy] = middle + knee * np.arcsinh(
                (matrix[:, self.heavy] - middle) / knee
            )
        if self.scale is None:
            return matrix
        if sparse.issparse(matrix) and self.mean is None:
            return matrix @ sparse.diags(1 / self.scale)
        matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
        return (matrix if self.mean is None else matrix - self.mean) / self.scale

    def kept(self, features: list[Any]) -> list[Any]:
        """The names of the prepared columns."""
        numbers = self.numbers(features)
        if self.columns is not None and features:
            numbers = [numbers[c] for c in self.columns]
        counts: Any = [] if self.levels is None else self.levels
        return [*numbers, *(f for f, n in zip(features, counts, strict=False) for _ in range(n))]

    def depths(self, matrix: Any) -> Array | None:
        """By how much each row is divided, if rows are scaled."""
        if self.total is None:
            return None
        whole = self.levels is not None and matrix.shape[1] == len(self.levels)
        return _totals(matrix[:, self.levels == 0] if whole else matrix) / self.total

    def empty(self, matrix: Any) -> Array:
        """Which rows of counts have none at all, and so are like no other row."""
        depths = self.depths(matrix) if self.kind == "counts" and self.levels is None else None
        return np.zeros(matrix.shape[0], bool) if depths is None else depths == 0

    def logarithms(self, matrix: Any, unit: Array, depths: Array | None) -> Any:
        if self.kind == "shape":
            logs = np.log(np.maximum(matrix, unit))
            return logs - logs.mean(axis=1, keepdims=True)
        if sparse.issparse(matrix):
            matrix = sparse.csr_matrix(matrix, copy=True)
            values = matrix.data
            values /= unit[matrix.indices]
            depths = None if depths is None else np.repeat(depths, np.diff(matrix.indptr))
        else:
            values = matrix = matrix / unit.astype(matrix.dtype)
            depths = None if depths is None else depths[:, None].astype(matrix.dtype)
        if depths is not None:
            np.maximum(values, 0, out=values)
            values /= np.where(depths > 0, depths, 1)
        (np.log1p if self.kind == "counts" else np.arcsinh)(values, out=values)
        return matrix


def _take_columns(matrix: Any, columns: Array) -> Any:
    return matrix[:, columns] if sparse.issparse(matrix) else matrix.take(columns, axis=1)


def _totals(matrix: Any) -> Array:
    return np.maximum(matrix @ np.ones(matrix.shape[1], matrix.dtype), 0)


def fit_preparation(matrix: Any, kind: str) -> Preparation:
    """Learn the preparation `kind` from the rows of `matrix`."""
    if kind == "basic":
        return _basic(matrix)
    wide = matrix.shape[1] > MIXED_COLUMNS_UP_TO
    fitted = Preparation(kind)
    if not matrix.shape[1] or kind == "directions":
        return fitted
    if kind == "categories":
        return _plainly_standardised(fitted, matrix)
    if kind == "shape":
        if (least := matrix.min()) <= 0:
            raise ValueError(
                f"prepare='shape' takes logarithms, so every value must be above 0; the least is "
                f"{least:g}. Use 'standardise', or leave those columns out."
            )
        lowest = matrix.min(axis=0)
        lowest = lowest.toarray().ravel() if sparse.issparse(lowest) else lowest
        return replace(fitted, unit=lowest / 1e3)
    if kind in ("counts", "log"):
        fitted = _logarithmic(matrix, kind, wide)
    if kind == "standardise" or (kind == "log" and not wide):
        return _standardised(fitted, fitted.apply(matrix))
    if matrix.shape[1] > VARIABLE_FEATURES:
        columns = np.sort(
            np.argsort(-_variances(fitted, matrix), kind="stable")[:VARIABLE_FEATURES]
        )
        unit = None if fitted.unit is None else fitted.unit[columns]
        return replace(fitted, columns=columns, unit=unit)
    return fitted


def _logarithmic(matrix: Any, kind: str, wide: bool) -> Preparation:
    if kind == "counts" and (least := matrix.min()) < 0:
        raise ValueError(
            f"prepare='counts' needs values of at least 0; the least is {least:g}. For intensities "
            "use 'log', and for values that are already normalised use 'none'."
        )
    if kind == "log" and not wide:
        dense = matrix.toarray() if sparse.issparse(matrix) else matrix
        return Preparation(kind, unit=np.array([_background(column) for column in dense.T]))
    totals = _totals(matrix)
    some = matrix[:: 1 + matrix.shape[0] // 100]
    values = some.data if sparse.issparse(some) else some.ravel()
    values = values[values > 0]
    whole = kind == "counts" and (values == np.round(values)).all()
    unit = 1.0 if whole or not len(values) else float(np.median(values))
    total = float(np.median(totals[totals > 0])) if totals.any() else 1.0
    return Preparation(kind, total, unit=np.full(matrix.shape[1], unit))


def _background(column: Array) -> float:
    """The size of a column's noise about zero, or else of its small values."""
    below, above = -column[column < 0], column[column > 0]
    if len(below) > 0.01 * len(column):
        return float(np.quantile(below, 0.9))
    return float(np.quantile(above, 0.05)) if len(above) else 1.0


def _variances(fitted: Preparation, matrix: Any) -> Array:
    dense_counts = fitted.kind == "counts" and not sparse.issparse(matrix)
    if dense_counts and (matrix[:: 1 + len(matrix) // 100] == 0).mean() > MOSTLY_ZEROS:
        rows, columns = np.divmod(np.flatnonzero(matrix != 0), matrix.shape[1])
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        matrix = sparse.csr_matrix((matrix[rows, columns], columns, starts), matrix.shape)
    if sparse.issparse(matrix):
        return column_moments(fitted.apply(matrix))[1] ** 2
    sums, first = np.zeros((2, matrix.shape[1])), fitted.apply(matrix[:1])
    for block in row_blocks(matrix.shape[0], 8 * matrix.shape[1]):
        report()
        values = fitted.apply(matrix[block]) - first
        sums += values.sum(axis=0), np.einsum("ij,ij->j", values, values)
    return sums[1] / matrix.shape[0] - (sums[0] / matrix.shape[0]) ** 2


def _with_tails_compressed(fitted: Preparation, values: Array) -> tuple[Preparation, Array]:
    """Also gives the values after that step, with far outliers pulled in."""
    if values.shape[1] <= MIXED_COLUMNS_UP_TO:
        (low, high), (lower, upper) = inner_range(values, 0.01), inner_range(values, 0.25)
        heavy = (upper > lower) & (high - low > HEAVY_TAILS * (upper - lower))
        if fitted.kind != "basic":
            # A small group far along a column is no tail.
            gaps = [spread_within_modes(column) < column.std() / 3 for column in values[:, heavy].T]
            heavy[heavy] = np.logical_not(gaps)
        if heavy.any():
            step: dict[str, Any] = {"heavy": heavy, "middle": (lower + upper) / 2}
            step["knee"] = upper - lower
            fitted, values = replace(fitted, **step), Preparation(**step).apply(values)
    return fitted, np.clip(values, *fences(values))


def _standardised(fitted: Preparation, values: Any) -> Preparation:
    if sparse.issparse(values) and values.shape[1] > MIXED_COLUMNS_UP_TO:
        spread = column_moments(values)[1]
        return replace(fitted, scale=np.where(spread > 0, spread, 1.0))
    fitted, winsorised = _with_tails_compressed(
        fitted, values.toarray() if sparse.issparse(values) else values
    )
    mean, spread = winsorised.mean(axis=0), winsorised.std(axis=0)
    scale = spread.copy()
    # Only a column that stands out can be worth the search among very many.
    for column in np.argsort(-spread)[:MIXED_COLUMNS_UP_TO]:
        weight = max(MOST_WEIGHT, np.sqrt(len(spread)))
        scale[column] = max(spread_within_modes(winsorised[:, column]), spread[column] / weight)
    # A rare value would otherwise stand dozens of standard deviations out.
    low, high = winsorised.min(axis=0), winsorised.max(axis=0)
    two_valued = ((winsorised == low) | (winsorised == high)).all(axis=0)
    scale = np.where(two_valued, (high - low) / 2, scale)
    varies = spread > 1e-12 * np.abs(mean)
    gapped = varies & (scale < spread / 2)
    return replace(fitted, mean=mean, scale=np.where(varies, scale, 1.0), gapped=gapped)


def _plainly_standardised(fitted: Preparation, values: Array) -> Preparation:
    """A column of two values differs by as much as two labels do."""
    fitted, winsorised = _with_tails_compressed(fitted, values)
    low, high, spread = winsorised.min(axis=0), winsorised.max(axis=0), winsorised.std(axis=0)
    scale = np.where(
        ((winsorised == low) | (winsorised == high)).all(axis=0), (high - low) / 2**0.5, spread
    )
    return replace(fitted, mean=winsorised.mean(axis=0), scale=np.where(high > low, scale, 1.0))


def _basic(matrix: Any) -> Preparation:
    """Long tails are compressed, and all columns standardised if their spreads differ widely."""
    mixed = matrix.shape[1] <= MIXED_COLUMNS_UP_TO
    if sparse.issparse(matrix) or (not mixed and matrix.size > 5e6):
        return Preparation("basic")
    fitted, winsorised = _with_tails_compressed(Preparation("basic"), matrix)
    mean, spread = winsorised.mean(axis=0), winsorised.std(axis=0)
    varies = spread > 1e-12 * np.abs(mean)
    unlike = varies.any() and spread.max() > WIDELY_DIFFERENT * spread[varies].min()
    one_column_rules = spread.max() ** 2 > 0.3 * np.square(spread).sum()
    if unlike and (mixed or one_column_rules):
        return replace(fitted, mean=mean, scale=np.where(varies, spread, 1.0))
    return fitted
