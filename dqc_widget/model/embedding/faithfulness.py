"""How many of each row's true neighbours a picture keeps near it."""

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ..neighbours.graph import Graph, neighbour_count
from ..neighbours.search import search
from ..preparation.components import fit_components
from ..preparation.prepared import Prepared

JUDGED_ROWS = 5_000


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
