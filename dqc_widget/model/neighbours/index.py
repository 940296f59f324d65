"""The landmarks: a table's distinct rows, or a sample of them, and the search among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...runtime.checks import MAX_GRAPH_ROWS, Array
from ...runtime.progress import track
from ...runtime.rows import sample_by_value, sample_indices
from ..preparation.steps import Preparation
from .components import Components, components_for
from .graph import Graph
from .rare_groups import TAKEN_ROWS, rare_groups
from .search import PROBES, NeighbourIndex, search

MOST_LANDMARKS = MAX_GRAPH_ROWS
SAMPLE_ROWS = 5_000  # For the first picture, the wide graph, and borders between large clusters
COMPONENT_ROWS = 20_000
AROUND = 5
PLACING_PROBES = 3  # To be placed, a row needs near landmarks and not the very nearest.
BLOCK_ROWS, BLOCK_VALUES = 100_000, 8_000_000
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
    scores: Array
    limit: float | Array  # How far from each a row may lie, if that is its second nearest

    @cached_property
    def neighbours(self) -> NeighbourIndex:
        return NeighbourIndex(self.scores)

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.neighbours)

    @cached_property
    def sample(self) -> Array:
        return sample_indices(len(self.scores), SAMPLE_ROWS)

    @cached_property
    def _coarse(self) -> "LandmarkIndex":
        return LandmarkIndex(self.components, self.scores[self.sample], np.inf)

    @property
    def coarse(self) -> "LandmarkIndex":
        """That of the `sample`, which is this one unless the table is large."""
        return self if len(self.sample) == len(self.scores) else self._coarse

    @cached_property
    def nearest_sampled(self) -> Array:
        """For each landmark, a position in the `sample`."""
        if self.coarse is self:
            return self.sample
        return search(self.coarse.scores.astype(np.float32), 1, self.scores.astype(np.float32))[1][
            :, 0
        ]

    def among(self, kept: Array) -> "LandmarkIndex":
        """Of the landmarks that the mask `kept` leaves."""
        limit = np.broadcast_to(self.limit, len(kept))[kept]
        index = LandmarkIndex(self.components, self.scores[kept], limit)
        vars(index)["graph"] = self.graph.among(kept, index.scores)
        return index

    def locate(self, prepared: Any, new: bool = False) -> Located:
        """No row's result depends on the others. A `new` row must also be as near as usual."""
        scores, excess = self.components.scores(prepared)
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
        return _grain(self.scores)


class Matches(NamedTuple):
    """How a table's rows and its landmarks go together."""

    row: Array  # Of each landmark
    nearest: Array  # The landmark of each row, or -1 for a row far from them all


def choose_landmarks(
    matrix: Any, preparation: Preparation, sketch: Callable[[Array, Array], None] | None = None
) -> tuple[LandmarkIndex, Array]:
    """The landmarks, and which rows they are. Neither depends on the rows' order.

    Copies count only on a grid, and in the search for rare groups. `sketch` gets some rows and
    their scores, as soon as there are any.
    """
    total = matrix.shape[0]
    rows = np.arange(total) if total <= SAMPLE_ROWS else sample_by_value(matrix, MOST_LANDMARKS)
    components, first, scores, excess = _scored(matrix, rows[:SAMPLE_ROWS], preparation)
    if sketch is not None:
        sketch(np.sort(first), scores[np.argsort(first)])
    rare = rows[:0]
    if total > MOST_LANDMARKS:
        # A group may stand out in a direction that the sample's components lack.
        groups = rare_groups(
            lambda some: np.column_stack(components.scores(preparation.apply(matrix[some]))),
            total,
            np.column_stack([scores, excess]),
            block_rows(matrix),
        )
        taken = [group[sample_by_value(matrix[group], TAKEN_ROWS)] for group in groups]
        rare = np.concatenate([rare, *taken])
    if len(rows) > SAMPLE_ROWS or len(rare):
        if len(components.mean) > components.directions.shape[1]:
            components = _scored(matrix, np.union1d(rows[:COMPONENT_ROWS], rare), preparation)[0]
        first, step = np.union1d(rows, rare), block_rows(matrix)
        blocks = track(np.split(first, range(step, len(first), step)), "Preparing the values")
        scores = np.concatenate(
            [components.scores(preparation.apply(matrix[b]))[0] for b in blocks]
        )
    if preparation.is_on_grid and len(first) < min(total, MOST_LANDMARKS):
        first, scores = _with_copies(matrix, preparation, components)
    rounded = np.round(scores / _grain(scores)) + 0.0
    distinct = sample_by_value(rounded, len(rounded))
    # Sorting by score makes all that follows independent of the units.
    distinct = distinct[np.lexsort(rounded[distinct, :8].T[::-1])]
    return _without_outliers(components, scores[distinct], first[distinct])


def _with_copies(
    matrix: Any, preparation: Preparation, components: Components
) -> tuple[Array, Array]:
    """Rows and scores. Rounding made rows equal, and only their number says how full a place is."""
    steps, rows = preparation.heap_steps, sample_indices(matrix.shape[0], MOST_LANDMARKS)
    assert steps is not None
    prepared = preparation.apply(matrix[rows])
    order = np.lexsort(prepared.T)
    rows, prepared = rows[order], prepared[order].astype(np.float64)
    scores = components.scores(prepared)[0]
    copies = np.append(False, (prepared[1:] == prepared[:-1]).all(axis=1))
    prepared += steps * np.random.default_rng(0).uniform(-0.5, 0.5, prepared.shape)
    scores[copies] = replace(components, heap_steps=None).scores(prepared[copies])[0]
    return rows, scores


def _without_outliers(
    components: Components, scores: Array, rows: Array
) -> tuple[LandmarkIndex, Array]:
    index = LandmarkIndex(components, scores, np.full(len(rows), 3 * FAR * _spread(scores)))
    if len(rows) < 3:
        return index, rows
    graph, known = index.graph, {"graph": index.graph, "neighbours": index.neighbours}
    limit = FAR * np.maximum(graph.reach, np.quantile(graph.reach, 0.95))
    vars(index := replace(index, limit=limit)).update(known)
    near = graph.distances[:, 1] <= limit[graph.nearest[:, 1]]
    return index if near.all() else index.among(near), rows[near]


def match_rows(
    index: LandmarkIndex,
    row: Array,
    preparation: Preparation,
    matrix: Any,
    each: Callable[[Array, Located], None] = lambda rows, located: None,
) -> Matches:
    """Find the rows of `matrix` that are no landmarks. `each` gets them, a block at a time."""
    nearest = np.full(matrix.shape[0], -1)
    nearest[row] = np.arange(len(row))
    if preparation.is_on_grid:  # Copies are landmarks too, but equal rows must stay together.
        nearest[:] = -1
    others, step = np.flatnonzero(nearest < 0), block_rows(matrix)
    for start in track(range(0, len(others), step), "Placing rows"):
        rows = others[start : start + step]
        located = index.locate(preparation.apply(matrix[rows]))
        nearest[rows] = located.nearest
        each(rows, located)
    nearest[preparation.empty(matrix)] = -1
    return Matches(row, nearest)


def recover_matches(index: LandmarkIndex, preparation: Preparation, matrix: Any) -> Matches:
    """For a map from an older archive, which does not say which rows its landmarks are."""
    scores = by_blocks(
        lambda b: index.components.scores(preparation.apply(b))[0], matrix, "Placing rows"
    )
    return match_rows(index, search(scores, 1, index.scores)[1][:, 0], preparation, matrix)


def nearest_landmarks(
    index: LandmarkIndex, preparation: Preparation, matrix: Any, new: bool = False
) -> Array:
    """For each row of `matrix`, or -1 for one that is like none of them."""
    return by_blocks(
        lambda b: index.locate(preparation.apply(b), new).nearest, matrix, "Placing rows"
    )


def _scored(
    matrix: Any, rows: Array, preparation: Preparation
) -> tuple[Components, Array, Array, Array]:
    prepared = preparation.apply(matrix if matrix.shape[0] <= SAMPLE_ROWS else matrix[rows])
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
