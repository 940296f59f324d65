"""Rows' places along a filament: from a walk of its graph, or by diffusion from a start."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist

from ...runtime.checks import Array, Sparse, counted
from ...runtime.partitions import groups_of, middles
from .principal_graph import PrincipalGraph, Projection

FILAMENTS = ("line", "loop", "tree", "network")
SHAPES = (*FILAMENTS, "sheet", "clump")
# As a share of the diameter. A shorter stretch between forks, or behind the start, is no branch.
SHORTEST_BRANCH = 0.14
MODES, BRIDGE_ROWS = 10, 5


def shape_text(shape: str, arms: int) -> str:
    if shape == "network":
        return "network of routes that part and join"
    return f"tree with {counted(arms, 'arm')}" if shape == "tree" else shape


@dataclass(frozen=True, eq=False)
class Order:
    shape: str
    position: Array  # From 0 to 1, and NaN for a row that is off it
    branch: Array  # From 0, or -1
    parents: tuple[int, ...] = ()  # Of each branch, or -1 for those that leave the start
    arms: int = 0
    bridges: tuple[tuple[int, float], ...] = ()  # The branch and position of each gap

    @classmethod
    def without_rows(cls, shape: str, count: int) -> "Order":
        return cls(shape, np.full(count, np.nan, np.float32), np.full(count, -1, np.int16))

    @property
    def names(self) -> list[str]:
        return [f"Branch {number + 1}" for number in range(len(self.parents))]

    @property
    def text(self) -> str:
        return shape_text(self.shape, self.arms)

    def for_rows(self, like: Array) -> "Order":
        """Each row goes where the present row `like` it is, or nowhere for -1."""
        position, branch = np.append(self.position, [np.nan]), np.append(self.branch, [-1])
        return replace(
            self, position=position.astype(np.float32)[like], branch=branch.astype(np.int16)[like]
        )

    def padded(self, count: int) -> "Order":
        """For a table of `count` rows, which may have grown."""
        if count == len(self.position):
            return self
        return self.for_rows(np.where(np.arange(count) < len(self.position), np.arange(count), -1))

    def with_rows_among(self, rows: Array, around: Array, distances: Array) -> "Order":
        """With each of `rows` among the rows `around` it, nearest first. -1 is no row."""
        known = self.for_rows(around)
        weights = (np.maximum(distances[:, :1], 1e-300) / np.maximum(distances, 1e-300)) ** 2
        steps = known.position - known.position[:, :1]
        steps = (steps + 0.5) % 1 - 0.5 if self.shape == "loop" else steps
        weights *= known.branch == known.branch[:, :1]
        found = known.position[:, 0] + np.nansum(weights * steps, axis=1) / weights.sum(axis=1)
        position, branch = self.position.copy(), self.branch.copy()
        position[rows] = found % 1 if self.shape == "loop" else found
        branch[rows] = known.branch[:, 0]
        return replace(self, position=position, branch=branch)

    def fork_at(self, branch: int | None) -> list[int]:
        """`branch` and its siblings, or else the arms into which it, or the first, divides."""
        for parent in (-1, 0) if branch is None else (self.parents[branch], branch):
            arms = [number for number, other in enumerate(self.parents) if other == parent]
            if len(arms) > 1:
                return sorted(arms, key=lambda arm: arm != branch)
        return []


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


def diffusion_places(links: Sparse, scores: Array) -> Array:
    """Coordinates whose distances are diffusion pseudotime (Haghverdi et al. 2016)."""
    links = _bridged(links.astype(float), scores)
    for power in (1, 0.5):  # The first evens out the density, and the second makes the walk.
        scale = sparse.diags((links @ np.ones(len(scores))) ** -power)
        links = scale @ links @ scale
    start = np.random.default_rng(0).random(len(scores))
    rates, modes = eigsh(links, MODES + 1, which="LA", v0=start, ncv=min(60, len(start)), tol=1e-4)
    return scale @ modes[:, :-1] * rates[:-1] / np.maximum(1 - rates[:-1], 1e-9)


def _bridged(links: Sparse, scores: Array) -> Sparse:
    """With a few links across each of the shortest gaps that part it."""
    piece = connected_components(links, directed=False)[1]
    centres, members, bridges = middles(scores, piece), groups_of(piece), [np.empty((0, 2), int)]
    spans = minimum_spanning_tree(sparse.csr_matrix(cdist(centres, centres) + 1e-150))
    for one, other in zip(*spans.nonzero(), strict=True):
        ends = [
            members[own][np.argsort(cdist(centres[[far]], scores[members[own]])[0])[:BRIDGE_ROWS]]
            for own, far in ((one, other), (other, one))
        ]
        bridges.append(np.reshape(np.meshgrid(*ends), (2, -1)).T)
    pairs = np.vstack(bridges)
    added = sparse.csr_matrix((np.full(len(pairs), np.median(links.data)), pairs.T), links.shape)
    return links + added + added.T
