"""The packets that move, and how each row is drawn from its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...runtime.checks import Array
from ...runtime.partitions import middles
from ...tables.spreads import fences
from ..graph import search
from .diffusion import Diffusion

# The picture's root mean square radius, where the diffusion coordinates have length 1.
PICTURE = 0.7
# A stage draws all packets inwards, and this much is undone. More would keep every σ from joining.
MOST_STRETCH = 2.0
# The share of its first place that a row keeps, at so many rows, so that a clump has an area.
KEPT, KEPT_ROWS = (0.13, 0.2), (100, 5_000)
AROUND = 6


def radius_of(picture: Array) -> float:
    """The length of the diffusion coordinates, in the units of the `picture`."""
    spread = np.linalg.norm(np.clip(picture, *fences(picture)).std(axis=0))
    return float(spread or np.linalg.norm(picture.std(axis=0)) or 1) / PICTURE


@dataclass(frozen=True, eq=False)
class Packets:
    start: Array  # Each one's place in the picture, and then its diffusion coordinates
    shown: int  # How many of those coordinates are the picture's
    of_landmark: Array
    time: float  # For which the walk diffused
    pieces: int  # Sets of packets that no links connect

    @classmethod
    def of(cls, picture: Array, diffusion: Diffusion, time: float) -> "Packets":
        """`picture` has the place of each landmark."""
        hidden = radius_of(picture) * diffusion.coordinates(time)
        start = np.hstack([middles(picture, diffusion.part), hidden])
        return cls(start, picture.shape[1], diffusion.part, time, diffusion.pieces)

    @property
    def kept(self) -> float:
        return float(np.interp(np.log(len(self.of_landmark)), np.log(KEPT_ROWS), KEPT))

    def restored(self, places: Array) -> Array:
        """With the diffusion coordinates as long as at the start."""
        picture, hidden = np.hsplit(places, [self.shown])
        now, then = (np.linalg.norm(h, axis=1) for h in (hidden, self.start[:, self.shown :]))
        stretch = then / np.maximum(now, then / MOST_STRETCH + 1e-300)
        return np.hstack([picture, hidden * stretch[:, None]])

    def placement(self, places: Array) -> tuple[Array, Array]:
        """With the packets at `places`: the scale and shift that take a packet's rows along.

        Rows close in on their packet as the packets around it do. The last of each is for rows
        that have none, and stay.
        """
        now, then = places[:, : self.shown], self.start[:, : self.shown]
        ratios = self._gaps(now) / self._first_gaps
        closing = np.minimum(np.median(ratios, axis=1, keepdims=True), 1)
        kept = self.kept
        scale, shift = kept + (1 - kept) * closing, (1 - kept) * (now - closing * then)
        return np.vstack([scale, [1]]), np.vstack([shift, np.zeros(self.shown)])

    def _gaps(self, picture: Array) -> Array:
        return np.linalg.norm(picture[self._around] - picture[:, None], axis=2)

    @cached_property
    def _first_gaps(self) -> Array:
        return np.maximum(self._gaps(self.start[:, : self.shown]), 1e-300)

    @cached_property
    def _around(self) -> Array:
        count = min(AROUND, len(self.start) - 1)
        return search(self.start, count)[1] if count else np.zeros((1, 1), int)
