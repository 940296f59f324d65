"""One binary tree over the wells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist

from ..runtime.checks import Array

ACROSS = 10.0  # Added to the distances between given clusters, and far above any within one


@dataclass(frozen=True, eq=False)
class Linkage:
    """Node w is well w, and each join makes the next node. The joins are in order of height."""

    wells: Array  # Of each landmark
    pairs: Array
    heights: Array
    sizes: Array  # Of each node, in landmarks
    _order: Array  # The wells, so that each node's are together

    @classmethod
    def of(cls, wells: Array, distances: Array, clusters: Array | None = None) -> "Linkage":
        sizes = np.bincount(wells).tolist()
        if len(sizes) == 1:
            return cls(wells, np.empty((0, 2), int), np.empty(0), np.array(sizes), np.zeros(1, int))
        if clusters is not None:
            distances = distances + ACROSS * (pdist(clusters[:, None]) > 0)
        joins = linkage(distances, "average")
        pairs = joins[:, :2].astype(int)
        for one, other in pairs.tolist():
            sizes.append(sizes[one] + sizes[other])
        return cls(wells, pairs, joins[:, 2] % ACROSS, np.array(sizes), leaves_list(joins))

    @property
    def leaves(self) -> int:
        return len(self.pairs) + 1

    @cached_property
    def _landmarks(self) -> tuple[Array, list[int]]:
        """In an order that keeps each node's together, and where each node starts."""
        starts = [0] * len(self.sizes)
        for node, (one, other) in reversed(list(enumerate(self.pairs.tolist(), self.leaves))):
            starts[one], starts[other] = starts[node], starts[node] + int(self.sizes[one])
        return np.argsort(np.argsort(self._order)[self.wells], kind="stable"), starts

    def members(self, node: int) -> Array:
        order, starts = self._landmarks
        return np.sort(order[starts[node] : starts[node] + self.sizes[node]])

    def labels(self, undone: Array) -> Array:
        """Each landmark's group without these joins, whose parents must be among them."""
        labels = np.zeros(len(self.wells), int)
        for number, join in enumerate(np.sort(undone)[::-1], 1):
            labels[self.members(self.pairs[join, 1])] = number
        return labels

    def cut(self, count: int) -> Array:
        """Each landmark's group without the last `count` joins."""
        return self.labels(np.arange(len(self.pairs) - count, len(self.pairs)))

    def below(self, join: int) -> list[int]:
        """The joins that made this one's two sides. A side that is one well has none."""
        return [int(node) - self.leaves for node in self.pairs[join] if node >= self.leaves]
