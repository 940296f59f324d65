"""Groups neighbouring points into tiles, each of which touches few centres."""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import linkage

from ..runtime.checks import Array
from ..runtime.progress import advance
from .overlaps import nearest

TILE_ROWS = 3_000
LANDMARKS = 128


class Tiling:
    """A tree over a few of the centres. The points under one branch make a tile."""

    def __init__(self, centers: Array) -> None:
        self.landmarks = centers[:: -(-len(centers) // LANDMARKS)]
        self.merges = np.empty((0, 2), int)
        if len(self.landmarks) > 1:
            self.merges = linkage(self.landmarks, "ward")[:, :2].astype(int)

    def split(self, points: Array) -> Iterator[Array]:
        """Yield the row numbers of each tile."""
        owner, _ = nearest(points, self.landmarks)
        ends = np.cumsum(np.bincount(owner, minlength=len(self.landmarks)))
        branches = np.split(np.argsort(owner, kind="stable"), ends[:-1])
        finished = []
        for left, right in self.merges:
            smaller, larger = sorted((branches[left], branches[right]), key=len)
            if len(smaller) + len(larger) <= TILE_ROWS:
                branches.append(np.concatenate([smaller, larger]))
            else:
                finished += [smaller, larger]
                branches.append(smaller[:0])
        done = 0
        for rows in [*finished, branches[-1]]:
            if len(rows):
                for tile in np.array_split(rows, -(-len(rows) // TILE_ROWS)):
                    advance(done / len(points))
                    yield tile
                    done += len(tile)
