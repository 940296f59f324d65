"""Communities: groups of rows with far fewer neighbours in common than chance would give.

The affinity of two groups is the weight of the links between them, over what random links would
carry. Joining by highest affinity is the Paris method (Bonald et al. 2018), and a partition is the
best by modularity at resolutions between the affinities that make and end it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report
from .partitions import agreements, details, membership

MOST_PATCHES, FEWEST_IN_PATCH = 80, 4
# Below this affinity groups are as good as unlinked, and being farther apart counts for no more.
UNLINKED = 0.003
# Above this they have twice the links that chance gives, and are plainly one.
JOINED = 2.0
# Cutting an even cloud in two leaves halves that are √12 of their own spreads apart.
CUT_CLOUD = 12**0.5
SEPARATION_WEIGHT = 1.5
DETAIL_WEIGHT = 0.5


class Level(NamedTuple):
    labels: Array
    affinity: float  # Of the join that ends it


def find_communities(points: Array, links: Any) -> Level:
    """The partition that holds over the widest range of resolutions, weighed by its detail."""
    patches = _patches(links, max(2, min(MOST_PATCHES, len(points) // FEWEST_IN_PATCH)))
    levels = list(_levels(points, links, _polished(links, patches, resolution=3.0)))
    ends = np.minimum.accumulate([JOINED, *(level.affinity for level in levels)])
    lives = -np.diff(np.log(ends + UNLINKED))
    levels = [level for level, life in zip(levels, lives, strict=True) if life > 0]
    if not levels:
        return Level(np.zeros(len(points), int), JOINED)
    partitions = [level.labels for level in levels]
    worth = lives[lives > 0] * details(partitions) ** DETAIL_WEIGHT
    # Levels that are nearly the same share their worth, so that many small joins cannot hide it.
    best = levels[int(np.argmax(np.maximum(agreements(partitions), 0) ** 4 @ worth))]
    return Level(_polished(links, best.labels, resolution=0.3), best.affinity)


def _patches(links: Any, count: int) -> Array:
    """Join many pairs at once, each the other's first choice, until about `count` are left."""
    labels = np.arange(links.shape[0])
    while links.shape[0] > count:
        report()
        own, pairs = np.arange(links.shape[0]), links.tocoo()
        volumes = np.bincount(pairs.row, pairs.data, len(own))
        affinity = pairs.data / (volumes[pairs.row] * volumes[pairs.col]) * (pairs.row != pairs.col)
        # Ties must fall the same way for both rows of a pair.
        affinity *= 1 + 1e-9 * np.cos(pairs.row + pairs.col + 0.0)
        best, choice = np.zeros(len(own)), own.copy()
        np.maximum.at(best, pairs.row, affinity)
        first = (affinity == best[pairs.row]) & (affinity > 0)
        choice[pairs.row[first]] = pairs.col[first]
        joining = (choice[choice] == own) & (choice < own) & (best >= np.median(best))
        if not joining.any():
            break
        joined = np.unique(np.where(joining, choice, own), return_inverse=True)[1]
        links, labels = _between(links, joined), joined[labels]
    return labels


def _between(links: Any, labels: Array) -> Any:
    members = membership(labels)
    return members.T.tocsr() @ links @ members


def _polished(links: Any, labels: Array, resolution: float) -> Array:
    """Move single rows to the linked group in which they add most to the modularity."""
    degrees, rows = np.asarray(links.sum(axis=1), np.float64).ravel(), np.arange(len(labels))
    labels, shares, rng = labels.copy(), degrees / degrees.sum(), np.random.default_rng(0)
    for _ in range(8):
        weights = (links @ membership(labels)).toarray()
        gains = weights - resolution * np.outer(degrees, np.bincount(labels, shares))
        gains[rows, labels] += resolution * degrees * shares
        best = np.where(weights > 0, gains, -np.inf).argmax(axis=1)
        # If all moved at once, neighbours would swap places for ever.
        labels = np.where(rng.random(len(labels)) < 0.6, best, labels)
    return np.unique(labels, return_inverse=True)[1]


def _levels(points: Array, links: Any, labels: Array) -> Iterator[Level]:
    """Ever coarser partitions. Groups that lie far apart for their spreads are slower to join."""
    weights = _between(links, labels).toarray().astype(np.float64)
    weights /= weights.sum()
    clouds = [_Cloud.of(points[labels == group]) for group in range(len(weights))]
    overlap = np.full(weights.shape, np.nan)
    while len(weights) > 1:
        report()
        volumes = weights.sum(axis=1)
        affinity = np.triu(weights / np.outer(volumes, volumes), 1)
        # Far above chance, the order of the joins decides nothing.
        if affinity.max() < 2 * JOINED:
            for pair in zip(*np.nonzero((affinity > 0) & np.isnan(overlap)), strict=True):
                overlap[pair] = _overlap(clouds[pair[0]], clouds[pair[1]])
            affinity *= np.nan_to_num(overlap)
        one, other = np.unravel_index(affinity.argmax(), affinity.shape)
        other = max(other, 1)
        yield Level(labels, float(affinity[one, other]))
        labels = np.where(labels == other, one, labels - (labels > other))
        clouds[one] = clouds[one].joined(clouds.pop(other))
        weights[one] += weights[other]
        weights[:, one] += weights[:, other]
        overlap[one] = overlap[:, one] = np.nan
        weights, overlap = (np.delete(np.delete(m, other, 0), other, 1) for m in (weights, overlap))


class _Cloud(NamedTuple):
    rows: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, points: Array) -> "_Cloud":
        mean = points.mean(axis=0, dtype=np.float64)
        return cls(len(points), mean, (points - mean).T @ (points - mean))

    def joined(self, other: "_Cloud") -> "_Cloud":
        rows, step = self.rows + other.rows, other.mean - self.mean
        between = np.outer(step, step) * (self.rows * other.rows / rows)
        return _Cloud(
            rows, self.mean + step * other.rows / rows, self.scatter + other.scatter + between
        )


def _overlap(one: _Cloud, other: _Cloud) -> float:
    """About 1 for two halves of an even cloud, and less if a discriminant parts them more."""
    pooled, step = one.scatter + other.scatter, other.mean - one.mean
    # Shrinking the covariance keeps few rows in many dimensions from always looking apart.
    ridge = np.trace(pooled) * (0.1 / len(step) + 10 / (one.rows + other.rows))
    if ridge <= 0:
        return 1.0
    axis = np.linalg.solve(pooled + ridge * np.eye(len(step)), step)
    spread = sum(np.sqrt(max(axis @ c.scatter @ axis, 0) / c.rows) for c in (one, other)) / 2
    ratio = CUT_CLOUD * spread / max(axis @ step, np.finfo(float).tiny)
    return float(np.clip(min(ratio, 2) ** SEPARATION_WEIGHT, 0.2, 2))
