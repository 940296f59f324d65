"""The landmarks as the clustering sees them: where they lie, and how they are connected."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...runtime.checks import Array
from ...runtime.partitions import between, within
from ..embedding.fitted import Fitted
from ..embedding.fitting import Embedded
from ..embedding.neighbour_map import FEWEST_ROWS
from ..motion.null_model import quantile_transformed
from ..preparation.steps import Preparation
from .barriers import BorderTest
from .graph import Graph
from .index import LandmarkIndex, choose_landmarks, match_rows, recover_matches
from .small_groups import small_groups

# Of the links that leave either cluster. With fewer, they only meet at a corner.
LEAST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Landmarks:
    """A table's distinct rows, or a sample of them if they are very many."""

    index: LandmarkIndex
    preparation: Preparation
    matrix_of: Callable[[Array], Any]  # The unprepared values of rows, given in order
    embedding: Array  # Where each lies in the space in which rows move
    row: Array  # Of each landmark
    nearest: Array  # The landmark of each row, or -1 for a row far from them all
    missing_mask: Any = None  # Which values of the rows were filled in

    @classmethod
    def of(cls, embedded: Embedded, matrix_of: Callable[[Array], Any]) -> "Landmarks":
        fitted, points, index, matches = embedded
        preparation, chart = fitted.preparation, fitted.map
        index = index if chart is None else chart.index
        if index is None or matches is None:
            matrix = matrix_of(np.arange(len(points)))
            if index is None:
                index, row = choose_landmarks(matrix, preparation)
                matches = match_rows(index, row, preparation, matrix)
            else:
                matches = recover_matches(index, preparation, matrix)
        embedding = points[matches.row].astype(np.float64) if chart is None else chart.places
        return cls(index, preparation, matrix_of, embedding, *matches)

    @classmethod
    def of_points(cls, points: Array) -> "Landmarks":
        """For rows that are compared by the very coordinates in which they move."""
        return cls.of(Embedded(Fitted(Preparation()), points), points.__getitem__)

    def among(self, kept: Array) -> "Landmarks":
        """As if only the rows of the landmarks in the mask `kept` had been given."""
        nearest = np.append(np.where(kept, np.cumsum(kept) - 1, -1), [-1])[self.nearest]
        index, embedding = self.index.among(kept), self.embedding[kept]
        return replace(self, index=index, embedding=embedding, row=self.row[kept], nearest=nearest)

    @property
    def scores(self) -> Array:
        return self.index.scores

    @property
    def graph(self) -> Graph:
        return self.index.graph

    @cached_property
    def connectivities(self) -> Any:
        """Jaccard weights in the prepared rows. No link leads out of a small group far off."""
        return within(self.graph.shared_neighbours(), self.small_group)

    def connectivities_of(self, graph: Graph) -> Any:
        """The same for other neighbours of the same rows."""
        if graph is self.graph:
            return self.connectivities
        return within(graph.shared_neighbours(), self.small_group)

    @cached_property
    def sample_connectivities(self) -> Any:
        """The same among the index's sample."""
        if self.index.coarse is self.index:
            return self.connectivities
        links = self.index.coarse.graph.shared_neighbours()
        return within(links, self.small_group[self.index.sample])

    @cached_property
    def small_group(self) -> Array:
        """Of each landmark, or -1. Such a group has fewer rows than a neighbourhood."""
        count, copies = len(self.row), np.bincount(self.nearest + 1, minlength=2)[1:]
        if count < min(FEWEST_ROWS, np.median(copies)) and self.preparation.heap_steps is None:
            return np.arange(count)  # The table is a few kinds of row, each many times over.
        return small_groups(self.scores, self.graph)

    @cached_property
    def border_test(self) -> BorderTest:
        return BorderTest(self.index, self.connectivities, self.sample_connectivities)

    def values(self, chosen: Array) -> Any:
        """Of these landmarks, unprepared."""
        rows, order = np.unique(self.row[chosen], return_inverse=True)
        return self.matrix_of(rows)[order]

    def quantile_transformed(self, chosen: Array) -> Array:
        if self.preparation.is_on_grid:  # Only the scores tell copies apart.
            return self.scores[chosen]
        return quantile_transformed(self.preparation, self.values(chosen))


def touching(landmarks: Landmarks, group: Array) -> Array:
    """The pairs of groups, numbered from 0, that share more than a corner."""
    weights = (
        sparse.triu(between(landmarks.connectivities, group), 1).tocsr().sorted_indices().tocoo()
    )
    outward = (weights + weights.T) @ np.ones(weights.shape[0])
    pairs = np.column_stack([weights.row, weights.col])
    return pairs[weights.data > LEAST_SHARE * outward[pairs].min(axis=1)]
