"""A preparation and the axes that follow it, fitted to a table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import orthogonal_procrustes

from ...runtime.checks import Array, as_points, within_memory
from ...tables.names import name_text
from ..neighbours.index import by_blocks
from ..preparation.alignment import Aligned
from ..preparation.steps import Preparation
from .neighbour_map import NeighbourMap
from .svd_embedding import SVDEmbedding


@dataclass(frozen=True)
class Unsaved:
    """Stands for a user's own transformer, which a file cannot hold."""

    description: str


@dataclass(frozen=True, eq=False)
class Fitted:
    """With neither a transformer nor a map, the prepared columns are the axes."""

    preparation: Preparation
    seen: str = ""  # What the values were taken for, if that was not given
    transformer: Any = None
    stretch: float = 1.0  # Of the transformer's output
    names: tuple[str, ...] = ()  # Of the prepared columns, as a user's transformer may pick by name
    map: NeighbourMap | None = None
    no_map: str = ""  # Why the automatic choice made none

    @property
    def svd(self) -> SVDEmbedding | None:
        return self.transformer if isinstance(self.transformer, SVDEmbedding) else None

    def prepared(self, matrix: Any) -> Any:
        """The rows as the transformer takes them. A user's own gets a copy, which it may change."""
        values = self.preparation.apply(matrix)
        if self.transformer is None or self.svd is not None:
            return values
        if sparse.issparse(values) or not self.names:
            return values.copy()
        return pd.DataFrame(values, columns=list(self.names), copy=True)

    def knowing(self, matrix: Any) -> "Fitted":
        """Also aligned for any batches of these rows that it has not seen."""
        if not isinstance(self.preparation, Aligned):
            return self
        return replace(self, preparation=self.preparation.with_new_batches(matrix))

    def transform(self, matrix: Any, new: bool = False) -> Array:
        """`new` rows are not those that the embedding was fitted to, and may be of unseen kinds."""
        if (chart := self.map) is not None:
            task = "Placing rows on the map"
            return by_blocks(lambda block: chart.place(self.prepared(block), new), matrix, task)
        if self.transformer is None:
            return coordinates(self.prepared(matrix))
        if not hasattr(self.transformer, "transform"):
            raise ValueError(
                f"{type(self.transformer).__name__} cannot place new rows; use refit=True instead."
            )
        return coordinates(self.transformer.transform(self.prepared(matrix))) * self.stretch

    def aligned(self, points: Array, ours: Array, theirs: Array) -> tuple["Fitted", Array]:
        """These axes and their `points`, turned so that the places `ours` lie most like `theirs`.

        A map may be turned any way. Components keep their meaning, and can only be reversed.
        """
        theirs = np.pad(theirs, ((0, 0), (0, points.shape[1])))[:, : points.shape[1]]
        ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
        if self.map is not None:
            turn = orthogonal_procrustes(ours, theirs)[0]
            return replace(
                self, map=replace(self.map, places=self.map.places @ turn)
            ), points @ turn
        if self.svd is None:
            return self, points
        signs = np.where((ours * theirs).sum(axis=0) < 0, -1, 1)
        self.svd.components_ *= signs[:, None]
        return self, points * signs

    def dimension_names(self, features: list[Any], count: int) -> tuple[str, ...]:
        if self.map is not None:
            return tuple(f"Map {number + 1}" for number in range(count))
        if self.transformer is None:
            kept = self.preparation.kept(features)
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
