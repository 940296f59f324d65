"""From landmarks to clusters. The widget and both estimators all come here."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from ..embedding.neighbours import NeighbourIndex, search
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from .consensus import Consensus
from .hierarchy import grow_tree
from .landmarks import Landmarks
from .partitions import renumbered
from .selection import automatic_clusters
from .tree import Tree
from .wells import along_links, usual_sigma, wells_at

# With a count, a group that has less than this share of an average cluster's rows is none.
LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class ClusterModel:
    landmarks: Landmarks  # With the graph, and the map's coordinates
    wells: Array  # Of each landmark
    tree: Tree  # With a leaf for each landmark

    def assign(self, nearest: Array) -> Tree:
        """With a leaf for any rows: that of each one's `nearest` landmark, or none for -1."""
        return self.tree.for_rows(nearest)


def fit_clusters(
    landmarks: Landmarks,
    *,
    sigma: float | None = None,
    mass: float | None = None,
    basis: Any = None,
    n_clusters: int | None = None,
    min_size: int | None = None,
    seed: int = 0,
    clusters: Array | None = None,
) -> ClusterModel:
    """Wells, candidates, the tree. `clusters` may give its automatic level, for each landmark."""
    places, total = landmarks.embedding, len(landmarks.row)
    if n_clusters is not None and n_clusters > total:
        raise ValueError(
            f"n_clusters is {n_clusters:,}, but there are only {total:,} distinct rows to cluster."
        )
    wells = wells_at(places, sigma or usual_sigma(places), mass, basis, seed)
    wells = along_links(wells, landmarks.connectivities)
    return join_wells(landmarks, wells, n_clusters, min_size, clusters)


def join_wells(
    landmarks: Landmarks,
    wells: Array,
    n_clusters: int | None = None,
    min_size: int | None = None,
    clusters: Array | None = None,
) -> ClusterModel:
    if n_clusters is not None and wells.max() < 2 * n_clusters:
        wells = _divided(wells, landmarks.scores, 3 * n_clusters)
    consensus = Consensus.of(landmarks, wells)
    clusters = renumbered(
        automatic_clusters(consensus, landmarks) if clusters is None else clusters
    )
    consensus, of_well = consensus.parted_by(clusters, landmarks)
    if min_size is None:
        fewest = int(LEAST_SHARE * len(wells) / n_clusters) if n_clusters else 1
    else:  # A landmark stands for its copies, or for a share of a very large table.
        fewest = round(min_size * len(wells) / max(int((landmarks.nearest >= 0).sum()), 1))
    tree = grow_tree(consensus.linkage(of_well), clusters.max() + 1, n_clusters, max(fewest, 1))
    return ClusterModel(landmarks, wells, tree)


def _divided(wells: Array, scores: Array, count: int) -> Array:
    """Into about `count` parts or more, for a caller who wants nearly as many clusters as wells."""
    if count >= len(wells):
        return np.arange(len(wells))
    parts = KMeans(count, init="random", n_init=1, max_iter=5, random_state=0).fit_predict(scores)
    return renumbered(wells * count + parts)


def tree_through(landmarks: Landmarks, points: Array, labels: Array, **settings: Any) -> Tree:
    """With a leaf for each of `points`, and their given `labels` as its automatic level."""
    own, nearest = labels[landmarks.row], np.full(len(points), -1)
    if (outlying := own < 0).all():
        return fit_clusters(landmarks, clusters=0 * own, **settings).assign(nearest)
    known, places = np.flatnonzero(~outlying), landmarks.embedding
    nearest[landmarks.row[known]] = known
    for label, rows in enumerate(groups_of(labels + 1)[1:]):
        kin = np.flatnonzero(own == label) if label in own else known
        if len(rows := rows[nearest[rows] < 0]):
            nearest[rows] = kin[NeighbourIndex(places[kin]).query(points[rows], 1)[1][:, 0]]
    if outlying.any():
        own[outlying] = own[known[search(places[known], 1, places[outlying])[1][:, 0]]]
    return fit_clusters(landmarks, clusters=own, **settings).assign(nearest)
