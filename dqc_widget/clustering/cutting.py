"""Clusters from the clumps of one frame, when the user says how many or how large."""

import warnings

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .partitions import by_size


def _k_means(points: Array, count: int) -> Array:
    report("Cutting")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = KMeans(count, n_init=10, random_state=0)
        return model.fit(points[sample_indices(len(points), max(10_000, count))]).predict(points)


def cut_frame(
    points: Array, clumps: Array, n_clusters: int | None = None, min_size: int | None = None
) -> Array:
    """Labels for the rows at `points`, which lie in these `clumps`. Rows in none get -1."""
    if n_clusters is not None and n_clusters > len(points):
        raise ValueError(f"n_clusters is {n_clusters:,}, but there are only {len(points):,} rows.")
    large = np.append(np.bincount(clumps[clumps >= 0]) >= (min_size or 1), False)
    labels = np.where(large[clumps], clumps, -1)
    if n_clusters is not None and large.sum() != n_clusters:
        labels = _k_means(points, n_clusters)
    return by_size(labels, int(labels.max()) + 1)[labels]
