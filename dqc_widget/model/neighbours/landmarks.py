"""The landmarks: a table's distinct rows, or a sample of them, and how they are linked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...runtime.checks import MAX_GRAPH_ROWS, Array, Sparse
from ...runtime.partitions import between, within
from ...runtime.progress import track
from ...runtime.rows import dense, sample_by_value, sample_indices
from ..graph import FEWEST_ROWS, Graph
from ..preparation.components import Components, components_for
from ..preparation.prepared import Prepared
from .barriers import BorderTest
from .index import SAMPLE_ROWS, LandmarkIndex, Located, grain_of
from .rare_groups import TAKEN_ROWS, rare_groups
from .small_groups import small_groups

COMPONENT_ROWS = 20_000
# Of the links that leave either cluster. With fewer, they only meet at a corner.
LEAST_SHARE = 0.1


class Scored(NamedTuple):
    components: Components
    rows: Array
    scores: Array
    excess: Array  # How much farther off the components each lies than a new row should


@dataclass(frozen=True, eq=False)
class Found:
    index: LandmarkIndex
    row: Array  # Of each landmark
    nearest: Array | None = None  # The landmark of each row, or -1 for a row far from them all


class Landmarks:
    """They are looked for when first needed, unless they have been `found` before.

    Neither they nor their order depend on the order of the rows.
    """

    def __init__(self, prepared: Prepared, found: Found | None = None) -> None:
        self.prepared, self.found = prepared, found

    @cached_property
    def _candidates(self) -> Array:
        few = len(self.prepared) <= SAMPLE_ROWS
        return np.arange(len(self.prepared)) if few else self.prepared.by_value(MAX_GRAPH_ROWS)

    @cached_property
    def first_look(self) -> Scored:
        """A sample in its own components, which is quick to have."""
        return _scored(self.prepared, self._candidates[:SAMPLE_ROWS])

    def _chosen(self) -> Found:
        self.found = self.found or _choose(self.prepared, self._candidates, self.first_look)
        return self.found

    @property
    def index(self) -> LandmarkIndex:
        return self._chosen().index

    @property
    def row(self) -> Array:
        return self._chosen().row

    @property
    def nearest(self) -> Array:
        nearest = self._chosen().nearest
        return self.match() if nearest is None else nearest

    def match(self, each: Callable[[Array, Located], None] = lambda rows, located: None) -> Array:
        """Find the rows that are no landmarks. `each` gets them, a block at a time."""
        prepared, nearest = self.prepared, np.full(len(self.prepared), -1)
        # On a grid copies are landmarks too, but equal rows must stay together.
        if not prepared.last_step.is_on_grid:
            nearest[self.row] = np.arange(len(self.row))
        others, step = np.flatnonzero(nearest < 0), prepared.block_rows
        for start in track(range(0, len(others), step), "Placing rows"):
            rows = others[start : start + step]
            located = self.index.locate(prepared[rows])
            nearest[rows] = located.nearest
            each(rows, located)
        nearest[prepared.empty()] = -1
        self.found = replace(self._chosen(), nearest=nearest)
        return nearest

    def among(self, kept: Array) -> "Landmarks":
        """As if only the rows of the landmarks in the mask `kept` had been given."""
        nearest = np.append(np.where(kept, np.cumsum(kept) - 1, -1), [-1])[self.nearest]
        return Landmarks(self.prepared, Found(self.index.among(kept), self.row[kept], nearest))

    @property
    def are_linked(self) -> bool:
        """Whether the slow search for their neighbours has been done."""
        return "connectivities" in vars(self)

    @property
    def scores(self) -> Array:
        return self.index.scores

    @property
    def graph(self) -> Graph:
        return self.index.graph

    @cached_property
    def connectivities(self) -> Sparse:
        """Jaccard weights in the prepared rows. No link leads out of a small group far off."""
        return within(self.graph.shared_neighbours(), self.small_group)

    def connectivities_of(self, graph: Graph) -> Sparse:
        """The same for other neighbours of the same rows."""
        if graph is self.graph:
            return self.connectivities
        return within(graph.shared_neighbours(), self.small_group)

    @cached_property
    def sample_connectivities(self) -> Sparse:
        """The same among the index's sample."""
        if self.index.coarse is self.index:
            return self.connectivities
        links = self.index.coarse.graph.shared_neighbours()
        return within(links, self.small_group[self.index.sample])

    @cached_property
    def small_group(self) -> Array:
        """Of each landmark, or -1. Such a group has fewer rows than a neighbourhood."""
        count, copies = len(self.row), np.bincount(self.nearest + 1, minlength=2)[1:]
        if (
            count < min(FEWEST_ROWS, np.median(copies))
            and self.prepared.last_step.heap_steps is None
        ):
            return np.arange(count)  # The table is a few kinds of row, each many times over.
        return small_groups(self.scores, self.graph)

    @cached_property
    def border_test(self) -> BorderTest:
        return BorderTest(self.index, self.connectivities, self.sample_connectivities)


def _scored(prepared: Prepared, rows: Array) -> Scored:
    values = prepared[rows].values()
    order = sample_by_value(values, len(rows))
    components = components_for(values := values[order], prepared.last_step)
    return Scored(components, rows[order], *components.scores(values))


def _choose(prepared: Prepared, candidates: Array, first_look: Scored) -> Found:
    """Copies count only on a grid, and in the search for rare groups."""
    components, rows, scores, _ = first_look
    rare = _rare_rows(prepared, first_look) if len(prepared) > MAX_GRAPH_ROWS else rows[:0]
    if len(candidates) > SAMPLE_ROWS or len(rare):
        if len(components.mean) > components.directions.shape[1]:
            components = _scored(prepared, np.union1d(candidates[:COMPONENT_ROWS], rare)).components
        rows = np.union1d(candidates, rare)
        scores = prepared[rows].by_blocks(
            lambda block: components.scores(block.values())[0], "Preparing the values"
        )
    if prepared.last_step.is_on_grid and len(rows) < min(len(prepared), MAX_GRAPH_ROWS):
        rows, scores = _with_copies(prepared, components)
    rounded = np.round(scores / grain_of(scores)) + 0.0
    distinct = sample_by_value(rounded, len(rounded))
    # Sorting by score makes all that follows independent of the units.
    distinct = distinct[np.lexsort(rounded[distinct, :8].T[::-1])]
    index, kept = LandmarkIndex.of(components, scores[distinct])
    return Found(index, rows[distinct][kept])


def _rare_rows(prepared: Prepared, sample: Scored) -> Array:
    # A group may stand out in a direction that the sample's components lack.
    groups = rare_groups(
        lambda some: np.column_stack(sample.components.scores(prepared[some].values())),
        len(prepared),
        np.column_stack([sample.scores, sample.excess]),
        prepared.block_rows,
    )
    return np.concatenate([sample.rows[:0], *(g[prepared[g].by_value(TAKEN_ROWS)] for g in groups)])


def _with_copies(prepared: Prepared, components: Components) -> tuple[Array, Array]:
    """Rows and scores. Rounding made rows equal, and only their number says how full a place is."""
    rows = sample_indices(len(prepared), MAX_GRAPH_ROWS)
    values = dense(prepared[rows].values())
    order = np.lexsort(values.T)
    rows, values = rows[order], values[order].astype(np.float64)
    scores = components.scores(values)[0]
    copies = np.append(False, (values[1:] == values[:-1]).all(axis=1))
    assert components.heap_steps is not None
    values += components.heap_steps * np.random.default_rng(0).uniform(-0.5, 0.5, values.shape)
    scores[copies] = replace(components, heap_steps=None).scores(values[copies])[0]
    return rows, scores


def touching(landmarks: Landmarks, group: Array) -> Array:
    """The pairs of groups, numbered from 0, that share more than a corner."""
    weights = (
        sparse.triu(between(landmarks.connectivities, group), 1).tocsr().sorted_indices().tocoo()
    )
    outward = (weights + weights.T) @ np.ones(weights.shape[0])
    pairs = np.column_stack([weights.row, weights.col])
    return pairs[weights.data > LEAST_SHARE * outward[pairs].min(axis=1)]
