"""Dynamic Quantum Clustering as a scikit-learn clusterer."""

from dataclasses import fields
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from ..clustering.label_transfer import vote
from ..clustering.landmarks import Landmarks
from ..clustering.model import fit_clusters, tree_through
from ..clustering.tree import Tree
from ..clustering.wells import usual_sigma
from ..embedding.fitting import fit_embedding
from ..embedding.landmarks import MOST_LANDMARKS, nearest_landmarks
from ..embedding.serialisation import pack_landmarks, unpack_landmarks
from ..preparation.steps import Preparation
from ..quantum.evolution import check_basis_size, default_mass
from ..released.clustering import Clustering, peak_clusters
from ..runtime.checks import MAX_ROWS, Array, as_points, positive, whole, within_limit
from ..runtime.threads import blas_for
from .settler import Settler


class DQC(OneToOneFeatureMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """Clusters rows by the wells in which they settle, joined by the links between neighbours.

    The features are used as given, and the clusters are those of `explore(X, prepare="none")`.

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
        Those of the potential that `transform` uses, in the units of the features.

    Past 120,000 rows, time and memory are linear in the rows.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, _ = make_moons(400, noise=0.05, random_state=0)
    >>> model = DQC().fit(X)
    >>> model.n_clusters_, model.predict([[9.0, 9.0]]).tolist()
    (2, [-1])
    """

    _released: Clustering | None  # What labels new rows, if σ was given
    _votes = False  # Models from earlier releases take the nearest landmark's label.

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
        within_limit(len(X), MAX_ROWS, "rows", "Fit a sample, and predict the others.")
        if self.basis is not None:
            given = as_points("basis", self.basis, X.shape[1]) if np.ndim(self.basis) else None
            check_basis_size(
                min(whole("basis", self.basis, 1), len(X)) if given is None else len(given)
            )
        settings = {"sigma": sigma, "mass": mass, "basis": self.basis, "seed": seed}
        # σ, mass and centres are in the units of the features, so with them there is no map.
        pinned = sigma is not None or mass is not None or np.ndim(self.basis) > 0
        with blas_for(len(X)):
            embedded = fit_embedding(X, "none", "passthrough" if pinned else None)
            landmarks, self._released = Landmarks.of(embedded, X.__getitem__), None
            if sigma is not None and count is None:
                self._released, labels = peak_clusters(X, sigma, mass, self.basis, seed)
                self._settler = Settler.of(self._released.evolution)
                tree = tree_through(landmarks, X, labels, **settings)
            else:
                some = X[landmarks.row[landmarks.index.sample]]
                width = sigma or usual_sigma(some)
                self._settler = Settler(some, width, mass or default_mass(width), self.basis, seed)
                tree = fit_clusters(landmarks, n_clusters=count, **settings).assign(
                    landmarks.nearest
                )
        self.labels_ = tree.labels(tree.automatic)
        self._tree = _fields(tree, Tree)
        self._landmarks, self._landmark_labels = landmarks.index, self.labels_[landmarks.row]
        # Of a larger table `predict` cannot tell the fitted rows from new ones.
        self._detects_novelty = self._votes = len(X) <= MOST_LANDMARKS
        self.n_clusters_ = int(self.labels_.max()) + 1
        self.sigma_, self.mass_ = self._settler.sigma, self._settler.mass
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
        if self._votes:
            like = vote(self._landmarks, self._landmark_labels, Preparation(), rows).like
        else:
            like = nearest_landmarks(self._landmarks, Preparation(), rows, self._detects_novelty)
        return np.append(self._landmark_labels, [-1])[like]

    def transform(self, X: Any) -> Array:
        """Where each row settles in the fitted potential, as (rows, features)."""
        rows = self._checked(X)
        return self._settler.settle(rows)

    def coverage(self, X: Any) -> Array:
        """How fully the fitted basis represents each row, from 0 to 1."""
        rows = self._checked(X)
        return self._settler.coverage(rows)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if settler := state.pop("_settler", None):
            state["_potential"] = _fields(settler, Settler)
        if released := state.pop("_released", None):
            state["_clustering"] = _fields(released, Clustering)
            state.pop("_landmarks", None)
        elif "_landmarks" in state:
            state["_landmarks"] = pack_landmarks(state["_landmarks"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if saved := state.pop("_clustering", None):
            # The first release pickled the object itself.
            released = Clustering(
                **(saved if isinstance(saved, dict) else _fields(saved, Clustering))
            )
            state |= {"_released": released, "_evolution": released.evolution}
            if "sigmas" in (tree := state.get("_tree", {})):
                tree["heights"] = tree.pop("sigmas")
        elif "_landmarks" in state:
            state |= {"_released": None, "_landmarks": unpack_landmarks(state["_landmarks"])}
        potential = state.pop("_potential", None)
        if evolution := state.pop("_evolution", None):
            state["_settler"] = Settler.of(evolution)
        elif potential:
            state["_settler"] = Settler(**potential)
        if "_wary" in state:  # As the third release called it
            state["_detects_novelty"] = state.pop("_wary")
        super().__setstate__(state)

    def _checked(self, X: Any) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, order="C", reset=False)


def _fields(value: Any, kind: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(kind)}
