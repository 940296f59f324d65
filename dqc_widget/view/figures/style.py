"""What all figures share: their size, their type, and text that stays text."""

from contextlib import nullcontext
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..export.fonts import font_with, signs_lacking, warn_of_boxes
from ..scene.captions import distinct, short

WIDTH = 3.5  # Inches: one column of a journal
# Sizes are relative, so that they follow the style in force.
TEXT: dict[str, Any] = {"fontsize": "x-small", "parse_math": False}
SMALL: dict[str, Any] = {**TEXT, "fontsize": "xx-small"}
FAINT = "#808080"  # Legible on white and on black
RASTER_ABOVE = 5_000  # points
DOTS_PER_INCH = 400
PANELS_ACROSS = 3


def ink() -> Any:
    return matplotlib.rcParams["text.color"]


def is_dark() -> bool:
    return sum(to_rgb(ink())) > 1.5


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


def given_axes(ax: Any, count: int, scales: str) -> list[Any]:
    """One that is to hold several panels is divided. Only the axes in `scales` can be shared."""
    axes = np.ravel(np.array(ax, object)).tolist()
    if len(axes) not in (1, count):
        raise ValueError(f"ax must be one Axes, or one for each of the {count} panels.")
    for figure in {own.figure.figure for own in axes}:
        if "savefig" not in vars(figure):
            figure.savefig = partial(_save, figure, None)
    if len(axes) < count:
        return [_inset(axes[0], (n + 0.1) / count, 0.85 / count, "") for n in range(count)]
    # Names as ticks would also become those of each neighbour.
    return [_inset(own, 0, 1, scales) if shared(own) - {*scales} else own for own in axes]


def shared(ax: Any) -> set[str]:
    groups = {"x": ax.get_shared_x_axes(), "y": ax.get_shared_y_axes()}
    return {name for name, group in groups.items() if len(group.get_siblings(ax)) > 1}


def _inset(ax: Any, left: float, width: float, scales: str) -> Any:
    ax.set_axis_off()
    sharing = {f"share{name}": ax for name in shared(ax) & {*scales}}
    return ax.inset_axes((left, 0, width, 1), **sharing)


def _save(figure: Any, dots: int | None, fname: Any, **options: Any) -> None:
    """With editable text, for this figure alone. Only our own get a resolution."""
    if dots and matplotlib.rcParams["savefig.dpi"] == "figure":
        options.setdefault("dpi", DOTS_PER_INCH)
    # PdfPages embeds its fonts on closing, by the settings that hold then. A PNG may be drawn on
    # another thread, and must not undo what the user sets meanwhile.
    as_it_is = hasattr(fname, "get_pagecount") or options.get("format") == "png"
    with nullcontext() if as_it_is else matplotlib.rc_context(_editable(figure)):
        type(figure).savefig(figure, fname, **options)


def _editable(figure: Any) -> Any:
    """matplotlib would embed an OpenType font as TrueType, which spoils a PDF or an EPS."""
    families = {family for text in figure.findobj(Text) for family in text.get_fontfamily()}
    paths = (font_manager.findfont(font_manager.FontProperties(family=[f])) for f in families)
    kind = 42 if all(path.lower().endswith(".ttf") for path in paths) else 3
    return {"svg.fonttype": "none", "pdf.fonttype": kind, "ps.fonttype": kind}


def find_fonts(ax: Any) -> None:
    """Gives each text that its own font cannot write others to fall back on."""
    lacking: set[str] = set()
    for text in ax.findobj(Text):
        signs = signs_lacking(text.get_text(), font_manager.findfont(text.get_fontproperties()))
        if families := sorted({font.name for sign in signs if (font := font_with(sign))}):
            text.set_fontfamily([*text.get_fontfamily(), *families])
        lacking |= signs
    warn_of_boxes(lacking)


def label_ticks(axis: Any, labels: list[str], places: Any = None, **options: Any) -> None:
    size = small_points() * (1.2 if len(labels) <= 20 else 1 if len(labels) <= 30 else 0.85)
    places = range(len(labels)) if places is None else places
    axis.set_ticks(places, distinct(labels), **{**TEXT, "fontsize": size, **options})
    axis.set_tick_params(length=0, pad=2)


def backing(ax: Any) -> dict[str, Any]:
    """The box that keeps a text legible over points."""
    return {"facecolor": ax.get_facecolor(), "alpha": 0.7, "pad": 0.5, "linewidth": 0}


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
