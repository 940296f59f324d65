"""Finds the pieces of a table that no gap parts, and says what shape each has."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..clustering.partitions import between
from ..quantum.tiles import groups_of
from ..runtime.checks import Array
from ..runtime.progress import report
from .flatness import is_flat, lumps
from .girth import Girth
from .mesh import Mesh
from .order import FILAMENTS, shape_text
from .routes import Paths, closed_path, open_paths
from .skeleton import Skeleton, through

# Chance alone strings fewer rows out, and a smaller share is a detail to isolate first.
FEWEST_ROWS, LEAST_SHARE = 40, 0.05
# A thin strand that comes back near itself is short-circuited by any more neighbours than CLOSEST.
# So few also trace chance voids, and are believed only if their strand is far more slender.
CLOSEST, FAR_MORE, VERY_SLENDER = 4, 2.0, 20.0
SLENDER = 7.0  # A flat, even strip has this when it is 5 times as long as it is wide.
LONG_BEAD = 2.4  # A round group has √2.
ARM_SHARE, ARM_WIDTHS = 0.08, 2.0  # An arm is longer than this, of the diameter and of the width.
STONE_WIDTHS = 4.0  # A spanning tree also has twigs across a group, from one side to the other.
MOST_STEPS = 40  # Of a skeleton, over the diameter
BEADED = 0.8  # Waists that shorten the length to this share part groups.

HasBorder = Callable[[Array, Array], bool]  # Whether a neck or a gap lies between two sets of rows


@dataclass(frozen=True, eq=False)
class Piece:
    part: int
    shape: str
    skeleton: Skeleton

    @property
    def is_filament(self) -> bool:
        return self.shape in FILAMENTS

    @property
    def text(self) -> str:
        return shape_text(self.shape, int((self.skeleton.degrees == 1).sum()))


def find_pieces(scores: Array, ranks: Any, has_border: HasBorder) -> tuple[Array, list[Piece]]:
    """Each row's part, and the parts that are large enough to judge, largest first.

    `ranks` is as in `Mesh.of`.
    """
    fewest = max(FEWEST_ROWS, LEAST_SHARE * len(scores))
    waiting, part, pieces = [np.arange(len(scores))], np.full(len(scores), -1), []
    while waiting:
        report("Looking for filaments")
        members, girth = waiting.pop(), None
        own = ranks[members][:, members]
        within = connected_components(own, directed=False)[1]
        if not within.any() and len(members) >= fewest:
            girth, mesh = _best_girth(scores[members], own)
            within = girth.piece
        if within.any():
            waiting += [members[some] for some in groups_of(within)]
            continue
        part[members] = number = part.max() + 1
        if girth:
            shape = _shape(girth)
            if shape != "clump" and _is_groups(shape, girth, mesh, members, own, has_border):
                shape = "clump"
            pieces.append(Piece(number, shape, girth.skeleton))
    return part, sorted(pieces, key=lambda piece: -(part == piece.part).sum())


def _is_groups(
    shape: str, girth: Girth, mesh: Mesh, members: Array, ranks: Any, has_border: HasBorder
) -> bool:
    """A skeleton can wind through any groups that touch, but then its waists are borders."""
    # A waist along the skeleton runs right across a sheet. Others show only in the plane.
    bead = lumps(mesh) if shape == "sheet" and not girth.bead.any() else girth.bead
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
    return any(islice(borders, max(int((girth.skeleton.degrees == 1).sum()), 2), None))


def across_gaps(scores: Array, ranks: Any) -> tuple[str, Skeleton | None]:
    """The shape of all rows, where groups in a row make a filament, and its skeleton if any."""
    girth, mesh = _best_girth(scores, ranks)
    if (shape := _shape(girth)) in FILAMENTS:
        return shape, girth.skeleton
    if girth.bead_length < BEADED * girth.length / girth.widths[0]:
        # Between groups, the mesh runs wherever a few rows happen to stray.
        stones = _girth(mesh.stepping_stones(), scores, STONE_WIDTHS)
        if stones.slenderness > SLENDER:
            return stones.skeleton.shape, stones.skeleton
    return shape, None


def _best_girth(scores: Array, ranks: Any) -> tuple[Girth, Mesh]:
    """The skeleton that suits these rows best, across any gaps, and the coarser mesh."""
    meshes = [Mesh.of(scores, ranks, count).bridged() for count in (ranks.max(), CLOSEST)]
    coarse, fine = (_girth(mesh, scores) for mesh in meshes)
    use_fine = fine.slenderness > max(FAR_MORE * coarse.slenderness, VERY_SLENDER)
    return fine if use_fine else coarse, meshes[0]


def _shape(girth: Girth) -> str:
    if girth.slenderness > SLENDER and girth.bead_length > LONG_BEAD:
        return girth.skeleton.shape
    return "sheet" if is_flat(girth.scores) else "clump"


def _girth(mesh: Mesh, scores: Array, arm_widths: float = ARM_WIDTHS) -> Girth:
    shortest = ARM_SHARE * mesh.distances.max()
    paths = open_paths(mesh, shortest)
    found = Girth(_skeleton(mesh, paths).extended(scores), scores)
    if (fewer := open_paths(mesh, max(shortest, arm_widths * found.widths[0]))) != paths:
        found = Girth(_skeleton(mesh, fewer).extended(scores), scores)
    if (path := closed_path(mesh)) is not None:
        loop = Girth(_skeleton(mesh, [path]), scores)
        # Closing a thin strand brings its ends together, which shortens it by √2.
        return loop if 2 * loop.slenderness > found.slenderness else found
    return found


def _skeleton(mesh: Mesh, paths: Paths) -> Skeleton:
    """Its steps are longer than the rows lie off it, or it would wind to fill a sheet."""
    step = mesh.distances.max() / min(MOST_STEPS, len(mesh.knot) / 5) + 1e-150
    off = np.sqrt(np.median(through(mesh.knots, paths, step).footing(mesh.points).squared_gap))
    return through(mesh.knots, paths, max(step, 2 * off)).fitted(mesh.points)
