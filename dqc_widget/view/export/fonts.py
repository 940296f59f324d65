"""Finds an installed font for signs that the usual one lacks."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.font_manager import FontEntry


def signs_lacking(text: str, path: str) -> set[str]:
    return {sign for sign in text if sign.strip() and ord(sign) not in _signs_of(path)}


@cache
def font_with(text: str) -> FontEntry | None:
    """The plainest that can write all of it."""
    return next((font for font in _fonts() if not signs_lacking(text, font.fname)), None)


def warn_of_boxes(signs: Iterable[str]) -> None:
    if lacking := "".join(sorted(s for s in set(signs) if font_with(s) is None)[:10]):
        warnings.warn(f"No installed font has {lacking}, so boxes are drawn.", stacklevel=2)


@cache
def _fonts() -> list[FontEntry]:
    """Also those installed since matplotlib made its list, which it never renews."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError):
            manager.addfont(path)
    return sorted(
        (font for font in manager.ttflist if "Last Resort" not in font.name),
        key=lambda f: (f.weight != 400, f.style != "normal", "Sans" not in f.name, len(f.name)),
    )


@cache
def _signs_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
