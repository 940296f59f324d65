"""Gathers what a kind of figure needs, and draws it."""

import io
from typing import Any

from ...explaining.features import Features
from ...runtime.checks import whole
from ...scene.director import Director
from ...state.view import ColorChoice
from ...tables.names import is_name, match_names
from . import clusters as charts
from . import style
from .maps import draw_map
from .trends import MOST_CURVES, draw_trends

MAP_HEIGHT, CURVE_LINES = 3.3, 2.6


def plot(director: Director, kind: str, ax: Any = None, shown: bool = True, **options: Any) -> Any:
    """Nothing is made unless the options are sound."""
    height, draw = {"map": _map, "tree": _tree, "trends": _trends}.get(kind, _grid)(
        director, kind, **options
    )
    ax = style.new_axes(height, shown) if ax is None else ax
    style.keep_text_editable(ax)
    draw(ax)
    return ax


def figure_file(
    director: Director, kind: str, suffix: str, size: Any = None, **options: Any
) -> bytes:
    """`size` is in pixels, and sets only the proportions."""
    figure, file = plot(director, kind, shown=False, **options).figure, io.BytesIO()
    if size is not None:
        figure.set_size_inches(style.WIDTH, style.WIDTH * size[1] / size[0])
    figure.savefig(file, format=suffix)
    return file.getvalue()


def _map(director: Director, kind: str, frame: int | None = None, color: Any = None) -> Any:
    run = director.computation.result()
    picture = director.picture(
        run, None if color is None else ColorChoice.of(color, run.plan.table)
    )
    usual = 0 if picture.playing else picture.frame
    number = run.frame_index(usual if frame is None else frame)
    return MAP_HEIGHT, lambda ax: draw_map(ax, picture, number)


def _grid(director: Director, kind: str, features: Any = None, count: int | None = None) -> Any:
    clusters = director.labelling.clusters
    profile = director.results.profile(director.computation.result(), clusters)
    if not profile.contrasts:
        raise ValueError("There is only one cluster, and so nothing to compare it with.")
    each = profile.markers_each if count is None else count
    chosen = _named(profile.features, features) or profile.leading(whole("count", each, 1))
    draw = charts.draw_markers if kind == "markers" else charts.draw_dots
    return charts.height_for(len(chosen) + 3 * (kind == "dots")), lambda ax: draw(
        ax, profile, clusters, chosen
    )


def _tree(director: Director, kind: str) -> Any:
    clusters = director.labelling.clusters
    borders = director.results.borders(director.computation.result(), clusters)
    return max(2.4, charts.height_for(len(clusters.entries))), lambda ax: charts.draw_tree(
        ax, clusters, borders
    )


def _trends(
    director: Director, kind: str, branch: Any = None, features: Any = None, count: int = 6
) -> Any:
    trace, run = director.tracing.trace, director.computation.result()
    assert trace is not None
    changes = director.results.changes(run, trace, None if branch is None else trace.number(branch))
    if not (chosen := _named(changes.features, features)):
        trends = changes.trends[changes.best(1)[0][1]]
        chosen = trends.best(whole("count", count, 1)).tolist()
    lines = len(chosen) * (CURVE_LINES if len(chosen) <= MOST_CURVES else 1)
    return charts.height_for(round(lines) - 3), lambda ax: draw_trends(ax, changes, chosen)


def _named(known: Features, features: Any) -> list[int]:
    """A column of labels stands for all of them."""
    if features is None:
        return []
    wanted = [features] if is_name(features, known.names) else list(features)
    place: dict[Any, list[int]] = {}
    for at, (name, source) in enumerate(zip(known.names, known.sources, strict=True)):
        for key in {name, source}:
            place.setdefault(key, []).append(at)
    return [at for name in match_names(wanted, place, "features") for at in place[name]]
