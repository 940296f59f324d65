"""The one index in which nearest neighbours are looked for."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from ...runtime.checks import Array
from ...runtime.threads import threads_for

TREE_DIMENSIONS = 5  # Trees only pay in very few.
EXACT_UP_TO = 12_000  # Rows. From here on, an inverted file is quicker than comparing all.
# Of its 2√n lists, those searched. Ten find about 95% of the 15 nearest among the MNIST digits.
PROBES = 10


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
