"""How many of each row's true neighbours a picture keeps near it."""

from typing import Any

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ..neighbours.components import fit_components
from ..neighbours.graph import Graph, neighbour_count
from ..neighbours.search import search

JUDGED_ROWS = 5_000


def kept_neighbours(nearest: Array, picture: Array) -> Array:
    """Per row, the share of its `nearest` rows that are among as many nearest in `picture`."""
    count = neighbour_count(len(picture))
    reach = search(picture, count)[0][:, -1:]
    distances = np.linalg.norm(picture[nearest[:, :count]] - picture[:, None], axis=2)
    return (distances <= reach * (1 + 1e-6)).mean(axis=1)


def judged_rows(rows: int) -> Array:
    return sample_indices(rows, JUDGED_ROWS)


def faithfulness(prepared: Any, picture: Array, spherical: bool = False) -> Array:
    """For every row of `picture`, given the `prepared` values of its `judged_rows`.

    A row that is not judged gets the value of the nearest one in the picture that is.
    """
    if len(picture) < 2:
        return np.ones(len(picture))
    judged = picture[judged_rows(len(picture))]
    scores = fit_components(prepared, spherical).scores(prepared)[0]
    shares = kept_neighbours(Graph.of(scores).nearest, judged)
    return shares if len(judged) == len(picture) else shares[search(judged, 1, picture)[1][:, 0]]
