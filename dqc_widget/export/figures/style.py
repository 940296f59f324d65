"""What all figures share: their size, their type, and text that stays text."""

from functools import partial
from typing import Any

import matplotlib
from matplotlib.figure import Figure

WIDTH = 3.5  # Inches: one column of a journal
TEXT: dict[str, Any] = {"fontsize": 7, "parse_math": False}
SMALL: dict[str, Any] = {**TEXT, "fontsize": 6}
INK, FAINT = "#222222", "#777777"
RASTER_ABOVE = 5_000  # points
# These are read when a figure is saved, not when it is drawn.
SAVING: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
DOTS_PER_INCH = 400


def new_axes(height: float, shown: bool) -> Any:
    """Of a figure that pyplot knows, if it is to be `shown` in a notebook."""
    options: Any = {"figsize": (WIDTH, height), "layout": "constrained", "dpi": 170}
    if not shown:
        return Figure(**options).add_subplot()
    from matplotlib import pyplot

    return pyplot.figure(**options).add_subplot()


def keep_text_editable(ax: Any) -> None:
    """For this figure alone, so that no setting of the user's is changed."""
    figure = ax.figure.figure
    figure.savefig = partial(_save, figure)


def _save(figure: Any, *arguments: Any, **options: Any) -> None:
    if matplotlib.rcParams["savefig.dpi"] == "figure":
        options.setdefault("dpi", DOTS_PER_INCH)
    with matplotlib.rc_context(SAVING):
        type(figure).savefig(figure, *arguments, **options)


def short(text: str, most: int = 24) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def label_ticks(axis: Any, labels: list[str], places: Any = None, **options: Any) -> None:
    size = 7 if len(labels) <= 20 else 6 if len(labels) <= 30 else 5
    places = range(len(labels)) if places is None else places
    axis.set_ticks(places, [*map(short, labels)], **{**TEXT, "fontsize": size, **options})
    axis.set_tick_params(length=0, pad=2)


def frame(ax: Any, *sides: str) -> None:
    """With thin lines on these sides, and none on the others."""
    ax.grid(False)
    ax.tick_params(labelsize=6, width=0.5, length=2)
    for side, spine in ax.spines.items():
        spine.set(visible=side in sides, linewidth=0.5)


def color_bar(ax: Any, shades: Any, title: str, **options: Any) -> Any:
    bar = ax.figure.colorbar(shades, ax=ax, **{"shrink": 0.5, "aspect": 16, "pad": 0.03, **options})
    bar.set_label(short(title, 40), **SMALL)
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=6, width=0.5, length=2)
    return bar


def legend(ax: Any, handles: list[Any], labels: list[str], title: str = "", **options: Any) -> None:
    """Labels are set afterwards, as matplotlib drops those that start with an underscore."""
    look = {"frameon": False, "fontsize": 6, "handletextpad": 0.4, "labelspacing": 0.3}
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    key = ax.legend(handles, ["x"] * len(labels), **(look | place | options))
    key.set_title(short(title))
    key.get_title().set(**SMALL)
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set(text=short(label), **SMALL)
