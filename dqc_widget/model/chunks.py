"""What a Dask worker does to one chunk of a table's rows."""

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import quietly
from .embedding.fitted import Fitted
from .neighbours.index import LandmarkIndex, by_blocks, nearest_landmarks
from .preparation.steps import Preparation


def embed_chunk(fitted: Fitted, rows: Array) -> Array:
    with quietly():
        return fitted.transform(rows)


def map_chunk(fitted: Fitted, rows: Array) -> Array:
    """Each row's place, and then its nearest landmark."""
    chart = fitted.map
    assert chart is not None

    def place(block: Array) -> Array:
        located = chart.index.locate(fitted.prepared(block))
        return np.column_stack([chart.among(located), located.nearest])

    with quietly():
        return by_blocks(place, rows, "Placing rows on the map")


def match_chunk(fitted: Fitted, index: LandmarkIndex, automatic: bool, rows: Array) -> Array:
    with quietly():
        if automatic:
            return nearest_landmarks(index, fitted.preparation, rows)[:, None].astype(float)
        return nearest_landmarks(index, Preparation(), fitted.transform(rows))[:, None].astype(
            float
        )


def looked_up(values: Array, nearest: Array) -> Array:
    """For each row, those of its `nearest` landmark. The last are for rows that have none."""
    return values[np.nan_to_num(nearest[:, 0], nan=-1).astype(int)]


def placed_chunk(placement: Array, start: Array, nearest: Array) -> Array:
    """`placement` has a scale and then a shift for each landmark."""
    own = looked_up(placement, nearest)
    return own[:, :1] * start + own[:, 1:]


def coverage_chunk(coverage: Array, nearest: Array) -> Array:
    return np.where(np.isnan(nearest[:, 0]), np.nan, looked_up(coverage, nearest))
