"""Measures of partitions, each given as a label from 0 up for every row."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import entr

from ..runtime.checks import Array


def membership(labels: Array) -> Any:
    """A sparse (rows, groups) matrix of ones."""
    return sparse.csr_matrix((np.ones(len(labels), np.float32), labels, np.arange(len(labels) + 1)))


def details(partitions: Sequence[Array]) -> Array:
    """How much each tells about a row: the entropy of its labels."""
    return np.array([entr(np.bincount(labels) / len(labels)).sum() for labels in partitions])


def agreements(partitions: Sequence[Array]) -> Array:
    """The adjusted Rand index of every pair."""
    agreement = np.eye(len(partitions))
    for one, other in combinations(range(len(partitions)), 2):
        agreement[one, other] = rand_index(partitions[one], partitions[other])
    return agreement + np.triu(agreement, 1).T


def rand_index(one: Array, other: Array) -> float:
    """The adjusted Rand index. scikit-learn's input checks would take longer than the scan."""
    both, first, second, everything = (
        float(counts @ (counts - 1))
        for counts in map(np.bincount, (one * (other.max() + 1) + other, one, other, 0 * one))
    )
    chance = first * second / max(everything, 1)
    room = (first + second) / 2 - chance
    return (both - chance) / room if room else 1.0
