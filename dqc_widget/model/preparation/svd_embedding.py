"""The paper's embedding: rows as coordinates on chosen singular vectors."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted, validate_data

from ...quantum.overlaps import row_blocks
from ...runtime.checks import Array, Matrix, whole
from ...runtime.rows import dense
from ...tables.spreads import column_moments
from .components import leading_svd, natural_signs

SPECTRUM_LENGTH = 21
EXACT_UP_TO = 5e8  # rows × columns × the smaller of the two. Only that tells the rank.
FLOATS = (np.float64, np.float32)


class SVDEmbedding(TransformerMixin, BaseEstimator):
    """Coordinates from the singular value decomposition M = U S Vᵀ. The defaults are the paper's.

    Parameters
    ----------
    components : int or sequence of int
        How many leading components to keep (fewer if the data has fewer), or zero-based indices.
    center : bool
        Subtract each column's mean first, as PCA does.
    whiten : bool
        Give every component equal weight (columns of U). Otherwise distances are kept (U S).
    sphere : bool
        Scale each row to unit length, so that only its direction counts.
    scale : bool
        Divide each column by its standard deviation first.

    Attributes
    ----------
    components_ : array of shape (components, features)
    indices_ : array of the components' zero-based ranks
    spectrum_ : array of the leading singular values, kept or not

    Examples
    --------
    >>> SVDEmbedding([1, 2]).fit_transform(np.vander([1.0, 2, 3, 4, 5], 4)).shape
    (5, 2)
    """

    def __init__(
        self,
        components: int | Sequence[int] = 3,
        *,
        center: bool = False,
        whiten: bool = True,
        sphere: bool = True,
        scale: bool = False,
    ) -> None:
        self.components = components
        self.center = center
        self.whiten = whiten
        self.sphere = sphere
        self.scale = scale

    def fit(self, X: Any, y: object = None) -> Self:
        """Find the components of `X`, of shape (rows, features), dense or sparse."""
        X = validate_data(self, X, accept_sparse=("csr", "csc"), dtype=FLOATS)
        self.indices_ = self.wanted_indices(*X.shape)
        mean, deviation = column_moments(X)
        self.mean_ = mean if self.center else np.zeros_like(mean)
        varies = deviation > 1e-12 * np.abs(mean)
        self.scale_ = np.where(varies & bool(self.scale), deviation, 1.0)
        count = max(SPECTRUM_LENGTH, self.indices_.max() + 1)
        if X.shape[0] * X.shape[1] * max(min(X.shape), 100) <= EXACT_UP_TO:
            _, values, vectors = np.linalg.svd((dense(X) - self.mean_) / self.scale_, False)
        else:
            scaled = X @ sparse.diags(1 / self.scale_) if self.scale else X
            values, vectors = leading_svd(scaled, self.mean_ / self.scale_, count)
        self.spectrum_ = values[:count]
        self.components_ = vectors[self.indices_]
        self.components_ *= natural_signs(self._project(X), self.components_)[:, None]
        return self

    def wanted_indices(self, rows: int, features: int) -> Array:
        """The components to keep for a table of this shape."""
        available = min(rows, features)
        if np.ndim(self.components) == 0:
            return np.arange(min(whole("components", self.components, 1), available))
        indices = [whole("Each of components", index) for index in np.ravel(self.components)]
        if not indices or len(set(indices)) < len(indices) or max(indices) >= available:
            raise ValueError(
                f"components must be distinct indices from 0 to {available - 1} for data with "
                f"{rows} sample(s) and {features} feature(s); got {indices}."
            )
        return np.array(indices)

    def _project(self, X: Matrix) -> Array:
        directions = (self.components_ / self.scale_).T
        if sparse.issparse(X):
            return X @ directions - self.mean_ @ directions
        return np.concatenate(
            [(X[block] - self.mean_) @ directions for block in row_blocks(*X.shape)]
        )

    def transform(self, X: Any) -> Array:
        """Coordinates of shape (rows, components)."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=("csr", "csc"), dtype=FLOATS, reset=False)
        points = self._project(X)
        if self.whiten:
            values = self.spectrum_[self.indices_]
            # A component beyond the rank is rounding noise, which must not be blown up.
            points /= np.where(values > 1e-12 * self.spectrum_[0], values, np.inf)
        if self.sphere:
            lengths = np.linalg.norm(points, axis=1, keepdims=True)
            points /= np.where(lengths > 0, lengths, 1)
        return points

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """PC1, PC2 and so on, counted from 1 as in the paper."""
        check_is_fitted(self)
        _check_feature_names_in(self, input_features, generate_names=False)
        return np.array([f"PC{index + 1}" for index in self.indices_], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def as_transformer(embedding: Any) -> Any:
    return SVDEmbedding() if embedding == "paper" else embedding


def fewest_features(embedding: Any) -> int:
    """That the filter must leave for this embedding."""
    if isinstance(embedding := as_transformer(embedding), SVDEmbedding):
        wanted = embedding.components
        return max(2, int(np.max(wanted)) + int(np.ndim(wanted) > 0))
    count = getattr(embedding, "n_components", None)
    return max(2, count) if isinstance(count, int) else 2
