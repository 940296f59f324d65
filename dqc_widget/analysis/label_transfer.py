"""Clusters for new rows, and what refitting with them did to the old ones."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orthogonal_procrustes

from ..model.neighbours.index import LandmarkIndex, by_blocks
from ..model.neighbours.landmarks import Landmarks
from ..model.neighbours.search import search
from ..model.preparation.steps import Preparation
from ..runtime.checks import Array
from ..runtime.rows import sample_indices

KNOWN_ROWS = 50_000


class Votes(NamedTuple):
    """For each new row."""

    like: Array  # Its nearest landmark in the winning cluster, or -1 if it is of an unseen kind
    share: Array  # The winner's, of the votes
    runner_up: Array  # The next cluster, or for an unseen kind the winner; -1 if there is none
    novelty: Array  # Above 1 for an unseen kind


def vote(
    index: LandmarkIndex, codes: Array, preparation: Preparation, matrix: Any, new: bool = True
) -> Votes:
    """The nearest landmarks vote with their `codes`, by nearness. A copy decides alone."""

    def count(block: Any) -> Array:
        around, distances, farness = index.locate(preparation.apply(block), new)
        reach = distances[:, -1:] + 1e-300
        # In many dimensions all are about as far, and then nearly equal in weight.
        weights = np.where(distances[:, :1] > 0, reach / (distances + 0.1 * reach), distances == 0)
        theirs, rows = codes[around], np.arange(len(around))
        tally = np.einsum("rij,rj->ri", theirs[:, :, None] == theirs[:, None], weights)
        first = tally.argmax(axis=1)
        agree = theirs == theirs[rows, first][:, None]
        others = np.where(agree, 0, tally)
        second = np.where(others.any(axis=1), theirs[rows, others.argmax(axis=1)], -1)
        farness[preparation.empty(block)] = np.inf
        like = np.where(unseen := farness > 1, -1, around[rows, first])
        share = np.where(unseen, 0, (weights * agree).sum(axis=1) / weights.sum(axis=1))
        return np.column_stack(
            [like, share, np.where(unseen, theirs[rows, first], second), farness]
        )

    like, share, runner_up, novelty = by_blocks(count, matrix, "Placing rows").T
    return Votes(like.astype(int), share, runner_up.astype(int), novelty)


def nearest_old(landmarks: Landmarks, old: Array) -> Array:
    """After a refit: for each landmark the nearest that is `old`, or -1 if it is of a new kind.

    A kind is known if an old row counts the landmark, or half of its neighbours, among its own.
    """
    links, nearest = landmarks.graph.links(), np.arange(len(old))
    counted = old | (links.T @ old > 0)
    if old.any() and not old.all():
        found = search(landmarks.scores[old], 1, landmarks.scores[~old])[1][:, 0]
        nearest[~old] = np.flatnonzero(old)[found]
    return np.where(counted | (links @ counted >= landmarks.graph.count / 2), nearest, -1)


def _some(members: Array, most: int) -> Array:
    rows = np.flatnonzero(members)
    return rows[sample_indices(len(rows), max(200, int(most * members.mean())))]


def shifts(before: Array, after: Array) -> Array:
    """How far each row moved, once `after` is shifted, turned and scaled to lie over `before`."""
    width = max(before.shape[1], after.shape[1])
    before, after = (
        np.pad(points - points.mean(axis=0), ((0, 0), (0, width - points.shape[1])))
        for points in (before, after)
    )
    turn, overlap = orthogonal_procrustes(after, before)
    scale = overlap / (np.square(after).sum() or 1)
    return np.linalg.norm(scale * after @ turn - before, axis=1)


def strays(points: Array, labels: Array) -> Array:
    """Whether most of the rows around each row have another label."""
    known = np.concatenate([_some(labels == label, KNOWN_ROWS) for label in np.unique(labels)])
    around = search(points[known], min(8, len(known)), points)[1]
    return (labels[known][around] != labels[:, None]).mean(axis=1) > 0.5
