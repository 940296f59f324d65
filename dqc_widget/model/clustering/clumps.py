"""Clumps: packets that have come to lie together in one frame, and the clusters cut from them."""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from ...quantum.overlaps import nearest, squared_distances
from ...runtime.checks import Array
from ...runtime.partitions import between, by_size, groups_of, renumbered
from ...runtime.progress import report
from ...runtime.rows import sample_indices
from ..graph import search
from ..motion.motion import Motion
from ..neighbours.landmarks import Landmarks, touching

LINKED_ROWS = 2_000
# Where packets lie loosely a step may be some of their spacings, up to a multiple of the reach.
SPACINGS, LOOSEST = 2.5, 4.0
# A clump needs a neighbourhood of rows, but within these shares of the table, and at least three.
LEAST_SHARE, MOST_SHARE, FEWEST = 0.004, 0.04, 3
CUT_OFF = 0.05  # A smaller one stands if only this share of its links leads out.


def clumps(landmarks: Landmarks, motion: Motion, places: Array) -> Array:
    """A label for each landmark, or -1, when their packets are at `places`."""
    labels = _chained_packets(places, motion.reach, landmarks, motion.packet_of(landmarks))
    # Where rows are few, even an equalised run leaves lumps by chance.
    return _joined_where_linked(labels, landmarks) if motion.equalise else labels


def _chained_packets(places: Array, reach: float, landmarks: Landmarks, packet: Array) -> Array:
    """Steps of up to `reach` connect a clump, and stragglers join the nearest clump.

    If most rows are such, σ is too narrow, and they get -1.
    """
    places = (places - np.median(places, axis=0)) / reach
    own = chained(places, _longest_step(places))
    sizes = np.bincount(own[packet])
    links = between(landmarks.connectivities, own[packet])
    is_cut_off = links.diagonal() >= (1 - CUT_OFF) * (links @ np.ones(len(sizes)))
    least = np.clip(landmarks.graph.count, LEAST_SHARE * len(packet), MOST_SHARE * len(packet))
    stands = is_cut_off | (sizes >= max(least, FEWEST))
    stands[sizes.argmax()] = True
    if sizes[stands].sum() < len(packet) / 2 and len(packet) > FEWEST / MOST_SHARE:
        return np.where(stands, np.cumsum(stands) - 1, -1)[own[packet]]
    stands = stands[own]
    if not stands.all():
        own[~stands] = own[stands][nearest(places[~stands], places[stands])[0]]
    return renumbered(own)[packet]


def _joined_where_linked(labels: Array, landmarks: Landmarks) -> Array:
    """With only the clumps that are cut off from each other, by a border, kept apart."""
    links = between(landmarks.connectivities, labels + 1).toarray()[1:, 1:]
    totals = links.sum(axis=1)
    joined = connected_components(links > CUT_OFF * np.minimum.outer(totals, totals))[1]
    # Few links cross any cut of a long strand, so there it takes the test.
    groups = np.append(joined, [-1])[labels]
    members, whole = groups_of(groups + 1)[1:], np.eye(joined.max() + 1, dtype=bool)
    for one, other in touching(landmarks, groups + 1) - 1:
        if min(one, other) >= 0:
            barrier = landmarks.border_test.between(members[one], members[other])
            whole[one, other] = barrier.kind == "none"
    return np.append(connected_components(whole, directed=False)[1], [-1])[groups]


def _longest_step(places: Array) -> float:
    some = places[sample_indices(len(places), LINKED_ROWS)]
    spacings = search(some, min(FEWEST + 1, len(some)), some[:: 1 + len(some) // 300])[0][:, -1]
    return float(np.clip(SPACINGS * np.median(spacings), 1, LOOSEST))


def chained(points: Array, reach: float) -> Array:
    """A label per point, shared along every chain of steps shorter than `reach`."""
    report()
    some = points[sample_indices(len(points), LINKED_ROWS)]
    if len(some) < len(points):  # A small group that the sample misses is a clump too.
        missed = points[nearest(points, some)[1] >= reach**2]
        some = np.vstack([some, missed[sample_indices(len(missed), LINKED_ROWS // 3)]])
    near = sparse.csr_matrix(squared_distances(some, some, np.float32) < reach**2)
    count, labels = connected_components(near, connection="strong")
    if len(some) == len(points) <= LINKED_ROWS:
        return labels
    closest, squared = nearest(points, some)
    return renumbered(np.where(squared < reach**2, labels[closest], count + np.arange(len(points))))


def _k_means(points: Array, count: int) -> Array:
    report("Cutting")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = KMeans(count, n_init=10, random_state=0)
        return model.fit(points[sample_indices(len(points), max(10_000, count))]).predict(points)


def cut_frame(
    points: Array, clumps: Array, n_clusters: int | None = None, min_size: int | None = None
) -> Array:
    """Labels for the rows at `points`, which lie in these `clumps`. Rows in none get -1."""
    if n_clusters is not None and n_clusters > len(points):
        raise ValueError(f"n_clusters is {n_clusters:,}, but there are only {len(points):,} rows.")
    large = np.append(np.bincount(clumps[clumps >= 0]) >= (min_size or 1), False)
    labels = np.where(large[clumps], clumps, -1)
    if n_clusters is not None and large.sum() != n_clusters:
        labels = _k_means(points, n_clusters)
    return by_size(labels, int(labels.max()) + 1)[labels]
