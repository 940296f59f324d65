"""The leading principal components of prepared rows, in which neighbours are looked for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from ...runtime.checks import Array, Matrix
from ...runtime.progress import report
from ...runtime.rows import dense
from ...tables.kinds import MIXED_COLUMNS_UP_TO
from ...tables.spreads import fences
from .jitter import jittered, phases_for
from .steps import Preparation

MOST_COMPONENTS, FEWEST_COMPONENTS = 50, 10
WORD_COMPONENTS = 15
GRAM_UP_TO = 400  # rows or columns
DENSE_UP_TO = 30_000_000  # cells
POWER_ITERATIONS, OVERSAMPLING = 4, 14


@dataclass(frozen=True, eq=False)
class Components:
    mean: Array
    directions: Array  # (features, components)
    # Whether only a row's direction counts. Shallow rows of counts lie nearer the middle.
    spherical: bool
    usual_residue: float  # The farthest that a fitted row lies off the components
    heap_steps: Array | None = None
    phases: int | None = None  # Of the jitter

    def scores(self, matrix: Matrix) -> tuple[Array, Array]:
        """Each row's coordinates, and how much farther off them it lies than a new row should."""
        if self.heap_steps is not None:
            matrix = jittered(dense(matrix), self.heap_steps, self.phases)
        scores, residues = _project(matrix, self.mean, self.directions)
        # The components lean towards the fitted rows, so others lie somewhat farther off.
        excess = np.maximum(residues - 2 * self.usual_residue, 0)
        if not self.spherical:
            return scores, excess
        lengths = np.maximum(np.linalg.norm(scores, axis=1), np.finfo(float).tiny)
        return scores / lengths[:, None], excess / lengths


def _project(matrix: Matrix, mean: Array, directions: Array) -> tuple[Array, Array]:
    if not isinstance(matrix, np.ndarray):
        scores = matrix @ directions - mean @ directions
        squares = np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()
        squares = squares - 2 * (matrix @ mean) + mean @ mean
    else:
        centred = matrix - mean.astype(matrix.dtype)
        scores = (centred @ directions.astype(matrix.dtype)).astype(np.float64)
        squares = np.einsum("ij,ij->i", centred, centred)
    return scores, np.sqrt(np.maximum(squares - np.einsum("ij,ij->i", scores, scores), 0))


def components_for(prepared: Matrix, preparation: Preparation) -> Components:
    found = fit_components(prepared, preparation.by_direction, preparation.heap_steps)
    if preparation.kind != "directions":
        return found
    # A short text has few words, so its place in the many components of noise outweighs the rest.
    kept = found.directions[:, :WORD_COMPONENTS]
    residues = _project(prepared, found.mean, kept)[1]
    return replace(found, directions=kept, usual_residue=float(np.quantile(residues, 0.99)))


def fit_components(
    matrix: Matrix, spherical: bool = False, heap_steps: Array | None = None
) -> Components:
    rows, columns = matrix.shape
    count = min(MOST_COMPONENTS, max(rows // 3, FEWEST_COMPONENTS), rows, columns)
    if sparse.issparse(matrix) and rows * columns <= DENSE_UP_TO:
        matrix = dense(matrix)
    phases = phases_for(heap_steps)
    winsorised = matrix = matrix if heap_steps is None else jittered(matrix, heap_steps, phases)
    if columns <= MIXED_COLUMNS_UP_TO and not sparse.issparse(matrix):
        winsorised = np.clip(matrix, *fences(matrix))
    mean = np.asarray(winsorised.mean(axis=0, dtype=np.float64)).ravel()
    directions = leading_svd(winsorised, mean, count)[1].T
    scores, residues = _project(matrix, mean, directions)
    directions = directions * natural_signs(scores, directions.T)
    return Components(
        mean, directions, spherical, float(np.quantile(residues, 0.99)), heap_steps, phases
    )


def leading_svd(matrix: Matrix, mean: Array, count: int) -> tuple[Array, Array]:
    """Up to `count` singular values of `matrix - mean`, and its right vectors as rows."""
    report("Embedding")
    count, options = min(count, *matrix.shape), {"n_iter": POWER_ITERATIONS, "random_state": 0}
    if not isinstance(matrix, np.ndarray):  # Centring would make it dense, so that comes second.
        basis = randomized_svd(matrix, count + OVERSAMPLING, **options)[2]
        values, vectors = leading_svd(matrix @ basis.T, mean @ basis.T, count)
        return values, vectors @ basis
    centred = matrix - mean.astype(matrix.dtype)
    centred /= (size := max(centred.max(), -centred.min()) or 1)
    if min(centred.shape) > GRAM_UP_TO:  # Neighbours need few digits.
        single = centred.astype(np.float32, copy=False)
        _, values, vectors = randomized_svd(single, count, n_oversamples=OVERSAMPLING, **options)
        return size * values.astype(np.float64), vectors.astype(np.float64)
    tall = centred if centred.shape[1] <= GRAM_UP_TO else centred.T
    squares, vectors = np.linalg.eigh(tall.T.astype(np.float64, copy=False) @ tall)
    values, vectors = (
        np.sqrt(np.maximum(squares[: -count - 1 : -1], 0)),
        vectors[:, : -count - 1 : -1],
    )
    return size * values, (vectors if tall is centred else np.linalg.qr(tall @ vectors)[0]).T


def natural_signs(scores: Array, components: Array) -> Array:
    """Point each component towards its longer tail, or else its largest loading."""
    scores = scores / np.maximum(np.abs(scores).max(axis=0), np.finfo(float).tiny)
    cubes = scores * scores * scores
    skew = cubes.sum(axis=0)
    largest = components[np.arange(len(components)), np.abs(components).argmax(axis=1)]
    decided = np.abs(skew) > 1e-9 * np.abs(cubes).sum(axis=0)
    return np.where(np.where(decided, skew, largest) < 0, -1.0, 1.0)
