"""The leading principal components of prepared rows, in which neighbours are looked for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...runtime.checks import Array, Matrix
from ...runtime.progress import report
from ...runtime.rows import dense
from ...tables.kinds import MIXED_COLUMNS_UP_TO
from ...tables.spreads import fences
from .jitter import jittered, phases_for
from .steps import Preparation
from .svd import leading_svd
from .svd_embedding import natural_signs

MOST_COMPONENTS, FEWEST_COMPONENTS = 50, 10
WORD_COMPONENTS = 15
DIRECT_UP_TO = 400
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
    if sparse.issparse(winsorised):
        directions = leading_svd(winsorised, mean, np.ones(columns), count)[1].T
    else:
        directions = _leading_directions(winsorised - mean.astype(winsorised.dtype), count)
    scores, residues = _project(matrix, mean, directions)
    directions = directions * natural_signs(scores, directions.T)
    return Components(
        mean, directions, spherical, float(np.quantile(residues, 0.99)), heap_steps, phases
    )


def _leading_directions(centred: Array, count: int) -> Array:
    """Neighbours need few digits, so large tables get power iterations in single precision."""
    rows, columns = centred.shape
    centred /= max(centred.max(), -centred.min()) or 1
    if columns <= DIRECT_UP_TO:
        return np.linalg.eigh(centred.T.astype(np.float64) @ centred)[1][:, : -count - 1 : -1]
    if rows <= DIRECT_UP_TO:
        left = np.linalg.eigh(centred.astype(np.float64) @ centred.T)[1][:, : -count - 1 : -1]
        return np.linalg.qr(centred.T @ left)[0]
    centred = centred.astype(np.float32, copy=False)
    basis = np.random.default_rng(0).standard_normal((columns, count + OVERSAMPLING), np.float32)
    for _ in range(POWER_ITERATIONS):
        report("Embedding")
        basis = _orthonormal(centred.T @ _orthonormal(centred @ basis))
    scores = (centred @ basis).astype(np.float64)
    return basis @ np.linalg.eigh(scores.T @ scores)[1][:, : -count - 1 : -1]


def _orthonormal(columns: Array) -> Array:
    """Through the small Gram matrix, which is several times faster than QR."""
    values, vectors = np.linalg.eigh(columns.T.astype(np.float64) @ columns)
    scale = np.where(values > 1e-12 * values[-1], values, np.inf) ** -0.5
    return columns @ (vectors * scale).astype(np.float32)
