"""Aligns batches in the principal components, after Korsunsky et al. (2019).

Soft k-means that rewards mixed clusters alternates with moving each batch's share of a cluster
onto the others'. A cluster that only one batch has is not moved.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax
from sklearn.cluster import KMeans, kmeans_plusplus

from ...runtime.checks import Array, Matrix
from ...runtime.partitions import groups_of
from ...runtime.progress import track
from ...runtime.rows import sample_by_value, sample_indices
from ..graph import neighbour_count, search
from .components import Components

FITTED_ROWS, FEWEST_PER_BATCH = 5_000, 100
ROWS_PER_CLUSTER, MOST_CLUSTERS = 30, 100
# Softness, a share of the rows' mean squared distance from their middle, and mixing are the
# paper's. The ridge is in rows: a batch needs about so many in a cluster for a shift of its own.
SOFTNESS, MIXING, RIDGE = 0.1, 2.0, 5.0
COMPARED_ROWS, SAME_PATTERN = 500, 0.75
ROUNDS, PASSES, BLOCKS = 10, 3, 10
UNMIXED, FEWEST_MIXED, PARTS, BEYOND_CHANCE = 0.25, 0.3, 10, 1.3
REACH = 1.5
FEWEST_IN_PATTERN = 30  # Fewer rows show no pattern of groups.


class Offsets(NamedTuple):
    centres: Array  # (clusters, components), after alignment
    shifts: Array  # (batches, clusters, components)
    counts: Array  # (batches, clusters)
    softness: float

    def corrected(self, scores: Array, batch: Array) -> Array:
        """Each row by itself: it is weighed among its batch's own shares of the clusters."""
        result = scores.astype(np.float32)
        for number, rows in enumerate(groups_of(batch)[: len(self.shifts)]):
            own, shifts = result[rows], self.shifts[number]
            nearness = _nearness(own, self.centres + shifts, self.softness)
            result[rows] = own - softmax(nearness + np.log(self.counts[number] + 1e-6), 1) @ shifts
        return result


def _nearness(scores: Array, centres: Array, softness: float) -> Array:
    return (2 * scores @ centres.T - np.square(centres).sum(axis=1)) / np.float32(softness)


def align(scores: Array, batch: Array, fixed: Offsets | None = None) -> Offsets:
    """`batch` numbers the rows from 0. With `fixed`, they are moved onto its clusters instead."""
    groups, rng = groups_of(batch), np.random.default_rng(0)
    if fixed is None:
        target = scores[max(groups, key=len)]
    else:
        totals = fixed.counts.sum(axis=0, dtype=float)
        target = fixed.centres[rng.choice(len(totals), COMPARED_ROWS, p=totals / totals.sum())]
    overall = np.array([_overall_shift(scores[rows], target) for rows in groups])
    scores = (scores - overall[batch]).astype(np.float32)
    members, places = np.eye(batch.max() + 1, dtype=np.float32)[batch], scores
    if fixed is None:
        # A usual batch must have a few rows for each cluster, or it cannot mix.
        count = min(len(scores) // ROWS_PER_CLUSTER, np.median([*map(len, groups)]) // 3)
        count = int(np.clip(count, min(2, len(scores)), MOST_CLUSTERS))
        centres = kmeans_plusplus(scores, count, random_state=0)[0]
        softness, others = SOFTNESS * float(scores.var(axis=0).sum()) or 1.0, 0 * centres[:, 0]
    else:
        centres, softness, others = fixed.centres, fixed.softness, fixed.counts.sum(axis=0)
    shares = members.sum(axis=0)[:, None] / (len(scores) + others.sum())
    weights = softmax(_nearness(places, centres, softness), 1)
    shifts, counts = np.zeros((len(groups), *centres.shape)), members.T @ weights
    if fixed is None:
        for _ in range(PASSES):
            centres = weights.T @ places / (weights.sum(axis=0)[:, None] + 1e-9)
            weights = softmax(_nearness(places, centres, softness), 1)
        if not (needed := (common := _common_offsets(scores, batch)) is None):
            overall = overall + common
    else:
        needed = _are_within_reach(scores - weights @ centres, groups, fixed)
    for _ in track(range(ROUNDS if needed else 0), "Aligning the batches"):
        for _ in range(PASSES):
            if fixed is None:
                centres = weights.T @ places / (weights.sum(axis=0)[:, None] + 1e-9)
            nearness, counts = _nearness(places, centres, softness), members.T @ weights
            for rows in np.array_split(rng.permutation(len(scores)), BLOCKS):
                counts = np.maximum(counts - members[rows].T @ weights[rows], 0)
                lack = np.log((shares * (counts.sum(axis=0) + others) + 1) / (counts + 1))
                weights[rows] = softmax(nearness[rows] + MIXING * lack[batch[rows]], 1)
                counts += members[rows].T @ weights[rows]
        sums = np.array([weights[rows].T @ scores[rows] for rows in groups])
        sizes = counts[:, :, None]
        # A batch with far less than its due share of a cluster is likelier another kind of row.
        ridge = RIDGE + np.maximum((shares * (counts.sum(axis=0) + others))[:, :, None] - sizes, 0)
        if fixed is None:  # The ridge regression's intercept
            trust = ridge / (sizes + ridge)
            centres = (trust * sums).sum(axis=0) / ((trust * sizes).sum(axis=0) + 1e-9)
        # Where a batch has few rows, its shift leans on the one that it has everywhere.
        residues = sums - sizes * centres
        usual = residues.sum(axis=1, keepdims=True) / (sizes.sum(axis=1, keepdims=True) + RIDGE)
        shifts, places = (residues + RIDGE * usual) / (sizes + ridge), scores.copy()
        for number, rows in enumerate(groups):
            places[rows] -= weights[rows] @ shifts[number]
    shifts = (shifts + overall[:, None]).astype(np.float32)
    return Offsets(centres.astype(np.float32), shifts, counts, softness)


def _own_neighbours(points: Array, batch: Array) -> tuple[Array, Array]:
    """For each row, the share of its neighbours that are of its batch; and its due."""
    around = search(points, neighbour_count(len(points)))[1]
    return (batch[around] == batch[:, None]).mean(axis=1), (np.bincount(batch)[batch] - 1) / (
        len(batch) - 1
    )


def unmixed_share(points: Array, batch: Array) -> float:
    """That of the rows which have under a quarter of their due of neighbours in other batches."""
    if len(points) < 3:
        return 0.0
    own, chance = _own_neighbours(points, batch)
    return float(np.mean(1 - own < UNMIXED * (1 - chance)))


def _common_offsets(scores: Array, batch: Array) -> Array | None:
    """One for each batch, if many rows lie mixed and differ by nothing more."""
    if len(scores) < FEWEST_PER_BATCH:
        return None
    own, chance = _own_neighbours(scores, batch)
    mixed = np.flatnonzero(1 - own >= UNMIXED * (1 - chance))
    if len(mixed) < FEWEST_MIXED * len(scores):
        return None
    # Each row's offset from the middle of its part, against what shuffled batches give
    parts = KMeans(min(PARTS, len(mixed) // 10), n_init=1, max_iter=10, random_state=0).fit(
        scores[mixed]
    )
    offsets, rng = scores[mixed] - parts.cluster_centers_[parts.labels_], np.random.default_rng(0)

    sizes = np.bincount(batch[mixed], minlength=batch.max() + 1)[:, None]
    common = np.eye(len(sizes))[batch[mixed]].T @ offsets / (sizes + RIDGE)
    offsets -= common[batch[mixed]]

    def explained(labels: Array) -> float:
        cell = np.unique(parts.labels_ * (batch.max() + 1) + labels, return_inverse=True)[1]
        sums = sparse.csr_matrix((np.ones(len(cell)), (cell, np.arange(len(cell))))) @ offsets
        return float((np.square(sums).sum(axis=1) / np.bincount(cell)).sum() / (cell.max() + 1))

    shuffled = batch[mixed]
    for rows in groups_of(parts.labels_):
        shuffled[rows] = rng.permutation(shuffled[rows])
    alike = explained(batch[mixed]) <= BEYOND_CHANCE * explained(shuffled)
    return common if alike else None


def _are_within_reach(offsets: Array, groups: list[Array], fixed: Offsets) -> bool:
    """Whether new batches lie about as near to the clusters as the known ones lay to each other."""
    weights = fixed.counts / (fixed.counts.sum(axis=1, keepdims=True) + 1e-9)
    known = np.einsum("bk,bkd->bd", weights, fixed.shifts)
    known = np.linalg.norm(fixed.shifts - known.mean(axis=0), axis=2)
    reach = 2 * REACH * float((weights * known).sum(axis=1).max())
    return all(np.linalg.norm(offsets[rows].mean(axis=0)) <= reach for rows in groups if len(rows))


def _overall_shift(own: Array, target: Array) -> Array:
    """The difference of the means, if that lays the same pattern of groups over the target's.

    Clusters cannot mix batches that lie farther apart than their kinds of row do.
    """
    if min(len(own), len(target)) < FEWEST_IN_PATTERN:
        return np.zeros(target.shape[1])
    own, middle = own[sample_indices(len(own), COMPARED_ROWS)], target.mean(axis=0)
    centred = own - own.mean(axis=0)
    # With its columns turned, a batch that is one round cloud fits just as well.
    trials = centred + middle, own, np.roll(centred, own.shape[1] // 2, axis=1) + middle
    moved, *others = (np.median(search(target, 1, trial)[0]) for trial in trials)
    if moved >= SAME_PATTERN * min(others):
        return 0 * middle
    # Kinds that only one of the two has pull the means apart, but not the median of the matches.
    shift = own.mean(axis=0) - middle
    for _ in range(PASSES):
        shift = np.median(own - target[search(target, 1, own - shift)[1][:, 0]], axis=0)
    return shift


@dataclass(frozen=True, eq=False)
class Alignment:
    batches: tuple[tuple[str, ...], ...]  # The labels of each, as `offsets` numbers them
    components: Components
    offsets: Offsets

    @property
    def keeps_columns(self) -> bool:
        """Whether the components can be turned back into the prepared columns."""
        rows, columns = self.components.directions.shape
        return rows == columns and not self.components.spherical

    def apply(self, prepared: Matrix, batch: Array) -> Array:
        scores = self.offsets.corrected(self.components.scores(prepared)[0], batch).astype(float)
        if self.components.spherical:
            scores /= np.linalg.norm(scores, axis=1, keepdims=True) + 1e-30
        if self.keeps_columns:
            return scores @ self.components.directions.T + self.components.mean
        return scores

    def with_batches(
        self, labels: tuple[tuple[str, ...], ...], prepared: Matrix, batch: Array
    ) -> "Alignment":
        """Also for the batches of these rows, which it has not seen. The others do not move."""
        known = self.offsets
        found = align(self.components.scores(prepared)[0], batch, known)
        shifts, counts = np.vstack([known.shifts, found.shifts]), [known.counts, found.counts]
        offsets = known._replace(shifts=shifts, counts=np.vstack(counts))
        return Alignment((*self.batches, *labels), self.components, offsets)


def some_of_each(matrix: Matrix, batch: Array) -> Array:
    """A sample of the rows in which no batch is too small to be aligned."""
    groups = groups_of(batch)
    share, fewest = FITTED_ROWS / len(batch), min(FEWEST_PER_BATCH, FITTED_ROWS // len(groups))
    return np.concatenate(
        [
            rows[sample_by_value(matrix[rows], max(round(share * len(rows)), fewest))]
            for rows in groups
        ]
    )
