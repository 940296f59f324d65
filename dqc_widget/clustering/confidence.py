"""How firmly rows belong to their clusters, and clusters to the data.

All evidence is from the data before it moved, since enough stages make clumps of anything. On a
map it is from the values behind the map, since that widens every gap.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.preprocessing import normalize

from ..embedding.graph import Graph, search
from ..embedding.neighbour_map import NeighbourMap
from ..embedding.partitions import membership
from ..runtime.checks import Array
from .scan import SHORTEST_LIFE, Scan
from .waists import middles, parted_at_waists

WALK_STEPS = 3
DOUBTFUL = 0.5


class Verdict(NamedTuple):
    confidence: Array  # Per row; 0 if it is in no cluster
    stability: Array  # Per cluster; NaN if it has none of the rows


@dataclass(frozen=True, eq=False)
class Evidence:
    """Some rows as witnesses for all, which can judge any clustering."""

    values: Array
    places: Array
    steps: Any  # From each witness to its neighbours, as probabilities
    partitions: list[Array]  # Of the witnesses, at each σ of the scan
    witness: Array  # The nearest one to each row
    row: Array  # The nearest one to each witness

    @classmethod
    def of(cls, points: Array, scan: Scan, chart: NeighbourMap | None) -> "Evidence":
        scanned = scan.neighbours.points
        values, places = (scanned, scanned) if chart is None else (chart.landmarks, chart.places)
        steps = sparse.identity(len(values), format="csr")
        if len(values) > 2:
            steps = normalize(Graph.of(values).springs(), "l1")
        among = search(scanned, 1, places)[1][:, 0]
        gaps, witness = (found[:, 0] for found in search(places, 1, points))
        row, order = np.full(len(places), -1), np.argsort(-gaps, kind="stable")
        row[witness[order]] = order
        partitions = [wells.clusters() for wells in scan.wells]
        if scan.level is not None:
            parted = parted_at_waists(scan.neighbours, partitions[scan.level])
            partitions += [parted] * (
                int(SHORTEST_LIFE) * bool(parted.max() > partitions[scan.level].max())
            )
        return cls(values, places, steps, [labels[among] for labels in partitions], witness, row)

    def judge(self, codes: Array, count: int, guests: Array | None = None) -> Verdict:
        """`codes` numbers each row's cluster, or is -1. The rows at `guests` come last in it."""
        witness = self.witness
        if guests is not None:
            witness = np.append(witness, search(self.places, 1, guests)[1])
        present, own = np.unique(np.append(codes, -1)[self.row], return_inverse=True)
        if len(present) > len(own) / 2 > 50:  # Too many to be told apart by these witnesses
            return Verdict(np.zeros(len(codes)), np.zeros(count))
        stays = membership(own).toarray()
        for _ in range(WALK_STEPS):
            stays = self.steps @ stays
        # A cluster that is smaller than a neighbourhood cannot keep all of its walks.
        sizes = np.bincount(own)
        stays = np.minimum(stays / _most_kept(sizes, self.steps), 1)
        kept = np.bincount(own, stays[np.arange(len(own)), own]) / sizes
        stability = np.full(count + 1, np.nan)
        stability[np.unique(codes)] = 0
        stability[present] = kept * -np.expm1(-self._lives(own) / SHORTEST_LIFE * 2)

        column = np.full(count + 1, -1)
        column[present] = np.arange(len(present))
        firmness = np.pad(stays * self._margins(own, present >= 0), ((0, 0), (0, 1)))
        confidence = np.sqrt(firmness[witness, column[codes]] * (3 + stability[codes]) / 4)
        return Verdict(np.where(codes < 0, 0, np.minimum(confidence, 1)), stability[:-1])

    def _lives(self, own: Array) -> Array:
        """For how many steps of the scan each cluster has a close match."""
        members, lives = membership(own), np.zeros(own.max() + 1)
        for labels in self.partitions:
            both = (members.T @ membership(labels)).toarray()
            either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
            # The whole is a close match for most of itself, and tells nothing about that part.
            lives += (both / either).max(axis=1) ** 4 * (labels.any() or not own.any())
        return lives

    def _margins(self, own: Array, real: Array) -> Array:
        """From 0.2 where another cluster's middle is as near as this one's, towards 1."""
        gaps = cdist(self.values, middles(self.values, own)) + 1e-300
        rivals = np.sort(
            np.pad(np.where(real, gaps, np.inf), ((0, 0), (0, 1)), constant_values=np.inf), axis=1
        )
        rival = np.where(gaps == rivals[:, :1], rivals[:, 1:2], rivals[:, :1])
        return 1 - 0.8 * np.minimum(gaps / rival, 1) ** 2


def _most_kept(sizes: Array, steps: Any) -> Array:
    return np.clip((sizes - 1) / (steps.nnz / steps.shape[0]), 0.3, 1)
