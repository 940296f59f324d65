"""What the clusters are: a heat map, a dot plot, violins, and their tree."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ...analysis.borders import Border
from ...runtime.checks import Array
from ...state.branching import color_of
from ...state.clusters import Clusters
from ...state.results import Profile
from ..scene.captions import cell_text
from ..scene.dendrogram import boxes, fork_borders
from ..scene.picture import TIE_WORDS
from . import style
from .maps import TIE_STYLES

STRONG = 3  # An effect that gets the full colour
KEY_SHARES = (0.25, 0.5, 1.0)


def height_for(lines: int) -> float:
    return float(np.clip(1.0 + 0.115 * lines, 1.6, 9))


def _label_grid(ax: Any, profile: Profile, clusters: Clusters, features: list[int]) -> None:
    style.frame(ax)
    style.label_ticks(ax.xaxis, [clusters.names[n] for n in profile.contrasts], rotation=90)
    style.label_ticks(ax.yaxis, [cell_text(profile.features.names[at]) for at in features])


def draw_markers(ax: Any, profile: Profile, clusters: Clusters, features: list[int]) -> None:
    effects = np.array([found.effect[features] for found in profile.contrasts.values()]).T
    edges = (np.arange(count + 1) - 0.5 for count in effects.shape[::-1])
    cells = ax.pcolormesh(*edges, effects, cmap="RdBu_r", vmin=-STRONG, vmax=STRONG)
    ax.set_ylim(len(features) - 0.5, -0.5)
    _label_grid(ax, profile, clusters, features)
    style.color_bar(ax, cells, "Against the rest, in SD", extend="both")


def draw_dots(ax: Any, profile: Profile, clusters: Clusters, features: list[int]) -> None:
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
    look = {
        "cmap": "Blues_r" if style.is_dark() else "Blues",
        "edgecolors": style.FAINT,
        "linewidths": 0.25,
    }
    dots = ax.scatter(xs.ravel(), ys.ravel(), full * shares.ravel(), means.ravel(), **look)
    ax.set(xlim=(-0.6, len(numbers) - 0.4), ylim=(len(features) - 0.4, -0.6))
    _label_grid(ax, profile, clusters, features)
    style.color_bar(ax, dots, title)
    key: Any = {"marker": "o", "ls": "", "mew": 0, "color": style.FAINT}
    handles = [Line2D([], [], ms=(full * share) ** 0.5, **key) for share in KEY_SHARES]
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, "columnspacing": 0.6}
    style.legend(ax, handles, [f"{share:.0%}" for share in KEY_SHARES], "Rows above 0", **above)


def draw_tree(ax: Any, clusters: Clusters, borders: list[Border]) -> None:
    """From the root on the left. Branches finer than the present clusters are faint."""
    branches = clusters.branches
    if branches is None or not len(shapes := boxes(branches.tree)):
        raise ValueError("There is no tree to draw. Call auto_cluster() first.")
    named = {entry.node: entry for entry in clusters.entries if 0 <= entry.node < len(shapes)}
    for node, (top, left, height, width) in enumerate(shapes):
        color = named[node].color if node in named else color_of(branches, node)
        look: Any = {
            "fc": color,
            "ec": ax.get_facecolor(),
            "lw": 0.4,
            "alpha": 1 if node in named else 0.25,
        }
        ax.add_patch(
            Rectangle((left, top), max(width, 0.012), height, zorder=1 + look["alpha"], **look)
        )
    marks = {}
    for node, kind in fork_borders(branches, clusters, borders):
        top, left = shapes[node, :2]
        line = {"color": style.ink(), "lw": 0.9, "ls": TIE_STYLES[kind], "zorder": 3}
        marks[TIE_WORDS[kind]] = ax.plot([left, left + 0.06], [top, top], **line)[0]
    if marks:
        above: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 2}
        style.legend(ax, [*marks.values()], [*marks], **above)
    nodes = sorted(named, key=lambda node: shapes[node, 0])
    middles, room = shapes[nodes, 0] + shapes[nodes, 2] / 2, min(0.045, 1 / max(len(nodes), 1))
    # Labels of thin branches are spread apart, and each is tied to its own.
    ranks = room * np.arange(len(nodes))
    places = (
        np.minimum(np.maximum.accumulate(middles - ranks), 1 - room * (len(nodes) - 0.5)) + ranks
    )
    for node, middle, place in zip(nodes, middles, places, strict=True):
        start = shapes[node, 1] + shapes[node, 3]
        ax.plot([start, 1, 1.06], [middle, middle, place], color=named[node].color, lw=0.5)
    ax.set(xlim=(0, 1.06), ylim=(1, 0))
    ax.tick_params(bottom=False, labelbottom=False)
    style.frame(ax)
    ax.yaxis.tick_right()
    style.label_ticks(ax.yaxis, [named[node].name for node in nodes], places)
    ax.set_xlabel("The longer a branch, the less joins it to the rest", **style.SMALL)
