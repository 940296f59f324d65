"""Answers as figures: a comparison, the rules' scores, the oddest rows, and trends."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.sparse.csgraph import connected_components

from ...analysis.trends import Changes
from ...runtime.checks import Array, number_text
from ...state.palette import category_color
from ..scene.captions import cell_text, distinct, short
from . import style

LABEL_REACH = np.array([0.12, 0.06])  # Of the picture's size
MOST_CURVES = 8


def draw_comparison(ax: Axes, found: pd.DataFrame) -> None:
    """A line for each row of `found`. Thin strokes join a donor's samples, and bars are means."""
    samples, conditions = found.attrs["samples"], [*found.columns[:-3]]
    side = np.array([conditions.index(name) for name in samples.attrs["condition"]])
    values, pair = samples[found.index].to_numpy(float).T, samples.attrs["pair"]
    are_shares, scale = found.index.name == "cluster", found.attrs["scale"]
    if own_units := not are_shares and not scale and len(found) > 1:
        low, high = np.nanmin(values, 1, keepdims=True), np.nanmax(values, 1, keepdims=True)
        values = (values - low) / np.where(high > low, high - low, 1)
    offsets = 0.7 * ((np.arange(len(conditions)) + 0.5) / len(conditions) - 0.5)
    for line, own in enumerate(values):
        heights, colors = line + offsets[side], [category_color(number) for number in side]
        for donor in set(pair or ()):
            theirs = np.flatnonzero(np.array(pair) == donor)
            ax.plot(own[theirs], heights[theirs], color=style.FAINT, lw=0.3, zorder=1)
        ax.scatter(own, heights, 9, colors, linewidths=0, zorder=2)
        means = pd.Series(own).groupby(side).mean()
        ax.plot(means, line + offsets[means.index], "|", color=style.ink(), ms=5, mew=0.7)
        if np.isfinite(q := found["q"].iloc[line]):
            style.margin_text(ax, 1.02, line, f"q {number_text(q, 2)}", va="center")
    style.frame(ax, "bottom")
    ax.set_ylim(len(found) - 0.5, -0.5)
    style.label_ticks(ax.yaxis, [*map(cell_text, found.index)])
    if are_shares:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    if own_units:
        ax.set_xticks([0, 1], ["lowest sample", "highest"])
    title = "Share of the rows" if are_shares else f"Mean, {scale}" if scale else "Mean"
    ax.set_xlabel(title, **style.TEXT)
    dots = [style.dot(category_color(number), 3.5) for number in range(len(conditions))]
    style.legend(ax, dots, conditions, **style.ABOVE, ncols=3)


def draw_rules(ax: Axes, found: pd.DataFrame) -> None:
    lines = np.arange(len(found))
    for number, score in enumerate(("precision", "recall")):
        ax.barh(lines + 0.22 + 0.13 * number, found[score], 0.12, color=category_color(number))
    for line, (rule, note) in enumerate(zip(found["rule"], found["note"], strict=True)):
        text = textwrap.fill(short(rule or note, 110), 56)
        ax.text(0, line + 0.13, text, va="bottom", in_layout=False, **style.SMALL)
    style.frame(ax, "bottom")
    ax.set(xlim=(0, 1), ylim=(len(found) - 0.5, -0.5))
    style.label_ticks(ax.yaxis, [*found.index], weight="bold")
    ax.yaxis.set_tick_params(pad=7)
    bars = [own[0] for own in ax.containers[-2:]]
    style.legend(ax, bars, ["precision", "recall"], **style.ABOVE, ncols=2)


def ring_outliers(ax: Axes, places: Array, labels: list[str]) -> None:
    ax.scatter(
        places[:, 0], places[:, 1], 28, facecolors="none", edgecolors=style.ink(), linewidths=0.5
    )
    # Rows whose labels would touch share one. A label is wider than it is high.
    near = (np.abs(places[:, None] - places) < LABEL_REACH * max(ax.dataLim.size)).all(axis=2)
    groups, texts = connected_components(near)[1], np.array(distinct(labels, 14))
    for members in (groups == group for group in np.unique(groups)):
        top = places[members][places[members, 1].argmax()]
        place: Any = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
        text = textwrap.fill(", ".join(texts[members]), 16)
        ax.annotate(text, top, bbox=style.backing(ax), **place, **style.SMALL)


def draw_trends(ax: Axes, changes: Changes, features: list[int]) -> None:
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
            text = number_text(value(trends.curves[at]))
            style.margin_text(ax, 1.015, y, text, va=edge, color=style.FAINT)
    ax.set(xlim=trends.positions[[0, -1]], ylim=(len(order) - 0.5, -0.5))
    style.label_ticks(ax.yaxis, [cell_text(names[at]) for at in order])
    on = f" on {changes.order.names[branch]}" if len(changes.order.names) > 1 else ""
    scale = changes.features.linear_scale
    ax.set_xlabel(f"Position{on}" + (f"\nValues are {scale}" if scale else ""), **style.TEXT)
