"""How long a principal graph is for the rows around it, and whether they make a sheet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ..graph import search
from .centroid_graph import GAP, WAIST, CentroidGraph, basins, thins_out
from .principal_graph import PrincipalGraph, Projection

ROWS_PER_STRETCH, MOST_STRETCHES = 100, 6
NODES = 80
TAME = 0.97  # Rows farther off than this share of them are pulled in.
# Spread that is alike in several directions is noise. This much of it is not held against a shape.
NOISE_FORGIVEN = 0.8
PATCHES, FEWEST_IN_PATCH = 20, 20
PATCH_SHARES = (1 / 32, 1 / 10, 1 / 3)  # Noise hides a sheet in small ones, and bends in large.
FLAT = 1.35  # A patch of a sheet is this many times as wide as it is thick.
# The radius of a patch is twice as large at a sheet's very corner, and varies more among groups.
UNEVEN, PROBED_ROWS = 2.0, 200
# The mean fourth power of the whitened radius is 8 in a normal cloud, and 5.6 in a rectangle.
EVENLY_FILLED = 6.5


@dataclass(frozen=True, eq=False)
class Width:
    principal_graph: PrincipalGraph
    scores: Array

    @cached_property
    def projection(self) -> Projection:
        return self.principal_graph.projection(self.scores)

    @cached_property
    def widths(self) -> Array:
        """Standard deviations in the two widest directions across, which turn with the filament."""
        count, edge = len(self.scores), self.projection.edge
        across = self.scores - self.principal_graph.at(self.projection)
        squared = self.projection.squared_gap + 1e-300
        across *= np.sqrt(np.minimum(np.quantile(squared, TAME) / squared, 1))[:, None]
        stretches = np.clip(count // ROWS_PER_STRETCH, 2, MOST_STRETCHES)
        variances = [
            np.append([0, 0], np.linalg.eigvalsh(part.T @ part / len(part)))[:-3:-1]
            for part in np.array_split(across[np.argsort(edge, kind="stable")], stretches)
        ]
        freedom = max(1 - len(self.principal_graph.vertices) / count, 0.1)
        return np.sqrt(np.maximum(np.mean(variances, axis=0), 0) / freedom) + 1e-9 * self.length

    @cached_property
    def length(self) -> float:
        """The root mean square distance between two rows, along the principal graph."""
        return self._length_within(np.zeros(len(self.nodes.vertices)))

    @property
    def slenderness(self) -> float:
        first, second = np.square(self.widths)
        return self.length / np.sqrt(first - NOISE_FORGIVEN * second)

    @cached_property
    def bead_length(self) -> float:
        """As `length`, but between rows that no waist parts, and in widths."""
        return self._length_within(self._between_waists) / self.widths[0]

    @cached_property
    def bead(self) -> Array:
        """A number for each row, shared by those that no waist parts."""
        return np.unique(self._between_waists[self._node], return_inverse=True)[1]

    @cached_property
    def piece(self) -> Array:
        """A number for each row, shared by those that no gap parts."""
        return np.unique(self._basins(*GAP)[self._node], return_inverse=True)[1]

    @cached_property
    def nodes(self) -> PrincipalGraph:
        """The principal graph in short steps."""
        return self.principal_graph.subdivided(self.principal_graph.lengths.sum() / NODES)

    @cached_property
    def on_nodes(self) -> Projection:
        return self.nodes.projection(self.scores)

    @cached_property
    def _node(self) -> Array:
        return self.nodes.nearest_vertices(self.on_nodes)

    @cached_property
    def _between_waists(self) -> Array:
        return self._basins(*WAIST)

    @cached_property
    def _counts(self) -> Array:
        return np.bincount(self._node, minlength=len(self.nodes.vertices))

    def _length_within(self, part: Array) -> float:
        pairs = np.outer(self._counts, self._counts) * (part[:, None] == part)
        squares = (pairs * self.nodes.distances**2).sum(axis=1) / (pairs.sum(axis=1) + 1e-9)
        return float(np.sqrt(squares @ self._counts / len(self.scores)))

    def _basins(self, depth: float, evidence: float) -> Array:
        """By the number of rows in a window about as long as the filament is wide."""
        nodes = self.nodes
        window = max(self.widths[0] / 2, 3 * nodes.lengths.sum() / len(self.scores))
        window = max(window, nodes.lengths.mean())
        weights = np.exp(-0.5 * (nodes.distances / window) ** 2)
        room = weights @ (nodes.links @ np.ones(len(weights)) / 2)
        rows = weights @ self._counts / room * 2 * np.sqrt(np.pi) * window
        return basins(nodes.links.toarray() > 0, rows, thins_out(depth, evidence))


def is_flat(scores: Array) -> bool:
    """Whether the rows vary in two directions, and fill them evenly."""
    if scores.shape[1] < 3:
        whitened = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)[0]
        peak = np.square(np.square(whitened).sum(axis=1) * len(scores)).mean()
        return bool(scores.shape[1] == 2 and peak < EVENLY_FILLED)
    count = max(int(PATCH_SHARES[1] * len(scores)), FEWEST_IN_PATCH // 2)
    reach = search(scores, count + 1, scores[sample_indices(len(scores), PROBED_ROWS)])[0][:, -1]
    if np.quantile(reach, 0.9) > UNEVEN * np.quantile(reach, 0.1):
        return False
    order = np.argsort(cdist(scores[sample_indices(len(scores), PATCHES)], scores), axis=1)
    for share in PATCH_SHARES:
        patches = scores[order[:, : max(int(share * len(scores)), FEWEST_IN_PATCH)]]
        spreads = np.linalg.svd(patches - patches.mean(axis=1, keepdims=True), compute_uv=False)
        if np.mean(spreads[:, 1] > FLAT * spreads[:, 2] + 1e-9 * spreads[:, 0]) > 0.5:
            return True
    return False


def lumps(centroid_graph: CentroidGraph) -> Array:
    """A number for each row of a sheet, shared by those around one peak of density."""
    squared = cdist(centroid_graph.centroids, centroid_graph.points, "sqeuclidean")
    window = np.median(np.partition(squared, FEWEST_IN_PATCH, axis=1)[:, FEWEST_IN_PATCH]) + 1e-300
    rows = np.exp(-squared / window).sum(axis=1)
    peak = basins(centroid_graph.lengths > 0, rows, thins_out(*WAIST))
    return np.unique(peak[centroid_graph.centroid], return_inverse=True)[1]
