"""A potential with no slope along a strand or a sheet, so that rows do not slide into beads."""

import numpy as np

from ..runtime.checks import Array
from .overlaps import squared_distances

MOST_ROWS, DRAWN, ROUNDS = 1_500, 3_000, 6
REACH = 0.5  # In σ. Slopes that are shorter than a packet must go too.
MOST_WEIGHT = 20  # Over the median's, so that a stray row makes no well of its own


def equalised(points: Array, sigma: float) -> Array:
    """`points`, each repeated the more often the thinner the strand is where it lies."""
    points = points[:: -(-len(points) // MOST_ROWS)]

    def kernel(places: Array) -> Array:
        return np.exp(-squared_distances(places, places) / 2)

    places = (points - points.mean(axis=0)) / (REACH * sigma)
    near = kernel(places)
    # Judged at the strand's middle, or its sparse flanks would be raised as well.
    near, weights = kernel(near @ places / near.sum(axis=1)[:, None]), np.ones(len(points))
    for _ in range(ROUNDS):
        weights /= near @ weights
    ends = np.cumsum(np.minimum(weights, MOST_WEIGHT * np.median(weights)))
    return points[np.searchsorted(ends, (np.arange(DRAWN) + 0.5) / DRAWN * ends[-1])]
