"""Sums over partitions, each given as a label from 0 up for every row."""

import numpy as np
from scipy import sparse

from .checks import Array, Sparse


def groups_of(labels: Array, count: int = 0) -> list[Array]:
    """The positions that have each label from 0 up."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def membership(labels: Array) -> Sparse:
    """A sparse (rows, groups) matrix of ones."""
    return sparse.csr_matrix((np.ones(len(labels), np.float32), labels, np.arange(len(labels) + 1)))


def middles(points: Array, labels: Array) -> Array:
    return membership(labels).T @ points / np.bincount(labels)[:, None]


def between(links: Sparse, labels: Array) -> Sparse:
    """The summed links from each group to each."""
    members = membership(labels)
    return members.T.tocsr() @ links @ members


def by_size(labels: Array, count: int) -> Array:
    """A lookup that renumbers `labels` from the largest cluster down, and leaves -1 alone."""
    sizes = np.bincount(labels[labels >= 0], minlength=count)
    first_row = np.full(count + 1, len(labels))
    np.minimum.at(first_row, labels, np.arange(len(labels)))
    return np.append(np.argsort(np.lexsort((first_row[:-1], -sizes))), [-1])


def within(links: Sparse, labels: Array) -> Sparse:
    """Only the links whose two ends have the same label."""
    kept = links.tocsr(copy=True)
    kept.data *= np.repeat(labels, np.diff(kept.indptr)) == labels[kept.indices]
    kept.eliminate_zeros()
    return kept


def renumbered(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]


def most_linked(links: Sparse, labels: Array) -> Array:
    """For each row, the label that has most of its links' weight. A tie leaves it as it is."""
    members = membership(labels)
    pull = (links @ members + 1e-6 * members).tocsr()
    rows = np.repeat(np.arange(len(labels)), np.diff(pull.indptr))
    best = pull.data == np.maximum.reduceat(pull.data, pull.indptr[:-1])[rows]
    chosen = labels.copy()
    chosen[rows[best]] = pull.indices[best]
    return chosen
