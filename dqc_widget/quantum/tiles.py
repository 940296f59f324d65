"""Groups neighbouring points into tiles, each of which touches few centres."""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..runtime.checks import Array
from ..runtime.progress import advance
from .overlaps import nearest

TILE_ROWS = 3_000
LANDMARKS = 128
NEARLY_ALL = 0.85  # A tile that touches this share of the centres takes them all.
FEWEST_IN_REGION = 64


def groups_of(labels: Array, count: int = 0) -> list[Array]:
    """The positions that have each label from 0 up."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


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
