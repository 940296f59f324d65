"""The map: a few dimensions in which rows keep their neighbours, and communities stand apart."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..preparation.steps import Preparation
from ..quantum.overlaps import nearest
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .chance import TESTED_ROWS, beats_chance, straightened
from .communities import UNLINKED, find_communities
from .components import Components, fit_components
from .faithfulness import kept_neighbours
from .graph import Graph, neighbour_count, search
from .layout import lay_out
from .small_groups import small_groups

DIMENSIONS = 3
# Fewer rows than this have too few neighbours to say which belong together.
FEWEST_ROWS = 24
FAITHFUL = 0.9
PLACED_AMONG = 5
HUBS, HUBS_PER_LANDMARK, FEWEST_PER_HUB = 128, 5, 60
# A row is far off at this many times the reach of nearly every neighbourhood.
FAR = 2.0
SAME_ROW = 1e-4  # As a share of the table's spread


@dataclass(frozen=True, eq=False)
class NeighbourMap:
    components: Components
    landmarks: Array  # The scores of the rows that were laid out
    places: Array
    communities: Array  # Of each landmark; all 0 if chance would make as clear ones
    limit: float  # Beyond this from its second nearest landmark, a row is put outside the map
    # For a large table: a row is only compared with the landmarks around the nearest of a few hubs.
    by_hubs: bool = False

    @cached_property
    def _hubs(self) -> tuple[Array, list[Array]]:
        hubs = self.landmarks[sample_indices(len(self.landmarks), HUBS)]
        # Each landmark is listed under several hubs, so that rows near a border still find it.
        closest = search(hubs, min(HUBS_PER_LANDMARK, len(hubs)), self.landmarks)[1]
        around = search(self.landmarks, min(FEWEST_PER_HUB, len(self.landmarks)), hubs)[1]
        listed = groups_of(closest.ravel(), len(hubs))
        return hubs, [
            np.union1d(own // closest.shape[1], near)
            for own, near in zip(listed, around, strict=True)
        ]

    @cached_property
    def _spread(self) -> float:
        return _spread(self.landmarks)

    def _search(self, scores: Array) -> tuple[Array, Array]:
        count = min(PLACED_AMONG, len(self.landmarks))
        if not self.by_hubs:
            return search(self.landmarks, count, scores)
        hubs, candidates = self._hubs
        gaps, around = np.empty((len(scores), count)), np.empty((len(scores), count), int)
        for hub, rows in enumerate(groups_of(nearest(scores, hubs)[0])):
            if not len(rows):
                continue
            own, known = scores[rows] - hubs[hub], self.landmarks[candidates[hub]] - hubs[hub]
            squared, each = own @ (-2 * known.T), np.arange(len(rows))
            squared += np.einsum("ij,ij->i", known, known)
            for rank in range(count):  # For so few, this is quicker than sorting.
                best = squared.argmin(axis=1)
                gaps[rows, rank], around[rows, rank] = squared[each, best], candidates[hub][best]
                squared[each, best] = np.inf
            gaps[rows] += np.einsum("ij,ij->i", own, own)[:, None]
        return np.sqrt(np.maximum(gaps, 0)), around

    def place(self, matrix: Any) -> Array:
        """Rows go among their nearest landmarks. No row's place depends on the other rows."""
        scores, excess = self.components.scores(matrix)
        gaps, around = self._search(scores)
        same = gaps[:, 0] <= 10 * SAME_ROW * self._spread
        weights = (np.maximum(gaps[:, :1], 1e-300) / np.maximum(gaps, 1e-300)) ** 2
        weights[same, 1:] = 0
        # A mean over two communities would lie in the empty space between them.
        alike = self.communities[around][:, :, None] == self.communities[around][:, None]
        winner = np.einsum("rij,rj->ri", alike, weights).argmax(axis=1)
        weights *= alike[np.arange(len(alike)), winner]
        places = np.einsum(
            "ri,rid->rd", weights / weights.sum(axis=1)[:, None], self.places[around]
        )
        reach = np.hypot(np.where(same, 0, gaps[:, min(1, gaps.shape[1] - 1)]), excess)
        far = reach > self.limit
        places[far] = self._outside(places[far], reach[far] / self.limit)
        return places

    def _outside(self, places: Array, times_too_far: Array) -> Array:
        radius = np.linalg.norm(self.places, axis=1).max()
        lengths = np.maximum(np.linalg.norm(places, axis=1), 1e-9 * radius)
        return places * (radius * (1.8 - 0.4 / times_too_far) / lengths)[:, None]


def _spread(scores: Array) -> float:
    lengths = np.linalg.norm(scores - np.median(scores, axis=0), axis=1)
    return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0


class MapMaker:
    """What prepared rows show of their neighbours, and the map that would follow."""

    def __init__(self, matrix: Any, preparation: Preparation) -> None:
        self.prepared, self._depths = preparation.apply(matrix), preparation.depths(matrix)
        self.components = fit_components(self.prepared, spherical=preparation.kind == "counts")
        scores = self.components.scores(self.prepared)[0]
        self.sketch = np.pad(scores, ((0, 0), (0, DIMENSIONS)))[:, :DIMENSIONS]
        # Sorting the distinct rows makes all that follows independent of their order.
        rounded = np.round(scores / (SAME_ROW * _spread(scores))) + 0.0
        self._rows = np.unique(rounded, axis=0, return_index=True)[1]
        self.scores = scores[self._rows]
        self.limit = 3 * FAR * _spread(scores)
        if len(self.scores) > 2:
            report("Finding neighbours")
            self.graph = Graph.of(self.scores)
            reach = self.graph.distances[:, neighbour_count(len(self.scores)) - 1]
            self.limit = FAR * float(np.quantile(reach, 0.95))
            near = self.graph.distances[:, 1] <= self.limit
            if not near.all():
                self.scores, self._rows = self.scores[near], self._rows[near]
                self.graph = Graph.of(self.scores)

    @cached_property
    def communities(self) -> Array | None:
        """A number per landmark, or None if chance would make groups as clear."""
        if len(self.scores) < 4:
            return None
        report("Finding communities")
        small = small_groups(self.scores, self.graph)
        labels = np.zeros(len(small), int)
        if len(small) >= FEWEST_ROWS and (small < 0).mean() > 0.2:
            found = find_communities(self.scores, self.graph.shared_neighbours())
            if found.affinity < UNLINKED / 3 or self._beats_chance():
                labels = found.labels
        elif (small >= 0).any():
            small = small[small >= 0][search(self.scores[small >= 0], 1, self.scores)[1][:, 0]]
        labels = np.unique(np.where(small < 0, labels, -1 - small), return_inverse=True)[1]
        return labels if labels.any() else None

    def places(self, chart: NeighbourMap) -> Array:
        """Where the rows go that `chart` was made from. Only copies and strays need a search."""
        places = np.empty((self.prepared.shape[0], chart.places.shape[1]))
        places[self._rows] = chart.places
        if len(others := np.setdiff1d(np.arange(len(places)), self._rows)):
            places[others] = chart.place(self.prepared[others])
        return places

    def _beats_chance(self) -> bool:
        rows = self._rows[sample_indices(len(self._rows), TESTED_ROWS)]
        depths = None if self._depths is None else self._depths[rows]
        return beats_chance(straightened(self.prepared[rows], depths))

    def needless(self) -> str:
        """Why the map would add nothing to the data's own axes, if so."""
        if len(self.scores) < FEWEST_ROWS:
            return "there are too few distinct rows for one"
        variances, picture = self.scores.var(axis=0), self.scores[:, :DIMENSIONS]
        flat = variances[:DIMENSIONS].sum() > FAITHFUL * variances.sum()
        if flat and kept_neighbours(self.graph.nearest, picture).mean() > FAITHFUL:
            return "three axes already keep the rows' neighbours"
        if self.communities is None:
            return "it would show no clearer groups than chance makes"
        return ""

    def make(self, spread: float, dimensions: int = DIMENSIONS) -> NeighbourMap:
        """`spread` is the root mean square distance of the places from their middle."""
        places = np.pad(self.scores, ((0, 0), (0, dimensions)))[:, :dimensions]
        places = start = places - places.mean(axis=0)
        if len(places) > dimensions + 1:
            places = lay_out(self.graph.springs(), start, self.communities)
            places -= places.mean(axis=0)
            places = places @ np.linalg.svd(places, full_matrices=False)[2].T
            places *= np.where((places * start).sum(axis=0) < 0, -1, 1)
        places *= spread / (np.sqrt(np.square(places).sum(axis=1).mean()) or 1)
        communities = np.zeros(len(places), int) if self.communities is None else self.communities
        return NeighbourMap(self.components, self.scores, places, communities, self.limit)
