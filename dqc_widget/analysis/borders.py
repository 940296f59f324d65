"""Which clusters are neighbours, and what lies between them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..model.neighbours.barriers import Barrier
from ..model.neighbours.landmarks import Landmarks, touching
from ..runtime.checks import Array
from ..runtime.partitions import between, groups_of, middles
from ..runtime.rows import dense, sample_indices
from ..tables.kinds import MIXED_COLUMNS_UP_TO

# A difference of means, in standard deviations: what one column must reach, and no other may.
PARTING, MARKING = 3.0, 1.0
MOMENT_ROWS = 1_000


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
