"""Tells a sheet from a clump."""

import numpy as np
from scipy.spatial.distance import cdist

from ..embedding.neighbours import search
from ..runtime.checks import Array
from ..runtime.rows import sample_indices
from .basins import WAIST, basins, thins_out
from .centroid_graph import CentroidGraph

PATCHES, FEWEST_IN_PATCH = 20, 20
PATCH_SHARES = (1 / 32, 1 / 10, 1 / 3)  # Noise hides a sheet in small ones, and bends in large.
FLAT = 1.35  # A patch of a sheet is this many times as wide as it is thick.
# The radius of a patch is twice as large at a sheet's very corner, and varies more among groups.
UNEVEN, PROBED_ROWS = 2.0, 200
# The mean fourth power of the whitened radius is 8 in a normal cloud, and 5.6 in a rectangle.
EVENLY_FILLED = 6.5


def is_flat(scores: Array) -> bool:
    """Whether the rows vary in two directions, and fill them evenly."""
    if scores.shape[1] < 3:
        whitened = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)[0]
        peak = np.square(np.square(whitened).sum(axis=1) * len(scores)).mean()
        return bool(scores.shape[1] == 2 and peak < EVENLY_FILLED)
    count = max(int(PATCH_SHARES[1] * len(scores)), FEWEST_IN_PATCH // 2)
    reach = search(scores, count + 1, scores[sample_indices(len(scores), PROBED_ROWS)])[0][:, -1]
    if np.quantile(reach, 0.9) > UNEVEN * np.quantile(reach, 0.1):
        return False
    order = np.argsort(cdist(scores[sample_indices(len(scores), PATCHES)], scores), axis=1)
    for share in PATCH_SHARES:
        patches = scores[order[:, : max(int(share * len(scores)), FEWEST_IN_PATCH)]]
        spreads = np.linalg.svd(patches - patches.mean(axis=1, keepdims=True), compute_uv=False)
        if np.mean(spreads[:, 1] > FLAT * spreads[:, 2] + 1e-9 * spreads[:, 0]) > 0.5:
            return True
    return False


def lumps(centroid_graph: CentroidGraph) -> Array:
    """A number for each row of a sheet, shared by those around one peak of density."""
    squared = cdist(centroid_graph.centroids, centroid_graph.points, "sqeuclidean")
    window = np.median(np.partition(squared, FEWEST_IN_PATCH, axis=1)[:, FEWEST_IN_PATCH]) + 1e-300
    rows = np.exp(-squared / window).sum(axis=1)
    peak = basins(centroid_graph.lengths > 0, rows, thins_out(*WAIST))
    return np.unique(peak[centroid_graph.centroid], return_inverse=True)[1]
