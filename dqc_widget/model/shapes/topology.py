"""The shapes of one space's landmarks, and their order from any start."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...runtime.checks import EXACT_IN_A_FLOAT, Array, Sparse
from ...runtime.rows import sample_indices
from ..graph import Graph, search
from ..neighbours.landmarks import Landmarks
from .order import Order, diffusion_places, pseudotime
from .pieces import FEWEST_ROWS, Piece, across_gaps, find_pieces, network_order
from .principal_graph import PrincipalGraph
from .width import Width

MOST_ROWS = 2_500  # More do not sharpen a shape, and the search for neighbours grows as the square.
FEWEST_BEYOND_GAP, SAME_GAP = 5, 0.05
CLOSED = ("loop", "network")
BEFORE_REMOTE = 0.9
MOSTLY = 0.8
NEAR_END = 10  # A cluster holds an end if it has most of so many rows there.
THINNED_ROWS = 200
# A component is kept if its variance is this many times the median one's. A few of noise are kept
# too, as they show how much of a filament's width is noise.
ABOVE_NOISE, NOISE_KEPT, FEWEST_KEPT = 1.5, 3, 6


@dataclass(frozen=True, eq=False)
class Topology:
    scores: Array  # Of every landmark
    landmarks: Landmarks
    sample: Array  # The landmarks that shapes are fitted to
    ranks: Sparse  # Their neighbours among each other, numbered from 1
    part: Array  # Of every landmark. No gap runs through a part.
    pieces: list[Piece]  # The parts that are large enough to judge, largest first

    @classmethod
    def of(cls, landmarks: Landmarks) -> "Topology":
        scores = denoised_scores(landmarks)
        sample = np.sort(np.random.default_rng(0).permutation(len(scores))[:MOST_ROWS])
        graph = Graph.of(scores[sample])
        ranks = graph.links(1 + np.arange(graph.count))
        like = sample if len(sample) == len(scores) else search(scores[sample], 1, scores)[1][:, 0]

        def has_border(*sides: Array) -> bool:
            one, other = (np.flatnonzero(np.isin(like, side)) for side in sides)
            return landmarks.border_test.between(one, other).kind != "none"

        part, pieces = find_pieces(scores[sample], ranks, has_border)
        return cls(scores, landmarks, sample, ranks, part[like], pieces)

    @cached_property
    def filaments(self) -> list[Order]:
        """Of the landmarks, each from one of its ends."""
        return [self._along(piece, None) for piece in self.pieces if piece.is_filament]

    @property
    def is_mostly_filaments(self) -> bool:
        on_one = np.isin(self.part, [piece.part for piece in self.pieces if piece.is_filament])
        return bool(on_one.mean() > MOSTLY)

    @property
    def is_one_continuum(self) -> bool:
        """Whether nearly all rows are one filament or sheet."""
        whole = (p for p in self.pieces if (self.part == p.part).mean() > MOSTLY)
        return any(piece.shape != "clump" for piece in whole)

    def largest(self) -> Order:
        shape = self.pieces[0].shape if self.pieces else "clump"
        return self.filaments[0] if self.filaments else Order.without_rows(shape, len(self.scores))

    def from_start(self, start: Array) -> tuple[Order, int]:
        """Of all landmarks, from among those of `start`, and the one that it began at."""
        part = np.bincount(self.part[start]).argmax()
        for piece in self.pieces:
            if piece.part == part and piece.is_filament and self._stands_alone(piece):
                among = start[self.part[start] == part]
                first = (
                    self._middle(among)
                    if piece.shape == "loop"
                    else self._end_among(among, piece.principal_graph)
                )
                order = self._along(piece, first)
                return (order if piece.shape in CLOSED else _with_remote_rows(order)), first
        shape, width = self._whole
        if width is None:
            first = int(start[np.linalg.norm(self._spread[start], axis=1).argmax()])
            first = first if shape == "sheet" else self._middle(start)
            far = np.linalg.norm(self._spread - self._spread[first], axis=1)
            order = Order(shape, far / (far.max() or 1), np.zeros(len(far), int), (-1,))
        else:
            first = self._end_among(start, width.nodes)
            order = pseudotime(width.nodes, width.on_nodes, first)
        # A gap may show only along this principal graph.
        parts = self.part if width is None else self.part * len(self.part) + width.piece
        return replace(order, bridges=_bridges(order, parts, first)), first

    def _stands_alone(self, piece: Piece) -> bool:
        """Whether it has no end to bridge from, or all other rows lie beyond its own length."""
        if piece.shape in CLOSED:
            return True
        others = self.scores[self.part != piece.part]
        graph = piece.principal_graph
        return bool(
            len(others) and search(graph.vertices, 1, others)[0].min() > graph.distances.max()
        )

    @cached_property
    def _whole(self) -> tuple[str, Width | None]:
        alone = [piece for piece in self.pieces if (self.part == piece.part).all()]
        if len(self.sample) < FEWEST_ROWS / 2:
            return "clump", None
        if alone and alone[0].shape != "clump":
            shape, principal_graph = (
                alone[0].shape,
                alone[0].principal_graph if alone[0].is_filament else None,
            )
        else:
            shape, principal_graph = across_gaps(self.scores[self.sample], self.ranks)
        return shape, None if principal_graph is None else Width(principal_graph, self.scores)

    @cached_property
    def _spread(self) -> Array:
        index, links = self.landmarks.index, self.landmarks.sample_connectivities
        if len(self.sample) < FEWEST_ROWS / 2 or not links.nnz:
            return self.scores
        return diffusion_places(links, self.scores[index.sample])[index.nearest_sampled]

    def _along(self, piece: Piece, start: int | None) -> Order:
        members = np.flatnonzero(self.part == piece.part)
        like = np.full(len(self.scores), -1)
        if piece.shape == "network":
            own = np.flatnonzero(self.part[self.sample] == piece.part)
            scores, ranks = self.scores[self.sample[own]], self.ranks[own][:, own]
            like[members] = search(scores, 1, self.scores[members])[1][:, 0]
            found = None if start is None else network_order(scores, ranks, like[start], True)
            return (
                found or network_order(scores, ranks) or Order.without_rows("network", len(own))
            ).for_rows(like)
        width = Width(piece.principal_graph, self.scores[members])
        first = None if start is None else int(np.searchsorted(members, start))
        like[members] = np.arange(len(members))
        return pseudotime(width.nodes, width.on_nodes, first).for_rows(like)

    def _middle(self, among: Array) -> int:
        return self._nearest(among, self.scores[among].mean(axis=0))

    def _nearest(self, among: Array, place: Array) -> int:
        return int(among[np.square(self.scores[among] - place).sum(axis=1).argmin()])

    def _end_among(self, among: Array, principal_graph: PrincipalGraph) -> int:
        """The row at an end, if these rows hold one, or else that in their middle."""
        ends = principal_graph.vertices[principal_graph.degrees == 1]
        if len(ends) and len(among) > 1:
            held = np.isin(search(self.scores, NEAR_END, ends)[1], among).mean(axis=1)
            if held.max() > 0.5:
                return self._nearest(among, ends[held.argmax()])
        return self._middle(among)


def _with_remote_rows(order: Order) -> Order:
    """They come last. At their true distance, they would squeeze all other positions near 0."""
    remote, last = order.branch < 0, int(order.branch[np.nanargmax(order.position)])
    position = np.where(remote, 1, BEFORE_REMOTE * order.position).astype(np.float32)
    branch, bridges = np.where(remote, last, order.branch), ((last, (1 + BEFORE_REMOTE) / 2),)
    return replace(order, position=position, branch=branch, bridges=bridges)


def _bridges(order: Order, parts: Array, first: int) -> tuple[tuple[int, float], ...]:
    """Midway between where each part but that of the row `first` begins, and the rows before it."""
    bridges: list[tuple[int, float]] = []
    for part, size in zip(*np.unique(parts, return_counts=True), strict=True):
        own = np.flatnonzero(parts == part)
        entry = own[np.argsort(order.position[own])[size // 50]]
        branch, position = int(order.branch[entry]), order.position[entry]
        before = (parts != part) & (order.position <= position)
        before &= np.isin(order.branch, [branch, order.parents[branch]])
        if size >= FEWEST_BEYOND_GAP and part != parts[first] and before.any():
            middle = float(position + np.quantile(order.position[before], 0.98)) / 2
            if not any(on == branch and abs(at - middle) < SAME_GAP for on, at in bridges):
                bridges.append((branch, middle))
    return tuple(sorted(bridges, key=lambda bridge: bridge[1]))


def denoised_scores(landmarks: Landmarks) -> Array:
    scores = landmarks.scores - landmarks.scores.mean(axis=0)
    scores /= np.abs(scores).max() or 1
    if (depth := _depth_direction(landmarks)) is not None:
        scores -= np.outer(scores @ depth, depth)
    variances, directions = np.linalg.eigh(scores.T @ scores)
    kept = max((variances > ABOVE_NOISE * np.median(variances)).sum() + NOISE_KEPT, FEWEST_KEPT)
    return scores @ directions[:, ::-1][:, :kept]


def _depth_direction(landmarks: Landmarks) -> Array | None:
    """That in which a row of whole counts moves merely by being counted half as deeply.

    Left in, it would widen every line into a sheet.
    """
    preparation, components = landmarks.prepared.last_step, landmarks.index.components
    if preparation.kind != "counts" or landmarks.scores.shape[1] < FEWEST_KEPT:
        return None
    some = landmarks.prepared[landmarks.row[sample_indices(len(landmarks.row), THINNED_ROWS)]]
    full, sizes = sparse.csr_matrix(some.raw(), dtype=float), some.sizes
    if (full.data != np.round(full.data)).any() or full.min() < 0 or full.max() > EXACT_IN_A_FLOAT:
        return None
    half = full.copy()
    half.data[:] = np.random.default_rng(0).binomial(full.data.astype(np.int64), 0.5)
    deep = components.scores(preparation.apply(full, sizes))[0]
    shallow = components.scores(preparation.apply(half, None if sizes is None else sizes / 2))[0]
    shift = (shallow - deep).mean(axis=0)
    return shift / (np.linalg.norm(shift) or 1)
