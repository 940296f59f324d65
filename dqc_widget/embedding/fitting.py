"""Chooses and fits what `prepare` and `embedding` ask for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from ..preparation.kinds import MIXED_COLUMNS_UP_TO, Kind, recognise
from ..preparation.spreads import column_moments, fences
from ..preparation.steps import PREPARATIONS, Preparation, fit_preparation
from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .fitted import Fitted, Unsaved, block_rows, coordinates
from .neighbour_map import DIMENSIONS, MapMaker
from .rare_groups import rare_rows
from .svd_embedding import SVDEmbedding

METHODS = ("map", "flat", "linear", "paper", "passthrough")
MAP_ROWS, HUBS_ABOVE = 5_000, 60_000
MAX_DIMENSIONS = 20
ABOVE_NOISE = 1.25
Sketch = Callable[[Fitted, Array, Array], None]


def check_prepare(prepare: Any) -> str | None:
    if prepare is None or (isinstance(prepare, str) and prepare in PREPARATIONS):
        return prepare
    if isinstance(prepare, str) and prepare == "standardize":
        return "standardise"
    choices = ", ".join(map(repr, PREPARATIONS))
    raise ValueError(f"prepare must be {choices} or None; got {prepare!r}.")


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
    return clone(embedding, safe=False)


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
) -> tuple[Fitted, Array]:
    """The fitted steps, and the rows' coordinates.

    Before a map is made, `sketch` gets some rows and their first components, to show meanwhile.
    """
    if isinstance(embedding, Unsaved):
        raise ValueError(
            f"This needs the embedding {embedding.description}, which a file cannot hold. "
            "Open it with dqc.load(path, embedding=...), or set `embedding`."
        )
    if not is_automatic(embedding):
        asked = prepare not in (None, "basic")
        fitted = _prepared(matrix, prepare) if asked else Fitted(Preparation())
        return _with_transformer(fitted, matrix, as_transformer(embedding), features)
    fitted = _prepared(matrix, prepare)
    if embedding in ("map", "flat") or (
        not embedding and prepare != "basic" and matrix.shape[1] > DIMENSIONS
    ):
        rows, spread = sample_indices(matrix.shape[0], MAP_ROWS), _basic_spread(matrix)
        whole = len(rows) == matrix.shape[0]
        maker = MapMaker(matrix if whole else matrix[rows], fitted.preparation)
        if sketch is not None:
            sketch(
                fitted,
                rows,
                maker.sketch * spread / (np.linalg.norm(maker.sketch.std(axis=0)) or 1),
            )
        if not whole and len(rare := _rare_rows(matrix, fitted.preparation, maker)):
            maker = MapMaker(matrix[np.union1d(rows, rare)], fitted.preparation)
        fitted = replace(fitted, no_map="" if embedding else maker.needless())
        if not fitted.no_map:
            chart = maker.make(spread, 2 if embedding == "flat" else DIMENSIONS)
            fitted = replace(fitted, map=replace(chart, by_hubs=matrix.shape[0] > HUBS_ABOVE))
            return fitted, maker.places(chart) if whole else fitted.transform(matrix)
    return _linear(fitted, matrix)


def _rare_rows(matrix: Any, preparation: Preparation, maker: MapMaker) -> Array:
    def scores(prepared: Any) -> Array:
        # A group may stand out in a direction that the sample's components lack.
        return np.column_stack(maker.components.scores(prepared))

    sample = scores(maker.prepared)
    return rare_rows(
        lambda rows: scores(preparation.apply(matrix[rows])),
        matrix.shape[0],
        sample,
        block_rows(matrix),
    )


def _sample(matrix: Any, rows: int) -> Any:
    return matrix if matrix.shape[0] <= rows else matrix[sample_indices(matrix.shape[0], rows)]


def _prepared(matrix: Any, prepare: str | None) -> Fitted:
    report("Preparing the values")
    if prepare == "basic":
        return Fitted(fit_preparation(matrix, prepare))
    if prepare == "none":
        return Fitted(Preparation())
    some = _sample(matrix, 20_000 if matrix.shape[1] <= MIXED_COLUMNS_UP_TO else MAP_ROWS)
    kind = recognise(some) if prepare is None else Kind(prepare, "")
    if prepare is None and kind.prepare in ("counts", "shape"):
        # Recognition saw only some of the values, and the logarithm must suit all.
        least = matrix.min()
        kind = kind if least > 0 or (least == 0 and kind.prepare == "counts") else Kind("none", "")
    return Fitted(fit_preparation(some, kind.prepare), kind.seen)


def _with_transformer(
    fitted: Fitted, matrix: Any, given: Any, features: Sequence[Any]
) -> tuple[Fitted, Array]:
    if isinstance(given, str):
        return fitted, fitted.transform(matrix)
    transformer, names = clone(given, safe=False), fitted.preparation.kept(list(features))
    by_name = not isinstance(given, SVDEmbedding) and all(isinstance(n, str) for n in names)
    fitted = replace(fitted, transformer=transformer, names=tuple(names) if by_name else ())
    if hasattr(transformer, "fit_transform"):
        points = coordinates(transformer.fit_transform(fitted.prepared(matrix)))
    else:
        transformer.fit(fitted.prepared(matrix))
        points = fitted.transform(matrix)
    if len(points) != matrix.shape[0]:
        raise ValueError(f"embedding returned {len(points):,} rows for {matrix.shape[0]:,}.")
    return fitted, points


def _linear(fitted: Fitted, matrix: Any) -> tuple[Fitted, Array]:
    if matrix.shape[1] <= DIMENSIONS:
        return fitted, fitted.transform(matrix)
    values = fitted.prepared(matrix)
    svd = SVDEmbedding(MAX_DIMENSIONS, center=True, whiten=False, sphere=False).fit(_tamed(values))
    if len(svd.spectrum_) > MAX_DIMENSIONS:
        above = np.sum(svd.spectrum_ > ABOVE_NOISE * svd.spectrum_[MAX_DIMENSIONS])
        svd.components = kept = int(np.clip(above, 3, MAX_DIMENSIONS))
        svd.indices_, svd.components_ = svd.indices_[:kept], svd.components_[:kept]
    points, stretch = coordinates(svd.transform(values)), 1.0
    if fitted.preparation.unit is not None and (spread := np.linalg.norm(points.std(axis=0))):
        stretch = _basic_spread(matrix) / float(spread)
    return replace(fitted, transformer=svd, stretch=stretch), points * stretch


def _tamed(values: Any) -> Any:
    """With far outliers pulled in, unless that would be slow."""
    if sparse.issparse(values) or (values.shape[1] > MIXED_COLUMNS_UP_TO and values.size > 5e6):
        return values
    return np.clip(values, *fences(values))


def _basic_spread(matrix: Any) -> float:
    """The rows' spread under prepare="basic". Other spaces take it, so that a σ suits them all."""
    some = _sample(matrix, max(60, 500_000 // matrix.shape[1]))
    if matrix.shape[1] <= MIXED_COLUMNS_UP_TO or matrix.shape[0] * matrix.shape[1] <= 5e6:
        some = _tamed(fit_preparation(some, "basic").apply(some))
    return float(np.linalg.norm(column_moments(some)[1])) or 1.0
