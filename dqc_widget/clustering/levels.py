"""Groups within groups: a tree around the clusters that were found, and levels across it."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import linkage

from ..embedding.graph import search
from ..runtime.checks import Array
from ..runtime.progress import report
from .extraction import Clustering, by_size
from .waists import middles, round_parts

MOST_LEVELS, MOST_COARSER = 12, 4
FEWEST_IN_BRANCH, MOST_FINER_SPLITS = 3, 120
# Among equally clear splits, that of the larger group comes first.
SIZE_WEIGHT = 0.75


@dataclass(frozen=True, eq=False)
class Tree:
    """Node 0 is the root. Split s parts `splits[s]` into nodes 2s + 1, the larger, and 2s + 2."""

    splits: Array
    sigmas: Array  # At which the two wells of each split merge: half their distance
    cuts: Array  # How many splits each level has made, from coarse to fine
    automatic: int  # The level that was found
    leaf: Array  # Each row's last node, or -1 if it is in no cluster

    @cached_property
    def parents(self) -> Array:
        return np.append(-1, np.repeat(self.splits, 2))

    @cached_property
    def sizes(self) -> Array:
        sizes = np.bincount(self.leaf + 1, minlength=len(self.parents) + 1)[1:]
        for node in range(len(sizes) - 1, 0, -1):
            sizes[self.parents[node]] += sizes[node]
        return sizes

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


def grow_tree(found: Clustering, points: Array, labels: Array) -> Tree:
    """Join and divide the clusters that `found` gives `points` as `labels`."""
    report("Finding levels")
    known = np.isin(found.label, labels)
    sample, (present, own) = found.points[known], np.unique(found.label[known], return_inverse=True)
    splits, sigmas, node_of = _joins(middles(sample, own))
    joined, strengths, leaf = len(splits), list(sigmas), node_of[own]
    leaves = np.full(len(points), -1, np.int32)

    order, waiting = count(), list[tuple[float, int, float, Array, Array]]()

    def consider(node: int) -> None:
        rows = np.flatnonzero(leaf == node)
        if division := _division(sample[rows]):
            heapq.heappush(waiting, (-division[0], next(order), division[1], rows, division[2]))

    for node in node_of:
        consider(node)
    while waiting and len(splits) < joined + np.clip(2 * joined, MOST_LEVELS, MOST_FINER_SPLITS):
        report()
        strength, _, sigma, rows, side = heapq.heappop(waiting)
        splits.append(int(leaf[rows[0]]))
        sigmas.append(sigma)
        strengths.append(-strength)
        leaf[rows] = 2 * len(splits) - 1 + side
        consider(2 * len(splits) - 1)
        consider(2 * len(splits))
    for number, node in enumerate(splits[1:], 1):
        sigmas[number] = min(sigmas[number] or np.inf, 0.9 * sigmas[(node - 1) // 2])
    for number, label in enumerate(present):
        ours, theirs = own == number, labels == label
        leaves[theirs] = leaf[ours][search(sample[ours], 1, points[theirs])[1][:, 0]]
    cuts = _choose_cuts(np.array(strengths), joined)
    return Tree(np.array(splits, int), np.array(sigmas), np.array(cuts), cuts.index(joined), leaves)


def _joins(wells: Array) -> tuple[list[int], list[float], Array]:
    """The splits that lead from the root to the `wells`, their σ, and each well's node."""
    merges = linkage(wells, "centroid") if len(wells) > 1 else np.empty((0, 4))
    node_of, splits = np.zeros(2 * len(wells) - 1, np.int32), list[int]()
    # Wells come largest first, so the side that holds the earlier one stands for the larger.
    first = list(range(len(wells)))
    for one, other in merges[:, :2].astype(int):
        first.append(min(first[one], first[other]))
    for number in range(len(merges) - 1, -1, -1):
        splits.append(int(node_of[len(wells) + number]))
        sides = sorted(merges[number, :2].astype(int), key=first.__getitem__)
        node_of[sides] = 2 * len(splits) - 1, 2 * len(splits)
    heights = np.maximum.accumulate(np.maximum(merges[:, 2], 1e-300))[::-1] / 2
    return splits, heights.tolist(), node_of[: len(wells)]


def _division(points: Array) -> tuple[float, float, Array] | None:
    """Its strength, its σ and each point's side. Strength has no unit, so any density can split."""
    if len(points) < 2 * FEWEST_IN_BRANCH:
        return None
    side = next(round_parts(points, range(2, 3)))
    sizes = np.bincount(side, minlength=2)
    if sizes.min() < FEWEST_IN_BRANCH:
        return None
    step = np.diff(middles(points, side), axis=0)[0]
    along = points @ step / (step @ step)
    spread = np.sqrt((along[side == 0].var() + along[side == 1].var()) / 2) + 0.01
    strength = (sizes.prod() / sizes.sum()) ** (SIZE_WEIGHT / 2) / spread
    return float(strength), float(np.linalg.norm(step) / 2), side ^ int(sizes[1] > sizes[0])


def _choose_cuts(strengths: Array, joined: int) -> list[int]:
    """Where the next split is much weaker than the last, and otherwise evenly spread."""
    cuts = [joined]
    for first, last, most in (
        (1, joined, 1 + MOST_COARSER),
        (joined + 1, len(strengths), MOST_LEVELS),
    ):
        options = np.arange(first, last + (first > joined))
        falling = np.log(np.minimum.accumulate(strengths[first - 1 : last]))
        lives = -np.diff(falling, append=falling[-1:])[: len(options)]
        while len(cuts) < most and len(options):
            room = np.abs(np.log((options[:, None] + 1) / (np.array(cuts) + 1))).min(axis=1)
            best = int(np.argmax(lives + room))
            cuts.append(int(options[best]))
            options, lives = np.delete(options, best), np.delete(lives, best)
    return sorted(cuts)
