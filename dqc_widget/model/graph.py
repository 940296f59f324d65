"""The search for each row's nearest neighbours, and the links that they make."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from ..runtime.checks import Array, Sparse
from ..runtime.progress import track
from ..runtime.threads import threads_for

TREE_DIMENSIONS = 5  # Trees only pay in very few.
EXACT_UP_TO = 12_000  # Rows. From here on, an inverted file is quicker than comparing all.
# Of its 2√n lists, those searched. Ten find about 95% of the 15 nearest among the MNIST digits.
PROBES = 10
MOST_NEIGHBOURS = 15
FEWEST_ROWS = 24  # Fewer have too few neighbours to say which belong together.
KEPT_NEIGHBOURS = 30  # For a wider graph, and to stand in for neighbours that are left out
BLOCK_ROWS = 12_000


class NeighbourIndex:
    """No row's result depends on the rows that are asked about with it."""

    def __init__(self, points: Array, exact: bool = False) -> None:
        self.points, self._exact = points, exact or len(points) <= EXACT_UP_TO

    def __reduce__(self) -> Any:
        return NeighbourIndex, (self.points, self._exact)

    def query(self, rows: Array, count: int, probes: int = PROBES) -> tuple[Array, Array]:
        """The distances to each row's `count` nearest points, and their positions."""
        if self.points.shape[1] <= TREE_DIMENSIONS:
            workers = -1 if len(rows) > 10_000 else 1
            return self._tree.query(rows, range(1, count + 1), workers=workers)
        if self._exact:
            return self._compare_all(rows, count)
        import faiss

        options = faiss.SearchParametersIVF()
        options.nprobe = probes
        squared, nearest = self._inverted_file.search(self._single(rows), count, params=options)
        distances = np.sqrt(np.maximum(squared, 0), dtype=np.float64) * self._frame[1]
        if (short := nearest[:, -1] < 0).any():  # Their lists held too few points.
            distances[short], nearest[short] = self._compare_all(rows[short], count)
        return distances, nearest

    def others(self, own: Array, count: int) -> tuple[Array, Array]:
        """As `query`, for the points at the positions `own`, each without itself."""
        distances, nearest = self.query(self.points[own], count + 1)
        is_other = nearest != own[:, None]
        is_other[is_other.all(axis=1), -1] = False
        return distances[is_other].reshape(-1, count), nearest[is_other].reshape(-1, count)

    def _compare_all(self, rows: Array, count: int) -> tuple[Array, Array]:
        model = NearestNeighbors(n_neighbors=count, algorithm="brute")
        with threads_for(len(self.points) * len(rows)):
            return model.fit(self.points).kneighbors(rows)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def _frame(self) -> tuple[Array, float]:
        """An origin and a unit in which single precision has digits to spare."""
        some = self.points[:: 1 + len(self.points) // 1_000]
        origin = np.median(some, axis=0)
        return origin, float(np.median(np.linalg.norm(some - origin, axis=1))) or 1.0

    def _single(self, rows: Array) -> Array:
        origin, unit = self._frame
        return np.ascontiguousarray(np.clip((rows - origin) / unit, -1e15, 1e15), np.float32)

    @cached_property
    def _inverted_file(self) -> Any:
        import faiss

        points, lists = self._single(self.points), int(2 * np.sqrt(len(self.points)))
        index: Any = faiss.index_factory(points.shape[1], f"IVF{lists},Flat")
        index.cp.niter, index.cp.max_points_per_centroid = 6, 40
        index.cp.min_points_per_centroid = 1  # Otherwise it prints a warning.
        index.train(points)
        index.add(points)
        return index


def search(known: Array, count: int, rows: Array | None = None) -> tuple[Array, Array]:
    """One exact search among `known`: for `rows`, or by default for each of themselves."""
    index = NeighbourIndex(known, exact=True)
    return index.others(np.arange(len(known)), count) if rows is None else index.query(rows, count)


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
