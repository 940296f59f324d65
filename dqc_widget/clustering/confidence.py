"""How firmly rows belong to their clusters, and clusters to the data.

All evidence is from the prepared rows. The picture has no say, as enough stages make clumps of
anything, and a map distorts distances.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.preprocessing import normalize

from ..embedding.graph import MOST_NEIGHBOURS
from ..runtime.checks import Array
from .borders import Border, find_borders
from .landmarks import Landmarks
from .partitions import membership, middles

WALK_STEPS = 3
DOUBTFUL = 0.5
STRAY_SHARE = 0.1
MOST_JUDGED = 300  # clusters


class Verdict(NamedTuple):
    confidence: Array  # Per row; 0 if it is in no cluster
    stability: Array  # Per cluster; NaN if it has none of the rows


def borders_of(landmarks: Landmarks, codes: Array) -> list[Border]:
    """`codes` numbers each row's cluster, or is -1. Rows in none are a group with that number."""
    present, group = np.unique(codes[landmarks.row], return_inverse=True)
    if len(present) > MOST_JUDGED:
        return []
    return [
        border._replace(one=int(present[border.one]), other=int(present[border.other]))
        for border in find_borders(landmarks, group)
    ]


def membership_strength(landmarks: Landmarks, codes: Array, count: int, nearest: Array) -> Verdict:
    """`nearest` is the landmark of each row of `codes`. Added rows come last in both."""
    present, own = np.unique(codes[landmarks.row], return_inverse=True)
    if len(present) > MOST_JUDGED:
        return Verdict(np.zeros(len(codes)), np.zeros(count))
    lowest = np.full(count + 1, np.nan)
    lowest[np.unique(codes)], lowest[present] = 0, np.inf
    sizes = np.bincount(codes[landmarks.row] % (count + 1), minlength=count + 1)
    for border in borders_of(landmarks, codes):
        for near, far in (border[:2], border[1::-1]):
            # A few strays at its edge do not make a cluster a slice.
            if sizes[far] >= min(STRAY_SHARE * sizes[near], MOST_NEIGHBOURS):
                lowest[near] = min(lowest[near], max(border.barrier.evidence, 0))
    stability = 1 - 1 / (1 + lowest**2)  # A half where a neck begins, and 0.8 at twice that

    column = np.full(count + 1, -1)
    column[present] = np.arange(len(present))
    margins = _margins(landmarks.scores, own, present >= 0)
    firmness = np.pad(_stays(landmarks.connectivities, own) * margins, (0, 1))
    confidence = np.sqrt(firmness[nearest, column[codes]] * (3 + stability[codes]) / 4)
    return Verdict(np.where(codes < 0, 0, np.minimum(confidence, 1)), stability[:-1])


def _stays(links: Any, own: Array) -> Array:
    """The chance that a short walk from each landmark ends in each cluster."""
    steps, stays = normalize(links, "l1"), membership(own).toarray()
    linked = links.getnnz(axis=1)[:, None] > 0
    for _ in range(WALK_STEPS):
        stays = np.where(linked, steps @ stays, stays)
    return stays


def _margins(values: Array, own: Array, real: Array) -> Array:
    """From 0.2 where another cluster's middle is as near as this one's, towards 1."""
    distances = cdist(values, middles(values, own)) + 1e-300
    rivals = np.sort(
        np.pad(np.where(real, distances, np.inf), ((0, 0), (0, 1)), constant_values=np.inf), axis=1
    )
    rival = np.where(distances == rivals[:, :1], rivals[:, 1:2], rivals[:, :1])
    return 1 - 0.8 * np.minimum(distances / rival, 1) ** 2
