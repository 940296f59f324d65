"""The automatic clusters: the level of most agreement, less cuts that nothing supports."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..embedding.neighbour_map import FEWEST_ROWS
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.rows import sample_indices
from .barriers import Barrier
from .borders import touching
from .consensus import RESOLUTIONS, Consensus
from .landmarks import Landmarks
from .latent import latent_classes
from .linkage import Linkage
from .null_model import TESTED_ROWS, beats_chance
from .small_groups import STUDY_ROWS

# A cut's z-score: what the weakest in a random cloud lacks, and what needs no further test.
HINT, BEYOND_DOUBT = 0.4, 1.8
MANY = 5  # Among more sure borders than this, a faint one is likelier to be real too.
FINEST_TESTED = 3.0  # Groups that only a higher resolution parts are plainly one.


def automatic_clusters(consensus: Consensus, landmarks: Landmarks) -> Array:
    """A label for each landmark."""
    linkage = consensus.linkage()
    if landmarks.preparation.kind == "categories":
        return latent_classes(linkage, landmarks)
    if landmarks.border_test.sees_valleys:
        labels = without_slices(linkage.labels(hinted(linkage, landmarks)), landmarks)
    else:
        # In more dimensions, real groups often touch along borders too wide for a neck to show.
        labels = linkage.cut(consensus.central_cut(linkage))
    return without_clouds(labels, landmarks)


def hinted(linkage: Linkage, landmarks: Landmarks) -> Array:
    """The joins across at least a hint of a border, and all above them."""
    kept, test = np.zeros(len(linkage.pairs), bool), landmarks.border_test
    for join in np.flatnonzero(linkage.heights > np.mean(RESOLUTIONS > FINEST_TESTED)).tolist():
        kept[join] = (
            kept[linkage.below(join)].any()
            or test.between(*map(linkage.members, linkage.pairs[join])).z_score >= HINT
        )
    return np.flatnonzero(kept)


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
    z_score = np.array([barrier.z_score for barrier in _barriers(pairs, labels, landmarks)])
    doubtful = pairs[z_score < BEYOND_DOUBT]
    ties = sparse.coo_matrix((np.ones(len(doubtful)), doubtful.T), (count, count))
    body, merged = connected_components(ties, directed=False)[1], np.arange(count)
    has_valleys = landmarks.border_test.sees_valleys
    for doubted in np.unique(body[doubtful]):
        members = np.flatnonzero(body[labels] == doubted)
        if has_valleys:  # Each border has passed a test, but one of a table's many may by chance.
            plain = body.any()
        else:
            plain = len(members) > STUDY_ROWS and doubted not in body[pairs[z_score < HINT]]
        if not plain and not _grouped(members, landmarks):
            merged[body == doubted] = labels[members[0]]
    return np.unique(merged, return_inverse=True)[1][labels]


def _grouped(members: Array, landmarks: Landmarks) -> bool:
    tested = members[sample_indices(len(members), TESTED_ROWS)]
    has_valleys = landmarks.border_test.sees_valleys
    return len(members) >= FEWEST_ROWS and beats_chance(
        landmarks.quantile_transformed(tested), has_valleys
    )


def _barriers(pairs: Array, labels: Array, landmarks: Landmarks) -> list[Barrier]:
    members = groups_of(labels)
    return [landmarks.border_test.between(members[one], members[other]) for one, other in pairs]
