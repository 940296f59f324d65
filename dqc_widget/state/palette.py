"""Colours that colour-blind readers can tell apart, on light and dark backgrounds."""

import colorsys
import re
from contextlib import suppress
from typing import Any

import numpy as np
from PIL import ImageColor

# Okabe and Ito's set without its black and pale yellow, then some of Paul Tol's.
CATEGORIES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#8866cc", "#bbcc33", "#aa3377", "#44bbbb", "#997700", "#ffaabb"),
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
    raise ValueError(
        f"color must be a CSS colour, such as 'teal', '#008080' or 'rgb(0 128 128)'; got {color!r}."
    )


def category_color(number: int) -> str:
    if number < len(CATEGORIES):
        return CATEGORIES[number]
    rgb = colorsys.hls_to_rgb(number * 0.618034 % 1, 0.4 + 0.12 * (number % 3), 0.62)
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)


def ramp(steps: int) -> list[str]:
    stops = np.array([ImageColor.getrgb(stop) for stop in RAMP_STOPS])
    places = np.linspace(0, len(stops) - 1, steps)
    channels = [np.interp(places, range(len(stops)), channel) for channel in stops.T]
    return ["#{:02x}{:02x}{:02x}".format(*rgb) for rgb in np.rint(channels).astype(int).T]


# Steps in hue and lightness, far enough to tell apart and near enough to see as kin.
SHADES = ((0.02, 0.2), (-0.03, -0.14), (-0.05, 0.1), (0.05, -0.08), (0, 0.32), (0, -0.22))


def shade(color: str, number: int) -> str:
    """One of the colours that are kin to `color`."""
    hue, lightness, saturation = _hls(color)
    (turn, lift), lap = SHADES[number % len(SHADES)], number // len(SHADES)
    lightness += lift if 0.26 < lightness + lift < 0.88 else -2.4 * lift
    rgb = colorsys.hls_to_rgb(
        (hue + turn) % 1, min(max(lightness, 0.24), 0.9), saturation * 0.55**lap
    )
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)


def by_hue(colors: list[str]) -> list[str]:
    """Around the colour wheel, from the first."""
    return sorted(colors, key=lambda color: (_hls(color)[0] - _hls(colors[0])[0]) % 1)


def _hls(color: str) -> tuple[float, float, float]:
    return colorsys.rgb_to_hls(*(part / 255 for part in ImageColor.getrgb(color)[:3]))
