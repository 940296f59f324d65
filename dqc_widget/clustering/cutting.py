"""Clusters as the eye would cut them from one frame."""

import warnings

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .clumps import natural_clumps
from .partitions import by_size

SMALLEST_SHARE = 0.005


def _k_means(points: Array, count: int) -> Array:
    report("Cutting")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = KMeans(count, n_init=10, random_state=0)
        return model.fit(points[sample_indices(len(points), max(10_000, count))]).predict(points)


def cut_frame(
    points: Array, sigma: float, n_clusters: int | None = None, min_size: int | None = None
) -> Array:
    """Labels for the clumps that one frame shows. Stray rows get -1."""
    if n_clusters is not None and n_clusters > len(points):
        raise ValueError(f"n_clusters is {n_clusters:,}, but there are only {len(points):,} rows.")
    labels = natural_clumps(points, sigma)
    large = np.bincount(labels) >= (
        min_size or max(min(3, len(points)), SMALLEST_SHARE * len(points))
    )
    labels = np.where(large[labels], labels, -1)
    if n_clusters is not None and large.sum() != n_clusters:
        labels = _k_means(points, n_clusters)
    return by_size(labels, int(labels.max()) + 1)[labels]
