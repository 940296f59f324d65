"""Gathers what a kind of figure needs, and draws it."""

import io
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...analysis.design import MOST_CONDITIONS, sorted_codes
from ...analysis.features import Features
from ...analysis.trends import Changes
from ...runtime.checks import Array, whole
from ...state.clusters import Clusters
from ...state.questions import Comparison
from ...state.results import profile_of
from ...state.view import ColorChoice, mode_name
from ...tables.names import is_name, loose_names, match_names
from ..scene.captions import cell_text, distinct
from ..scene.coordinates import numbers_of, scatter_of
from ..scene.director import Director
from ..scene.picture import Picture
from . import answers, maps, style
from . import cluster_charts as charts

MAP_HEIGHT, CURVE_LINES, VIOLINS = 3.3, 2.6, 6
Panels = dict[str, Callable[[Axes], object]]  # By their titles


class Drawing(NamedTuple):
    height: float
    panels: Panels
    scales: str = ""  # The axes that are in the data's own units


def plot(director: Director, kind: str, ax: Axes | None = None, **options: Any) -> Axes | Array:
    """Nothing is made unless the options are sound. Several panels give an array of Axes."""
    height, panels, scales = KINDS[kind](director, **options)
    if ax is None:
        return _drawn(panels, style.new_figure(height, True, len(panels)).axes)
    return _drawn(panels, style.given_axes(ax, len(panels), scales))


def _drawn(panels: Panels, axes: list[Axes]) -> Axes | Array:
    for ax, title, draw in zip(axes, distinct(panels, 40), panels.values(), strict=True):
        if title:
            ax.set_title(title, loc="left", **style.TEXT)
        draw(ax)
        style.add_fallbacks(ax)
    return axes[0] if len(axes) == 1 else np.array(axes)


def figure_file(
    director: Director, kind: str, suffix: str, size: Sequence[int] | None = None, **options: Any
) -> bytes:
    """`size` is in pixels. For a format without them it sets the proportions."""
    return _file(KINDS[kind](director, **options), suffix, size)


def comparison_png(found: pd.DataFrame) -> bytes:
    return _file(_comparison(found), "png")


def _file(drawing: Drawing, suffix: str, size: Sequence[int] | None = None) -> bytes:
    (height, panels, _), file, width = drawing, io.BytesIO(), style.WIDTH
    if size is not None:
        dots = min(size) / MAP_HEIGHT
        width, height = (np.array(size) + 1e-3) / dots  # Or rounding could cost a pixel.
    figure = style.new_figure(height, False, len(panels), width)
    _drawn(panels, figure.axes)
    exact: Any = {} if size is None else {"dpi": dots, "bbox_inches": figure.bbox_inches.frozen()}
    figure.savefig(file, format=suffix, **exact)
    return file.getvalue()


def _conditions(director: Director, by: Any) -> dict[str, Array]:
    """A mask of the table's rows for each."""
    if by is None:
        return {}
    column = director.computation.result().table.per_row(by, "by")
    codes, values = sorted_codes(column)
    if column.dtype.kind in "biuf" and column.name is not None:  # A bare 0 or 1 says nothing.
        values = [f"{cell_text(column.name)} = {cell_text(value)}" for value in values]
    if not 0 < len(values) <= MOST_CONDITIONS:
        raise ValueError(f"by must have 1 to {MOST_CONDITIONS} values; it has {len(values):,}.")
    return {cell_text(value): codes == number for number, value in enumerate(values)}


def _panels(director: Director, by: Any, draw: Callable[..., object]) -> Panels:
    masks: Mapping[str, Array | None] = _conditions(director, by) or {"": None}
    return {title: partial(draw, among=mask) for title, mask in masks.items()}


def _picture(director: Director, color: Any) -> Picture:
    model = director.computation.result()
    return director.picture(model, None if color is None else ColorChoice.of(color, model.table))


def _map(
    director: Director, frame: int | None = None, color: Any = None, by: Any = None
) -> Drawing:
    picture = _picture(director, color)
    usual = 0 if picture.playing else picture.frame
    number = picture.model.frame_index(usual if frame is None else frame)
    draw = partial(maps.draw_map, picture=picture, frame=number)
    return Drawing(MAP_HEIGHT, _panels(director, by, draw), "xy")


def _scatter(
    director: Director, x: Any = None, y: Any = None, color: Any = None, by: Any = None
) -> Drawing:
    picture = replace(_picture(director, color), ties=())
    places = scatter_of(director.results, picture.model, x, y)
    draw = partial(maps.draw_scatter, picture=picture, plot=places)
    return Drawing(MAP_HEIGHT + 0.3, _panels(director, by, draw), "xy")


def _grid(
    director: Director, dots: bool, features: Any = None, count: int | None = None, by: Any = None
) -> Drawing:
    model, clusters = director.computation.result(), director.labelling.clusters
    profile = director.results.profile(model, clusters)
    known, chosen = _named(director, profile.features, features)
    each = profile.markers_each if count is None else count
    chosen = chosen or profile.leading(whole("count", each, 1))
    if by is not None or known is not profile.features:
        clusters = _divided(clusters, _conditions(director, by), len(model.table))
        profile = profile_of(model, clusters, known)
    if not profile.contrasts:
        raise ValueError("There is only one cluster, and so nothing to compare it with.")
    draw = charts.draw_dots if dots else charts.draw_markers
    height = charts.height_for(len(chosen) + 3 * dots + 3 * (by is not None))
    return Drawing(height, {"": lambda ax: draw(ax, profile, clusters, chosen)})


def _divided(clusters: Clusters, conditions: dict[str, Array], total: int) -> Clusters:
    """With a cluster for each of the old ones in each condition."""
    if not conditions:
        return clusters
    entries = tuple(replace(e, name=f"{e.name}, {c}") for e in clusters.entries for c in conditions)
    masks, codes = np.array([*conditions.values()]), clusters.codes_for(total).astype(int)
    codes = np.where(masks.any(axis=0) & (codes >= 0), codes * len(masks) + masks.argmax(0), -1)
    return Clusters(entries, codes).without_empty()


def _violins(
    director: Director, features: Any = None, count: int = VIOLINS, by: Any = None
) -> Drawing:
    model, clusters = director.computation.result(), director.labelling.clusters
    table, profile = model.table, director.results.profile(model, clusters)
    if features is None:
        best = [*profile.leading(1), *range(len(profile.features.names))]
        sources = dict.fromkeys(map(profile.features.source, best))
        features = [n for n in sources if n not in table.levels][: whole("count", count, 1)]
    if not len(names := [features] if is_name(features, table.names) else list(features)):
        raise ValueError("features must name at least one column of numbers.")
    found = [numbers_of(director.results, model, name, "features") for name in names]
    titles = [found[0][0]] if len(names) == 1 else map(cell_text, names)
    values = {title: own[profile.rows] for title, (_, own) in zip(titles, found, strict=True)}
    masks = {name: mask[profile.rows] for name, mask in _conditions(director, by).items()}
    codes = clusters.codes_for(len(table))[profile.rows]
    draw = partial(charts.draw_violins, columns=values, codes=codes, clusters=clusters, by=masks)
    height = max(2.4, charts.height_for(4 * len(values)))
    return Drawing(height, {"": draw}, "y" if len(values) == 1 else "")


def _tree(director: Director) -> Drawing:
    clusters = director.labelling.clusters
    borders = director.results.borders(director.computation.result(), clusters)
    height = max(2.4, charts.height_for(len(clusters.entries)))
    return Drawing(height, {"": lambda ax: charts.draw_tree(ax, clusters, borders)})


def _trends(
    director: Director, branch: Any = None, features: Any = None, count: int = 6, by: Any = None
) -> Drawing:
    trace, model = director.tracing.trace, director.computation.result()
    assert trace is not None
    changes = director.results.changes(
        model, trace, None if branch is None else trace.number(branch)
    )
    known, chosen = _named(director, changes.features, features)
    if not chosen:
        trends = changes.trends[changes.best(1)[0][1]]
        chosen = trends.best(whole("count", count, 1)).tolist()
    changes = changes if known is changes.features else replace(changes, features=known)

    def draw(ax: Axes, among: Array | None) -> None:
        if among is None:
            return answers.draw_trends(ax, changes, chosen)
        on = max(changes.trends, key=lambda n: changes.trends[n].effect[chosen].sum())
        order = replace(changes.order, branch=np.where(among, changes.order.branch, -1))
        if (order.branch == on).any():
            answers.draw_trends(ax, Changes(changes.table, known, order, on), chosen)

    lines = len(chosen) * (CURVE_LINES if len(chosen) <= answers.MOST_CURVES else 1)
    return Drawing(charts.height_for(round(lines) - 3), _panels(director, by, draw))


def _compare(
    director: Director, features: Any = None, count: int | None = None, by: Any = None, **asked: Any
) -> Drawing:
    questions, asked = director.questions, asked if by is None else {"condition": by, **asked}
    if "condition" not in asked and (asked or questions.last_comparison is None):
        raise ValueError("plot('compare') needs condition=, or a call of compare() before it.")
    comparison = Comparison(**asked) if asked else questions.last_comparison
    assert comparison is not None
    model, clusters = director.computation.result(), director.labelling.clusters
    return _comparison(questions.compare(model, clusters, comparison), features, count)


def _comparison(found: pd.DataFrame, features: Any = None, count: int | None = None) -> Drawing:
    if features is not None:
        wanted = [features] if is_name(features, found.index) else list(features)
        found = found.loc[match_names(wanted, found.index, "features")]
    else:
        usual = 40 if found.index.name == "cluster" else 10
        found = found.head(whole("count", usual if count is None else count, 1))
    height = charts.height_for(len(found) * (found.shape[1] - 3))
    return Drawing(height, {"": lambda ax: answers.draw_comparison(ax, found)})


def _rules(director: Director) -> Drawing:
    model, clusters = director.computation.result(), director.labelling.clusters
    found = director.questions.rules(model, clusters).table
    height = charts.height_for(3 * len(found))
    return Drawing(height, {"": lambda ax: answers.draw_rules(ax, found)})


def _outliers(director: Director, count: int = 10, frame: int = 0) -> Drawing:
    model = director.computation.result()
    picture = _picture(director, mode_name("isolation", model.table))
    rows = director.questions.isolation(model).oddest(whole("count", count, 1))
    labels, number = [*map(cell_text, model.table.index[rows])], model.frame_index(frame)

    def draw(ax: Axes) -> None:
        places = maps.draw_map(ax, picture, number)
        answers.ring_outliers(ax, places[np.searchsorted(model.rows, rows)], labels)

    return Drawing(MAP_HEIGHT, {"": draw}, "xy")


def _named(director: Director, known: Features, features: Any) -> tuple[Features, list[int]]:
    """Features that include those named, and their places. A column of labels stands for all."""
    if features is None:
        return known, []
    wanted = [features] if is_name(features, known.names) else list(features)
    place: dict[Hashable, list[int]] = {}
    for at, (name, source) in enumerate(zip(known.names, known.sources, strict=True)):
        for key in {name, source}:
            place.setdefault(key, []).append(at)
    if len(found := loose_names(wanted, place)) == len(set(wanted)):
        return known, [at for name in wanted for at in place[found[name]]]
    model = director.computation.result()
    values = np.array(
        [numbers_of(director.results, model, name, "features")[1] for name in wanted]
    ).T
    values = np.where(np.isfinite(values), values, np.nanmedian(values, axis=0))
    return Features(values, wanted), [*range(len(wanted))]


KINDS: dict[str, Callable[..., Drawing]] = {
    "map": _map,
    "scatter": _scatter,
    "markers": partial(_grid, dots=False),
    "dots": partial(_grid, dots=True),
    "violins": _violins,
    "tree": _tree,
    "trends": _trends,
    "compare": _compare,
    "rules": _rules,
    "outliers": _outliers,
}
