"""Moves packets through time: exactly, or in single precision over tiles.

Both ways return, per row, the coverage followed by the displacement at each time.
"""

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import advance, report
from .hamiltonian import Spectrum
from .overlaps import overlaps_from, row_blocks, squared_distances
from .tiles import Tiling

NO_COVERAGE = 1e-6
# What a tile may leave out: of a state's amplitude, and of a position in units of σ.
AMPLITUDE_TOLERANCE = 0.022
POSITION_TOLERANCE = 0.03
BATCH = 32
CACHED_ROWS = 512


def expand(points: Array, centers: Array, spectrum: Spectrum) -> tuple[Array, Array]:
    """Each point's normalised state, and its coverage. No coverage gives the zero state."""
    overlaps = _flush(overlaps_from(squared_distances(points, centers)))
    return _normalise(overlaps @ spectrum.states)


def _normalise(states: Array) -> tuple[Array, Array]:
    coverage = np.einsum("ij,ij->i", states, states)
    states *= ((coverage >= NO_COVERAGE) / np.sqrt(np.maximum(coverage, NO_COVERAGE)))[:, None]
    return states, np.minimum(coverage, 1)


def _flush(values: Array) -> Array:
    """Zero what is far below rounding error, so that no product is denormal."""
    values *= np.abs(values) > np.finfo(values.dtype).eps ** 2
    return values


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
    states, duals = (_flush(view.astype(np.float32)) for view in (spectrum.states, spectrum.duals))
    return Spectrum(spectrum.energies, states, duals)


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
        out = np.empty((len(points), 1 + len(self.times) * points.shape[1]), np.float32)
        for tile in self.tiling.split(points):
            out[tile] = self._move_tile(points[tile])
        return out

    def _move_tile(self, points: Array) -> Array:
        squared = squared_distances(points, self.centers).astype(np.float32)
        closest = squared.min(axis=0)
        # Poorly covered points are normalised upwards, and their errors with them.
        weakest = max(np.exp(-squared.min(axis=1).max() / 4), np.sqrt(NO_COVERAGE))
        influence = np.exp(-closest / 4) * self.amplification / weakest
        near = _all_but(influence**2, (AMPLITUDE_TOLERANCE / 5) ** 2)
        states = overlaps_from(squared.take(near, axis=1)) @ self.spectrum.states[near]
        states, coverage = _normalise(states)
        shared, amounts, strays = _shared_states(states)
        amounts, _ = _normalise(amounts)
        amounts[strays] = 0
        strongest = np.square(amounts).max(axis=0, initial=0)
        evolving, count = np.vstack([shared, states[strays]]), len(shared)

        moves = []
        for time in self.times:
            left, right = _evolved(evolving, self.spectrum, time)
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
            move = _displacement(weights, self.centers[reached], points)
            if len(strays):
                move[strays] = _displacement(stray_weights, self.centers, points[strays])
            moves.append(move)
        return np.column_stack([coverage, *moves])


def _shared_states(states: Array) -> tuple[Array, Array, Array]:
    """Orthonormal states, each row's amounts of them, and the rows that they do not describe."""
    missed = np.einsum("ij,ij->i", states, states).astype(np.float64)
    shared, amounts = states[:0], states[:, :0]
    rng = np.random.default_rng(0)
    while True:
        report()
        strays = np.flatnonzero(missed > AMPLITUDE_TOLERANCE**2)
        # Past this point, another batch costs more than evolving the strays by themselves.
        if len(strays) <= 3 * BATCH or len(shared) >= min(states.shape) / 2:
            return shared, amounts, strays
        # A weighted draw with one ticket a row, so that rounding in one row moves no other's.
        tickets = rng.exponential(size=len(states))[strays] / missed[strays]
        batch = states[strays[np.argsort(tickets)[: 2 * BATCH]]]
        batch = _new_directions(batch, shared)
        if not len(batch):
            return shared, amounts, strays
        found = states @ batch.T
        missed -= np.square(found, dtype=np.float64).sum(axis=1)
        shared, amounts = np.vstack([shared, _flush(batch)]), np.hstack([amounts, _flush(found)])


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
