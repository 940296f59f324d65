"""Colours that colour-blind readers can tell apart, on light and dark backgrounds."""

import colorsys
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from PIL import ImageColor
from scipy.spatial.distance import cdist

from ..runtime.checks import Array

# Okabe and Ito's set without its black and pale yellow, then some of Paul Tol's, darkened.
CATEGORIES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#8866cc", "#8fa020", "#aa3377", "#44bbbb", "#997700", "#e8707a"),
)
# Viridis, without the darkest end, which would vanish in a dark theme.
RAMP_STOPS = (
    "#482878",
    "#3e4a89",
    "#31688e",
    "#26828e",
    "#1f9e89",
    "#35b779",
    "#6ece58",
    "#b5de2b",
    "#f5e026",
)
MISSING = "#9a9a9a"
MOST_DISTINCT = 400
DARKEST, LIGHTEST = 0.42, 0.78
CLEARLY_UNLIKE = 0.13
KINSHIP = 0.02  # How much of that a radian of hue is worth


def hex_color(color: Any) -> str:
    """Any CSS colour as #rrggbb."""
    if isinstance(color, str):
        if re.fullmatch("#[0-9a-f]{6}", color):
            return color
        from coloraide import Color

        with suppress(ValueError):
            if (parsed := Color(color.strip().lower())).alpha() > 0 or "(" in color:
                return parsed.convert("srgb").to_string(hex=True, alpha=False, fit="clip")
        with suppress(ValueError):  # Pillow also knows hsv().
            return "#{:02x}{:02x}{:02x}".format(*ImageColor.getrgb(color)[:3])
    from matplotlib.colors import is_color_like, to_hex

    if is_color_like(color) and str(color).lower() != "none":
        return to_hex(color)
    raise ValueError(
        f"color must be a CSS or matplotlib colour, such as 'teal', '#008080' or "
        f"'rgb(0 128 128)'; got {color!r}."
    )


def category_color(number: int) -> str:
    return _categories()[number % MOST_DISTINCT]


@cache
def _categories() -> list[str]:
    colors, (candidates, places) = list(CATEGORIES), _candidates()
    gaps = _gaps(places, colors)
    while len(colors) < MOST_DISTINCT:
        colors.append(candidates[gaps.argmax()])
        gaps = np.minimum(gaps, _gaps(places, colors[-1:]))
    return colors


@cache
def _candidates() -> tuple[list[str], Array]:
    """Colours that show on white and on black, and are not grey, with their places in Oklab."""
    levels = range(0, 256, 17)
    colors = ["#{:02x}{:02x}{:02x}".format(*rgb) for rgb in product(levels, repeat=3)]
    places = _oklab(colors)
    chroma = np.hypot(*places[:, 1:].T)
    fit = (places[:, 0] > DARKEST) & (places[:, 0] < LIGHTEST) & (chroma > 0.06) & (chroma < 0.2)
    return np.array(colors)[fit].tolist(), places[fit]


def _oklab(colors: Iterable[str]) -> Array:
    """Ottosson's space, in which distance is how different two colours look."""
    rgb = np.array([list(bytes.fromhex(color[1:7])) for color in colors]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    cones = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.63]]
    axes = [[0.2105, 0.7936, -0.0041], [1.978, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
    return np.cbrt(linear @ np.transpose(cones)) @ np.transpose(axes)


def _gaps(places: Array, colors: Iterable[str]) -> Array:
    return cdist(places, _oklab(colors)).min(axis=1)


def ramp(steps: int) -> list[str]:
    stops = np.array([ImageColor.getrgb(stop) for stop in RAMP_STOPS])
    places = np.linspace(0, len(stops) - 1, steps)
    channels = [np.interp(places, range(len(stops)), channel) for channel in stops.T]
    return ["#{:02x}{:02x}{:02x}".format(*rgb) for rgb in np.rint(channels).astype(int).T]


def shade(color: str, taken: set[str]) -> str:
    """Kin to `color` in hue if such a one is clearly unlike those `taken`, and else any that is."""
    (candidates, places), own = _candidates(), _oklab([color])[0]
    turn = np.abs(np.angle((places[:, 1:] @ [1, 1j]) * (own[1:] @ [1, -1j])))
    clear = np.minimum(_gaps(places, taken), 2 * _gaps(places, [color]) / 3)
    return candidates[np.argmax(np.minimum(clear, CLEARLY_UNLIKE) - KINSHIP * turn)]


def by_hue(colors: list[str]) -> list[str]:
    """Around the colour wheel, from the first."""
    return sorted(colors, key=lambda color: (_hls(color)[0] - _hls(colors[0])[0]) % 1)


def _hls(color: str) -> tuple[float, float, float]:
    return colorsys.rgb_to_hls(*(part / 255 for part in ImageColor.getrgb(color)[:3]))
