"""Groups of a few rows, which no density can show, but which lie too far off to be chance."""

from typing import Any, NamedTuple

import numpy as np

from ..runtime.checks import Array
from .neighbours import Graph

LARGEST = 15
# Up to here a table can be a study of a few conditions, each in a few replicates.
STUDY_ROWS = 60
# Evidence is minus the log of a probability. Random groups that close up at all have about 2.
USUAL_EVIDENCE, SURPLUS = 2.5, 4.5


class _Group(NamedTuple):
    rows: Array
    gap: float  # To the nearest other row
    tightness: float  # Evidence per dimension


def small_groups(points: Array, graph: Graph) -> Array:
    """A number for each row of such a group, and -1 for the rest. The rows must be distinct.

    Among evenly spread rows in d dimensions, a row's m - 1 nearest all lie within r, given that
    the next is at R, with probability (r / R)^(d (m - 1)).
    """
    labels, candidates = np.full(len(points), -1), _closed_groups(graph)
    if not candidates:
        return labels
    dimension = _dimension(points[graph.nearest[:, :2]] - points[:, None])
    groups = _strongest([g for g in candidates if dimension * g.tightness > USUAL_EVIDENCE])
    surplus = sum(dimension * group.tightness - USUAL_EVIDENCE for group in groups)
    covered = sum(len(group.rows) for group in groups)
    is_study = len(groups) > 1 and 0.8 * len(points) <= covered and len(points) <= STUDY_ROWS
    if not is_study or surplus < SURPLUS:
        # A tight knot inside a cloud is a few near-copies, so a lone group must also be far off.
        far = (2 + 6 / dimension) * np.median(graph.distances[:, :3])
        needed = np.log(len(points)) + SURPLUS
        groups = _strongest(
            [
                group
                for group in candidates
                if len(group.rows) > 2 and group.gap > far and dimension * group.tightness > needed
            ]
        )
    for number, group in enumerate(groups):
        labels[group.rows] = number
    return labels


def _closed_groups(graph: Graph) -> list[_Group]:
    """Sets of rows that are all nearer to each other than to any other row."""
    rows, depth = graph.nearest.shape
    tags: Any = np.random.default_rng(0).integers(2**58, size=rows)
    signatures = tags[:, None] + np.cumsum(tags[graph.nearest], axis=1)
    groups = []
    for others in range(1, min(LARGEST, depth, rows - 2)):
        members, signature = graph.nearest[:, :others], signatures[:, others - 1]
        closed = (signature[members] == signature[:, None]).all(axis=1)
        for row in np.flatnonzero(closed & (np.arange(rows) < members.min(axis=1))):
            group = np.append([row], members[row])
            radius, gap = graph.distances[group, others - 1 : others + 1].min(axis=0)
            if gap > radius > 0:
                groups.append(_Group(group, gap, others * np.log(gap / radius)))
    return groups


def _strongest(groups: list[_Group]) -> list[_Group]:
    """Of groups that lie within each other, those with most evidence. Give small ones first."""
    kept: dict[int, _Group] = {}  # By their first rows
    for group in groups:
        inner = [row for row in group.rows.tolist() if row in kept]
        if group.tightness > sum(kept[row].tightness for row in inner):
            for row in inner:
                del kept[row]
            kept[int(group.rows[0])] = group
    return list(kept.values())


def _dimension(steps: Array) -> float:
    """How many directions the steps between near neighbours take, in effect."""
    steps = steps.reshape(-1, steps.shape[-1]).astype(np.float64)
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), np.finfo(float).tiny)
    moments = steps.T @ steps if steps.shape[1] < len(steps) else steps @ steps.T
    return float(np.trace(moments) ** 2 / np.square(moments).sum())
