"""The rows as points: at one frame from the player's camera, or by two columns."""

import warnings
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...runtime.checks import Array, counted, number_text
from ...runtime.rows import sample_indices
from ...state.clusters import Clusters
from ...state.palette import category_color
from ..scene.captions import distinct, short
from ..scene.coloring import RAMP_STEPS
from ..scene.coordinates import EDGE, Plot, scatter_plot
from ..scene.framing import view_axes
from ..scene.overlays import place_names, tie_ends
from ..scene.picture import FAINT, HIDDEN, NEW, SELECTED, TIE_WORDS, Picture
from . import maps, style

MOST_IN_LEGEND = 24
FEW, FAR = 0.01, 0.75  # The outermost hundredth may lie this many widths beyond the rest.
RIMMED_UP_TO = 500  # added rows. The rims of more would hide their colours.
TIE_STYLES = {"none": "solid", "neck": "dashed"}
MOST_IN_A_VIOLIN = 1_000  # rows


def draw_map(ax: Any, picture: Picture, frame: int, among: Array | None = None) -> Array:
    """Rows of the table that the mask `among` lacks are grey. Gives where the run's rows lie."""
    run, coloring = picture.run, picture.coloring
    plot = scatter_plot(run, picture.axes)
    scaled, flat = plot.scaled(frame), len(plot.names) == 2
    view = np.clip(scaled, -EDGE, EDGE)
    if flat:
        view[:, :2] = view[:, :2] * plot.half_size + (plot.low + plot.high) / 2
    else:
        view = view @ view_axes(picture.camera.azimuth, picture.camera.elevation)
    view[:, :2], pinned = reined_in(view[:, :2], moved=(np.abs(scaled) > EDGE).any(1))
    flags, codes = picture.flags()[run.rows], coloring.codes_at(frame)[run.rows]
    order = np.lexsort((view[:, 2], coloring.ranks(codes), flags & (SELECTED | NEW)))
    order = order[flags[order] & HIDDEN == 0]
    if among is not None:
        draw_backdrop(ax, view[order, :2])
        order = order[among[run.rows[order]]]
    places = view[order, :2]
    draw_points(ax, places, to_rgba_array(coloring.palette)[codes[order]], flags[order], len(view))
    _draw_lines(ax, picture, view[:, :2], places, codes[order])
    ax.margins(0.12 if picture.named else 0.04)
    shared = style.shared(ax)
    zoomed = picture.camera.zoom != 1 or picture.camera.target != picture.framing.home.target
    if zoomed and not shared:
        _zoom(ax, picture, plot)
    ax.set_aspect("auto" if plot.stretch else "equal", "box" if shared or zoomed else "datalim")
    if caveats := [*filter(None, [picture.caveat, pinned])]:
        ax.set_title(". ".join(caveats), loc="right", color=style.FAINT, **style.SMALL)
    draw_axes(ax, plot.names if flat and run.space.fitted.map is None else None)
    if not flat and run.space.fitted.map is None:
        _draw_compass(ax, picture, plot.names)
    draw_ramp(ax, picture)
    draw_key(ax, picture, {*range(picture.named)})
    # Names are placed in points, so the layout must be settled first.
    with warnings.catch_warnings():  # Fonts for other scripts are found afterwards.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        ax.figure.figure.draw_without_rendering()
    if len(named := _write_names(ax, picture, places, codes[order])) < picture.named:
        draw_key(ax, picture, named)
    return view[:, :2]


def reined_in(places: Array, one_scale: bool = True, moved: Any = False) -> tuple[Array, str]:
    """With the few that lie far off brought to the edge, so that the rest fill the figure.

    The caption also counts those that were `moved` there before.
    """
    low, high = np.nanquantile(places, [FEW, 1 - FEW], axis=0, method="nearest")
    widths = (high - low).max() if one_scale else high - low
    room = np.where(widths > 0, FAR * widths, np.inf)
    inside = np.clip(places, low - room, high + room)
    count = int(((np.abs(inside - places) > 0).any(axis=1) | moved).sum())
    return inside, f"{counted(count, 'far outlier')} drawn at the edge" if count else ""


def _zoom(ax: Any, picture: Picture, plot: Plot) -> None:
    """To what the player's camera shows."""
    camera, middle, half = picture.camera, np.array(picture.camera.target), np.ones(2)
    if len(plot.names) == 2:
        middle, half = middle[:2] * plot.half_size + (plot.low + plot.high) / 2, plot.half_size
    else:
        middle = (middle @ view_axes(camera.azimuth, camera.elevation))[:2]
    reach = EDGE * half / camera.zoom
    ax.set(
        xlim=middle[0] + reach[0] * np.array([-1, 1]), ylim=middle[1] + reach[1] * np.array([-1, 1])
    )


def draw_ramp(ax: Any, picture: Picture) -> None:
    if (coloring := picture.coloring).scale:
        shades = ScalarMappable(Normalize(0, 1), ListedColormap(coloring.palette[:RAMP_STEPS]))
        bar = style.color_bar(ax, shades, coloring.title)
        bar.set_ticks([0, 1], labels=coloring.scale, **style.SMALL)


def draw_backdrop(ax: Any, places: Array) -> None:
    """All rows, faintly, so that each panel has the same frame."""
    colors = np.tile(to_rgba_array(style.FAINT, 0.12), (len(places), 1))
    draw_points(ax, places, colors, np.zeros(len(places), np.uint8), len(places))


def draw_points(ax: Any, places: Array, colors: Array, flags: Array, rows: int) -> None:
    """Their size suits so many `rows` in all."""
    any_selected = (flags & SELECTED).any()
    colors[(flags & SELECTED == 0) & (any_selected | (flags & FAINT > 0)), 3] = 0.25
    area = float(np.clip(150 / max(rows, 1) ** 0.5, 0.25, 12))
    look: Any = {"linewidths": 0, "rasterized": len(places) > style.RASTER_ABOVE}
    new = flags & NEW > 0
    ax.scatter(*places[~new].T, area, colors[~new], **look)
    if new.any():
        look |= {"linewidths": 0.5 * (new.sum() < RIMMED_UP_TO), "edgecolors": style.ink()}
        ax.scatter(*places[new].T, max(area, 9), colors[new], marker="D", **look)


def _draw_lines(ax: Any, picture: Picture, everyone: Array, places: Array, codes: Array) -> None:
    for *ends, kind in tie_ends(picture, places, codes):
        ax.plot(*np.transpose(ends), color=style.FAINT, lw=0.6, ls=TIE_STYLES[kind])
    strands = picture.strands(picture.run.rows)
    if strands.edges:
        vertices, dashes = strands.vertices(everyone), [":" if e[2] else "-" for e in strands.edges]
        lines = [vertices[[one, other]] for one, other, _ in strands.edges]
        look: Any = {"colors": style.ink(), "linewidths": 0.9, "capstyle": "round"}
        ax.add_collection(LineCollection(lines, linestyles=dashes, **look))
        if strands.start is not None:
            ax.plot(
                *vertices[strands.start],
                "o",
                mfc=ax.get_facecolor(),
                mec=style.ink(),
                ms=4,
                mew=0.8,
            )


def draw_axes(ax: Any, names: list[str] | None) -> None:
    """A map's axes mean nothing, and neither do those of a view from an angle."""
    style.frame(ax, *(("left", "bottom") if names else ()))
    if names:
        ax.set_xlabel(short(names[0], 40), **style.TEXT)
        ax.set_ylabel(short(names[1], 40), **style.TEXT)
    else:
        ax.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)


def _draw_compass(ax: Any, picture: Picture, names: list[str]) -> None:
    ways = view_axes(picture.camera.azimuth, picture.camera.elevation)[:, :2]
    line = {"arrowstyle": "-", "lw": 0.5, "color": style.FAINT, "shrinkA": 0, "shrinkB": 0}
    for name, way in zip(names, ways, strict=True):
        place = {"xycoords": "axes fraction", "xytext": 26 * way, "textcoords": "offset points"}
        look = {"ha": "center", "va": "center", "color": style.FAINT, **style.SMALL}
        ax.annotate(short(name, 12), (0.1, 0.12), arrowprops=line, **place, **look)


def draw_key(ax: Any, picture: Picture, named: set[int]) -> None:
    """Of all that is not `named` on the picture."""
    entries = [e for e in picture.legend() if not e["hidden"] and e["code"] not in named]
    colors = [picture.coloring.palette[entry["code"]] for entry in entries[:MOST_IN_LEGEND]]
    handles = [Line2D([], [], marker="o", ls="", ms=4, mew=0, color=color) for color in colors]
    labels = [entry["label"] for entry in entries[:MOST_IN_LEGEND]]
    if len(entries) > MOST_IN_LEGEND:
        handles, labels = (
            [*handles, Line2D([], [], ls="")],
            [*labels, f"and {len(entries) - len(labels)} more"],
        )
    for kind in dict.fromkeys(tie[2] for tie in picture.ties):
        handles.append(Line2D([], [], color=style.FAINT, lw=0.6, ls=TIE_STYLES[kind]))
        labels.append(TIE_WORDS[kind])
    if labels:  # Underneath, so that the map keeps the whole width
        columns = int(np.clip(60 // (6 + max(map(len, distinct(labels)))), 1, 5))
        title = "" if picture.coloring.scale or picture.named else picture.coloring.title
        under: Any = {"bbox_to_anchor": (0, 0), "ncols": columns, "columnspacing": 0.8}
        below = 4 * bool(ax.get_xlabel())
        style.legend(ax, handles, labels, title, borderaxespad=below, alignment="left", **under)


def _write_names(ax: Any, picture: Picture, places: Array, codes: Array) -> set[int]:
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
    names = place_names(
        picture, on_paper, codes, ax.bbox.size * scale, 1.3 * style.small_points(), measure
    )
    for name in names:
        ax.plot(*in_data(name.leader).T, color=style.ink(), lw=0.35, scalex=False, scaley=False)
        look = {"ha": "center", "va": "center", "bbox": style.backing(ax), **style.SMALL}
        ax.text(*in_data(name.place), texts[name.text], in_layout=False, **look)
    written = {name.text for name in names}
    return {entry["code"] for entry in picture.legend() if entry["label"] in written}


def draw_violins(
    ax: Any, columns: dict[str, Array], codes: Array, clusters: Clusters, by: dict[str, Array]
) -> None:
    """Several columns lie one above the other, each on its own scale. `by` has masks of rows."""
    numbers, sides = np.unique(codes[codes >= 0]).tolist(), [*by.values()] or [codes >= 0]
    width, stacked = 0.85 / len(sides), len(columns) > 1
    for line, values in enumerate(columns.values()):
        values, far = maps.reined_in(values[:, None])
        values = values[:, 0]
        if far:
            ax.set_title(
                "Far outliers are drawn at the edge", loc="right", color=style.FAINT, **style.SMALL
            )
        if stacked:
            low, high = np.nanmin(values), np.nanmax(values)
            values = len(columns) - line - 1.4 + 0.8 * (values - low) / ((high - low) or 1)
            for end, y, edge in ((low, -1.4, "bottom"), (high, -0.6, "top")):
                place = {"transform": ax.get_yaxis_transform(), "va": edge, "color": style.FAINT}
                ax.text(1.01, len(columns) - line + y, number_text(end), **place, **style.SMALL)
        for at, number in enumerate(numbers):
            for side, among in enumerate(sides):
                color = category_color(side) if by else clusters.entries[number].color
                own = values[(codes == number) & among & np.isfinite(values)]
                _violin(ax, own, at + width * (side - (len(sides) - 1) / 2), width, color)
    style.frame(ax, *(() if stacked else ("left",)))
    ax.set_xlim(-0.6, len(numbers) - 0.4)
    style.label_ticks(ax.xaxis, [clusters.names[number] for number in numbers], rotation=90)
    if stacked:
        style.label_ticks(ax.yaxis, [*columns][::-1])
    else:
        ax.set_ylabel(short(next(iter(columns)), 40), **style.TEXT)
    if by:
        handles = [Patch(color=category_color(side)) for side in range(len(by))]
        style.legend(
            ax, handles, [*by], loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=1.5
        )


def _violin(ax: Any, values: Array, place: float, width: float, color: str) -> None:
    """With a dash at the median."""
    some = values[sample_indices(len(values), MOST_IN_A_VIOLIN)]
    if len(some) > 2 and np.ptp(some) > 0:
        body = ax.violinplot(some, [place], widths=width, showextrema=False, points=40)["bodies"][0]
        body.set(facecolor=color, alpha=0.85, linewidth=0)
    if len(values):
        ends = [place - width / 4, place + width / 4]
        ax.plot(ends, [np.median(values)] * 2, color=style.ink(), lw=0.6)


def draw_scatter(ax: Any, picture: Picture, plot: Plot, among: Array | None) -> None:
    """Rows of the table that the mask `among` lacks are grey."""
    run, coloring = picture.run, picture.coloring
    places, pinned = maps.reined_in(plot.coordinates(0), one_scale=False)
    if pinned:
        ax.set_title(pinned, loc="right", color=style.FAINT, **style.SMALL)
    flags, codes = picture.flags()[run.rows], coloring.codes[0][run.rows]
    # In no order of the table's, or its last rows would hide the others.
    order = np.random.default_rng(0).permutation(len(places))
    order = order[np.argsort(coloring.ranks(codes[order]), kind="stable")]
    order = order[(flags[order] & HIDDEN == 0) & np.isfinite(places[order, 0])]
    if among is not None:
        maps.draw_backdrop(ax, places[order])
        order = order[among[run.rows[order]]]
    maps.draw_points(
        ax, places[order], to_rgba_array(coloring.palette)[codes[order]], flags[order], len(places)
    )
    maps.draw_axes(ax, plot.names)
    maps.draw_ramp(ax, picture)
    maps.draw_key(ax, picture, set())
