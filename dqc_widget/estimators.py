"""The method as scikit-learn estimators."""

from collections.abc import Hashable
from dataclasses import fields, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import (
    _check_feature_names_in,
    check_is_fitted,
    check_random_state,
    validate_data,
)

from .model.clustering.tree import Tree
from .model.fitting import fit
from .model.neighbours.landmarks import Landmarks
from .model.preparation.prepared import prepare
from .model.reference import Reference
from .model.settings import Settings, check_embedding, is_automatic
from .model.settler import Settler
from .model.space import embed
from .runtime.checks import MAX_GRAPH_ROWS, MAX_ROWS, Array, whole, within_limit
from .runtime.rows import by_table_row, dense
from .runtime.threads import blas_for
from .state.archive.container import VERSION
from .state.archive.references import pack_reference, unpack_reference
from .state.archive.tables import pack_table, unpack_table
from .state.archive.upgrades import upgraded_estimator
from .tables.cells import is_anndata, unique_names
from .tables.names import name_text
from .tables.new_rows import read_new_rows
from .tables.reading import read_table
from .tables.table import Table


class _OnTables(TransformerMixin, BaseEstimator):
    """Reads its input as `explore` does, and keeps what places new rows, but not the table."""

    prepare: str | None
    categories: Any
    batch: Any
    _reference: Reference

    @property
    def _as_given(self) -> bool:
        return False

    def _first_table(self, X: Any, every_number: bool = False) -> Table:
        X = self._validated(X, reset=True)
        within_limit(X.shape[0], MAX_ROWS, "rows", "Fit a sample, and predict the others.")
        if self._as_given:
            return Table.of_matrix(X)
        table = read_table(
            X, categories=self.categories, batch=self.batch, every_number=every_number
        )
        if table.batch_by_row:
            self._fingerprint = _fingerprint(table)
        return table

    def _keep(self, reference: Reference) -> None:
        # Of a larger table, the fitted rows cannot be told from new ones.
        detects_novelty = len(reference.prepared) <= MAX_GRAPH_ROWS
        self._reference = replace(reference.detached(), detects_novelty=detects_novelty)

    def _later_table(self, X: Any) -> Table:
        check_is_fitted(self)
        like, X = self._reference.prepared.table, self._validated(X, reset=False)
        if self._as_given:
            return Table.of_matrix(X)
        table = read_new_rows(X, like)
        if like.batch_by_row and _fingerprint(table) == self._fingerprint:
            return read_new_rows(X, like, batch=self.batch)
        return table

    def _validated(self, X: Any, reset: bool) -> Any:
        """A table with names, unless the first had none or its values are taken as given."""
        names = None if reset else list(getattr(self, "feature_names_in_", ()))
        has_names = any(isinstance(name, str) for name in getattr(X, "columns", ()))
        if not self._as_given and (is_anndata(X) or (has_names and names != [])):
            # New rows need not name their batch.
            unnamed = () if reset else set(self._reference.prepared.table.batch) & set(names or ())
            if not (unnamed and unnamed.isdisjoint(X.columns)):
                validate_data(self, X, skip_check_array=True, reset=reset)
            return X
        X = validate_data(
            self,
            X,
            accept_sparse="csr",
            dtype=np.float64 if self._as_given else (np.float64, np.float32),
            order="C",
            ensure_all_finite=self._as_given,
            reset=reset,
        )
        return pd.DataFrame(dense(X), columns=names) if names and not self._as_given else X

    def __getstate__(self) -> dict[str, Any]:
        """Plain values and arrays, as in an archive, so that later releases can read it."""
        state = {**super().__getstate__(), "_format": VERSION}
        if "_reference" in state:
            state["_table"] = pack_table(self._reference.prepared.table)
            state["_reference"] = pack_reference(self._reference, lambda own: own)
        if "_settler" in state:
            state["_potential"] = _fields(state.pop("_settler"))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state) if "_format" in state else upgraded_estimator(state)
        state.pop("_format", None)
        if "_reference" in state:
            table, no_rows = unpack_table(state.pop("_table")), np.empty(0, int)
            state["_reference"] = unpack_reference(
                state["_reference"], table, no_rows, lambda own: own
            )
        if "_potential" in state:
            state["_settler"] = Settler(**state.pop("_potential"))
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.input_tags.allow_nan = True, not self._as_given
        return tags


class DQC(ClusterMixin, _OnTables):
    """Clusters rows by the clumps into which their packets gather.

    Parameters
    ----------
    sigma : float, optional
        Width of each packet, as in `explore`. A wider one gives fewer clusters.
    mass : float, optional
        Defaults to 1 / 4σ². Lighter packets slip over small bumps, and give fewer clusters.
    n_clusters : int, optional
        By default the number is found, and is 1 for data with no structure.
    basis : int or array of shape (B, features), optional
        The most centres to use, about 200 by default, or the centres themselves.
    prepare, categories, batch
        As in `explore`, and with `prepare=None` the clusters are those of `explore`. With none of
        the three, every column is a number and is taken as given.
    random_state : int, RandomState or None
        Seeds the choice of centres.

    Attributes
    ----------
    labels_ : array of shape (rows,)
        Numbered from the largest cluster down. Outliers and empty rows get -1.
    levels_ : DataFrame of shape (rows, levels)
        Up to twelve nested clusterings, from coarse to fine. `labels_` is one of them.
    n_clusters_ : int
    sigma_, mass_ : float
        As used. σ is in the units of the features, or of their map if there are over three.
    notes_ : list of str
        What was seen and done, in plain words.

    Past 120,000 rows, time and memory are linear in the rows.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, _ = make_moons(400, noise=0.05, random_state=0)
    >>> model = DQC().fit(X)
    >>> model.n_clusters_, model.predict([[9.0, 9.0]]).tolist()
    (2, [-1])
    """

    def __init__(
        self,
        sigma: float | None = None,
        *,
        mass: float | None = None,
        n_clusters: int | None = None,
        basis: Any = None,
        prepare: str | None = "none",
        categories: Any = None,
        batch: Any = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.sigma = sigma
        self.mass = mass
        self.n_clusters = n_clusters
        self.basis = basis
        self.prepare = prepare
        self.categories = categories
        self.batch = batch
        self.random_state = random_state

    @property
    def _as_given(self) -> bool:
        is_none = isinstance(self.prepare, str) and self.prepare == "none"
        return is_none and self.categories is None and self.batch is None

    def fit(self, X: Any, y: object = None) -> Self:
        """Find the clusters of `X`, of shape (rows, features)."""
        count = None if self.n_clusters is None else whole("n_clusters", self.n_clusters, 1)
        generator, seed = check_random_state(self.random_state), self.random_state
        seed = int(seed if isinstance(seed, Integral) else generator.randint(2**31 - 1))
        table = self._first_table(X)
        given = {name: getattr(self, name) for name in ("prepare", "sigma", "mass", "basis")}
        settings = Settings(seed=seed).changed(table, **given)
        basis, earlier = settings.basis, []
        with blas_for(len(table)):
            if isinstance(basis, np.ndarray):  # Centres are given as rows, and placed as those are.
                earlier = [fit(table, replace(settings, basis=None, steps=()))]
                placing, centers = earlier[0].space.placing, _as_rows(basis, table)
                basis = dense(placing.prepared.of(centers, np.arange(len(basis))).values())
                settings = replace(settings, basis=placing.transform(centers))
            model = fit(table, settings, earlier)
            tree, space = model.tree(count), model.space
            some = space.prepared[space.landmarks.row[space.landmarks.index.sample]].values()
        self.labels_, self.notes_ = tree.labels(tree.automatic), [*table.all_notes(), *space.notes]
        self.n_clusters_ = int(self.labels_.max()) + 1
        self.sigma_, self.mass_ = model.motion.sigma, model.motion.mass
        self._tree, self._landmark_labels = _fields(tree), self.labels_[model.landmark_rows]
        self._index = X.index.copy() if isinstance(X, pd.DataFrame) else None
        inertia = self.mass_ * self.sigma_**2
        self._settler = Settler.of(some, self.sigma_ / space.sigma, inertia, basis, seed)
        self._keep(space.reference)
        return self

    @property
    def levels_(self) -> pd.DataFrame:
        if not hasattr(self, "_tree"):
            raise AttributeError("levels_ is set by fit.")
        return Tree(**self._tree).table(self._index)

    def predict(self, X: Any) -> Array:
        """The cluster of each new row, or -1 for one that is like none of the data."""
        table = self._later_table(X)
        return self._reference.predict(table, self._landmark_labels)

    def transform(self, X: Any) -> Array:
        """Where each row settles in the potential of the prepared columns, as (rows, columns)."""
        values, rows, total = self._prepared(X)
        return by_table_row(self._settler.settle(values), rows, total)

    def coverage(self, X: Any) -> Array:
        """How fully the fitted basis represents each row, from 0 to 1."""
        values, rows, total = self._prepared(X)
        return by_table_row(self._settler.coverage(values), rows, total)

    def _prepared(self, X: Any) -> tuple[Array, Array, int]:
        table = self._later_table(X)
        rows = np.flatnonzero(table.usable)
        return dense(self._reference.prepared.of(table, rows).values()), rows, len(table)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The names of the prepared columns."""
        check_is_fitted(self)
        given = _check_feature_names_in(self, input_features)
        names = (
            given[n] if isinstance(n, int) else name_text(n) for n in self._reference.prepared.names
        )
        return np.array(unique_names([*names]), dtype=object)


class AutoEmbedding(_OnTables):
    """Prepares a raw table and gives its rows the coordinates of frame 0 in `explore`.

    Parameters
    ----------
    prepare, categories
        As in `explore`.
    method : "map", "flat", "linear" or "paper", optional
        By default a map is made, unless it would add nothing to the linear axes.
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

    def __init__(
        self,
        prepare: str | None = None,
        method: Any = None,
        *,
        categories: Any = None,
        batch: Any = None,
    ) -> None:
        self.prepare = prepare
        self.method = method
        self.categories = categories
        self.batch = batch

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn from `X`, of shape (rows, features): a DataFrame, or a dense or sparse matrix."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: object = None) -> Array:
        """Fit, and give coordinates of shape (rows, dimensions). An empty row gets NaN."""
        method = None if self.method is None else check_embedding("method", self.method)
        table = self._first_table(X, not is_automatic(method))
        settings = Settings(embedding=method).changed(table, prepare=self.prepare)
        with blas_for(len(table)):
            space = embed(Landmarks(prepare(table, settings)), settings)
        self.prepare_ = space.prepared.preparation.kind
        self.method_ = method or ("linear" if space.embedding.map is None else "map")
        self.features_: list[Hashable] = list(table.features)
        self.notes_, self._dimensions = [*table.all_notes(), *space.notes], space.dimensions
        self._keep(space.placing)
        return by_table_row(space.points, space.rows, len(table))

    def transform(self, X: Any) -> Array:
        """Coordinates for any rows. No row's place depends on the others."""
        table = self._later_table(X)
        return self._reference.transform(table)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The names of the axes."""
        check_is_fitted(self)
        _check_feature_names_in(self, input_features, generate_names=False)
        return np.array(self._dimensions, dtype=object)


def _as_rows(centers: Array, table: Table) -> Table:
    if centers.shape[1] != len(table.features) or table.batch:
        raise ValueError(
            f"basis must have {len(table.features)} columns, and cannot go with batch; got "
            f"{centers.shape[1]}."
        )
    return replace(Table.of_matrix(centers), features=table.features)


def _fingerprint(table: Table) -> tuple[int, float]:
    """Tells the fitted rows, whose batches were given as values, from any others."""
    known = (
        table.values if table.missing_mask is None else table.values * ~dense(table.missing_mask)
    )
    return len(table), float((known.T @ np.cos(np.arange(len(table)))).sum())


def _fields(value: Tree | Settler) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}
