"""Diffusion coordinates: rows lie together if random walks from them end in the same places."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from sklearn.preprocessing import normalize

from ...runtime.checks import Array, Sparse
from ...runtime.partitions import between, middles, most_linked, renumbered
from ...runtime.progress import quietly, report, track
from ...runtime.rows import sample_indices
from ..graph import Graph, search
from ..neighbours.index import SAMPLE_ROWS
from ..neighbours.landmarks import Landmarks

SHRINKAGE, METRIC_ROUNDS = 0.3, 3  # Unshrunk, a direction of pure rounding would count fully.
ONE_WAY = 0.1  # A row between two groups is seldom a neighbour of its own neighbours.
# The modes come from a dense matrix of about this side: in a small table, and in a large one.
PARTS, PARTS_IF_LARGE, MOST_PARTS = 1_000, 1_500, 2_000
K_MEANS_ROUNDS, RIM_ROUNDS = 3, 3
EXACT_MODES, MIXED_MODES = 40, (24, 96)
# In one column a step reaches this power of the rows: ever more of them, but an ever smaller share.
REACH_POWER = 0.6
PARTS_OF_COLUMN = 250  # More would lie so close that they chain one group to the next.
UNLINKED = 1e-7  # A slower mode only tells apart rows that no links connect.


@dataclass(frozen=True, eq=False)
class Diffusion:
    """The modes of a random walk between neighbours, from the slowest on."""

    part: Array  # Of each landmark. A small table has one for each.
    rates: Array  # The share by which each mode fades in a step
    modes: Array  # (parts, modes), without the constant one

    @classmethod
    def of(cls, landmarks: Landmarks) -> "Diffusion":
        part, summed = (_by_distance if landmarks.scores.shape[1] == 1 else _by_links)(landmarks)
        summed = summed + 1e-9 * np.eye(len(summed))
        roots = np.sqrt(summed.sum(axis=1))
        walk = summed / np.outer(roots, roots) - 3 * np.outer(roots, roots) / (roots @ roots)
        values, vectors = np.linalg.eigh(walk)  # The constant mode was sent to the very bottom.
        return cls(part, np.maximum(1 - values[:0:-1], 0), vectors[:, :0:-1] / roots[:, None])

    @property
    def pieces(self) -> int:
        return 1 + int((self.rates <= UNLINKED).sum())

    def mixing_time(self, rank: int) -> float:
        """The steps in which the mode of that rank fades, among those that fade at all."""
        rates = self.rates[self.rates > UNLINKED]
        return float(1 / rates[min(rank, len(rates)) - 1]) if len(rates) else 1.0

    def coordinates(self, time: float) -> Array:
        """Of each part, with length 1. Linked groups are tight bundles, at right angles or more."""
        if not len(self.rates):
            return self.modes
        # Nearly exp(-2 time rate), but with a tail that keeps some of the finer structure.
        faded = self.modes * (1 + time * self.rates / 1.5) ** -3
        mixed = int(np.clip(self.pieces // 2, *MIXED_MODES))
        if len(self.rates) > EXACT_MODES + mixed:
            # Random mixtures keep distances, so there is no limit to the number of groups.
            shape = len(self.rates) - EXACT_MODES, mixed
            mixing = np.random.default_rng(0).normal(0, mixed**-0.5, shape)
            faded = np.hstack([faded[:, :EXACT_MODES], faded[:, EXACT_MODES:] @ mixing])
        return normalize(faded / np.abs(faded).max())


def _by_links(landmarks: Landmarks) -> tuple[Array, Array]:
    """Each landmark's part, and the summed links from each part to each."""
    graph = _whitened(landmarks) if len(landmarks.row) <= SAMPLE_ROWS else landmarks.graph
    links = landmarks.connectivities_of(graph)
    part, one_way = _parts(landmarks.scores, links), graph.links()
    report("Following the links")
    links = ONE_WAY * links + (1 - ONE_WAY) * links.multiply(one_way.multiply(one_way.T))
    return part, between(links, part).toarray()


def _by_distance(landmarks: Landmarks) -> tuple[Array, Array]:
    """The same for one column. A chain of neighbours has no way round a chance gap."""
    scores = landmarks.scores
    share = scores[:, 0].argsort().argsort() * PARTS_OF_COLUMN // len(scores)
    part = _by_piece(share, scores, landmarks.connectivities)
    places, sizes = middles(scores, part), np.bincount(part)
    reach = search(scores, int(len(scores) ** REACH_POWER), places)[0][:, -1] + 1e-150
    kernel = np.exp(-np.square(places - places.T) / np.outer(reach, reach))
    group = landmarks.small_group[np.unique(part, return_index=True)[1]]
    return part, kernel * np.outer(sizes, sizes) * (group[:, None] == group)


def _whitened(landmarks: Landmarks) -> Graph:
    """Neighbours when the directions in which near rows differ most count for least."""
    scores, graph = landmarks.scores, landmarks.graph
    for _ in track(range(METRIC_ROUNDS * (len(scores) > 2)), "Finding neighbours"):
        steps = np.vstack([scores[others] - scores for others in graph.nearest.T[: graph.count]])
        variances, directions = np.linalg.eigh(steps.T @ steps)
        variances = (1 - SHRINKAGE) * variances / variances.mean() + SHRINKAGE
        with quietly():
            graph = Graph(*search(scores @ (directions / np.sqrt(variances)), graph.count))
    return graph


def _parts(scores: Array, links: Sparse) -> Array:
    """A number for each row, shared by a few that are near and linked."""
    count = PARTS if len(scores) <= SAMPLE_ROWS else PARTS_IF_LARGE
    if len(scores) <= count:
        return np.arange(len(scores))
    scores = (scores - np.median(scores, axis=0)) / np.abs(scores).max()
    centres, single = scores[sample_indices(len(scores), count)], scores.astype(np.float32)
    for _ in range(K_MEANS_ROUNDS):
        report()
        part = renumbered(search(centres.astype(np.float32), 1, single)[1][:, 0])
        centres = middles(scores, part)
    for _ in range(RIM_ROUNDS):
        report()
        part = renumbered(most_linked(links, part))
    return _by_piece(part, scores, links)


def _by_piece(part: Array, scores: Array, links: Sparse) -> Array:
    """A group that nothing links to gets a part of its own, however small it is."""
    part = renumbered(part * len(part) + connected_components(links, directed=False)[1])
    if part.max() < MOST_PARTS:
        return part
    centres = middles(scores, part)
    largest = np.argsort(-np.bincount(part), kind="stable")[:MOST_PARTS]
    return renumbered(search(centres[largest], 1, centres)[1][part, 0])
