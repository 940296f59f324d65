"""Dynamic Quantum Clustering as a scikit-learn clusterer."""

from dataclasses import fields
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from ..clustering.hierarchy import grow_tree
from ..clustering.landmarks import Landmarks, nearest_landmarks
from ..clustering.tree import Tree
from ..clustering.trees import tree_through
from ..clustering.wells import evolution_of, usual_sigma, wells_at
from ..embedding.landmarks import MOST_LANDMARKS
from ..embedding.serialisation import pack_landmarks, unpack_landmarks
from ..preparation.steps import Preparation
from ..quantum.settling import settled
from ..released.clustering import Clustering, peak_clusters
from ..runtime.checks import Array, positive, whole


class DQC(OneToOneFeatureMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """Clusters rows by the wells in which they settle, joined by the links between neighbours.

    The features are used as given.

    Parameters
    ----------
    sigma : float, optional
        Width of each packet. If it is given, the clusters are the density peaks at that width.
    mass : float, optional
        Defaults to 1 / 4σ². Lighter packets slip over small bumps as they settle.
    n_clusters : int, optional
        By default the number is found, and is 1 for data with no structure.
    basis : int or array of shape (B, features), optional
        The most centres to use, 500 by default, or the centres themselves.
    random_state : int, RandomState or None
        Seeds the choice of centres.

    Attributes
    ----------
    labels_ : array of shape (rows,)
        Numbered from the largest cluster down. Outliers get -1.
    levels_ : DataFrame of shape (rows, levels)
        Up to twelve nested clusterings, from coarse to fine. `labels_` is one of them.
    n_clusters_ : int
    sigma_, mass_ : float
        The values used.

    Past 5,000 rows, time and memory are linear in the rows.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, _ = make_moons(400, noise=0.05, random_state=0)
    >>> model = DQC().fit(X)
    >>> model.n_clusters_, model.predict([[9.0, 9.0]]).tolist()
    (2, [-1])
    """

    _released: Clustering | None  # What labels new rows, if σ was given

    def __init__(
        self,
        sigma: float | None = None,
        *,
        mass: float | None = None,
        n_clusters: int | None = None,
        basis: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.sigma = sigma
        self.mass = mass
        self.n_clusters = n_clusters
        self.basis = basis
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the clusters of `X`, of shape (rows, features)."""
        sigma = None if self.sigma is None else positive("sigma", self.sigma)
        mass = None if self.mass is None else positive("mass", self.mass)
        count = None if self.n_clusters is None else whole("n_clusters", self.n_clusters, 1)
        generator, seed = check_random_state(self.random_state), self.random_state
        seed = int(seed if isinstance(seed, Integral) else generator.randint(2**31 - 1))
        self._index = X.index.copy() if isinstance(X, pd.DataFrame) else None
        X = validate_data(self, X, dtype=np.float64, order="C", copy=True)
        landmarks = Landmarks.of(X, Preparation(), X)
        # Of a larger table `predict` cannot tell the fitted rows from new ones.
        self._wary = len(X) <= MOST_LANDMARKS
        places, self._released = landmarks.embedding, None
        width = sigma or usual_sigma(places)
        wells = wells_at(places, width, mass, self.basis, seed)
        if sigma is not None and count is None:
            self._released, labels = peak_clusters(X, sigma, mass, self.basis, seed)
            self._evolution = self._released.evolution
            tree = tree_through(landmarks, wells, X, labels)
        else:
            self._evolution = evolution_of(places, width, mass, self.basis, seed)
            tree = grow_tree(landmarks, wells, count).for_rows(landmarks.nearest)
        self.labels_ = tree.labels(tree.automatic)
        self._tree = {field.name: getattr(tree, field.name) for field in fields(tree)}
        self._landmarks, self._landmark_labels = landmarks.index, self.labels_[landmarks.row]
        self.n_clusters_ = int(self.labels_.max()) + 1
        self.sigma_, self.mass_ = self._evolution.sigma, self._evolution.mass
        return self

    @property
    def levels_(self) -> pd.DataFrame:
        if not hasattr(self, "_tree"):
            raise AttributeError("levels_ is set by fit.")
        return Tree(**self._tree).table(self._index)

    def predict(self, X: Any) -> Array:
        """The cluster of each new row, or -1 for one that is like none of the data."""
        rows = self._checked(X)
        if self._released is not None:
            return self._released.predict(rows)
        nearest = nearest_landmarks(self._landmarks, Preparation(), rows, self._wary)
        return np.append(self._landmark_labels, -1)[nearest]

    def transform(self, X: Any) -> Array:
        """Where each row settles in the fitted potential, as (rows, features)."""
        rows = self._checked(X)
        return settled(self._evolution, rows)

    def coverage(self, X: Any) -> Array:
        """How fully the fitted basis represents each row, from 0 to 1."""
        rows = self._checked(X)
        return self._evolution.coverage(rows)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if released := state.pop("_released", None):
            state["_clustering"] = _fields(released)
            state.pop("_landmarks", None)
        elif "_landmarks" in state:
            state["_landmarks"] = pack_landmarks(state["_landmarks"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if saved := state.pop("_clustering", None):
            # The first release pickled the object itself.
            released = Clustering(**(saved if isinstance(saved, dict) else _fields(saved)))
            state |= {"_released": released, "_evolution": released.evolution}
            if "sigmas" in (tree := state.get("_tree", {})):
                tree["heights"] = tree.pop("sigmas")
        elif "_landmarks" in state:
            state |= {"_released": None, "_landmarks": unpack_landmarks(state["_landmarks"])}
        super().__setstate__(state)

    def _checked(self, X: Any) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, order="C", reset=False)


def _fields(clustering: Any) -> dict[str, Any]:
    return {field.name: getattr(clustering, field.name) for field in fields(Clustering)}
