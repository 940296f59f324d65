"""The one test of a border: how much harder it is to cross than the ground on either side.

A random walk along the links evens out two groups in some time T, and each alone in T₁ and T₂. The
barrier is √T / (√T₁ + √T₂). Along an even strand √T grows with the length, so any cut of one gives
the same barrier, however it bends and whatever its density: √1.5, as the times are estimated here.
In few dimensions, the dip of the wave function between the two groups is evidence too.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.sparse.linalg import cg
from scipy.spatial.distance import cdist

from ...runtime.checks import Array, Sparse
from ...runtime.progress import report
from ...runtime.rows import sample_indices
from ..graph import MOST_NEIGHBOURS, Graph
from .index import LandmarkIndex

# Barriers: of an even shape, the most that bends and forks add, and of groups 6 deviations apart.
EVEN, NECK, GAP = 1.2, 2.35, 10.0
# How far chance lifts the barrier, and deepens the valley, at a cut chosen where rows are thin.
CHANCE, CHANCE_DIP = 5.0, 12.0
STRAND = 0.45  # Neighbourhoods overlap by more only along one, which has no way round a chance gap.
# A row between two groups is seldom a neighbour of its own neighbours.
ONE_WAY = 0.03
CLOSER_LOOK = 0.3  # What a barrier among only the rows near the border counts for
FEW_DIMENSIONS = 3
STRAY = 0.7  # The share of its links that must lead across for a row to be on the wrong side
FEW_STRAYS = 0.1  # So few rows at its edge, for its size, do not make a cluster a slice.
WALK_STEPS, FEWEST_JUDGED = 30, 40
# Of a large table, two groups that each have so many rows in its sample are judged there.
ENOUGH_SAMPLED, ENOUGH_ALONE = 100, 500
WIDTH = 0.35  # Of a packet, in standard deviations of the narrower group
# An even cloud dips to this share of its peak, where its edge is near.
SHALLOW = 0.75
FEWEST_ROWS, MOST_PACKETS = 5, 1_000


class Barrier(NamedTuple):
    height: float
    z_score: float  # The thinning, over the most that chance gives
    evidence: float  # The same, but over the most that chance or an even shape's bends give

    @property
    def kind(self) -> str:
        return "none" if self.evidence < 1 else "gap" if self.height >= GAP else "neck"


NO_LINKS = Barrier(np.inf, np.inf, np.inf)


class BorderTest:
    """Its chance terms hold for up to some thousands of rows, so it never judges more."""

    def __init__(self, index: LandmarkIndex, connectivities: Sparse, of_sample: Sparse) -> None:
        coarse = index.coarse
        self._all, self._sample = _Network(index, connectivities), index.sample
        self._coarse = self._all if coarse is index else _Network(coarse, of_sample)
        self.sees_valleys = min(coarse.scores.shape[1], coarse.graph.dimension) <= FEW_DIMENSIONS
        self._known: dict[frozenset[int], Barrier] = {}

    def between(self, one: Array, other: Array) -> Barrier:
        """Of two sorted sets of landmarks. It is infinite if no link joins them."""
        key = frozenset((hash(one.tobytes()), hash(other.tobytes())))
        if key not in self._known:
            report()
            self._known[key] = self._judged(one, other)
        return self._known[key]

    def around(self, own: Array) -> Barrier:
        """Between these landmarks and all that lie around them, whatever clusters those are in."""
        report()
        others = np.delete(np.arange(self._all.size), own)
        near = self._all.around(own, others, 4 * len(own))
        if len(near) < min(FEW_STRAYS * len(own), MOST_NEIGHBOURS):
            return NO_LINKS
        if self.sees_valleys:  # A sample of the near rows alone would be too thin to judge by.
            return self._judged(own, near if self._coarse is self._all else others)
        sampled = np.isin(self._sample, own)
        if self._coarse is self._all or sampled.sum() < ENOUGH_ALONE:
            return self._all.escape(own, self._all.around(own, near, 1))
        return self._coarse.escape(np.flatnonzero(sampled), np.flatnonzero(~sampled))

    def _judged(self, one: Array, other: Array) -> Barrier:
        if self._coarse is self._all:
            return self._all.barrier(one, other, self.sees_valleys)
        sampled = [np.flatnonzero(np.isin(self._sample, side)) for side in (one, other)]
        if min(map(len, sampled)) >= ENOUGH_SAMPLED:
            found = self._coarse.barrier(sampled[0], sampled[1], self.sees_valleys)
            if np.isfinite(found.height):
                return found
        small, large = sorted((one, other), key=len)
        near = self._all.around(small, large, min(4 * len(small), len(self._sample)))
        if len(small) > len(self._sample):
            small = self._all.around(near, small, len(self._sample))
        return self._all.barrier(small, near, self.sees_valleys)


class _Network:
    def __init__(self, index: LandmarkIndex, connectivities: Sparse) -> None:
        self._index, self._connectivities = index, connectivities
        self.size = len(index.scores)

    @cached_property
    def _links(self) -> Sparse:
        return _conductances(self._connectivities, self._index.graph)

    @cached_property
    def _overlap(self) -> Array:
        links = self._connectivities
        return links @ np.ones(links.shape[0]) / np.maximum(links.getnnz(axis=1), 1)

    def around(self, start: Array, among: Array, count: int) -> Array:
        """About `count` of the rows `among`: those that are the fewest links from `start`."""
        left = np.zeros(self.size, bool)
        left[among] = True
        while len(start) and count > 0:
            start = np.unique(self._connectivities[start].indices)
            left[start := start[left[start]]] = False
            count -= len(start)
        return among[~left[among]]

    def escape(self, own: Array, others: Array) -> Barrier:
        """As if the far side mirrored this one, as the `others` may hold barriers of their own."""
        side = np.isin(rows := np.union1d(own, others), own)
        # The others' links to yet other rows are not among these, so they are judged on all links.
        mask = np.isin(np.arange(self.size), own)
        inward = (self._connectivities[rows] @ mask) / (
            self._connectivities[rows] @ np.ones(self.size) + 1e-300
        )
        strays = np.where(side, 1 - inward, inward) > STRAY
        side ^= strays & (strays[side].mean() < 0.5)
        overlap = float(self._overlap[own].mean())
        return _barrier(self._links[rows][:, rows], side, overlap, mirrored=True)

    def barrier(self, one: Array, other: Array, sees_valleys: bool) -> Barrier:
        if not len(one) or not len(other):
            return NO_LINKS
        side = np.isin(rows := np.union1d(one, other), one)
        links, overlap = self._links[rows][:, rows], float(self._overlap[rows].mean())
        side = _without_strays(self._connectivities[rows][:, rows], side)
        found = _barrier(links, side, overlap)
        if sees_valleys and np.isfinite(found.height):
            valley = dip(self._index.scores[rows], links, side) / (CHANCE_DIP * overlap**2)
            return Barrier(found.height, max(found.z_score, valley), max(found.evidence, valley))
        return found


def _without_strays(links: Sparse, side: Array) -> Array:
    """Rows whose links nearly all lead to the other side count as its own, if they are few."""
    across = np.where(side, links @ ~side, links @ side)
    strays = across > STRAY * (links @ np.ones(len(side)))
    few = all(strays[own].mean() < 0.5 for own in (side, ~side))
    return side ^ strays if few else side


def _conductances(links: Sparse, graph: Graph) -> Sparse:
    """Weaker where rows lie thin, which the count of neighbours alone would hide."""
    one_way = graph.links()
    mutual = one_way.multiply(one_way.T)
    links = (ONE_WAY * links + (1 - ONE_WAY) * links.multiply(mutual)).tocoo().astype(float)
    thinness = np.log(graph.distances[:, : graph.count].mean(axis=1) + 1e-300)
    for _ in range(2):
        thinness = (links @ thinness + 1e-9 * thinness) / (links @ np.ones(len(thinness)) + 1e-9)
    thinness -= np.median(thinness)
    links.data /= np.exp(2 * np.maximum(thinness[links.row], thinness[links.col]))
    return links.tocsr()


def _barrier(links: Sparse, side: Array, overlap: float, mirrored: bool = False) -> Barrier:
    """Among the rows around the border, or ever fewer, as a group may hold barriers of its own."""
    closeness, rank = _closeness(links, side), np.zeros(len(side))
    if not closeness.any():
        return NO_LINKS
    for own in (side, ~side):
        rank[own] = np.argsort(np.argsort(-closeness[own], kind="stable"))
    rank[closeness == 0] = np.inf
    reached = np.bincount(side, closeness > 0)
    count = widest = float(reached[1] if mirrored else 2 * reached.min())
    if mirrored:
        rank[~side] = 0
    found: list[Barrier] = []
    while count == widest or count >= FEWEST_JUDGED:
        near = np.flatnonzero(rank < count)
        height = (_mirrored_ratio if mirrored else crossing_ratio)(links[near][:, near], side[near])
        rise = (height - EVEN) * (CLOSER_LOOK if found else 1)
        # Chance does more among few rows, and where neighbourhoods overlap as along a strand.
        chance = (
            CHANCE * overlap * max(overlap / STRAND, 1) / (count / (1 if mirrored else 2)) ** 0.25
        )
        found.append(Barrier(height, rise / chance, rise / max(chance, NECK - EVEN)))
        count /= 2
    return max(found, key=lambda barrier: barrier.evidence)


def _closeness(links: Sparse, side: Array) -> Array:
    """The chance that a short walk from each row crosses the border."""
    degrees = links @ np.ones(len(side)) + 1e-300
    crossing = np.where(side, links @ ~side, links @ side)
    within, pairs = links.copy(), links.tocoo()
    within.data *= side[pairs.row] == side[pairs.col]
    chance = np.zeros(len(side))
    for _ in range(WALK_STEPS):
        chance = (within @ chance + crossing) / degrees
    return chance


def crossing_ratio(links: Sparse, side: Array) -> float:
    piece = connected_components(links, connection="strong")[1]
    if piece.any():
        # The piece in which most rows of both sides meet
        main = np.flatnonzero(
            piece == np.minimum(*(np.bincount(piece, s) for s in (side, ~side))).argmax()
        )
        links, side = links[main][:, main], side[main]
    if min(side.sum(), (~side).sum()) < 2:
        return 0.0
    # The voltages when a current flows from one side to the other: nearly the slowest mode.
    degrees = links @ np.ones(len(side))
    current = degrees * (side - degrees @ side / degrees.sum())
    scale = sparse.diags(degrees**-0.5)
    laplacian = (1 + 1e-5) * sparse.identity(len(side), format="csr") - scale @ links @ scale
    voltage = scale @ cg(laplacian, scale @ current, rtol=0.02)[0]
    both, one, other = (_root_time(links, voltage, rows) for rows in (side | ~side, side, ~side))
    return both / (one + other) if one + other else 0.0


def _mirrored_ratio(links: Sparse, side: Array) -> float:
    """The same barrier for `side` and its mirror image: the border is then at a voltage of 0."""
    # The border lies halfway along each link that crosses it, which so conducts twice as well.
    degrees, inner = (links @ (2.0 - side))[side] + 1e-300, links[side][:, side]
    scale = sparse.diags(degrees**-0.5)
    laplacian = (1 + 1e-5) * sparse.identity(len(degrees), format="csr") - scale @ inner @ scale
    voltage = scale @ cg(laplacian, np.sqrt(degrees), rtol=0.02)[0]
    squares = degrees @ voltage**2
    both = np.sqrt(squares / max(squares - voltage @ (inner @ voltage), 1e-300))
    alone = _root_time(inner, voltage, np.ones(len(degrees), bool))
    return float(both / (2 * max(alone, 1)))


def _root_time(links: Sparse, voltage: Array, rows: Array) -> float:
    """The root of the steps that a walk among `rows` takes to even `voltage` out."""
    degrees = rows * (links @ rows.astype(float))
    if not degrees.any():
        return 0.0
    voltage = rows * (voltage - degrees @ voltage / degrees.sum())
    variance = degrees @ voltage**2
    return float(np.sqrt(variance / max(variance - voltage @ (links @ voltage), 1e-300)))


def dip(points: Array, links: Sparse, side: Array) -> float:
    """From the lower peak down to the highest pass between the two, in counting noises."""
    if min(side.sum(), (~side).sum()) < FEWEST_ROWS:
        return 0.0
    sigma = WIDTH * min(_deviation(points[side]), _deviation(points[~side]))
    heights, support = wave_function(points / sigma)
    peaks = [np.flatnonzero(own)[heights[own].argmax()] for own in (side, ~side)]
    lower = min(peaks, key=heights.__getitem__)
    level = highest_pass(links, heights, *peaks) / (SHALLOW * heights[lower])
    return float(2 * np.sqrt(support[lower]) * (1 - np.sqrt(level)))


def _deviation(points: Array) -> float:
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(points.T)))
    return float(np.sqrt(variances[-3:].mean()))


def wave_function(points: Array) -> tuple[Array, Array]:
    """At each row, from the others; and how many of them in effect make it."""
    some = sample_indices(len(points), MOST_PACKETS)
    weights = np.exp(-np.minimum(cdist(points, points[some], "sqeuclidean"), 100) / 2)
    weights[some, np.arange(len(some))] = 0
    heights = weights.sum(axis=1)
    return heights, heights**2 / np.einsum("ij,ij->i", weights, weights)


def highest_pass(links: Sparse, heights: Array, start: int, end: int) -> float:
    """The lowest point of the highest way along the links, or 0 if there is none."""
    pairs = links.tocoo()
    depths = 1 / np.minimum(heights[pairs.row], heights[pairs.col])
    ridges = minimum_spanning_tree(sparse.coo_matrix((depths, (pairs.row, pairs.col)), links.shape))
    previous, lowest = breadth_first_order(ridges, start, directed=False)[1], heights[start]
    while end >= 0 and end != start:
        lowest, end = min(lowest, heights[end]), previous[end]
    return float(lowest) if end == start else 0.0
