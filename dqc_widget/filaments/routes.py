"""The ways through a mesh that a skeleton might take."""

import numpy as np

from ..runtime.checks import Array
from .basins import basins
from .mesh import Mesh

Paths = list[list[int]]  # Of knots. They meet only at their ends.

# Less is a few stray rows, and no arm.
LEAST_SHARE, FEWEST_ROWS = 0.025, 5
# The farthest place from the most central one, as a share of the diameter, is 1/2 in a line, a
# tree or a disc, and 1 in a loop.
ROUND = 0.7


def open_paths(mesh: Mesh, shortest_arm: float) -> Paths:
    """Between the two knots farthest apart, and on to each other arm."""
    first = int(mesh.distances.max(axis=1).argmax())
    heights, fewest = mesh.distances[first], max(FEWEST_ROWS, LEAST_SHARE * len(mesh.knot))

    def is_arm(tip: float, fork: float, knots: Array) -> bool:
        return tip - fork > shortest_arm and mesh.sizes[knots].sum() >= fewest

    tips = np.unique(basins(mesh.lengths > 0, heights, is_arm))
    farthest, *others = tips[np.argsort(-heights[tips], kind="stable")].tolist()
    paths = [mesh.path(first, farthest)]
    for tip in others:
        inner = [knot for path in paths for knot in path if knot != first and knot not in tips]
        if inner and tip not in np.concatenate(paths):
            fork = inner[mesh.distances[tip, inner].argmin()]
            paths = [part for path in paths for part in _cut(path, fork)] + [mesh.path(fork, tip)]
    return paths


def _cut(path: list[int], knot: int) -> Paths:
    if knot not in path[1:-1]:
        return [path]
    return [path[: path.index(knot) + 1], path[path.index(knot) :]]


def closed_path(mesh: Mesh) -> list[int] | None:
    """Once round, if the mesh has no middle or its ends are neighbours."""
    reach = mesh.distances.max(axis=1)
    first = int(reach.argmax())
    last = int(mesh.distances[first].argmax())
    out = mesh.path(first, last)
    if reach.min() > ROUND * reach.max():
        halfway = out[np.abs(mesh.distances[first, out] - reach.max() / 2).argmin()]
        opposite = int(mesh.distances[halfway].argmax())
        return out + mesh.path(last, opposite)[1:] + mesh.path(opposite, first)[1:]
    return [*out, first] if mesh.near[first, last] else None
