"""What `explore` does to a table, as a scikit-learn transformer."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted, validate_data

from ..embedding.fitting import check_embedding, check_prepare, fit_embedding, screens_columns
from ..embedding.notes import describe
from ..embedding.plain import pack_fitted, unpack_fitted
from ..runtime.checks import Array
from ..tables.reading import read_table
from ..tables.table import Table


class AutoEmbedding(TransformerMixin, BaseEstimator):
    """Prepares a raw table and gives its rows coordinates, as `explore` does.

    Parameters
    ----------
    prepare : "none", "standardise", "counts", "log", "shape" or "basic", optional
        What is done to the values. By default it is chosen from what they look like.
    method : "map", "flat", "linear" or "paper", optional
        By default a map is made, unless it would add nothing to the linear axes.

    Attributes
    ----------
    prepare_, method_ : str
        The choices made.
    features_ : list
        The columns that were read. Text, keys, codes and flags are left out.
    notes_ : list of str
        What was seen and done, in plain words.

    A map is fitted to at most 5,000 rows, and the others are placed on it in linear time.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> embedding = AutoEmbedding().fit(load_wine().data)
    >>> embedding.prepare_, embedding.method_
    ('standardise', 'map')
    """

    def __init__(self, prepare: str | None = None, method: Any = None) -> None:
        self.prepare = prepare
        self.method = method

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from `X`, of shape (rows, features): a DataFrame, or a dense or sparse matrix."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and give coordinates of shape (rows, dimensions)."""
        prepare, method = check_prepare(self.prepare), check_embedding(self.method, "method")
        table = self._read(X, screen=screens_columns(prepare, method), reset=True)
        self.features_ = list(table.features)
        fitted, points = fit_embedding(table.values, prepare, method, self.features_)
        self.prepare_ = fitted.preparation.kind
        self.method_ = method or ("linear" if fitted.map is None else "map")
        self.notes_ = [*table.all_notes(), *describe(fitted, self.features_)]
        self._dimensions = fitted.dimension_names(self.features_, points.shape[1])
        self._fitted = pack_fitted(fitted, lambda transformer: transformer)
        return points

    def transform(self, X: Any) -> Array:
        """Coordinates for any rows. No row's place depends on the others."""
        check_is_fitted(self)
        values = self._read(X, screen=False, reset=False).values
        return unpack_fitted(self._fitted, lambda transformer: transformer).transform(values)

    def _read(self, X: Any, screen: bool, reset: bool) -> Table:
        named = hasattr(X, "columns") and any(isinstance(name, str) for name in X.columns)
        if named:
            validate_data(self, X, skip_check_array=True, reset=reset)
        else:
            floats = (np.float64, np.float32)
            X = validate_data(self, X, accept_sparse="csr", dtype=floats, reset=reset)
            if not reset and hasattr(self, "feature_names_in_"):
                X = pd.DataFrame(X, columns=self.feature_names_in_)
        columns = None if reset else self.features_
        if named and not hasattr(self, "feature_names_in_") and not reset:
            columns = [X.columns[at] for at in self.features_]
        table = read_table(X, columns=columns, screen=screen)
        if not table.usable.all():
            raise ValueError("X has rows that are wholly NaN; drop them first.")
        return table

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the axes."""
        check_is_fitted(self)
        _check_feature_names_in(self, input_features, generate_names=False)
        return np.array(self._dimensions, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
