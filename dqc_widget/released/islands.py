"""Who lies next to whom in a sample of the data, and which groups empty space cuts off."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .neighbours import Graph
from .rare_groups import TAKEN_ROWS, rare_groups
from .small_groups import small_groups

SAMPLE_ROWS = 2_000
NEIGHBOURS = 8
# Rows this close in rank are never on two sides of a wall.
ALWAYS_JOINED = 4
FEWEST_ROWS = 15
# Ranks skipped along a whole border. Random clouds in two dimensions reach about 35.
WALL_EVIDENCE = 40
# Sparse rows count dense ones across a gap among their nearest, and only the dense side shows the
# wall. By the larger of a pair's two ranks, random clouds reach about 145.
ONE_SIDED_EVIDENCE = 180
FARTHEST_RANK = 64
# A fine filament shows among few neighbours, and a thick one only among many.
SHAPE_ROWS = (20, 50)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The distinct rows of a sample, as a connected graph."""

    points: Array
    copies: Array  # How often each point occurs in the sample
    edges: Array  # (2, edges)
    close: Array  # Whether an edge joins near neighbours, or only keeps the graph connected
    island: Array
    thinness: Array  # The share of each neighbourhood's variance that lies along one line


def _sample(points: Array) -> Array:
    chosen = sample_indices(len(points), SAMPLE_ROWS)
    if len(points) >= 2 * SAMPLE_ROWS:
        for group in rare_groups(points.__getitem__, len(points), points[chosen], 100_000):
            chosen = np.union1d(chosen, group[sample_indices(len(group), TAKEN_ROWS)])
    return points[chosen].astype(np.float64)


def find_neighbours(points: Array) -> Neighbours:
    sample = _sample(points)
    distinct, copies = np.unique(sample, axis=0, return_counts=True)
    squared = cdist(distinct, distinct, "sqeuclidean")
    report()
    depth, rows = min(FARTHEST_RANK, len(distinct)), np.arange(len(distinct))[:, None]
    nearest = np.argpartition(squared, depth - 1, axis=1)[:, :depth]
    nearest = nearest[rows, np.argsort(squared[rows, nearest], axis=1, kind="stable")]
    ranks = np.full(squared.shape, FARTHEST_RANK, np.int16)
    ranks[rows, nearest] = np.arange(depth)

    linked = ranks <= NEIGHBOURS
    linked[_spanning_tree(squared)] = True
    edges = np.array(np.nonzero(np.triu(linked | linked.T, 1)))
    graph = Graph(np.sqrt(squared[rows, nearest[:, 1:]]), nearest[:, 1:])
    island = _with_small_groups(
        _islands(squared, ranks, edges), small_groups(distinct, graph), squared
    )
    # A row stands in for those of its neighbours that belong to something else.
    reach = 9 * squared[rows, nearest[:, : SHAPE_ROWS[0]]].max(axis=1, keepdims=True)
    around = np.where(
        (island[nearest] == island[rows]) & (squared[rows, nearest] < reach), nearest, rows
    )
    thinness = np.max([_thinness(distinct[around[:, :count]]) for count in SHAPE_ROWS], axis=0)
    close = np.minimum(ranks[*edges], ranks.T[*edges]) <= NEIGHBOURS
    return Neighbours(distinct, copies, edges, close, island, thinness)


def _spanning_tree(squared: Array) -> tuple[Array, Array]:
    """Prim's method, which on a full matrix is many times faster than SciPy's."""
    gap, parent = squared[0].copy(), np.zeros(len(squared), int)
    outside, point = np.ones(len(squared), bool), 0
    for _ in range(len(squared) - 1):
        outside[point], gap[point] = False, np.inf
        closer = outside & (squared[point] < gap)
        gap[closer], parent[closer] = squared[point, closer], point
        point = int(gap.argmin())
    return np.arange(len(squared)), parent


def _islands(squared: Array, ranks: Array, edges: Array) -> Array:
    """Groups with a wall of empty space between them, however their densities differ."""
    mutual = np.maximum(ranks[*edges], ranks.T[*edges])
    waiting = edges.T[np.lexsort((squared[*edges], mutual))].tolist()
    island, members = list(range(len(squared))), [[point] for point in range(len(squared))]
    walls: set[tuple[int, ...]] = set()  # With the sizes at which they stood

    def join(one: int, other: int) -> bool:
        smaller, larger = sorted((one, other), key=lambda at: (len(members[at]), at))
        sides = members[smaller], members[larger]
        if (pair := (smaller, larger, *map(len, sides))) in walls:
            return False
        if len(sides[0]) >= FEWEST_ROWS and _is_wall(squared, ranks, *sides):
            walls.add(pair)
            return False
        for point in sides[0]:
            island[point] = larger
        members[larger] += sides[0]
        return True

    while True:
        report()
        joins = sum(island[a] != island[b] and join(island[a], island[b]) for a, b in waiting)
        if not joins:
            return np.unique(island, return_inverse=True)[1]
        waiting = [(a, b) for a, b in waiting if island[a] != island[b]]


def _with_small_groups(island: Array, small: Array, squared: Array) -> Array:
    """Each small group is an island. A row or two that this strands go with the nearest group."""
    grouped = small >= 0
    stranded = ~grouped & (np.bincount(island, ~grouped)[island] < 3)
    if not grouped.any():
        return island
    small[stranded] = small[grouped][squared[np.ix_(stranded, grouped)].argmin(axis=1)]
    return np.unique(np.where(small < 0, island, len(island) + small), return_inverse=True)[1]


def _is_wall(squared: Array, ranks: Array, one: list[int], other: list[int]) -> bool:
    """Chance can open one wide gap, or many narrow ones, but not a long, wide border."""
    gaps = squared[np.ix_(one, other)]
    across = gaps.argmin(axis=1)
    facing = np.flatnonzero(gaps.argmin(axis=0)[across] == np.arange(len(across)))
    both = np.array([ranks[np.ix_(one, other)], ranks[np.ix_(other, one)].T])

    def evidence(between: Array) -> int:
        skipped, least = between[facing, across[facing]], between.min()
        # Far wider gaps than the narrowest are another border, such as the next turn of a spiral.
        return int((skipped[skipped <= 3 * least] - 2).sum()) if least > ALWAYS_JOINED else 0

    plain, one_sided = evidence(both.min(axis=0)), evidence(both.max(axis=0))
    return plain >= WALL_EVIDENCE or one_sided >= ONE_SIDED_EVIDENCE


def _thinness(neighbourhoods: Array) -> Array:
    centred = neighbourhoods - neighbourhoods.mean(axis=1, keepdims=True)
    variances = np.linalg.svd(centred, compute_uv=False) ** 2
    return variances[:, 0] / np.maximum(variances.sum(axis=1), np.finfo(float).tiny)
