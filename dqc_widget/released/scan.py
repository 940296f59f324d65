"""The σ of a call that pins its space and leaves σ open: the one at which density peaks hold."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist
from scipy.special import entr
from scipy.stats import skew

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .islands import FEWEST_ROWS, Neighbours, find_neighbours
from .null_model import z_scores
from .peaks import find_wells

LEVELS = 20
# The scan runs from a packet that meets this many rows, to one that meets this share of them.
FEWEST_MET, LARGEST_SHARE = 2.5, 0.4
# Clusters that noise makes are gone a level or two later.
SHORTEST_LIFE = 3.0
# Those that last longer are small and shallow: 98% of flat random clouds reach neither of these.
LEAST_WORTH, BEYOND_DOUBT = 2.5, 5.0
# A coarser split always lasts longer, so life is weighed against what the split tells.
DETAIL_WEIGHT = 0.75
SAME_CLUSTERS = 0.97
TOLERATED_MIXING = 0.02
PROBE_ROWS = 150
# Clusters count this much more if each lies at least its own radius from the next.
APART_BONUS = 2.0
NARROW, CROWDED = 2.0, 5.5
SKEWED, TESTED_ROWS = 0.7, 300


def scanned_sigma(points: Array) -> float | None:
    """Cluster a sample of `points` at twenty values of σ, and choose one if any holds."""
    report("Scanning σ")
    graph = find_neighbours(points)
    sigmas = np.geomspace(*_range(graph), LEVELS)
    wells = find_wells(graph, sigmas.tolist())
    partitions = []
    for level_wells in wells:
        report()
        partitions.append(level_wells.clusters())
    level, life, worth = _choose(graph, sigmas, partitions)
    convincing = worth >= LEAST_WORTH or wells[level].deepest_valley() >= BEYOND_DOUBT
    if life < SHORTEST_LIFE or not convincing or _is_even(graph):
        return None
    return float(sigmas[level])


def _is_even(graph: Neighbours) -> bool:
    """An evenly filled cloud has many valleys, so now and then one of them looks deep."""
    rows, dimensions = graph.points.shape
    can_tell = dimensions > 1 and rows >= PROBE_ROWS and not graph.island.any()
    return can_tell and is_plain_cloud(graph.points)


def _range(graph: Neighbours) -> tuple[float, float]:
    points = graph.points
    if len(points) < 2:
        return 0.25, 4.0
    gaps = np.sort(cdist(_probes(points, points), points), axis=1)[:, 1:]
    spacing = float(np.median(gaps[:, 0])) or 1.0
    gaps /= spacing
    beyond = gaps**2 - gaps[:, :1] ** 2

    def surplus(log_sigma: float, wanted: float) -> float:
        weights = np.exp(np.maximum(beyond * (-0.5 * np.exp(-2 * log_sigma)), -300))
        return float(np.median(weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)) - wanted)

    def meeting(rows: float) -> float:
        ends = np.log(0.1), np.log(1e9)
        if surplus(ends[0], rows) >= 0 or surplus(ends[1], rows) <= 0:
            return 0.1
        return float(np.exp(brentq(surplus, *ends, args=(rows,), xtol=1e-9)))

    low = meeting(FEWEST_MET)
    # Rounded values repeat, and below their step every one of them would be a cluster.
    if FEWEST_ROWS < len(points) < 0.9 * graph.copies.sum():
        low = max(low, 0.7)
    return spacing * low, spacing * max(meeting(LARGEST_SHARE * len(points)), 2 * low)


def _probes(values: Array, points: Array) -> Array:
    """A few of `values`, picked in a way that turning or shifting `points` does not change."""
    order = np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1))
    return values[order[:: 1 + len(points) // PROBE_ROWS]]


def _choose(graph: Neighbours, sigmas: Array, partitions: list[Array]) -> tuple[int, float, float]:
    """The best level, its clusters' life in levels, and their worth."""
    rows = [np.repeat(labels, graph.copies) for labels in partitions]
    agreement = agreements(rows)
    lives = (np.maximum(agreement, 0) ** 4).sum(axis=1)
    worth = np.round(lives * details(rows) ** DETAIL_WEIGHT, 9)
    apart = np.array([_apartness(graph, labels) for labels in partitions])
    best = int(np.argmax(worth * (1 + APART_BONUS * apart)))

    same = (agreement[best] >= SAME_CLUSTERS) & [r.max() == rows[best].max() for r in rows]
    breaks = np.flatnonzero(~same)
    first = int(breaks[breaks < best].max(initial=-1)) + 1
    last = int(breaks[breaks > best].min(initial=len(rows))) - 1
    # The middle of the range, unless packets that wide would feel the other clusters.
    level = (first + last + 1) // 2
    while level > first and _mixing(graph, partitions[best], sigmas[level]) > TOLERATED_MIXING:
        level -= 1
    return level, float(lives[best]), float(worth[best])


def _apartness(graph: Neighbours, labels: Array) -> float:
    """1 if every cluster has a gap around it as wide as its radius, and 0 if two touch."""
    crossing = graph.edges[:, labels[graph.edges[0]] != labels[graph.edges[1]]]
    sizes, gaps = np.bincount(labels), np.full(labels.max() + 1, np.inf)
    lengths = np.linalg.norm(graph.points[crossing[0]] - graph.points[crossing[1]], axis=1)
    np.minimum.at(gaps, labels[crossing], lengths[None].repeat(2, axis=0))
    middles = np.transpose([np.bincount(labels, axis) / sizes for axis in graph.points.T])
    radii = np.sqrt(np.bincount(labels, np.square(graph.points - middles[labels]).sum(1)) / sizes)
    return float(np.min(gaps / np.maximum(radii, gaps))) ** 2 if crossing.size else 0.0


def _mixing(graph: Neighbours, labels: Array, sigma: float) -> float:
    """The mean share of ψ at a row that comes from other clusters."""
    squared = cdist(_probes(graph.points, graph.points), graph.points, "sqeuclidean")
    weights = np.exp(np.maximum(squared / (-2 * sigma**2), -300))
    foreign = _probes(labels, graph.points)[:, None] != labels
    return float(np.mean((weights * foreign).sum(axis=1) / weights.sum(axis=1)))


def is_plain_cloud(points: Array) -> bool:
    """Whether the rows are symmetric about their middle, and show not even a hint of groups."""
    points = points[sample_indices(len(points), TESTED_ROWS)]
    centred = points - points.mean(axis=0)
    if abs(skew(centred @ np.linalg.svd(centred, full_matrices=False)[2][0])) > SKEWED:
        return False
    narrow, crowded = z_scores(points)
    return narrow < NARROW and crowded < CROWDED


def details(partitions: Sequence[Array]) -> Array:
    """How much each tells about a row: the entropy of its labels."""
    return np.array([entr(np.bincount(labels) / len(labels)).sum() for labels in partitions])


def agreements(partitions: Sequence[Array]) -> Array:
    """The adjusted Rand index of every pair."""
    agreement = np.eye(len(partitions))
    for one, other in combinations(range(len(partitions)), 2):
        agreement[one, other] = rand_index(partitions[one], partitions[other])
    return agreement + np.triu(agreement, 1).T


def rand_index(one: Array, other: Array) -> float:
    """The adjusted Rand index. scikit-learn's input checks would take longer than the scan."""
    both, first, second, everything = (
        float(counts @ (counts - 1))
        for counts in map(np.bincount, (one * (other.max() + 1) + other, one, other, 0 * one))
    )
    chance = first * second / max(everything, 1)
    room = (first + second) / 2 - chance
    return (both - chance) / room if room else 1.0
