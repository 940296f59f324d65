"""Exact nearest neighbours."""

from typing import NamedTuple

from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from ..runtime.checks import Array
from ..runtime.threads import threads_for


class Graph(NamedTuple):
    distances: Array
    nearest: Array


def search(known: Array, count: int, rows: Array | None = None) -> tuple[Array, Array]:
    """Distances to the nearest `known` rows, and their positions. By default, of each other."""
    # Trees only pay in very few dimensions.
    if known.shape[1] <= 5 and rows is not None:
        return KDTree(known).query(
            rows, range(1, count + 1), workers=-1 if len(rows) > 20_000 else 1
        )
    algorithm = "kd_tree" if known.shape[1] <= 5 else "brute"
    with threads_for(len(known) * len(known if rows is None else rows)):
        return NearestNeighbors(n_neighbors=count, algorithm=algorithm).fit(known).kneighbors(rows)
