"""What lies between clusters, and how firmly rows belong to them.

All evidence is from the prepared rows. The picture has no say, as enough stages make clumps of
anything, and a map distorts distances.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from sklearn.preprocessing import normalize

from ..model.graph import search
from ..model.model import Model
from ..model.neighbours.barriers import Barrier
from ..model.neighbours.landmarks import Landmarks, touching
from ..runtime.checks import Array, Sparse
from ..runtime.partitions import between, groups_of, membership, middles
from ..runtime.rows import dense, sample_indices
from ..tables.kinds import MIXED_COLUMNS_UP_TO

# A difference of means, in standard deviations: what one column must reach, and no other may.
PARTING, MARKING = 3.0, 1.0
MOMENT_ROWS = 1_000
WALK_STEPS = 3
DOUBTFUL = 0.5
MOST_JUDGED, MOST_SCORED = 300, 2_000  # Clusters: for borders, and for stability


class Border(NamedTuple):
    one: int
    other: int
    barrier: Barrier
    links: int
    column: int  # The one that makes the split alone, or -1
    fewest_links: int  # That "none" needs, as it is a claim

    @property
    def kind(self) -> str:
        unclear = self.barrier.kind == "none" and self.links < self.fewest_links
        return "unclear" if unclear else self.barrier.kind


def find_borders(landmarks: Landmarks, group: Array) -> list[Border]:
    """Of the groups that touch, and of just enough of the nearest others to connect them all."""
    members, counts = groups_of(group), between(landmarks.connectivities.sign(), group).toarray()
    centres, pairs = middles(landmarks.scores, group), touching(landmarks, group)
    distances = cdist(centres, centres)
    costs = np.triu(np.where(counts > 0, 2, 3) + distances / (distances.max() or 1), 1)
    costs[*pairs.T] = 1
    nearest = np.transpose(minimum_spanning_tree(sparse.csr_matrix(costs)).nonzero())
    lone_column, borders = _LoneColumn(landmarks, members), []
    for one, other in np.unique(np.vstack([pairs, np.sort(nearest)]), axis=0).tolist():
        barrier = landmarks.border_test.between(members[one], members[other])
        column = -1 if barrier.kind == "none" else lone_column.between(one, other)
        borders.append(
            Border(one, other, barrier, int(counts[one, other]), column, landmarks.graph.count)
        )
    return borders


class _LoneColumn:
    def __init__(self, landmarks: Landmarks, members: list[Array]) -> None:
        self._moments = None
        own_columns = landmarks.prepared.alignment is None
        if own_columns and 1 < len(landmarks.index.components.mean) <= MIXED_COLUMNS_UP_TO:
            members = [own[sample_indices(len(own), MOMENT_ROWS)] for own in members]
            values = dense(landmarks.prepared[landmarks.row[np.concatenate(members)]].values())
            parts = np.split(values, np.cumsum([len(own) for own in members])[:-1])
            self._moments = np.array([(part.mean(axis=0), part.var(axis=0)) for part in parts])

    def between(self, one: int, other: int) -> int:
        if self._moments is None:
            return -1
        means, variances = self._moments[[one, other]].swapaxes(0, 1)
        spread = np.sqrt(variances.mean(axis=0)) + 1e-6 * np.abs(means).sum(axis=0) + 1e-300
        effects = np.abs(means[0] - means[1]) / spread
        second, first = np.sort(effects)[-2:]
        return int(effects.argmax()) if first > PARTING and second < MARKING else -1


class Verdict(NamedTuple):
    confidence: Array  # Per row; 0 if it is in no cluster
    stability: Array  # Per cluster; NaN if it has none of the rows


def borders_of(model: Model, codes: Array) -> list[Border]:
    """`codes` has each table row's cluster, or -1. Rows in none are a group with that number."""
    present, group = np.unique(codes[model.landmark_rows], return_inverse=True)
    if len(present) > MOST_JUDGED:
        return []
    return [
        border._replace(one=int(present[border.one]), other=int(present[border.other]))
        for border in find_borders(model.space.landmarks, group)
    ]


def membership_strength(model: Model, codes: Array, count: int) -> Verdict:
    """`codes` and the confidence are over the table's rows. Those not in the model have NaN."""
    if not count:
        return Verdict(np.full(len(codes), np.nan), np.empty(0))
    landmarks, nearest, codes = model.space.landmarks, model.nearest_landmarks, codes[model.rows]
    present, own = np.unique(codes[landmarks.row], return_inverse=True)
    evidence = np.full(count + 1, np.nan)
    if len(present) <= MOST_SCORED:
        evidence[np.unique(codes)] = 0
        for code, members in zip(present, groups_of(own), strict=True):
            if code >= 0:
                evidence[code] = max(landmarks.border_test.around(members).evidence, 0)
    stability = 1 - 1 / (1 + evidence**2)  # A half where a neck begins, and 0.8 at twice that

    column = np.full(count + 1, -1)
    column[present] = np.arange(len(present))
    judged = np.flatnonzero((nearest >= 0) & (column[codes] >= 0) & (codes >= 0))
    # Many rows share a landmark and a cluster, and so their confidence.
    pairs, back = np.unique(
        nearest[judged] * len(present) + column[codes[judged]], return_inverse=True
    )
    at, cluster = np.divmod(pairs, len(present))
    confidence = np.zeros(len(codes))
    if len(judged):
        stays = np.asarray(_stays(landmarks.connectivities, own)[at, cluster]).ravel()
        firmness = stays * _margins(landmarks.scores, own, present >= 0, at, cluster)
        firmness = firmness[back] * (3 + np.nan_to_num(stability[codes[judged]], nan=1)) / 4
        confidence[judged] = np.sqrt(np.minimum(firmness, 1))
    return Verdict(model.by_table_row(confidence) * (1 - model.table.filled_shares), stability[:-1])


def _stays(links: Sparse, own: Array) -> Sparse:
    """The chance that a short walk from each landmark ends in each cluster, as a sparse matrix."""
    steps = normalize(links + sparse.diags(1.0 * (links.getnnz(axis=1) == 0)), "l1")
    stays = membership(own)
    for _ in range(WALK_STEPS):
        stays = steps @ stays
    return stays.tocsr()


def _margins(values: Array, own: Array, real: Array, at: Array, cluster: Array) -> Array:
    """For the rows `at`: from 0.2 where another middle is as near as `cluster`'s, towards 1."""
    centres = middles(values, own)
    if real.sum() < 2:
        return np.ones(len(at))
    distances, nearest = search(centres[real], 2, values[at])
    rival = np.where(
        np.flatnonzero(real)[nearest[:, 0]] == cluster, distances[:, 1], distances[:, 0]
    )
    ratio = np.linalg.norm(values[at] - centres[cluster], axis=1) / (rival + 1e-300)
    return 1 - 0.8 * np.minimum(ratio, 1) ** 2
