"""Chooses the centres for data too large to make every row one, and a quick σ."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import Rows, sample_indices
from ..runtime.threads import threads_for
from .hamiltonian import EIGENVALUE_CUTOFF, lower_inverse
from .overlaps import nearest, overlaps_from, squared_distances

ALL_ROWS_UP_TO = 2_000
DEFAULT_BUDGET = 1_200
COVERAGE_TOLERANCE = 0.002
# The share of the basis that goes to rows which k-means neglects.
RESERVE = 0.06
SAMPLE_PER_CENTER = 25
NEGLECTED_POOL = 20_000
CANDIDATES = 1_000
# Past 8σ a row has no coverage, and being farther still makes it no more deserving.
LOST = 64.0
SAMPLE_ROWS = 1_000


def choose_centers(
    rows: Rows, origin: Array, sigma: float, count: int, *, may_use_fewer: bool, seed: int = 0
) -> Array:
    """k-means centres for the bulk, and a reserve for small distant groups. Linear in the rows."""
    report("Choosing the basis")
    sample = rows.sample(SAMPLE_PER_CENTER * count, seed) - origin
    sample = np.random.default_rng(seed).permutation(sample)
    # k-means subtracts the mean, so one absurd value would cost all the others their digits.
    sample = sample[
        np.abs(sample).max(axis=1) <= max(1e6 * sigma, np.abs(sample).max(axis=1).min())
    ]

    def means(size: int, taken: int) -> Array:
        """They do not depend on σ, so the rows keep them for the next one."""
        key = count, seed, len(sample), size, taken
        if key not in rows.means:
            rows.means[key] = _k_means(sample[:taken], size)
        return rows.means[key] / sigma

    reserve = int(RESERVE * count)
    size = count - reserve
    if may_use_fewer:
        size = _size_that_covers(means, sample[-500:] / sigma, size)
    bulk = means(size, len(sample))
    work = partial(_neglected, centers=bulk, origin=origin, sigma=sigma)
    pool = rows.fold(work, _merge_neglected, "Choosing the basis")
    if may_use_fewer:
        # Room that the bulk did not need may go to outlying rows, those over 1σ from a centre.
        return _rescue(bulk, pool[pool[:, 0] > 1], min(count - len(bulk), max(reserve, size)))
    return _rescue(bulk, pool, count - len(bulk))


def _size_that_covers(means: Callable[[int, int], Array], trial: Array, largest: int) -> int:
    for size in (largest // 8, largest // 4, largest // 2):
        if size < 2:
            continue
        report()
        centers = means(size, 8 * size)
        overlaps = overlaps_from(squared_distances(centers, centers))
        factor = np.linalg.cholesky(overlaps + EIGENVALUE_CUTOFF * np.eye(len(centers)))
        states = lower_inverse(factor) @ overlaps_from(squared_distances(centers, trial))
        shortfall = 1 - np.square(states).sum(axis=0).mean()
        if shortfall < COVERAGE_TOLERANCE:
            return size
        if shortfall > 0.3:
            break  # Doubling twice will not close this.
    return largest


def _k_means(sample: Array, size: int) -> Array:
    _, first_seen = np.unique(sample @ np.cos(np.arange(sample.shape[1])), return_index=True)
    start = sample[np.sort(first_seen)[:size]]
    if len(first_seen) <= size:
        return start
    with warnings.catch_warnings(), threads_for(len(sample) * size):
        warnings.simplefilter("ignore", ConvergenceWarning)
        return KMeans(size, init=start, n_init=1, max_iter=3).fit(sample).cluster_centers_


def _neglected(chunk: Array, centers: Array, origin: Array, sigma: float) -> Array:
    """The rows farthest from any centre, each preceded by that squared distance."""
    points = (chunk - origin) / sigma
    pool = np.column_stack([nearest(points, centers)[1], points])
    return _merge_neglected(pool, pool[:0])


def _merge_neglected(first: Array, second: Array) -> Array:
    pool = np.concatenate([first, second])
    return pool[np.argsort(-pool[:, 0], kind="stable")[:NEGLECTED_POOL]]


def _rescue(centers: Array, pool: Array, count: int) -> Array:
    """Add the rows that bring the most neglected rows closer, so groups come before strays."""
    need, points = pool[:, 0].copy(), pool[:, 1:]
    for share in np.diff(np.linspace(0, count, 4).astype(int)):
        report()
        worst = np.argsort(-need, kind="stable")[:CANDIDATES]
        if not len(worst) or not share:
            continue
        gaps = squared_distances(points[worst], points[worst])
        left = np.minimum(need[worst], LOST)
        gains = np.maximum(left - gaps, 0).sum(axis=1)
        chosen = []
        for _ in range(share):
            # Two lone neighbours tie exactly, and rounding must not be what chooses between them.
            best = int(np.argmax(gains >= gains.max() - 1e-7))
            if left[best] < 1e-6:
                break
            chosen.append(worst[best])
            helped = np.flatnonzero(gaps[best] < left)
            before, after = left[helped], gaps[best, helped]
            gains -= np.clip(before - gaps[helped].T, 0, before - after).sum(axis=1)
            gains[best] = -np.inf
            left[helped] = after
        if chosen:
            centers = np.concatenate([centers, points[chosen]])
            need = np.minimum(need, nearest(points, points[chosen])[1])
    return centers


def quick_sigma(points: Array) -> float:
    """Half the typical distance to the √n-th neighbour, so a packet meets a few dozen rows."""
    sample = np.unique(points[sample_indices(len(points), SAMPLE_ROWS)], axis=0)
    if len(sample) < 2:
        return 1.0
    rank = min(int(np.sqrt(len(sample))), len(sample) - 1)
    reach = np.partition(cdist(sample, sample), rank, axis=1)[:, rank]
    return float(np.median(reach) / 2) or 1.0
