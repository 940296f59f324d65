"""The last trace, and the filaments that were seen unasked."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from traitlets import Bunch

from ..model.model import Model
from ..model.shapes.order import Order
from ..runtime.checks import Array, counted
from ..tables.names import listed
from ..tables.table import Table
from .computation import Computation
from .labelling import Labelling
from .lock import Observed, Part
from .messages import trace_text
from .plan import Plan

OLD = "The trace was made before the features or their preparation changed. Trace again."


@dataclass(frozen=True, eq=False)
class Trace:
    order: Order  # Of the table's rows
    start: int | None = None  # The row that it began at, if the user gave a start
    settings: Any = None  # By which its rows were compared, if that is known

    def is_old(self, plan: Plan) -> bool:
        return self.settings is not None and self.settings != _settings(plan)

    def taken_as(self, plan: Plan, old: bool) -> "Trace":
        """For one that was saved with `plan`. A transformer is not the same object once loaded."""
        known = _settings(plan) if plan.settings.is_automatic else None
        return replace(self, settings=() if old else known)

    def table(self, index: pd.Index) -> pd.DataFrame:
        order = self.order.padded(len(index))
        branch = pd.Categorical.from_codes(order.branch, pd.Index(order.names, object))
        table = pd.DataFrame({"position": order.position.astype(float), "branch": branch}, index)
        table.attrs["shape"] = order.shape
        return table

    def number(self, branch: Any) -> int:
        """Of a branch given by its name, or by the number in that."""
        names = self.order.names
        name = branch if isinstance(branch, str) else f"Branch {branch}"
        if name not in names:
            have = f"The branches are {listed(names, 12)}" if names else "The trace has none"
            raise ValueError(f"No branch is named {branch!r}. {have}.")
        return names.index(name)

    def rows_of(self, number: int) -> Array:
        return np.flatnonzero(self.order.branch == number)


class Tracing(Part):
    trace = Observed[Trace | None](None)
    picking = Observed[bool](False)  # Whether the next click on a point sets the start
    reveals = Observed[int](0)  # Counts up with each trace that the user would want to see

    def __init__(self, computation: Computation, labelling: Labelling) -> None:
        super().__init__(computation.lock)
        self.computation, self.labelling = computation, labelling
        self._seen: tuple[Any, tuple[Order, ...]] = None, ()
        labelling.history.track(lambda: self.trace, lambda then: self.set_trait("trace", then))
        computation.observe(self._mark_if_old, "model")
        self.observe(self._mark_if_old, "trace")

    def _mark_if_old(self, _: Bunch) -> None:
        text = OLD if self.trace and self.trace.is_old(self.computation.plan) else None
        if self.computation.remarks.get("trace") != text:
            self.computation.remark("trace", text)

    def begin(self, start: Any = None, pick_next: bool = False) -> None:
        """In the background, from a row, a cluster's name, or an end of the largest filament."""
        rows = None if start is None else self._start_rows(start)
        self.picking = pick_next
        self.computation.after_result(
            lambda model: _traced(model, rows), partial(self._adopt, rows)
        )

    def forget(self) -> None:
        with self.labelling.history.step():
            self.trace, self.picking, self.computation.news = None, False, ""

    def shown(self, model: Model) -> tuple[Order, ...]:
        """Over the table's rows: the trace if it has any of `model`, or else the filaments seen."""
        key = self.trace, model.space, model.table
        # A single column is drawn against the rows' numbers, through which no curve runs.
        topology = model.space.known("topology") if len(model.space.dimensions) > 1 else None
        if self._seen[0] != (key, topology):
            orders = [self.trace.order.padded(len(model.table))] if self.trace else []
            if not any((order.branch[model.space.rows] >= 0).any() for order in orders):
                like = np.full(len(model.table), -1)
                like[model.space.rows] = model.space.landmarks.nearest if topology else -1
                orders = [order.for_rows(like) for order in topology.filaments] if topology else []
            self._seen = (key, topology), tuple(orders)
        return self._seen[1]

    def _start_rows(self, start: Any) -> Array:
        table, clusters = self.computation.plan.table, self.labelling.clusters
        rows = f"a row's position from 0 to {len(table) - 1:,}"
        if isinstance(start, int | np.integer) and not isinstance(start, bool):
            found = table.positions(start, "start")
        elif np.isscalar(start) and str(start) in clusters.names:
            found = clusters.rows_of(str(start))
        elif np.isscalar(start) and start in table.index and not isinstance(start, bool):
            found = table.find([start])
        else:
            names = listed(clusters.names, 12) or "none yet"
            raise ValueError(
                f"start must be {rows}, a label of the index, or a cluster's name; got {start!r}. "
                f"The clusters are {names}."
            )
        if not len(found := found[np.isin(found, self.computation.plan.active_rows())]):
            raise ValueError(f"start: {start!r} is not on show. It was removed, or is incomplete.")
        return found

    def _adopt(self, start: Array | None, model: Model, trace: Trace) -> None:
        with self.labelling.history.step():
            self.trace = trace
            self.reveals += bool(trace.order.parents)
        self.computation.news = trace_text(model, trace.order, start)


def _settings(plan: Plan) -> tuple[Any, ...]:
    """The layout plays no part, unless it is the user's own."""
    *table_and_preparation, embedding = plan.of_space
    own = None if plan.settings.is_automatic else embedding
    return *table_and_preparation, own, plan.settings.filter_iterations


def _traced(model: Model, start: Array | None) -> Trace:
    space, like, first = model.space, model.landmark_of_row, None
    if start is None:
        order = space.topology.largest()
    elif len(among := np.unique(like[start][like[start] >= 0])):
        order, landmark = space.topology.from_start(among)
        first = int(start[like[start] == landmark][0])
    else:
        lies = "lies" if len(start) == 1 else "lie"
        raise ValueError(
            f"start: the {counted(len(start), 'row')} given {lies} far from all others."
        )
    order = order.for_rows(like)
    if model.queries is not None:
        order = with_new_rows(
            order, model, model.table, model.queries.rows[like[model.queries.rows] >= 0]
        )
    return Trace(order, first, _settings(Plan.of(model)))


def with_new_rows(order: Order, model: Model, table: Table, rows: Array) -> Order:
    """With `rows` of `table` placed among the rows of `model` that are most like them."""
    order = order.padded(len(table))
    return (
        order.with_rows_among(rows, *model.space.rows_around(table, rows)) if len(rows) else order
    )


def extended(trace: Trace, before: Model, after: Model, rows: Array) -> Trace:
    return replace(trace, order=with_new_rows(trace.order, before, after.table, rows))
