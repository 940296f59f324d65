"""A filament's middle line, and where any row lies along it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ...runtime.checks import Array

FITTING_ROUNDS = 3
STIFFNESS = 0.5  # An edge pulls as hard as this share of the rows of a usual vertex.


class Projection(NamedTuple):
    """The nearest places on a principal graph."""

    edge: Array
    along: Array  # From 0 to 1 over the edge, and beyond at a free end
    squared_gap: Array


@dataclass(frozen=True, eq=False)
class PrincipalGraph:
    vertices: Array
    edges: Array  # Pairs of vertices

    @cached_property
    def lengths(self) -> Array:
        return np.linalg.norm(self._steps, axis=1) + 1e-150

    @cached_property
    def _steps(self) -> Array:
        return np.diff(self.vertices[self.edges], axis=1)[:, 0]

    @cached_property
    def degrees(self) -> Array:
        return np.bincount(self.edges.ravel(), minlength=len(self.vertices))

    @property
    def shape(self) -> str:
        return {0: "loop", 2: "line"}.get(int((self.degrees == 1).sum()), "tree")

    @cached_property
    def links(self) -> sparse.csr_matrix:
        links = sparse.csr_matrix((self.lengths, self.edges.T), (len(self.vertices),) * 2)
        return links + links.T

    @cached_property
    def distances(self) -> Array:
        """Between vertices, along the edges."""
        return shortest_path(self.links)

    def projection(self, points: Array) -> Projection:
        middle = self.vertices.mean(axis=0)
        points, origins = points - middle, self.vertices[self.edges[:, 0]] - middle
        reach = (points @ self._steps.T - (origins * self._steps).sum(axis=1)) / self.lengths**2
        within = np.clip(reach, 0, 1)
        squared = np.square(origins).sum(axis=1) - 2 * points @ origins.T
        squared -= within * (2 * reach - within) * self.lengths**2
        edge, each = squared.argmin(axis=1), np.arange(len(points))
        free = self.degrees[self.edges[edge]] == 1
        along = np.clip(reach[each, edge], *np.where(free, [-np.inf, np.inf], [0, 1]).T)
        distances = points - origins[edge] - along[:, None] * self._steps[edge]
        return Projection(edge, along, np.einsum("ij,ij->i", distances, distances))

    def at(self, projection: Projection) -> Array:
        origins = self.vertices[self.edges[projection.edge, 0]]
        return origins + projection.along[:, None] * self._steps[projection.edge]

    def subdivided(self, step: float) -> "PrincipalGraph":
        return through(self.vertices, self.edges.tolist(), step)

    def extended(self, points: Array) -> "PrincipalGraph":
        """With free ends that reach as far as nearly all of `points` do."""
        projection, vertices = self.projection(points), self.vertices.copy()
        for edge, side in np.argwhere(self.degrees[self.edges] == 1):
            beyond = (2 * side - 1) * (projection.along[projection.edge == edge] - side)
            if (beyond > 0).any():
                reach = np.quantile(beyond[beyond > 0], 0.9) * (2 * side - 1)
                vertices[self.edges[edge, side]] += reach * self._steps[edge]
        return PrincipalGraph(vertices, self.edges)

    def nearest_vertices(self, projection: Projection) -> Array:
        return self.edges[projection.edge, (projection.along > 0.5).astype(int)]

    def fitted(self, points: Array) -> "PrincipalGraph":
        """Drawn to the middle of `points`, like an elastic band."""
        principal_graph, count = self, len(self.vertices)
        ties = self.links.sign().toarray()
        bending = (np.diag(self.degrees) - ties)[self.degrees > 1]
        stiffness = STIFFNESS * len(points) / count * bending.T @ bending + 1e-3 * np.eye(count)
        for _ in range(FITTING_ROUNDS):
            edge, along, _ = principal_graph.projection(points)
            along = np.clip(along, 0, 1)
            shares = np.zeros((len(points), count))
            np.put_along_axis(shares, self.edges[edge], np.column_stack([1 - along, along]), 1)
            pulls = shares.T @ points + 1e-3 * principal_graph.vertices
            principal_graph = PrincipalGraph(
                np.linalg.solve(shares.T @ shares + stiffness, pulls), self.edges
            )
        return principal_graph


def through(places: Array, paths: list[list[int]], spacing: float) -> PrincipalGraph:
    """Even steps along `paths` of `places`. Paths meet only at their ends."""
    ends = sorted({path[end] for path in paths for end in (0, -1)})
    vertices, edges = list(places[ends]), list[tuple[int, int]]()
    for path in paths:
        along = np.append([0], np.cumsum(np.linalg.norm(np.diff(places[path], axis=0), axis=1)))
        steps = max(round(along[-1] / spacing), 6 if path[0] == path[-1] else 1)
        stops = np.linspace(0, along[-1], steps + 1)[1:-1]
        chain = [ends.index(path[0]), *len(vertices) + np.arange(steps - 1), ends.index(path[-1])]
        vertices += list(np.transpose([np.interp(stops, along, axis) for axis in places[path].T]))
        edges += pairwise(chain)
    return PrincipalGraph(np.array(vertices), np.array(edges))
