"""Lays a neighbour graph out in a few dimensions: linked rows attract, and all rows repel."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from ..runtime.checks import Array
from ..runtime.progress import track
from .partitions import membership

ROUNDS = 160
MOMENTUM = 0.85
REPULSION = 2.0
# Repulsion peaks at about the root of this. A short range fills clumps evenly, with no false lumps.
CORE = 0.02
# Links between communities are slackened, and each community is drawn towards its own middle.
SLACK, COHESION = 0.05, 0.05
FEWEST_REPELLING, PAIRS_PER_ROUND = 64, 100_000


def lay_out(springs: Any, start: Array, communities: Array | None) -> Array:
    """Positions that keep linked rows together, from `start`. The rows' order seeds them."""
    rows, dimensions = start.shape
    pairs = sparse.triu(springs).tocoo()
    stiffness = pairs.data.astype(np.float32)
    if communities is not None:
        stiffness[communities[pairs.row] != communities[pairs.col]] *= SLACK
    ends, signs = np.column_stack([pairs.row, pairs.col]).ravel(), np.tile([1, -1], len(stiffness))
    parts = signs.astype(np.float32), ends, np.arange(0, len(ends) + 1, 2)
    difference = sparse.csr_matrix(parts, shape=(len(stiffness), rows))
    gather = difference.T.tocsr()
    degrees = np.bincount(ends, np.repeat(stiffness, 2), rows).astype(np.float32)[:, None]
    means = None if communities is None else normalize(membership(communities).T, "l1")

    rng, ones = np.random.default_rng(0), np.ones(dimensions, np.float32)
    # The jitter lets rows leave a start that is flat.
    places = (2 * start / start[:, 0].std() + rng.normal(0, 0.01, start.shape)).astype(np.float32)
    speeds, repelling = np.zeros_like(places), max(FEWEST_REPELLING, PAIRS_PER_ROUND // rows)
    for number in track(range(ROUNDS), "Making the map"):
        steps = difference @ places
        steps *= (stiffness / (1 + (steps * steps) @ ones))[:, None]
        others = places if rows <= repelling else places[rng.choice(rows, repelling, replace=False)]
        # Weak repulsion at first lets groups pass through each other and gather.
        strength = REPULSION * float(degrees.mean()) * (0.25 if number < ROUNDS / 4 else 1)
        forces = (strength * _repulsion(places, others) - gather @ steps) / degrees
        if communities is not None:
            forces -= COHESION * _outward(places, communities, means)
        speeds = MOMENTUM * speeds + np.clip(forces, -1, 1) * min(1, 2 - 2 * number / ROUNDS)
        places += speeds
    return places.astype(np.float64)


def _repulsion(places: Array, others: Array) -> Array:
    """The mean over `others` of (y - o) / ((CORE + d²)(1 + d²)), by two matrix products."""
    left, right = (
        np.column_stack([part, np.ones(len(part), part.dtype), np.einsum("ij,ij->i", part, part)])
        for part in (places, others)
    )
    weights = left @ np.column_stack([-2 * others, right[:, -1] + CORE, right[:, -2]]).T
    weights *= weights + (1 - CORE)
    sums = np.reciprocal(weights, out=weights) @ right[:, :-1]
    return (sums[:, -1:] * places - sums[:, :-1]) / len(others)


def _outward(places: Array, communities: Array, means: Any) -> Array:
    """Each row's offset from the middle of its community, in about that community's radii."""
    offsets = places - (means @ places).take(communities, axis=0)
    radii = np.sqrt((means @ (offsets * offsets)).sum(axis=1, keepdims=True))
    return offsets / (radii + 0.5).take(communities, axis=0)
