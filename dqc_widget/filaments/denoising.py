"""The few directions among the prepared rows in which filaments are looked for."""

from typing import Any

import numpy as np
from scipy import sparse

from ..clustering.landmarks import Landmarks
from ..runtime.checks import EXACT_IN_A_FLOAT, Array
from ..runtime.rows import sample_indices

THINNED_ROWS = 200
# A component is kept if its variance is this many times the median one's. A few of noise are kept
# too, as they show how much of a filament's width is noise.
ABOVE_NOISE, NOISE_KEPT, FEWEST_KEPT = 1.5, 3, 6


def denoised_scores(landmarks: Landmarks) -> Array:
    scores = landmarks.scores - landmarks.scores.mean(axis=0)
    scores /= np.abs(scores).max() or 1
    if (depth := _depth_direction(landmarks)) is not None:
        scores -= np.outer(scores @ depth, depth)
    variances, directions = np.linalg.eigh(scores.T @ scores)
    kept = max((variances > ABOVE_NOISE * np.median(variances)).sum() + NOISE_KEPT, FEWEST_KEPT)
    return scores @ directions[:, ::-1][:, :kept]


def _depth_direction(landmarks: Landmarks) -> Array | None:
    """That in which a row of whole counts moves merely by being counted half as deeply.

    Left in, it would widen every line into a sheet.
    """
    preparation, components = landmarks.preparation, landmarks.index.components
    if preparation.kind != "counts" or landmarks.scores.shape[1] < FEWEST_KEPT:
        return None
    some = sample_indices(len(landmarks.row), THINNED_ROWS)
    full = sparse.csr_matrix(landmarks.values(some), dtype=float)
    if (full.data != np.round(full.data)).any() or full.max() > EXACT_IN_A_FLOAT:
        return None
    half: Any = full.copy()
    half.data[:] = np.random.default_rng(0).binomial(full.data.astype(np.int64), 0.5)
    deep, shallow = (components.scores(preparation.apply(rows))[0] for rows in (full, half))
    shift = (shallow - deep).mean(axis=0)
    return shift / (np.linalg.norm(shift) or 1)
