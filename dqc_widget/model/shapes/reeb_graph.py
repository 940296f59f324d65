"""Routes that part and join again, which no line, loop or tree describes.

The rows are cut into levels of their distance from a start, and each connected piece of a level
is a node of the Reeb graph.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ...runtime.checks import Array
from ...runtime.partitions import between, within
from .order import Order

LEVELS = 16
FEWEST_LEVELS, LEAST_SHARE = 2, 0.06  # Of a route. Less is a chance hole.


def network_order(
    scores: Array, links: Any, start: int | None = None, known: bool = False
) -> Order | None:
    """From the row `start`, or else from a far end. None unless routes join, or are `known` to."""
    pairs = (links + links.T).tocoo()
    lengths = np.linalg.norm(scores[pairs.row] - scores[pairs.col], axis=1) + 1e-150
    graph = sparse.csr_matrix((lengths, (pairs.row, pairs.col)), links.shape)
    if not np.isfinite(distance := dijkstra(graph, indices=start or 0)).all():
        return None
    if start is None:
        distance = dijkstra(graph, indices=int(distance.argmax()))
    position = distance / distance.max()
    level = np.minimum(position * LEVELS, LEVELS - 1).astype(int)
    node = connected_components(within(graph, level), directed=False)[1]
    sizes, height = np.bincount(node), np.zeros(node.max() + 1, int)
    height[node] = level
    # Strays would count as routes, so they follow the nearest node that is more.
    real = sizes >= max(3, len(node) / LEVELS / 10)
    tied = (between(graph, node).toarray() > 0) & real & real[:, None]
    below = tied & (height < height[:, None])
    stretch, parents, joins = np.full(len(sizes), -1), list[int](), list[list[int]]()
    for at in np.flatnonzero(real)[np.argsort(height[real], kind="stable")]:
        before = np.flatnonzero(below[at] & (height == height[at] - 1))
        onward = below[:, before].any(axis=1) & (height == height[at])
        if len(before) == 1 and onward.sum() == 1:
            stretch[at] = stretch[before[0]]
        else:
            stretch[at] = len(parents)
            parents.append(int(stretch[before[sizes[before].argmax()]]) if len(before) else -1)
            joins.append(stretch[before].tolist())
    rows, spans = (np.bincount(stretch[real], weights) for weights in (sizes[real], None))
    is_route = (rows >= LEAST_SHARE * len(node)) & (spans >= FEWEST_LEVELS)
    # A cycle with no route into it or out of it is a plain loop.
    cycles = (
        is_route[met].sum() > 1 and (is_route[at] or is_route[: min(met)].any())
        for at, met in enumerate(joins)
    )
    if not known and not any(cycles):
        return None
    number, kept = np.full(len(parents) + 1, -1), list[int]()
    for at, parent in enumerate(parents):
        number[at] = number[parent]
        if is_route[at] or number[parent] < 0:
            kept.append(int(number[parent]))
            number[at] = len(kept) - 1
    nearest = dijkstra(graph, True, np.flatnonzero(real[node]), True, min_only=True)[2]
    return Order("network", position, number[stretch[node[nearest]]], tuple(kept))
