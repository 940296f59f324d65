"""Each row's nearest neighbours, and graphs over them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from ..runtime.checks import Array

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
    return NearestNeighbors(n_neighbors=count, algorithm=algorithm).fit(known).kneighbors(rows)


@dataclass(frozen=True, eq=False)
class Graph:
    """Both arrays are (rows, neighbours), nearest first, without the row itself."""

    distances: Array
    nearest: Array

    @classmethod
    def of(cls, points: Array) -> "Graph":
        return cls(*search(points, min(MOST_NEIGHBOURS, len(points) - 1)))

    def _links(self, weights: Array) -> Any:
        rows, count = len(self.nearest), len(weights)
        starts = np.arange(0, rows * count + 1, count)
        parts = np.tile(weights, rows), self.nearest[:, :count].flatten(), starts
        return sparse.csr_matrix(parts, shape=(rows, rows))

    def shared_neighbours(self) -> Any:
        """Neighbours, weighted by the Jaccard index of their neighbourhoods."""
        count = neighbour_count(len(self.nearest))
        links = self._links(np.ones(count, np.float32))
        around = links + sparse.identity(links.shape[0], np.float32)
        shared = (around @ around.T).multiply(links + links.T > 0).tocsr()
        shared.data /= 2 * count + 2 - shared.data
        return shared

    def springs(self) -> Any:
        """Neighbours, weighted by rank, so that dense and loose regions hold together alike."""
        count = neighbour_count(len(self.nearest))
        weights = np.exp(-4 * np.arange(count, dtype=np.float32) / count)
        links = self._links(weights[weights > 0.1])
        return links + links.T - links.multiply(links.T)
