"""Walks a skeleton from a start, and gives every row a position and a branch."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..runtime.checks import Array
from .order import Order
from .skeleton import Footing, Skeleton

# As a share of the diameter. A shorter stretch between forks, or behind the start, is no branch.
SHORTEST_BRANCH = 0.14


def walk(skeleton: Skeleton, footing: Footing, start: int | None) -> Order:
    """Of the rows with this `footing`, from the row `start` or else from the remotest end."""
    if not (ends := int((skeleton.degrees == 1).sum())):
        return _once_round(skeleton, footing, start)
    vertices = skeleton.nearest_vertices(footing)
    remoteness = np.where(skeleton.degrees == 1, skeleton.distances[:, vertices].mean(axis=1), 0)
    root = int(remoteness.argmax() if start is None else vertices[start])
    near, far = skeleton.distances[root][skeleton.edges[footing.edge]].T
    # Rows beyond an end keep their order, but must not squeeze all the others together.
    within = np.clip(footing.along, 0, 1)
    position = near + (within + np.tanh((footing.along - within) / 4)) * (far - near)
    if start is not None:
        position[start] = 0
    position = position - position.min() if start is None else np.abs(position)
    branch, parents = _branches(skeleton, root)
    outer = np.where(far > near, *skeleton.edges[footing.edge].T[::-1])
    return Order(skeleton.shape, position / (position.max() or 1), branch[outer], parents, ends)


def _once_round(skeleton: Skeleton, footing: Footing, start: int | None) -> Order:
    """A loop's edges are in order."""
    ends = np.cumsum(skeleton.lengths)
    turns = (ends[footing.edge] - (1 - footing.along) * skeleton.lengths[footing.edge]) / ends[-1]
    return Order("loop", (turns - turns[start or 0]) % 1, np.zeros(len(turns), int), (-1,))


def _branches(skeleton: Skeleton, root: int) -> tuple[Array, tuple[int, ...]]:
    """That of the edge which leads to each vertex, and the parent of each."""
    order, before = breadth_first_order(skeleton.links, root)
    depth, stretch = skeleton.distances[root], np.full(len(order), -1)
    above, last = list[int](), list[int]()
    for vertex in order[1:]:
        stretch[vertex] = stretch[before[vertex]]
        if before[vertex] == root or skeleton.degrees[before[vertex]] > 2:
            above.append(stretch[vertex])
            last.append(vertex)
            stretch[vertex] = len(above) - 1
        last[stretch[vertex]] = vertex
    lengths = depth[last] - np.append(depth[last], 0)[above]
    shortest = min(SHORTEST_BRANCH * skeleton.distances.max(), lengths.max())
    number, parents = np.full(len(above) + 1, -1), list[int]()
    for at, parent in enumerate(above):
        is_arm = skeleton.degrees[last[at]] == 1 and number[parent] >= 0
        number[at] = number[parent]
        if lengths[at] >= shortest or is_arm:
            parents.append(int(number[parent]))
            number[at] = len(parents) - 1
    return np.maximum(number[stretch], 0), tuple(parents)
