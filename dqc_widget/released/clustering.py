"""Clusters as the density peaks at one σ: for calls that pin it, and for older pickles."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..quantum.evolution import Evolution, basis_arguments
from ..quantum.overlaps import nearest
from ..quantum.settling import settled
from ..runtime.checks import Array
from .islands import find_neighbours
from .peaks import find_wells
from .territory import Territory

BUDGET = 300


@dataclass(frozen=True, eq=False)
class Clustering:
    """Clusters of a sample, by which any row can be labelled."""

    evolution: Evolution
    points: Array
    island: Array
    region: Array  # The cluster in whose wells each point lies
    label: Array  # The cluster in whose wells it settles

    @cached_property
    def territory(self) -> Territory:
        return Territory(self.points, self.label, self.evolution.sigma)

    def predict(self, rows: Array) -> Array:
        """A label per row, or -1 for an outlier. No row's label depends on the others."""
        around, gaps, far = self.territory.locate(rows)
        labels = self.label[around[:, 0]]
        # A row whose neighbours all settled in one cluster need not be settled itself.
        doubtful = (self.label[around] != labels[:, None]).any(axis=1) & (gaps > 0) & ~far
        if doubtful.any():
            labels[doubtful] = self.region_reached(rows[doubtful], around[doubtful, 0])
        return np.where(far, -1, labels)

    def region_reached(self, rows: Array, closest: Array) -> Array:
        """Where `rows` settle. A wide packet can cross a wall, but its row stays on its island."""
        regions, islands = self.region[closest], self.island[closest]
        pairs = np.unique([self.island, self.region], axis=1)
        contested = np.isin(islands, np.flatnonzero(np.bincount(pairs[0]) > 1))
        if not contested.any():
            return regions
        places = np.array(rows, dtype=np.float64)
        places[contested] = settled(self.evolution, places[contested])
        for island in np.unique(islands[contested]):
            ours, theirs = self.island == island, islands == island
            scaled = (
                values / self.evolution.sigma for values in (places[theirs], self.points[ours])
            )
            regions[theirs] = self.region[ours][nearest(*scaled)[0]]
        return regions


def peak_clusters(
    points: Array, sigma: float, mass: float | None, basis: Any, seed: int = 0, whole: bool = False
) -> tuple[Clustering, Array]:
    """Also gives the labels of `points`. If `whole`, only outliers are set apart."""
    graph = find_neighbours(points)
    region = 0 * graph.island if whole else find_wells(graph, [sigma])[0].clusters()
    choice = basis_arguments(BUDGET if basis is None else basis)
    evolution = Evolution(points, sigma=sigma, mass=mass, random_state=seed, **choice)
    found = Clustering(evolution, graph.points, graph.island, region, region)
    label = found.region_reached(graph.points, np.arange(len(region)))
    # The packets of a small cluster can tunnel to a large neighbour, although a valley parts them.
    drained = np.bincount(region, label != region) > np.bincount(region) / 4
    found = replace(found, label=np.where(drained[region], region, label))
    labels = found.predict(points)
    order = _by_size(labels, int(region.max()) + 1)
    return replace(found, region=order[region], label=order[found.label]), order[labels]


def _by_size(labels: Array, count: int) -> Array:
    """A lookup that renumbers `labels` from the largest cluster down, and leaves -1 alone."""
    sizes = np.bincount(labels[labels >= 0], minlength=count)
    first_row = np.full(count + 1, len(labels))
    np.minimum.at(first_row, labels, np.arange(len(labels)))
    return np.append(np.argsort(np.lexsort((first_row[:-1], -sizes))), [-1])
