"""Seeded data that tests and benchmarks share."""

import numpy as np


def blobs(rows=150, groups=3, dimensions=2, seed=0):
    """Unit Gaussians 12 apart, and their labels."""
    rng = np.random.default_rng(seed)
    labels = np.arange(rows) * groups // rows
    angles = 2 * np.pi * labels / groups
    points = rng.normal(size=(rows, dimensions))
    radius = 6 / np.sin(np.pi / max(groups, 2))
    points[:, :2] += radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return points, labels


def mixture(rows=35_213, dimensions=20, groups=12, spread=1.0, seed=0):
    """Elongated clusters of unequal size, in the shape of the paper's large example. σ is 0.7."""
    rng = np.random.default_rng(seed)
    middles = spread * rng.normal(size=(groups, dimensions))
    shares = rng.dirichlet(np.full(groups, 4.0))
    widths = np.r_[1.2, 0.6, 0.35, np.full(dimensions, 0.15)][:dimensions]
    turns = [np.linalg.qr(rng.normal(size=(dimensions,) * 2))[0] for _ in range(groups)]
    labels = rng.choice(groups, rows, p=shares)
    points = rng.normal(size=(rows, dimensions))
    for group, turn in enumerate(turns):
        points[labels == group] = (points[labels == group] * widths) @ turn + middles[group]
    return points, labels


def rings(rows=600, count=2, noise=0.05, seed=0):
    rng = np.random.default_rng(seed)
    angles, labels = rng.uniform(0, 2 * np.pi, rows), np.arange(rows) % count
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * (1 + labels[:, None])
    return points + rng.normal(0, noise, (rows, 2)), labels


def spirals(rows=600, count=2, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    radii, labels = 3 * np.pi * np.sqrt(rng.uniform(0.1, 1, rows)), np.arange(rows) % count
    angles = radii + 2 * np.pi * labels / count
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]
    return points + rng.normal(0, noise, (rows, 2)), labels
