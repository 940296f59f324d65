"""Which clusters come back when the table is clustered again without some of its rows."""

from dataclasses import replace

import numpy as np

from ..model.clustering.hierarchy import tree_of
from ..model.clustering.tree import Tree
from ..model.evolving import choose_motion
from ..model.model import Model
from ..model.motion.diffusion import Diffusion
from ..model.motion.packets import Packets
from ..model.motion.track import gathered
from ..model.neighbours.index import SAMPLE_ROWS
from ..runtime.checks import Array
from ..runtime.progress import quietly, track

LEFT_OUT = 0.1
RERUNS, RERUNS_IF_LARGE = 8, 4


def reruns(model: Model) -> list[tuple[Array, Tree]]:
    """For each, the mask of the landmarks that were kept, and their tree."""
    space, motion, found = model.space, choose_motion(model.space, model.settings), []
    count = len(space.picture)
    for seed in track(
        range(RERUNS if count <= SAMPLE_ROWS else RERUNS_IF_LARGE), "Clustering again"
    ):
        kept = np.random.default_rng(seed).permutation(count) >= int(LEFT_OUT * count)
        with quietly():
            some, picture = space.landmarks.among(kept), space.picture[kept]
            packets = motion.packets and Packets.of(
                picture, Diffusion.of(some), motion.packets.time
            )
            again = gathered(
                picture, replace(motion, packets=packets, seed=seed), model.settings.first_steps
            )
            path = [again.movers(frame) for frame in (0, *again.stage_ends)]
            found.append((kept, tree_of(some, picture, again.motion, path)))
    return found


def reproducibility(again: list[tuple[Array, Tree]], codes: Array, automatic: Array) -> Array:
    """Each cluster's mean Jaccard index with its best match. `codes` are those of the landmarks.

    A cluster that is `automatic` must come back at the automatic level. Others may be any branch.
    """
    sums, seen = np.zeros((2, len(automatic)))
    for kept, tree in again:
        # By cluster and node. The last of each is for rows in none.
        shared = np.zeros((len(automatic) + 1, len(tree.parents) + 1))
        np.add.at(shared, (codes[kept], tree.leaf), 1)
        sizes, shared = shared.sum(axis=1)[:-1, None], shared[:-1, :-1]
        for node in range(len(tree.parents) - 1, 0, -1):
            shared[:, tree.parents[node]] += shared[:, node]
        jaccard = shared / np.maximum(sizes + tree.sizes - shared, 1)
        at_level = jaccard[:, tree.nodes(tree.automatic)].max(axis=1)
        sums += np.where(automatic, at_level, jaccard.max(axis=1))
        seen += sizes[:, 0] > 0
    return sums / np.where(seen, seen, np.nan)
