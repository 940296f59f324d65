"""Features along a branch: a curve each, or a heat map of many."""

from typing import Any

import numpy as np

from ...analysis.trends import Changes
from ...runtime.checks import number_text
from ...state.palette import category_color
from ..scene.coloring import cell_text
from . import style

MOST_CURVES = 8


def draw_trends(ax: Any, changes: Changes, features: list[int]) -> None:
    """One above the other, by where each peaks, and each on its own scale."""
    effects = {on: trends.effect[features].sum() for on, trends in changes.trends.items()}
    branch = max(effects, key=lambda on: effects[on])
    trends, names = changes.trends[branch], changes.features.names
    order = trends.by_peak(np.array(features))
    style.frame(ax, "bottom")
    if len(order) > MOST_CURVES:
        lines = np.arange(len(order))
        cells = ax.pcolormesh(trends.positions, lines, trends.heights[order], shading="nearest")
        style.color_bar(ax, cells, "Smoothed value").set_ticks([0, 1], labels=["least", "most"])
    for line, at in enumerate(order if len(order) <= MOST_CURVES else ()):
        foot, color = line + 0.4, category_color(branch)
        curve = foot - 0.8 * trends.heights[at]
        ax.fill_between(trends.positions, foot, curve, color=color, alpha=0.2, lw=0)
        ax.plot(trends.positions, curve, color=color, lw=1)
        for value, y, edge in ((max, foot - 0.8, "top"), (min, foot, "bottom")):
            place = {"transform": ax.get_yaxis_transform(), "va": edge, "color": style.FAINT}
            ax.text(1.015, y, number_text(value(trends.curves[at])), **place, **style.SMALL)
    ax.set(xlim=trends.positions[[0, -1]], ylim=(len(order) - 0.5, -0.5))
    style.label_ticks(ax.yaxis, [cell_text(names[at]) for at in order])
    on = f" on {changes.order.names[branch]}" if len(changes.order.names) > 1 else ""
    scale = changes.features.linear_scale
    ax.set_xlabel(f"Position{on}" + (f"\nValues are {scale}" if scale else ""), **style.TEXT)
