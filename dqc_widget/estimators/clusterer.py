"""Dynamic Quantum Clustering as a scikit-learn clusterer."""

from dataclasses import fields
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from ..analysis.label_transfer import vote
from ..model.clustering.tree import Tree
from ..model.embedding.fitting import fit_embedding
from ..model.fitting import fit_clusters
from ..model.motion.choices import automatic_sigma
from ..model.neighbours.index import MOST_LANDMARKS, nearest_landmarks
from ..model.neighbours.landmarks import Landmarks
from ..model.preparation.steps import Preparation
from ..model.serialisation import pack_landmarks, unpack_landmarks
from ..quantum.basis import quick_sigma
from ..quantum.evolution import check_basis_size, default_mass
from ..runtime.checks import MAX_ROWS, Array, as_points, positive, whole, within_limit
from ..runtime.threads import blas_for
from .settler import Settler
from .upgrades import upgraded

SETTLING_WIDTH = 2.0


class DQC(OneToOneFeatureMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """Clusters rows by the clumps into which their packets gather.

    The features are used as given, and the clusters are those of `explore(X, prepare="none")`.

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
        As used. σ is in the units of the features, or of their map if there are over three.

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
        basis = as_points("basis", self.basis, X.shape[1]) if np.ndim(self.basis) else self.basis
        if basis is not None:
            check_basis_size(
                len(basis) if np.ndim(basis) else min(whole("basis", basis, 1), len(X))
            )
        with blas_for(len(X)):
            embedded = fit_embedding(X, "none", None)
            landmarks = Landmarks.of(embedded, X.__getitem__)
            usual = automatic_sigma(landmarks.embedding)
            self.sigma_ = sigma or usual
            self.mass_ = mass or default_mass(self.sigma_)
            centers = embedded.fitted.transform(basis) if np.ndim(basis) else basis
            tree = fit_clusters(landmarks, count, sigma=sigma, mass=mass, basis=centers, seed=seed)
        some, tree = X[landmarks.row[landmarks.index.sample]], tree.for_rows(landmarks.nearest)
        # The features have no diffusion coordinates to keep groups apart, so packets are narrower.
        width = SETTLING_WIDTH * quick_sigma(some) * (self.sigma_ / usual)
        self._settler = Settler(some, width, self.mass_ * (self.sigma_ / width) ** 2, basis, seed)
        self.labels_ = tree.labels(tree.automatic)
        self._tree = _fields(tree, Tree)
        self._landmarks, self._landmark_labels = landmarks.index, self.labels_[landmarks.row]
        # Of a larger table `predict` cannot tell the fitted rows from new ones.
        self._detects_novelty = len(X) <= MOST_LANDMARKS
        self.n_clusters_ = int(self.labels_.max()) + 1
        return self

    @property
    def levels_(self) -> pd.DataFrame:
        if not hasattr(self, "_tree"):
            raise AttributeError("levels_ is set by fit.")
        return Tree(**self._tree).table(self._index)

    def predict(self, X: Any) -> Array:
        """The cluster of each new row, or -1 for one that is like none of the data."""
        rows = self._checked(X)
        if self._detects_novelty:
            like = vote(self._landmarks, self._landmark_labels, Preparation(), rows).like
        else:
            like = nearest_landmarks(self._landmarks, Preparation(), rows)
        return np.append(self._landmark_labels, [-1])[like]

    def transform(self, X: Any) -> Array:
        """Where each row settles in the potential of the fitted features, as (rows, features)."""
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
        if "_landmarks" in state:
            state["_landmarks"] = pack_landmarks(state["_landmarks"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded(dict(state))
        if "_landmarks" in state:
            state["_landmarks"] = unpack_landmarks(state["_landmarks"])
            state["_settler"] = Settler(**state.pop("_potential"))
        super().__setstate__(state)

    def _checked(self, X: Any) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, order="C", reset=False)


def _fields(value: Any, kind: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(kind)}
