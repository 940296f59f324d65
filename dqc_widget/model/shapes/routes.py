"""The ways through a centroid graph that a principal graph might take."""

import numpy as np

from ...runtime.checks import Array
from .centroid_graph import CentroidGraph, basins

Paths = list[list[int]]  # Of centroids. They meet only at their ends.

# Less is a few stray rows, and no arm.
LEAST_SHARE, FEWEST_ROWS = 0.025, 5
# The farthest place from the most central one, as a share of the diameter, is 1/2 in a line, a
# tree or a disc, and 1 in a loop.
ROUND = 0.7


def open_paths(centroid_graph: CentroidGraph, shortest_arm: float) -> Paths:
    """Between the two centroids farthest apart, and on to each other arm."""
    first = int(centroid_graph.distances.max(axis=1).argmax())
    heights, fewest = (
        centroid_graph.distances[first],
        max(FEWEST_ROWS, LEAST_SHARE * len(centroid_graph.centroid)),
    )

    def is_arm(tip: float, fork: float, centroids: Array) -> bool:
        return tip - fork > shortest_arm and centroid_graph.sizes[centroids].sum() >= fewest

    tips = np.unique(basins(centroid_graph.lengths > 0, heights, is_arm))
    farthest, *others = tips[np.argsort(-heights[tips], kind="stable")].tolist()
    paths = [centroid_graph.path(first, farthest)]
    for tip in others:
        inner = [
            centroid
            for path in paths
            for centroid in path
            if centroid != first and centroid not in tips
        ]
        if inner and tip not in np.concatenate(paths):
            fork = inner[centroid_graph.distances[tip, inner].argmin()]
            paths = [part for path in paths for part in _cut(path, fork)] + [
                centroid_graph.path(fork, tip)
            ]
    return paths


def _cut(path: list[int], centroid: int) -> Paths:
    if centroid not in path[1:-1]:
        return [path]
    return [path[: path.index(centroid) + 1], path[path.index(centroid) :]]


def closed_path(centroid_graph: CentroidGraph) -> list[int] | None:
    """Once round, if the centroid graph has no middle or its ends are neighbours."""
    reach = centroid_graph.distances.max(axis=1)
    first = int(reach.argmax())
    last = int(centroid_graph.distances[first].argmax())
    out = centroid_graph.path(first, last)
    if reach.min() > ROUND * reach.max():
        halfway = out[np.abs(centroid_graph.distances[first, out] - reach.max() / 2).argmin()]
        opposite = int(centroid_graph.distances[halfway].argmax())
        return (
            out + centroid_graph.path(last, opposite)[1:] + centroid_graph.path(opposite, first)[1:]
        )
    return [*out, first] if centroid_graph.near[first, last] else None
