"""A quick σ from the spacing of the data."""

import numpy as np
from scipy.spatial.distance import cdist

from ..runtime.checks import Array
from ..runtime.rows import sample_indices

SAMPLE_ROWS = 1_000


def quick_sigma(points: Array) -> float:
    """Half the typical distance to the √n-th neighbour, so a packet meets a few dozen rows."""
    sample = np.unique(points[sample_indices(len(points), SAMPLE_ROWS)], axis=0)
    if len(sample) < 2:
        return 1.0
    rank = min(int(np.sqrt(len(sample))), len(sample) - 1)
    reach = np.partition(cdist(sample, sample), rank, axis=1)[:, rank]
    return float(np.median(reach) / 2) or 1.0
