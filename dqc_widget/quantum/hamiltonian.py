"""The Hamiltonian in the basis of centres, and its eigenstates."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ..runtime.checks import Array
from ..runtime.progress import report
from .overlaps import block, flushed, overlaps_from
from .tiles import NEARLY_ALL

EIGENVALUE_CUTOFF = 1e-5
# Overlaps are held above 1e-26, as long products of smaller ones are denormal, and slow.
NEGLIGIBLE_GAP = 240.0
SAFE_MAGNIFICATION = 30.0


def kinetic_factor(gaps: Array, dimensions: int) -> Array:
    """<a|p²/2|b> over <a|b>. The paper's Appendix B misprints this; it is the true integral."""
    return dimensions / 4 - gaps / 8


@dataclass(frozen=True)
class Island:
    """Centres that overlap with no others, with their operators and an orthonormal basis."""

    members: Array
    frame: Array  # Orthonormal combinations of the members: frameᵀ N frame = I
    dual: Array  # N frame
    kinetic: Array
    potential: Array


@dataclass(frozen=True)
class Spectrum:
    """Energies, and two (centres, rank) views of the eigenstates."""

    energies: Array
    states: Array  # A, with AᵀNA = I
    duals: Array  # NA
    islands: list[tuple[Array, slice]]  # The centres and the levels of each. All else is zero.

    def of_islands(self, chosen: Array) -> tuple[Array, Array, "Spectrum"]:
        """The centres, levels and spectrum of some islands, or of all if the rest are small."""
        islands = [self.islands[at] for at in chosen]
        if sum(len(members) for members, _ in islands) > NEARLY_ALL * len(self.states):
            return np.arange(len(self.states)), np.arange(len(self.energies)), self
        members = np.concatenate([own for own, _ in islands])
        levels = np.r_[tuple(span for _, span in islands)]
        (states, duals), parts = np.zeros((2, len(members), len(levels)), self.states.dtype), []
        row = column = 0
        for own, span in islands:
            rows = slice(row, row := row + len(own))
            columns = slice(column, column := column + span.stop - span.start)
            states[rows, columns] = self.states[own, span]
            duals[rows, columns] = self.duals[own, span]
            parts.append((np.arange(rows.start, rows.stop), columns))
        return members, levels, Spectrum(self.energies[levels], states, duals, parts)


def build_islands(
    groups: list[Array], gaps: Array, potential: Array, dimensions: int
) -> list[Island]:
    """Everything that does not depend on the mass."""
    islands = []
    for number, members in enumerate(groups):
        report("Building the operators", number / len(groups))
        cells = block(members, len(gaps))
        apart = np.minimum(gaps[cells], NEGLIGIBLE_GAP)
        overlaps = overlaps_from(apart)
        operators = overlaps * kinetic_factor(apart, dimensions), overlaps * potential[cells]
        islands.append(Island(members, *_orthonormalise(overlaps), *operators))
    return islands


def _orthonormalise(overlaps: Array) -> tuple[Array, Array]:
    # If no eigenvalue is below the cutoff, a Cholesky factor spans the same space for less.
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(overlaps)
        if factor.diagonal().min() ** 2 > EIGENVALUE_CUTOFF:
            inverse = lower_inverse(factor)
            # The sum of their reciprocals often settles it. If not, this raises for any below.
            if np.vdot(inverse, inverse) > 1 / EIGENVALUE_CUTOFF:
                np.linalg.cholesky(overlaps - EIGENVALUE_CUTOFF * np.eye(len(overlaps)))
            return inverse.T, factor
    report()
    eigenvalues, directions = np.linalg.eigh(overlaps)
    first = np.searchsorted(eigenvalues, EIGENVALUE_CUTOFF, "right")
    lengths = np.sqrt(eigenvalues[first:])
    return directions[:, first:] / lengths, directions[:, first:] * lengths


def lower_inverse(factor: Array) -> Array:
    """By halves. SciPy's would wake a second BLAS, whose threads then fight NumPy's."""
    if len(factor) <= 64:
        return np.linalg.inv(factor)
    half, inverse = len(factor) // 2, np.zeros_like(factor)
    inverse[:half, :half] = top = lower_inverse(factor[:half, :half])
    inverse[half:, half:] = bottom = lower_inverse(factor[half:, half:])
    inverse[half:, :half] = -(bottom @ (factor[half:, :half] @ top))
    return inverse


def diagonalise(islands: list[Island], inertia: float, dtype: DTypeLike) -> Spectrum:
    """The eigenstates for `inertia`, which is mσ²."""
    shape = np.sum([island.frame.shape for island in islands], axis=0)
    energies, (states, duals) = np.empty(shape[1]), np.zeros((2, *shape), dtype)
    start, parts = 0, []
    for island in islands:
        report("Finding the energy levels", start / shape[1])
        levels = slice(start, start + island.frame.shape[1])
        frame, operator = flushed(island.frame.astype(dtype)), island.kinetic / inertia
        operator += island.potential
        # The frame magnifies rounding by its square.
        exact = frame if max(frame.max(), -frame.min()) < SAFE_MAGNIFICATION else island.frame
        hamiltonian = exact.T @ (flushed(operator.astype(exact.dtype, copy=False)) @ exact)
        report()
        energies[levels], vectors = np.linalg.eigh(hamiltonian.astype(np.float64, copy=False))
        report()
        vectors = flushed(vectors.astype(dtype, copy=False))
        states[island.members, levels] = flushed(frame @ vectors)
        duals[island.members, levels] = flushed(flushed(island.dual.astype(dtype)) @ vectors)
        start = levels.stop
        parts.append((island.members, levels))
    return Spectrum(energies, states, duals, parts)
