"""The angle from which the data looks clearest, and how much of the view it then takes."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import pdist

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from ...state.view import Camera

JUDGED_ROWS = 300
# Never straight along an axis, so that depth shows.
AZIMUTHS, ELEVATIONS = np.pi * (np.arange(-4, 4) + 0.6) / 8, (0.2, -0.3, 0.6, 1.2)
ASPECT = 1.3
OVERLAP = 0.08  # As a share of the view's half height


@dataclass(frozen=True)
class Framing:
    """The middle and half size of the points on screen, seen from `home`, in plot units."""

    home: Camera
    middle: tuple[float, float] = (0.0, 0.0)
    half: tuple[float, float] = (1.0, 1.0)


def view_axes(azimuth: float, elevation: float) -> Array:
    """Columns for right, up and towards the viewer."""
    right = np.array([np.cos(azimuth), 0, -np.sin(azimuth)])
    level = np.cos(elevation)
    toward = np.array([np.sin(azimuth) * level, np.sin(elevation), np.cos(azimuth) * level])
    return np.array([right, np.cross(toward, right), toward]).T


def framed(points: Array, home: Camera | None = None) -> Framing:
    if home is None:
        some = points[sample_indices(len(points), JUDGED_ROWS)]
        apart = pdist(some, "sqeuclidean")
        angles = min(
            product(AZIMUTHS.tolist(), ELEVATIONS), key=lambda a: _confusion(some, apart, *a)
        )
        home = Camera(*angles)
    screen = points @ view_axes(home.azimuth, home.elevation)[:, :2]
    low, high = screen.min(axis=0), screen.max(axis=0)
    x, y = ((low + high) / 2).tolist()
    width, height = np.maximum((high - low) / 2, 0.2).tolist()
    return Framing(home, (x, y), (width, height))


def _confusion(points: Array, apart: Array, azimuth: float, elevation: float) -> float:
    """The pairs that look close in a filled view, more so if far apart, over the spread shown."""
    screen = points @ view_axes(azimuth, elevation)[:, :2]
    reach = OVERLAP * (np.ptp(screen, axis=0) / [2 * ASPECT, 2]).max()
    close = pdist(screen, "sqeuclidean") <= reach**2
    hidden = apart.mean() / max(2 * screen.var(axis=0).sum(), 1e-12) if len(apart) else 1
    return float((1 + (0.1 + np.minimum(apart[close] / (4 * OVERLAP) ** 2, 1)).sum()) * hidden)
