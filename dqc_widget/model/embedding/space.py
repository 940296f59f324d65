"""The space in which points move: the table after filtering and embedding."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...analysis.label_transfer import Votes, vote
from ...quantum.basis import quick_sigma
from ...runtime.checks import MAX_GRAPH_ROWS, Array, counted
from ...runtime.progress import report
from ...runtime.rows import Rows, sample_indices
from ...tables.batches import batch_codes
from ...tables.kinds import Kind
from ...tables.names import listed
from ...tables.spreads import fences
from ...tables.table import Table
from ..chunks import embed_chunk, map_chunk, match_chunk
from ..judging import judged
from ..motion.choices import Choice, automatic_sigma, choose, sigma_for_given
from ..neighbours.index import LandmarkIndex, Matches, by_blocks, nearest_landmarks
from ..neighbours.landmarks import Landmarks
from ..preparation.alignment import unmixed_share, with_column
from ..preparation.entropy_filter import Passes
from ..preparation.steps import Preparation
from ..settings import Anchor, Plan
from ..shapes.topology import Topology
from .faithfulness import faithfulness, judged_rows
from .fitted import Fitted, Unsaved
from .fitting import Embedded, Sketch, as_transformer, fit_embedding, is_automatic
from .notes import describe
from .svd_embedding import SVDEmbedding

ANCHOR_ROWS = 2_000
POORLY_MIXED = 0.25
SAMPLED_NOTE = (
    "Neighbours and clusters come from a sample of {:,} of the {:,} rows, and any rare groups. "
    "Each other row takes the cluster of the nearest of those."
)


@dataclass(frozen=True, eq=False)
class Space:
    plan: Plan
    passes: Passes
    passes_made: int
    fitted: Fitted
    rows: Array  # The table position of each point
    points: Array
    dimensions: tuple[str, ...]
    notes: tuple[str, ...]
    stopped: str | None  # Why the filter made fewer passes than were asked for
    anchors: dict[int, Anchor] = field(default_factory=dict)
    client: Any = None  # Whose cluster keeps `remote`
    index: LandmarkIndex | None = None  # If it was made on the way
    matches: Matches | None = None

    @property
    def columns(self) -> Array:
        return self.passes.kept[self.passes_made]

    @property
    def features(self) -> list[Any]:
        return [self.plan.table.features[column] for column in self.columns]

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
    def default_sigma(self) -> float:
        if not is_automatic(self.plan.embedding):
            return sigma_for_given(self.points)
        return automatic_sigma(self.landmarks.embedding)

    @cached_property
    def choice(self) -> Choice:
        """Coordinates that the caller chose are evolved just as they are."""
        if not is_automatic(self.plan.embedding):
            return Choice(None, True)
        return choose(self.landmarks, lambda: self.topology)

    @cached_property
    def landmarks(self) -> Landmarks:
        """Of the prepared rows, or of the coordinates if the embedding is the user's."""
        table, rows = self.plan.table, self.rows
        if not is_automatic(self.plan.embedding):
            return Landmarks.of_points(self.points)
        matrix_of = partial(matrix_for, self.plan, table, self.columns)
        embedded = Embedded(self.fitted, self.points, self.index, self.matches)
        found = Landmarks.of(embedded, lambda some: matrix_of(rows[some]))
        if table.missing_mask is None:
            return found
        return replace(found, missing_mask=table.missing_mask[rows][:, self.columns])

    @cached_property
    def topology(self) -> Topology:
        return Topology.of(self.landmarks)

    @cached_property
    def compared_columns(self) -> list[Any]:
        """The names of the columns in which the landmarks' neighbours were found."""
        if self.fitted.transformer is None or is_automatic(self.plan.embedding):
            return self.fitted.preparation.kept(self.features)
        return list(self.dimensions)

    def landmarks_of(self, table: Table, rows: Array, points: Array) -> Array:
        """The one nearest to each new row, which lies at `points`. For an unseen kind, -1."""
        chart = self.fitted.map
        preparation, matrix = self._compared(table, rows, points)
        new = chart is None or chart.detects_novelty
        return nearest_landmarks(self.landmarks.index, preparation, matrix, new)

    def votes(self, table: Table, rows: Array, codes: Array) -> Votes:
        """For new rows. `codes` and the `like` that comes back are of the table's rows."""
        landmarks, chart, own = self.landmarks, self.fitted.map, self.rows[self.landmarks.row]
        new = chart is None or chart.detects_novelty
        found = vote(landmarks.index, codes[own], *self._compared(table, rows, None), new)
        return found._replace(like=np.append(own, [-1])[found.like])

    def _compared(self, table: Table, rows: Array, points: Array | None) -> tuple[Preparation, Any]:
        """New rows, and what makes them comparable with the landmarks."""
        if not is_automatic(self.plan.embedding):
            return Preparation(), self.place(table, rows) if points is None else points
        matrix = matrix_for(self.plan, table, self.columns, rows)
        return self.fitted.knowing(matrix).preparation, matrix

    def rows_around(self, table: Table, rows: Array) -> tuple[Array, Array]:
        """For each new row, the landmarks' rows that are most like it, and how far off they are."""
        landmarks, (preparation, matrix) = self.landmarks, self._compared(table, rows, None)

        def find(block: Any) -> Array:
            around, gaps, _ = landmarks.index.locate(preparation.apply(block))
            return np.stack([around, gaps], axis=1)

        found = by_blocks(find, matrix, "Placing rows")
        return self.rows[landmarks.row[found[:, 0].astype(int)]], found[:, 1]

    def known(self, name: str) -> Any:
        """The slow property `name` if it has been worked out, or else None."""
        return vars(self).get(name)

    @cached_property
    def remote(self) -> Any:
        """All rows of a Dask table, embedded as its sample was. Removed ones are NaN."""
        if self.fitted.map is not None:
            return self._remote_on_map[:, :-1]
        return self._over_remote(partial(embed_chunk, self.fitted), len(self.dimensions))

    @property
    def remote_nearest(self) -> Any:
        """For all rows of a Dask table, a column of their nearest landmarks; NaN if removed."""
        if self.fitted.map is not None:
            return self._remote_on_map[:, -1:]
        # Without its graph, which would travel to every worker
        index, automatic = replace(self.landmarks.index), is_automatic(self.plan.embedding)
        return self._over_remote(partial(match_chunk, self.fitted, index, automatic), 1)

    @cached_property
    def _remote_on_map(self) -> Any:
        from ...runtime.dask_rows import held

        # Every stage makes several passes, and placing the rows costs more than any of them.
        found = self._over_remote(partial(map_chunk, self.fitted), len(self.dimensions) + 1)
        return held(found, self.client, "Placing rows on the map")

    def _over_remote(self, work: Callable[[Array], Array], width: int) -> Any:
        chosen = self.plan.table.remote[:, self.features].astype(float)
        found = chosen.map_blocks(work, chunks=(chosen.chunks[0], (width,)), meta=np.empty((0, 0)))
        for removal in self.plan.removals:
            found = np.where(removal.remote[:, None], np.nan, found)
        return found

    def faithfulness(self, picture: Array) -> Array:
        """Per point, the share of its neighbours among the prepared rows that `picture` keeps."""
        preparation = self.fitted.preparation
        rows = self.rows[judged_rows(len(self.rows))]
        matrix = matrix_for(self.plan, self.plan.table, self.columns, rows)
        return faithfulness(preparation.apply(matrix), picture, preparation.by_direction)

    def dropped(self, start: int, stop: int) -> list[Any]:
        """The names of the features that pass `start` kept and pass `stop` did not."""
        table, fewest = self.plan.table, fewest_features(self.plan.embedding)
        passes = _extended(self.passes, self.plan, self.rows, stop)
        before, after = (passes.kept[passes.reachable(n, fewest)[0]] for n in (start, stop))
        return [table.features[column] for column in np.setdiff1d(before, after)]

    def anchor(self) -> Anchor:
        chosen = sample_indices(len(self.rows), ANCHOR_ROWS)
        return Anchor(self.passes_made, self.rows[chosen], self.points[chosen])

    def place(self, table: Table, rows: Array) -> Array:
        """Other rows, through this space's own filter and embedding."""
        fitted = self.fitted
        if isinstance(fitted.transformer, Unsaved):
            fitted, points, *_ = _fit(self.plan, self.rows, self.columns)
            same = points.shape == self.points.shape
            if not same or np.abs(points - self.points).max() > 1e-3 * self.spacing:
                raise ValueError(
                    "The embedding does not give the saved coordinates again, so new rows would "
                    "be misplaced. Load with the one that was used, or pass refit=True."
                )
        matrix = matrix_for(self.plan, table, self.columns, rows)
        return fitted.knowing(matrix).transform(matrix, new=True)


def matrix_for(plan: Plan, table: Table, columns: Array, rows: Array) -> Any:
    """What the plan's preparation takes, of its own table or one that has grown from it."""
    matrix = table.matrix(rows, columns)
    if plan.counts_other_genes and (totals := table.totals) is not None:
        matrix = with_column(
            matrix, np.maximum(totals[rows] - np.asarray(matrix.sum(axis=1)).ravel(), 0)
        )
    if not plan.batch_names:
        return matrix
    codes = batch_codes(table, plan.batch_names) if table is not plan.table else plan.batches
    assert codes is not None
    # The batches of the fitted rows come first, so that any higher number is an unseen one.
    fitted = plan.active_rows()
    absent = ~np.isin(np.arange(codes.max() + 1), codes[fitted[fitted < plan.fitted_rows]])
    return with_column(matrix, np.argsort(np.argsort(absent, kind="stable"))[codes[rows]])


def fewest_features(embedding: Any) -> int:
    embedding = as_transformer(embedding)
    if isinstance(embedding, SVDEmbedding):
        wanted = embedding.components
        return max(2, int(np.max(wanted)) + int(np.ndim(wanted) > 0))
    count = getattr(embedding, "n_components", None)
    return max(2, count) if isinstance(count, int) else 2


def build_space(
    plan: Plan,
    earlier: list[Space],
    show: Callable[[Space], None] | None = None,
    client: Any = None,
) -> Space:
    """Filter and embed, taking from `earlier` spaces whatever still holds.

    While a map is made, `show` gets a linear space of some of the rows.
    """
    for space in earlier:
        if space.plan.space_key == plan.space_key:
            return space
    rows = plan.active_rows()
    rows = rows[rows < plan.fitted_rows]
    passes, made, stopped = _filter(plan, rows, earlier)
    anchors: dict[int, Anchor] = {}
    for space in earlier:
        if space.plan.embedding_key == plan.embedding_key:
            anchors |= space.anchors

    def sketch(fitted: Fitted, some: Array, points: Array, stem: str) -> None:
        if show is not None:
            axes = tuple(f"{stem}{number}" for number in (1, 2, 3))
            show(Space(plan, passes, made, fitted, rows[some], points, axes, (), None))

    # Each pass is turned to match the one before it. Walking the same chain every time keeps the
    # signs independent of the order in which the user happened to try things. Maps cost too much.
    anchor, path = plan.anchor, [made]
    linear = plan.embedding == "linear" or (plan.embedding is None and plan.prepare == "basic")
    if linear or isinstance(as_transformer(plan.embedding), SVDEmbedding):
        first = min(anchor.passes, len(passes.kept) - 1) if anchor else 0
        first = passes.reachable(first, fewest_features(plan.embedding))[0]
        path = [*range(first, made, 1 if made > first else -1), made]
    elif anchor is None and anchors:
        anchor = anchors[min(anchors)]  # A map is turned like the least filtered one so far.
    for number in path:
        if number == made or number not in anchors:
            report("Embedding")
            fitted, points, index, matches = _fit(plan, rows, passes.kept[number], sketch)
            if anchor:
                _, theirs, ours = np.intersect1d(anchor.rows, rows, True, return_indices=True)
                if len(ours) > 1:
                    fitted, points = fitted.aligned(points, points[ours], anchor.points[theirs])
            chosen = sample_indices(len(rows), ANCHOR_ROWS)
            anchors[number] = Anchor(number, rows[chosen], points[chosen])
        anchor = anchors[number]

    names = [plan.table.features[column] for column in passes.kept[made]]
    notes = describe(fitted, names)
    if plan.counts_other_genes:
        notes.append("Each row's total is taken over all genes, chosen or not.")
    matrix_of = partial(matrix_for, plan, plan.table, passes.kept[made])
    if fitted.preparation.base.kind == "counts" and (
        empty := fitted.preparation.empty(matrix_of(rows)).sum()
    ):
        notes.append(f"{counted(empty, 'row')} with no count at all will join no cluster.")
    if plan.batches is not None:
        notes[:0] = _batch_notes(plan, rows, fitted.preparation, matrix_of)
    if made:
        total = len(plan.table.features)
        notes.insert(
            0, f"{counted(made, 'filter pass')} kept {len(names):,} of {total:,} features."
        )
    dimensions = fitted.dimension_names(names, points.shape[1])
    if len(rows) > MAX_GRAPH_ROWS:
        notes.append(SAMPLED_NOTE.format(MAX_GRAPH_ROWS, len(rows)))
    space = Space(
        plan, passes, made, fitted, rows, points, dimensions, tuple(notes), stopped, anchors
    )
    return replace(space, client=client, index=index, matches=matches)


def _batch_notes(
    plan: Plan, rows: Array, preparation: Preparation, matrix_of: Callable[[Array], Any]
) -> list[str]:
    assert plan.batches is not None
    count, some = (
        counted(len(np.unique(plan.batches[rows])), "batch"),
        rows[sample_indices(len(rows), 3_000)],
    )
    notes = [f"Aligned {count} by {listed(plan.batch_names)}."]
    if (
        share := unmixed_share(preparation.apply(matrix_of(some)), plan.batches[some])
    ) > POORLY_MIXED:
        notes = [
            f"Tried to align {count} by {listed(plan.batch_names)}, but they did not mix: "
            f"{share:.0%} of the rows still lie among their own batch alone. Either those kinds "
            "of row are in one batch only, or the clusters follow the batch."
        ]
    return notes


def _filter(plan: Plan, rows: Array, earlier: list[Space]) -> tuple[Passes, int, str | None]:
    table, fewest = plan.table, fewest_features(plan.embedding)
    known = [space.passes for space in earlier if space.plan.filter_key == plan.filter_key]
    nothing_yet = Passes((np.arange(len(table.features)),))
    passes = max(known, key=lambda passes: len(passes.kept), default=nothing_yet)
    wanted = max(plan.filter_iterations, plan.anchor.passes if plan.anchor else 0)
    passes = _extended(passes, plan, rows, wanted)
    if table.levels and plan.filter_iterations:
        return passes, 0, "The filter is for numbers, so no pass was made. Untick the categories."
    return passes, *passes.reachable(plan.filter_iterations, fewest)


def _extended(passes: Passes, plan: Plan, rows: Array, wanted: int) -> Passes:
    if wanted < len(passes.kept):
        return passes
    # Rows added later are embedded on the features already chosen.
    matrix = plan.table.matrix(rows[rows < plan.table.original_rows])
    if plan.table.levels:
        return replace(passes, exhausted=True)
    return passes.extended(matrix, wanted, fewest_features(plan.embedding))


def _fit(plan: Plan, rows: Array, columns: Array, sketch: Sketch | None = None) -> Embedded:
    table, prepare, embedding = plan.table, plan.prepare, plan.embedding
    if table.obsm_key is not None and prepare in (None, "basic"):
        # These are coordinates already.
        embedding = "linear" if embedding is None and prepare == "basic" else embedding
        prepare = "none"
    names = [table.features[column] for column in columns]
    matrix, levels = (
        matrix_for(plan, table, columns, rows),
        table.label_counts(columns, plan.fitted_rows),
    )
    whole, known = table.whole, None
    if prepare is None and is_automatic(embedding):
        if whole is None and (plan.removals or len(columns) < len(table.features)):
            whole = judged(table)
        known = Kind(whole.prepare, whole.seen) if whole and whole.covers(table.features) else None
    extra = bool(plan.batch_names), known, plan.counts_other_genes
    return fit_embedding(matrix, prepare, embedding, names, sketch, levels, *extra)
