"""The potential of the fitted rows in their prepared columns, for `DQC.transform`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..quantum.basis import quick_sigma
from ..quantum.evolution import Evolution, basis_arguments
from ..quantum.settling import settled
from ..runtime.checks import Array, Matrix
from ..runtime.rows import dense
from .motion.motion import BUDGET

# In spacings. There are no diffusion coordinates to keep groups apart, so packets are narrow.
WIDTH = 2.0


@dataclass(frozen=True, eq=False)
class Settler:
    """It is built when first needed, as most callers want only labels."""

    points: Matrix
    sigma: float
    mass: float
    basis: int | Array | None
    seed: int

    @classmethod
    def of(
        cls, points: Matrix, widening: float, inertia: float, basis: int | Array | None, seed: int
    ) -> "Settler":
        """`widening` is σ over the automatic one, and `inertia` is the mass times σ²."""
        some = (
            points
            if isinstance(points, np.ndarray)
            else dense(points[:: 1 + points.shape[0] // 500])
        )
        sigma = WIDTH * quick_sigma(some) * widening
        return cls(points, sigma, inertia / sigma**2, basis, seed)

    @cached_property
    def _points(self) -> Array:
        return dense(self.points)

    @cached_property
    def _span(self) -> Array | None:
        """Few rows of many columns span few dimensions, and all motion stays within those."""
        if len(self._points) >= self._points.shape[1] or isinstance(self.basis, np.ndarray):
            return None
        return np.linalg.qr((self._points - self._points[0]).T)[0]

    @cached_property
    def evolution(self) -> Evolution:
        points = self._reduced(self._points)[0]
        choice = basis_arguments(BUDGET if self.basis is None else self.basis)
        return Evolution(points, sigma=self.sigma, mass=self.mass, random_state=self.seed, **choice)

    def _reduced(self, rows: Array) -> tuple[Array, Array]:
        """Coordinates in the span, with the distance from it as one more; and the way to it."""
        if self._span is None:
            return rows, rows[:, :0]
        inside = (rows - self._points[0]) @ self._span
        off = rows - self._points[0] - inside @ self._span.T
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
