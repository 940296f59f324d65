"""Chooses and fits what `prepare` and `embedding` ask for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from ..preparation.fitting import choose_preparation
from ..preparation.kinds import MIXED_COLUMNS_UP_TO
from ..preparation.spreads import column_moments, fences
from ..preparation.steps import fit_preparation
from ..runtime.checks import Array
from ..runtime.rows import sample_indices
from .batches import fit_alignment
from .fitted import Fitted, Unsaved, coordinates
from .landmarks import choose_landmarks
from .neighbour_map import DIMENSIONS, make_map, why_no_map
from .svd_embedding import SVDEmbedding

METHODS = ("map", "flat", "linear", "paper", "passthrough")
MAX_DIMENSIONS = 20
ABOVE_NOISE = 1.25
Sketch = Callable[[Fitted, Array, Array], None]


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
) -> tuple[Fitted, Array]:
    """The fitted steps, and the rows' coordinates.

    `levels` has each column's number of labels, or 0. If `batched`, one more column numbers the
    batches. Before a map is made, `sketch` gets some rows and their first components to show.
    """
    if isinstance(embedding, Unsaved):
        raise ValueError(
            f"This needs the embedding {embedding.description}, which a file cannot hold. "
            "Open it with dqc.load(path, embedding=...), or set `embedding`."
        )
    automatic, values = is_automatic(embedding), matrix[:, :-1] if batched else matrix
    if not automatic and prepare in (None, "basic"):
        prepare = "none"
    pinned = not automatic or (embedding == "linear" and prepare is not None)
    preparation, seen = choose_preparation(values, prepare, pinned, levels)
    fitted = Fitted(fit_alignment(matrix, preparation) if batched else preparation, seen)
    if not automatic:
        return _with_transformer(fitted, matrix, as_transformer(embedding), features)
    if embedding in ("map", "flat") or (
        not embedding and prepare != "basic" and not _is_a_picture(fitted, matrix)
    ):
        return _mapped(fitted, matrix, embedding, sketch)
    return _linear_axes(fitted, matrix)


def _is_a_picture(fitted: Fitted, matrix: Any) -> bool:
    """Whether the prepared columns can be the axes."""
    return bool(fitted.preparation.apply(matrix[:1]).shape[1] <= DIMENSIONS)


def _mapped(
    fitted: Fitted, matrix: Any, embedding: str | None, sketch: Sketch | None
) -> tuple[Fitted, Array]:
    def show(rows: Array, scores: Array) -> None:
        if sketch is not None:
            points = np.pad(scores, ((0, 0), (0, DIMENSIONS)))[:, :DIMENSIONS]
            sketch(fitted, rows, points / (np.linalg.norm(points.std(axis=0)) or 1))

    index, rows = choose_landmarks(matrix, fitted.preparation, show)
    if not embedding and (reason := why_no_map(index)):
        return _linear_axes(replace(fitted, no_map=reason), matrix)
    spread = _basic_spread(matrix, rows)
    chart = make_map(index, spread, 2 if embedding == "flat" else DIMENSIONS)
    fitted, others = replace(fitted, map=chart), np.delete(np.arange(matrix.shape[0]), rows)
    if len(others) > len(rows):
        points = fitted.transform(matrix)
    else:
        points = np.empty((matrix.shape[0], chart.places.shape[1]))
        points[others] = fitted.transform(matrix[others]) if len(others) else 0
    points[rows] = chart.places
    return fitted, points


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
    some = matrix[rows[sample_indices(len(rows), max(60, 500_000 // matrix.shape[1]))]]
    if matrix.shape[1] <= MIXED_COLUMNS_UP_TO or matrix.shape[0] * matrix.shape[1] <= 5e6:
        some = _winsorised(fit_preparation(some, "basic").apply(some))
    return float(np.linalg.norm(column_moments(some)[1])) or 1.0
