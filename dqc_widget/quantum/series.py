"""A short Lanczos series for each row, in place of diagonalising, where every row is a centre.

In one stage a packet keeps to about seven directions: its own, H times that, and so on. Finding
them costs less than the eigenstates of a large island do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report, track
from .hamiltonian import SAFE_MAGNIFICATION, Island
from .overlaps import block, flushed, overlaps_from, squared_distances
from .tiles import NEARLY_ALL
from .timing import probe_rows

FEWEST_CENTERS = 1_000  # Below this, diagonalising is as quick.
FEWEST_TERMS, MOST_TERMS = 5, 12
TOLERANCE = 0.008  # In σ
LAST_AMPLITUDE = 0.05  # More than this in the last term means that the series has run out.
BLOCK_ROWS = 400
EXHAUSTED = 1e-5  # Of the energy scale: a lone packet has no second direction.


@dataclass(frozen=True, eq=False)
class Terms:
    """Orthonormal directions for some rows, as c and Nc, and each row's H among them."""

    offsets: Array  # From the middle of the centres, to each of them
    rows: Array
    left: Array  # (rows, terms, centres)
    right: Array
    hamiltonian: Array  # (rows, terms, terms), the lower triangle

    @property
    def spread(self) -> float:
        """The mean spread of a packet's energy."""
        return float(self.hamiltonian[:, 1, 0].mean())

    def moves(self, times: Array, count: int = MOST_TERMS) -> tuple[Array, bool]:
        """Displacements (rows, times, d) by `count` terms, and whether the last was hardly used."""
        energies, vectors = np.linalg.eigh(self.hamiltonian[:, :count, :count])
        waves = np.exp(-1j * times[:, None] * energies[:, None]) * vectors[:, :1]
        amounts = waves @ vectors.swapaxes(1, 2)
        parts = np.hstack([amounts.real, amounts.imag]).astype(np.float32)
        weights = (parts @ self.left[:, :count]) * (parts @ self.right[:, :count])
        weights = weights[:, : len(times)] + weights[:, len(times) :]
        moves = (
            weights @ self.offsets - weights.sum(axis=2)[..., None] * self.offsets[self.rows, None]
        )
        return moves, bool(np.quantile(np.abs(amounts[..., -1]).max(axis=1), 0.99) < LAST_AMPLITUDE)


class Series:
    def __init__(self, centers: Array, islands: list[Island], inertia: float) -> None:
        self.centers, count = centers, len(centers)
        self.offsets = (centers - np.median(centers, axis=0)).astype(np.float32)
        self.hamiltonian, self.inverse = np.zeros((2, count, count), np.float32)
        for island in islands:
            report("Building the operators")
            cells, frame = block(island.members, count), flushed(island.frame.astype(np.float32))
            self.hamiltonian[cells] = island.kinetic / inertia + island.potential
            self.inverse[cells] = frame @ frame.T
        self.hamiltonian, self.inverse = flushed(self.hamiltonian), flushed(self.inverse)

    @staticmethod
    def suits(centers: Array, islands: list[Island]) -> bool:
        """Whether it pays, and single precision will do."""
        largest = max(len(island.members) for island in islands)
        if (
            largest < max(FEWEST_CENTERS, NEARLY_ALL * len(centers))
            or np.ptp(centers, axis=0).max() > 1e3
        ):
            return False
        return all(
            frame.shape[0] == frame.shape[1]
            and np.einsum("ij,ij->i", frame, frame).max() < SAFE_MAGNIFICATION**2
            for frame in (island.frame for island in islands)
        )

    @cached_property
    def probe(self) -> Terms:
        """A few rows with all the terms, which show how many the others need."""
        return self._terms(probe_rows(self.centers), MOST_TERMS)

    def _terms(self, rows: Array, count: int) -> Terms:
        left, right = np.zeros((2, count, len(rows), len(self.centers)), np.float32)
        small = np.zeros((len(rows), count, count))
        left[0, np.arange(len(rows)), rows] = 1
        right[0] = flushed(
            overlaps_from(squared_distances(self.centers[rows], self.centers, np.float32))
        )
        pushed = self.hamiltonian[rows]
        least = EXHAUSTED * np.abs(self.hamiltonian.diagonal()).mean()
        for term in range(count - 1):
            report()
            small[:, term, term] = energy = np.einsum("ia,ia->i", pushed, left[term])
            pushed -= energy[:, None] * right[term]
            if term:
                pushed -= small[:, term, term - 1, None].astype(np.float32) * right[term - 1]
            direction = pushed @ self.inverse
            length = np.sqrt(np.maximum(np.einsum("ia,ia->i", pushed, direction), 0))
            small[:, term + 1, term] = length = np.where(length > least, length, 0)
            scale = ((length > 0) / np.maximum(length, least))[:, None]
            np.multiply(direction, scale, out=left[term + 1])
            np.multiply(pushed, scale, out=right[term + 1])
            pushed = left[term + 1] @ self.hamiltonian
        small[:, -1, -1] = np.einsum("ia,ia->i", pushed, left[-1])
        return Terms(self.offsets, rows, left.swapaxes(0, 1), right.swapaxes(0, 1), small)

    def moves(self, times: Array) -> Array | None:
        """Every row's displacements, (rows, times, d), or None if the times are too long."""
        expected, converged = self.probe.moves(times)
        if not converged:
            return None
        for count in range(FEWEST_TERMS, MOST_TERMS + 1):
            errors = np.linalg.norm(self.probe.moves(times, count)[0] - expected, axis=2)
            if np.quantile(errors.max(axis=1), 0.99) < TOLERANCE:
                break
        moves = np.empty((len(self.centers), *expected.shape[1:]), np.float32)
        moves[self.probe.rows] = expected
        others = np.setdiff1d(np.arange(len(moves)), self.probe.rows)
        for rows in track(np.array_split(others, len(others) // BLOCK_ROWS), "Moving the points"):
            moves[rows] = self._terms(rows, count).moves(times)[0]
        return moves
