"""Which known rows lie around a row, and whether it is far from them all."""

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import track
from .neighbours import search

NEIGHBOURS = 8
BLOCK_ROWS = 50_000
# Beyond 3σ a row feels under 2% of another's pull.
OUT_OF_REACH = 3.0


class Territory:
    """Labelled rows. A row's reach is the distance to the eighth nearest of them."""

    def __init__(self, points: Array, labels: Array, sigma: float) -> None:
        self._origin = np.median(points, axis=0)
        self._points = np.asarray(points, np.float64) - self._origin
        chosen = slice(None, None, 1 + len(points) // 20_000)
        around, _, reach = self._search(points[chosen])
        closest = around[:, min(1, around.shape[1] - 1)]
        spacing = np.linalg.norm(self._points[chosen] - self._points[closest], axis=1)
        # Distances vary less as dimensions grow, so a smaller multiple is then as unusual.
        multiple = 1 + 4 / np.sqrt(points.shape[1])
        self.usual_reach = max(float(np.quantile(reach, 0.9)), sigma)
        self._limits = np.full(len(points), multiple * self.usual_reach)
        self._gap_limits = self._limits.copy()
        for label in np.unique(labels[chosen]):
            members, least = labels[chosen] == label, OUT_OF_REACH * sigma
            sparse, apart = np.quantile([reach[members], spacing[members]], 0.9, axis=1)
            self._limits[labels == label] = max(multiple * sparse, least)
            # In a small cluster the eighth row is half its width away, so the first is heeded too.
            self._gap_limits[labels == label] = max(multiple * apart, least)

    def locate(self, rows: Array) -> tuple[Array, Array, Array]:
        """Per row: the known rows around it, its distance to the first, and whether it is far."""
        around, gaps, reach = self._search(rows)
        closest = around[:, 0]
        return around, gaps, (reach > self._limits[closest]) | (gaps > self._gap_limits[closest])

    def _search(self, rows: Array) -> tuple[Array, Array, Array]:
        parts = []
        for start in track(range(0, len(rows), BLOCK_ROWS), "Placing rows"):
            block = rows[start : start + BLOCK_ROWS] - self._origin
            around = search(self._points, min(NEIGHBOURS, len(self._points)), block)[1]
            # The search's own distances are rounded, and a known row must be at exactly zero.
            ends = (np.linalg.norm(block - self._points[around[:, at]], axis=1) for at in (0, -1))
            parts.append((around, *ends))
        around, gaps, reach = map(np.concatenate, zip(*parts, strict=True))
        return around, gaps, reach
