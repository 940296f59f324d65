"""One binary tree over the packets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist

from ..runtime.checks import Array


@dataclass(frozen=True, eq=False)
class Linkage:
    """The first nodes are the leaves, and each join makes the next. Joins of clumps come last."""

    leaf: Array  # Of each landmark
    pairs: Array
    heights: Array
    sizes: Array  # Of each node, in landmarks
    _order: Array  # The leaves, so that each node's are together

    @classmethod
    def of(cls, leaf: Array, paths: Array, clump: Array) -> "Linkage":
        """By the distances between the leaves' `paths`. Each `clump` becomes a branch."""
        sizes = np.bincount(leaf).tolist()
        if len(sizes) == 1:
            return cls(leaf, np.empty((0, 2), int), np.empty(0), np.array(sizes), np.zeros(1, int))
        distances = pdist(paths)
        across = 2 * distances.max() + 1
        joins = linkage(distances + across * (pdist(clump[:, None]) > 0), "average")
        pairs = joins[:, :2].astype(int)
        for one, other in pairs.tolist():
            sizes.append(sizes[one] + sizes[other])
        return cls(leaf, pairs, joins[:, 2] % across, np.array(sizes), leaves_list(joins))

    @property
    def leaves(self) -> int:
        return len(self.pairs) + 1

    @cached_property
    def _landmarks(self) -> tuple[Array, list[int]]:
        """In an order that keeps each node's together, and where each node starts."""
        starts = [0] * len(self.sizes)
        for node, (one, other) in reversed(list(enumerate(self.pairs.tolist(), self.leaves))):
            starts[one], starts[other] = starts[node], starts[node] + int(self.sizes[one])
        return np.argsort(np.argsort(self._order)[self.leaf], kind="stable"), starts

    def members(self, node: int) -> Array:
        order, starts = self._landmarks
        return np.sort(order[starts[node] : starts[node] + self.sizes[node]])
