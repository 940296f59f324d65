"""Skeletons to draw. A vertex is the mean of some rows, so it moves with them in any space."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...model.shapes.order import FILAMENTS, Order
from ...runtime.checks import Array
from ...runtime.rows import sample_indices

LOOKED_AT, ANCHORS = 20_000, 40
MOST_VERTICES, ROWS_PER_VERTEX, AT_END = 28, 12, 8


@dataclass
class Strands:
    anchors: list[list[int]] = field(default_factory=list)  # Of each vertex
    edges: list[tuple[int, int, bool]] = field(default_factory=list)  # And whether it is a bridge
    start: int | None = None  # The vertex at which a trace begins

    def vertices(self, points: Array) -> Array:
        return np.array([points[rows].mean(axis=0) for rows in self.anchors])


def strands(orders: Iterable[Order], rows: Array, traced: bool) -> Strands:
    """Through these rows of the table. The anchors are positions among them."""
    result, some = Strands(), sample_indices(len(rows), LOOKED_AT)
    for order in orders:
        if order.shape in FILAMENTS:
            _add(result, order, order.for_rows(rows[some]), some)
    result.start = 0 if traced and result.anchors else None
    return result


def _add(result: Strands, order: Order, own: Order, some: Array) -> None:
    last: dict[int, tuple[int, float]] = {}  # The vertex that each branch has reached, and where
    first = len(result.anchors)
    for branch, parent in enumerate(order.parents):
        members = np.flatnonzero(own.branch == branch)
        members = members[np.argsort(own.position[members], kind="stable")]
        gaps = [at for on, at in order.bridges if on in (branch, parent)]
        reached = last.get(parent)
        for part in _stretches(own.position[members], gaps):
            here = len(result.anchors), float(own.position[members[part]].mean())
            result.anchors.append(some[members[part[sample_indices(len(part), ANCHORS)]]].tolist())
            if reached is not None:
                result.edges.append(
                    (reached[0], here[0], any(reached[1] < g < here[1] for g in gaps))
                )
            reached = last[branch] = here
            if parent < 0:
                last.setdefault(-1, here)
    if order.shape == "loop" and len(result.anchors) > first + 2:
        result.edges.append((len(result.anchors) - 1, first, False))


def _stretches(positions: Array, gaps: list[float]) -> list[Array]:
    """Of sorted positions: between even steps and even shares of the rows, and cut at gaps."""
    if not len(positions):
        return []
    count = min(MOST_VERTICES * np.ptp(positions), len(positions) / ROWS_PER_VERTEX)
    along = (positions - positions[0]) / (np.ptp(positions) or 1) + np.linspace(
        0, 1, len(positions)
    )
    steps = np.minimum(along / 2, 0.999) * max(round(count), 2) // 1
    cuts = np.flatnonzero(np.diff(steps) + np.diff(np.searchsorted(sorted(gaps), positions))) + 1
    cuts = np.union1d(cuts, [max(len(positions) - AT_END, 0)])  # So that it reaches a tip or a fork
    return [part for part in np.split(np.arange(len(positions)), cuts) if len(part) > 2]
