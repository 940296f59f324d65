"""Turns the linkage of the packets into the tree of clusters, with its levels."""

import heapq
from typing import NamedTuple

import numpy as np

from ..runtime.checks import Array
from .linkage import Linkage
from .tree import Tree

MOST_LEVELS, MOST_COARSER = 12, 6
FEWEST_IN_BRANCH, MOST_FINER_SPLITS = 3, 120
LOWEST = 1e-3  # In σ. Heights are drawn by their logarithms.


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
