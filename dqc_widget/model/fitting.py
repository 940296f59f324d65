"""From landmarks to clusters. The widget and both estimators all come here."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..quantum.evolution import default_mass
from ..runtime.checks import Array
from ..runtime.partitions import membership, middles, renumbered
from ..runtime.rows import sample_indices
from .clustering.clumps import clumps, joined_where_linked
from .clustering.hierarchy import Linkage, grow_tree
from .clustering.tree import Tree
from .motion.choices import Choice, automatic_sigma, choose
from .motion.motion import STAGES, Motion
from .neighbours.landmarks import Landmarks
from .neighbours.search import search
from .shapes.topology import Topology

# With a count, a group that has less than this share of an average cluster's rows is none.
LEAST_SHARE = 0.05
LEAVES = 1_000  # Of the linkage, where every row is a packet


def fit_clusters(landmarks: Landmarks, n_clusters: int | None = None, **settings: Any) -> Tree:
    """The whole method, with a leaf for each landmark. `settings` are those of `motion_for`."""
    picture, choice = landmarks.embedding, choose(landmarks, lambda: Topology.of(landmarks))
    motion = motion_for(automatic_sigma(picture), lambda: choice, **settings)
    was_tried = motion.packets and all(not np.ndim(v) and not v for v in settings.values())
    path = (was_tried and choice.path) or motion.path(picture, STAGES)
    return tree_of(landmarks, motion, path, n_clusters)


def motion_for(
    usual_sigma: float,
    choice: Callable[[], Choice],
    *,
    sigma: float | None = None,
    mass: float | None = None,
    equalise: bool | None = None,
    **others: Any,
) -> Motion:
    """With whatever was left open taken from the table. `others` are fields of `Motion`."""
    sigma = sigma or usual_sigma
    equalise = not choice().has_groups if equalise is None else equalise
    packets = None if equalise else choice().packets
    return Motion(sigma, mass or default_mass(sigma), equalise, packets, **others)


def clumps_at(landmarks: Landmarks, motion: Motion, places: Array) -> Array:
    """A label for each landmark, or -1, when the packets are at `places`."""
    labels = clumps(places, motion.reach, landmarks, motion.packet_of(landmarks))
    # Where rows are few, even an equalised run leaves lumps by chance.
    return joined_where_linked(labels, landmarks) if motion.equalise else labels


def tree_of(
    landmarks: Landmarks,
    motion: Motion,
    path: list[Array],
    n_clusters: int | None = None,
    min_size: int | None = None,
) -> Tree:
    """Its automatic level is the clumps at the end of `path`. The rest is by how near paths run."""
    total = len(landmarks.row)
    if n_clusters is not None and n_clusters > total:
        raise ValueError(
            f"n_clusters is {n_clusters:,}, but there are only {total:,} distinct rows to cluster."
        )
    if min_size is None:
        fewest = int(LEAST_SHARE * total / n_clusters) if n_clusters else 1
    else:  # A landmark stands for its copies, or for a share of a very large table.
        fewest = round(min_size * total / max(int((landmarks.nearest >= 0).sum()), 1))
    # With a count, rows in no clump must be shared out too.
    labels = clumps_at(landmarks, motion, path[-1]) + (n_clusters is not None)
    sizes = np.bincount(labels[labels >= 0])
    kept = np.flatnonzero(np.append(sizes >= min(fewest, sizes.max()), False)[labels])
    labels, position = renumbered(labels[kept]), np.full(total, -1)
    position[kept] = np.arange(len(kept))
    linkage = _linkage(landmarks, motion, path, kept, labels, n_clusters or 0)
    return grow_tree(linkage, labels.max() + 1, n_clusters, max(fewest, 1)).for_rows(position)


def _linkage(
    landmarks: Landmarks, motion: Motion, path: list[Array], kept: Array, labels: Array, count: int
) -> Linkage:
    """Of the `kept` landmarks, in the clumps `labels`, with enough leaves for `count` clusters."""
    packet, picture = motion.packet_of(landmarks)[kept], landmarks.embedding[kept]
    leaf = renumbered(labels if motion.packets is None else packet)
    if motion.packets is None or leaf.max() < 2 * count:
        leaf = _divided(leaf, picture, max(LEAVES, 3 * count))
    shares = membership(leaf).T @ membership(packet) / np.bincount(leaf)[:, None]
    paths = [middles(picture, leaf), *(shares @ places[: shares.shape[1]] for places in path)]
    clump = np.zeros(leaf.max() + 1, int)
    clump[leaf] = labels
    return Linkage.of(leaf, np.hstack(paths) / motion.sigma, clump)


def _divided(groups: Array, picture: Array, count: int) -> Array:
    """Into about `count` parts or more, none of which spans two of the `groups`."""
    if count >= len(groups):
        return np.arange(len(groups))
    cells = search(picture[sample_indices(len(picture), count)], 1, picture)[1][:, 0]
    return renumbered(groups * count + cells)
