"""The potential that the data makes, anywhere and at the midpoints between centres."""

from functools import partial

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import Rows
from .overlaps import overlaps_from, row_blocks, squared_distances
from .tiles import Tiling

# A tile ignores centres whose overlap with all of its points is below exp(-14), or 1e-6.
TILE_REACH = 56.0


def potential_at(places: Array, rows: Rows, origin: Array, sigma: float) -> Array:
    """V at each of `places`. Finite however far they lie from the data."""
    work = partial(_weighted_squares, places=places, origin=origin, sigma=sigma)
    _, weight, moment = rows.fold(work, _merge_squares, "Measuring the potential")
    return moment / weight / 2


def _weighted_squares(chunk: Array, places: Array, origin: Array, sigma: float) -> Array:
    """Per place: the least r², then Σg and Σr²g with g scaled so that its largest is 1."""
    points = (chunk - origin) / sigma
    sums = np.empty((3, len(places)))
    for block in row_blocks(len(places), len(points)):
        report()
        squared = squared_distances(places[block], points)
        least = squared.min(axis=1)
        weights = overlaps_from(2 * (squared - least[:, None]))
        sums[:, block] = least, weights.sum(axis=1), np.einsum("ij,ij->i", weights, squared)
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
    centers: Array, gaps: Array, rows: Rows, origin: Array, sigma: float, tiling: Tiling | None
) -> Array:
    """V((a + b) / 2) for all pairs of centres, whose squared distances are `gaps`.

    With a `tiling` the sums over rows are in single precision and skip distant centres.
    """
    work = partial(_pair_sums, centers=centers, origin=origin, sigma=sigma, tiling=tiling)
    weight, moment = rows.fold(work, np.add, "Building the potential")
    least_weight, farthest_gap = (1e-100, 140.0) if tiling is None else (1e-7, 44.0)
    trusted = weight > least_weight
    values = ((moment + moment.T) / (2 * np.where(trusted, weight, 1)) - gaps / 4) / 2
    # Underflow means a midpoint far from all data. Mostly its two centres do not overlap either,
    # and the value for two lone points will do. The rest are measured one by one.
    values = np.where(trusted, values, gaps / 8)
    first, second = np.nonzero(np.triu(~trusted & (gaps < farthest_gap)))
    if len(first):
        direct = potential_at((centers[first] + centers[second]) / 2, rows, origin, sigma)
        values[first, second] = values[second, first] = direct
    return values


def _pair_sums(
    chunk: Array, centers: Array, origin: Array, sigma: float, tiling: Tiling | None
) -> Array:
    """KᵀK and (R∘K)ᵀK over one chunk of rows."""
    points = (chunk - origin) / sigma
    sums = np.zeros((2, len(centers), len(centers)))
    if tiling is None:
        for block in row_blocks(len(points), len(centers)):
            report()
            sums += _products(squared_distances(points[block], centers))
        return sums
    for tile in tiling.split(points):
        squared = squared_distances(points[tile], centers).astype(np.float32)
        near = np.flatnonzero(squared.min(axis=0) < TILE_REACH)
        if len(near) > 0.85 * len(centers):
            sums += _products(squared)
        else:
            cells = (near[:, None] * len(centers) + near).ravel()
            for total, part in zip(sums, _products(squared.take(near, axis=1)), strict=True):
                total.reshape(-1)[cells] += part.ravel()
    return sums


def _products(squared: Array) -> tuple[Array, Array]:
    overlaps = overlaps_from(squared)
    # The cap keeps a remote row, whose overlap is floored, from counting for its distance.
    np.minimum(squared, 1_200, out=squared)
    squared *= overlaps
    return overlaps.T @ overlaps, squared.T @ overlaps
