"""What all figures share: their size, their type, and text that stays text."""

import unicodedata
import warnings
from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

WIDTH = 3.5  # Inches: one column of a journal
# Sizes are relative, so that they follow the style in force.
TEXT: dict[str, Any] = {"fontsize": "x-small", "parse_math": False}
SMALL: dict[str, Any] = {**TEXT, "fontsize": "xx-small"}
FAINT = "#808080"  # Legible on white and on black
RASTER_ABOVE = 5_000  # points
# These are read when a figure is saved, not when it is drawn.
SAVING: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
DOTS_PER_INCH = 400
PANELS_ACROSS = 3


def ink() -> Any:
    return matplotlib.rcParams["text.color"]


def small_points() -> float:
    return float(font_manager.FontProperties(size=SMALL["fontsize"]).get_size_in_points())


def new_axes(height: float, shown: bool, count: int = 1, width: float = WIDTH) -> list[Any]:
    """Of a figure that pyplot knows, if it is to be `shown` in a notebook."""
    across = min(count, PANELS_ACROSS)
    down = -(-count // across)
    size = (width, height) if count == 1 else (2 * WIDTH, down * height * min(1, 2.4 / across))
    options: Any = {"figsize": size, "layout": "constrained", "dpi": 170}
    if shown:
        from matplotlib import pyplot
    figure: Any = pyplot.figure(**options) if shown else Figure(**options)
    figure.savefig = partial(_save, figure, DOTS_PER_INCH)
    return [figure.add_subplot(down, across, number + 1) for number in range(count)]


def given_axes(ax: Any, count: int) -> list[Any]:
    """One that is to hold several panels is divided."""
    axes = np.ravel(np.array(ax, object)).tolist()
    for figure in {own.figure.figure for own in axes}:
        if "savefig" not in vars(figure):
            figure.savefig = partial(_save, figure, None)
    if len(axes) == 1 < count:
        axes[0].set_axis_off()
        return [axes[0].inset_axes(((n + 0.1) / count, 0, 0.85 / count, 1)) for n in range(count)]
    if len(axes) != count:
        raise ValueError(f"ax must be one Axes, or one for each of the {count} panels.")
    return axes


def _save(figure: Any, dots: int | None, fname: Any, **options: Any) -> None:
    """With editable text, for this figure alone. Only our own get a resolution."""
    if dots and matplotlib.rcParams["savefig.dpi"] == "figure":
        options.setdefault("dpi", DOTS_PER_INCH)
    # PdfPages embeds its fonts on closing, by the settings that hold then.
    with matplotlib.rc_context({} if hasattr(fname, "get_pagecount") else SAVING):
        type(figure).savefig(figure, fname, **options)


def short(text: str, most: int = 24) -> str:
    """On one line, and without the characters that XML forbids."""
    text = "".join(c for c in " ".join(text.split()) if unicodedata.category(c) not in ("Cc", "Cs"))
    text = text.replace("\ufffe", "").replace("\uffff", "")
    return text if len(text) <= most else text[: most - 1] + "…"


def distinct(labels: Iterable[str], most: int = 24) -> list[str]:
    """Shortened, but never to the same text: those that begin alike lose their middle instead."""
    whole = [short(label, 10_000) for label in labels]
    texts = [short(label, most) for label in whole]
    for end in range(most - 8, max(map(len, whole), default=0) + 4, 4):
        meanings: dict[str, set[str]] = {}
        for text, label in zip(texts, whole, strict=True):
            meanings.setdefault(text, set()).add(label)
        texts = [
            text
            if len(meanings[text]) == 1
            else label
            if len(label) <= end + 9
            else f"{label[:8]}…{label[-end:]}"
            for text, label in zip(texts, whole, strict=True)
        ]
    return texts


def find_fonts(ax: Any) -> None:
    """Gives each text that its own font cannot write another one to fall back on."""
    lacking = set()
    for text in ax.findobj(Text):
        path = font_manager.findfont(text.get_fontproperties())
        signs = {ord(sign) for sign in text.get_text() if sign.strip()} - _signs_of(path)
        families = {sign: _family_with(sign) for sign in signs}
        if found := sorted(set(filter(None, families.values()))):
            text.set_fontfamily([*text.get_fontfamily(), *found])
        lacking |= {chr(sign) for sign, family in families.items() if family is None}
    if lacking:
        signs_text = "".join(sorted(lacking)[:10])
        warnings.warn(f"No installed font has {signs_text}, so boxes are drawn.", stacklevel=2)


@cache
def _signs_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _family_with(sign: int) -> str | None:
    fonts = (font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name)
    return next((font.name for font in fonts if sign in _signs_of(font.fname)), None)


def label_ticks(axis: Any, labels: list[str], places: Any = None, **options: Any) -> None:
    size = small_points() * (1.2 if len(labels) <= 20 else 1 if len(labels) <= 30 else 0.85)
    places = range(len(labels)) if places is None else places
    axis.set_ticks(places, distinct(labels), **{**TEXT, "fontsize": size, **options})
    axis.set_tick_params(length=0, pad=2)


def frame(ax: Any, *sides: str) -> None:
    """With thin lines on these sides, and none on the others."""
    ax.grid(False)
    ax.tick_params(labelsize=small_points(), width=0.5, length=2)
    for side, spine in ax.spines.items():
        spine.set(visible=side in sides, linewidth=0.5)


def color_bar(ax: Any, shades: Any, title: str, **options: Any) -> Any:
    # With an Axes of its own in the figure, it would forbid any change of the layout engine.
    laid_out = ax.figure.figure.get_layout_engine() is not None or ax not in ax.figure.axes
    place = {"cax": ax.inset_axes((1.04, 0.25, 0.04, 0.5))} if laid_out else {"shrink": 0.5}
    bar = ax.figure.colorbar(shades, ax=ax, **place, **options)
    bar.set_label(short(title, 40), **SMALL)
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=small_points(), width=0.5, length=2)
    return bar


def legend(ax: Any, handles: list[Any], labels: list[str], title: str = "", **options: Any) -> None:
    """Labels are set afterwards, as matplotlib drops those that start with an underscore."""
    look = {"frameon": False, "fontsize": small_points(), "handletextpad": 0.4, "labelspacing": 0.3}
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    key = ax.legend(handles, ["x"] * len(labels), **(look | place | options))
    key.set_title(short(title))
    key.get_title().set(**SMALL)
    for text, label in zip(key.get_texts(), distinct(labels), strict=True):
        text.set(text=label, **SMALL)
