"""Walks a principal graph from a start, and gives every row a position and a branch."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..runtime.checks import Array
from .order import Order
from .principal_graph import PrincipalGraph, Projection

# As a share of the diameter. A shorter stretch between forks, or behind the start, is no branch.
SHORTEST_BRANCH = 0.14


def pseudotime(principal_graph: PrincipalGraph, projection: Projection, start: int | None) -> Order:
    """Of the rows with this `projection`, from the row `start` or else from the remotest end."""
    if not (ends := int((principal_graph.degrees == 1).sum())):
        return _once_round(principal_graph, projection, start)
    vertices = principal_graph.nearest_vertices(projection)
    remoteness = np.where(
        principal_graph.degrees == 1, principal_graph.distances[:, vertices].mean(axis=1), 0
    )
    root = int(remoteness.argmax() if start is None else vertices[start])
    near, far = principal_graph.distances[root][principal_graph.edges[projection.edge]].T
    # Rows beyond an end keep their order, but must not squeeze all the others together.
    within = np.clip(projection.along, 0, 1)
    position = near + (within + np.tanh((projection.along - within) / 4)) * (far - near)
    if start is not None:
        position[start] = 0
    position = position - position.min() if start is None else np.abs(position)
    branch, parents = _branches(principal_graph, root)
    outer = np.where(far > near, *principal_graph.edges[projection.edge].T[::-1])
    return Order(
        principal_graph.shape, position / (position.max() or 1), branch[outer], parents, ends
    )


def _once_round(
    principal_graph: PrincipalGraph, projection: Projection, start: int | None
) -> Order:
    """A loop's edges are in order."""
    ends = np.cumsum(principal_graph.lengths)
    turns = (
        ends[projection.edge] - (1 - projection.along) * principal_graph.lengths[projection.edge]
    ) / ends[-1]
    return Order("loop", (turns - turns[start or 0]) % 1, np.zeros(len(turns), int), (-1,))


def _branches(principal_graph: PrincipalGraph, root: int) -> tuple[Array, tuple[int, ...]]:
    """That of the edge which leads to each vertex, and the parent of each."""
    order, before = breadth_first_order(principal_graph.links, root)
    depth, stretch = principal_graph.distances[root], np.full(len(order), -1)
    above, last = list[int](), list[int]()
    for vertex in order[1:]:
        stretch[vertex] = stretch[before[vertex]]
        if before[vertex] == root or principal_graph.degrees[before[vertex]] > 2:
            above.append(stretch[vertex])
            last.append(vertex)
            stretch[vertex] = len(above) - 1
        last[stretch[vertex]] = vertex
    lengths = depth[last] - np.append(depth[last], [0])[above]
    shortest = min(SHORTEST_BRANCH * principal_graph.distances.max(), lengths.max())
    number, parents = np.full(len(above) + 1, -1), list[int]()
    for at, parent in enumerate(above):
        is_arm = principal_graph.degrees[last[at]] == 1 and number[parent] >= 0
        number[at] = number[parent]
        if lengths[at] >= shortest or is_arm:
            parents.append(int(number[parent]))
            number[at] = len(parents) - 1
    return np.maximum(number[stretch], 0), tuple(parents)
