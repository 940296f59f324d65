"""How far apart two groups lie for their spreads, which their links alone do not tell."""

from typing import NamedTuple

import numpy as np

from ..runtime.checks import Array

# Cutting an even cloud in two leaves halves that are √12 of their own spreads apart.
CUT_CLOUD = 12**0.5


class Cloud(NamedTuple):
    rows: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, points: Array) -> "Cloud":
        mean = points.mean(axis=0)
        return cls(len(points), mean, (points - mean).T @ (points - mean))


def separation(one: Cloud, other: Cloud) -> float:
    """Along their discriminant. About 1 for the halves of an even cloud."""
    pooled, step = one.scatter + other.scatter, other.mean - one.mean
    # Shrinking the covariance keeps few rows in many dimensions from always looking apart.
    ridge = np.trace(pooled) * (0.1 / len(step) + 10 / (one.rows + other.rows))
    if ridge <= 0:
        return 1.0
    axis = np.linalg.solve(pooled + ridge * np.eye(len(step)), step)
    spread = sum(np.sqrt(max(axis @ c.scatter @ axis, 0) / c.rows) for c in (one, other)) / 2
    return float(axis @ step / (CUT_CLOUD * spread + 1e-300))
