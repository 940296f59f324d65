"""How widely a column's values spread, without being misled by outliers or by its own groups."""

import numpy as np
from scipy import ndimage, sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from ..runtime.checks import Array, Matrix
from ..runtime.rows import sample_indices

FEWEST_IN_WINDOW = 4
# The log width of a window of m values has a spread of 1/√m, and its extremes lie about 5 apart.
VALLEY_EVIDENCE = 6.5
LEAST_VALLEY = 3.0
# Two or three repeated values are more likely kinds of row than marks on a scale.
FEWEST_HEAPS = 4
HEAP_SHARE, FEWEST_IN_HEAP = 0.02, 5


def column_moments(matrix: Matrix) -> tuple[Array, Array]:
    """The mean and the standard deviation of each column."""
    if sparse.issparse(matrix):
        mean, variance = mean_variance_axis(matrix, axis=0)
        return mean.astype(np.float64), np.sqrt(variance, dtype=np.float64)
    return matrix.mean(axis=0, dtype=np.float64), matrix.std(axis=0, dtype=np.float64)


def inner_range(values: Array, tail: float) -> tuple[Array, Array]:
    """Per column, the range left by trimming `tail` from each end, and at least one row."""
    ordered = np.sort(values[sample_indices(len(values), 20_000)], axis=0)
    trimmed = int(np.ceil(tail * len(ordered))) if len(ordered) >= 8 else 0
    return ordered[trimmed].astype(np.float64), ordered[-1 - trimmed].astype(np.float64)


def fences(values: Array) -> tuple[Array, Array]:
    """Per column, the limits past which a value is a far outlier."""
    low, high = inner_range(values, 0.01)
    margin = np.where(high > low, high - low, np.inf)
    return low - margin, high + margin


def heap_step(column: Array) -> float:
    """The usual distance between the heaps that hold most of `column`, or 0 if there are none."""
    values, counts = np.unique(column, return_counts=True)
    heaped = counts >= max(FEWEST_IN_HEAP, HEAP_SHARE * len(column))
    if heaped.sum() < FEWEST_HEAPS or 2 * counts[heaped].sum() < len(column):
        return 0.0
    return float(np.median(np.diff(values[heaped])))


def modes(column: Array) -> list[Array]:
    """The sorted values, cut wherever they thin out between two dense stretches."""
    ordered = np.sort(column)
    steps = np.diff(ordered)
    window = max(FEWEST_IN_WINDOW, int(np.sqrt(len(ordered))))
    if len(ordered) < 3 * window or not steps.any():
        return [ordered]
    # Rounded values tie, but stand for a stretch as wide as their step.
    widths = (
        ordered[window:] - ordered[:-window] + max(np.median(steps[steps > 0]), heap_step(ordered))
    )
    flanks = np.maximum(np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1])
    thin = widths > flanks * max(LEAST_VALLEY, np.exp(VALLEY_EVIDENCE / np.sqrt(window)))
    valleys = (run for (run,) in ndimage.find_objects(ndimage.label(thin)[0]))
    cuts = {1 + run.start + steps[run.start : run.stop + window - 1].argmax() for run in valleys}
    return np.split(ordered, sorted(cuts))


def spread_within_modes(column: Array) -> float:
    """The standard deviation that is left once the gaps between a column's groups are closed."""
    return float(np.sqrt(sum(len(mode) * mode.var() for mode in modes(column)) / len(column)))
