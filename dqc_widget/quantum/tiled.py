"""Moves many packets in single precision, a tile at a time, among the centres that it reaches.

Neighbouring packets are nearly combinations of a few states, so often only those are evolved.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report
from .hamiltonian import Spectrum
from .overlaps import closest_approach, flushed, overlaps_from, squared_distances
from .propagation import COMPACT, NO_COVERAGE, displace, evolved, from_sums, normalise, weighed
from .tiles import NEARLY_ALL, Tiling, interpolated

# What a tile may leave out with distant centres: of a row's amplitude at the start, of the mean
# row's position in σ, and of any row's weight at any time.
FAR_AMPLITUDE, POSITION_TOLERANCE, LOST_WEIGHT = 0.0044, 0.004, 0.002
FOREIGN_SHARE = 5e-4  # Of a packet, on an island that may be left out
MIXTURES = 12
# What a row may lose to sharing. The wider packets spread, the more that shifts them, so the next
# is tried if one of a few rows is off by this much.
SHARED_AMPLITUDES, CHECKED_ROWS, SHARED_ERROR = (0.022, 0.004), 24, 0.012
BATCH = 32
CACHED_ROWS = 512


def _in_single_precision(spectrum: Spectrum) -> Spectrum:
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
    occupied = np.flatnonzero(shares >= min(FOREIGN_SHARE, shares.max()))
    members, levels, theirs = spectrum.of_islands(occupied)
    return states if theirs is spectrum else states.take(levels, axis=1), centers[members], theirs


def motion_of(
    states: Array, points: Array, centers: Array, spectrum: Spectrum, tiling: Tiling | None
) -> Callable[[float], Array]:
    """`displace` as a function of time. With a `tiling`, each tile keeps to its islands."""
    if tiling is None:
        return lambda time: displace(states, points, centers, spectrum, [time])[:, 0]
    states, spectrum = flushed(states.astype(np.float32)), _in_single_precision(spectrum)
    tiles = [
        (tile, *_on_their_islands(states[tile], centers, spectrum)) for tile in tiling.split(points)
    ]

    def motion(time: float) -> Array:
        moves = np.empty_like(points)
        for tile, own, their_centers, their_spectrum in tiles:
            moves[tile] = displace(own, points[tile], their_centers, their_spectrum, [time])[:, 0]
        return moves

    return motion


class TiledPropagator:
    """Gives, per row, the coverage followed by the displacement at each time."""

    def __init__(self, centers: Array, spectrum: Spectrum, times: Array, tiling: Tiling) -> None:
        self.centers, self.times, self.tiling = centers, times, tiling
        self.spectrum = _in_single_precision(spectrum)
        self.amplification = np.linalg.norm(spectrum.states, axis=1)

    def __call__(self, points: Array) -> Array:
        return interpolated(self._move, points)

    def _move(self, points: Array) -> Array:
        out = np.empty((len(points), 1 + len(self.times) * points.shape[1]), np.float32)
        for tile in self.tiling.split(points):
            out[tile] = self._move_tile(points[tile])
        return out

    def _move_tile(self, points: Array) -> Array:
        near, centers, spectrum = self._near(points)
        overlaps = overlaps_from(squared_distances(points, centers[near], np.float32))
        states, coverage = normalise(overlaps @ spectrum.states[near])
        moves = np.zeros((len(points), len(self.times), points.shape[1]))
        if moves.size:
            self._fill(moves, points, *_on_their_islands(flushed(states), centers, spectrum))
        return np.column_stack([coverage, moves.reshape(len(points), -1)])

    def _fill(
        self, moves: Array, points: Array, states: Array, centers: Array, spectrum: Spectrum
    ) -> None:
        """The bulk of the rows goes together, and whichever that does not serve go one by one."""
        origin, alone = np.median(points, axis=0), np.asarray(states.any(axis=1))
        bulk = np.flatnonzero(alone & (np.abs(points - origin).max(axis=1) < COMPACT))
        if len(bulk) > 8 * MIXTURES:
            theirs = states if len(bulk) == len(states) else states[bulk]
            sums = self._sums(theirs, centers - origin, spectrum)
            moves[bulk] = from_sums(sums, points[bulk] - origin)
            # A packet keeps its weight, so a loss shows that it went to centres that were left out.
            alone[bulk] = (np.abs(sums[..., -1] - 1) > LOST_WEIGHT).any(axis=1)
        if alone.any():
            moves[alone] = displace(states[alone], points[alone], centers, spectrum, self.times)

    def _near(self, points: Array) -> tuple[Array, Array, Spectrum]:
        """The centres that `points` start among, and the centres and spectrum of their islands."""
        to_center, to_row = closest_approach(points, self.centers)
        # Poorly covered points are normalised upwards, and their errors with them.
        weakest = max(np.exp(-to_row.max() / 4), np.sqrt(NO_COVERAGE))
        influence = np.exp(-to_center / 4) * self.amplification / weakest
        near = np.zeros(len(self.centers), bool)
        near[_all_but(influence**2, FAR_AMPLITUDE**2)] = True
        touched = [near[members].any() for members, _ in self.spectrum.islands]
        nearby, _, spectrum = self.spectrum.of_islands(np.flatnonzero(touched))
        return np.flatnonzero(near[nearby]), self.centers[nearby], spectrum

    def _sums(self, states: Array, centers: Array, spectrum: Spectrum) -> Array:
        """Σ w a and then Σ w, as (rows, times, dimensions + 1)."""
        reached = self._reached(states, centers, spectrum)
        spectrum = Spectrum(
            spectrum.energies, spectrum.states[reached], spectrum.duals[reached], []
        )
        places = np.column_stack([centers[reached], np.ones(len(reached))]).astype(np.float32)
        sums = np.empty((len(states), len(self.times), places.shape[1]))
        checked = np.arange(0, len(states), 1 + len(states) // CHECKED_ROWS)
        for tolerance in SHARED_AMPLITUDES:
            if not (sharing := shared_states(states, tolerance)):
                break
            shared, amounts, strays = sharing
            normalise(amounts)
            rows, judged = np.union1d(strays, checked), np.setdiff1d(checked, strays)
            sums[rows] = exact = weighed(states[rows], spectrum, self.times, places)
            for at in np.argsort(-self.times):  # The latest is the likeliest to fail.
                found = weighted_sums(amounts, *evolved(shared, spectrum, self.times[[at]]), places)
                errors = np.linalg.norm((found[judged] - sums[judged, at])[:, :-1], axis=1)
                if errors.max(initial=0) > SHARED_ERROR:
                    break
                sums[:, at] = found
            else:
                sums[rows] = exact
                return sums
        return weighed(states, spectrum, self.times, places)

    def _reached(self, states: Array, centers: Array, spectrum: Spectrum) -> Array:
        """The centres that packets come to, as a few random mixtures of their `states` show."""
        mixing = np.random.default_rng(0).standard_normal((MIXTURES, len(states)), np.float32)
        mixtures, sizes = mixing @ states, np.zeros(len(centers))
        for time in np.unique([self.times.min(), self.times.max()]):
            left, right = (
                np.linalg.norm(side, axis=(0, 1)) for side in evolved(mixtures, spectrum, [time])
            )
            sizes = np.maximum(sizes, left * right / mixing.size)
        reached = _all_but(sizes * (1 + np.linalg.norm(centers, axis=1)), POSITION_TOLERANCE)
        # Leaving out a few would save less than the rows that miss them cost.
        return reached if len(reached) < NEARLY_ALL * len(centers) else np.arange(len(centers))


def _all_but(sizes: Array, allowance: float) -> Array:
    """Sorted indices left after dropping the smallest `sizes`, up to a total of `allowance`."""
    order = np.argsort(sizes)
    return np.sort(order[np.searchsorted(np.cumsum(sizes[order[:-1]]), allowance) :])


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
