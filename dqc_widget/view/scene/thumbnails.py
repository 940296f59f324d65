"""Rows that are square images."""

import base64
import math
from typing import Any

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import dense, sample_indices

SIDES = range(8, 129)
# Beside and below, neighbouring pixels differ by at most this share of what any two do.
SMOOTH = 0.8


def image_range(values: Any) -> tuple[float, float] | None:
    """The values of black and white, if the rows are images."""
    side = math.isqrt(values.shape[1])
    if side**2 != values.shape[1] or side not in SIDES:
        return None
    some = _dense(values[sample_indices(values.shape[0], 50)])
    images = (some - some.mean(axis=0)).reshape(-1, side, side)
    along, near = sorted(np.square(np.diff(images, axis=axis)).mean() for axis in (1, 2))
    # A spectrum, folded, is far smoother along its lines than across them.
    is_image = near < 6 * along and along + near < SMOOTH * 4 * images.var(axis=(1, 2)).mean()
    return (float(some.min()), float(some.max())) if is_image else None


def thumbnails(values: Any, rows: Array) -> list[str] | None:
    """Each row's grey levels in base64, line by line."""
    if (limits := image_range(values)) is None:
        return None
    greys = np.interp(_dense(values[rows]), limits, (0, 255)).round().astype(np.uint8)
    return [base64.b64encode(row.tobytes()).decode() for row in greys]


def _dense(values: Any) -> Array:
    return dense(values)
