"""The search among the landmarks: which are nearest to a row, and whether it is like any."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ..graph import PROBES, Graph, NeighbourIndex, search
from ..preparation.components import Components
from ..preparation.prepared import Prepared

SAMPLE_ROWS = 5_000  # For the first picture, the wide graph, and borders between large clusters
AROUND = 5
PLACING_PROBES = 3  # To be placed, a row needs near landmarks and not the very nearest.
# A row is far off at this many times the reach of nearly every neighbourhood, and of the nearest.
FAR = 2.0
USUAL = 0.99  # A new row must lie as near to the others as this share of them do.
LOOSE = 1.25  # Or, in a loose part of the table, at most so much farther than its neighbours do
SAME_ROW = 1e-4  # As a share of the table's spread


class Located(NamedTuple):
    around: Array  # The nearest landmarks
    distances: Array  # 0 for a copy of one
    farness: Array  # Above 1 for a row that is like none of them

    @property
    def nearest(self) -> Array:
        """The landmark whose cluster each row takes, or -1."""
        return np.where(self.farness > 1, -1, self.around[:, 0])


@dataclass(frozen=True, eq=False)
class LandmarkIndex:
    components: Components
    neighbours: NeighbourIndex  # Of the landmarks' scores
    limit: float | Array  # How far from each a row may lie, if that is its second nearest
    known_graph: Graph | None = None

    @classmethod
    def of(cls, components: Components, scores: Array) -> tuple["LandmarkIndex", Array]:
        """Of rows with these `scores`, but for far outliers. Also gives a mask of those kept."""
        everywhere = np.full(len(scores), 3 * FAR * _spread(scores))
        index = cls(components, NeighbourIndex(scores), everywhere)
        if len(scores) < 3:
            return index, np.ones(len(scores), bool)
        graph = index.graph
        limit = FAR * np.maximum(graph.reach, np.quantile(graph.reach, 0.95))
        index = replace(index, limit=limit, known_graph=graph)
        near = graph.distances[:, 1] <= limit[graph.nearest[:, 1]]
        return index if near.all() else index.among(near), near

    @property
    def scores(self) -> Array:
        return self.neighbours.points

    @cached_property
    def graph(self) -> Graph:
        return self.known_graph or Graph.of(self.neighbours)

    @cached_property
    def sample(self) -> Array:
        return sample_indices(len(self.scores), SAMPLE_ROWS)

    @cached_property
    def _coarse(self) -> "LandmarkIndex":
        return LandmarkIndex(self.components, NeighbourIndex(self.scores[self.sample]), np.inf)

    @property
    def coarse(self) -> "LandmarkIndex":
        """That of the `sample`, which is this one unless the table is large."""
        return self if len(self.sample) == len(self.scores) else self._coarse

    @cached_property
    def nearest_sampled(self) -> Array:
        """For each landmark, a position in the `sample`."""
        if self.coarse is self:
            return self.sample
        some, every = self.coarse.scores.astype(np.float32), self.scores.astype(np.float32)
        return search(some, 1, every)[1][:, 0]

    def among(self, kept: Array) -> "LandmarkIndex":
        """Of the landmarks that the mask `kept` leaves."""
        limit, scores = np.broadcast_to(self.limit, len(kept))[kept], self.scores[kept]
        graph = self.graph.among(kept, scores)
        return LandmarkIndex(self.components, NeighbourIndex(scores), limit, graph)

    def nearest(self, rows: Prepared, new: bool = False) -> Array:
        """The landmark of each row, or -1 for one that is like none of them."""
        return rows.by_blocks(lambda block: self.locate(block, new).nearest, "Placing rows")

    def locate(self, rows: Prepared, new: bool = False) -> Located:
        """No row's result depends on the others. A `new` row must also be as near as usual."""
        scores, excess = self.components.scores(rows.values())
        count, probes = (max(self.graph.count, AROUND), PROBES) if new else (AROUND, PLACING_PROBES)
        distances, around = self.neighbours.query(scores, min(count, len(self.scores)), probes)
        distances[distances[:, 0] <= 10 * self._grain, 0] = 0
        second, unseen = min(1, distances.shape[1] - 1), distances[:, 0] > 0
        limits = np.broadcast_to(self.limit, len(self.scores))[around[:, second]]
        farness = np.hypot(unseen * distances[:, second], excess) / limits
        if new and len(self.scores) > AROUND:
            looseness, ratio = self._usual_distances
            # Only the root, as the rows nearest to a new kind are the loosest of the old.
            usual = ratio * np.sqrt(looseness[around[:, :AROUND]].mean(axis=1))
            farness = np.maximum(farness, unseen * distances[:, :AROUND].mean(axis=1) / usual)
            whitening, lengths = self._usual_residuals
            own = np.linalg.norm((scores - self.scores[around].mean(axis=1)) @ whitening, axis=1)
            # The whitening was fitted to the landmarks, so even usual new rows come out longer.
            optimism = np.sqrt(1 + 2 * len(whitening) / len(lengths))
            usual = np.maximum(np.quantile(lengths, USUAL), LOOSE * lengths[around].mean(axis=1))
            usual *= optimism
            farness = np.maximum(farness, unseen * own / usual)
        return Located(around, distances, farness)

    @cached_property
    def _usual_distances(self) -> tuple[Array, float]:
        """How loosely each landmark lies, and how far rows usually lie for the root of that."""
        own = self.graph.distances[:, :AROUND].mean(axis=1)
        looseness = np.maximum(own, np.median(own))
        ratios = own / np.sqrt(looseness[self.graph.nearest[:, :AROUND]].mean(axis=1))
        return looseness, float(np.quantile(ratios, USUAL))

    @cached_property
    def _usual_residuals(self) -> tuple[Array, Array]:
        """What whitens the step from a landmark's neighbours' mean to it, and its length then.

        A new kind often differs in a direction in which the known rows hardly vary.
        """
        links = self.graph.links(1 / self.graph.count)
        steps = self.scores - links @ self.scores
        variances, directions = np.linalg.eigh(steps.T @ steps / len(steps))
        # With few rows for the dimensions, the small variances are too small by chance.
        shrinkage = np.clip(3 * len(variances) / len(steps), 0.01, 1)
        whitening = directions / np.sqrt(
            (1 - shrinkage) * np.maximum(variances, 0) + shrinkage * variances.mean()
        )
        return whitening, np.linalg.norm(steps @ whitening, axis=1)

    @cached_property
    def _grain(self) -> float:
        return grain_of(self.scores)


def grain_of(scores: Array) -> float:
    """The distance below which two rows are one. A vast gap in one column must not widen it."""
    distances = search(scores, min(AROUND, len(scores)), scores[:: 1 + len(scores) // 100])[0][
        :, -1
    ]
    return min(SAME_ROW * _spread(scores), float(np.median(distances)) / 100 or np.inf)


def _spread(scores: Array) -> float:
    lengths = np.linalg.norm(scores - np.median(scores, axis=0), axis=1)
    return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0
