"""Gives prepared rows their coordinates: on a map, on linear axes, or by a transformer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import orthogonal_procrustes
from sklearn.base import BaseEstimator, clone

from ...runtime.checks import Array, Matrix, as_points, within_memory
from ...runtime.rows import sample_indices
from ...tables.kinds import MIXED_COLUMNS_UP_TO
from ...tables.names import name_text
from ...tables.spreads import fences
from ..neighbours.index import Located
from ..neighbours.landmarks import Landmarks
from ..preparation.prepared import Prepared
from ..preparation.steps import plain_spread
from ..preparation.svd_embedding import SVDEmbedding, as_transformer
from ..settings import Settings
from .neighbour_map import DIMENSIONS, NeighbourMap, make_map, why_no_map

MAX_DIMENSIONS = 20
ABOVE_NOISE = 1.25
Sketch = Callable[[Array, Array, str], None]  # With some rows, their places, and the axes' stem


@dataclass(frozen=True)
class Unsaved:
    """Stands for a user's own transformer, which a file cannot hold."""

    description: str


@dataclass(frozen=True, eq=False)
class Embedding:
    """With neither a transformer nor a map, the prepared columns are the axes."""

    transformer: BaseEstimator = None
    stretch: float = 1.0  # Of the transformer's output
    names: tuple[str, ...] = ()  # Of the prepared columns, as a user's transformer may pick by name
    map: NeighbourMap | None = None
    no_map: str = ""  # Why the automatic choice made none

    @property
    def svd(self) -> SVDEmbedding | None:
        return self.transformer if isinstance(self.transformer, SVDEmbedding) else None

    def input_of(self, rows: Prepared) -> Matrix | pd.DataFrame:
        """As the transformer takes them. A user's own gets a copy, which it may change."""
        values = rows.values()
        if self.svd is not None:
            return values
        if sparse.issparse(values) or not self.names:
            return values.copy()
        return pd.DataFrame(values, columns=list(self.names), copy=True)

    def place(self, rows: Prepared, new: bool = False) -> Array:
        """`new` rows are not those that it was fitted to, and may be of unseen kinds."""
        if (chart := self.map) is not None:
            task = "Placing rows on the map"
            return rows.by_blocks(lambda block: chart.place(chart.index.locate(block, new)), task)
        if self.transformer is None:
            return coordinates(rows.values())
        if not hasattr(self.transformer, "transform"):
            raise ValueError(
                f"{type(self.transformer).__name__} cannot place new rows; use refit=True instead."
            )
        return coordinates(self.transformer.transform(self.input_of(rows))) * self.stretch

    def turned(self, points: Array, ours: Array, theirs: Array) -> tuple["Embedding", Array]:
        """These axes and their `points`, turned so that the places `ours` lie most like `theirs`.

        A map may be turned any way. Components keep their meaning, and can only be reversed.
        """
        theirs = np.pad(theirs, ((0, 0), (0, points.shape[1])))[:, : points.shape[1]]
        ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
        if self.map is not None:
            turn = orthogonal_procrustes(ours, theirs)[0]
            chart = replace(self.map, places=self.map.places @ turn)
            return replace(self, map=chart), points @ turn
        if self.svd is None:
            return self, points
        signs = np.where((ours * theirs).sum(axis=0) < 0, -1, 1)
        self.svd.components_ *= signs[:, None]
        return self, points * signs

    def dimension_names(self, prepared: Prepared, count: int) -> tuple[str, ...]:
        if self.map is not None:
            return tuple(f"Map {number + 1}" for number in range(count))
        if self.transformer is None:
            kept = prepared.names
            return tuple(
                f"column {name}" if isinstance(name, int) else name_text(name) for name in kept
            )
        try:
            return tuple(str(name) for name in self.transformer.get_feature_names_out())
        except (AttributeError, ValueError, TypeError):
            return tuple(f"dimension {number + 1}" for number in range(count))


def coordinates(points: Any) -> Array:
    if sparse.issparse(points):
        size = 8 * points.shape[0] * points.shape[1]
        within_memory(8 * size, "Evolving a sparse matrix", "Embed it in fewer dimensions.")
        points = points.toarray()
    return as_points("The embedding's output", points)


def fit_embedding(
    landmarks: Landmarks, settings: Settings, sketch: Sketch | None = None
) -> tuple[Embedding, Array]:
    """Also gives the rows' coordinates. Before a map is made, `sketch` gets pictures to show."""
    prepared, wanted = landmarks.prepared, settings.embedding
    if isinstance(wanted, Unsaved):
        raise ValueError(
            f"This needs the embedding {wanted.description}, which a file cannot hold. "
            "Open it with dqc.load(path, embedding=...), or set `embedding`."
        )
    if not settings.is_automatic:
        return _with_transformer(prepared, as_transformer(wanted))
    if wanted == "linear" or (wanted is None and len(prepared.names) <= DIMENSIONS):
        return _linear_axes(prepared)

    def show(rows: Array, places: Array, stem: str) -> None:
        if sketch is not None:
            points = np.pad(places[:, :DIMENSIONS], ((0, 0), (0, DIMENSIONS)))[:, :DIMENSIONS]
            points = points[np.argsort(rows)] / (np.linalg.norm(points.std(axis=0)) or 1)
            sketch(np.sort(rows), points, stem)

    show(landmarks.first_look.rows, landmarks.first_look.scores, "PC")
    index, row = landmarks.index, landmarks.row
    if wanted is None and (reason := why_no_map(index)):
        return _linear_axes(prepared, reason)
    dimensions, spread = 2 if wanted == "flat" else DIMENSIONS, _spread_of(prepared[row])
    chart = make_map(index, spread, dimensions, lambda some: show(row[index.sample], some, "Map "))
    points = np.empty((len(prepared), dimensions))
    points[row] = chart.places

    def place(others: Array, located: Located) -> None:
        points[others] = chart.place(located)

    landmarks.match(place)
    return Embedding(map=chart), points


def _with_transformer(prepared: Prepared, given: BaseEstimator) -> tuple[Embedding, Array]:
    if isinstance(given, str):
        return Embedding(), coordinates(prepared.values())
    transformer, names = clone(given, safe=False), prepared.names
    texts = tuple(name for name in dict.fromkeys(names) if isinstance(name, str))
    by_name = len(texts) == len(names) and not isinstance(given, SVDEmbedding)
    embedding = Embedding(transformer, names=texts if by_name else ())
    if hasattr(transformer, "fit_transform"):
        points = coordinates(transformer.fit_transform(embedding.input_of(prepared)))
    else:
        transformer.fit(embedding.input_of(prepared))
        points = embedding.place(prepared)
    if len(points) != len(prepared):
        raise ValueError(f"embedding returned {len(points):,} rows for {len(prepared):,}.")
    return embedding, points


def _linear_axes(prepared: Prepared, no_map: str = "") -> tuple[Embedding, Array]:
    values = inner = prepared.values()
    if values.shape[1] <= DIMENSIONS:
        return Embedding(no_map=no_map), coordinates(values)
    quick = values.shape[1] <= MIXED_COLUMNS_UP_TO or values.size <= 5e6
    if quick and isinstance(values, np.ndarray):
        inner = np.clip(values, *fences(values))  # Far outliers must not set the axes.
    svd = SVDEmbedding(MAX_DIMENSIONS, center=True, whiten=False, sphere=False).fit(inner)
    if len(svd.spectrum_) > MAX_DIMENSIONS:
        above = np.sum(svd.spectrum_ > ABOVE_NOISE * svd.spectrum_[MAX_DIMENSIONS])
        svd.components = kept = int(np.clip(above, 3, MAX_DIMENSIONS))
        svd.indices_, svd.components_ = svd.indices_[:kept], svd.components_[:kept]
    points, stretch = coordinates(svd.transform(values)), 1.0
    if prepared.last_step.unit is not None and (spread := np.linalg.norm(points.std(axis=0))):
        stretch = _spread_of(prepared) / float(spread)
    return Embedding(svd, stretch, no_map=no_map), points * stretch


def _spread_of(prepared: Prepared) -> float:
    count = int(np.clip(500_000 // len(prepared.columns), 60, 5_000))
    return plain_spread(prepared[sample_indices(len(prepared), count)].raw())
