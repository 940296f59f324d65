"""Values heaped on round numbers, each of which stands for the stretch around it."""

import numpy as np

from ...runtime.checks import Array
from ...tables.spreads import FEWEST_HEAPS

OWN_PHASES_UP_TO, SHARED_PHASES = 400, 16


def grid_steps(values: Array) -> Array:
    """For each column, the step to which all of its values are rounded, or 0."""
    steps = np.zeros(values.shape[1])
    for at, column in enumerate(values.T):
        if len(differences := np.diff(np.unique(column))) >= FEWEST_HEAPS - 1:
            multiples = differences / np.median(differences)
            if np.allclose(multiples, np.maximum(multiples.round(), 1), atol=0.01):
                steps[at] = np.median(differences)
    return steps


def jittered(values: Array, steps: Array, phases: int | None = None) -> Array:
    """Each column spread evenly over its step. Where a row goes depends on that row alone.

    Each column has a phase of its own, unless they share so many `phases` to save time.
    """
    heaped = np.flatnonzero(steps)
    # A fast triangle wave of the row's values is as even as a random draw, and has no jumps.
    waves = heaped if phases is None else np.arange(phases)
    angles = values.astype(np.float64) @ _rates(len(steps), waves) / steps.max()
    if phases is not None:
        angles = angles @ _rates(phases, heaped) / 1e3
    values = values.copy()
    values[:, heaped] += steps[heaped] * (np.abs(angles % 2 - 1) - 0.5)
    return values


def phases_for(steps: Array | None) -> int | None:
    """With a phase for each of very many columns, the work would grow as their square."""
    return SHARED_PHASES if steps is not None and len(steps) > OWN_PHASES_UP_TO else None


def _rates(count: int, waves: Array) -> Array:
    return 1e3 * np.cos(np.outer(np.arange(1, count + 1), waves + 1.5) ** 1.5)
