"""Whether rows fall into groups more clearly than a single cloud of their shape would."""

import numpy as np
from scipy import stats

from ...runtime.checks import Array
from ...runtime.progress import report
from ...runtime.rows import dense
from ...tables.kinds import MIXED_COLUMNS_UP_TO
from ...tables.spreads import modes
from ..graph import neighbour_count
from ..preparation.components import fit_components
from ..preparation.jitter import jittered, phases_for
from ..preparation.prepared import Prepared
from ..preparation.steps import Preparation

SKEWED = 0.7
TESTED_ROWS = 300
CLOUDS = 12
# In standard deviations of the random clouds' own results, whose tails are long.
BEYOND_CHANCE = 4.0


def quantile_transformed(rows: Prepared) -> Array:
    """Components of the prepared rows, less the bends that skew and depth give a single cloud."""
    preparation, values = rows.last_step, np.array(dense(rows.values()), np.float64)
    depths = None if rows.alignment else rows.depths()
    if preparation.heap_steps is not None:
        values = jittered(values, preparation.heap_steps, phases_for(preparation.heap_steps))
    if preparation.by_direction and depths is None:
        return fit_components(values, True).scores(values)[0]
    if depths is not None:
        # Depth shifts a row, and also sets how noisy it is.
        trend = np.linalg.qr(np.vander(np.log(np.maximum(depths, 0.01)), 4))[0]
        values -= trend @ (trend.T @ values)
        values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-9)
    elif values.shape[1] <= MIXED_COLUMNS_UP_TO:
        for column in values.T:
            skewed = abs(np.mean((column - column.mean()) ** 3)) > SKEWED * column.std() ** 3
            if skewed and len(modes(column)) == 1:
                column[:] = column.std() * stats.norm.ppf(
                    stats.rankdata(column) / (len(column) + 1)
                )
    return fit_components(values).scores(values)[0]


def beats_chance(points: Array) -> bool:
    """Groups leave a narrower bottleneck in the neighbour graph, or crowd the rows closer.

    Long tails crowd rows too, but widen the bottleneck, and a hollow shell does the reverse.
    """
    narrow, crowded = z_scores(points)
    # Any bell has a wider bottleneck than a box, so the boxes alone must not show long tails.
    return bool(narrow.min() + crowded.min() > BEYOND_CHANCE and narrow.mean() > -1)


def columns_depend(preparation: Preparation, values: Array, filled: Array | bool = False) -> bool:
    """The test for categories: whether they go together more than when each is shuffled.

    Discrete rows tie, and any one column parts them cleanly, so gaps say nothing there. Values that
    were `filled` in from similar rows are drawn afresh.
    """
    rng = np.random.default_rng(0)

    def dependence(rows: Array) -> float:
        report()
        return float(np.square(np.cov(dense(preparation.apply(rows)), rowvar=False)).sum())

    values = np.where(filled, rng.permuted(values, axis=0), values)
    shuffled = [dependence(rng.permuted(values, axis=0)) for _ in range(2 * CLOUDS)]
    return bool(
        dependence(values) > np.mean(shuffled) * 1.000001 + BEYOND_CHANCE * np.std(shuffled)
    )


def z_scores(points: Array) -> tuple[Array, Array]:
    """By how much each measure exceeds that of bells, and of boxes, of the same covariance."""
    points = points - points.mean(axis=0)
    lengths = np.linalg.svd(points, compute_uv=False)[: len(points) - 1]
    own, rng = _measures(points), np.random.default_rng(0)

    shape, results = (len(points), len(lengths)), []
    for count in range(1, CLOUDS + 1):
        draws = rng.normal(size=shape), rng.random(shape)
        results.append([_measures(np.linalg.qr(d - d.mean(axis=0))[0] * lengths) for d in draws])
        if count in (CLOUDS // 3, CLOUDS):
            spread = np.maximum(np.std(results, axis=0, ddof=1), 1e-9)
            excess = (own - np.mean(results, axis=0)) / spread
            narrow, crowded = excess.min(axis=0)
            if min(narrow, crowded / 6) > BEYOND_CHANCE or max(narrow, crowded) < 1:
                break  # More clouds would not change so clear a verdict.
    return excess[:, 0], excess[:, 1]


def _measures(points: Array) -> Array:
    """The logs of the time that a random walk takes to mix, and of how close near rows are."""
    report()
    count, lengths = neighbour_count(len(points)), np.einsum("ij,ij->i", points, points)
    squared = np.maximum(lengths[:, None] + lengths - 2 * points @ points.T, 0)
    ordered = np.sort(squared, axis=1)
    around = (squared <= ordered[:, count, None]).astype(np.float32)
    shared = around @ around.T
    links = shared / np.maximum(2 * count + 2 - shared, 1) * (around + around.T > 0)
    np.fill_diagonal(links, 0)
    scale = links.sum(axis=1) ** -0.5
    slowest = np.linalg.eigvalsh(links * scale * scale[:, None])[-2]
    return -np.log([1.001 - slowest, np.sqrt(ordered[:, 1:4]).mean()])
