"""The space in which points move: the prepared rows, their landmarks and their coordinates."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..quantum.basis import quick_sigma
from ..runtime.checks import Array, DaskClient
from ..runtime.progress import report
from ..runtime.rows import Rows, sample_indices
from ..tables.spreads import fences
from ..tables.table import Table
from .choices import Choice, automatic_sigma, choose, sigma_for_given
from .embedding.embedding import Embedding, Unsaved, fit_embedding
from .neighbours.landmarks import Landmarks
from .notes import describe
from .preparation.prepared import Prepared, filtered, prepare
from .preparation.svd_embedding import SVDEmbedding, as_transformer, fewest_features
from .reference import Reference
from .remote import RemoteRows
from .settings import Anchor, Settings
from .shapes.topology import Topology

ANCHOR_ROWS = 2_000


@dataclass(frozen=True, eq=False)
class Space:
    settings: Settings
    prepared: Prepared
    landmarks: Landmarks  # Of the prepared rows, or of the points if the embedding is the user's
    embedding: Embedding
    points: Array
    dimensions: tuple[str, ...]
    notes: tuple[str, ...] = ()
    anchors: dict[int, Anchor] = field(default_factory=dict)  # By filter pass
    client: DaskClient = None  # Whose cluster keeps `remote`
    # What an archive says, which a later release might choose otherwise
    saved_sigma: float | None = None
    saved_choice: Choice | None = None
    detects_novelty: bool = True

    @property
    def rows(self) -> Array:
        """The table position of each point."""
        return self.prepared.rows

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Spaces in which this is equal differ only in their filter."""
        return self.settings.of_embedding(self.prepared.table)

    def suits(self, table: Table, settings: Settings) -> bool:
        same_filter = settings.filter_iterations == self.settings.filter_iterations
        return same_filter and self.key == settings.of_embedding(table)

    def known(self, name: str) -> Any:
        """The slow property `name` if it has been worked out, or else None."""
        return vars(self).get(name) or getattr(self, f"saved_{name}", None)

    @cached_property
    def bounds(self) -> Array:
        """Lowest and highest value to show in each dimension, leaving far outliers out."""
        low, high = fences(self.points)
        inside = (self.points >= low) & (self.points <= high)
        return np.array(
            [
                self.points.min(axis=0, where=inside, initial=np.inf),
                self.points.max(axis=0, where=inside, initial=-np.inf),
            ],
            dtype=np.float64,
        )

    @cached_property
    def local_rows(self) -> Rows:
        return Rows(self.points)

    @cached_property
    def spacing(self) -> float:
        return quick_sigma(self.points)

    @cached_property
    def picture(self) -> Array:
        """Where the landmarks lie."""
        chart = self.embedding.map
        return self.points[self.landmarks.row].astype(np.float64) if chart is None else chart.places

    @cached_property
    def sigma(self) -> float:
        """The automatic one."""
        if not self.settings.is_automatic:
            return self.saved_sigma or sigma_for_given(self.points)
        return self.saved_sigma or automatic_sigma(self.picture)

    @cached_property
    def choice(self) -> Choice:
        """Coordinates that the caller chose are evolved just as they are."""
        if not self.settings.is_automatic:
            return Choice(None, True)
        return self.saved_choice or choose(self.landmarks, self.picture, lambda: self.topology)

    @cached_property
    def topology(self) -> Topology:
        return Topology.of(self.landmarks)

    @cached_property
    def remote(self) -> RemoteRows:
        return RemoteRows(self.placing, lambda: self.reference, self.settings.removals, self.client)

    @property
    def compared_columns(self) -> Sequence[Hashable]:
        """The names of the columns in which the landmarks' neighbours were found."""
        as_prepared = self.embedding.transformer is None or self.settings.is_automatic
        return self.prepared.names if as_prepared else self.dimensions

    @cached_property
    def placing(self) -> Reference:
        """Enough to place new rows. A transformer that was not saved is fitted again."""
        embedding = self.embedding
        if isinstance(embedding.transformer, Unsaved):
            embedding, points = fit_embedding(Landmarks(self.prepared), self.settings)
            same = points.shape == self.points.shape
            if not same or np.abs(points - self.points).max() > 1e-3 * self.spacing:
                raise ValueError(
                    "The embedding does not give the saved coordinates again, so new rows would "
                    "be misplaced. Load with the one that was used, or pass refit=True."
                )
        index, by_place = (
            embedding.map.index if embedding.map else None,
            not self.settings.is_automatic,
        )
        return Reference(self.prepared, embedding, index, by_place, self.detects_novelty)

    @property
    def reference(self) -> Reference:
        return replace(self.placing, index=self.landmarks.index)

    def rows_around(self, table: Table, rows: Array) -> tuple[Array, Array]:
        """For each new row, the landmarks' rows that are most like it, and how far off they are."""
        index, compared = self.landmarks.index, self.reference.compared(table, rows)
        found = compared.by_blocks(lambda some: np.stack(index.locate(some)[:2], 1), "Placing rows")
        return self.rows[self.landmarks.row[found[:, 0].astype(int)]], found[:, 1]

    def dropped(self, start: int, stop: int) -> list[Hashable]:
        """The names of the features that pass `start` kept and pass `stop` did not."""
        table, fewest = self.prepared.table, fewest_features(self.settings.embedding)
        passes = filtered(table, self.rows, self.prepared.passes, stop, self.settings)
        before, after = (passes.kept[passes.reachable(n, fewest)[0]] for n in (start, stop))
        return [table.features[column] for column in np.setdiff1d(before, after)]

    def anchor(self) -> Anchor:
        return _anchor(self.prepared, self.points)


def embed(
    landmarks: Landmarks,
    settings: Settings,
    earlier: Sequence[Space] = (),
    show: Callable[[Space], None] | None = None,
    client: DaskClient = None,
) -> Space:
    """Give the rows coordinates, turned like those of `earlier` spaces that had other filters.

    While a map is made, `show` gets a sketch of some of the rows.
    """
    prepared, anchors = landmarks.prepared, dict[int, Anchor]()
    for other in earlier:
        if other.key == settings.of_embedding(prepared.table):
            anchors |= other.anchors

    def sketch(rows: Array, points: Array, stem: str) -> None:
        if show is not None:
            axes = tuple(f"{stem}{number}" for number in (1, 2, 3))
            show(Space(settings, prepared[rows], landmarks, Embedding(), points, axes))

    anchor = _anchor_before(prepared, settings, anchors)
    report("Embedding")
    embedding, points = _turned(*fit_embedding(landmarks, settings, sketch), prepared, anchor)
    anchors[prepared.passes_made] = _anchor(prepared, points)
    if not settings.is_automatic:
        landmarks = Landmarks(Prepared.of_points(points))
    dimensions, notes = (
        embedding.dimension_names(prepared, points.shape[1]),
        describe(prepared, embedding),
    )
    return Space(
        settings, prepared, landmarks, embedding, points, dimensions, notes, anchors, client
    )


def _anchor_before(
    prepared: Prepared, settings: Settings, anchors: dict[int, Anchor]
) -> Anchor | None:
    """Linear axes are each turned like those of the filter pass before, which `anchors` gains.

    So their signs do not depend on the order in which passes were tried. Maps cost too much for
    that, and are turned like the least filtered one so far.
    """
    anchor, made, embedding = settings.anchor, prepared.passes_made, settings.embedding
    if embedding != "linear" and not isinstance(as_transformer(embedding), SVDEmbedding):
        return anchor or (anchors[min(anchors)] if anchors else None)
    first = prepared.passes.reachable(anchor.passes if anchor else 0, fewest_features(embedding))[0]
    for number in range(first, made, 1 if made > first else -1):
        if number not in anchors:
            report("Embedding")
            other = prepare(prepared.table, replace(settings, filter_iterations=number), [prepared])
            points = _turned(*fit_embedding(Landmarks(other), settings), other, anchor)[1]
            anchors[number] = _anchor(other, points)
        anchor = anchors[number]
    return anchor


def _turned(
    embedding: Embedding, points: Array, prepared: Prepared, anchor: Anchor | None
) -> tuple[Embedding, Array]:
    if anchor is not None:
        _, theirs, ours = np.intersect1d(anchor.rows, prepared.rows, True, return_indices=True)
        if len(ours) > 1:
            return embedding.turned(points, points[ours], anchor.points[theirs])
    return embedding, points


def _anchor(prepared: Prepared, points: Array) -> Anchor:
    chosen = sample_indices(len(points), ANCHOR_ROWS)
    return Anchor(prepared.passes_made, prepared.rows[chosen], points[chosen])
