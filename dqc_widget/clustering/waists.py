"""Parts round groups that touch, where one σ for all the data leaves several in one well."""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ..embedding.partitions import membership
from ..runtime.checks import Array
from ..runtime.progress import report
from .islands import Neighbours

FEWEST_IN_PART, MOST_PARTS, LINKED_ROWS = 10, 5, 400
ROWS_PER_DIMENSION = 4  # Among fewer, some line always shows a gap.
# As for wells, but of rows projected on one line and smoothed widely, which leaves far less noise.
LEAST_DEPTH, SMOOTHING = 1.5, 0.6
# Rows in a waist lie near the line between the parts. In a bend they lie far off it.
MOST_OFF_LINE = 1.2
ROUND = 2.5  # Length over width
# Parts must be about as wide as the other clusters, and one that is much wider is tried again.
LIKE_THE_OTHERS = 0.75


def round_parts(points: Array, counts: range) -> Iterator[Array]:
    """A partition into each number of compact parts, by Ward's method and then k-means."""
    some = points[:: 1 + len(points) // LINKED_ROWS]
    merges = linkage(some, "ward")
    for count in counts:
        labels, members = fcluster(merges, count, "maxclust"), some
        for _ in range(6):
            labels = np.unique(labels, return_inverse=True)[1]
            labels, members = cdist(points, middles(members, labels)).argmin(axis=1), points
        yield np.unique(labels, return_inverse=True)[1]


def middles(points: Array, labels: Array) -> Array:
    return membership(labels).T @ points / np.bincount(labels)[:, None]


def parted_at_waists(graph: Neighbours, labels: Array) -> Array:
    """`labels` of the graph's points, with new ones for the parts of clusters that were split."""
    radii = {label: _radius(graph.points[labels == label]) for label in np.unique(labels)}
    parted = labels.copy()
    for label in radii:
        inside = labels == label
        # A cluster alone on its island was not joined to anything by σ.
        if not np.isin(graph.island[~inside], graph.island[inside]).any():
            continue
        usual = float(np.median([radius for other, radius in radii.items() if other != label]))
        waiting = [np.flatnonzero(inside)]
        while waiting:
            report()
            for rows in _parts(graph, waiting.pop(), LIKE_THE_OTHERS * usual):
                parted[rows] = parted.max() + 1
                waiting += [rows] * (_radius(graph.points[rows]) > (2 - LIKE_THE_OTHERS) * usual)
    return np.unique(parted, return_inverse=True)[1]


def _parts(graph: Neighbours, rows: Array, least_radius: float) -> list[Array]:
    points, fewest = (
        graph.points[rows],
        max(FEWEST_IN_PART, ROWS_PER_DIMENSION * graph.points.shape[1]),
    )
    most = min(MOST_PARTS, len(rows) // fewest)
    edges = np.searchsorted(rows, graph.edges[:, np.isin(graph.edges, rows).all(axis=0)])
    for labels in round_parts(points, range(2, most + 1)) if most > 1 else ():
        if np.bincount(labels).min() < fewest:
            continue
        joined = np.eye(labels.max() + 1, dtype=bool)
        for one, other in np.unique(np.sort(labels[edges], axis=0), axis=1).T:
            joined[one, other] = one == other or not _has_waist(
                points[labels == one], points[labels == other]
            )
        count, groups = connected_components(joined, directed=False)
        parts = [groups[labels] == group for group in range(count)]
        wide = np.median([_radius(points[part]) for part in parts]) > least_radius
        if count > 1 and wide and all(_is_round(points[part]) for part in parts):
            return [rows[part] for part in parts]
    return []


def _has_waist(one: Array, other: Array) -> bool:
    step = other.mean(axis=0) - one.mean(axis=0)
    offsets = (np.concatenate([one, other]) - one.mean(axis=0)) / np.linalg.norm(step)
    along = offsets @ step / np.linalg.norm(step)
    across = np.square(offsets).sum(axis=1) - along**2
    spread = np.sqrt((along[: len(one)].var() + along[len(one) :].var()) / 2)
    width = SMOOTHING * np.clip(spread, 0.02, 1 / 3)
    weights = np.exp(-0.5 * ((along - np.linspace(0, 1, 17)[:, None]) / width) ** 2)
    rows = np.sqrt(2) * weights.sum(axis=1)
    flanks = np.minimum(np.maximum.accumulate(rows), np.maximum.accumulate(rows[::-1])[::-1])
    depths = 2 * (np.sqrt(flanks) - np.sqrt(rows))
    waist = weights[depths.argmax()]
    on_line = waist @ across <= MOST_OFF_LINE * across.mean() * waist.sum()
    return bool(depths.max() > LEAST_DEPTH and on_line)


def _radius(points: Array) -> float:
    return float(np.sqrt(points.var(axis=0).sum()))


def _is_round(points: Array) -> bool:
    """Neither long nor hollow."""
    centred = points - points.mean(axis=0)
    lengths, squares = np.linalg.svd(centred, compute_uv=False), np.square(centred).sum(axis=1)
    solid = np.quantile(squares, 0.1) < 0.1 * points.shape[1] * squares.mean()
    return bool(len(lengths) > 1 and lengths[0] < ROUND * lengths[1] and solid)
