"""How long a random walk among the rows takes to get from one to another."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist

from ...runtime.checks import Array
from ...runtime.partitions import groups_of, middles

MODES, BRIDGE_ROWS = 10, 5


def diffusion_places(links: Any, scores: Array) -> Array:
    """Coordinates whose distances are diffusion pseudotime (Haghverdi et al. 2016)."""
    links = _bridged(links.astype(float), scores)
    for power in (1, 0.5):  # The first evens out the density, and the second makes the walk.
        scale = sparse.diags((links @ np.ones(len(scores))) ** -power)
        links = scale @ links @ scale
    start = np.random.default_rng(0).random(len(scores))
    rates, modes = eigsh(links, MODES + 1, which="LA", v0=start, ncv=min(60, len(start)), tol=1e-4)
    return scale @ modes[:, :-1] * rates[:-1] / np.maximum(1 - rates[:-1], 1e-9)


def _bridged(links: Any, scores: Array) -> Any:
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
