"""Chooses and fits what `prepare` and `embedding` ask for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import clone

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ...tables.kinds import MIXED_COLUMNS_UP_TO, Kind
from ...tables.spreads import column_moments, fences
from ..neighbours.index import LandmarkIndex, Located, Matches, choose_landmarks, match_rows
from ..preparation.alignment import fit_alignment
from ..preparation.choosing import choose_preparation, with_other_counts
from ..preparation.steps import fit_preparation
from .fitted import Fitted, Unsaved, coordinates
from .neighbour_map import DIMENSIONS, make_map, why_no_map
from .svd_embedding import SVDEmbedding

METHODS = ("map", "flat", "linear", "paper", "passthrough")
MAX_DIMENSIONS = 20
ABOVE_NOISE = 1.25
Sketch = Callable[[Fitted, Array, Array, str], None]  # With rows, their places, and the axes' stem


class Embedded(NamedTuple):
    fitted: Fitted
    points: Array
    # The landmarks, if they have been chosen on the way
    landmark_index: LandmarkIndex | None = None
    matches: Matches | None = None


def check_embedding(embedding: Any, argument: str = "embedding") -> Any:
    """A private copy of a valid `embedding`."""
    if embedding is None or (isinstance(embedding, str) and embedding in METHODS):
        return embedding
    if isinstance(embedding, type) or not (
        hasattr(embedding, "fit_transform") or hasattr(embedding, "transform")
    ):
        raise ValueError(
            f"{argument} must be {', '.join(map(repr, METHODS))}, a scikit-learn transformer such "
            f"as SVDEmbedding(), or None; got {embedding!r}."
        )
    copy = clone(embedding, safe=False)
    # An AutoEmbedding can move clusters apart, and nothing that is shown may be drawn from them.
    for name in copy.get_params() if hasattr(copy, "set_params") else ():
        if name.split("__")[-1] == "set_apart":
            copy.set_params(**{name: False})
    return copy


def is_automatic(embedding: Any) -> bool:
    """Whether this embedding prepares the values unasked. The others take them as given."""
    return embedding is None or (isinstance(embedding, str) and embedding in METHODS[:3])


def screens_columns(prepare: str | None, embedding: Any) -> bool:
    """Whether keys, codes and flags are left out."""
    return is_automatic(embedding) and prepare != "basic"


def as_transformer(embedding: Any) -> Any:
    return SVDEmbedding() if isinstance(embedding, str) and embedding == "paper" else embedding


def fit_embedding(
    matrix: Any,
    prepare: str | None,
    embedding: Any,
    features: Sequence[Any] = (),
    sketch: Sketch | None = None,
    levels: Array | None = None,
    batched: bool = False,
    known: Kind | None = None,
    other_counts: bool = False,
) -> Embedded:
    """The fitted steps, and the rows' coordinates.

    `levels` has each column's number of labels, or 0. If `batched`, one more column numbers the
    batches. With `other_counts`, one before that has the counts of genes that are no features.
    The values' kind may be `known` from the whole table. Before a map is made,
    `sketch` gets pictures of some of the rows to show.
    """
    if isinstance(embedding, Unsaved):
        raise ValueError(
            f"This needs the embedding {embedding.description}, which a file cannot hold. "
            "Open it with dqc.load(path, embedding=...), or set `embedding`."
        )
    automatic, values = is_automatic(embedding), matrix[:, :-1] if batched else matrix
    if not automatic and prepare in (None, "basic"):
        prepare = "none"
    preparation, seen = choose_preparation(
        values[:, :-1] if other_counts else values, prepare, not automatic, levels, known
    )
    if other_counts:
        preparation = with_other_counts(preparation, values)
    fitted = Fitted(fit_alignment(matrix, preparation) if batched else preparation, seen)
    if not automatic:
        return Embedded(*_with_transformer(fitted, matrix, as_transformer(embedding), features))
    if embedding in ("map", "flat") or (
        not embedding and prepare != "basic" and not _is_a_picture(fitted, matrix)
    ):
        return _mapped(fitted, matrix, embedding, sketch)
    return Embedded(*_linear_axes(fitted, matrix))


def _is_a_picture(fitted: Fitted, matrix: Any) -> bool:
    """Whether the prepared columns can be the axes."""
    return bool(fitted.preparation.apply(matrix[:1]).shape[1] <= DIMENSIONS)


def _mapped(fitted: Fitted, matrix: Any, embedding: str | None, sketch: Sketch | None) -> Embedded:
    def show(rows: Array, scores: Array, stem: str = "PC") -> None:
        if sketch is not None:
            points = np.pad(scores[:, :DIMENSIONS], ((0, 0), (0, DIMENSIONS)))[:, :DIMENSIONS]
            sketch(fitted, rows, points / (np.linalg.norm(points.std(axis=0)) or 1), stem)

    def show_map(places: Array) -> None:
        order = np.argsort(rows[index.sample])
        show(rows[index.sample][order], places[order], "Map ")

    def place(others: Array, located: Located) -> None:
        points[others] = chart.among(located)

    index, rows = choose_landmarks(matrix, fitted.preparation, show)
    if not embedding and (reason := why_no_map(index)):
        matches = match_rows(index, rows, fitted.preparation, matrix)
        return Embedded(*_linear_axes(replace(fitted, no_map=reason), matrix), index, matches)
    dimensions = 2 if embedding == "flat" else DIMENSIONS
    chart = make_map(index, _basic_spread(matrix, rows), dimensions, show_map)
    points = np.empty((matrix.shape[0], dimensions))
    points[rows] = chart.places
    matches = match_rows(index, rows, fitted.preparation, matrix, place)
    return Embedded(replace(fitted, map=chart), points, index, matches)


def _with_transformer(
    fitted: Fitted, matrix: Any, given: Any, features: Sequence[Any]
) -> tuple[Fitted, Array]:
    if isinstance(given, str):
        return fitted, fitted.transform(matrix)
    transformer, names = clone(given, safe=False), fitted.preparation.kept(list(features))
    by_name = not isinstance(given, SVDEmbedding) and all(isinstance(n, str) for n in names)
    by_name = by_name and len(set(names)) == len(names)
    fitted = replace(fitted, transformer=transformer, names=tuple(names) if by_name else ())
    if hasattr(transformer, "fit_transform"):
        points = coordinates(transformer.fit_transform(fitted.prepared(matrix)))
    else:
        transformer.fit(fitted.prepared(matrix))
        points = fitted.transform(matrix)
    if len(points) != matrix.shape[0]:
        raise ValueError(f"embedding returned {len(points):,} rows for {matrix.shape[0]:,}.")
    return fitted, points


def _linear_axes(fitted: Fitted, matrix: Any) -> tuple[Fitted, Array]:
    if _is_a_picture(fitted, matrix):
        return fitted, fitted.transform(matrix)
    values = fitted.prepared(matrix)
    svd = SVDEmbedding(MAX_DIMENSIONS, center=True, whiten=False, sphere=False).fit(
        _winsorised(values)
    )
    if len(svd.spectrum_) > MAX_DIMENSIONS:
        above = np.sum(svd.spectrum_ > ABOVE_NOISE * svd.spectrum_[MAX_DIMENSIONS])
        svd.components = kept = int(np.clip(above, 3, MAX_DIMENSIONS))
        svd.indices_, svd.components_ = svd.indices_[:kept], svd.components_[:kept]
    points, stretch = coordinates(svd.transform(values)), 1.0
    if fitted.preparation.unit is not None and (spread := np.linalg.norm(points.std(axis=0))):
        stretch = _basic_spread(matrix, np.arange(matrix.shape[0])) / float(spread)
    return replace(fitted, transformer=svd, stretch=stretch), points * stretch


def _winsorised(values: Any) -> Any:
    """With far outliers pulled in, unless that would be slow."""
    if sparse.issparse(values) or (values.shape[1] > MIXED_COLUMNS_UP_TO and values.size > 5e6):
        return values
    return np.clip(values, *fences(values))


def _basic_spread(matrix: Any, rows: Array) -> float:
    """The rows' spread under prepare="basic". Other spaces take it, so that a σ suits them all."""
    some = matrix[rows[sample_indices(len(rows), min(max(60, 500_000 // matrix.shape[1]), 5_000))]]
    if matrix.shape[1] <= MIXED_COLUMNS_UP_TO or matrix.shape[0] * matrix.shape[1] <= 5e6:
        some = _winsorised(fit_preparation(some, "basic").apply(some))
    return float(np.linalg.norm(column_moments(some)[1])) or 1.0
