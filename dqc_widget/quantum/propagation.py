"""Moves packets through time: exactly, or in single precision over tiles.

Both ways return, per row, the coverage followed by the displacement at each time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import advance, report
from .hamiltonian import Spectrum
from .lattice import interpolated
from .overlaps import flushed, nearest, overlaps_from, row_blocks, squared_distances
from .tiles import Tiling

NO_COVERAGE = 1e-6
# What a tile may leave out: of a state's amplitude, and of a position in units of σ.
AMPLITUDE_TOLERANCE = 0.022
POSITION_TOLERANCE = 0.03
BATCH = 32
CACHED_ROWS = 512
FOREIGN_SHARE = 5e-4  # Of a packet, on an island that may be left out


def expand(points: Array, centers: Array, spectrum: Spectrum) -> tuple[Array, Array]:
    """Each point's normalised state, and its coverage. No coverage gives the zero state."""
    overlaps = flushed(overlaps_from(squared_distances(points, centers)))
    return _normalise(overlaps @ spectrum.states)


def _normalise(states: Array) -> tuple[Array, Array]:
    coverage = np.einsum("ij,ij->i", states, states)
    states *= ((coverage >= NO_COVERAGE) / np.sqrt(np.maximum(coverage, NO_COVERAGE)))[:, None]
    return states, np.minimum(coverage, 1)


def _displacement(weights: Array, centers: Array, points: Array) -> Array:
    """Σ w (a - x). The weights sum to 1, or to 0 for a point that has no coverage."""
    origin = points[0]
    if weights.dtype == np.float32 and np.abs(points - origin).max() > 300:
        weights = weights.astype(np.float64)
    sums = weights @ np.column_stack([centers - origin, np.ones(len(centers))]).astype(
        weights.dtype
    )
    return sums[:, :-1] - sums[:, -1:] * (points - origin)


def in_single_precision(spectrum: Spectrum) -> Spectrum:
    if spectrum.states.dtype == np.float32:
        return spectrum
    states, duals = (flushed(view.astype(np.float32)) for view in (spectrum.states, spectrum.duals))
    return replace(spectrum, states=states, duals=duals)


def _on_their_islands(
    states: Array, centers: Array, spectrum: Spectrum
) -> tuple[Array, Array, Spectrum]:
    """The same three, less the islands on which none of `states` lies."""
    starts = [levels.start for _, levels in spectrum.islands]
    shares = np.add.reduceat(np.square(states), starts, axis=1).max(axis=0)
    islands = [
        spectrum.islands[at] for at in np.flatnonzero(shares >= min(FOREIGN_SHARE, shares.max()))
    ]
    if len(islands) == len(spectrum.islands):
        return states, centers, spectrum
    members, levels = np.concatenate([m for m, _ in islands]), np.r_[tuple(s for _, s in islands)]
    views = (view[members].take(levels, axis=1) for view in (spectrum.states, spectrum.duals))
    return (
        states.take(levels, axis=1),
        centers[members],
        Spectrum(spectrum.energies[levels], next(views), next(views), []),
    )


def _evolved(states: Array, spectrum: Spectrum, time: float) -> tuple[Array, Array]:
    """The coefficients c and Nc at `time`, each as (real and imaginary part, states, centres)."""
    report()
    phases = spectrum.energies * time
    waves = np.array([np.cos(phases), np.sin(phases)] if time else [np.ones_like(phases)])
    parts = (states * waves[:, None].astype(states.dtype)).reshape(-1, len(phases))
    shape = len(waves), len(states), len(spectrum.states)
    return (parts @ spectrum.states.T).reshape(shape), (parts @ spectrum.duals.T).reshape(shape)


def displace(
    states: Array, points: Array, centers: Array, spectrum: Spectrum, time: float
) -> Array:
    """How far the packets that start at `points`, in `states`, have moved at `time`."""
    weights = np.einsum("pia,pia->ia", *_evolved(states, spectrum, time))
    return _displacement(weights, centers, points)


def tiled_motion(
    states: Array, points: Array, centers: Array, spectrum: Spectrum, tiling: Tiling
) -> Callable[[float], Array]:
    """`displace` as a function of time, in single precision and with each tile on its islands."""
    states, spectrum = flushed(states.astype(np.float32)), in_single_precision(spectrum)
    tiles = [
        (tile, *_on_their_islands(states[tile], centers, spectrum)) for tile in tiling.split(points)
    ]

    def motion(time: float) -> Array:
        moves = np.empty_like(points)
        for tile, own, their_centers, their_spectrum in tiles:
            moves[tile] = displace(own, points[tile], their_centers, their_spectrum, time)
        return moves

    return motion


class ExactPropagator:
    def __init__(self, centers: Array, spectrum: Spectrum, times: Array) -> None:
        self.centers, self.spectrum, self.times = centers, spectrum, times

    def __call__(self, points: Array) -> Array:
        blocks = []
        for block in row_blocks(len(points), 2 * len(self.centers)):
            advance(block.start / len(points))
            states, coverage = expand(points[block], self.centers, self.spectrum)
            moves = [
                displace(states, points[block], self.centers, self.spectrum, time)
                for time in self.times
            ]
            blocks.append(np.column_stack([coverage, *moves]))
        return np.concatenate(blocks)


class TiledPropagator:
    """Neighbouring packets are nearly combinations of a few states, so only those are evolved."""

    def __init__(self, centers: Array, spectrum: Spectrum, times: Array, tiling: Tiling) -> None:
        self.centers, self.times, self.tiling = centers, times, tiling
        self.spectrum = in_single_precision(spectrum)
        self.amplification = np.linalg.norm(spectrum.states, axis=1)

    def __call__(self, points: Array) -> Array:
        return interpolated(self._move, points)

    def _move(self, points: Array) -> Array:
        out = np.empty((len(points), 1 + len(self.times) * points.shape[1]), np.float32)
        for tile in self.tiling.split(points):
            out[tile] = self._move_tile(points[tile])
        return out

    def _move_tile(self, points: Array) -> Array:
        squared = squared_distances(points, self.centers, np.float32)
        closest = squared.min(axis=0)
        # Poorly covered points are normalised upwards, and their errors with them.
        weakest = max(np.exp(-squared.min(axis=1).max() / 4), np.sqrt(NO_COVERAGE))
        influence = np.exp(-closest / 4) * self.amplification / weakest
        near = _all_but(influence**2, (AMPLITUDE_TOLERANCE / 5) ** 2)
        overlaps = overlaps_from(
            squared if len(near) == len(closest) else squared.take(near, axis=1)
        )
        states, coverage = _normalise(overlaps @ self.spectrum.states[near])
        states, centers, spectrum = _on_their_islands(flushed(states), self.centers, self.spectrum)
        if (sharing := _shared_states(states)) is None:
            moves = [displace(states, points, centers, spectrum, time) for time in self.times]
        else:
            moves = self._by_shared_states(states, points, centers, spectrum, *sharing)
        return np.column_stack([coverage, *moves])

    def _by_shared_states(
        self,
        states: Array,
        points: Array,
        centers: Array,
        spectrum: Spectrum,
        shared: Array,
        amounts: Array,
        strays: Array,
    ) -> list[Array]:
        closest = nearest(centers, points[:: 1 + len(points) // 100])[1].astype(np.float32)
        amounts, _ = _normalise(amounts)
        amounts[strays] = 0
        strongest = np.square(amounts).max(axis=0, initial=0)
        evolving, count = np.vstack([shared, states[strays]]), len(shared)

        moves = []
        for time in self.times:
            left, right = _evolved(evolving, spectrum, time)
            stray_weights = (left[:, count:] * right[:, count:]).sum(axis=0)
            left, right = left[:, :count], right[:, :count]
            sizes = np.sqrt((strongest @ np.square(left)) * (strongest @ np.square(right)))
            reached = _all_but(sizes.sum(axis=0) * np.sqrt(1 + closest), POSITION_TOLERANCE)
            sides = np.hstack([*left[..., reached], *right[..., reached]])
            weights = np.empty((len(points), len(reached)), np.float32)
            for start in range(0, len(points), CACHED_ROWS):
                block = slice(start, start + CACHED_ROWS)
                both = amounts[block] @ sides
                both = both.reshape(len(both), 2, len(left), len(reached))
                np.einsum("ipa,ipa->ia", both[:, 0], both[:, 1], out=weights[block])
            move = _displacement(weights, centers[reached], points)
            if len(strays):
                move[strays] = _displacement(stray_weights, centers, points[strays])
            moves.append(move)
        return moves


def _shared_states(states: Array) -> tuple[Array, Array, Array] | None:
    """Orthonormal states, each row's amounts of them, and the rows that they do not describe.

    None if evolving each row by itself would cost less.
    """
    rows, levels = states.shape
    if rows < 8 * BATCH or levels < 2 * BATCH:
        return None
    lengths: Array = np.einsum("ij,ij->i", states, states).astype(np.float64)
    missed, shared, amounts = lengths.copy(), states[:0], states[:, :0]
    rng = np.random.default_rng(0)
    while len(strays := np.flatnonzero(missed > AMPLITUDE_TOLERANCE**2)) > 3 * BATCH:
        report()
        # What is missed falls about geometrically, so a slow start shows that it will not do.
        room = min(rows, levels) / 2
        if len(shared) >= room or np.median(missed) > 3 * AMPLITUDE_TOLERANCE ** (
            2 * len(shared) / room
        ):
            break
        # A weighted draw with one ticket a row, so that rounding in one row moves no other's.
        tickets = rng.standard_exponential(len(missed))[strays] / missed[strays]
        batch = _new_directions(states[strays[np.argsort(tickets)[: 2 * BATCH]]], shared)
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
    straying: Array = (
        lengths[:, None] - np.cumsum(np.square(amounts), axis=1) > AMPLITUDE_TOLERANCE**2
    )
    costs = straying.sum(axis=0) + np.arange(len(shared)) * (1 + 0.7 * rows / levels)
    count = int(costs.argmin()) + 1
    strays = np.flatnonzero(straying[:, count - 1])
    return flushed(turn[:, :count].T @ shared), flushed(amounts[:, :count].copy()), strays


def _new_directions(states: Array, known: Array) -> Array:
    """The main directions of `states` outside those `known`, as orthonormal rows."""
    for _ in range(2):  # Twice, as normalising magnifies what rounding left of the known ones.
        states = states - (states @ known.T) @ known
    states = states.astype(np.float64)
    values, vectors = np.linalg.eigh(states @ states.T)
    kept = np.flatnonzero(values > AMPLITUDE_TOLERANCE**2 / 100)[-BATCH:]
    return ((vectors[:, kept] / np.sqrt(values[kept])).T @ states).astype(np.float32)


def _all_but(sizes: Array, allowance: float) -> Array:
    """Sorted indices left after dropping the smallest `sizes`, up to a total of `allowance`."""
    order = np.argsort(sizes)
    return np.sort(order[np.searchsorted(np.cumsum(sizes[order]), allowance) :])
