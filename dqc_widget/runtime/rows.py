"""Row-chunk work in this process. `dask_rows` offers the same on a Dask cluster."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike
from scipy import sparse

from .checks import Array, Matrix
from .progress import tracked

CHUNK_ROWS = 40_000
ChunkFunction = Callable[[Array], Array]


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def by_table_row(values: Array, rows: Array, total: int, other: float = np.nan) -> Array:
    """Those of the sorted `rows`, spread over all `total` rows of their table."""
    if len(rows) == total:
        return values
    spread = np.full((total, *values.shape[1:]), other)
    spread[rows] = values
    return spread


def sample_indices(rows: int, count: int, seed: int = 0) -> Array:
    """Sorted positions of a reproducible sample, or of every row if there are few."""
    if rows <= count:
        return np.arange(rows)
    return np.sort(np.random.default_rng(seed).choice(rows, count, replace=False))


def sample_by_value(matrix: Matrix, count: int) -> Array:
    """Positions of at most `count` distinct rows, chosen and ordered by a hash of their values."""
    tags = np.random.default_rng(0).integers(2**63, size=matrix.shape[1], dtype=np.uint64) | 1
    if sparse.issparse(matrix):
        keys = (matrix @ (tags / 2**63)).view(np.uint64)
    else:
        keys, step = np.empty(len(matrix), np.uint64), 1 + 200_000 // matrix.shape[1]
        for start in range(0, len(matrix), step):
            # Sums of whole numbers are exact, wherever the row stands. Adding 0 turns -0 into 0.
            bits = np.add(matrix[start : start + step], 0.0, dtype=np.float64).view(np.uint64)
            keys[start : start + step] = (bits ^ (bits >> 32)) @ tags
    keys = pd.util.hash_array(keys)
    first = np.flatnonzero(~pd.Index(keys).duplicated())
    if len(first) > count:
        first = first[np.argpartition(keys[first], count)[:count]]
    return first[np.argsort(keys[first])]


def chunk_slices(rows: int, dimensions: int) -> list[slice]:
    """Longer in few dimensions, where the rows of a chunk share their work."""
    most = CHUNK_ROWS * (12 if dimensions <= 3 else 1)
    edges = np.linspace(0, rows, -(-rows // most) + 1).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def is_dask_array(value: Any) -> bool:
    return type(value).__module__.startswith("dask.array")


class Rows:
    """An (n, d) array, visited a chunk at a time."""

    def __init__(self, points: Any) -> None:
        self.points = points
        self.count, self.dimensions = points.shape
        self.means: dict[Any, Array] = {}  # Of k-means on these rows, kept by whoever ran it

    def like(self, points: Any) -> "Rows":
        """Other points, worked on in the same place as these."""
        return Rows(points)

    def sample(self, count: int, seed: int = 0) -> Array:
        return np.asarray(self.points[sample_indices(self.count, count, seed)], dtype=np.float64)

    def gather(self, result: Any) -> Any:
        """A result of `map`, or a part of one, as an array in this process."""
        return result

    def fold(
        self, work: ChunkFunction, combine: Callable[[Array, Array], Array], task: str
    ) -> Array:
        """Reduce the chunks' results to one."""
        results = self._results(work, task)
        total = next(results)
        for result in results:
            total = combine(total, result)
        return total

    def map(self, work: ChunkFunction, width: int, dtype: DTypeLike, task: str) -> Any:
        """Stack the chunks' (rows, width) results."""
        out = np.empty((self.count, width), dtype)
        for chunk, result in zip(
            chunk_slices(self.count, self.dimensions), self._results(work, task), strict=True
        ):
            out[chunk] = result
        return out

    def _results(self, work: ChunkFunction, task: str) -> Iterator[Array]:
        return tracked(
            lambda chunk: work(self.points[chunk]), chunk_slices(self.count, self.dimensions), task
        )
