"""The tree of clusters as boxes: as wide as their rows, and the longer the less joins them."""

import numpy as np

from ...analysis.borders import Border
from ...model.clustering.tree import Tree
from ...runtime.checks import Array
from ...state.clusters import Branches, Clusters

MOST_BRANCHES = 400


def boxes(tree: Tree) -> Array:
    """For each node, its left, top, width and height, as shares."""
    if not len(tree.splits):
        return np.empty((0, 4))
    # A branch runs from the height at which it parts from its sibling, down to its own split.
    heights = np.log(tree.heights)
    margin = max(np.ptp(heights), 1) / 8
    joins = np.append(heights.max() + margin, np.repeat(heights, 2))
    parts = np.full(len(joins), heights.min() - margin)
    parts[tree.splits] = heights
    tops, bottoms = ((joins[0] - ends) / (joins[0] - parts.min()) for ends in (joins, parts))
    widths, lefts = tree.sizes / tree.sizes[0], np.zeros(len(joins))
    for node, parent in enumerate(tree.parents[1:], 1):
        lefts[node] = lefts[parent] + (widths[node - 1] if node % 2 == 0 else 0)
    return np.column_stack([lefts, tops, widths, bottoms - tops])[:MOST_BRANCHES]


def fork_borders(
    branches: Branches, clusters: Clusters, borders: list[Border]
) -> list[tuple[int, str]]:
    """Each fork that is no gap, as its second child, with the most open border across it."""
    ties = {}
    for border in sorted(borders, key=lambda border: border.kind == "none"):
        nodes = [clusters.entries[number].node for number in (border.one, border.other)]
        if border.kind in ("neck", "none") and min(nodes) >= 0:
            ways = zip(*(branches.tree.lineage(node)[::-1] for node in nodes), strict=False)
            if fork := next((max(pair) for pair in ways if pair[0] != pair[1]), None):
                ties[fork] = border.kind
    return [*ties.items()]
