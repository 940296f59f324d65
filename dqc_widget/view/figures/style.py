"""What all figures share: their size, their type, and text that stays text."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from functools import cache, partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.typing import ColorType

from ...runtime.checks import Array
from ..scene.captions import RARE_SIGN, distinct, short

WIDTH = 3.5  # Inches: one column of a journal
# Sizes are relative, so that they follow the style in force.
TEXT: dict[str, Any] = {"fontsize": "x-small", "parse_math": False}
SMALL: dict[str, Any] = {**TEXT, "fontsize": "xx-small"}
FAINT = "#808080"  # Legible on white and on black
RASTER_ABOVE = 5_000  # points
DOTS_PER_INCH = 400
PANELS_ACROSS = 3
ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1)}  # For a legend
# For signs that the style's own font lacks. The first two come with matplotlib.
FALLBACKS = (
    "DejaVu Sans, STIXGeneral, "
    "Noto Sans CJK JP, Noto Sans CJK SC, Noto Sans SC, Noto Sans TC, Noto Sans JP, Noto Sans KR, "
    "Source Han Sans, Source Han Sans SC, WenQuanYi Zen Hei, WenQuanYi Micro Hei, IPAexGothic, "
    "IPAGothic, NanumGothic, Droid Sans Fallback, Noto Sans Devanagari, Noto Sans Thai, "
    "Arial Unicode MS, Hiragino Sans, Hiragino Sans GB, Apple SD Gothic Neo, "
    "Microsoft YaHei, Yu Gothic, Malgun Gothic, Nirmala UI, Leelawadee UI, Segoe UI Symbol"
)


def ink() -> ColorType:
    return matplotlib.rcParams["text.color"]


def is_dark() -> bool:
    return sum(to_rgb(ink())) > 1.5


def small_points() -> float:
    return float(FontProperties(size=SMALL["fontsize"]).get_size_in_points())


def new_figure(height: float, shown: bool, count: int = 1, width: float = WIDTH) -> Figure:
    """With `count` Axes. pyplot knows it, if it is to be `shown` in a notebook."""
    across = min(count, PANELS_ACROSS)
    down = -(-count // across)
    size = (width, height) if count == 1 else (2 * WIDTH, down * height * min(1, 2.4 / across))
    options: Any = {"figsize": size, "layout": "constrained", "dpi": 170}
    if shown:
        from matplotlib import pyplot
    figure = pyplot.figure(**options) if shown else Figure(**options)
    vars(figure)["savefig"] = partial(_save, figure, DOTS_PER_INCH)
    for number in range(count):
        figure.add_subplot(down, across, number + 1)
    return figure


def given_axes(ax: Axes | Sequence[Axes], count: int, scales: str) -> list[Axes]:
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


def shared(ax: Axes) -> set[str]:
    groups = {"x": ax.get_shared_x_axes(), "y": ax.get_shared_y_axes()}
    return {name for name, group in groups.items() if len(group.get_siblings(ax)) > 1}


def _inset(ax: Axes, left: float, width: float, scales: str) -> Axes:
    ax.set_axis_off()
    sharing: dict[str, Any] = {f"share{name}": ax for name in shared(ax) & {*scales}}
    return ax.inset_axes((left, 0, width, 1), **sharing)


def _save(figure: Figure, dots: int | None, fname: Any, **options: Any) -> None:
    """With editable text, for this figure alone. Only our own get a resolution."""
    if dots and matplotlib.rcParams["savefig.dpi"] == "figure":
        options.setdefault("dpi", DOTS_PER_INCH)
    # PdfPages embeds its fonts on closing, by the settings that hold then. A PNG may be drawn on
    # another thread, and must not undo what the user sets meanwhile.
    as_it_is = hasattr(fname, "get_pagecount") or options.get("format") == "png"
    with nullcontext() if as_it_is else matplotlib.rc_context(_editable(figure)):
        type(figure).savefig(figure, fname, **options)


def _editable(figure: Figure) -> Any:
    """matplotlib would embed an OpenType font as TrueType, which spoils a PDF or an EPS."""
    families = {family for text in figure.findobj(Text) for family in text.get_fontfamily()}
    paths = (findfont(FontProperties(family=[f])) for f in families)
    kind = 42 if all(path.lower().endswith(".ttf") for path in paths) else 3
    return {"svg.fonttype": "none", "pdf.fonttype": kind, "ps.fonttype": kind}


@cache
def _fallbacks() -> dict[str, str]:
    """The installed ones, with their files. matplotlib never renews its own list of fonts."""
    for path in {*font_manager.findSystemFonts()} - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError):
            fontManager.addfont(path)
    names = [name for name in FALLBACKS.split(", ") if name in fontManager.get_font_names()]
    return {name: findfont(FontProperties(family=[name])) for name in names}


def add_fallbacks(ax: Axes) -> None:
    """Only for rare signs, as one OpenType font turns all the text of a PDF into outlines."""
    for text in ax.findobj(Text):
        if not (signs := text.get_text()).isascii():
            more = _fallbacks() if RARE_SIGN.search(signs) else ["DejaVu Sans"]
            text.set_fontfamily([*text.get_fontfamily(), *more])


@cache
def font_file(text: str) -> str:
    """The one that has most of its signs, for Pillow, which cannot fall back."""
    fonts = {path: font_manager.get_font(path) for path in _fallbacks().values()}
    return max(fonts, key=lambda path: sum(fonts[path].get_char_index(ord(s)) > 0 for s in text))


def warn_of_boxes(text: str) -> None:
    """matplotlib warns of each sign that no font has, when it lays the text out."""
    font_manager.get_font([*_fallbacks().values()]).set_text(text)


def label_ticks(axis: Axis, labels: list[str], at: Array | None = None, **options: Any) -> None:
    size = small_points() * (1.2 if len(labels) <= 20 else 1 if len(labels) <= 30 else 0.85)
    places = np.arange(len(labels)) if at is None else at
    axis.set_ticks(places, distinct(labels), **{**TEXT, "fontsize": size, **options})
    axis.set_tick_params(length=0, pad=2)


def caveat(ax: Axes, text: str) -> None:
    if text:
        ax.set_title(text, loc="right", color=FAINT, **SMALL)


def margin_text(ax: Axes, x: float, y: float, text: str, **options: Any) -> None:
    """`x` is a share of the width, and `y` is in the data's units."""
    ax.text(x, y, text, transform=ax.get_yaxis_transform(), **options, **SMALL)


def dot(color: ColorType, size: float) -> Line2D:
    """For a legend."""
    return Line2D([], [], marker="o", ls="", ms=size, mew=0, color=color)


def backing(ax: Axes) -> dict[str, Any]:
    """The box that keeps a text legible over points."""
    return {"facecolor": ax.get_facecolor(), "alpha": 0.7, "pad": 0.5, "linewidth": 0}


def frame(ax: Axes, *sides: str) -> None:
    """With thin lines on these sides, and none on the others."""
    ax.grid(False)
    ax.tick_params(labelsize=small_points(), width=0.5, length=2)
    for side, spine in ax.spines.items():
        spine.set(visible=side in sides, linewidth=0.5)


def color_bar(ax: Axes, shades: ScalarMappable, title: str, **options: Any) -> Colorbar:
    # With an Axes of its own in the figure, it would forbid any change of the layout engine.
    laid_out = ax.figure.figure.get_layout_engine() is not None or ax not in ax.figure.axes
    place = {"cax": ax.inset_axes((1.04, 0.25, 0.04, 0.5))} if laid_out else {"shrink": 0.5}
    bar = ax.figure.colorbar(shades, ax=ax, **place, **options)
    bar.set_label(short(title, 40), **SMALL)
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=small_points(), width=0.5, length=2)
    return bar


def legend(
    ax: Axes, marks: Sequence[Artist], labels: list[str], title: str = "", **options: Any
) -> None:
    """Labels are set afterwards, as matplotlib drops those that start with an underscore."""
    look = {"frameon": False, "fontsize": small_points(), "handletextpad": 0.4, "labelspacing": 0.3}
    place: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    key = ax.legend(marks, ["x"] * len(labels), **{**look, **place, **options})
    key.set_title(short(title))
    key.get_title().set(**SMALL)
    for text, label in zip(key.get_texts(), distinct(labels), strict=True):
        text.set(text=label, **SMALL)
