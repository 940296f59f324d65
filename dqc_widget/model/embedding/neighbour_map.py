"""The map: a few dimensions in which rows keep their neighbours, and how many they keep."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ..graph import FEWEST_ROWS, Graph, neighbour_count, search
from ..neighbours.index import AROUND, LandmarkIndex, Located
from ..preparation.components import fit_components
from ..preparation.prepared import Prepared
from .layout import lay_out

DIMENSIONS = 3
FAITHFUL = 0.9
JUDGED_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class NeighbourMap:
    index: LandmarkIndex
    places: Array
    # Of each landmark, on a stored map whose groups lie apart. A new row goes to just one of them.
    groups: Array | None = None

    def place(self, located: Located) -> Array:
        """Rows go among their nearest landmarks. No row's place depends on the other rows."""
        around, distances = located.around[:, :AROUND], located.distances[:, :AROUND]
        farness = located.farness
        weights = (np.maximum(distances[:, :1], 1e-300) / np.maximum(distances, 1e-300)) ** 2
        # A mean over two parts of the map would lie in the empty space between them.
        together = self._together(around)
        winner = np.einsum("rij,rj->ri", together, weights).argmax(axis=1)
        weights *= together[np.arange(len(together)), winner]
        places = np.einsum(
            "ri,rid->rd", weights / weights.sum(axis=1)[:, None], self.places[around]
        )
        far = farness > 1
        lengths = np.maximum(np.linalg.norm(places[far], axis=1), 1e-9 * self._radius)
        places[far] *= (self._radius * (1.8 - 0.4 / farness[far]) / lengths)[:, None]
        return places

    def _together(self, around: Array) -> Array:
        if self.groups is not None:
            return self.groups[around][:, :, None] == self.groups[around][:, None]
        squared = np.zeros((*around.shape, around.shape[1]), np.float32)
        for axis in self.places.T.astype(np.float32):
            squared += np.square(axis[around][:, :, None] - axis[around][:, None])
        return squared <= self._nearby**2

    @cached_property
    def _nearby(self) -> float:
        """Twice as far as neighbours usually lie from each other on the map."""
        neighbours = self.places[self.index.graph.nearest[:, :AROUND]]
        return 2 * float(np.median(np.linalg.norm(neighbours - self.places[:, None], axis=2)))

    @cached_property
    def _radius(self) -> float:
        return float(np.linalg.norm(self.places, axis=1).max())


def why_no_map(index: LandmarkIndex) -> str:
    """Why a map would add nothing to the data's own axes, if so."""
    scores, graph = index.coarse.scores, index.coarse.graph
    if len(scores) < FEWEST_ROWS:
        return "there are too few distinct rows for one"
    variances, picture = scores.var(axis=0), scores[:, :DIMENSIONS]
    flat = variances[:DIMENSIONS].sum() > FAITHFUL * variances.sum()
    if flat and kept_neighbours(graph.nearest, picture).mean() > FAITHFUL:
        return "three axes already keep the rows' neighbours"
    return ""


def make_map(
    index: LandmarkIndex,
    spread: float,
    dimensions: int = DIMENSIONS,
    sketch: Callable[[Array], None] = lambda places: None,
) -> NeighbourMap:
    """`spread` is the root mean square distance of the places from their middle.

    A large table's sample is laid out first, and `sketch` gets its places.
    """
    start = np.pad(index.scores[:, :dimensions], ((0, 0), (0, dimensions)))[:, :dimensions]
    places = start = start - start.mean(axis=0)
    if len(places) > dimensions + 1:
        own_spread = float(np.linalg.norm(index.coarse.scores.std(axis=0)))
        places = lay_out(index.coarse.graph, start[index.sample], own_spread)
        if index.coarse is not index:
            sketch(_scaled(_upright(places, start[index.sample]), spread))
            places = lay_out(index.graph, places[index.nearest_sampled], own_spread, refine=True)
        places = _upright(places, start)
    return NeighbourMap(index, _scaled(places, spread))


def _upright(places: Array, start: Array) -> Array:
    """Centred, on their principal axes, and facing as `start` does."""
    places = places - places.mean(axis=0)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T
    return places * np.where((places * start).sum(axis=0) < 0, -1, 1)


def _scaled(places: Array, spread: float) -> Array:
    return places * (spread / (np.sqrt(np.square(places).sum(axis=1).mean()) or 1))


def kept_neighbours(nearest: Array, picture: Array) -> Array:
    """Per row, the share of its `nearest` rows that are among as many nearest in `picture`."""
    count = neighbour_count(len(picture))
    reach = search(picture, count)[0][:, -1:]
    distances = np.linalg.norm(picture[nearest[:, :count]] - picture[:, None], axis=2)
    return (distances <= reach * (1 + 1e-6)).mean(axis=1)


def faithfulness(prepared: Prepared, picture: Array) -> Array:
    """For every row of `picture`, the share of its neighbours among the prepared that it keeps.

    A row that is not judged gets the value of the nearest one in the picture that is.
    """
    if len(picture) < 2:
        return np.ones(len(picture))
    rows = sample_indices(len(picture), JUDGED_ROWS)
    judged, values = picture[rows], prepared[rows].values()
    scores = fit_components(values, prepared.last_step.by_direction).scores(values)[0]
    shares = kept_neighbours(Graph.of(scores).nearest, judged)
    return shares if len(judged) == len(picture) else shares[search(judged, 1, picture)[1][:, 0]]
