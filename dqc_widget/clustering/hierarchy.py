"""Grows the tree of clusters from the wells. The estimator and the widget both come here."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report
from .landmarks import Landmarks
from .linkage import Joins, join
from .selection import automatic_clusters, heights_of
from .tree import Tree

MOST_LEVELS, MOST_COARSER = 12, 4
FEWEST_IN_BRANCH, MOST_FINER_SPLITS = 3, 120


class Division(NamedTuple):
    join: int
    sides: list[tuple[int, Array]]  # Each one's node and landmarks, the larger first


def grow_tree(
    landmarks: Landmarks, wells: Array, count: int | None = None, clusters: Array | None = None
) -> Tree:
    """With a leaf for each landmark. The automatic level may be given, or only its `count`."""
    total = len(wells)
    if count is not None and count > total:
        raise ValueError(
            f"n_clusters is {count:,}, but there are only {total:,} distinct rows to cluster."
        )
    report("Joining the wells")
    links, values = landmarks.connectivities, landmarks.scores
    if clusters is None:
        clusters = automatic_clusters(join(links, values, wells), landmarks)
    joins = join(links, values, wells * total + clusters, clusters)
    heights, is_open = heights_of(joins), joins.rounds == 2
    found = int(is_open.sum()) if count is None else count - 1
    most = found + np.clip(2 * found, MOST_LEVELS, MOST_FINER_SPLITS)
    for fewest in (FEWEST_IN_BRANCH, 1):
        splits, made, leaf = _splits(joins, heights, is_open, links, most, fewest)
        if len(splits) >= found:
            break
    cuts = _choose_cuts(heights[made], found)
    return Tree(np.array(splits, int), heights[made], np.array(cuts), cuts.index(found), leaf)


def _splits(
    joins: Joins, heights: Array, is_open: Array, links: Any, most: int, fewest: int
) -> tuple[list[int], list[int], Array]:
    """From the root down, the open joins first and then the highest. Also gives each leaf."""
    splits, made, leaf = list[int](), list[int](), np.zeros(joins.landmarks, np.int32)
    waiting: list[tuple[bool, float, int, Division]] = []

    def consider(number: int, node: int, members: Array) -> None:
        if found := _division(joins, is_open, links, node, members, fewest):
            heapq.heappush(waiting, (not is_open[found.join], -heights[found.join], number, found))

    consider(0, len(joins.sizes) - 1, np.arange(joins.landmarks))
    while waiting and len(splits) < most:
        *_, number, division = heapq.heappop(waiting)
        splits.append(number)
        made.append(division.join)
        for child, (node, members) in enumerate(division.sides, 2 * len(splits) - 1):
            leaf[members] = child
            consider(child, node, members)
    return splits, made, leaf


def _division(
    joins: Joins, is_open: Array, links: Any, node: int, members: Array, fewest: int
) -> Division | None:
    """A side that is too small for a branch is passed over, and its rows follow their links."""
    while (at := node - joins.landmarks) >= 0:
        node, smaller = sorted(joins.pairs[at].tolist(), key=lambda side: -joins.sizes[side])
        if is_open[at] or joins.sizes[smaller] >= fewest:
            pull = np.zeros(joins.landmarks)
            pull[joins.members(node)], pull[joins.members(smaller)] = -1, 1
            goes = np.where(pull, pull, links @ pull)[members] > 0
            return Division(at, [(node, members[~goes]), (smaller, members[goes])])
    return None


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
