"""The automatic clusters: a lasting level of the joined wells, less cuts that nothing supports."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import entr

from ..embedding.neighbour_map import FEWEST_ROWS
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.rows import sample_indices
from .barriers import Barrier
from .borders import touching
from .landmarks import Landmarks
from .latent import latent_classes
from .linkage import JOINED, UNLINKED, Joins
from .null_model import TESTED_ROWS, beats_chance
from .partitions import membership
from .small_groups import STUDY_ROWS

# A cut's surprise: what the weakest in a random cloud lacks, and what needs no further test.
HINT, BEYOND_DOUBT = 0.4, 1.8
POLISHES = 3
MANY = 5  # Among more sure borders than this, a faint one is likelier to be real too.


def automatic_clusters(joins: Joins, landmarks: Landmarks) -> Array:
    """A label for each landmark."""
    if landmarks.preparation.kind == "categories":
        return latent_classes(joins, np.argsort(heights_of(joins), kind="stable")[::-1], landmarks)
    if landmarks.border_test.sees_valleys:
        labels = without_slices(joins.labels(hinted(joins, landmarks)), landmarks)
    else:
        # In more dimensions, real groups often touch along borders too wide for a neck to show.
        labels = joins.labels(lasting_level(joins))
    return polished(without_clouds(labels, landmarks), landmarks.connectivities)


def hinted(joins: Joins, landmarks: Landmarks) -> Array:
    """The joins across at least a hint of a border, and all above them."""
    kept = np.zeros(len(joins.pairs), bool)
    for join in np.flatnonzero(heights_of(joins) > 1 / (JOINED + UNLINKED)).tolist():
        kept[join] = (
            kept[joins.below(join)].any()
            or landmarks.border_test.between(*map(joins.members, joins.pairs[join])).surprise
            >= HINT
        )
    return np.flatnonzero(kept)


def heights_of(joins: Joins) -> Array:
    """One over each join's affinity. Unlinked groups stand higher still, by their distance."""
    affinity = joins.affinity + JOINED * (joins.rounds == 0)
    heights = 1 / (np.maximum(affinity, 0) + UNLINKED)
    if (apart := affinity < 0).any():
        heights[apart] *= affinity[apart] / affinity[apart].max()
    for join in range(len(heights)):
        heights[join] = max([heights[join], *(heights[below] for below in joins.below(join))])
    return heights


def lasting_level(joins: Joins) -> Array:
    """The joins above the level that holds over the widest range, weighed by its detail."""
    heights, floor = heights_of(joins), 1 / (JOINED + UNLINKED)
    order = np.argsort(heights, kind="stable")[::-1]
    order = order[heights[order] > floor]
    if not len(order):
        return order
    lives = -np.diff(np.log(np.append(np.minimum(heights[order], 1 / UNLINKED), floor)))
    shares = joins.sizes[joins.pairs[order]] / joins.landmarks
    detail = np.cumsum(entr(shares).sum(axis=1) - entr(shares.sum(axis=1)))
    # Levels that are nearly the same share their worth, so that many small joins cannot hide it.
    # Between nested levels, the adjusted Rand index follows from the pairs that each keeps.
    kept = 1 - 2 * np.cumsum(shares.prod(axis=1))
    chance = np.outer(kept, kept)
    agreement = (np.minimum.outer(kept, kept) - chance) / (np.add.outer(kept, kept) / 2 - chance)
    worth = agreement**4 @ (lives * np.sqrt(detail))
    return order[: 1 + np.argmax(np.where(lives > 0, worth, 0))]


def without_slices(labels: Array, landmarks: Landmarks) -> Array:
    """Join neighbours that have no border, the most open first."""
    while len(pairs := touching(landmarks, labels)):
        evidence = np.array([b.evidence for b in _barriers(pairs, labels, landmarks)])
        if evidence.min() >= max((evidence >= 1).sum() / MANY, 1) ** -0.25:
            break
        one, other = pairs[evidence.argmin()]
        labels = np.unique(np.where(labels == other, one, labels), return_inverse=True)[1]
    return labels


def without_clouds(labels: Array, landmarks: Landmarks) -> Array:
    """Clusters that only doubtful borders part must together beat chance, or they are one."""
    pairs, count = touching(landmarks, labels), labels.max() + 1
    surprise = np.array([barrier.surprise for barrier in _barriers(pairs, labels, landmarks)])
    doubtful = pairs[surprise < BEYOND_DOUBT]
    ties = sparse.coo_matrix((np.ones(len(doubtful)), doubtful.T), (count, count))
    body, merged = connected_components(ties, directed=False)[1], np.arange(count)
    has_valleys = landmarks.border_test.sees_valleys
    for doubted in np.unique(body[doubtful]):
        members = np.flatnonzero(body[labels] == doubted)
        if has_valleys:  # Each border has passed a test, but one of a table's many may by chance.
            plain = body.any()
        else:
            plain = len(members) > STUDY_ROWS and doubted not in body[pairs[surprise < HINT]]
        if not plain and not _grouped(members, landmarks):
            merged[body == doubted] = labels[members[0]]
    return np.unique(merged, return_inverse=True)[1][labels]


def _grouped(members: Array, landmarks: Landmarks) -> bool:
    tested = members[sample_indices(len(members), TESTED_ROWS)]
    has_valleys = landmarks.border_test.sees_valleys
    return len(members) >= FEWEST_ROWS and beats_chance(
        landmarks.quantile_transformed(tested), has_valleys
    )


def polished(labels: Array, links: Any) -> Array:
    """A row goes to the cluster that has most of its links. One that so loses half is dissolved."""
    members = before = membership(labels).toarray()
    for turn in range(POLISHES + 1):
        if turn == POLISHES:
            members = members * (2 * members.sum(axis=0) > before.sum(axis=0))
        pull = links @ members + 1e-9 * members
        labels = np.where(pull.any(axis=1), pull.argmax(axis=1), labels)
        members = np.eye(before.shape[1], dtype=np.float32)[labels]
    return np.unique(labels, return_inverse=True)[1]


def _barriers(pairs: Array, labels: Array, landmarks: Landmarks) -> list[Barrier]:
    members = groups_of(labels)
    return [landmarks.border_test.between(members[one], members[other]) for one, other in pairs]
