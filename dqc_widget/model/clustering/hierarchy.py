"""Turns the linkage of the packets into the tree of clusters, with its levels."""

import heapq
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist

from ...runtime.checks import Array
from .tree import Tree

MOST_LEVELS, MOST_COARSER = 12, 6
FEWEST_IN_BRANCH, MOST_FINER_SPLITS = 3, 120
LOWEST = 1e-3  # In σ. Heights are drawn by their logarithms.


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


class Division(NamedTuple):
    rank: int  # The latest join comes first.
    number: int  # Its node in the tree
    larger: int  # Nodes of the linkage
    smaller: int
    passed: tuple[int, ...]  # Too small for a branch, they stay with the larger side.


def grow_tree(linkage: Linkage, clusters: int, count: int | None = None, min_size: int = 1) -> Tree:
    """With a leaf for each landmark. The linkage's last `clusters` groups are the automatic level.

    With a `count`, that level has so many. A part of a clump with fewer rows than `min_size` is
    no branch, and stays with the rest of it.
    """
    for fewest in (max(FEWEST_IN_BRANCH, min_size), min_size):
        splits, joins, leaf = _splits(linkage, clusters, count or clusters, fewest)
        found = count - 1 if count else int((joins >= linkage.leaves - clusters).sum())
        if len(splits) >= found:
            break
    else:
        raise ValueError(
            f"n_clusters is {count:,}, but only {len(splits) + 1:,} groups have {min_size:,} rows "
            "or more. Ask for fewer, or lower min_size."
        )
    heights = np.maximum(linkage.heights[joins], LOWEST)
    for split in reversed(range(1, len(splits))):
        parent = (splits[split] - 1) // 2
        heights[parent] = max(heights[parent], heights[split])
    cuts = _choose_cuts(heights, found)
    return Tree(np.array(splits, int), heights, np.array(cuts), cuts.index(found), leaf)


def _splits(
    linkage: Linkage, clusters: int, wanted: int, fewest: int
) -> tuple[list[int], Array, Array]:
    """From the root down: the nodes that are split, the join that each undoes, and each leaf."""
    splits, joins, leaf = list[int](), list[int](), np.zeros(len(linkage.leaf), np.int32)
    most, waiting = (
        wanted - 1 + np.clip(2 * wanted, MOST_LEVELS, MOST_FINER_SPLITS),
        list[Division](),
    )

    def consider(number: int, node: int, passed: tuple[int, ...] = ()) -> None:
        for own in (node, *passed):
            leaf[linkage.members(own)] = number
        while (join := node - linkage.leaves) >= 0:
            node, smaller = sorted(linkage.pairs[join].tolist(), key=lambda n: -linkage.sizes[n])
            if join >= linkage.leaves - clusters or linkage.sizes[smaller] >= fewest:
                return heapq.heappush(waiting, Division(-join, number, node, smaller, passed))
            passed = (*passed, smaller)

    consider(0, len(linkage.sizes) - 1)
    while waiting and len(splits) < most:
        division = heapq.heappop(waiting)
        splits.append(division.number)
        joins.append(-division.rank)
        consider(2 * len(splits) - 1, division.larger, division.passed)
        consider(2 * len(splits), division.smaller)
    return splits, np.array(joins, int), leaf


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
