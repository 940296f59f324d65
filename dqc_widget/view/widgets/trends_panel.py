"""The trace's branches, and what changes along them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...analysis.features import Features
from ...analysis.trends import FORK_FEATURES, Changes, Trends
from ...model.model import Model
from ...runtime.checks import Array, number_text
from ...state.editing import Editing
from ...state.palette import category_color, ramp
from ...state.tracing import Trace
from ...state.view import ColorChoice
from ..scene.captions import cell_text
from ..scene.director import Director
from ..scene.keyframes import Payload
from ..scene.payloads import marker
from .binding import Binding
from .panels import SlowPanel

IN_HEAT_MAP, WITH_CURVES, FOLLOWERS, SHADES = 20, 6, 6, 32


class TrendsPanel(SlowPanel):
    panel = "trends"

    def __init__(self, binding: Binding, director: Director, editing: Editing) -> None:
        self._tracing, self._branch = director.tracing, 0
        super().__init__(binding, director, editing)
        binding.follow(self.renew, (self._tracing, ["trace", "picking"]))

    def obey(self, model: Model, command: str = "", value: Any = None, **message: Any) -> None:
        tracing, trace = self._tracing, self._tracing.trace
        if command == "pick":
            tracing.picking = not tracing.picking
        if trace is None:
            return
        if command == "branch":
            self._branch = int(value)
            self.renew()
        elif command == "forget":
            tracing.forget()
        elif command == "select":
            self._editing.pick(trace.rows_of(self._chosen(trace)))
        elif command == "name":
            name = value.strip() or trace.order.names[self._chosen(trace)]
            number, known = self._chosen(trace), self._director.labelling.clusters.names
            color = None if name in known else category_color(number)  # The branch's own
            self._editing.assign(name, trace.rows_of(number), color)
        elif command == "feature":
            self._director.view.color = ColorChoice(self._results.features(model).source(value))
        elif command == "column":
            self._director.view.color = ColorChoice(
                [*self._changes(model, trace).covariates][value]
            )
        elif message.get("download") == "figure":
            self.widget.send_figure(self._director, "trends", branch=self._chosen(trace) + 1)
        elif message.get("download"):
            self.send_table("trends", self._changes(model, trace).frame(IN_HEAT_MAP))

    def _chosen(self, trace: Trace) -> int:
        return self._branch if self._branch < len(trace.order.parents) else 0

    def _changes(self, model: Model, trace: Trace) -> Changes:
        return self._results.changes(model, trace, self._chosen(trace))

    def prepare(self, model: Model) -> Callable[[], Payload]:
        return partial(self._content, model, self._tracing.trace, self._tracing.picking)

    def _content(self, model: Model, trace: Trace | None, picking: bool) -> Payload:
        if trace is None or not trace.order.parents:
            shape = trace and f"These rows form a {trace.order.shape}, with no order of its own."
            return {"picking": picking, "problem": shape or "Press Trace, or set a start."}
        changes, order = self._changes(model, trace), trace.order
        trends, features = changes.trends[self._chosen(trace)], changes.features
        best, followers = trends.best(IN_HEAT_MAP), [*changes.covariates.items()][:FOLLOWERS]
        sizes = np.bincount(order.branch + 1, minlength=len(order.names) + 1)[1:].tolist()
        return {
            "picking": picking,
            "shape": order.text,
            "branches": [
                {"name": name, "color": category_color(number), "size": sizes[number]}
                for number, name in enumerate(order.names)
            ],
            "branch": self._chosen(trace),
            "span": [f"{end:.2f}" for end in trends.positions[[0, -1]]],
            "scale": features.linear_scale,
            "shades": ramp(SHADES),
            "curves": [_curve(features, trends, at, best) for at in trends.by_peak(best).tolist()],
            "followers": [[cell_text(name), round(r, 2)] for name, r in followers],
            "fork": _fork(changes),
        }


def _curve(features: Features, trends: Trends, at: int, best: Array) -> Payload:
    return {
        "feature": at,
        "name": cell_text(features.names[at]),
        "effect": round(float(trends.effect[at]), 2),
        "ends": [number_text(trends.curves[at].min()), number_text(trends.curves[at].max())],
        "heights": trends.heights[at].round(3).tolist(),
        "leading": at in best[:WITH_CURVES],
    }


def _fork(changes: Changes) -> Payload | None:
    if not changes.fork:
        return None
    (arms, found), features = changes.fork, changes.features
    best = found.best(FORK_FEATURES, features.raised(False)).tolist()
    return {
        "arms": [changes.order.names[arm] for arm in arms],
        "scale": features.scale,
        "markers": [marker(features, found, at) for at in best],
    }
