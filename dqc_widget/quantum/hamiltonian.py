"""The Hamiltonian in the basis of centres, and its eigenstates."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .checks import Array
from .overlaps import overlaps_from
from .progress import report

EIGENVALUE_CUTOFF = 1e-5


def kinetic_matrix(gaps: Array, dimensions: int) -> Array:
    """<a|p²/2|b>. The paper's Appendix B misprints this; it is the true integral."""
    return overlaps_from(gaps) * (dimensions / 2 - np.minimum(gaps, 1_200) / 4) / 2


@dataclass(frozen=True)
class Island:
    """Centres that overlap with no others, with their operators in an orthonormal basis."""

    members: Array
    directions: Array  # Eigenvectors of the overlap matrix N
    lengths: Array  # Square roots of its eigenvalues
    kinetic: Array
    potential: Array


@dataclass(frozen=True)
class Spectrum:
    """Energies, and three (centres, rank) views of the eigenstates."""

    energies: Array
    states: Array  # A, with AᵀNA = I
    duals: Array  # NA
    local: Array  # N^½ A: coordinates in the orthonormal basis that stays closest to the centres


def build_islands(gaps: Array, potential: Array, dimensions: int, apart: float) -> list[Island]:
    """Everything that does not depend on the mass. Centres split where `gaps` exceed `apart`."""
    count, island_of = connected_components(csr_array(gaps < apart), directed=False)
    islands = []
    for island in range(count):
        report("Building the operators", island / count)
        members = np.flatnonzero(island_of == island)
        cells = np.ix_(members, members)
        overlaps = overlaps_from(gaps[cells])
        eigenvalues, directions = np.linalg.eigh(overlaps)
        kept = eigenvalues > EIGENVALUE_CUTOFF
        directions, lengths = directions[:, kept], np.sqrt(eigenvalues[kept])
        frame = directions / lengths
        report()
        kinetic = frame.T @ kinetic_matrix(gaps[cells], dimensions) @ frame
        report()
        well = frame.T @ (overlaps * potential[cells]) @ frame
        islands.append(Island(members, directions, lengths, kinetic, well))
    return islands


def diagonalise(islands: list[Island], inertia: float) -> Spectrum:
    """The eigenstates for `inertia`, which is mσ²."""
    shape = sum(len(i.members) for i in islands), sum(len(i.lengths) for i in islands)
    energies, states, duals, local = np.empty(shape[1]), *np.zeros((3, *shape))
    start = 0
    for island in islands:
        report("Finding the energy levels", start / shape[1])
        columns = slice(start, start + len(island.lengths))
        energies[columns], vectors = np.linalg.eigh(island.kinetic / inertia + island.potential)
        for view, power in ((states, -1), (duals, 1), (local, 0)):
            report()
            view[island.members, columns] = (island.directions * island.lengths**power) @ vectors
        start = columns.stop
    return Spectrum(energies, states, duals, local)
