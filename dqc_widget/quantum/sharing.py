"""Neighbouring packets are nearly combinations of a few states, so only those need be evolved."""

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report
from .overlaps import flushed

BATCH = 32
CACHED_ROWS = 512


def shared_states(states: Array, tolerance: float) -> tuple[Array, Array, Array] | None:
    """Orthonormal states, each row's amounts of them, and the rows that they do not describe.

    `tolerance` is the amplitude that a row may lose. None if sharing would not pay.
    """
    rows, levels = states.shape
    if rows < 8 * BATCH or levels < 2 * BATCH:
        return None
    lengths: Array = np.einsum("ij,ij->i", states, states).astype(np.float64)
    missed, shared, amounts = lengths.copy(), states[:0], states[:, :0]
    rng = np.random.default_rng(0)
    while len(strays := np.flatnonzero(missed > tolerance**2)) > 3 * BATCH:
        report()
        # What is missed falls about geometrically, so a slow start shows that it will not do.
        room = min(rows, levels) / 2
        if len(shared) >= room or np.median(missed) > 3 * tolerance ** (2 * len(shared) / room):
            break
        # A weighted draw with one ticket a row, so that rounding in one row moves no other's.
        tickets = rng.standard_exponential(len(missed))[strays] / missed[strays]
        batch = _new_directions(states[strays[np.argsort(tickets)[: 2 * BATCH]]], shared, tolerance)
        if not len(batch):
            break
        found = states @ batch.T
        missed -= np.einsum("ij,ij->i", found, found)
        shared, amounts = np.vstack([shared, batch]), np.hstack([amounts, found])
    if not len(shared) or len(strays) > rows / 2:
        return None
    # In order of strength, the last states serve so few rows that those are cheaper by themselves.
    turn = np.linalg.eigh(amounts.T @ amounts)[1][:, ::-1].copy()
    amounts = amounts @ turn
    straying: Array = lengths[:, None] - np.cumsum(np.square(amounts), axis=1) > tolerance**2
    costs = straying.sum(axis=0) + np.arange(len(shared)) * (1 + 0.7 * rows / levels)
    count = int(costs.argmin()) + 1
    strays = np.flatnonzero(straying[:, count - 1])
    return flushed(turn[:, :count].T @ shared), flushed(amounts[:, :count].copy()), strays


def _new_directions(states: Array, known: Array, tolerance: float) -> Array:
    """The main directions of `states` outside those `known`, as orthonormal rows."""
    for _ in range(2):  # Twice, as normalising magnifies what rounding left of the known ones.
        states = states - (states @ known.T) @ known
    states = states.astype(np.float64)
    values, vectors = np.linalg.eigh(states @ states.T)
    kept = np.flatnonzero(values > tolerance**2 / 100)[-BATCH:]
    return ((vectors[:, kept] / np.sqrt(values[kept])).T @ states).astype(np.float32)


def weighted_sums(amounts: Array, left: Array, right: Array, places: Array) -> Array:
    """Σ w a over the centres at `places`, for rows that have `amounts` of the shared states.

    `left` and `right` are those states' c and Nc, as (real and imaginary part, states, centres).
    """
    (rows, count), width = amounts.shape, places.shape[1]
    left, right, places = np.hstack([*left]), np.hstack([*right]), np.tile(places, (len(left), 1))
    # Among few states, a small matrix for each coordinate costs less than each row's weights.
    by_matrices = count * width * (rows + len(places)) < 2 * rows * len(places)
    if by_matrices:
        sides = left @ (right * places.T[:, None]).reshape(width * count, -1).T
    else:
        sides = np.hstack([left, right])
    sums = np.empty((rows, width), np.float32)
    for start in range(0, rows, CACHED_ROWS):
        some = amounts[block := slice(start, start + CACHED_ROWS)]
        both = some @ sides
        if by_matrices:
            sums[block] = np.einsum("ids,is->id", both.reshape(len(some), width, count), some)
        else:
            sums[block] = (both[:, : len(places)] * both[:, len(places) :]) @ places
    return sums
