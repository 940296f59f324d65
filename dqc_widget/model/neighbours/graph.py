"""Each row's nearest neighbours, and the links that they make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...runtime.checks import Array, Sparse
from ...runtime.progress import track
from .search import EXACT_UP_TO, NeighbourIndex

MOST_NEIGHBOURS = 15
FEWEST_ROWS = 24  # Fewer have too few neighbours to say which belong together.
KEPT_NEIGHBOURS = 30  # For a wider graph, and to stand in for neighbours that are left out
BLOCK_ROWS = 12_000


def neighbour_count(rows: int) -> int:
    """Fewer in a small table, whose groups are small too."""
    return max(1, min(MOST_NEIGHBOURS, int(1.3 * np.sqrt(rows)), rows - 1))


@dataclass(frozen=True, eq=False)
class Graph:
    """Both arrays are (rows, neighbours), nearest first, without the row itself."""

    distances: Array
    nearest: Array

    @classmethod
    def of(cls, points: Array | NeighbourIndex) -> "Graph":
        index = points if isinstance(points, NeighbourIndex) else NeighbourIndex(points)
        if (rows := len(index.points)) < 2:
            return cls(np.zeros((1, 1)), np.zeros((1, 1), int))
        blocks = track(
            np.array_split(np.arange(rows), -(-rows // BLOCK_ROWS)), "Finding neighbours"
        )
        found = [index.others(block, min(KEPT_NEIGHBOURS, rows - 1)) for block in blocks]
        return cls(*map(np.concatenate, zip(*found, strict=True)))

    def among(self, kept: Array, points: Array) -> "Graph":
        """Of the rows that the mask `kept` leaves, which lie at `points`."""
        if len(points) <= EXACT_UP_TO:
            return Graph.of(points)
        left = kept[self.nearest[kept]]
        width = max(MOST_NEIGHBOURS, int(np.quantile(left.sum(axis=1), 0.002)))
        order = np.argsort(~left, axis=1, kind="stable")[:, :width]
        distances, nearest = (
            np.take_along_axis(part[kept], order, 1) for part in (self.distances, self.nearest)
        )
        nearest = (np.cumsum(kept) - 1)[nearest]
        if len(short := np.flatnonzero(left.sum(axis=1) < width)):
            distances[short], nearest[short] = NeighbourIndex(points, True).others(short, width)
        return Graph(distances, nearest)

    @cached_property
    def count(self) -> int:
        return neighbour_count(len(self.nearest))

    @property
    def reach(self) -> Array:
        """The radius of each row's neighbourhood."""
        return self.distances[:, self.count - 1]

    @property
    def dimension(self) -> float:
        """That of the rows' own neighbourhoods (Levina and Bickel 2004).

        The nearest third are only counted, as they may be repeated measurements of one thing.
        """
        near, inner = self.count // 3, self.distances[:, : self.count - 1]
        logs = np.log(self.reach[:, None] / inner)[:, near:]
        return logs.size / (logs.sum() + near * logs[:, :1].sum() or 1)

    def links(self, weights: Array | float = 1, count: int | None = None) -> Sparse:
        """From each row to its neighbours. `weights` go by rank, or by row and rank."""
        rows, nearest = len(self.nearest), self.nearest[:, : count or self.count]
        weights = np.broadcast_to(weights, nearest.shape).astype(np.float32).flatten()
        parts = weights, nearest.flatten(), np.arange(0, nearest.size + 1, nearest.shape[1])
        return sparse.csr_matrix(parts, shape=(rows, rows))

    def shared_neighbours(self, count: int | None = None) -> Sparse:
        """Links both ways, each weighted by the Jaccard index of the two neighbourhoods."""
        nearest = self.nearest[:, : count or self.count]
        around = np.vstack([np.arange(len(nearest)), nearest.T]).astype(np.int32)
        shared = np.zeros(nearest.T.shape, np.uint8)
        for start in range(0, len(nearest), 1_000):
            own = around[:, start : start + 1_000]
            theirs = around.take(own[1:], axis=1)
            matches = np.zeros(theirs.shape, bool)
            for neighbour in own:
                matches |= theirs == neighbour
            shared[:, start : start + 1_000] = matches.sum(axis=0, dtype=np.uint8)
        links = self.links(shared.T / np.maximum(2.0 * len(around) - shared.T, 1), count)
        return links.maximum(links.T).tocsr()
