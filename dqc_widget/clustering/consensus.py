"""Many cheap candidate partitions of the wells, and what they agree on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist

from ..runtime.checks import Array
from ..runtime.progress import report
from .landmarks import Landmarks
from .linkage import Linkage
from .modularity import modularity_partitions
from .partitions import between, middles, within

# Evenly spread in the logarithm, from 0.006 to 20. The finest only order the fine levels.
RESOLUTIONS = 0.01 * 1.72 ** np.arange(-1, 15)
# The answer is taken from the range in which Leiden is commonly run, and below it. More rows can
# tell finer groups apart, so the range starts higher as they grow.
HIGHEST, LOWEST, LOWEST_PER_ROW = 2.4, (0.009, 0.04), 4e-6


@dataclass(frozen=True, eq=False)
class Consensus:
    wells: Array  # Of each landmark
    candidates: Array  # (graphs, resolutions, wells)
    middles: Array  # Of the wells, in the prepared rows

    @classmethod
    def of(cls, landmarks: Landmarks, wells: Array) -> "Consensus":
        report("Joining the wells")
        candidates = modularity_partitions(_graphs(landmarks, wells), RESOLUTIONS)
        return cls(wells, candidates, middles(landmarks.scores, wells))

    @cached_property
    def distances(self) -> Array:
        """For each pair of wells, the share of the candidates that part them.

        Ties go by the distance between their middles, which also orders unlinked groups.
        """
        apart = pdist(self.candidates.reshape(-1, len(self.middles)).T, "hamming")
        lengths = pdist(self.middles)
        return apart + lengths / (lengths.max(initial=0) or 1) / self.candidates[..., 0].size

    def parted_by(self, clusters: Array, landmarks: Landmarks) -> tuple["Consensus", Array]:
        """With no well in two of the landmarks' `clusters`; and then the cluster of each well."""
        _, first, wells = np.unique(self.wells * len(clusters) + clusters, True, True)
        if len(first) == len(self.middles):
            return self, clusters[first]
        candidates = self.candidates[..., self.wells[first]]
        return Consensus(wells, candidates, middles(landmarks.scores, wells)), clusters[first]

    def linkage(self, clusters: Array | None = None) -> Linkage:
        """Average linkage. Each well's number in `clusters`, if given, makes those branches."""
        return Linkage.of(self.wells, self.distances, clusters)

    def central_cut(self, linkage: Linkage) -> int:
        """How many of the last joins to undo, for the most agreement with the usual candidates.

        That is their mean adjusted Rand index. A candidate of one cluster says nothing.
        """
        lowest = np.clip(len(self.wells) * LOWEST_PER_ROW, *LOWEST)
        usual = (lowest < RESOLUTIONS) & (RESOLUTIONS < HIGHEST)
        candidates = self.candidates[:, usual].reshape(-1, len(self.middles))
        if not len(candidates := candidates[candidates.any(axis=1)]):
            return 0
        starts = np.append([0], np.cumsum(candidates.max(axis=1) + 1))
        counts = np.zeros((len(linkage.sizes), starts[-1]))
        shares = linkage.sizes / linkage.sizes[-1]
        for labels in candidates + starts[:-1, None]:
            counts[np.arange(len(labels)), labels] = shares[: len(labels)]
        gained = np.zeros((len(linkage.pairs), len(candidates)))
        for join, (one, other) in enumerate(linkage.pairs):
            counts[len(self.middles) + join] = counts[one] + counts[other]
            gained[join] = 2 * np.add.reduceat(counts[one] * counts[other], starts[:-1])
        # The shares of all pairs that are together: in a candidate, after a cut, and in both.
        theirs = np.add.reduceat(counts[-1] ** 2, starts[:-1])
        ours = 1 - 2 * np.cumsum(shares[linkage.pairs].prod(axis=1)[::-1])[:, None]
        both = theirs - np.cumsum(gained[::-1], axis=0)
        agreement = (both - ours * theirs) / ((ours + theirs) / 2 - ours * theirs)
        return 1 + int(agreement.mean(axis=1).argmax())


def _graphs(landmarks: Landmarks, wells: Array) -> list[Any]:
    """The links summed between wells, for narrow, usual and wide neighbourhoods."""
    index, usual = landmarks.index, between(landmarks.connectivities, wells)
    narrow = between(index.graph.shared_neighbours(max(2 * index.graph.count // 3, 1)), wells)
    count = min(2 * index.coarse.graph.count, index.coarse.graph.nearest.shape[1])
    parts = np.ones(len(index.sample)), (np.arange(len(index.sample)), wells[index.sample])
    sampled = sparse.csr_matrix(parts, (len(index.sample), usual.shape[0]))
    wide = sampled.T @ index.coarse.graph.shared_neighbours(count) @ sampled
    # A well that the sample misses keeps its own links.
    wide = wide + usual * (len(index.sample) / len(wells) * (index.coarse is not index))
    piece = connected_components(usual, directed=False)[1]
    return [within(graph, piece).astype(float) for graph in (narrow, usual, wide)]
