"""Distinct groups so small that a random sample of a large table would all but miss them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...quantum.overlaps import nearest
from ...runtime.checks import Array
from ...runtime.partitions import groups_of
from ...runtime.progress import track
from ...runtime.rows import sample_indices
from ..graph import search

HUBS = 128
POOL_ROWS, LINKED = 4_000, 8
# Twice a neighbourhood, so that such a group is its own neighbours.
TAKEN_ROWS, MOST_GROUPS = 32, 25


def rare_groups(
    coordinates: Callable[[slice], Array], rows: int, sample: Array, step: int
) -> list[Array]:
    """The positions of each tight group far from the bulk of `sample`, which has few of them."""
    hubs = sample[sample_indices(len(sample), HUBS)]
    # A hub with few rows around it may itself be in such a group.
    owner, distances = nearest(sample, hubs)
    sizes = np.bincount(owner, minlength=len(hubs))
    hubs = hubs[sizes >= min(sizes.max(), TAKEN_ROWS / 2)]
    positions, pool, distances = np.empty(0, int), sample[:0], distances[:0]
    for start in track(range(0, rows, step), "Looking for rare groups"):
        block = coordinates(slice(start, start + step))
        squared = nearest(block, hubs)[1]
        far = np.flatnonzero(squared > (distances.min() if len(distances) == POOL_ROWS else -1))
        distances = np.append(distances, squared[far])
        kept = np.sort(np.argsort(-distances, kind="stable")[: min(POOL_ROWS, rows // 4)])
        positions, pool = (
            np.append(positions, start + far)[kept],
            np.concatenate([pool, block[far]])[kept],
        )
        distances = distances[kept]
    groups = _distinct_groups(pool.astype(np.float64), np.sqrt(distances), sample)[:MOST_GROUPS]
    inside, around = np.zeros((2, len(groups)))
    outlines = [_outline(pool[group]) for group in groups]
    for start in track(range(0, rows, step), "Checking rare groups") if groups else ():
        block = coordinates(slice(start, start + step))
        for number, (some, spacing) in enumerate(outlines):
            distances = np.sqrt(nearest(block, some)[1]) / spacing
            inside[number] += np.sum(distances <= 1)
            around[number] += np.sum((distances > 1) & (distances <= _distinct(block)))
    # Around the tip of a large group's tail, the rows only grow denser.
    return [positions[group] for group, alone in zip(groups, around < inside, strict=True) if alone]


def _outline(group: Array) -> tuple[Array, float]:
    """Some of its rows, and how far from those the others lie."""
    some = group[sample_indices(len(group), 200)].astype(np.float64)
    return some, float(np.quantile(search(some, LINKED)[0][:, -1], 0.9)) or 1e-300


def _distinct(points: Array) -> float:
    """Distances vary less as dimensions grow, so a smaller multiple is then as unusual."""
    return float(1 + 1.5 / np.sqrt(points.shape[1]))


def _distinct_groups(pool: Array, from_hubs: Array, sample: Array) -> list[Array]:
    """Largest first. Rows of a tail are no nearer to each other than to the bulk."""
    distances, around = search(pool, LINKED)
    reach = distances[:, -1]
    distinct = _distinct(pool)
    knotted = distinct * reach < from_hubs
    linked = knotted[:, None] & knotted[around]
    links = sparse.csr_matrix(
        (linked.ravel(), around.ravel(), np.arange(0, around.size + 1, LINKED)),
        (len(pool),) * 2,
        copy=True,
    )
    links.eliminate_zeros()
    groups = []
    for group in sorted(
        groups_of(connected_components(links, directed=False)[1]), key=len, reverse=True
    )[: 4 * MOST_GROUPS]:
        if len(group) < 2 * LINKED:
            break
        some, spacing = _outline(pool[group])
        distances = np.sqrt(nearest(sample, some)[1])
        inside = distances <= spacing
        beyond = np.argsort(distances)[inside.sum() :][: 2 * LINKED]
        if inside.sum() < TAKEN_ROWS and len(beyond):
            theirs = np.median(search(sample, min(LINKED, len(sample)), sample[beyond])[0][:, -1])
            if np.quantile(distances[beyond], 0.2) > distinct * max(spacing, theirs):
                groups.append(group)
    return groups
