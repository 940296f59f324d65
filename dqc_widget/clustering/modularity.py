"""Partitions of high modularity, by the Louvain method (Blondel et al. 2008).

A node here is a well, whose link to itself counts. Many partitions are made side by side, which
costs little more than one: node i of partition p is node i P + p of one graph.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.checks import Array
from ..runtime.progress import report

MOST_SWEEPS = 3


def modularity_partitions(graphs: Sequence[Any], resolutions: Array) -> Array:
    """Labels of shape (graphs, resolutions, nodes). The graphs are symmetric, on the same nodes."""
    count, nodes = len(graphs) * len(resolutions), graphs[0].shape[0]
    of_graph = np.repeat(np.arange(len(graphs)), len(resolutions))
    copies = (
        sparse.kron(graph / (graph.sum() or 1), sparse.diags(1.0 * (of_graph == number)), "csr")
        for number, graph in enumerate(graphs)
    )
    finest = links = sum(copies, sparse.csr_matrix((nodes * count,) * 2))
    prices, labels = np.tile(resolutions, len(graphs)), np.arange(nodes * count)
    while True:
        start = np.arange(links.shape[0])
        if np.array_equal(moved := _moved(links, start, prices), start):
            break
        moved = _compacted(moved, count)
        size = (moved.max() // count + 1) * count
        members = sparse.csr_matrix((np.ones(len(moved)), (start, moved)), (len(moved), size))
        links, labels = (members.T @ links @ members).tocsr(), moved[labels]
    labels = _compacted(_moved(finest, labels, prices), count) // count
    return labels.reshape(nodes, len(graphs), len(resolutions)).transpose(1, 2, 0)


def _compacted(labels: Array, count: int) -> Array:
    """Each partition's communities, numbered from 0 in the same interleaved way."""
    used = np.bincount(labels, minlength=len(labels)).reshape(-1, count) > 0
    return ((used.cumsum(axis=0) - 1) * count + np.arange(count)).ravel()[labels]


def _moved(links: Any, labels: Array, resolutions: Array) -> Array:
    """Each node in turn goes to the neighbouring community in which it adds most modularity."""
    count, volumes = len(resolutions), links @ np.ones(len(labels))
    # A faint link to itself lets a node stay where it is, and makes it prefer that in a tie.
    links = (links - sparse.diags(links.diagonal()) + 1e-12 * sparse.identity(len(labels))).tocsr()
    owner = np.repeat(np.arange(len(labels)), np.diff(links.indptr))
    costs, ends = (volumes * np.resize(resolutions, len(labels)))[owner], links.indices.astype(int)
    labels, pull = labels.copy(), np.zeros(len(labels))
    totals, rng = np.bincount(labels, volumes, len(labels)), np.random.default_rng(0)
    for _ in range(MOST_SWEEPS):
        report()
        before = labels.copy()
        for first in (count * rng.permutation(len(labels) // count)).tolist():
            own, starts = slice(first, first + count), links.indptr[first : first + count + 1]
            span = slice(starts[0], starts[-1])
            totals[labels[own]] -= volumes[own]
            options, whose = labels[ends[span]], owner[span]
            np.add.at(pull, options, links.data[span])
            gains = pull[options] - costs[span] * totals[options]
            pull[options] = 0
            best = gains == np.maximum.reduceat(gains, starts[:-1] - starts[0])[whose - first]
            labels[whose[best]] = options[best]
            totals[labels[own]] += volumes[own]
        if np.array_equal(before, labels):
            break
    return labels
