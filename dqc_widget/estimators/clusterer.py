"""Dynamic Quantum Clustering as a scikit-learn clusterer."""

from dataclasses import fields
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from ..clustering.extraction import Clustering, find_clusters
from ..clustering.levels import Tree, grow_tree
from ..clustering.scan import scan_sigma
from ..quantum.settling import settled
from ..runtime.checks import Array, positive, whole


class DQC(OneToOneFeatureMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """Clusters rows by the wells in which they settle. The features are used as given.

    Parameters
    ----------
    sigma : float, optional
        Width of each packet. By default it is scanned for a range over which the clusters hold.
    mass : float, optional
        Defaults to 1 / 4σ². Lighter packets slip over small bumps as they settle.
    n_clusters : int, optional
        By default the number is found, and is 1 for data with no structure.
    basis : int or array of shape (B, features), optional
        The most centres to use, 300 by default, or the centres themselves.
    random_state : int, RandomState or None
        Seeds the choice of centres, and the sample of 2,000 rows on which large data is scanned.

    Attributes
    ----------
    labels_ : array of shape (rows,)
        Numbered from the largest cluster down. Outliers get -1.
    levels_ : DataFrame of shape (rows, levels)
        Up to twelve nested clusterings, from coarse to fine. `labels_` is one of them.
    n_clusters_ : int
    sigma_, mass_ : float
        The values used.

    Past 2,000 rows, time and memory are linear in the rows.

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
        self._clustering, self.labels_ = find_clusters(
            X,
            scan_sigma(X, seed),
            sigma=sigma,
            mass=mass,
            n_clusters=count,
            basis=self.basis,
            seed=seed,
        )
        self._tree = vars(grow_tree(self._clustering, X, self.labels_)).copy()
        self.n_clusters_ = int(self.labels_.max()) + 1
        self.sigma_, self.mass_ = self._clustering.evolution.sigma, self._clustering.evolution.mass
        return self

    @property
    def levels_(self) -> pd.DataFrame:
        if not hasattr(self, "_tree"):
            raise AttributeError("levels_ is set by fit.")
        return Tree(**self._tree).table(self._index)

    def predict(self, X: Any) -> Array:
        """The cluster of each new row, or -1 for one that is far from all the data."""
        rows = self._checked(X)
        return self._clustering.predict(rows)

    def transform(self, X: Any) -> Array:
        """Where each row settles in the fitted potential, as (rows, features)."""
        rows = self._checked(X)
        return settled(self._clustering.evolution, rows)

    def coverage(self, X: Any) -> Array:
        """How fully the fitted basis represents each row, from 0 to 1."""
        rows = self._checked(X)
        return self._clustering.evolution.coverage(rows)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_clustering" in state:
            state["_clustering"] = _fields(state["_clustering"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if saved := state.get("_clustering"):
            # The first release pickled the object itself.
            plain = saved if isinstance(saved, dict) else _fields(saved)
            state = {**state, "_clustering": Clustering(**plain)}
        super().__setstate__(state)

    def _checked(self, X: Any) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, order="C", reset=False)


def _fields(clustering: Any) -> dict[str, Any]:
    return {field.name: getattr(clustering, field.name) for field in fields(Clustering)}
