"""Joins the landmarks into one binary tree: within each well, and then well to well.

The affinity of two groups is the weight of the links between them, over what random links would
carry. Joining by highest affinity is the Paris method (Bonald et al. 2018). Between wells, it is
lowered for groups that lie far apart for their spreads.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage

from ..runtime.checks import Array
from ..runtime.progress import report
from .partitions import between, middles
from .separation import Cloud, separation

# With more affinity than JOINED, groups are plainly one. With under UNLINKED, as good as apart.
JOINED, UNLINKED = 3.0, 0.003
SEPARATION_POWER, SEPARATION_LIMITS = 2.5, (0.5, 5.0)


@dataclass(frozen=True, eq=False)
class Joins:
    """Node w is landmark w. Join j makes node `landmarks` + j, so parents follow their children."""

    pairs: Array
    affinity: Array  # Of each join. Between unlinked groups, minus their distance.
    rounds: Array  # Within which of the given partitions each was made, or one more for none

    @property
    def landmarks(self) -> int:
        return len(self.pairs) + 1

    @cached_property
    def sizes(self) -> Array:
        sizes = [1] * self.landmarks
        for one, other in self.pairs.tolist():
            sizes.append(sizes[one] + sizes[other])
        return np.array(sizes)

    @cached_property
    def _order(self) -> tuple[Array, list[int]]:
        """The landmarks in an order that keeps each node's together, and where each node starts."""
        starts, sizes = [0] * len(self.sizes), self.sizes.tolist()
        for join, (one, other) in reversed(list(enumerate(self.pairs.tolist(), self.landmarks))):
            starts[one], starts[other] = starts[join], starts[join] + sizes[one]
        return np.argsort(starts[: self.landmarks]), starts

    def members(self, node: int) -> Array:
        order, starts = self._order
        return np.sort(order[starts[node] : starts[node] + self.sizes[node]])

    def labels(self, undone: Array) -> Array:
        """The groups that are left without these joins, whose parents must be among them."""
        labels = np.zeros(self.landmarks, int)
        for number, join in enumerate(np.sort(undone)[::-1], 1):
            labels[self.members(self.pairs[join, 1])] = number
        return labels

    def below(self, join: int) -> list[int]:
        """The joins that made this one's two sides. A side that is one landmark has none."""
        return [int(node) - self.landmarks for node in self.pairs[join] if node >= self.landmarks]


def join(links: Any, values: Array, *partitions: Array) -> Joins:
    """Within each of the ever coarser `partitions` in turn, and then across.

    Rows of one part that no links connect come out as separate parts.
    """
    groups = _Groups(links, values)
    made = [(np.empty((0, 2), int), np.empty(0), np.empty(0, int))]
    for number, partition in enumerate([*partitions, 0 * groups.of_row]):
        least = UNLINKED if number == len(partitions) else 0
        while len((best := groups.best_pairs(partition, least, weighed=number > 0))[0]):
            report()
            one, other, affinity = best
            made.append((groups.join(one, other), affinity, 0 * one + number))
    if len(groups.nodes) > 1:
        merges = linkage(middles(values, groups.of_row), "average")
        nodes = np.append(groups.nodes, groups.nodes.max() + 1 + np.arange(len(merges)))
        made.append((nodes[merges[:, :2].astype(int)], -merges[:, 2], np.full(len(merges), number)))
    return Joins(*map(np.concatenate, zip(*made, strict=True)))


class _Groups:
    """Those that are left, each a node of the tree so far."""

    def __init__(self, links: Any, values: Array) -> None:
        self._links, self._values = links.astype(np.float64), values
        self.nodes = self.of_row = np.arange(len(values))
        self._clouds: dict[int, Cloud] = {}
        self._separations: dict[tuple[int, int], float] = {}

    def best_pairs(self, partition: Array, least: float, weighed: bool) -> tuple[Array, ...]:
        """Groups of one part that are each other's first choice, and their affinity."""
        own, pairs = np.arange(len(self.nodes)), self._links.tocoo()
        parts, volumes = 0 * own, np.bincount(pairs.row, pairs.data, len(own))
        parts[self.of_row] = partition
        open_ = (pairs.row != pairs.col) & (parts[pairs.row] == parts[pairs.col])
        row, column = pairs.row[open_], pairs.col[open_]
        affinity = pairs.data[open_] * volumes.sum() / (volumes[row] * volumes[column])
        if weighed and (affinity > 2 * JOINED).any():
            least = 2 * JOINED  # So far above chance, the order of the joins decides nothing.
        elif weighed:
            apart = np.array([*map(self._separation, row.tolist(), column.tolist())])
            affinity /= np.clip(apart**SEPARATION_POWER, *SEPARATION_LIMITS)
        # Ties must fall the same way for both groups of a pair.
        affinity *= 1 + 1e-9 * np.cos(row + column + 0.0)
        best, choice = np.zeros(len(own)), own.copy()
        np.maximum.at(best, row, affinity)
        first = affinity == best[row]
        choice[row[first]] = column[first]
        one = np.flatnonzero((choice[choice] == own) & (choice > own) & (best > 0.999 * least))
        return one, choice[one], best[one]

    def join(self, one: Array, other: Array) -> Array:
        """Gives the nodes of each pair."""
        pairs = self.nodes[np.column_stack([one, other])]
        target, nodes = np.arange(len(self.nodes)), self.nodes.copy()
        target[other], nodes[one] = one, nodes.max() + 1 + np.arange(len(one))
        kept, target = np.unique(target, return_inverse=True)
        self._links, self.nodes = between(self._links, target), nodes[kept]
        self.of_row = target[self.of_row]
        return pairs

    def _separation(self, *groups: int) -> float:
        one, other = sorted(int(self.nodes[group]) for group in groups)
        if (one, other) not in self._separations:
            for group in groups:
                if (node := int(self.nodes[group])) not in self._clouds:
                    self._clouds[node] = Cloud.of(self._values[self.of_row == group])
            self._separations[one, other] = separation(self._clouds[one], self._clouds[other])
        return self._separations[one, other]
