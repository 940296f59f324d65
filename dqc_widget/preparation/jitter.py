"""Values heaped on round numbers, each of which stands for the stretch around it."""

import numpy as np

from ..runtime.checks import Array

# Two or three repeated values are more likely kinds of row than marks on a scale.
FEWEST_HEAPS = 4
HEAP_SHARE, FEWEST_IN_HEAP = 0.02, 5


def heap_step(column: Array) -> float:
    """The usual distance between the heaps that hold most of `column`, or 0 if there are none."""
    values, counts = np.unique(column, return_counts=True)
    heaped = counts >= max(FEWEST_IN_HEAP, HEAP_SHARE * len(column))
    if heaped.sum() < FEWEST_HEAPS or 2 * counts[heaped].sum() < len(column):
        return 0.0
    return float(np.median(np.diff(values[heaped])))


def jittered(values: Array, steps: Array) -> Array:
    """Each column spread evenly over its step. Where a row goes depends on that row alone."""
    heaped = np.flatnonzero(steps)
    # A fast triangle wave of the row's values is as even as a random draw, and has no jumps.
    rates = 1e3 * np.cos(np.outer(np.arange(1, len(steps) + 1), heaped + 1.5) ** 1.5)
    phases = values.astype(np.float64) @ rates / steps.max()
    values = values.copy()
    values[:, heaped] += steps[heaped] * (np.abs(phases % 2 - 1) - 0.5)
    return values
