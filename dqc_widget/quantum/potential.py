"""The potential that the data makes, and points that make one with no slope along a strand."""

from functools import partial
from typing import Any

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import Rows
from .overlaps import block, closest_approach, nearest, overlaps_from, row_blocks, squared_distances
from .tiles import NEARLY_ALL, Tiling, condensed

# A tile ignores centres whose overlap with all of its points is below exp(-14), or 1e-6.
TILE_REACH = 56.0
MOST_ROWS, DRAWN, ROUNDS = 1_500, 3_000, 6
REACH = 0.5  # In σ. Slopes that are shorter than a packet must go too.
MOST_WEIGHT = 20  # Over the median's, so that a stray row makes no well of its own


def potential_at(places: Array, rows: Rows, origin: Array, sigma: float) -> Array:
    """V at each of `places`. Finite however far they lie from the data."""
    work = partial(_weighted_squares, places=places, origin=origin, sigma=sigma)
    _, weight, moment = rows.fold(work, _merge_squares, "Measuring the potential")
    return moment / weight / 2


def _weighted_squares(chunk: Array, places: Array, origin: Array, sigma: float) -> Array:
    """Per place: the least r², then Σg and Σr²g with g scaled so that its largest is 1."""
    points = (chunk - origin) / sigma
    sums = np.empty((3, len(places)))
    for some in row_blocks(len(places), len(points)):
        report()
        squared = squared_distances(places[some], points)
        least = squared.min(axis=1)
        weights = overlaps_from(2 * (squared - least[:, None]))
        sums[:, some] = least, weights.sum(axis=1), np.einsum("ij,ij->i", weights, squared)
    return sums


def _merge_squares(first: Array, second: Array) -> Array:
    least = np.minimum(first[0], second[0])
    sums = sum(part[1:] * np.exp((least - part[0]) / 2) for part in (first, second))
    return np.vstack([least, sums])


def potential_on_grid(points: Array, xs: Array, ys: Array) -> Array:
    """V of 2-D `points` over a grid, as (xs, ys). Infinite where no point is within about 20σ."""
    # A Gaussian is a product over axes, so the sums over points are matrix products.
    across, along = (
        (ticks[:, None] - values) ** 2 for ticks, values in zip((xs, ys), points.T, strict=True)
    )
    left, right = overlaps_from(2 * across), overlaps_from(2 * along)
    weight = left @ right.T
    moment = (left * across) @ right.T + left @ (right * along).T
    return np.where(weight > 1e-100, moment / weight / 2, np.inf)


def midpoint_potential(
    centers: Array,
    gaps: Array,
    regions: list[Array],
    rows: Rows,
    origin: Array,
    sigma: float,
    tiling: Tiling | None,
) -> Array:
    """V((a + b) / 2) for pairs of centres in one region, whose squared distances are `gaps`.

    With a `tiling` the sums over rows are in single precision and skip distant centres.
    """
    work = partial(
        _pair_sums, centers=centers, regions=regions, origin=origin, sigma=sigma, tiling=tiling
    )
    sums = rows.fold(work, np.add, "Building the potential")
    least_weight, farthest_gap = (1e-100, 140.0) if tiling is None else (1e-7, 44.0)
    potential, doubtful = np.zeros_like(gaps), []
    for region, (weight, moment) in zip(regions, _blocks(sums, regions), strict=True):
        cells = block(region, len(centers))
        apart, untrusted = gaps[cells], weight <= least_weight
        weight[untrusted] = 1
        values = (moment + moment.T) / (4 * weight) - apart / 8
        # Underflow means a midpoint far from all data. Mostly its two centres do not overlap
        # either, and the value for two lone points will do. The rest are measured one by one.
        values[untrusted] = apart[untrusted] / 8
        potential[cells] = values
        doubtful.append(region[np.argwhere(untrusted & (apart < farthest_gap))])
    pairs = np.concatenate(doubtful)
    first, second = pairs[pairs[:, 0] <= pairs[:, 1]].T
    if len(first):
        direct = potential_at((centers[first] + centers[second]) / 2, rows, origin, sigma)
        potential[first, second] = potential[second, first] = direct
    return potential


def _blocks(sums: Array, regions: list[Array]) -> list[Array]:
    """Views of one flat array, as two square matrices for each region."""
    parts = np.split(sums, np.cumsum([2 * len(region) ** 2 for region in regions])[:-1])
    return [part.reshape(2, len(r), len(r)) for part, r in zip(parts, regions, strict=True)]


def _pair_sums(
    chunk: Array,
    centers: Array,
    regions: list[Array],
    origin: Array,
    sigma: float,
    tiling: Tiling | None,
) -> Array:
    """KᵀK and (R∘K)ᵀK over one chunk of rows."""
    points = (chunk - origin) / sigma
    sums = np.zeros(sum(2 * len(region) ** 2 for region in regions))
    blocks, ordered = _blocks(sums, regions), centers[np.concatenate(regions)]
    ends = np.cumsum([len(region) for region in regions])[:-1]
    if tiling is None:
        for rows in row_blocks(len(points), len(centers)):
            report()
            parts = np.split(squared_distances(points[rows], ordered), ends, axis=1)
            for total, squared in zip(blocks, parts, strict=True):
                total += _products(squared, None)
        return sums
    points, counts = condensed(points)
    for tile in tiling.split(points):
        closest = np.split(closest_approach(points[tile], ordered)[0], ends)
        for total, region, gaps in zip(blocks, regions, closest, strict=True):
            if not len(near := np.flatnonzero(gaps < TILE_REACH)):
                continue
            whole = len(near) > NEARLY_ALL * len(region)
            squared = squared_distances(
                points[tile], centers[region if whole else region[near]], np.float32
            )
            reaching = np.flatnonzero(squared.min(axis=1) < TILE_REACH)
            squared = squared if len(reaching) == len(tile) else squared[reaching]
            copies = None if counts is None else counts[tile[reaching]]
            cells: Any = slice(None) if whole else (near[:, None] * len(region) + near).ravel()
            for matrix, part in zip(total, _products(squared, copies), strict=True):
                matrix.reshape(-1)[cells] += part.ravel()
    return sums


def _products(squared: Array, copies: Array | None) -> tuple[Array, Array]:
    overlaps = overlaps_from(squared)
    if copies is not None:
        overlaps *= np.sqrt(copies, dtype=overlaps.dtype)[:, None]
    # The cap keeps a remote row, whose overlap is floored, from counting for its distance.
    weighted = np.minimum(squared, 1_200)
    weighted *= overlaps
    return overlaps.T @ overlaps, weighted.T @ overlaps


def equalised(points: Array, sigma: float) -> Array:
    """`points`, each repeated the more often the thinner the strand is where it lies."""
    some = points[:: -(-len(points) // MOST_ROWS)]
    if len(some) < len(points):  # A small group that the sample misses must keep its well.
        missed = points[nearest(points, some)[1] > (REACH * sigma) ** 2]
        some = np.vstack([some, missed[:: 1 + 5 * len(missed) // MOST_ROWS]])
    points = some

    def kernel(places: Array) -> Array:
        return np.exp(-squared_distances(places, places) / 2)

    places = (points - points.mean(axis=0)) / (REACH * sigma)
    near = kernel(places)
    # Judged at the strand's middle, or its sparse flanks would be raised as well.
    near, weights = kernel(near @ places / near.sum(axis=1)[:, None]), np.ones(len(points))
    for _ in range(ROUNDS):
        weights /= near @ weights
    ends = np.cumsum(np.minimum(weights, MOST_WEIGHT * np.median(weights)))
    draws = min(DRAWN, 8 * len(points))
    return points[np.searchsorted(ends, (np.arange(draws) + 0.5) / draws * ends[-1])]
