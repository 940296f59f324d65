"""What the clusters are: a heat map, a dot plot, violins, and their tree."""

from typing import Any

import numpy as np
from matplotlib.artist import setp
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from ...analysis.borders import Border
from ...runtime.checks import Array, number_text
from ...runtime.rows import sample_indices
from ...state.branching import color_of
from ...state.clusters import Clusters
from ...state.palette import category_color
from ...state.results import Profile
from ..scene.captions import cell_text, short
from ..scene.dendrogram import boxes, fork_borders
from ..scene.picture import TIE_WORDS
from . import style
from .maps import TIE_STYLES, reined_in

STRONG = 3  # An effect that gets the full colour
KEY_SHARES = (0.25, 0.5, 1.0)
MOST_IN_A_VIOLIN = 1_000  # rows


def height_for(lines: int) -> float:
    return float(np.clip(1.0 + 0.115 * lines, 1.6, 9))


def _label_grid(ax: Axes, profile: Profile, clusters: Clusters, features: list[int]) -> None:
    style.frame(ax)
    style.label_ticks(ax.xaxis, [clusters.names[n] for n in profile.contrasts], rotation=90)
    style.label_ticks(ax.yaxis, [cell_text(profile.features.names[at]) for at in features])


def draw_markers(ax: Axes, profile: Profile, clusters: Clusters, features: list[int]) -> None:
    effects = np.array([found.effect[features] for found in profile.contrasts.values()]).T
    edges = (np.arange(count + 1) - 0.5 for count in effects.shape[::-1])
    cells = ax.pcolormesh(*edges, effects, cmap="RdBu_r", vmin=-STRONG, vmax=STRONG)
    ax.set_ylim(len(features) - 0.5, -0.5)
    _label_grid(ax, profile, clusters, features)
    style.color_bar(ax, cells, "Against the rest, in SD", extend="both")


def draw_dots(ax: Axes, profile: Profile, clusters: Clusters, features: list[int]) -> None:
    """A dot's area is the share of the rows above 0. Its colour is their mean."""
    numbers, count = list(profile.contrasts), len(profile.sums.rows)
    has = (profile.features.column(at)[profile.rows] > 0 for at in features)
    shares = np.array([np.bincount(profile.groups, own, count)[numbers] for own in has])
    shares = shares / profile.sums.rows[numbers]
    means: Array = np.array([found.inside[features] for found in profile.contrasts.values()]).T
    title = f"Mean, {profile.features.scale}"
    if profile.features.normalisation is None:  # The features then need not share a unit.
        means = means - means.min(axis=1, keepdims=True)
        means, title = means / (means.max(axis=1, keepdims=True) + 1e-300), "Mean, least to most"
    ys, xs = np.indices(means.shape)
    full = min(7.5, 130 / len(numbers)) ** 2
    shades = "Blues_r" if style.is_dark() else "Blues"
    look: Any = {"cmap": shades, "edgecolors": style.FAINT, "linewidths": 0.25}
    dots = ax.scatter(xs.ravel(), ys.ravel(), full * shares.ravel(), means.ravel(), **look)
    ax.set(xlim=(-0.6, len(numbers) - 0.4), ylim=(len(features) - 0.4, -0.6))
    _label_grid(ax, profile, clusters, features)
    style.color_bar(ax, dots, title)
    handles = [style.dot(style.FAINT, (full * share) ** 0.5) for share in KEY_SHARES]
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, "columnspacing": 0.6}
    style.legend(ax, handles, [f"{share:.0%}" for share in KEY_SHARES], "Rows above 0", **above)


def draw_violins(
    ax: Axes, columns: dict[str, Array], codes: Array, clusters: Clusters, by: dict[str, Array]
) -> None:
    """Several columns lie one above the other, each on its own scale. `by` has masks of rows."""
    numbers, sides = np.unique(codes[codes >= 0]).tolist(), [*by.values()] or [codes >= 0]
    width, stacked = 0.85 / len(sides), len(columns) > 1
    for line, values in enumerate(columns.values()):
        values, far = reined_in(values[:, None])
        values = values[:, 0]
        style.caveat(ax, far and "Far outliers are drawn at the edge")
        if stacked:
            low, high = np.nanmin(values), np.nanmax(values)
            values = len(columns) - line - 1.4 + 0.8 * (values - low) / ((high - low) or 1)
            for end, y, edge in ((low, -1.4, "bottom"), (high, -0.6, "top")):
                y += len(columns) - line
                style.margin_text(ax, 1.01, y, number_text(end), va=edge, color=style.FAINT)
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
        style.legend(ax, handles, [*by], **style.ABOVE, ncols=3, borderaxespad=1.5)


def _violin(ax: Axes, values: Array, place: float, width: float, color: str) -> None:
    """With a dash at the median."""
    some = values[sample_indices(len(values), MOST_IN_A_VIOLIN)]
    if len(some) > 2 and np.ptp(some) > 0:
        violin = ax.violinplot(some, [place], widths=width, showextrema=False, points=40)
        setp(violin["bodies"], facecolor=color, alpha=0.85, linewidth=0)
    if len(values):
        ends = [place - width / 4, place + width / 4]
        ax.plot(ends, [np.median(values)] * 2, color=style.ink(), lw=0.6)


def draw_tree(ax: Axes, clusters: Clusters, borders: list[Border]) -> None:
    """From the root on the left. Branches finer than the present clusters are faint."""
    branches = clusters.branches
    if branches is None or not len(shapes := boxes(branches.tree)):
        raise ValueError("There is no tree to draw. Call auto_cluster() first.")
    named = {entry.node: entry for entry in clusters.entries if 0 <= entry.node < len(shapes)}
    for node, (top, left, height, width) in enumerate(shapes):
        color = named[node].color if node in named else color_of(branches, node)
        alpha = 1 if node in named else 0.25
        box = Rectangle((left, top), max(width, 0.012), height, zorder=1 + alpha, alpha=alpha)
        box.set(facecolor=color, edgecolor=ax.get_facecolor(), linewidth=0.4)
        ax.add_patch(box)
    marks = {}
    for node, kind in fork_borders(branches, clusters, borders):
        top, left = shapes[node, :2]
        line: Any = {"color": style.ink(), "lw": 0.9, "ls": TIE_STYLES[kind], "zorder": 3}
        marks[TIE_WORDS[kind]] = ax.plot([left, left + 0.06], [top, top], **line)[0]
    if marks:
        style.legend(ax, [*marks.values()], [*marks], **style.ABOVE, ncols=2)
    nodes = sorted(named, key=lambda node: shapes[node, 0])
    middles, room = shapes[nodes, 0] + shapes[nodes, 2] / 2, min(0.045, 1 / max(len(nodes), 1))
    # Labels of thin branches are spread apart, and each is tied to its own.
    ranks = room * np.arange(len(nodes))
    last = 1 - room * (len(nodes) - 0.5)
    places = np.minimum(np.maximum.accumulate(middles - ranks), last) + ranks
    for node, middle, place in zip(nodes, middles, places, strict=True):
        start = shapes[node, 1] + shapes[node, 3]
        ax.plot([start, 1, 1.06], [middle, middle, place], color=named[node].color, lw=0.5)
    ax.set(xlim=(0, 1.06), ylim=(1, 0))
    ax.tick_params(bottom=False, labelbottom=False)
    style.frame(ax)
    ax.yaxis.tick_right()
    style.label_ticks(ax.yaxis, [named[node].name for node in nodes], places)
    ax.set_xlabel("The longer a branch, the less joins it to the rest", **style.SMALL)
