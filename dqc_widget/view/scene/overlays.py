"""What is drawn over the points: names, ties and skeletons. The player places them alike."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...model.shapes.order import FILAMENTS, Order
from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from .picture import HIDDEN, Picture

MOST_NAMES, SAMPLE, CLUMP_REACH = 60, 40, 3
# Above first, then below, beside and aslant.
WAYS = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
STEPS = (0.7, 2.2, 4.0)  # In lines
LOOKED_AT, ANCHORS = 20_000, 40
MOST_VERTICES, ROWS_PER_VERTEX, AT_END = 28, 12, 8


class Name(NamedTuple):
    text: str
    place: Array
    leader: Array  # From the name's edge to one of its rows


def main_clump(points: Array) -> Array:
    """Without any far, smaller part, which would draw the name into the empty space between."""
    gaps = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return points[gaps <= CLUMP_REACH * np.median(gaps)]


def tie_ends(picture: Picture, places: Array, codes: Array) -> list[tuple[Array, Array, str]]:
    """Between the middles of clusters that have no gap between them."""
    tied = np.intersect1d([code for tie in picture.ties for code in tie[:2]], codes)
    middles = {code: np.median(main_clump(places[codes == code]), axis=0) for code in tied}
    return [(middles[a], middles[b], kind) for a, b, kind in picture.ties if {a, b} <= {*middles}]


def place_names(
    picture: Picture,
    places: Array,
    codes: Array,
    size: Array,
    line: float,
    measure: Callable[[str], tuple[str, float]],
) -> list[Name]:
    """The largest first, never over another name, and over as few rows as can be.

    `measure` gives a label as it will be written, and its width.
    """
    entries = sorted(picture.legend(), key=lambda entry: -entry["count"])
    groups = [
        (entry["label"], main_clump(own[sample_indices(len(own), SAMPLE)]))
        for entry in entries[:MOST_NAMES]
        if entry["code"] < picture.named and len(own := places[codes == entry["code"]])
    ]
    everyone = np.vstack([np.empty((0, 2)), *(points for _, points in groups)])
    taken, names = list[tuple[Array, Array]](), []
    for label, points in groups:
        low, middle, high = np.quantile(points, [0.05, 0.5, 0.95], 0)
        text, width = measure(label)
        half = np.array([width + line / 4, line]) / 2
        edges = np.where(WAYS < 0, low, np.where(WAYS > 0, high, middle))
        spots = np.vstack([edges + WAYS * (half + step * line) for step in STEPS])
        spots = np.clip(spots, half, size - half)
        costs = (np.abs(spots[:, None] - everyone) < half + line / 2).all(axis=2).sum(axis=1) * 1.0
        for spot, other in taken:
            costs[(np.abs(spots - spot) < half + other).all(axis=1)] = np.inf
        if np.isfinite(costs).any() and ((middle > 0) & (middle < size)).all():
            spot = spots[costs.argmin()]
            target = points[np.square(points - (2 * middle + spot) / 3).sum(axis=1).argmin()]
            taken.append((spot, half))
            edge = np.clip(target, spot - half, spot + half)
            names.append(Name(text, spot, np.array([edge, target])))
    return names


@dataclass
class Skeleton:
    """A vertex is the mean of some rows, so it moves with them in any space."""

    anchors: list[list[int]] = field(default_factory=list)  # Of each vertex
    edges: list[tuple[int, int, bool]] = field(default_factory=list)  # And whether it is a bridge
    start: int | None = None  # The vertex at which a trace begins

    def vertices(self, points: Array) -> Array:
        return np.array([points[rows].mean(axis=0) for rows in self.anchors])


def skeleton_of(picture: Picture, rows: Array) -> Skeleton:
    """Through those of the table's `rows` that are drawn. The anchors are positions among them."""
    result, some = Skeleton(), sample_indices(len(rows), LOOKED_AT)
    if picture.orders:
        rows = np.where(picture.flags()[rows] & HIDDEN, -1, rows)
    for order in picture.orders:
        if order.shape in FILAMENTS:
            _add(result, order, order.for_rows(rows[some]), some)
    result.start = 0 if picture.traced and result.anchors else None
    return result


def _add(result: Skeleton, order: Order, own: Order, some: Array) -> None:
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
                is_bridge = any(reached[1] < gap < here[1] for gap in gaps)
                result.edges.append((reached[0], here[0], is_bridge))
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
    along = (positions - positions[0]) / (np.ptp(positions) or 1)
    along = along + np.linspace(0, 1, len(positions))
    steps = np.minimum(along / 2, 0.999) * max(round(count), 2) // 1
    cuts = np.flatnonzero(np.diff(steps) + np.diff(np.searchsorted(sorted(gaps), positions))) + 1
    cuts = np.union1d(cuts, [max(len(positions) - AT_END, 0)])  # So that it reaches a tip or a fork
    return [part for part in np.split(np.arange(len(positions)), cuts) if len(part) > 2]
