"""The tree for a call whose clusters are the density peaks at its σ."""

import numpy as np

from ..clustering.hierarchy import grow_tree
from ..clustering.landmarks import Landmarks
from ..clustering.tree import Tree
from ..embedding.graph import search
from ..quantum.tiles import groups_of
from ..runtime.checks import Array


def tree_through(landmarks: Landmarks, wells: Array, points: Array, labels: Array) -> Tree:
    """With a leaf for each of `points`, and `labels` as its automatic level."""
    own, nearest = labels[landmarks.row], np.full(len(points), -1)
    if (outlying := own < 0).all():
        return grow_tree(landmarks, wells, clusters=0 * own).for_rows(nearest)
    known = np.flatnonzero(~outlying)
    for label, rows in enumerate(groups_of(labels + 1)[1:]):
        kin = np.flatnonzero(own == label) if label in own else known
        if len(rows):
            nearest[rows] = kin[search(landmarks.embedding[kin], 1, points[rows])[1][:, 0]]
    own = own[known[search(landmarks.embedding[known], 1, landmarks.embedding)[1][:, 0]]]
    return grow_tree(landmarks, wells, clusters=own).for_rows(nearest)
