"""The wells that the data makes at one σ, and which of them belong together.

A well is a peak of the Parzen sum ψ, the ground state that defines the potential.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.progress import track
from .islands import NEIGHBOURS, Neighbours

# A valley's depth is 2(√peak - √saddle) in rows, so that counting noise has a spread of about 1.
LEAST_DEPTH = 2.5
# The highest of m noisy patches stands √(2 ln m) out, and the lowest saddle nearly as far down.
LUCK = 1.75
# A filament has no way round a chance gap, so only a much deeper valley may cut it.
FILAMENT_DEPTH = 6.0
FILAMENT_THINNESS = 0.85
FILAMENT_ROWS = 30
# In many dimensions noise makes deep valleys, but they run between rows that are neighbours.
MOST_SHARED_LINKS = 0.2
BLOCK = 128


@dataclass(frozen=True, eq=False)
class Wells:
    neighbours: Neighbours
    owner: Array  # Each point's well
    height: Array  # Of each well's peak, as log ψ
    support: Array  # How many rows make each peak, in effect
    saddles: list[tuple[int, int, float]]  # Two wells and log ψ between them, highest first

    def clusters(self) -> Array:
        """A label per point, with wells joined across every valley that may be noise."""
        return self._flooded.labels()

    def deepest_valley(self) -> float:
        """The depth of the clearest valley between those clusters. A wall's is infinite."""
        flood = self._flooded
        depths: dict[int, float] = {}
        for _, low, saddle in flood.meetings():
            depths.setdefault(low, math.inf if saddle == -math.inf else flood.depth(low, saddle))
        return max(depths.values(), default=0.0)

    @cached_property
    def _flooded(self) -> "_Flood":
        flood = _Flood(self)
        for high, low, saddle in flood.meetings():
            if flood.is_noise(high, low, saddle):
                flood.join(high, low)
        flood.join_entangled()
        flood.links = flood.links[:0].copy()  # A scan keeps twenty of these.
        return flood


class _Flood:
    """Lowers a level through the saddles. Where two groups meet, the lower may join the higher."""

    def __init__(self, wells: Wells) -> None:
        graph, owner, count = wells.neighbours, wells.owner, len(wells.height)
        self.wells, self.parent = wells, list(range(count))
        self.height, self.support = wells.height.tolist(), wells.support.tolist()
        self.rows = np.bincount(owner, graph.copies).tolist()
        self.thinness = np.bincount(owner, graph.copies * graph.thinness).tolist()
        inland = graph.close & (graph.island[graph.edges[0]] == graph.island[graph.edges[1]])
        links = np.zeros((count, count), np.int32)
        np.add.at(links, tuple(owner[graph.edges[:, inland]]), 1)
        among_copies = np.bincount(owner, graph.copies * np.minimum(graph.copies - 1, NEIGHBOURS))
        self.links = links + links.T + np.diag(among_copies.astype(np.int32))
        self.all_links = self.links.sum(axis=1).tolist()

    def meetings(self) -> Iterator[tuple[int, int, float]]:
        """Each saddle that still parts two groups: the higher group, the lower, and its level."""
        for first, second, saddle in self.wells.saddles:
            high, low = self._root(first), self._root(second)
            if high != low:
                swap = self.height[high] < self.height[low]
                yield (low, high, saddle) if swap else (high, low, saddle)

    def join_entangled(self) -> None:
        """Join groups that share few links with any one other, but many with all of them."""
        while True:
            roots = np.unique([self._root(well) for well in range(len(self.parent))])
            links = self.links[np.ix_(roots, roots)]
            outward = links - np.diag(links.diagonal())
            shares = outward.sum(axis=1) / np.maximum(links.sum(axis=1), 1)
            worst = shares.argmax()
            if shares[worst] <= 2 * MOST_SHARED_LINKS:
                return
            self.join(int(roots[outward[worst].argmax()]), int(roots[worst]))

    def labels(self) -> Array:
        roots = np.array([self._root(well) for well in range(len(self.parent))])
        return np.unique(roots, return_inverse=True)[1][self.wells.owner]

    def _root(self, well: int) -> int:
        while self.parent[well] != well:
            well = self.parent[well]
        return well

    def join(self, staying: int, going: int) -> None:
        self.parent[going] = staying
        self.links[staying] += self.links[going]
        self.links[:, staying] += self.links[:, going]
        for totals in (self.rows, self.thinness, self.all_links):
            totals[staying] += totals[going]

    def depth(self, well: int, saddle: float) -> float:
        return 2 * math.sqrt(self.support[well]) * -math.expm1((saddle - self.height[well]) / 2)

    def is_noise(self, high: int, low: int, saddle: float) -> bool:
        if saddle == -math.inf:
            return False
        depth, shared = self.depth(low, saddle), self.links[high, low]
        patches = max(1.0, self.rows[low] / self.support[low])
        if depth < max(LEAST_DEPTH, LUCK * math.sqrt(2 * math.log(patches))):
            return True
        if shared > MOST_SHARED_LINKS * min(self.all_links[high], self.all_links[low]):
            return True
        # A few rows can line up by chance, so a short piece must continue another filament.
        filament = self._is_thin(low) and (
            self.rows[low] >= FILAMENT_ROWS or (shared > 0 and self._is_thin(high))
        )
        return bool(filament and depth < FILAMENT_DEPTH)

    def _is_thin(self, well: int) -> bool:
        return bool(self.thinness[well] > FILAMENT_THINNESS * self.rows[well])


def find_wells(graph: Neighbours, sigmas: Sequence[float]) -> list[Wells]:
    """The wells at each of `sigmas`."""
    itself = np.tile(np.arange(len(graph.points)), (2, 1))
    heights, supports = _log_density(graph, itself, sigmas)
    between = _log_density(graph, graph.edges, sigmas)[0]
    return [_climb(graph, *level) for level in zip(heights, supports, between, strict=True)]


def _log_density(graph: Neighbours, pairs: Array, sigmas: Sequence[float]) -> tuple[Array, Array]:
    """log ψ at the midpoints of `pairs`, and its support, each as (sigmas, pairs).

    Only rows of the same island count. The pair's own rows do not, or each would be a peak.
    """
    unit, (heights, supports) = max(sigmas), np.zeros((2, len(sigmas), pairs.shape[1]))
    blocks = [
        (island, part)
        for island, own in enumerate(groups_of(graph.island[pairs[0]]))
        for part in np.array_split(own, 1 + len(own) // BLOCK)
        if len(part)
    ]
    for island, block in track(blocks, "Scanning σ"):
        copies, ends = graph.copies * (graph.island == island), pairs[:, block]
        sample, first_copy = np.repeat(graph.points, copies, axis=0), np.cumsum(copies) - copies
        squared = cdist(graph.points[ends].mean(axis=0), sample, "sqeuclidean") / unit**2
        # The far end of a pair that spans two islands is not among the rows.
        own_ends = np.where(graph.island[ends] == island, ends, ends[0])
        squared[np.arange(len(squared)), first_copy[own_ends]] = np.inf
        least = np.minimum(squared.min(axis=1), 1e30)
        beyond = np.minimum(squared - least[:, None], 1e20).astype(np.float32)
        for level, sigma in enumerate(sigmas):
            rate = -0.5 * (unit / sigma) ** 2
            weights = beyond * np.float32(rate)
            np.exp(np.maximum(weights, -30, out=weights), out=weights)
            total = weights.sum(axis=1)
            heights[level, block] = np.log(total) + rate * least
            supports[level, block] = total**2 / np.einsum("ij,ij->i", weights, weights)
    return heights, supports


def _climb(graph: Neighbours, height: Array, support: Array, between: Array) -> Wells:
    """Lead each point to its steepest neighbour with no dip in between, and on to a peak."""
    first, second = graph.edges
    low = np.where(height[first] < height[second], first, second)
    high = first + second - low
    walled = graph.island[first] != graph.island[second]
    saddle = np.where(walled, -np.inf, np.minimum(height[low], between))
    length = np.linalg.norm(graph.points[first] - graph.points[second], axis=1)
    rising = np.flatnonzero(saddle >= height[low] - 1e-3)
    slope = np.expm1(np.minimum(height[high] - height[low], 50))[rising] / length[rising]
    rising = rising[np.argsort(slope, kind="stable")]
    uphill = np.arange(len(height))
    uphill[low[rising]] = high[rising]
    for _ in range(len(height).bit_length()):
        uphill = uphill[uphill]
    peaks, owner = np.unique(uphill, return_inverse=True)

    crossing = np.flatnonzero(owner[first] != owner[second])
    crossing = crossing[np.lexsort((length[crossing], -saddle[crossing]))]
    pairs = np.sort(owner[graph.edges[:, crossing]], axis=0)
    highest = np.sort(np.unique(pairs[0] * len(peaks) + pairs[1], return_index=True)[1])
    saddles = zip(*pairs[:, highest].tolist(), saddle[crossing[highest]].tolist(), strict=True)
    return Wells(graph, owner, height[peaks], support[peaks], list(saddles))
