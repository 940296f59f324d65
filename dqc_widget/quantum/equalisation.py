"""Density equalisation: a potential with no slope along a strand or a sheet."""

import numpy as np

from ..runtime.checks import Array
from .overlaps import nearest, squared_distances

MOST_ROWS, DRAWN, ROUNDS = 1_500, 3_000, 6
REACH = 0.5  # In σ. Slopes that are shorter than a packet must go too.
MOST_WEIGHT = 20  # Over the median's, so that a stray row makes no well of its own


def equalised(points: Array, sigma: float) -> Array:
    """`points`, each repeated the more often the thinner the strand is where it lies."""
    some = points[:: -(-len(points) // MOST_ROWS)]
    if len(some) < len(points):  # A small group that the sample misses must keep its well.
        missed = points[nearest(points, some)[1] > (REACH * sigma) ** 2]
        some = np.vstack([some, missed[:: 1 + 5 * len(missed) // MOST_ROWS]])
    points = some

    def kernel(places: Array) -> Array:
        return np.exp(-squared_distances(places, places) / 2)

    places = (points - points.mean(axis=0)) / (REACH * sigma)
    near = kernel(places)
    # Judged at the strand's middle, or its sparse flanks would be raised as well.
    near, weights = kernel(near @ places / near.sum(axis=1)[:, None]), np.ones(len(points))
    for _ in range(ROUNDS):
        weights /= near @ weights
    ends = np.cumsum(np.minimum(weights, MOST_WEIGHT * np.median(weights)))
    draws = min(DRAWN, 8 * len(points))
    return points[np.searchsorted(ends, (np.arange(draws) + 0.5) / draws * ends[-1])]
