"""Overlaps of Gaussian packets. Here and below, lengths are in units of σ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..runtime.checks import Array

# Overlaps are floored, because products of denormal numbers run a hundred times slower.
LOG_FLOOR = {np.dtype(np.float64): -300.0, np.dtype(np.float32): -30.0}
BLOCK_ELEMENTS = 2_000_000
IN_CACHE = 8  # Blocks this many times smaller stay there from one step to the next.


def squared_distances(points: Array, centers: Array, dtype: DTypeLike = np.float64) -> Array:
    """All squared distances, by one matrix product unless cancellation would spoil it."""
    origin = points[0].astype(np.float64)
    near, far = points - origin, centers - origin
    if len(points) * centers.size < 1_000_000 or np.einsum("ij,ij->i", near, near).max() > 1e6:
        return cdist(points, centers, "sqeuclidean").astype(dtype, copy=False)
    left, right = _factors(near, far)
    squared = np.empty((len(points), len(centers)), dtype)
    for rows in row_blocks(len(points), IN_CACHE * len(centers)):
        np.abs(left[rows] @ right, out=squared[rows], casting="same_kind")
    return squared


def _factors(points: Array, centers: Array) -> tuple[Array, Array]:
    """Two matrices whose product is the squared distances."""
    lengths = [np.einsum("ij,ij->i", some, some) for some in (points, centers)]
    left = np.column_stack([points, lengths[0], np.ones(len(points))])
    return left, np.vstack([-2 * centers.T, np.ones(len(centers)), lengths[1]])


def closest_approach(points: Array, centers: Array) -> tuple[Array, Array]:
    """Roughly, each centre's squared distance from any point, and each point's from any centre."""
    # Farther than this, all that matters is that they are far.
    near, far = points - points[0], np.clip(centers - points[0], -1e4, 1e4)
    if np.einsum("ij,ij->i", near, near).max() > 1e4:
        squared = squared_distances(points, centers)
    else:
        squared = np.matmul(*(factor.astype(np.float32) for factor in _factors(near, far)))
    return squared.min(axis=0), squared.min(axis=1)


def block(members: Array, count: int) -> Any:
    """The index of those rows and columns, in a square matrix of side `count`."""
    return (
        np.s_[:, :]
        if len(members) == count and (np.diff(members) > 0).all()
        else np.ix_(members, members)
    )


def overlaps_from(squared: Array) -> Array:
    """exp(-D/4), in the precision of `squared`."""
    exponent = squared * squared.dtype.type(-0.25)
    np.maximum(exponent, LOG_FLOOR[squared.dtype], out=exponent)
    return np.exp(exponent, out=exponent)


def flushed(values: Array) -> Array:
    """Zeroes in place what is far below rounding error, so that no product is denormal."""
    values *= np.abs(values) > np.finfo(values.dtype).eps ** 2
    return values


def row_blocks(rows: int, width: int) -> Iterator[slice]:
    """Slices of rows, each small enough that a (rows, width) temporary stays modest."""
    step = max(16, BLOCK_ELEMENTS // max(width, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


def nearest(points: Array, centers: Array) -> tuple[Array, Array]:
    """For each point, the index of the nearest centre and its squared distance."""
    if points.shape[1] <= 3 and len(centers) > 200:
        distance, index = KDTree(centers).query(points, workers=-1 if len(points) > 20_000 else 1)
        return index, distance**2
    index, distance = np.empty(len(points), np.intp), np.empty(len(points))
    for rows in row_blocks(len(points), 4 * len(centers)):
        squared = squared_distances(points[rows], centers)
        index[rows] = squared.argmin(axis=1)
        distance[rows] = squared[np.arange(len(squared)), index[rows]]
    return index, distance
