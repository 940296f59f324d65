"""How far rows are from one normal or uniform cloud of their shape."""

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report

CLOUDS, NARROW, CROWDED = 12, 4.0, 6.0


def z_scores(points: Array) -> tuple[float, float]:
    """By how much the rows' measures exceed those of bells and boxes that have their covariance."""
    points = points - points.mean(axis=0)
    lengths = np.linalg.svd(points, compute_uv=False)[: len(points) - 1]
    own, rng = _measures(points), np.random.default_rng(0)

    shape, results = (len(points), len(lengths)), []
    for count in range(1, CLOUDS + 1):
        draws = rng.normal(size=shape), rng.random(shape)
        results.append([_measures(np.linalg.qr(d - d.mean(axis=0))[0] * lengths) for d in draws])
        if count in (CLOUDS // 3, CLOUDS):
            spread = np.maximum(np.std(results, axis=0, ddof=1), 1e-9)
            narrow, crowded = ((own - np.mean(results, axis=0)) / spread).min(axis=0)
            if (narrow > NARROW and crowded > 4 * CROWDED) or max(narrow, crowded) < 1:
                break  # More clouds would not change so clear a verdict.
    return float(narrow), float(crowded)


def _measures(points: Array) -> Array:
    """The logs of the time that a random walk takes to mix, and of how close near rows are."""
    report()
    count = max(1, min(15, int(1.3 * np.sqrt(len(points))), len(points) - 1))
    lengths = np.einsum("ij,ij->i", points, points)
    squared = np.maximum(lengths[:, None] + lengths - 2 * points @ points.T, 0)
    ordered = np.sort(squared, axis=1)
    around = (squared <= ordered[:, count, None]).astype(np.float32)
    shared = around @ around.T
    links = shared / np.maximum(2 * count + 2 - shared, 1) * (around + around.T > 0)
    np.fill_diagonal(links, 0)
    scale = links.sum(axis=1) ** -0.5
    slowest = np.linalg.eigvalsh(links * scale * scale[:, None])[-2]
    return -np.log([1.001 - slowest, np.sqrt(ordered[:, 1:4]).mean()])
