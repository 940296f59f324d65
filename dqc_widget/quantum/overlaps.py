"""Overlaps of Gaussian packets. Here and below, lengths are in units of σ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..runtime.checks import Array

# Overlaps are floored, because products of denormal numbers run a hundred times slower.
LOG_FLOOR = {np.dtype(np.float64): -300.0, np.dtype(np.float32): -30.0}
BLOCK_ELEMENTS = 2_000_000


def squared_distances(points: Array, centers: Array, dtype: Any = np.float64) -> Array:
    """All squared distances, by one matrix product unless cancellation would spoil it."""
    origin = points[0].astype(np.float64)
    near, far = points - origin, centers - origin
    lengths = np.einsum("ij,ij->i", near, near)
    if len(points) * centers.size < 1_000_000 or lengths.max() > 1e6:
        return cdist(points, centers, "sqeuclidean").astype(dtype, copy=False)
    left = np.column_stack([near, lengths, np.ones(len(near))])
    right = np.column_stack([-2 * far, np.ones(len(far)), np.einsum("ij,ij->i", far, far)])
    squared = (left @ right.T).astype(dtype, copy=False)
    return np.maximum(squared, 0, out=squared)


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
