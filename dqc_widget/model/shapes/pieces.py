"""Finds the pieces of a table that no gap parts, and says what shape each has."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ...runtime.checks import Array, Sparse
from ...runtime.partitions import between, groups_of, within
from ...runtime.progress import report
from .centroid_graph import CentroidGraph, Paths, closed_path, open_paths
from .order import FILAMENTS, Order, shape_text
from .principal_graph import PrincipalGraph, through
from .width import Width, is_flat, lumps

LEVELS = 16
FEWEST_LEVELS, ROUTE_SHARE = 2, 0.06  # Of a route. Less is a chance hole.
# Chance alone strings fewer rows out, and a smaller share is a detail to isolate first.
FEWEST_ROWS, LEAST_SHARE = 40, 0.05
# A thin strand that comes back near itself is short-circuited by any more neighbours than CLOSEST.
# So few also trace chance voids, and are believed only if their strand is far more slender.
CLOSEST, FAR_MORE, VERY_SLENDER = 4, 2.0, 20.0
SLENDER = 7.0  # A flat, even strip has this when it is 5 times as long as it is wide.
LONG_BEAD = 2.4  # A round group has √2.
ARM_SHARE, ARM_WIDTHS = 0.08, 2.0  # An arm is longer than this, of the diameter and of the width.
STONE_WIDTHS = 4.0  # A spanning tree also has twigs across a group, from one side to the other.
MOST_STEPS = 40  # Of a principal graph, over the diameter
BEADED = 0.8  # Waists that shorten the length to this share part groups.
HasBorder = Callable[[Array, Array], bool]  # Whether a neck or a gap lies between two sets of rows


def network_order(
    scores: Array, links: Sparse, start: int | None = None, known: bool = False
) -> Order | None:
    """From the row `start`, or else from a far end. None unless routes join, or are `known` to."""
    pairs = (links + links.T).tocoo()
    lengths = np.linalg.norm(scores[pairs.row] - scores[pairs.col], axis=1) + 1e-150
    graph = sparse.csr_matrix((lengths, (pairs.row, pairs.col)), links.shape)
    if not np.isfinite(distance := dijkstra(graph, indices=start or 0)).all():
        return None
    if start is None:
        distance = dijkstra(graph, indices=int(distance.argmax()))
    position = distance / distance.max()
    level = np.minimum(position * LEVELS, LEVELS - 1).astype(int)
    node = connected_components(within(graph, level), directed=False)[1]
    sizes, height = np.bincount(node), np.zeros(node.max() + 1, int)
    height[node] = level
    # Strays would count as routes, so they follow the nearest node that is more.
    real = sizes >= max(3, len(node) / LEVELS / 10)
    tied = (between(graph, node).toarray() > 0) & real & real[:, None]
    below = tied & (height < height[:, None])
    stretch, parents, joins = np.full(len(sizes), -1), list[int](), list[list[int]]()
    for at in np.flatnonzero(real)[np.argsort(height[real], kind="stable")]:
        before = np.flatnonzero(below[at] & (height == height[at] - 1))
        onward = below[:, before].any(axis=1) & (height == height[at])
        if len(before) == 1 and onward.sum() == 1:
            stretch[at] = stretch[before[0]]
        else:
            stretch[at] = len(parents)
            parents.append(int(stretch[before[sizes[before].argmax()]]) if len(before) else -1)
            joins.append(stretch[before].tolist())
    rows, spans = (np.bincount(stretch[real], weights) for weights in (sizes[real], None))
    is_route = (rows >= ROUTE_SHARE * len(node)) & (spans >= FEWEST_LEVELS)
    # A cycle with no route into it or out of it is a plain loop.
    cycles = (
        is_route[met].sum() > 1 and (is_route[at] or is_route[: min(met)].any())
        for at, met in enumerate(joins)
    )
    if not known and not any(cycles):
        return None
    number, kept = np.full(len(parents) + 1, -1), list[int]()
    for at, parent in enumerate(parents):
        number[at] = number[parent]
        if is_route[at] or number[parent] < 0:
            kept.append(int(number[parent]))
            number[at] = len(kept) - 1
    nearest = dijkstra(graph, True, np.flatnonzero(real[node]), True, min_only=True)[2]
    return Order("network", position, number[stretch[node[nearest]]], tuple(kept))


@dataclass(frozen=True, eq=False)
class Piece:
    part: int
    shape: str
    principal_graph: PrincipalGraph

    @property
    def is_filament(self) -> bool:
        return self.shape in FILAMENTS

    @property
    def text(self) -> str:
        return shape_text(self.shape, int((self.principal_graph.degrees == 1).sum()))


def find_pieces(scores: Array, ranks: Sparse, has_border: HasBorder) -> tuple[Array, list[Piece]]:
    """Each row's part, and the parts that are large enough to judge, largest first.

    `ranks` is as in `CentroidGraph.of`.
    """
    fewest = max(FEWEST_ROWS, LEAST_SHARE * len(scores))
    waiting, part, pieces = [np.arange(len(scores))], np.full(len(scores), -1), []
    while waiting:
        report("Looking for filaments")
        members, width = waiting.pop(), None
        own = ranks[members][:, members]
        within = connected_components(own, directed=False)[1]
        if not within.any() and len(members) >= fewest:
            width, centroid_graph = _best_width(scores[members], own)
            within = width.piece
            # Rows that lie off the curve on a second route leave it thin, but that is no gap,
            # unless a border runs through the thin place too.
            slender = within.any() or width.slenderness > SLENDER
            if (
                slender
                and width.principal_graph.shape != "loop"
                and network_order(scores[members], own)
                and not (within.any() and has_border(members[within == 0], members[within > 0]))
            ):
                part[members] = number = part.max() + 1
                pieces.append(Piece(number, "network", width.principal_graph))
                continue
        if within.any():
            waiting += [members[some] for some in groups_of(within)]
            continue
        part[members] = number = part.max() + 1
        if width:
            shape = _shape(width)
            if shape != "clump" and _is_groups(
                shape, width, centroid_graph, members, own, has_border
            ):
                shape = "clump"
            pieces.append(Piece(number, shape, width.principal_graph))
    return part, sorted(pieces, key=lambda piece: -(part == piece.part).sum())


def _is_groups(
    shape: str,
    width: Width,
    centroid_graph: CentroidGraph,
    members: Array,
    ranks: Sparse,
    has_border: HasBorder,
) -> bool:
    """A curve can wind through any groups that touch, but then its waists are borders."""
    # A waist along the principal graph runs right across a sheet. Others show only in the plane.
    bead = lumps(centroid_graph) if shape == "sheet" and not width.bead.any() else width.bead
    beads = [members[some] for some in groups_of(bead)]
    touching = between(ranks + ranks.T, bead).toarray() > 0
    if shape == "sheet":  # A thin place that can be walked round parts nothing.
        reached = [0]
        for one in reached:
            around = np.setdiff1d(np.flatnonzero(touching[one]), reached).tolist()
            reached += [other for other in around if not has_border(beads[one], beads[other])]
        return len(reached) < len(beads)
    borders = (True for a, b in np.argwhere(np.triu(touching, 1)) if has_border(beads[a], beads[b]))
    # A true filament can have one for each arm, where it leaves the fork or runs thin.
    return any(islice(borders, max(int((width.principal_graph.degrees == 1).sum()), 2), None))


def across_gaps(scores: Array, ranks: Sparse) -> tuple[str, PrincipalGraph | None]:
    """The shape of all rows, where groups in a row make a filament, and its graph if any."""
    width, centroid_graph = _best_width(scores, ranks)
    if (shape := _shape(width)) in FILAMENTS:
        return shape, width.principal_graph
    if width.bead_length < BEADED * width.length / width.widths[0]:
        # Between groups, the centroid graph runs wherever a few rows happen to stray.
        stones = _width(centroid_graph.stepping_stones(), scores, STONE_WIDTHS)
        if stones.slenderness > SLENDER:
            return stones.principal_graph.shape, stones.principal_graph
    return shape, None


def _best_width(scores: Array, ranks: Sparse) -> tuple[Width, CentroidGraph]:
    """The fit that suits these rows best, across any gaps, and the coarser centroid graph."""
    centroid_graphs = [
        CentroidGraph.of(scores, ranks, count).bridged() for count in (ranks.max(), CLOSEST)
    ]
    coarse, fine = (_width(centroid_graph, scores) for centroid_graph in centroid_graphs)
    use_fine = fine.slenderness > max(FAR_MORE * coarse.slenderness, VERY_SLENDER)
    return fine if use_fine else coarse, centroid_graphs[0]


def _shape(width: Width) -> str:
    if width.slenderness > SLENDER and width.bead_length > LONG_BEAD:
        return width.principal_graph.shape
    return "sheet" if is_flat(width.scores) else "clump"


def _width(centroid_graph: CentroidGraph, scores: Array, arm_widths: float = ARM_WIDTHS) -> Width:
    shortest = ARM_SHARE * centroid_graph.distances.max()
    paths = open_paths(centroid_graph, shortest)
    found = Width(_principal_graph(centroid_graph, paths).extended(scores), scores)
    if (fewer := open_paths(centroid_graph, max(shortest, arm_widths * found.widths[0]))) != paths:
        found = Width(_principal_graph(centroid_graph, fewer).extended(scores), scores)
    if (path := closed_path(centroid_graph)) is not None:
        loop = Width(_principal_graph(centroid_graph, [path]), scores)
        # Closing a thin strand brings its ends together, which shortens it by √2.
        return loop if 2 * loop.slenderness > found.slenderness else found
    return found


def _principal_graph(centroid_graph: CentroidGraph, paths: Paths) -> PrincipalGraph:
    """Its steps are longer than the rows lie off it, or it would wind to fill a sheet."""
    step = (
        centroid_graph.distances.max() / min(MOST_STEPS, len(centroid_graph.centroid) / 5) + 1e-150
    )
    off = np.sqrt(
        np.median(
            through(centroid_graph.centroids, paths, step)
            .projection(centroid_graph.points)
            .squared_gap
        )
    )
    return through(centroid_graph.centroids, paths, max(step, 2 * off)).fitted(
        centroid_graph.points
    )
