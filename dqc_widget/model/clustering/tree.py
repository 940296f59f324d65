"""Groups within groups: the tree of clusters, and the levels across it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...runtime.checks import Array
from ...runtime.partitions import by_size


@dataclass(frozen=True, eq=False)
class Tree:
    """Node 0 is the root. Split s parts `splits[s]` into nodes 2s + 1, the larger, and 2s + 2."""

    splits: Array
    heights: Array  # Of each split: the higher, the less joins its two sides
    cuts: Array  # How many splits each level has made, from coarse to fine
    automatic: int  # The level that was found
    leaf: Array  # Each row's last node, or -1 if it is in no cluster

    @cached_property
    def parents(self) -> Array:
        return np.append([-1], np.repeat(self.splits, 2))

    @cached_property
    def sizes(self) -> Array:
        sizes = np.bincount(self.leaf + 1, minlength=len(self.parents) + 1)[1:]
        for node in range(len(sizes) - 1, 0, -1):
            sizes[self.parents[node]] += sizes[node]
        return sizes

    def for_rows(self, nearest: Array) -> "Tree":
        """With a leaf for other rows, each that of its `nearest` here, or none for -1."""
        return replace(self, leaf=np.append(self.leaf, [-1])[nearest].astype(np.int32))

    def children(self, node: int) -> list[int]:
        return np.flatnonzero(self.parents == node).tolist()

    def lineage(self, node: int) -> list[int]:
        """`node`, its parent, and so on to the root."""
        nodes = [node]
        while nodes[-1]:
            nodes.append(int(self.parents[nodes[-1]]))
        return nodes

    def nodes(self, level: int) -> list[int]:
        """A level's clusters, largest first."""
        made = int(self.cuts[level])
        labels = self.places(nodes := np.setdiff1d(np.arange(2 * made + 1), self.splits[:made]))
        return nodes[np.argsort(by_size(labels[self.leaf], len(nodes))[:-1])].tolist()

    def places(self, nodes: Iterable[int]) -> Array:
        """A lookup from any node, or -1, to the position in `nodes` of the nearest above it."""
        places = np.full(len(self.parents) + 1, -1)
        for place, node in enumerate(nodes):
            places[node] = place
        for node, parent in enumerate(self.parents):
            if places[node] < 0:
                places[node] = places[parent]
        return places

    def rows(self, node: int) -> Array:
        return np.flatnonzero(self.places([node])[self.leaf] == 0)

    def labels(self, level: int) -> Array:
        return self.places(self.nodes(level))[self.leaf]

    def table(self, index: pd.Index | None) -> pd.DataFrame:
        levels = map(self.labels, range(len(self.cuts)))
        table = pd.DataFrame(dict(enumerate(levels)), index).rename_axis(columns="level")
        table.attrs["automatic"] = self.automatic
        return table
