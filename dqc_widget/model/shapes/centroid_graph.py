"""A coarse net over the rows, and the ways through it that a principal graph might take."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

from ...quantum.overlaps import nearest
from ...runtime.checks import Array, Sparse
from ...runtime.partitions import between, middles

SMOOTHING_STEPS = 3
MOST_CENTROIDS, STONES, ROWS_PER_CENTROID, ROUNDS = 150, 24, 3, 5
StandsOut = Callable[[float, float, Array], bool]  # Of a peak, its saddle, and the nodes above that
# The density in a valley over that of the lower peak, and the counting noises between the two.
# Round groups 4 deviations apart have a valley of 0.4, and at 6 apart one of 0.06.
WAIST, GAP = (0.6, 2.5), (0.1, 7.0)
Paths = list[list[int]]  # Of centroids. They meet only at their ends.
# Less is a few stray rows, and no arm.
LEAST_SHARE, FEWEST_ROWS = 0.025, 5
# The farthest place from the most central one, as a share of the diameter, is 1/2 in a line, a
# tree or a disc, and 1 in a loop.
ROUND = 0.7


@dataclass(frozen=True, eq=False)
class CentroidGraph:
    points: Array  # The rows, each averaged with its neighbours
    centroid: Array  # Of each row
    centroids: Array
    lengths: Array  # (centroids, centroids), and 0 where two are not tied
    near: Array  # Whether two centroids have any neighbours in each other, however distant

    @classmethod
    def of(cls, scores: Array, ranks: Sparse, count: int) -> "CentroidGraph":
        """`ranks` numbers each row's neighbours from 1, of which `count` are followed."""
        close = ranks.sign() - (ranks > count)
        close = (close + close.T + sparse.identity(len(scores))).sign()
        points = scores
        for _ in range(SMOOTHING_STEPS):
            points = close @ points / (close @ np.ones((len(points), 1)))
        centroid = _centroids(points, MOST_CENTROIDS)
        centroids, near = middles(points, centroid), _tied(ranks, centroid)
        tied = _tied(close, centroid)
        # Few neighbours leave a thin strand in pieces, wherever it happens to be sparse.
        piece = connected_components(tied)[1]
        distances = cdist(centroids, centroids) + 1e-300
        spans = minimum_spanning_tree(np.where(near, distances, 0)).toarray() > 0
        tied |= (spans | spans.T) & (piece[:, None] != piece)
        return cls(points, centroid, centroids, distances * tied, near)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.centroid, minlength=len(self.centroids))

    @cached_property
    def piece(self) -> Array:
        """Of each centroid."""
        return connected_components(sparse.csr_matrix(self.lengths))[1]

    @cached_property
    def _ways(self) -> tuple[Array, Array]:
        return shortest_path(sparse.csr_matrix(self.lengths), return_predecessors=True)

    @property
    def distances(self) -> Array:
        return self._ways[0]

    def path(self, start: int, end: int) -> list[int]:
        path = [start]
        while path[-1] != end:
            path.append(int(self._ways[1][end, path[-1]]))
        return path

    def bridged(self) -> "CentroidGraph":
        """In one piece, by the shortest ties that make it so."""
        distances = cdist(self.centroids, self.centroids) + 1e-300
        apart = self.piece[:, None] != self.piece
        spans = minimum_spanning_tree(
            sparse.csr_matrix(np.where(apart, distances, 1e-300))
        ).toarray()
        bridges = (spans > 0) & apart
        lengths = self.lengths + distances * (bridges | bridges.T)
        return replace(self, lengths=lengths)

    def stepping_stones(self) -> "CentroidGraph":
        """A few centroids on the shortest tree that spans them, whatever lies between."""
        centroid = _centroids(self.points, STONES)
        untied = np.zeros((centroid.max() + 1,) * 2)
        return CentroidGraph(
            self.points, centroid, middles(self.points, centroid), untied, untied > 0
        ).bridged()


def _centroids(points: Array, most: int) -> Array:
    """Some rounds of k-means."""
    count = int(np.clip(len(points) // ROWS_PER_CENTROID, 1, most))
    centroids = points[np.random.default_rng(0).choice(len(points), count, replace=False)]
    for _ in range(ROUNDS):
        centroid = np.unique(nearest(points, centroids)[0], return_inverse=True)[1]
        centroids = middles(points, centroid)
    return centroid


def _tied(links: Sparse, centroid: Array) -> Array:
    counts = between(links, centroid).toarray()
    np.fill_diagonal(counts, 0)
    return counts + counts.T > 0


def thins_out(depth: float, evidence: float) -> StandsOut:
    """For heights that are numbers of rows."""
    return lambda peak, valley, _: (
        valley < depth * peak and 2 * (peak**0.5 - valley**0.5) > evidence
    )


def basins(ties: Array, heights: Array, stands_out: StandsOut) -> Array:
    """The peak to which each node belongs. One that does not stand out joins a higher one."""
    peak = np.full(len(heights), -1)
    for node in np.argsort(-heights, kind="stable"):
        around = np.flatnonzero(ties[node] & (peak >= 0))
        peak[node] = peak[around[heights[around].argmax()]] if len(around) else node
        highest, *lower = sorted({*peak[around], peak[node]}, key=lambda at: (-heights[at], at))
        for other in lower:
            members = peak == other
            if not stands_out(heights[other], heights[node], members):
                peak[members] = highest
    return peak


def open_paths(centroid_graph: CentroidGraph, shortest_arm: float) -> Paths:
    """Between the two centroids farthest apart, and on to each other arm."""
    first = int(centroid_graph.distances.max(axis=1).argmax())
    heights, fewest = (
        centroid_graph.distances[first],
        max(FEWEST_ROWS, LEAST_SHARE * len(centroid_graph.centroid)),
    )

    def is_arm(tip: float, fork: float, centroids: Array) -> bool:
        return tip - fork > shortest_arm and centroid_graph.sizes[centroids].sum() >= fewest

    tips = np.unique(basins(centroid_graph.lengths > 0, heights, is_arm))
    farthest, *others = tips[np.argsort(-heights[tips], kind="stable")].tolist()
    paths = [centroid_graph.path(first, farthest)]
    for tip in others:
        inner = [
            centroid
            for path in paths
            for centroid in path
            if centroid != first and centroid not in tips
        ]
        if inner and tip not in np.concatenate(paths):
            fork = inner[centroid_graph.distances[tip, inner].argmin()]
            paths = [part for path in paths for part in _cut(path, fork)] + [
                centroid_graph.path(fork, tip)
            ]
    return paths


def _cut(path: list[int], centroid: int) -> Paths:
    if centroid not in path[1:-1]:
        return [path]
    return [path[: path.index(centroid) + 1], path[path.index(centroid) :]]


def closed_path(centroid_graph: CentroidGraph) -> list[int] | None:
    """Once round, if the centroid graph has no middle or its ends are neighbours."""
    reach = centroid_graph.distances.max(axis=1)
    first = int(reach.argmax())
    last = int(centroid_graph.distances[first].argmax())
    out = centroid_graph.path(first, last)
    if reach.min() > ROUND * reach.max():
        halfway = out[np.abs(centroid_graph.distances[first, out] - reach.max() / 2).argmin()]
        opposite = int(centroid_graph.distances[halfway].argmax())
        return (
            out + centroid_graph.path(last, opposite)[1:] + centroid_graph.path(opposite, first)[1:]
        )
    return [*out, first] if centroid_graph.near[first, last] else None
