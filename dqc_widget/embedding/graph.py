"""Each row's nearest neighbours, and the links that they make."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from ..runtime.checks import Array
from ..runtime.threads import threads_for

MOST_NEIGHBOURS = 15


def neighbour_count(rows: int) -> int:
    """Fewer in a small table, whose groups are small too."""
    return max(1, min(MOST_NEIGHBOURS, int(1.3 * np.sqrt(rows)), rows - 1))


def search(known: Array, count: int, rows: Array | None = None) -> tuple[Array, Array]:
    """Distances to the nearest `known` rows, and their positions. By default, of each other."""
    # Trees only pay in very few dimensions.
    if known.shape[1] <= 5 and rows is not None:
        return KDTree(known).query(
            rows, range(1, count + 1), workers=-1 if len(rows) > 20_000 else 1
        )
    algorithm = "kd_tree" if known.shape[1] <= 5 else "brute"
    with threads_for(len(known) * len(known if rows is None else rows)):
        return NearestNeighbors(n_neighbors=count, algorithm=algorithm).fit(known).kneighbors(rows)


@dataclass(frozen=True, eq=False)
class Graph:
    """Both arrays are (rows, neighbours), nearest first, without the row itself."""

    distances: Array
    nearest: Array

    @classmethod
    def of(cls, points: Array) -> "Graph":
        if len(points) < 2:
            return cls(np.zeros((1, 1)), np.zeros((1, 1), int))
        return cls(*search(points, min(MOST_NEIGHBOURS, len(points) - 1)))

    @cached_property
    def count(self) -> int:
        return neighbour_count(len(self.nearest))

    @property
    def reach(self) -> Array:
        """The radius of each row's neighbourhood."""
        return self.distances[:, self.count - 1]

    @property
    def dimension(self) -> float:
        """That of the rows' own neighbourhoods (Levina and Bickel 2004)."""
        inner = self.distances[:, : self.count - 1]
        return inner.size / (np.log(self.reach[:, None] / inner).sum() or 1)

    def links(self, weights: Any = 1) -> Any:
        """From each row to its neighbours. `weights` go by rank, or by row and rank."""
        rows, nearest = len(self.nearest), self.nearest[:, : self.count]
        weights = np.broadcast_to(weights, nearest.shape).astype(np.float32).flatten()
        parts = weights, nearest.flatten(), np.arange(0, nearest.size + 1, self.count)
        return sparse.csr_matrix(parts, shape=(rows, rows))

    def shared_neighbours(self) -> Any:
        """Neighbours, weighted by the Jaccard index of their neighbourhoods."""
        links = self.links()
        around = links + sparse.identity(links.shape[0], np.float32)
        shared = (around @ around.T).multiply(links + links.T > 0).tocsr()
        shared.data /= np.maximum(2 * self.count + 2 - shared.data, 1)
        return shared
