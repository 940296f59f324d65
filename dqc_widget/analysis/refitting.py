"""After a refit with new rows: which old rows they are like, and what it did to those."""

import numpy as np
from scipy.linalg import orthogonal_procrustes

from ..model.graph import search
from ..model.neighbours.landmarks import Landmarks
from ..runtime.checks import Array
from ..runtime.rows import sample_indices

KNOWN_ROWS = 50_000


def nearest_old(landmarks: Landmarks, old: Array) -> Array:
    """After a refit: for each landmark the nearest that is `old`, or -1 if it is of a new kind.

    A kind is known if an old row counts the landmark, or half of its neighbours, among its own.
    """
    links, nearest = landmarks.graph.links(), np.arange(len(old))
    counted = old | (links.T @ old > 0)
    if old.any() and not old.all():
        found = search(landmarks.scores[old], 1, landmarks.scores[~old])[1][:, 0]
        nearest[~old] = np.flatnonzero(old)[found]
    return np.where(counted | (links @ counted >= landmarks.graph.count / 2), nearest, -1)


def _some(members: Array, most: int) -> Array:
    rows = np.flatnonzero(members)
    return rows[sample_indices(len(rows), max(200, int(most * members.mean())))]


def shifts(before: Array, after: Array) -> Array:
    """How far each row moved, once `after` is shifted, turned and scaled to lie over `before`."""
    width = max(before.shape[1], after.shape[1])
    before, after = (
        np.pad(points - points.mean(axis=0), ((0, 0), (0, width - points.shape[1])))
        for points in (before, after)
    )
    turn, overlap = orthogonal_procrustes(after, before)
    scale = overlap / (np.square(after).sum() or 1)
    return np.linalg.norm(scale * after @ turn - before, axis=1)


def strays(points: Array, labels: Array) -> Array:
    """Whether most of the rows around each row have another label."""
    known = np.concatenate([_some(labels == label, KNOWN_ROWS) for label in np.unique(labels)])
    around = search(points[known], min(8, len(known)), points)[1]
    return (labels[known][around] != labels[:, None]).mean(axis=1) > 0.5
