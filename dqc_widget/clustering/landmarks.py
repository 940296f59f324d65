"""The landmarks as the clustering sees them: where they lie, and how they are linked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..embedding.landmarks import LandmarkIndex, by_blocks, choose_landmarks
from ..embedding.neighbour_map import FEWEST_ROWS, NeighbourMap
from ..preparation.steps import Preparation
from ..runtime.checks import Array
from .barriers import BorderTest
from .null_model import quantile_transformed
from .small_groups import small_groups


@dataclass(frozen=True, eq=False)
class Landmarks:
    """At most some thousands of distinct rows, which speak for all."""

    index: LandmarkIndex
    preparation: Preparation
    matrix_of: Callable[[Array], Any]  # The unprepared values of rows, given in order
    embedding: Array  # In the space where rows move
    row: Array  # Of each landmark
    nearest: Array  # The landmark of each row, or -1 for a row far from them all
    missing_mask: Any = None  # Which values of the rows were filled in

    @classmethod
    def of(cls, matrix: Any, preparation: Preparation, points: Array) -> "Landmarks":
        """For rows with the values `matrix`, which lie at `points`."""
        landmarks, row = choose_landmarks(matrix, preparation)
        nearest = np.zeros(len(points), int)
        if len(row) < len(points):
            nearest = nearest_landmarks(landmarks, preparation, matrix)
        nearest[row] = np.arange(len(row))
        places = points[row].astype(np.float64)
        return cls(landmarks, preparation, matrix.__getitem__, places, row, nearest)

    @classmethod
    def on_map(
        cls,
        chart: NeighbourMap,
        preparation: Preparation,
        matrix_of: Callable[[Array], Any],
        points: Array,
    ) -> "Landmarks":
        nearest = chart.nearest(points)
        gaps = np.where(nearest < 0, np.inf, np.square(points - chart.places[nearest]).sum(axis=1))
        least, row = np.full(len(chart.places), np.inf), np.zeros(len(chart.places), int)
        np.minimum.at(least, nearest, gaps)
        closest = np.flatnonzero((gaps == least[nearest]) & (nearest >= 0))
        row[nearest[closest]] = closest
        return cls(chart.index, preparation, matrix_of, chart.places, row, nearest)

    @property
    def scores(self) -> Array:
        return self.index.scores

    @property
    def graph(self) -> Any:
        return self.index.graph

    @cached_property
    def connectivities(self) -> Any:
        """By shared neighbours in the prepared rows. None leads out of a small group far off."""
        links, group = self.index.graph.shared_neighbours().tocoo(), self._small_groups()
        links.data *= group[links.row] == group[links.col]
        links.eliminate_zeros()
        return links.tocsr()

    def _small_groups(self) -> Array:
        count, copies = len(self.row), np.bincount(self.nearest + 1)[1:]
        if count < min(FEWEST_ROWS, np.median(copies)) and self.preparation.heap_steps is None:
            return np.arange(count)  # The table is a few kinds of row, each many times over.
        return small_groups(self.index.scores, self.index.graph)

    @cached_property
    def border_test(self) -> BorderTest:
        return BorderTest(self.connectivities, self.index)

    def values(self, chosen: Array) -> Any:
        """Of these landmarks, unprepared."""
        rows, order = np.unique(self.row[chosen], return_inverse=True)
        return self.matrix_of(rows)[order]

    def quantile_transformed(self, chosen: Array) -> Array:
        return quantile_transformed(self.preparation, self.values(chosen))


def nearest_landmarks(
    index: LandmarkIndex, preparation: Preparation, matrix: Any, new: bool = False
) -> Array:
    """For each row of `matrix`, or -1 for one that is like none of them."""

    def find(block: Any) -> Array:
        around, _, farness = index.locate(preparation.apply(block), new)
        return np.where(farness > 1, -1, around[:, 0])

    return by_blocks(find, matrix, "Placing rows")
