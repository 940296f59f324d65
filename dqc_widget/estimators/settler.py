"""The potential of the fitted rows in their own columns, for `DQC.transform` and `coverage`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..model.motion.motion import BUDGET
from ..quantum.evolution import Evolution, basis_arguments
from ..quantum.settling import settled
from ..runtime.checks import Array


@dataclass(frozen=True, eq=False)
class Settler:
    """It is built when first needed, as most callers want only labels."""

    points: Array
    sigma: float
    mass: float
    basis: Any
    seed: int

    @cached_property
    def _span(self) -> Array | None:
        """Few rows of many columns span few dimensions, and all motion stays within those."""
        if len(self.points) >= self.points.shape[1] or np.ndim(self.basis):
            return None
        return np.linalg.qr((self.points - self.points[0]).T)[0]

    @cached_property
    def evolution(self) -> Evolution:
        points = self._reduced(self.points)[0]
        choice = basis_arguments(BUDGET if self.basis is None else self.basis)
        return Evolution(points, sigma=self.sigma, mass=self.mass, random_state=self.seed, **choice)

    def _reduced(self, rows: Array) -> tuple[Array, Array]:
        """Coordinates in the span, with the distance from it as one more; and the way to it."""
        if self._span is None:
            return rows, rows[:, :0]
        inside = (rows - self.points[0]) @ self._span
        off = rows - self.points[0] - inside @ self._span.T
        distances = np.linalg.norm(off, axis=1, keepdims=True)
        return np.hstack([inside, distances]), off / np.maximum(distances, np.finfo(float).tiny)

    def settle(self, rows: Array) -> Array:
        start, away = self._reduced(rows)
        end = settled(self.evolution, start)
        if self._span is None:
            return end
        return rows + (end - start)[:, :-1] @ self._span.T + (end - start)[:, -1:] * away

    def coverage(self, rows: Array) -> Array:
        return self.evolution.coverage(self._reduced(rows)[0])
