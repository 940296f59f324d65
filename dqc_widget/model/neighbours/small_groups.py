"""Groups of a few rows, which no density can show, but which lie too far off to be chance."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ..graph import Graph

LARGEST = 15
# Up to here a table can be a study of a few conditions, each in a few replicates.
STUDY_ROWS = 60
# Evidence is minus the log of a probability. Random groups that close up at all have about 2.
USUAL_EVIDENCE, SURPLUS = 2.5, 4.5


class _Group(NamedTuple):
    rows: Array
    gap: Any  # To the nearest other row
    tightness: Any  # Evidence per dimension


def small_groups(points: Array, graph: Graph) -> Array:
    """A number for each row of such a group, and -1 for the rest. The rows must be distinct.

    Among evenly spread rows in d dimensions, a row's m - 1 nearest all lie within r, given that
    the next is at R, with probability (r / R)^(d (m - 1)).
    """
    labels, dimension = np.full(len(points), -1), _dimension(points, graph)
    sets = list(_closed_sets(graph))
    # A tight knot inside a cloud is a few near-copies, so a lone group must also be far off.
    far = (2 + 6 / dimension) * np.median(graph.distances[:, :3])
    groups = _pooled(sets, dimension, len(points)) or _strongest(
        sets, (np.log(len(points)) + SURPLUS) / dimension, far, 3
    )
    for number, group in enumerate(groups):
        labels[group.rows] = number
    return labels


def _pooled(sets: list[_Group], dimension: float, rows: int) -> list[_Group]:
    """If such groups hold most of the table, they vouch for each other."""
    # Many pairs or triples in a longer table are repeated measurements, and no clusters.
    groups = _strongest(sets, USUAL_EVIDENCE / dimension, 0, 2 if rows <= STUDY_ROWS else 5)
    surplus = sum(dimension * group.tightness - USUAL_EVIDENCE for group in groups)
    covered = sum(len(group.rows) for group in groups)
    return groups if len(groups) > 1 and covered >= 0.8 * rows and surplus >= SURPLUS else []


def _closed_sets(graph: Graph) -> Iterator[_Group]:
    """Sets of rows that are all nearer to each other than to any other row, stacked by size."""
    rows, depth = graph.nearest.shape
    tags: Any = np.random.default_rng(0).integers(2**58, size=rows)
    signature = tags
    for others in range(1, min(LARGEST, depth, rows - 2)):
        signature = signature + tags[graph.nearest[:, others - 1]]
        first = np.flatnonzero(signature[graph.nearest[:, 0]] == signature)
        members = np.column_stack([first, graph.nearest[first, :others]])
        closed = (signature[members] == signature[first, None]).all(axis=1)
        members = members[closed & (first == members.min(axis=1))]
        radius, gap = graph.distances[members, others - 1 : others + 1].min(axis=1).T
        real = (gap > radius) & (radius > 0)
        yield _Group(members[real], gap[real], others * np.log(gap[real] / radius[real]))


def _strongest(sets: list[_Group], tightness: float, gap: float, fewest: int) -> list[_Group]:
    """Those that pass these limits. Of any within each other, the ones of most evidence."""
    kept: dict[int, _Group] = {}  # By their first rows
    for stack in (stack for stack in sets if stack.rows.shape[1] >= fewest):
        for at in np.flatnonzero((stack.tightness > tightness) & (stack.gap > gap)):
            group = _Group(*(part[at] for part in stack))
            inner = [row for row in group.rows.tolist() if row in kept]
            if group.tightness > sum(kept[row].tightness for row in inner):
                for row in inner:
                    del kept[row]
                kept[int(group.rows[0])] = group
    return list(kept.values())


def _dimension(points: Array, graph: Graph) -> float:
    """How many directions the steps between near neighbours take, in effect."""
    some = sample_indices(len(points), 5_000)
    steps = (points[graph.nearest[some, :2]] - points[some, None]).reshape(-1, points.shape[1])
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), np.finfo(float).tiny)
    moments = steps.T @ steps if steps.shape[1] < len(steps) else steps @ steps.T
    return float(np.trace(moments) ** 2 / (np.square(moments).sum() or 1)) or 1.0
