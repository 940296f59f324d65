"""Lays a neighbour graph out in a few dimensions: linked rows attract, and all rows repel."""

import numpy as np
from scipy import sparse

from ...runtime.checks import Array
from ...runtime.progress import track
from ..graph import Graph

ROUNDS, REFINING_ROUNDS = 160, 80
MOMENTUM = 0.85
REPULSION = 2.0
# Repulsion peaks at about the root of this. A short range fills clumps evenly, with no false lumps.
CORE = 0.02
RANK_DECAY = 6.0
# Attraction is w d / (1 + d²), which fades with distance, so a thin strand would snap where it is
# sparse. Rows nearer than SHORT of the table's spread also attract by up to CORD times d.
CORD, SHORT = 0.4, 0.75
FEWEST_REPELLING, PAIRS_PER_ROUND = 64, 100_000
ROWS_PER_DRAW = 5_000


def lay_out(graph: Graph, start: Array, spread: float, refine: bool = False) -> Array:
    """Positions that keep neighbours together, from `start`. The rows' order seeds them.

    `spread` is the rows' own, in the units of the graph's distances. To `refine`, the start is the
    layout of a sample of the rows.
    """
    rows, dimensions = start.shape
    first, second, stiffness, cords = _ties(graph, spread)
    ends, signs = np.column_stack([first, second]).ravel(), np.tile([1, -1], len(stiffness))
    parts = signs.astype(np.float32), ends, np.arange(0, len(ends) + 1, 2)
    difference = sparse.csr_matrix(parts, shape=(len(stiffness), rows))
    degrees = np.bincount(ends, np.repeat(stiffness, 2), rows).astype(np.float32)[:, None]

    rng, ones = np.random.default_rng(0), np.ones(dimensions, np.float32)
    start = start if refine else 2 * start / start[:, 0].std()
    # The jitter lets rows leave a start that is flat.
    places = (start + rng.normal(0, 0.01, start.shape)).astype(np.float32)
    speeds, rounds = np.zeros_like(places), REFINING_ROUNDS if refine else ROUNDS
    for number in track(range(rounds), "Mapping every row" if refine else "Making the map"):
        steps = difference @ places
        steps *= (cords + stiffness / (1 + (steps * steps) @ ones))[:, None]
        # Weak repulsion at first lets groups pass through each other and gather.
        strength = REPULSION * float(degrees.mean()) * (0.25 if number < rounds / 4 else 1)
        forces = (strength * _sampled_repulsion(places, rng) - difference.T @ steps) / degrees
        speeds = MOMENTUM * speeds + np.clip(forces, -1, 1) * min(1, 2 - 2 * number / rounds)
        places += speeds
    return places.astype(np.float64)


def _sampled_repulsion(places: Array, rng: np.random.Generator) -> Array:
    """Many rows are dealt into hands that each draw their own, or each draw would leave a hole."""
    rows, hands = len(places), -(-len(places) // ROWS_PER_DRAW)
    if rows <= (count := max(FEWEST_REPELLING, PAIRS_PER_ROUND // rows)):
        return repulsion(places, places)
    if hands == 1:
        return repulsion(places, places[rng.choice(rows, count, replace=False)])
    pushes = np.empty_like(places)
    for hand in range(hands):
        others = places[rng.integers(rows, size=count // 2)]
        pushes[hand::hands] = repulsion(places[hand::hands], others)
    return pushes


def _ties(graph: Graph, spread: float) -> tuple[Array, Array, Array, Array]:
    """Each linked pair once, and the stiffness of its spring and of its cord."""
    lengths, nearest = graph.distances[:, : graph.count], graph.nearest[:, : graph.count]
    # By rank, so that dense and loose regions hold together alike. A group too small to fill a
    # neighbourhood has links to rows far beyond their own reach, and those count for little.
    weights = np.exp(-RANK_DECAY * np.arange(graph.count) / graph.count)
    within = np.minimum(2 * graph.reach[nearest] / lengths, 1) ** 4
    springs = graph.links(weights * within)
    pairs = sparse.triu(springs + springs.T - springs.multiply(springs.T)).tocoo()
    cords = graph.links(CORD * within * np.maximum(1 - lengths / (SHORT * spread), 0))
    cords = np.asarray(cords.maximum(cords.T)[pairs.row, pairs.col]).ravel()
    return pairs.row, pairs.col, pairs.data, cords


def repulsion(places: Array, others: Array) -> Array:
    """The mean over `others` of (y - o) / ((CORE + d²)(1 + d²)), by two matrix products."""
    left, right = (
        np.column_stack([part, np.ones(len(part), part.dtype), np.einsum("ij,ij->i", part, part)])
        for part in (places, others)
    )
    weights = left @ np.column_stack([-2 * others, right[:, -1] + CORE, right[:, -2]]).T
    weights *= weights + (1 - CORE)
    sums = np.reciprocal(weights, out=weights) @ right[:, :-1]
    return (sums[:, -1:] * places - sums[:, :-1]) / len(others)
