"""Finds the pieces of a table that no gap parts, and says what shape each has."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...runtime.checks import Array
from ...runtime.partitions import between, groups_of
from ...runtime.progress import report
from .centroid_graph import CentroidGraph
from .order import FILAMENTS, shape_text
from .principal_graph import PrincipalGraph, through
from .reeb_graph import network_order
from .routes import Paths, closed_path, open_paths
from .width import Width, is_flat, lumps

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


def find_pieces(scores: Array, ranks: Any, has_border: HasBorder) -> tuple[Array, list[Piece]]:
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
    ranks: Any,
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


def across_gaps(scores: Array, ranks: Any) -> tuple[str, PrincipalGraph | None]:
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


def _best_width(scores: Array, ranks: Any) -> tuple[Width, CentroidGraph]:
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
