"""The paper's embedding: rows as coordinates on chosen singular vectors."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted, validate_data

from ...runtime.checks import Array, whole
from ...tables.spreads import column_moments
from .svd import leading_svd, project

SPECTRUM_LENGTH = 21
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

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the components of `X`, of shape (rows, features), dense or sparse."""
        X = validate_data(self, X, accept_sparse=("csr", "csc"), dtype=FLOATS)
        self.indices_ = self.wanted_indices(*X.shape)
        mean, deviation = column_moments(X)
        self.mean_ = mean if self.center else np.zeros_like(mean)
        varies = deviation > 1e-12 * np.abs(mean)
        self.scale_ = np.where(varies & bool(self.scale), deviation, 1.0)
        count = max(SPECTRUM_LENGTH, self.indices_.max() + 1)
        self.spectrum_, vectors = leading_svd(X, self.mean_, self.scale_, count)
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

    def _project(self, X: Any) -> Array:
        return project(X, self.mean_, (self.components_ / self.scale_).T)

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

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """PC1, PC2 and so on, counted from 1 as in the paper."""
        check_is_fitted(self)
        _check_feature_names_in(self, input_features, generate_names=False)
        return np.array([f"PC{index + 1}" for index in self.indices_], dtype=object)

    def __sklearn_tags__(self) -> Any:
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


def natural_signs(scores: Array, components: Array) -> Array:
    """Point each component towards its longer tail, or else its largest loading."""
    scores = scores / np.maximum(np.abs(scores).max(axis=0), np.finfo(float).tiny)
    cubes = scores * scores * scores
    skew = cubes.sum(axis=0)
    largest = components[np.arange(len(components)), np.abs(components).argmax(axis=1)]
    decided = np.abs(skew) > 1e-9 * np.abs(cubes).sum(axis=0)
    return np.where(np.where(decided, skew, largest) < 0, -1.0, 1.0)
