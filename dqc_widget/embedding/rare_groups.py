"""Distinct groups so small that a random sample of a large table would all but miss them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..quantum.overlaps import nearest
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.progress import track
from ..runtime.rows import sample_indices
from .graph import search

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
    owner, gaps = nearest(sample, hubs)
    sizes = np.bincount(owner, minlength=len(hubs))
    hubs = hubs[sizes >= min(sizes.max(), TAKEN_ROWS / 2)]
    positions, pool, gaps = np.empty(0, int), sample[:0], gaps[:0]
    for start in track(range(0, rows, step), "Looking for rare groups"):
        block = coordinates(slice(start, start + step))
        squared = nearest(block, hubs)[1]
        far = np.flatnonzero(squared > (gaps.min() if len(gaps) == POOL_ROWS else -1))
        gaps = np.append(gaps, squared[far])
        kept = np.sort(np.argsort(-gaps, kind="stable")[: min(POOL_ROWS, rows // 4)])
        positions, pool = (
            np.append(positions, start + far)[kept],
            np.concatenate([pool, block[far]])[kept],
        )
        gaps = gaps[kept]
    groups = _distinct_groups(pool.astype(np.float64), np.sqrt(gaps), sample)[:MOST_GROUPS]
    return [positions[group] for group in groups]


def _distinct_groups(pool: Array, from_hubs: Array, sample: Array) -> list[Array]:
    """Largest first. Rows of a tail are no nearer to each other than to the bulk."""
    distances, around = search(pool, LINKED)
    reach = distances[:, -1]
    # Distances vary less as dimensions grow, so a smaller multiple is then as unusual.
    distinct = 1 + 1.5 / np.sqrt(pool.shape[1])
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
        some = pool[group[sample_indices(len(group), 200)]]
        spacing = float(np.quantile(search(some, LINKED)[0][:, -1], 0.9))
        gaps = np.sqrt(nearest(sample, some)[1])
        inside = gaps <= spacing
        beyond = np.argsort(gaps)[inside.sum() :][: 2 * LINKED]
        if inside.sum() < TAKEN_ROWS and len(beyond):
            theirs = np.median(search(sample, min(LINKED, len(sample)), sample[beyond])[0][:, -1])
            if np.quantile(gaps[beyond], 0.2) > distinct * max(spacing, theirs):
                groups.append(group)
    return groups
