"""Moves packets through time: exactly, or in single precision over tiles.

Both ways return, per row, the coverage followed by the displacement at each time.
"""

import numpy as np

from .checks import Array
from .hamiltonian import Spectrum
from .overlaps import overlaps_from, row_blocks, squared_distances
from .progress import report
from .tiles import Tiling

NO_COVERAGE = 1e-6
# What a tile may leave out: of a state's amplitude, and of a position in units of σ.
AMPLITUDE_TOLERANCE = 1e-3
POSITION_TOLERANCE = 2e-3


def expand(points: Array, centers: Array, spectrum: Spectrum) -> tuple[Array, Array]:
    """Each point's normalised state, and its coverage. No coverage gives the zero state."""
    return _normalise(overlaps_from(squared_distances(points, centers)) @ spectrum.states)


def _normalise(states: Array) -> tuple[Array, Array]:
    coverage = np.einsum("ij,ij->i", states, states)
    states *= ((coverage >= NO_COVERAGE) / np.sqrt(np.maximum(coverage, NO_COVERAGE)))[:, None]
    _flush(states)
    return states, np.minimum(coverage, 1)


def _flush(values: Array) -> Array:
    """Zero what is far below rounding error, so that no product is denormal."""
    values *= np.abs(values) > np.finfo(values.dtype).eps ** 2
    return values


def _displacement(weights: Array, centers: Array, points: Array) -> Array:
    """Σ w (a - x). The weights sum to 1, or to 0 for a point that has no coverage."""
    weights = weights.astype(np.float64, copy=False)
    return weights @ centers - weights.sum(axis=1, keepdims=True) * points


def displace(
    states: Array, points: Array, centers: Array, spectrum: Spectrum, time: float
) -> Array:
    """How far the packets that start at `points`, in `states`, have moved at `time`."""
    phases = spectrum.energies * time
    weights = np.zeros((len(points), len(centers)), states.dtype)
    for wave in (np.cos(phases), np.sin(phases)) if time else (np.ones_like(phases),):
        report()
        part = states * wave.astype(states.dtype)
        weights += (part @ spectrum.states.T) * (part @ spectrum.duals.T)
    return _displacement(weights, centers, points)


class ExactPropagator:
    def __init__(self, centers: Array, spectrum: Spectrum, times: Array) -> None:
        self.centers, self.spectrum, self.times = centers, spectrum, times

    def __call__(self, points: Array) -> Array:
        blocks = []
        for block in row_blocks(len(points), 2 * len(self.centers)):
            report()
            states, coverage = expand(points[block], self.centers, self.spectrum)
            moves = [
                displace(states, points[block], self.centers, self.spectrum, time)
                for time in self.times
            ]
            blocks.append(np.column_stack([coverage, *moves]))
        return np.concatenate(blocks)


class TiledPropagator:
    """Works in the local orthonormal basis, where a tile's states touch few coordinates."""

    def __init__(self, centers: Array, spectrum: Spectrum, times: Array, tiling: Tiling) -> None:
        self.centers, self.tiling = centers, tiling
        local, states, duals = (
            _flush(view.astype(np.float32))
            for view in (spectrum.local, spectrum.states, spectrum.duals)
        )
        self.to_local = _flush(states @ local.T)
        self.amplification = np.linalg.norm(spectrum.states, axis=1)
        self.steps: list[list[tuple[Array, Array]]] = []
        self.reach = np.zeros((2, len(centers), len(centers)), np.float32)
        for time in times:
            phases = spectrum.energies * time
            self.steps.append([])
            for wave in (np.cos(phases), np.sin(phases)) if time else (np.ones_like(phases),):
                report()
                turned = local * wave.astype(np.float32)
                pair = _flush(turned @ states.T), _flush(turned @ duals.T)
                self.steps[-1].append(pair)
                for reach, operator in zip(self.reach, pair, strict=True):
                    np.maximum(reach, np.square(operator), out=reach)

    def __call__(self, points: Array) -> Array:
        out = np.empty((len(points), 1 + len(self.steps) * points.shape[1]), np.float32)
        for tile in self.tiling.split(points):
            out[tile] = self._move_tile(points[tile])
        return out

    def _move_tile(self, points: Array) -> Array:
        squared = squared_distances(points, self.centers).astype(np.float32)
        closest = squared.min(axis=0)
        # Poorly covered points are normalised upwards, and their errors with them.
        weakest = max(np.exp(-squared.min(axis=1).max() / 4), np.sqrt(NO_COVERAGE))
        influence = np.exp(-closest / 4) * self.amplification / weakest
        near = _all_but(influence**2, AMPLITUDE_TOLERANCE**2)
        states = overlaps_from(squared.take(near, axis=1)) @ self.to_local[near]
        states, coverage = _normalise(states)

        strongest = np.square(states).max(axis=0)
        used = _all_but(strongest, AMPLITUDE_TOLERANCE**2)
        spread = np.sqrt(strongest @ self.reach).prod(axis=0)
        reached = _all_but(spread * np.sqrt(1 + closest), POSITION_TOLERANCE)
        states = states.take(used, axis=1)
        cells = None
        if len(used) * len(reached) < len(self.centers) ** 2:
            cells = used[:, None] * len(self.centers) + reached

        moves = []
        for step in self.steps:
            report()
            weights = np.zeros((len(points), len(reached)), np.float32)
            for pair in step:
                left, right = (states @ (op if cells is None else op.take(cells)) for op in pair)
                left *= right
                weights += left
            moves.append(_displacement(weights, self.centers[reached], points))
        return np.column_stack([coverage, *moves])


def _all_but(sizes: Array, allowance: float) -> Array:
    """Sorted indices left after dropping the smallest `sizes`, up to a total of `allowance`."""
    order = np.argsort(sizes)
    dropped = np.searchsorted(np.cumsum(sizes[order]), allowance)
    # Picking out nearly everything costs more than it saves.
    return np.sort(order[dropped if dropped > 0.08 * len(sizes) else 0 :])
