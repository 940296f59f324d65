"""The leading singular vectors of a dense or sparse matrix, which is never made dense."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, qr

from ...quantum.overlaps import row_blocks
from ...runtime.checks import Array
from ...runtime.progress import report, track

DIRECT_UP_TO = 5e8  # rows × columns × the smaller of the two
GRAM_UP_TO = 2_500
POWER_ITERATIONS = 6
OVERSAMPLING = 20


def project(matrix: Any, mean: Array, directions: Array) -> Array:
    """(matrix - mean) @ directions, without forming the difference whole."""
    if sparse.issparse(matrix):
        return matrix @ directions - mean @ directions
    blocks = row_blocks(*matrix.shape)
    return np.concatenate([(matrix[block] - mean) @ directions for block in blocks])


def leading_svd(matrix: Any, mean: Array, scale: Array, count: int) -> tuple[Array, Array]:
    """Up to `count` singular values of (matrix - mean) / scale, and its right vectors as rows."""
    rows, columns = matrix.shape
    side = min(rows, columns)
    count = min(count, side)
    if rows * columns * side <= DIRECT_UP_TO and rows * columns <= 5e6:
        dense = matrix.toarray() if sparse.issparse(matrix) else matrix
        _, values, vectors = np.linalg.svd((dense - mean) / scale, full_matrices=False)
        return values[:count], vectors[:count]
    if sparse.issparse(matrix) or side > GRAM_UP_TO:
        return _randomized(matrix, mean, scale, count)
    gram = np.zeros((side, side))
    for block in track(list(row_blocks(max(rows, columns), side)), "Embedding"):
        if rows >= columns:
            part = (matrix[block] - mean) / scale
        else:
            part = ((matrix[:, block] - mean[block]) / scale[block]).T
        gram += part.T @ part
    squares, vectors = eigh(gram, subset_by_index=(side - count, side - 1))
    if rows < columns:
        return _from_range(matrix, mean, scale, vectors, count)
    return np.sqrt(np.maximum(squares[::-1], 0)), vectors[:, ::-1].T


def _randomized(matrix: Any, mean: Array, scale: Array, count: int) -> tuple[Array, Array]:
    """Subspace iteration (Halko et al. 2011). scikit-learn's cannot centre a sparse matrix."""
    width = min(count + OVERSAMPLING, *matrix.shape)
    right = np.random.default_rng(0).standard_normal((matrix.shape[1], width))
    for _ in track(range(POWER_ITERATIONS), "Embedding"):
        left = qr(project(matrix, mean, right / scale[:, None]), mode="economic")[0]
        report()
        right = _pull_back(matrix, mean, scale, left).T
    return _from_range(matrix, mean, scale, left, count)


def _pull_back(matrix: Any, mean: Array, scale: Array, left: Array) -> Array:
    return (left.T @ matrix - np.outer(left.sum(axis=0), mean)) / scale


def _from_range(
    matrix: Any, mean: Array, scale: Array, left: Array, count: int
) -> tuple[Array, Array]:
    _, values, vectors = np.linalg.svd(_pull_back(matrix, mean, scale, left), full_matrices=False)
    return values[:count], vectors[:count]
