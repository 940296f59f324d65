"""What `explore` does to a table, as a scikit-learn transformer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted, validate_data

from ..model.embedding.fitted import Fitted
from ..model.embedding.fitting import Embedded, check_embedding, fit_embedding, screens_columns
from ..model.embedding.notes import describe
from ..model.fitting import fit_clusters
from ..model.neighbours.index import MOST_LANDMARKS
from ..model.neighbours.landmarks import Landmarks
from ..model.neighbours.search import search
from ..model.preparation.alignment import with_column
from ..model.preparation.choosing import check_prepare
from ..model.serialisation import pack_fitted, unpack_fitted
from ..runtime.checks import Array
from ..runtime.partitions import groups_of, middles
from ..runtime.rows import sample_indices
from ..runtime.threads import blas_for
from ..tables.batches import batch_codes, with_batch
from ..tables.categories import Levels, label_codes
from ..tables.reading import read_table
from ..tables.table import Table

APART_NOTE = "Each cluster was made a small, round cloud; set_apart=False leaves the map as it is."
DONORS = 500
ROOM = 0.03  # A cluster's deviation, as a share of the way to the nearest other's middle


class AutoEmbedding(TransformerMixin, BaseEstimator):
    """Prepares a raw table and gives its rows coordinates, as `explore` does.

    Parameters
    ----------
    prepare : "none", "standardise", "counts", "log", "shape", "directions", "categories" or "basic"
        What is done to the values. By default it is chosen from what they look like.
    method : "map", "flat", "linear" or "paper", optional
        By default a map is made, unless it would add nothing to the linear axes.
    set_apart : bool
        As a last step, make each cluster of a map a small, round cloud. A clusterer that sees
        only these coordinates then finds about what `explore` finds. **The gaps are not the
        data's, so pass False for a picture.** `explore` itself never does this.

    categories : bool or list of names, optional
        Which columns of labels are features, as in `explore`.
    batch : name of a column, several, or one value per fitted row, optional
        The batches are aligned before the map. `transform` aligns rows that are of an unseen
        batch, or name none, together.

    Attributes
    ----------
    prepare_, method_ : str
        The choices made.
    features_ : list
        The columns that were read.
    notes_ : list of str
        What was seen and done, in plain words.

    A map is fitted to at most 120,000 rows, and the others are placed on it in linear time.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> embedding = AutoEmbedding().fit(load_wine().data)
    >>> embedding.prepare_, embedding.method_
    ('standardise', 'map')
    """

    # For pickles from before there were such arguments
    set_apart, categories, batch = False, None, None
    _like: Any = None

    def __init__(
        self,
        prepare: str | None = None,
        method: Any = None,
        *,
        set_apart: bool = True,
        categories: Any = None,
        batch: Any = None,
    ) -> None:
        self.prepare = prepare
        self.method = method
        self.set_apart = set_apart
        self.categories = categories
        self.batch = batch

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from `X`, of shape (rows, features): a DataFrame, or a dense or sparse matrix."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and give coordinates of shape (rows, dimensions)."""
        prepare, method = check_prepare(self.prepare), check_embedding(self.method, "method")
        table = self._read(X, screen=screens_columns(prepare, method), reset=True)
        table, names = (table, ()) if self.batch is None else with_batch(table, self.batch)
        self.features_, matrix, self._like = list(table.features), table.values, None
        if names or table.levels:
            self._like = _remembered(table, names)
        if names:
            matrix = with_column(matrix, batch_codes(table, names))
        levels = table.label_counts(np.arange(len(self.features_)))
        with blas_for(len(table)):
            embedded = fit_embedding(
                matrix, prepare, method, self.features_, None, levels, bool(names)
            )
            fitted, points = embedded.fitted, embedded.points
            if fitted.map is not None and len(table) > MOST_LANDMARKS:
                # Of so large a table `transform` cannot tell the fitted rows from new ones.
                fitted = replace(fitted, map=replace(fitted.map, detects_novelty=False))
            if self.set_apart and fitted.map is not None:
                fitted, points = _apart(embedded._replace(fitted=fitted), matrix)
        self.prepare_ = fitted.preparation.base.kind
        self.method_ = method or ("linear" if fitted.map is None else "map")
        self.notes_ = [*table.all_notes(), *describe(fitted, self.features_)]
        if fitted.map and fitted.map.groups is not None:
            self.notes_.append(APART_NOTE)
        self._dimensions = fitted.dimension_names(self.features_, points.shape[1])
        self._fitted = pack_fitted(fitted, lambda transformer: transformer)
        return points

    def transform(self, X: Any) -> Array:
        """Coordinates for any rows. No row's place depends on the others."""
        check_is_fitted(self)
        table = self._read(X, screen=False, reset=False)
        matrix, fitted = table.values, unpack_fitted(self._fitted, lambda transformer: transformer)
        if self._like and self._like["batch"]:
            matrix = with_column(matrix, self._batches_of(table))
        return fitted.knowing(matrix).transform(matrix, True)

    def _batches_of(self, table: Table) -> Array:
        names, known = self._like["batch"], self._like["batches"]
        if not set(names) <= set(table.names):
            if _fingerprint(table) == self._like["fingerprint"]:
                return np.array(self._like["codes"])
            return np.full(len(table), len(known))
        numbers = {key: number for number, key in enumerate(known)}
        return np.array([numbers.setdefault(key, len(numbers)) for key in _keys(table, names)])

    def _read(self, X: Any, screen: bool, reset: bool) -> Table:
        named = hasattr(X, "columns") and any(isinstance(name, str) for name in X.columns)
        if named and not reset and self._like and isinstance(X, pd.DataFrame):
            given = list(getattr(self, "feature_names_in_", ()))
            if lacking := [n for n in self._like["batch"] if n in given and n not in X.columns]:
                X = X.assign(**dict.fromkeys(lacking, "(no batch named)"))
                X = X[given] if set(X.columns) == set(given) else X
        if named:
            validate_data(self, X, skip_check_array=True, reset=reset)
        else:
            floats = (np.float64, np.float32)
            X = validate_data(self, X, accept_sparse="csr", dtype=floats, reset=reset)
            if not reset and hasattr(self, "feature_names_in_"):
                X = X.toarray() if sparse.issparse(X) else X
                X = pd.DataFrame(X, columns=self.feature_names_in_)
        columns = None if reset else self.features_
        if named and not hasattr(self, "feature_names_in_") and not reset:
            columns = [X.columns[at] for at in self.features_]
        if reset:
            table = read_table(X, screen=screen, categories=self.categories, batch=self.batch)
        elif self._like and self._like["levels"]:
            table = read_table(X, like=_template(self.features_, self._like))
        else:
            table = read_table(X, columns=columns)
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


def _remembered(table: Table, names: tuple[Any, ...]) -> dict[str, Any]:
    """Plain values, by which later rows are read alike. The donors fill in missing labels."""
    codes = batch_codes(table, names)
    return {
        "levels": {name: tuple(own) for name, own in table.levels.items()},
        "donors": table.values[sample_indices(len(table), DONORS)] if table.levels else None,
        "batch": names,
        "batches": list(dict.fromkeys(_keys(table, names))),
        "codes": codes.astype(np.int16),
        "fingerprint": _fingerprint(table),
    }


def _template(features: list[Any], like: dict[str, Any]) -> Table:
    index, levels = pd.RangeIndex(len(like["donors"])), like["levels"].items()
    table = (
        like["donors"],
        np.ones(len(index), bool),
        tuple(features),
        index,
        pd.DataFrame(index=index),
    )
    return Table(*table, (), len(index), levels={name: Levels(*own) for name, own in levels})


def _keys(table: Table, names: tuple[Any, ...]) -> Iterator[tuple[str, ...]]:
    coded = (label_codes(table.column(name)) for name in names)
    texts = (np.array([*own.labels, ""])[np.nan_to_num(c, nan=-1).astype(int)] for c, own in coded)
    return zip(*(text.tolist() for text in texts), strict=True)


def _fingerprint(table: Table) -> tuple[int, float]:
    """Tells the fitted rows, whose batches were given as values, from any others."""
    return len(table), float((table.values.T @ np.cos(np.arange(len(table)))).sum())


def _apart(embedded: Embedded, matrix: Any) -> tuple[Fitted, Array]:
    fitted, chart = embedded.fitted, embedded.fitted.map
    assert chart is not None
    tree = fit_clusters(Landmarks.of(embedded, matrix.__getitem__))
    groups = tree.labels(tree.automatic)
    centres, places = middles(chart.places, groups), np.empty_like(chart.places)
    rooms = ROOM * search(centres, 1)[0] if groups.any() else [chart.places.std()]
    for centre, room, rows in zip(centres, rooms, groups_of(groups), strict=True):
        places[rows] = centre + room * _bell(chart.places[rows])
    chart = replace(chart, places=places, groups=groups)
    fitted = replace(fitted, map=chart)
    return fitted, fitted.transform(matrix, True)


def _bell(points: Array) -> Array:
    """In their order along each axis, but as a round cloud with none of the map's lumps."""
    ranks, cells = np.empty_like(points), np.zeros(len(points), int)
    slabs = max(1, round(len(points) ** (1 / points.shape[1])))
    for axis, values in enumerate(points.T):
        within = pd.Series(values).groupby(cells)
        ranks[:, axis] = (within.rank(method="first") - 0.5) / within.transform("size")
        cells = cells * slabs + (ranks[:, axis] * slabs).astype(int)
    return stats.norm.ppf(ranks)
