"""Groups neighbouring points into tiles, each of which touches few centres.

In up to three dimensions many rows also share few cells, and work on the cells serves them all, as
the potential and the motion are smooth on the scale of σ. That is the unit of length here.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..runtime.checks import Array
from ..runtime.partitions import groups_of
from ..runtime.progress import advance
from .overlaps import nearest

TILE_ROWS = 3_000
LANDMARKS = 128
NEARLY_ALL = 0.85  # A tile that touches this share of the centres takes them all.
FEWEST_IN_REGION = 64
MOST_DIMENSIONS, FEWEST_ROWS = 3, 8_000
POTENTIAL_CELL, MOTION_CELLS = 0.2, (0.25, 0.18, 0.13)
BITS = 20  # For each coordinate of a cell
CHECKED_ROWS, TOLERANCE = 150, 0.012
WELL_COVERED = 0.99


def find_islands(gaps: Array, apart: float) -> list[Array]:
    """Centres, split wherever their squared distances `gaps` exceed `apart`."""
    return groups_of(connected_components(csr_array(gaps < apart), directed=False)[1])


def gather_regions(islands: list[Array]) -> list[Array]:
    """The islands, with small ones taken together, as each piece of work has an overhead."""
    regions: list[Array] = []
    for island in sorted(islands, key=len, reverse=True):
        if regions and len(regions[-1]) < FEWEST_IN_REGION:
            island = np.append(regions.pop(), island)
        regions.append(island)
    return regions


class Tiling:
    """A tree over a few of the centres. The points under one branch, in one region, make a tile."""

    def __init__(self, centers: Array, regions: list[Array]) -> None:
        chosen = [region[:: -(-len(centers) // LANDMARKS)] for region in regions]
        self.landmarks = centers[np.concatenate(chosen)]
        self.trees = [
            linkage(centers[some], "ward")[:, :2].astype(int)
            if len(some) > 1
            else np.empty((0, 2), int)
            for some in chosen
        ]

    def split(self, points: Array) -> Iterator[Array]:
        """Yield the row numbers of each tile."""
        owned = groups_of(nearest(points, self.landmarks)[0], len(self.landmarks))
        finished = []
        for merges in self.trees:
            branches, owned = owned[: len(merges) + 1], owned[len(merges) + 1 :]
            for left, right in merges:
                smaller, larger = sorted((branches[left], branches[right]), key=len)
                if len(smaller) + len(larger) <= TILE_ROWS:
                    branches.append(np.concatenate([smaller, larger]))
                else:
                    finished += [smaller, larger]
                    branches.append(smaller[:0])
            finished.append(branches[-1])
        done = 0
        for rows in filter(len, finished):
            for tile in np.array_split(rows, -(-len(rows) // TILE_ROWS)):
                advance(done / len(points))
                yield tile
                done += len(tile)


def _may_pay(points: Array) -> bool:
    if points.shape[1] > MOST_DIMENSIONS or len(points) < FEWEST_ROWS:
        return False
    return bool(max(points.max(), -points.min()) < 2 ** (BITS - 2) * min(MOTION_CELLS))


def _cells(points: Array, size: float) -> tuple[Array, Array, Array]:
    """Each point's cell, the cells' keys, and each point's place in its cell."""
    corners = np.floor(scaled := points / size)
    owner, keys = pd.factorize((corners.astype(np.int64) + 2 ** (BITS - 1)) @ _strides(points))
    return owner, keys, scaled - corners


def _strides(points: Array) -> Array:
    return 2 ** (BITS * np.arange(points.shape[1], dtype=np.int64))


def condensed(points: Array) -> tuple[Array, Array | None]:
    """The middle of the rows in each cell and their count, or else the rows themselves."""
    if not _may_pay(points):
        return points, None
    counts = np.bincount(owner := _cells(points, POTENTIAL_CELL)[0])
    return np.column_stack([np.bincount(owner, axis) / counts for axis in points.T]), counts


def interpolated(move: Callable[[Array], Array], points: Array) -> Array:
    """`move(points)`, from the corners of the largest cells that a check on some rows bears out."""
    some = points[:: 1 + len(points) // CHECKED_ROWS]
    for size in MOTION_CELLS if _may_pay(points) else ():
        nodes, weights = _corners(points, size)
        if len(nodes) > len(points) / 1.5:
            break
        near, shares = _corners(some, size)
        at_near, exact = np.split(move(np.concatenate([near, some])), [len(near)])
        errors = (shares @ at_near - exact)[:, 1:].reshape(len(some), -1, points.shape[1])
        if np.quantile(np.linalg.norm(errors, axis=2).max(axis=1, initial=0), 0.99) < TOLERANCE:
            out = weights @ move(nodes)
            # Where the basis gives out, the motion is not smooth.
            if len(ragged := np.flatnonzero(out[:, 0] < WELL_COVERED)):
                out[ragged] = move(points[ragged])
            return out
    return move(points)


def _corners(points: Array, size: float) -> tuple[Array, Any]:
    """The corners of the occupied cells, and the sparse matrix that interpolates from them."""
    owner, keys, within = _cells(points, size)
    offsets = np.array(list(product((0, 1), repeat=points.shape[1]))) @ _strides(points)
    corners, nodes = pd.factorize((keys[:, None] + offsets).ravel())
    weights = np.ones((len(points), 1), np.float32)
    for share in within.T.astype(np.float32):
        weights = np.stack([weights * (1 - share)[:, None], weights * share[:, None]], axis=2)
        weights = weights.reshape(len(points), -1)
    columns = corners.astype(np.int32).reshape(len(keys), -1)[owner].ravel()
    parts = weights.ravel(), columns, np.arange(0, weights.size + 1, len(offsets))
    places = (nodes[:, None] // _strides(points) % 2**BITS - 2 ** (BITS - 1)) * size
    return places, sparse.csr_matrix(parts, (len(points), len(nodes)))
