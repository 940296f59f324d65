"""What is done to the values before any distance is measured."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...quantum.overlaps import row_blocks
from ...runtime.checks import Array, Matrix
from ...runtime.progress import report
from ...runtime.rows import dense
from ...tables.kinds import MIXED_COLUMNS_UP_TO
from ...tables.spreads import column_moments, fences, inner_range, spread_within_modes
from ...tables.whole import Whole, row_sizes, unit_of

VARIABLE_FEATURES = 2_000
MOSTLY_ZEROS = 0.88  # Above this share, finding the other values takes less than logging all.
WIDELY_DIFFERENT = 10.0
# The 1-99% range of a normal column is 3.4 interquartile ranges, and of a Cauchy one 32.
HEAVY_TAILS = 15.0
# How many times the others' spread a column with gaps may keep, if there are few others.
MOST_WEIGHT = 5.0
APART = -1  # A number of another kind than the rest, such as an age beside counts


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
    # Per column: its number of labels, 0 for a number, or APART. The steps above see only the 0s.
    levels: Array | None = None
    label_size: float = 1.0
    apart_mean: Array | None = None
    apart_scale: Array | None = None
    discrete: bool = False  # Whether most columns are labels, or have two or three values
    sized: bool = False  # Whether a row's size comes from more columns than these

    @property
    def by_direction(self) -> bool:
        """Whether only a row's direction counts. Shallow or short rows lie nearer the middle."""
        return self.kind in ("counts", "directions")

    @property
    def is_on_grid(self) -> bool:
        """Whether every column is a number that was rounded."""
        rounded = self.heap_steps is not None and self.heap_steps.all()
        return bool(rounded and self.levels is None and not self.discrete)

    def apply(self, matrix: Matrix, sizes: Array | None = None) -> Matrix:
        """The prepared rows. A wide sparse matrix stays sparse."""
        if self.levels is None:
            return self._numbers(matrix, sizes)
        source = np.repeat(np.arange(len(self.levels)), np.maximum(self.levels, 0))
        labels = dense(matrix[:, source]) == np.arange(len(source)) - np.searchsorted(
            source, source
        )
        parts = [self._numbers(matrix[:, self.levels == 0], sizes), self.label_size * labels]
        if self.apart_scale is not None:
            parts.insert(
                1, (dense(matrix[:, self.levels < 0]) - self.apart_mean) / self.apart_scale
            )
        return sparse.hstack(parts, format="csr") if sparse.issparse(parts[0]) else np.hstack(parts)

    def numbers(self, features: list[Hashable]) -> list[Hashable]:
        """The names of the columns that go through the steps."""
        return [f for at, f in enumerate(features) if self.levels is None or not self.levels[at]]

    def _numbers(self, matrix: Matrix, sizes: Array | None) -> Matrix:
        if self.kind == "shape" or self.heavy is not None:
            matrix = dense(matrix)
        depths = self.depths(matrix, sizes)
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
        matrix = dense(matrix)
        return (matrix if self.mean is None else matrix - self.mean) / self.scale

    def kept(self, features: list[Hashable]) -> list[Hashable]:
        """The names of the prepared columns."""
        numbers = self.numbers(features)
        if self.columns is not None:
            numbers = [numbers[column] for column in self.columns]
        counts = [] if self.levels is None else [*zip(features, self.levels, strict=True)]
        apart = (name for name, count in counts if count == APART)
        return [*numbers, *apart, *(name for name, count in counts for _ in range(count))]

    def depths(self, numbers: Matrix, sizes: Array | None = None) -> Array | None:
        """By how much each row is divided, if rows are scaled. By default its size is its total."""
        if self.total is None:
            return sizes
        return (row_sizes(numbers, self.kind) if sizes is None else sizes) / self.total

    def logarithms(self, matrix: Any, unit: Array, depths: Array | None) -> Matrix:
        if self.kind == "shape":
            logs = np.log(np.maximum(matrix, unit))
            size = logs.mean(axis=1) if depths is None else np.log(np.maximum(depths, 1e-300))
            return logs - size[:, None]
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


def _take_columns(matrix: Matrix, columns: Array) -> Matrix:
    return matrix.take(columns, axis=1) if isinstance(matrix, np.ndarray) else matrix[:, columns]


def fit_preparation(
    matrix: Matrix, kind: str, whole: Whole | None = None, sizes: Array | None = None
) -> Preparation:
    """Learn the preparation `kind` from these rows, which may have `sizes` from more columns.

    Each column is treated as it would be among all those of the `whole`.
    """
    width = len(whole.features) if whole else matrix.shape[1]
    wide = width > MIXED_COLUMNS_UP_TO
    fitted = Preparation(kind, sized=sizes is not None)
    if not matrix.shape[1] or kind == "directions":
        return fitted
    if kind == "categories":
        return _plainly_standardised(fitted, dense(matrix))
    if kind == "shape":
        if (least := matrix.min()) <= 0:
            raise ValueError(
                f"prepare='shape' takes logarithms, so every value must be above 0; the least is "
                f"{least:g}. Use 'standardise', or leave those columns out."
            )
        return replace(fitted, unit=dense(matrix).min(axis=0) / 1e3)
    if kind == "log" and not wide:
        fitted = replace(fitted, unit=np.array([*map(_background, dense(matrix).T)]))
    elif kind in ("counts", "log"):
        fitted = _logarithmic(fitted, matrix, whole, sizes)
    if kind == "standardise" or (kind == "log" and not wide):
        return _standardised(fitted, fitted.apply(matrix), width)
    if matrix.shape[1] > VARIABLE_FEATURES:
        order = np.argsort(-_variances(fitted, matrix, sizes), kind="stable")
        columns = np.sort(order[:VARIABLE_FEATURES])
        unit = None if fitted.unit is None else fitted.unit[columns]
        return replace(fitted, columns=columns, unit=unit)
    return fitted


def _logarithmic(
    fitted: Preparation, matrix: Matrix, whole: Whole | None, sizes: Array | None
) -> Preparation:
    if fitted.kind == "counts" and (least := matrix.min()) < 0:
        raise ValueError(
            f"prepare='counts' needs values of at least 0; the least is {least:g}. For intensities "
            "use 'log', and for values that are already normalised use 'none'."
        )
    totals = row_sizes(matrix, fitted.kind) if sizes is None else sizes
    total = float(np.median(totals[totals > 0])) if totals.any() else 1.0
    unit = whole.unit if whole else unit_of(matrix, fitted.kind)
    return replace(fitted, total=total, unit=np.full(matrix.shape[1], unit))


def _background(column: Array) -> float:
    """The size of a column's noise about zero, or else of its small values."""
    below, above = -column[column < 0], column[column > 0]
    if len(below) > 0.01 * len(column):
        return float(np.quantile(below, 0.9))
    return float(np.quantile(above, 0.05)) if len(above) else 1.0


def _variances(fitted: Preparation, matrix: Any, sizes: Array | None) -> Array:
    dense_counts = fitted.kind == "counts" and not sparse.issparse(matrix)
    if dense_counts and (matrix[:: 1 + len(matrix) // 100] == 0).mean() > MOSTLY_ZEROS:
        rows, columns = np.divmod(np.flatnonzero(matrix != 0), matrix.shape[1])
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        matrix = sparse.csr_matrix((matrix[rows, columns], columns, starts), matrix.shape)
    if sparse.issparse(matrix):
        return column_moments(fitted.apply(matrix, sizes))[1] ** 2
    sums, first = np.zeros((2, matrix.shape[1])), fitted.apply(matrix[:1])
    for block in row_blocks(matrix.shape[0], 8 * matrix.shape[1]):
        report()
        values = fitted.apply(matrix[block], None if sizes is None else sizes[block]) - first
        sums += values.sum(axis=0), np.einsum("ij,ij->j", values, values)
    return sums[1] / matrix.shape[0] - (sums[0] / matrix.shape[0]) ** 2


def _with_tails_compressed(
    fitted: Preparation, values: Array, width: int = 0, gaps_too: bool = False
) -> tuple[Preparation, Array]:
    """Also gives the values after that step, with far outliers pulled in."""
    if max(width, values.shape[1]) <= MIXED_COLUMNS_UP_TO:
        (low, high), (lower, upper) = inner_range(values, 0.01), inner_range(values, 0.25)
        heavy = (upper > lower) & (high - low > HEAVY_TAILS * (upper - lower))
        if not gaps_too:
            # A small group far along a column is no tail.
            gaps = [spread_within_modes(column) < column.std() / 3 for column in values[:, heavy].T]
            heavy[heavy] = np.logical_not(gaps)
        if heavy.any():
            step: dict[str, Any] = {"heavy": heavy, "middle": (lower + upper) / 2}
            step["knee"] = upper - lower
            fitted, values = replace(fitted, **step), dense(Preparation(**step).apply(values))
    return fitted, np.clip(values, *fences(values))


def _standardised(fitted: Preparation, values: Matrix, width: int) -> Preparation:
    if sparse.issparse(values) and values.shape[1] > MIXED_COLUMNS_UP_TO:
        spread = column_moments(values)[1]
        return replace(fitted, scale=np.where(spread > 0, spread, 1.0))
    fitted, winsorised = _with_tails_compressed(fitted, dense(values), width)
    mean, spread = winsorised.mean(axis=0), winsorised.std(axis=0)
    scale = spread.copy()
    # Only a column that stands out can be worth the search among very many.
    for column in np.argsort(-spread)[:MIXED_COLUMNS_UP_TO]:
        weight = max(MOST_WEIGHT, np.sqrt(width))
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


def plain_spread(matrix: Matrix) -> float:
    """That of the rows as given, or of standardised columns if their spreads differ widely.

    Every space takes this size, so that a σ which the user has set suits them all.
    """
    if not isinstance(matrix, np.ndarray):
        return float(np.linalg.norm(column_moments(matrix)[1])) or 1.0
    winsorised = _with_tails_compressed(Preparation(), matrix, gaps_too=True)[1]
    spread = winsorised.std(axis=0)
    varies = spread > 1e-12 * np.abs(winsorised.mean(axis=0))
    unlike = varies.any() and spread.max() > WIDELY_DIFFERENT * spread[varies].min()
    one_column_rules = spread.max() ** 2 > 0.3 * np.square(spread).sum()
    if unlike and (len(spread) <= MIXED_COLUMNS_UP_TO or one_column_rules):
        return float(np.sqrt(varies.sum()))
    return float(np.linalg.norm(spread)) or 1.0
