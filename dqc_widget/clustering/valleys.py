"""How far the wave function dips between two groups. Only in few dimensions can that be told."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..runtime.checks import Array
from ..runtime.rows import sample_indices

WIDTH = 0.35  # Of a packet, in standard deviations of the narrower group
# An even cloud dips to this share of its peak, where its edge is near.
SHALLOW = 0.75
FEWEST_ROWS, MOST_PACKETS = 5, 1_000


def dip(points: Array, links: Any, side: Array) -> float:
    """From the lower peak down to the highest pass between the two, in counting noises."""
    if min(side.sum(), (~side).sum()) < FEWEST_ROWS:
        return 0.0
    sigma = WIDTH * min(_deviation(points[side]), _deviation(points[~side]))
    heights, support = _wave_function(points / sigma)
    peaks = [np.flatnonzero(own)[heights[own].argmax()] for own in (side, ~side)]
    lower = min(peaks, key=heights.__getitem__)
    level = _pass(links, heights, *peaks) / (SHALLOW * heights[lower])
    return float(2 * np.sqrt(support[lower]) * (1 - np.sqrt(level)))


def _deviation(points: Array) -> float:
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(points.T)))
    return float(np.sqrt(variances[-3:].mean()))


def _wave_function(points: Array) -> tuple[Array, Array]:
    """At each row, from the others; and how many of them in effect make it."""
    some = sample_indices(len(points), MOST_PACKETS)
    weights = np.exp(-np.minimum(cdist(points, points[some], "sqeuclidean"), 100) / 2)
    weights[some, np.arange(len(some))] = 0
    heights = weights.sum(axis=1)
    return heights, heights**2 / np.einsum("ij,ij->i", weights, weights)


def _pass(links: Any, heights: Array, start: int, end: int) -> float:
    """The lowest point of the highest way along the links, or 0 if there is none."""
    pairs = links.tocoo()
    depths = 1 / np.minimum(heights[pairs.row], heights[pairs.col])
    ridges = minimum_spanning_tree(sparse.coo_matrix((depths, (pairs.row, pairs.col)), links.shape))
    previous, lowest = breadth_first_order(ridges, start, directed=False)[1], heights[start]
    while end >= 0 and end != start:
        lowest, end = min(lowest, heights[end]), previous[end]
    return float(lowest) if end == start else 0.0
