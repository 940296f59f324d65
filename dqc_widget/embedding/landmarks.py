"""The distinct rows that stand for a table, and how any other row is found among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..preparation.steps import Preparation
from ..quantum.overlaps import nearest
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.progress import report, track
from ..runtime.rows import sample_by_value, sample_indices
from .components import Components, components_for
from .graph import Graph, search
from .rare_groups import TAKEN_ROWS, rare_groups

MOST_LANDMARKS, HUBS_ABOVE = 5_000, 60_000
AROUND = 5
HUBS, HUBS_PER_LANDMARK, FEWEST_PER_HUB = 128, 5, 60
BLOCK_ROWS, BLOCK_VALUES = 100_000, 8_000_000
# A row is far off at this many times the reach of nearly every neighbourhood, and of the nearest.
FAR = 2.0
USUAL = 0.99  # A new row must lie as near to the others as this share of them do.
SAME_ROW = 1e-4  # As a share of the table's spread


class Located(NamedTuple):
    around: Array  # The nearest landmarks
    distances: Array  # 0 for a copy of one
    farness: Array  # Above 1 for a row that is like none of them


@dataclass(frozen=True, eq=False)
class LandmarkIndex:
    components: Components
    scores: Array
    limit: float | Array  # How far from each a row may lie, if that is its second nearest
    # For a large table: a row is only compared with the landmarks around the nearest of a few hubs.
    by_hubs: bool = False

    @cached_property
    def graph(self) -> Graph:
        report("Finding neighbours")
        return Graph.of(self.scores)

    def locate(self, prepared: Any, new: bool = False) -> Located:
        """No row's result depends on the others. A `new` row must also be as near as usual."""
        scores, excess = self.components.scores(prepared)
        distances, around = self._search(scores)
        distances[distances[:, 0] <= 10 * self._grain, 0] = 0
        second, unseen = min(1, distances.shape[1] - 1), distances[:, 0] > 0
        limits = np.broadcast_to(self.limit, len(self.scores))[around[:, second]]
        farness = np.hypot(unseen * distances[:, second], excess) / limits
        if new and len(self.scores) > AROUND:
            looseness, ratio = self._usual_gaps
            # Only the root, as the rows nearest to a new kind are the loosest of the old.
            usual = ratio * np.sqrt(looseness[around].mean(axis=1))
            farness = np.maximum(farness, unseen * distances.mean(axis=1) / usual)
        return Located(around, distances, farness)

    @cached_property
    def _usual_gaps(self) -> tuple[Array, float]:
        """How loosely each landmark lies, and how far rows usually lie for the root of that."""
        own = self.graph.distances[:, :AROUND].mean(axis=1)
        looseness = np.maximum(own, np.median(own))
        ratios = own / np.sqrt(looseness[self.graph.nearest[:, :AROUND]].mean(axis=1))
        return looseness, float(np.quantile(ratios, USUAL))

    @cached_property
    def _grain(self) -> float:
        return _grain(self.scores)

    @cached_property
    def _hubs(self) -> tuple[Array, list[Array]]:
        hubs = self.scores[sample_indices(len(self.scores), HUBS)]
        # Each landmark is listed under several hubs, so that rows near a border still find it.
        closest = search(hubs, min(HUBS_PER_LANDMARK, len(hubs)), self.scores)[1]
        around = search(self.scores, min(FEWEST_PER_HUB, len(self.scores)), hubs)[1]
        listed = groups_of(closest.ravel(), len(hubs))
        return hubs, [
            np.union1d(own // closest.shape[1], near)
            for own, near in zip(listed, around, strict=True)
        ]

    def _search(self, scores: Array) -> tuple[Array, Array]:
        count = min(AROUND, len(self.scores))
        if not self.by_hubs:
            return search(self.scores, count, scores)
        hubs, candidates = self._hubs
        distances, around = np.empty((len(scores), count)), np.empty((len(scores), count), int)
        for hub, rows in enumerate(groups_of(nearest(scores, hubs)[0])):
            if not len(rows):
                continue
            own, known = scores[rows] - hubs[hub], self.scores[candidates[hub]] - hubs[hub]
            squared, each = own @ (-2 * known.T), np.arange(len(rows))
            squared += np.einsum("ij,ij->i", known, known)
            for rank in range(count):  # For so few, this is quicker than sorting.
                best = squared.argmin(axis=1)
                distances[rows, rank], around[rows, rank] = (
                    squared[each, best],
                    candidates[hub][best],
                )
                squared[each, best] = np.inf
            distances[rows] += np.einsum("ij,ij->i", own, own)[:, None]
        return np.sqrt(np.maximum(distances, 0)), around


def choose_landmarks(
    matrix: Any, preparation: Preparation, sketch: Callable[[Array, Array], None] | None = None
) -> tuple[LandmarkIndex, Array]:
    """The landmarks, and which rows they are. Neither depends on the rows' order.

    Copies count only in the search for rare groups, where they can change a row at a group's edge.
    `sketch` gets some rows and their scores, as soon as there are any.
    """
    total = matrix.shape[0]
    rows = np.arange(total) if total <= MOST_LANDMARKS else sample_by_value(matrix, MOST_LANDMARKS)
    components, rows, scores, excess = _scored(matrix, rows, preparation)
    if sketch is not None:
        sketch(np.sort(rows), scores[np.argsort(rows)])
    if total > MOST_LANDMARKS:
        # A group may stand out in a direction that the sample's components lack.
        groups = rare_groups(
            lambda some: np.column_stack(components.scores(preparation.apply(matrix[some]))),
            total,
            np.column_stack([scores, excess]),
            block_rows(matrix),
        )
        if taken := [group[sample_by_value(matrix[group], TAKEN_ROWS)] for group in groups]:
            rows = np.union1d(rows, np.concatenate(taken))
            components, rows, scores, _ = _scored(matrix, rows, preparation)
    # Sorting by score also makes all that follows independent of the units.
    rounded = np.round(scores / _grain(scores)) + 0.0
    distinct = np.unique(rounded, axis=0, return_index=True)[1]
    rows, scores = rows[distinct], scores[distinct]
    limit = np.full(len(rows), 3 * FAR * _spread(scores))
    if len(rows) < 3:
        return LandmarkIndex(components, scores, limit), rows
    report("Finding neighbours")
    graph = Graph.of(scores)
    limit = FAR * np.maximum(graph.reach, np.quantile(graph.reach, 0.95))
    near = graph.distances[:, 1] <= limit[graph.nearest[:, 1]]
    landmarks = LandmarkIndex(components, scores[near], limit[near], total > HUBS_ABOVE)
    if near.all():
        vars(landmarks)["graph"] = graph
    return landmarks, rows[near]


def _scored(
    matrix: Any, rows: Array, preparation: Preparation
) -> tuple[Components, Array, Array, Array]:
    prepared = preparation.apply(matrix if matrix.shape[0] <= MOST_LANDMARKS else matrix[rows])
    order = sample_by_value(prepared, len(rows))
    prepared = prepared[order]
    components = components_for(prepared, preparation)
    return components, rows[order], *components.scores(prepared)


def _grain(scores: Array) -> float:
    """The distance below which two rows are one. A vast gap in one column must not widen it."""
    distances = search(scores, min(AROUND, len(scores)), scores[:: 1 + len(scores) // 100])[0][
        :, -1
    ]
    return min(SAME_ROW * _spread(scores), float(np.median(distances)) / 100 or np.inf)


def _spread(scores: Array) -> float:
    lengths = np.linalg.norm(scores - np.median(scores, axis=0), axis=1)
    return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0


def block_rows(matrix: Any) -> int:
    """How many rows to prepare at a time. Of a sparse matrix, only the values stored count."""
    return int(np.clip(BLOCK_VALUES * matrix.shape[0] // max(matrix.size, 1), 1, BLOCK_ROWS))


def by_blocks(work: Callable[[Any], Array], matrix: Any, task: str) -> Array:
    step = block_rows(matrix)
    starts = track(range(0, matrix.shape[0], step), task)
    return np.concatenate([work(matrix[start : start + step]) for start in starts])
