"""Clumps: points that have come to lie together in one frame."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..quantum.overlaps import nearest
from ..runtime.checks import Array
from ..runtime.rows import sample_indices

LINKED_ROWS = 4_000


def snap(points: Array, cell: float) -> tuple[Array, Array]:
    """One row of each occupied grid cell, and for every point which of those is its cell's."""
    cells = np.floor((points - points[0]) / cell + 0.5)
    # Irrational weights fold a cell's coordinates into one key, which sorts far faster.
    keys = (cells * np.cos(np.arange(1, points.shape[1] + 1) ** 1.5)).sum(axis=1)
    _, first, owner = np.unique(keys, return_index=True, return_inverse=True)
    return first, owner


def clumps(points: Array, reach: float) -> Array:
    """A label per point, shared along every chain of steps shorter than `reach`."""
    first, owner = snap(points, reach / 8 / np.sqrt(points.shape[1]))
    distinct = points[first]
    linked = distinct[sample_indices(len(distinct), LINKED_ROWS)]
    pairs = KDTree(linked).query_pairs(reach, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs), bool), pairs.T), shape=(len(linked),) * 2)
    count, labels = connected_components(graph, directed=False)
    if len(linked) < len(distinct):
        closest, squared = nearest(distinct, linked)
        labels = np.where(squared <= reach**2, labels[closest], count + np.arange(len(distinct)))
    return labels[owner]


def natural_clumps(points: Array, sigma: float) -> Array:
    """Clumps as the eye finds them. A loose frame gets a longer reach, up to 2σ."""
    sample = points[sample_indices(len(points), LINKED_ROWS)]
    distances = KDTree(sample).query(sample[:: 1 + len(sample) // 500], k=min(4, len(sample)))[0]
    spacing = np.median(distances.reshape(len(distances), -1)[:, -1])
    return clumps(points, float(np.clip(2.5 * spacing, 0.8 * sigma, 2 * sigma)))
