"""The Hamiltonian in the basis of centres, and its eigenstates."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..runtime.checks import Array
from ..runtime.progress import report
from .overlaps import overlaps_from

EIGENVALUE_CUTOFF = 1e-5
# Overlaps are held above 1e-26, as long products of smaller ones are denormal, and slow.
NEGLIGIBLE_GAP = 240.0


def kinetic_matrix(gaps: Array, dimensions: int) -> Array:
    """<a|p²/2|b>. The paper's Appendix B misprints this; it is the true integral."""
    return overlaps_from(gaps) * (dimensions / 2 - gaps / 4) / 2


@dataclass(frozen=True)
class Island:
    """Centres that overlap with no others, with their operators in an orthonormal basis."""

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


def build_islands(gaps: Array, potential: Array, dimensions: int, apart: float) -> list[Island]:
    """Everything that does not depend on the mass. Centres split where `gaps` exceed `apart`."""
    count, island_of = connected_components(csr_array(gaps < apart), directed=False)
    islands = []
    gaps = np.minimum(gaps, NEGLIGIBLE_GAP)
    for island in range(count):
        report("Building the operators", island / count)
        members = np.flatnonzero(island_of == island)
        cells = np.ix_(members, members)
        overlaps = overlaps_from(gaps[cells])
        frame, dual = _orthonormalise(overlaps)
        report()
        kinetic = frame.T @ kinetic_matrix(gaps[cells], dimensions) @ frame
        report()
        well = frame.T @ (overlaps * potential[cells]) @ frame
        islands.append(Island(members, frame, dual, kinetic, well))
    return islands


def _orthonormalise(overlaps: Array) -> tuple[Array, Array]:
    try:
        # If no eigenvalue is below the cutoff, a Cholesky factor spans the same space for less.
        np.linalg.cholesky(overlaps - EIGENVALUE_CUTOFF * np.eye(len(overlaps)))
    except np.linalg.LinAlgError:
        eigenvalues, directions = np.linalg.eigh(overlaps)
        kept = eigenvalues > EIGENVALUE_CUTOFF
        lengths = np.sqrt(eigenvalues[kept])
        return directions[:, kept] / lengths, directions[:, kept] * lengths
    factor = np.linalg.cholesky(overlaps)
    # SciPy's triangular inverse would wake a second BLAS, whose threads then fight NumPy's.
    return np.linalg.inv(factor.T), factor


def diagonalise(islands: list[Island], inertia: float) -> Spectrum:
    """The eigenstates for `inertia`, which is mσ²."""
    shape = np.sum([island.frame.shape for island in islands], axis=0)
    energies, (states, duals) = np.empty(shape[1]), np.zeros((2, *shape))
    start = 0
    for island in islands:
        report("Finding the energy levels", start / shape[1])
        columns = slice(start, start + len(island.kinetic))
        energies[columns], vectors = np.linalg.eigh(island.kinetic / inertia + island.potential)
        report()
        states[island.members, columns] = island.frame @ vectors
        duals[island.members, columns] = island.dual @ vectors
        start = columns.stop
    return Spectrum(energies, states, duals)
