"""Moves packets through time, exactly. `tiled` does so faster for many rows."""

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import advance, report
from .hamiltonian import Spectrum
from .overlaps import flushed, overlaps_from, row_blocks, squared_distances

NO_COVERAGE = 1e-6
TIMES_AT_ONCE = 8
COMPACT = 300.0  # Among points farther apart, single precision would not do for positions.


def expand(points: Array, centers: Array, spectrum: Spectrum) -> tuple[Array, Array]:
    """Each point's normalised state, and its coverage. No coverage gives the zero state."""
    overlaps = flushed(overlaps_from(squared_distances(points, centers)))
    return normalise(overlaps @ spectrum.states)


def normalise(states: Array) -> tuple[Array, Array]:
    coverage = np.einsum("ij,ij->i", states, states)
    states *= ((coverage >= NO_COVERAGE) / np.sqrt(np.maximum(coverage, NO_COVERAGE)))[:, None]
    return states, np.minimum(coverage, 1)


def evolved(states: Array, spectrum: Spectrum, times: Array | list[float]) -> tuple[Array, Array]:
    """The coefficients c and Nc, each as (parts, states, centres).

    The real parts at all `times` come first, and then the imaginary parts at those that are not 0.
    """
    report()
    phases = np.outer(times, spectrum.energies)
    waves = np.vstack([np.cos(phases), np.sin(phases[np.flatnonzero(times)])])
    parts = (states * waves[:, None].astype(states.dtype)).reshape(-1, len(spectrum.energies))
    shape = len(waves), len(states), len(spectrum.states)
    return (parts @ spectrum.states.T).reshape(shape), (parts @ spectrum.duals.T).reshape(shape)


def weighed(states: Array, spectrum: Spectrum, times: Array | list[float], places: Array) -> Array:
    """Σ w a over the centres at `places`, with w = Re(c̄ Nc), as (states, times, columns)."""
    sums = np.empty((len(states), len(times), places.shape[1]))
    for first in range(0, len(times), TIMES_AT_ONCE):
        some = times[span := slice(first, first + TIMES_AT_ONCE)]
        for rows in row_blocks(len(states), len(some) * len(places)):
            left, right = evolved(states[rows], spectrum, some)
            parts = np.multiply(left, right, out=left) @ places
            parts[np.flatnonzero(some)] += parts[len(some) :]
            sums[rows, span] = parts[: len(some)].swapaxes(0, 1)
    return sums


def from_sums(sums: Array, points: Array) -> Array:
    """Σ w (a - x) from Σ w a and then Σ w, which is 1, or 0 for a point with no coverage."""
    return sums[..., :-1] - sums[..., -1:] * points[:, None]


def displace(
    states: Array, points: Array, centers: Array, spectrum: Spectrum, times: Array | list[float]
) -> Array:
    """How far the packets that start at `points`, in `states`, move: (points, times, d)."""
    places = np.column_stack([centers - points[0], np.ones(len(centers))])
    if np.abs(points - points[0]).max() < COMPACT:
        places = places.astype(states.dtype)
    return from_sums(weighed(states, spectrum, times, places), points - points[0])


class ExactPropagator:
    """Gives, per row, the coverage followed by the displacement at each time."""

    def __init__(self, centers: Array, spectrum: Spectrum, times: Array) -> None:
        self.centers, self.spectrum, self.times = centers, spectrum, times

    def __call__(self, points: Array) -> Array:
        blocks = []
        for block in row_blocks(len(points), 2 * len(self.centers)):
            advance(block.start / len(points))
            states, coverage = expand(points[block], self.centers, self.spectrum)
            moves = displace(states, points[block], self.centers, self.spectrum, self.times)
            blocks.append(np.column_stack([coverage, moves.reshape(len(moves), -1)]))
        return np.concatenate(blocks)
