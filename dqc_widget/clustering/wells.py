"""The wells in which rows settle, and the σ at which to look for them."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..embedding.landmarks import SAMPLE_ROWS
from ..embedding.neighbours import search
from ..quantum.evolution import Evolution, basis_arguments
from ..runtime.checks import Array
from ..runtime.progress import quietly, track
from ..runtime.rows import sample_by_value, sample_indices
from .clumps import clumps, snap
from .partitions import middles, most_linked, renumbered, within

# Many small wells, as links can join wells and cannot part them.
ROWS_PER_WELL, REACH = 300, 0.6
GATHERED = 1 / 8  # The share of the rows that a packet of the usual σ meets
# Finding each row's well takes far fewer centres than a smooth path.
BUDGET = 500
STEPS, RIM_ROUNDS = 12, 3
SAME_PLACE = 0.4  # In σ


def usual_sigma(places: Array) -> float:
    """One at which whole clusters gather."""
    places = _some(places)
    return narrowing(places) * (REACH * _reach(places, _rank(places)) or 1.0)


def narrowing(places: Array) -> float:
    """How many times narrower than σ the packets are that find the wells.

    It is taken from how neighbourhoods grow nearby, so that the usual σ does not leap the gaps.
    """
    rank = _rank(places := _some(places))
    near, far = _reach(places, rank), _reach(places, 4 * rank)
    growth = np.log(far / near) / np.log(4) if near else 0
    return float(max(GATHERED * len(places) / rank, 1) ** min(growth, 1))


def _some(places: Array) -> Array:
    """Ranks are shares of the rows, so a sample of the distinct ones gives the same distances."""
    places = places[sample_indices(len(places), SAMPLE_ROWS)]
    return places[np.sort(sample_by_value(places, len(places)))]


def _rank(places: Array) -> int:
    return 2 + len(places) // ROWS_PER_WELL


def _reach(places: Array, rank: int) -> float:
    """The median distance to the neighbour of that rank."""
    some = places[:: 1 + len(places) // 500]
    return float(np.median(search(places, min(rank + 1, len(places)), some)[0][:, -1]))


def wells_at(
    places: Array, sigma: float, mass: float | None = None, basis: Any = None, seed: int = 0
) -> Array:
    """Narrower packets are heavier, so that they move alike."""
    ratio = narrowing(places)
    with quietly():
        evolution = evolution_of(places, sigma / ratio, mass and mass * ratio**2, basis, seed)
    return find_wells(evolution, places)


def evolution_of(
    places: Array, sigma: float, mass: float | None, basis: Any, seed: int
) -> Evolution:
    choice = basis_arguments(BUDGET if basis is None else basis)
    return Evolution(places, sigma=sigma, mass=mass, random_state=seed, **choice)


def find_wells(evolution: Evolution, places: Array) -> Array:
    """A number for each row, shared by those that settle together. Rows that meet go on as one."""
    owner, near = np.arange(len(places)), SAME_PLACE * evolution.sigma
    for step in track(range(STEPS), "Settling"):
        if step or len(places) > SAMPLE_ROWS:
            met = snap(places, (2 if step else 1) * near / np.sqrt(places.shape[1]))[1]
            places, owner = middles(places, met), met[owner]
        with quietly():
            moves = evolution.displacements([evolution.stage_time()], places, bulk=True)[1]
        places = places + moves[0]
    return clumps(places, near)[owner]


def along_links(wells: Array, connectivities: Any) -> Array:
    """The wells, mended where the map misleads.

    Rows of one well that no links connect are parted, and a row at a well's rim goes to the one
    that has most of its links.
    """
    wells = connected_components(within(connectivities, wells), directed=False)[1]
    for _ in range(RIM_ROUNDS):
        wells = most_linked(connectivities, wells)
    return renumbered(wells)
