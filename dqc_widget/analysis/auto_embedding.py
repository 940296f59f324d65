"""What happens to a table when the user names no embedding."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin

from ..quantum.checks import Array
from ..quantum.rows import sample_indices
from .embedding import SVDEmbedding

WIDELY_DIFFERENT = 10.0
# The 1-99% range of a normal column is 3.4 interquartile ranges, and of a Cauchy one 32.
HEAVY_TAILS = 15.0
# More columns than this are taken to be one kind of measurement, such as genes.
MIXED_COLUMNS_UP_TO = 200
MAX_DIMENSIONS = 20
ABOVE_NOISE = 1.25


def inner_range(values: Array, tail: float) -> tuple[Array, Array]:
    """Per column, the range left by trimming `tail` from each end, and at least one row."""
    ordered = np.sort(values[sample_indices(len(values), 20_000)], axis=0)
    trimmed = int(np.ceil(tail * len(ordered))) if len(ordered) >= 8 else 0
    return ordered[trimmed].astype(np.float64), ordered[-1 - trimmed].astype(np.float64)


def fences(values: Array) -> tuple[Array, Array]:
    """Per column, the limits past which a value is a far outlier."""
    low, high = inner_range(values, 0.01)
    margin = np.where(high > low, high - low, np.inf)
    return low - margin, high + margin


class AutoEmbedding(TransformerMixin, BaseEstimator):
    """Tames heavy tails and unlike scales, then turns more than three columns by an SVD.

    With `rescale=False` the columns are known to share a scale, and only the SVD is done.
    """

    def __init__(self, rescale: bool = True) -> None:
        self.rescale = rescale

    def fit(self, X: Any, y: Any = None) -> Self:
        columns = X.shape[1]
        self.heavy_, self.standardised_ = np.zeros(columns, bool), False
        self.middle_, self.knee_ = np.zeros(columns), np.ones(columns)
        self.mean_, self.scale_ = np.zeros(columns), np.ones(columns)
        if not sparse.issparse(X) and (columns <= MIXED_COLUMNS_UP_TO or X.size <= 5e6):
            X = self._fit_columns(X)
        self.svd_ = None
        if columns > 3:
            self.svd_ = svd = SVDEmbedding(MAX_DIMENSIONS, center=True, whiten=False, sphere=False)
            svd.fit(X)
            if len(svd.spectrum_) > MAX_DIMENSIONS:
                above = np.sum(svd.spectrum_ > ABOVE_NOISE * svd.spectrum_[MAX_DIMENSIONS])
                svd.components = kept = int(np.clip(above, 3, MAX_DIMENSIONS))
                svd.indices_, svd.components_ = svd.indices_[:kept], svd.components_[:kept]
        return self

    def _fit_columns(self, X: Array) -> Array:
        """Learn each column's treatment. Returns the treated rows with far outliers pulled in."""
        mixed = X.shape[1] <= MIXED_COLUMNS_UP_TO
        if self.rescale and mixed:
            (low, high), (lower, upper) = inner_range(X, 0.01), inner_range(X, 0.25)
            self.heavy_ = (upper > lower) & (high - low > HEAVY_TAILS * (upper - lower))
            self.middle_, self.knee_ = (lower + upper) / 2, upper - lower
        tamed = self._compress(X)
        tamed = np.clip(tamed, *fences(tamed))
        mean, spread = tamed.mean(axis=0), tamed.std(axis=0)
        varies = spread > 1e-12 * np.abs(mean)
        if self.rescale and varies.any():
            unlike = spread.max() > WIDELY_DIFFERENT * spread[varies].min()
            one_column_rules = spread.max() ** 2 > 0.3 * np.square(spread).sum()
            self.standardised_ = bool(unlike and (mixed or one_column_rules))
        if self.standardised_:
            self.mean_, self.scale_ = mean, np.where(varies, spread, 1.0)
            tamed -= self.mean_
            tamed /= self.scale_
        return tamed

    def _compress(self, X: Array) -> Array:
        if not self.heavy_.any():
            return X
        X, middle, knee = X.copy(), self.middle_[self.heavy_], self.knee_[self.heavy_]
        X[:, self.heavy_] = middle + knee * np.arcsinh((X[:, self.heavy_] - middle) / knee)
        return X

    def transform(self, X: Any) -> Array:
        if sparse.issparse(X) and (self.standardised_ or self.heavy_.any() or self.svd_ is None):
            X = X.toarray()
        X = self._compress(X)
        if self.standardised_:
            X = (X - self.mean_) / self.scale_
        return X if self.svd_ is None else self.svd_.transform(X)
