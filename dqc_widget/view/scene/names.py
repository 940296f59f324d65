"""Where clusters' names go on a picture. js/src/player/names.ts does the same."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from .picture import Picture

MOST_NAMES, SAMPLE, CLUMP_REACH = 60, 40, 3
# Above first, then below, beside and aslant.
WAYS = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
STEPS = (0.7, 2.2, 4.0)  # In lines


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
        (low, middle, high), (text, width) = (
            np.quantile(points, [0.05, 0.5, 0.95], 0),
            measure(label),
        )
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
            names.append(
                Name(text, spot, np.array([np.clip(target, spot - half, spot + half), target]))
            )
    return names
