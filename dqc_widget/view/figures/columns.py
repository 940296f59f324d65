"""Columns in their own units: violins by cluster, and one against another."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from ...runtime.checks import Array, number_text
from ...runtime.rows import sample_indices
from ...state.clusters import Clusters
from ...state.palette import category_color
from ..export.labels import short
from ..scene.picture import HIDDEN, Picture
from ..scene.plots import Plot
from . import maps, style

MOST_IN_A_VIOLIN = 1_000  # rows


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
    model, coloring = picture.model, picture.coloring
    places, pinned = maps.reined_in(plot.coordinates(0), one_scale=False)
    if pinned:
        ax.set_title(pinned, loc="right", color=style.FAINT, **style.SMALL)
    flags, codes = picture.flags()[model.rows], coloring.codes[0][model.rows]
    # In no order of the table's, or its last rows would hide the others.
    order = np.random.default_rng(0).permutation(len(places))
    order = order[np.argsort(coloring.ranks(codes[order]), kind="stable")]
    order = order[(flags[order] & HIDDEN == 0) & np.isfinite(places[order, 0])]
    if among is not None:
        maps.draw_backdrop(ax, places[order])
        order = order[among[model.rows[order]]]
    maps.draw_points(
        ax, places[order], to_rgba_array(coloring.palette)[codes[order]], flags[order], len(places)
    )
    maps.draw_axes(ax, plot.names)
    maps.draw_ramp(ax, picture)
    maps.draw_key(ax, picture, set())
