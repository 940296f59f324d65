"""The space in which points move: the table after filtering and embedding."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone

from ..analysis.auto_embedding import AutoEmbedding, fences
from ..analysis.embedding import SVDEmbedding
from ..analysis.entropy_filter import Passes
from ..analysis.scan import Scan, scan_sigma
from ..analysis.sigma import quick_sigma
from ..quantum.checks import Array, as_points, counted, within_memory
from ..quantum.progress import report
from ..quantum.rows import sample_indices
from .plan import Anchor, Plan
from .table import Table, listed

ANCHOR_ROWS = 2_000


@dataclass(frozen=True, eq=False)
class Space:
    plan: Plan
    passes: Passes
    passes_made: int
    transformer: Any  # Fitted, or "passthrough". None if a user's own was not kept in a file.
    rows: Array  # The table position of each point
    points: Array
    dimensions: tuple[str, ...]
    notes: tuple[str, ...]
    stopped: str | None  # Why the filter made fewer passes than were asked for
    anchors: dict[int, Anchor] = field(default_factory=dict)

    @property
    def columns(self) -> Array:
        return self.passes.kept[self.passes_made]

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
    def spacing(self) -> float:
        return quick_sigma(self.points)

    @cached_property
    def scan(self) -> Scan:
        return scan_sigma(self.points)

    @cached_property
    def default_sigma(self) -> float:
        return self.scan.sigma

    def known(self, name: str) -> Any:
        """The slow property `name` if it has been worked out, or else None."""
        return vars(self).get(name)

    @cached_property
    def remote(self) -> Any:
        """All rows of a Dask table, embedded as its sample was."""
        chosen = self.plan.table.remote[:, self.columns]
        chunks = chosen.chunks[0], (len(self.dimensions),)
        work = partial(embed, self.transformer)
        return chosen.astype(float).map_blocks(work, chunks=chunks, meta=np.empty((0, 0)))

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
        transformer = self.transformer
        if transformer is None:
            transformer, points = _fit(self.plan, self.rows, self.columns)
            same = points.shape == self.points.shape
            if not same or np.abs(points - self.points).max() > 1e-3 * self.spacing:
                raise ValueError(
                    "The embedding does not give the saved coordinates again, so new rows would "
                    "be misplaced. Load with the one that was used, or pass refit=True."
                )
        if not isinstance(transformer, str) and not hasattr(transformer, "transform"):
            raise ValueError(
                f"{type(transformer).__name__} cannot place new rows; use refit=True instead."
            )
        return embed(transformer, _matrix(self.plan, table, rows, self.columns))


@dataclass(frozen=True)
class Unsaved:
    """Stands for a user's own transformer, which a file cannot hold."""

    description: str


def check_embedding(embedding: Any) -> Any:
    """A private copy of a valid `embedding`."""
    if embedding is None or (isinstance(embedding, str) and embedding == "passthrough"):
        return embedding
    if isinstance(embedding, type) or not (
        hasattr(embedding, "fit_transform") or hasattr(embedding, "transform")
    ):
        raise ValueError(
            "embedding must be a scikit-learn transformer such as SVDEmbedding(), 'passthrough' "
            f"or None; got {embedding!r}."
        )
    return clone(embedding, safe=False)


def svd_of(transformer: Any) -> SVDEmbedding | None:
    if isinstance(transformer, AutoEmbedding):
        return transformer.svd_
    return transformer if isinstance(transformer, SVDEmbedding) else None


def fewest_features(embedding: Any) -> int:
    if isinstance(embedding, SVDEmbedding):
        wanted = embedding.components
        return max(2, int(np.max(wanted)) + int(np.ndim(wanted) > 0))
    count = getattr(embedding, "n_components", None)
    return max(2, count) if isinstance(count, int) else 2


def build_space(plan: Plan, earlier: list[Space]) -> Space:
    """Filter and embed, taking from `earlier` spaces whatever still holds."""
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

    # Each pass is turned to match the one before it. Walking the same chain every time keeps the
    # signs independent of the order in which the user happened to try things.
    anchor, path = plan.anchor, [made]
    if plan.embedding is None or isinstance(plan.embedding, SVDEmbedding):
        first = min(anchor.passes, len(passes.kept) - 1) if anchor else 0
        first = passes.reachable(first, fewest_features(plan.embedding))[0]
        path = [*range(first, made, 1 if made > first else -1), made]
    for number in path:
        if number == made or number not in anchors:
            report("Embedding")
            transformer, points = _fit(plan, rows, passes.kept[number])
            if anchor and (svd := svd_of(transformer)):
                signs = _matching_signs(anchor, rows, points)
                svd.components_ *= signs[:, None]
                points *= signs
            chosen = sample_indices(len(rows), ANCHOR_ROWS)
            anchors[number] = Anchor(number, rows[chosen], points[chosen])
        anchor = anchors[number]

    names = [plan.table.features[column] for column in passes.kept[made]]
    notes = _describe(transformer, names)
    if made:
        total = len(plan.table.features)
        notes.insert(
            0, f"{counted(made, 'filter pass')} kept {len(names):,} of {total:,} features."
        )
    dimensions = _dimension_names(transformer, names, points.shape[1])
    return Space(
        plan, passes, made, transformer, rows, points, dimensions, tuple(notes), stopped, anchors
    )


def _filter(plan: Plan, rows: Array, earlier: list[Space]) -> tuple[Passes, int, str | None]:
    table, fewest = plan.table, fewest_features(plan.embedding)
    known = [space.passes for space in earlier if space.plan.filter_key == plan.filter_key]
    nothing_yet = Passes((np.arange(len(table.features)),))
    passes = max(known, key=lambda passes: len(passes.kept), default=nothing_yet)
    wanted = max(plan.filter_iterations, plan.anchor.passes if plan.anchor else 0)
    passes = _extended(passes, plan, rows, wanted)
    return passes, *passes.reachable(plan.filter_iterations, fewest)


def _extended(passes: Passes, plan: Plan, rows: Array, wanted: int) -> Passes:
    if wanted < len(passes.kept):
        return passes
    # Rows added later are embedded on the features already chosen.
    matrix = plan.table.matrix(rows[rows < plan.table.original_rows])
    return passes.extended(matrix, wanted, fewest_features(plan.embedding))


def _matrix(plan: Plan, table: Table, rows: Array, columns: Array) -> Any:
    matrix = table.matrix(rows, columns)
    if plan.embedding is None or isinstance(plan.embedding, str | SVDEmbedding):
        return matrix
    # A user's transformer may pick columns by name, or change its input.
    names = [table.features[column] for column in columns]
    if sparse.issparse(matrix) or not all(isinstance(name, str) for name in names):
        return matrix.copy()
    return pd.DataFrame(matrix, columns=names, copy=True)


def _fit(plan: Plan, rows: Array, columns: Array) -> tuple[Any, Array]:
    if isinstance(plan.embedding, Unsaved):
        raise ValueError(
            f"This needs the embedding {plan.embedding.description}, which a file cannot hold. "
            "Open it with dqc.load(path, embedding=...), or set `embedding`."
        )
    matrix = _matrix(plan, plan.table, rows, columns)
    if plan.embedding is None:
        transformer = AutoEmbedding(rescale=plan.table.obsm_key is None)
    elif isinstance(plan.embedding, str):
        return plan.embedding, embed(plan.embedding, matrix)
    else:
        transformer = clone(plan.embedding, safe=False)
    if hasattr(transformer, "fit_transform"):
        points = _dense(transformer.fit_transform(matrix))
    else:
        points = embed(transformer.fit(matrix), matrix)
    if len(points) != len(rows):
        raise ValueError(f"embedding returned {len(points):,} rows for {len(rows):,}.")
    return transformer, points


def embed(transformer: Any, matrix: Any) -> Array:
    return _dense(matrix if isinstance(transformer, str) else transformer.transform(matrix))


def _dense(points: Any) -> Array:
    if sparse.issparse(points):
        size = 8 * points.shape[0] * points.shape[1]
        within_memory(8 * size, "Evolving a sparse matrix", "Embed it in fewer dimensions.")
        points = points.toarray()
    return as_points("The embedding's output", points)


def _matching_signs(anchor: Anchor, rows: Array, points: Array) -> Array:
    """Signs that make each axis run the same way as it does in `anchor`."""
    _, theirs, ours = np.intersect1d(anchor.rows, rows, assume_unique=True, return_indices=True)
    signs, shared = np.ones(points.shape[1]), min(points.shape[1], anchor.points.shape[1])
    if len(ours) > 1:
        before, after = anchor.points[theirs, :shared], points[ours, :shared]
        signs[:shared] = np.where(((before - before.mean(axis=0)) * after).sum(axis=0) < 0, -1, 1)
    return signs


def _dimension_names(transformer: Any, features: list[Any], count: int) -> tuple[str, ...]:
    if svd := svd_of(transformer):
        return tuple(svd.get_feature_names_out())
    if isinstance(transformer, str | AutoEmbedding):
        return tuple(f"column {name}" if isinstance(name, int) else str(name) for name in features)
    try:
        return tuple(str(name) for name in transformer.get_feature_names_out())
    except (AttributeError, ValueError, TypeError):
        return tuple(f"dimension {number + 1}" for number in range(count))


def _describe(transformer: Any, features: list[Any]) -> list[str]:
    notes = []
    if isinstance(transformer, AutoEmbedding):
        if transformer.heavy_.any():
            names = listed(features[column] for column in np.flatnonzero(transformer.heavy_))
            notes.append(f"Long tails were compressed (asinh) in {names}.")
        if transformer.standardised_:
            notes.append("Columns were standardised, as their scales differ widely.")
    if svd := svd_of(transformer):
        steps = {
            "centred": svd.center,
            "scaled": svd.scale,
            "whitened" if svd.whiten else "distances kept": True,
            "on the unit sphere": svd.sphere,
        }
        how = ", ".join(step for step, done in steps.items() if done)
        return [*notes, f"{len(features):,} features as {len(svd.indices_)} components: {how}."]
    if isinstance(transformer, str | AutoEmbedding):
        return notes or [f"{counted(len(features), 'feature')}, used as given."]
    return [f"Embedded by {type(transformer).__name__}."]
