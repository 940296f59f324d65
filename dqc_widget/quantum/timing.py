"""When a stage ends, and how few exact frames describe it."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import BarycentricInterpolator, CubicSpline

from ..runtime.checks import Array

Motion = Callable[[float], Array]

PROBE_ROWS = 256
# A share of few rows is enough to place the nodes. All would cost more than the stage itself.
NODE_PROBE_SHARE, FEWEST_PROBED = 0.2, 64
FIRST_STEP = 0.5
STEP_GROWTH = 0.15
MAX_STEPS = 60
# Well under the 0.02σ that interpolated frames promise, since the check sees only a sample.
INTERPOLATION_TOLERANCE = 0.011


def probe_rows(points: Array, count: int = PROBE_ROWS) -> Array:
    """A few, by rank of distance, which makes the choice independent of row order and rotation."""
    order = np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1))
    if len(order) <= count:
        return order
    return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]


def first_speed_peak(motion: Motion, time_scale: float) -> float:
    """The first peak of the mean speed, looked for from `time_scale` upwards."""
    steps, places = [0.0], [motion(0.0)]
    at_rest = (1, np.zeros_like(places[0]))
    while len(steps) < MAX_STEPS:
        steps.append(steps[-1] + max(FIRST_STEP, steps[-1] * STEP_GROWTH))
        places.append(motion(steps[-1] * time_scale))
        if len(steps) < 4:
            continue
        if np.abs(places[-1] - places[0]).max() < 1e-7:
            return time_scale  # Nothing moves, so any time will do.
        path = CubicSpline(steps, places, bc_type=(at_rest, "not-a-knot"))
        # The spline is least sure near its free end, so a peak there waits for the next step.
        grid = np.linspace(steps[-4], (steps[-2] + steps[-1]) / 2, 41)
        speed = np.linalg.norm(path(grid, 1), axis=2).mean(axis=1)
        falling = np.flatnonzero(np.diff(speed) < 0)
        if len(falling):
            return float(grid[falling[0]] * time_scale)
    return steps[-1] * time_scale


def node_fractions(count: int) -> Array:
    """Chebyshev nodes in t², as fractions of a stage. Both ends are among them."""
    return np.sin(np.linspace(0, np.pi / 2, count))


def interpolation_weights(nodes: Array, fractions: Array) -> Array:
    """The (fractions, nodes) matrix that interpolates in t², as trajectories are even in t."""
    weights = (-1.0) ** np.arange(len(nodes))
    weights[[0, -1]] /= 2
    return BarycentricInterpolator(nodes**2, np.eye(len(nodes)), wi=weights)(fractions**2)


def choose_nodes(motion: Motion, duration: float, fractions: Array) -> tuple[Array, Array]:
    """The fewest nodes that reproduce `motion` at `fractions` of a stage, and their weights."""
    for finest in (5, 9, 17, 33):  # Each set of nodes holds the one before, so no work is lost.
        checks = node_fractions(finest)
        exact = np.array([motion(duration * fraction) for fraction in checks])

        # Well short of `finest`, or there would be too few frames left to check against.
        for count in range(3, 3 * finest // 4 + 1):
            nodes = node_fractions(count)
            at_nodes = np.tensordot(interpolation_weights(checks, nodes), exact, 1)
            weights = _fitted_weights(at_nodes, exact)
            errors = np.linalg.norm(np.tensordot(weights, at_nodes, 1) - exact, axis=2)
            if np.quantile(errors, 0.99, axis=1).max() < INTERPOLATION_TOLERANCE:
                return nodes, interpolation_weights(checks, fractions) @ weights
    return fractions, np.eye(len(fractions))


def _fitted_weights(at_nodes: Array, exact: Array) -> Array:
    """A polynomial's, corrected by least squares. Paths are much alike, so that saves nodes."""
    known, wanted = ((paths - paths[0]).reshape(len(paths), -1).T for paths in (at_nodes, exact))
    smooth = interpolation_weights(node_fractions(len(at_nodes)), node_fractions(len(exact)))[:, 1:]
    known = known[:, 1:]
    products = known.T @ known
    weights = smooth + np.linalg.lstsq(products, known.T @ wanted - products @ smooth.T, 1e-6)[0].T
    return np.column_stack([1 - weights.sum(axis=1), weights])
