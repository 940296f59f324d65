"""Aligns batches in the principal components, after Korsunsky et al. (2019).

Soft k-means that rewards mixed clusters alternates with moving each batch's share of a cluster
onto the others'. A cluster that only one batch has is not moved.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax
from sklearn.cluster import kmeans_plusplus

from ..preparation.steps import Preparation
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.progress import track
from ..runtime.rows import sample_by_value, sample_indices
from .components import components_for
from .neighbours import search

FITTED_ROWS, FEWEST_PER_BATCH = 5_000, 100
ROWS_PER_CLUSTER, MOST_CLUSTERS = 30, 100
# The paper's defaults. Softness is a share of the rows' mean squared distance from their middle.
SOFTNESS, MIXING, RIDGE = 0.1, 2.0, 1.0
COMPARED_ROWS, SAME_PATTERN = 500, 0.75
ROUNDS, PASSES, BLOCKS = 10, 3, 10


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
        count = int(np.clip(len(scores) // ROWS_PER_CLUSTER, min(2, len(scores)), MOST_CLUSTERS))
        centres = kmeans_plusplus(scores, count, random_state=0)[0]
        softness, others = SOFTNESS * float(scores.var(axis=0).sum()) or 1.0, 0 * centres[:, 0]
    else:
        centres, softness, others = fixed.centres, fixed.softness, fixed.counts.sum(axis=0)
    shares = members.sum(axis=0)[:, None] / (len(scores) + others.sum())
    weights = softmax(_nearness(places, centres, softness), 1)
    for _ in track(range(ROUNDS), "Aligning the batches"):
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
        ridge = RIDGE + (shares * (counts.sum(axis=0) + others))[:, :, None]
        if fixed is None:  # The ridge regression's intercept
            trust = ridge / (sizes + ridge)
            centres = (trust * sums).sum(axis=0) / ((trust * sizes).sum(axis=0) + 1e-9)
        shifts, places = (sums - sizes * centres) / (sizes + ridge), scores.copy()
        for number, rows in enumerate(groups):
            places[rows] -= weights[rows] @ shifts[number]
    shifts = (shifts + overall[:, None]).astype(np.float32)
    return Offsets(centres.astype(np.float32), shifts, counts, softness)


def _overall_shift(own: Array, target: Array) -> Array:
    """The difference of the means, if that lays the same pattern of groups over the target's.

    Clusters cannot mix batches that lie farther apart than their kinds of row do.
    """
    if not len(own):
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
class Aligned(Preparation):
    """Another preparation, and then alignment. A matrix for it ends with each row's batch."""

    kind: str = "aligned"
    inner: Preparation = field(default_factory=Preparation)
    components: Any = None
    offsets: Any = None

    @property
    def base(self) -> Preparation:
        return self.inner

    @property
    def keeps_columns(self) -> bool:
        """Whether the components can be turned back into the inner preparation's columns."""
        rows, columns = self.components.directions.shape
        return rows == columns and not self.components.spherical

    def kept(self, features: list[Any]) -> list[Any]:
        count = self.components.directions.shape[1]
        own = [f"component {number + 1}" for number in range(count)]
        return self.inner.kept(features) if self.keeps_columns else own

    def apply(self, matrix: Any) -> Array:
        scores = self.offsets.corrected(*self._scored(matrix)).astype(np.float64)
        if self.components.spherical:
            scores /= np.linalg.norm(scores, axis=1, keepdims=True) + 1e-30
        if self.keeps_columns:
            return scores @ self.components.directions.T + self.components.mean
        return scores

    def with_new_batches(self, matrix: Any) -> "Aligned":
        """Also for the batches of these rows that it has not seen. The others do not move."""
        known, batch = self.offsets, _batch_of(matrix)
        if not (new := np.flatnonzero(batch >= len(known.shifts))).size:
            return self
        scores, batch = self._scored(matrix[new[_some_of_each(matrix[new])]])
        found = align(scores, batch - len(known.shifts), known)
        shifts, counts = np.vstack([known.shifts, found.shifts]), [known.counts, found.counts]
        return replace(self, offsets=known._replace(shifts=shifts, counts=np.vstack(counts)))

    def _scored(self, matrix: Any) -> tuple[Array, Array]:
        return self.components.scores(self.inner.apply(matrix[:, :-1]))[0], _batch_of(matrix)


def fit_alignment(matrix: Any, inner: Preparation) -> Aligned:
    """The last column of `matrix` numbers the batches from 0."""
    some = matrix[_some_of_each(matrix)]
    prepared = inner.apply(some[:, :-1])
    components = components_for(prepared, inner)
    offsets = align(components.scores(prepared)[0], _batch_of(some))
    return Aligned(inner=inner, components=components, offsets=offsets)


def with_batches(matrix: Any, batch: Array) -> Any:
    column = batch[:, None].astype(matrix.dtype)
    if sparse.issparse(matrix):
        return sparse.hstack([matrix, sparse.csr_matrix(column)], format="csr")
    return np.hstack([matrix, column])


def _batch_of(matrix: Any) -> Array:
    column = matrix[:, [matrix.shape[1] - 1]]
    return (column.toarray() if sparse.issparse(column) else column)[:, 0].astype(int)


def _some_of_each(matrix: Any) -> Array:
    """A sample in which no batch is too small to be aligned."""
    groups = [rows for rows in groups_of(_batch_of(matrix)) if len(rows)]
    share, fewest = FITTED_ROWS / matrix.shape[0], min(FEWEST_PER_BATCH, FITTED_ROWS // len(groups))
    return np.concatenate(
        [
            rows[sample_by_value(matrix[rows], max(round(share * len(rows)), fewest))]
            for rows in groups
        ]
    )
