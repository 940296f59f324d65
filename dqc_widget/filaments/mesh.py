"""A coarse net over the rows, along which distances follow the data and not the empty space."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

from ..clustering.partitions import between, middles
from ..quantum.overlaps import nearest
from ..runtime.checks import Array

SMOOTHING_STEPS = 3
MOST_KNOTS, STONES, ROWS_PER_KNOT, ROUNDS = 150, 24, 3, 5


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Array  # The rows, each averaged with its neighbours
    knot: Array  # Of each row
    knots: Array
    lengths: Array  # (knots, knots), and 0 where two are not tied
    near: Array  # Whether two knots have any neighbours in each other, however distant

    @classmethod
    def of(cls, scores: Array, ranks: Any, count: int) -> "Mesh":
        """`ranks` numbers each row's neighbours from 1, of which `count` are followed."""
        close = ranks.sign() - (ranks > count)
        close = (close + close.T + sparse.identity(len(scores))).sign()
        points = scores
        for _ in range(SMOOTHING_STEPS):
            points = close @ points / (close @ np.ones((len(points), 1)))
        knot = _knots(points, MOST_KNOTS)
        knots, near = middles(points, knot), _tied(ranks, knot)
        tied = _tied(close, knot)
        # Few neighbours leave a thin strand in pieces, wherever it happens to be sparse.
        piece = connected_components(tied)[1]
        gaps = cdist(knots, knots) + 1e-300
        spans = minimum_spanning_tree(np.where(near, gaps, 0)).toarray() > 0
        tied |= (spans | spans.T) & (piece[:, None] != piece)
        return cls(points, knot, knots, gaps * tied, near)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.knot, minlength=len(self.knots))

    @cached_property
    def piece(self) -> Array:
        """Of each knot."""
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

    def bridged(self) -> "Mesh":
        """In one piece, by the shortest ties that make it so."""
        gaps = cdist(self.knots, self.knots) + 1e-300
        apart = self.piece[:, None] != self.piece
        spans = minimum_spanning_tree(sparse.csr_matrix(np.where(apart, gaps, 1e-300))).toarray()
        bridges = (spans > 0) & apart
        lengths = self.lengths + gaps * (bridges | bridges.T)
        return replace(self, lengths=lengths)

    def stepping_stones(self) -> "Mesh":
        """A few knots on the shortest tree that spans them, whatever lies between."""
        knot = _knots(self.points, STONES)
        untied = np.zeros((knot.max() + 1,) * 2)
        return Mesh(self.points, knot, middles(self.points, knot), untied, untied > 0).bridged()


def _knots(points: Array, most: int) -> Array:
    """Some rounds of k-means."""
    count = int(np.clip(len(points) // ROWS_PER_KNOT, 1, most))
    knots = points[np.random.default_rng(0).choice(len(points), count, replace=False)]
    for _ in range(ROUNDS):
        knot = np.unique(nearest(points, knots)[0], return_inverse=True)[1]
        knots = middles(points, knot)
    return knot


def _tied(links: Any, knot: Array) -> Array:
    counts = between(links, knot).toarray()
    np.fill_diagonal(counts, 0)
    return counts + counts.T > 0
