"""Clusters for new rows, and what refitting with them did to the old ones."""

import numpy as np
from scipy.linalg import orthogonal_procrustes

from ..embedding.graph import Graph
from ..quantum.overlaps import nearest
from ..released.territory import Territory
from ..runtime.checks import Array
from ..runtime.rows import sample_indices

KNOWN_ROWS = 50_000


def most_like(old: Array, labels: Array, new: Array, sigma: float) -> Array:
    """The old row whose path is most like each new row's.

    `old` and `new` are (2, rows, dimensions): where the rows start, and where they end.
    """
    # A sample of each cluster, so that a small one is not lost among a million rows.
    known = np.concatenate([_some(labels == label, KNOWN_ROWS) for label in np.unique(labels)])
    closest = nearest(np.hstack(list(new)) / sigma, np.hstack(list(old[:, known])) / sigma)[0]
    return known[closest]


def near_old(graph: Graph, old: Array) -> Array:
    """Whether each row is `old`, or an old one counts it or half of its neighbours as its own."""
    links = graph.links()
    counted = old | (links.T @ old > 0)
    return counted | (links @ counted >= graph.count / 2)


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
    around = Territory(points[known], labels[known], 1.0).locate(points)[0]
    return (labels[known][around] != labels[:, None]).mean(axis=1) > 0.5
