"""The rows as points: at one frame from the player's camera, or by two columns."""

import warnings
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ...runtime.checks import Array, counted
from ..scene.captions import distinct, short
from ..scene.coloring import RAMP_STEPS
from ..scene.coordinates import EDGE, Plot, scatter_plot
from ..scene.framing import view_axes
from ..scene.overlays import place_names, skeleton_of, tie_ends
from ..scene.picture import FAINT, HIDDEN, NEW, SELECTED, TIE_WORDS, Picture
from . import style

MOST_IN_LEGEND = 24
FEW, FAR = 0.01, 0.75  # The outermost hundredth may lie this many widths beyond the rest.
RIMMED_UP_TO = 500  # added rows. The rims of more would hide their colours.
TIE_STYLES = {"none": "solid", "neck": "dashed"}


def draw_map(ax: Axes, picture: Picture, frame: int, among: Array | None = None) -> Array:
    """Rows of the table that the mask `among` lacks are grey. Gives where the run's rows lie."""
    model, coloring = picture.model, picture.coloring
    plot = scatter_plot(model, picture.axes)
    scaled, flat = plot.scaled(frame), len(plot.names) == 2
    view = np.clip(scaled, -EDGE, EDGE)
    if flat:
        view[:, :2] = view[:, :2] * plot.half_size + plot.middle
    else:
        view = view @ view_axes(picture.camera.azimuth, picture.camera.elevation)
    view[:, :2], pinned = reined_in(view[:, :2], moved=(np.abs(scaled) > EDGE).any(1))
    flags, codes = picture.flags()[model.rows], coloring.codes_at(frame)[model.rows]
    order = np.lexsort((view[:, 2], coloring.ranks(codes), flags & (SELECTED | NEW)))
    order = _draw_rows(ax, picture, view[:, :2], codes, order, among)
    places = view[order, :2]
    _draw_lines(ax, picture, view[:, :2], places, codes[order])
    ax.margins(0.12 if picture.named else 0.04)
    shared = style.shared(ax)
    zoomed = picture.camera.zoom != 1 or picture.camera.target != picture.framing.home.target
    if zoomed and not shared:
        _zoom(ax, picture, plot)
    ax.set_aspect("auto" if plot.stretch else "equal", "box" if shared or zoomed else "datalim")
    style.caveat(ax, ". ".join(filter(None, [picture.caveat, pinned])))
    _draw_axes(ax, plot.names if flat and model.space.embedding.map is None else None)
    if not flat and model.space.embedding.map is None:
        _draw_compass(ax, picture, plot.names)
    _draw_ramp(ax, picture)
    _draw_key(ax, picture, {*range(picture.named)})
    # Names are placed in points, so the layout must be settled first.
    with warnings.catch_warnings():  # Fonts for other scripts are added afterwards.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        ax.figure.figure.draw_without_rendering()
    if len(named := _write_names(ax, picture, places, codes[order])) < picture.named:
        _draw_key(ax, picture, named)
    return view[:, :2]


def draw_scatter(ax: Axes, picture: Picture, plot: Plot, among: Array | None) -> None:
    """Rows of the table that the mask `among` lacks are grey."""
    places, pinned = reined_in(plot.coordinates(0), one_scale=False)
    style.caveat(ax, pinned)
    codes = picture.coloring.codes[0][picture.model.rows]
    # In no order of the table's, or its last rows would hide the others.
    order = np.random.default_rng(0).permutation(len(places))
    order = order[np.argsort(picture.coloring.ranks(codes[order]), kind="stable")]
    _draw_rows(ax, picture, places, codes, order[np.isfinite(places[order, 0])], among)
    _draw_axes(ax, plot.names)
    _draw_ramp(ax, picture)
    _draw_key(ax, picture, set())


def reined_in(places: Array, one_scale: bool = True, moved: ArrayLike = False) -> tuple[Array, str]:
    """With the few that lie far off brought to the edge, so that the rest fill the figure.

    The caption also counts those that were `moved` there before.
    """
    low, high = np.nanquantile(places, [FEW, 1 - FEW], axis=0, method="nearest")
    widths = (high - low).max() if one_scale else high - low
    room = np.where(widths > 0, FAR * widths, np.inf)
    inside = np.clip(places, low - room, high + room)
    count = int(np.logical_or((np.abs(inside - places) > 0).any(axis=1), moved).sum())
    return inside, f"{counted(count, 'far outlier')} drawn at the edge" if count else ""


def _zoom(ax: Axes, picture: Picture, plot: Plot) -> None:
    """To what the player's camera shows."""
    camera, middle, half = picture.camera, np.array(picture.camera.target), np.ones(2)
    if len(plot.names) == 2:
        middle, half = middle[:2] * plot.half_size + plot.middle, plot.half_size
    else:
        middle = (middle @ view_axes(camera.azimuth, camera.elevation))[:2]
    reach = EDGE * half / camera.zoom
    xlim, ylim = np.column_stack([middle - reach, middle + reach])
    ax.set(xlim=xlim, ylim=ylim)


def _draw_ramp(ax: Axes, picture: Picture) -> None:
    if (coloring := picture.coloring).scale:
        shades = ScalarMappable(Normalize(0, 1), ListedColormap(coloring.palette[:RAMP_STEPS]))
        bar = style.color_bar(ax, shades, coloring.title)
        bar.set_ticks([0, 1], labels=coloring.scale, **style.SMALL)


def _draw_rows(
    ax: Axes, picture: Picture, places: Array, codes: Array, order: Array, among: Array | None
) -> Array:
    """Gives those of `order` that got their colours."""
    rows, flags = picture.model.rows, picture.flags()[picture.model.rows]
    order = order[flags[order] & HIDDEN == 0]
    if among is not None:  # All rows, faintly, so that each panel has the same frame
        grey = np.tile(to_rgba_array(style.FAINT, 0.12), (len(order), 1))
        _draw_points(ax, places[order], grey, np.zeros(len(order), np.uint8), len(order))
        order = order[among[rows[order]]]
    colors = to_rgba_array(picture.coloring.palette)[codes[order]]
    _draw_points(ax, places[order], colors, flags[order], len(rows))
    return order


def _draw_points(ax: Axes, places: Array, colors: Array, flags: Array, rows: int) -> None:
    """Their size suits so many `rows` in all."""
    any_selected = (flags & SELECTED).any()
    colors[(flags & SELECTED == 0) & (any_selected | (flags & FAINT > 0)), 3] = 0.25
    area = float(np.clip(150 / max(rows, 1) ** 0.5, 0.25, 12))
    look: Any = {"linewidths": 0, "rasterized": len(places) > style.RASTER_ABOVE}
    (xs, ys), new = places.T, flags & NEW > 0
    ax.scatter(xs[~new], ys[~new], area, colors[~new], **look)
    if new.any():
        look |= {"linewidths": 0.5 * (new.sum() < RIMMED_UP_TO), "edgecolors": style.ink()}
        ax.scatter(xs[new], ys[new], max(area, 9), colors[new], marker="D", **look)


def _draw_lines(ax: Axes, picture: Picture, everyone: Array, places: Array, codes: Array) -> None:
    for *ends, kind in tie_ends(picture, places, codes):
        ax.plot(*np.transpose(ends), color=style.FAINT, lw=0.6, ls=TIE_STYLES[kind])
    skeleton = skeleton_of(picture, picture.model.rows)
    if skeleton.edges:
        vertices, ink = skeleton.vertices(everyone), style.ink()
        lines = [vertices[[one, other]] for one, other, _ in skeleton.edges]
        dashes = [":" if bridge else "-" for *_, bridge in skeleton.edges]
        look: Any = {"linewidths": 0.9, "linestyles": dashes, "capstyle": "round"}
        ax.add_collection(LineCollection(lines, colors=ink, **look))
        if skeleton.start is not None:
            ax.plot(*vertices[skeleton.start], "o", mfc=ax.get_facecolor(), mec=ink, ms=4, mew=0.8)


def _draw_axes(ax: Axes, names: list[str] | None) -> None:
    """A map's axes mean nothing, and neither do those of a view from an angle."""
    style.frame(ax, *(("left", "bottom") if names else ()))
    if names:
        ax.set_xlabel(short(names[0], 40), **style.TEXT)
        ax.set_ylabel(short(names[1], 40), **style.TEXT)
    else:
        ax.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)


def _draw_compass(ax: Axes, picture: Picture, names: list[str]) -> None:
    ways = view_axes(picture.camera.azimuth, picture.camera.elevation)[:, :2]
    line = {"arrowstyle": "-", "lw": 0.5, "color": style.FAINT, "shrinkA": 0, "shrinkB": 0}
    for name, way in zip(names, ways, strict=True):
        place = {"xycoords": "axes fraction", "xytext": 26 * way, "textcoords": "offset points"}
        look = {"ha": "center", "va": "center", "color": style.FAINT, **style.SMALL}
        ax.annotate(short(name, 12), (0.1, 0.12), arrowprops=line, **place, **look)


def _draw_key(ax: Axes, picture: Picture, named: set[int]) -> None:
    """Of all that is not `named` on the picture."""
    entries = [e for e in picture.legend() if not e["hidden"] and e["code"] not in named]
    colors = [picture.coloring.palette[entry["code"]] for entry in entries[:MOST_IN_LEGEND]]
    handles = [style.dot(color, 4) for color in colors]
    labels = [entry["label"] for entry in entries[:MOST_IN_LEGEND]]
    if len(entries) > MOST_IN_LEGEND:
        handles.append(Line2D([], [], ls=""))
        labels.append(f"and {len(entries) - MOST_IN_LEGEND} more")
    for kind in dict.fromkeys(tie[2] for tie in picture.ties):
        handles.append(Line2D([], [], color=style.FAINT, lw=0.6, ls=TIE_STYLES[kind]))
        labels.append(TIE_WORDS[kind])
    if labels:  # Underneath, so that the map keeps the whole width
        columns = int(np.clip(60 // (6 + max(map(len, distinct(labels)))), 1, 5))
        title = "" if picture.coloring.scale or picture.named else picture.coloring.title
        under: Any = {"bbox_to_anchor": (0, 0), "ncols": columns, "columnspacing": 0.8}
        below = 4 * bool(ax.get_xlabel())
        style.legend(ax, handles, labels, title, borderaxespad=below, alignment="left", **under)


def _write_names(ax: Axes, picture: Picture, places: Array, codes: Array) -> set[int]:
    """Gives the codes of those that found room."""
    labels = [entry["label"] for entry in picture.legend()]
    texts = dict(zip(labels, distinct(labels), strict=True))
    scale, corner = 72 / ax.figure.figure.dpi, ax.bbox.min

    def in_data(points: Array) -> Array:
        return ax.transData.inverted().transform(points / scale + corner)

    def measure(label: str) -> tuple[str, float]:
        wide = sum(east_asian_width(sign) in "WF" for sign in texts[label])
        return label, 0.62 * style.small_points() * (len(texts[label]) + wide)

    on_paper = (ax.transData.transform(places) - corner) * scale
    size, line = np.array(ax.bbox.size) * scale, 1.3 * style.small_points()
    names = place_names(picture, on_paper, codes, size, line, measure)
    for name in names:
        ax.plot(*in_data(name.leader).T, color=style.ink(), lw=0.35, scalex=False, scaley=False)
        look = {"ha": "center", "va": "center", "bbox": style.backing(ax), **style.SMALL}
        x, y = in_data(name.place)
        ax.text(x, y, texts[name.text], in_layout=False, **look)
    written = {name.text for name in names}
    return {entry["code"] for entry in picture.legend() if entry["label"] in written}
