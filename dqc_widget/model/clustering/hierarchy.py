"""Turns the linkage of the packets into the tree of clusters, with its levels."""

import heapq
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist

from ...runtime.checks import Array
from ...runtime.partitions import membership, middles, renumbered
from ...runtime.rows import sample_indices
from ..graph import search
from ..motion.motion import Motion
from ..neighbours.landmarks import Landmarks
from .clumps import clumps
from .tree import Tree

MOST_LEVELS, MOST_COARSER = 12, 6
FEWEST_IN_BRANCH, MOST_FINER_SPLITS = 3, 120
LOWEST = 1e-3  # In σ. Heights are drawn by their logarithms.

# With a count, a group that has less than this share of an average cluster's rows is none.
LEAST_SHARE = 0.05
LEAVES = 1_000  # Of the linkage, where every row is a packet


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


def tree_of(
    landmarks: Landmarks,
    picture: Array,
    motion: Motion,
    path: list[Array],
    n_clusters: int | None = None,
    min_size: int | None = None,
) -> Tree:
    """Its automatic level is the clumps at the end of `path`. The rest is by how near paths run."""
    total = len(landmarks.row)
    if n_clusters is not None and n_clusters > total:
        raise ValueError(
            f"n_clusters is {n_clusters:,}, but there are only {total:,} distinct rows to cluster."
        )
    if min_size is None:
        fewest = int(LEAST_SHARE * total / n_clusters) if n_clusters else 1
    else:  # A landmark stands for its copies, or for a share of a very large table.
        fewest = round(min_size * total / max(int((landmarks.nearest >= 0).sum()), 1))
    # With a count, rows in no clump must be shared out too.
    labels = clumps(landmarks, motion, path[-1]) + (n_clusters is not None)
    sizes = np.bincount(labels[labels >= 0])
    kept = np.flatnonzero(np.append(sizes >= min(fewest, sizes.max()), False)[labels])
    labels, position = renumbered(labels[kept]), np.full(total, -1)
    position[kept] = np.arange(len(kept))
    linkage = _linkage(
        motion, motion.packet_of(landmarks)[kept], picture[kept], path, labels, n_clusters or 0
    )
    return grow_tree(linkage, labels.max() + 1, n_clusters, max(fewest, 1)).for_rows(position)


def _linkage(
    motion: Motion, packet: Array, picture: Array, path: list[Array], labels: Array, count: int
) -> Linkage:
    """Of the landmarks in the clumps `labels`, with enough leaves for `count` clusters."""
    leaf = renumbered(labels if motion.packets is None else packet)
    if motion.packets is None or leaf.max() < 2 * count:
        leaf = _divided(leaf, picture, max(LEAVES, 3 * count))
    shares = membership(leaf).T @ membership(packet) / np.bincount(leaf)[:, None]
    paths = [middles(picture, leaf), *(shares @ places[: shares.shape[1]] for places in path)]
    clump = np.zeros(leaf.max() + 1, int)
    clump[leaf] = labels
    return Linkage.of(leaf, np.hstack(paths) / motion.sigma, clump)


def _divided(groups: Array, picture: Array, count: int) -> Array:
    """Into about `count` parts or more, none of which spans two of the `groups`."""
    if count >= len(groups):
        return np.arange(len(groups))
    cells = search(picture[sample_indices(len(picture), count)], 1, picture)[1][:, 0]
    return renumbered(groups * count + cells)
