"""Turns an evolution into clusters. The estimator and the widget both come here."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from ..quantum.evolution import Evolution, basis_arguments
from ..quantum.overlaps import nearest
from ..quantum.settling import settled
from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .clumps import clumps, natural_clumps
from .islands import FEWEST_ROWS
from .outliers import Territory
from .scan import Scan
from .waists import parted_at_waists

# Settling only has to find each row's well, which takes far fewer centres than a smooth path.
BUDGET = 300
SMALLEST_SHARE = 0.001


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


def find_clusters(
    points: Array,
    scan: Scan,
    *,
    sigma: float | None = None,
    mass: float | None = None,
    n_clusters: int | None = None,
    basis: Any = None,
    seed: int = 0,
) -> tuple[Clustering, Array]:
    """The clustering of `points` and their labels, with the largest cluster first."""
    graph, sigma_is_free = scan.neighbours, sigma is mass is n_clusters is None
    sigma, region = _regions(scan, sigma, n_clusters, seed)
    choice = basis_arguments(BUDGET if basis is None else basis)
    evolution = Evolution(points, sigma=sigma, mass=mass, random_state=seed, **choice)
    found = Clustering(evolution, graph.points, graph.island, region, region)
    label = found.region_reached(graph.points, np.arange(len(region)))
    # The packets of a small cluster can tunnel to a large neighbour, although a valley parts them.
    drained = np.bincount(region, label != region) > np.bincount(region) / 4
    found = replace(found, label=np.where(drained[region], region, label))
    if sigma_is_free:
        parted = parted_at_waists(graph, found.label)
        if parted.max() >= len(np.unique(found.label)):
            found = replace(found, region=parted, label=parted)
    labels = found.predict(points)
    if n_clusters is None and len(points) > graph.copies.sum():
        found, labels = _with_missed_groups(found, points, labels)
    order = by_size(labels, int(found.region.max()) + 1)
    return replace(found, region=order[found.region], label=order[found.label]), order[labels]


def _regions(scan: Scan, sigma: float | None, count: int | None, seed: int) -> tuple[float, Array]:
    points = scan.neighbours.points
    if count is None:
        if sigma is None and scan.level is None:
            return scan.sigma, np.zeros(len(points), int)
        return sigma or scan.sigma, scan.wells_at(sigma or scan.sigma).clusters()
    if count > len(points):
        raise ValueError(
            f"n_clusters is {count:,}, but there are only {len(points):,} distinct rows to cluster."
        )
    if sigma is None:
        fits = scan.level is not None and scan.counts[scan.level] == count
        sigma = scan.sigma if fits or count == 1 else float(scan.sigmas[scan.level_for(count)])
    wells = scan.wells_at(sigma)
    natural = wells.clusters()
    if natural.max() + 1 == count:
        return sigma, natural
    # A handful of rows says too little about density to rank its wells.
    region = None if scan.too_few_rows else wells.split(count)
    return sigma, _k_means(points, count, seed) if region is None else region


def _with_missed_groups(
    found: Clustering, points: Array, labels: Array
) -> tuple[Clustering, Array]:
    """A group too small to show in the sample looks like many outliers. Make it a cluster."""
    outliers = np.flatnonzero(labels < 0)
    fewest = max(FEWEST_ROWS, SMALLEST_SHARE * len(points))
    if len(outliers) < fewest:
        return found, labels
    group = clumps(points[outliers], found.territory.usual_reach)
    extra = [outliers[group == large] for large in np.flatnonzero(np.bincount(group) >= fewest)]
    if not extra:
        return found, labels
    extra = [rows[sample_indices(len(rows), 4 * FEWEST_ROWS)] for rows in extra]
    numbers = 1 + np.repeat(np.arange(len(extra)), [len(rows) for rows in extra])
    old = ~found.territory.locate(found.points)[2]
    found = Clustering(
        found.evolution,
        np.concatenate([found.points[old], points[np.concatenate(extra)]]),
        np.append(found.island[old], found.island.max() + numbers),
        np.append(found.region[old], found.region.max() + numbers),
        np.append(found.label[old], found.region.max() + numbers),
    )
    return found, found.predict(points)


def by_size(labels: Array, count: int) -> Array:
    """A lookup that renumbers `labels` from the largest cluster down, and leaves -1 alone."""
    sizes = np.bincount(labels[labels >= 0], minlength=count)
    first_row = np.full(count + 1, len(labels))
    np.minimum.at(first_row, labels, np.arange(len(labels)))
    return np.append(np.argsort(np.lexsort((first_row[:-1], -sizes))), -1)


def _k_means(points: Array, count: int, seed: int) -> Array:
    report("Cutting")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = KMeans(count, n_init=10, random_state=seed)
        return model.fit(points[sample_indices(len(points), max(10_000, count))]).predict(points)


def cut_frame(points: Array, sigma: float, n_clusters: int | None = None) -> Array:
    """Labels for the clumps that one frame shows. Stray rows get -1."""
    if n_clusters is not None and n_clusters > len(points):
        raise ValueError(f"n_clusters is {n_clusters:,}, but there are only {len(points):,} rows.")
    labels = natural_clumps(points, sigma)
    large = np.bincount(labels) >= max(min(3, len(points)), 5 * SMALLEST_SHARE * len(points))
    labels = np.where(large[labels], labels, -1)
    if n_clusters is not None and large.sum() != n_clusters:
        labels = _k_means(points, n_clusters, 0)
    return by_size(labels, int(labels.max()) + 1)[labels]
