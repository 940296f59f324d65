"""The cell that makes an explorer with the present settings and clusters."""

import datetime
import os
import textwrap
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator

from ..model.embedding.embedding import Unsaved
from ..model.model import Model
from ..model.preparation.svd_embedding import SVDEmbedding
from ..model.settings import OF_ONE_SPACE
from ..runtime.checks import Array, counted
from ..tables.categories import label_columns
from . import branching
from .clustering import Found
from .clusters import Clusters
from .parts import Call, Parts
from .plan import SETTINGS, Plan
from .tracing import Trace

MOST_LISTED = 5_000


def rows_text(rows: Array) -> str:
    return textwrap.fill(str(rows.tolist()), 84, subsequent_indent="    ")


class ClusterCode:
    """Each line is also carried out on `now`, so that the next is written for what it leaves."""

    def __init__(self, wanted: Clusters, now: Clusters, model: Model) -> None:
        self.wanted, self.now, self.model = wanted, now, model
        self.total = model.table.original_rows
        self.codes = wanted.codes_for(self.total)

    def lines(self, found: Found | None) -> Iterator[str]:
        if found is not None and self.wanted.entries:
            yield from self._found(found)
        yield from self._renamed()
        yield from self._assigned(found is not None)
        yield from self._styled()

    def _found(self, found: Found) -> Iterator[str]:
        branches, among = self.wanted.branches, self.model.rows
        assert branches is not None
        leaf = np.full(len(self.model.table), -1)  # The cell has no added rows.
        leaf[: self.total] = branches.tree.leaf[: self.total]
        tree = replace(branches.tree, leaf=leaf)
        among = among[among < self.total]
        given = {"n_clusters": found.n_clusters, "min_size": found.min_size}
        arguments = [f"{name}={value}" for name, value in given.items() if value is not None]
        stepped = not arguments and branches.level != tree.automatic
        self.now = branching.planted(self.now, tree, self.model, stepped)
        if stepped:
            self.now = branching.at_level(self.now, branches.level, among)
        self.now = replace(self.now, codes=self.now.codes_for(self.total)).without_empty()
        yield f"ex.auto_cluster({f'level={branches.level}' if stepped else ', '.join(arguments)})"
        above = {n for e in self.wanted.entries if e.node >= 0 for n in tree.lineage(e.node)[1:]}
        above -= {n for e in self.now.entries if e.node >= 0 for n in tree.lineage(e.node)[1:]}
        while name := next((e.name for e in self.now.entries if e.node in above), None):
            above.remove(self.now.entries[self.now.number(name)].node)
            self.now = branching.split(self.now, name, among)
            yield f"ex.split({name!r})"

    def _renamed(self) -> Iterator[str]:
        """Each cluster becomes the one that has most of its rows."""
        codes, names = self.now.codes_for(self.total), {}
        for number, name in enumerate(self.now.names):
            votes = np.bincount(self.codes[codes == number] + 1, minlength=1)
            # Rows can be put in a cluster, but only taken out with all of theirs.
            if votes[0] or not votes.any():
                self.now = self.now.deleted(name)
                yield f"ex.delete({name!r})"
            else:
                names[name] = self.wanted.names[votes.argmax() - 1]
        shared = Counter(names.values())
        if names := {old: new for old, new in names.items() if old != new or shared[new] > 1}:
            self.now = self.now.all_renamed(names)
            yield f"ex.rename({names!r})"

    def _assigned(self, found: bool) -> Iterator[str]:
        labels = self.now.labels(self.total)
        for number, name in enumerate(self.wanted.names):
            rows = np.flatnonzero((self.codes == number) & (labels != name))
            if len(rows) > MOST_LISTED:
                why = "were placed by hand" if found else "were found at other settings"
                yield f"# {counted(len(rows), 'row')} of {name!r} {why}; only ex.save keeps them."
            elif len(rows):
                self.now = self.now.assigned(name, rows, self.total)
                yield f"ex.assign({name!r}, {rows_text(rows)})"

    def _styled(self) -> Iterator[str]:
        colors = {entry.name: entry.color for entry in self.now.entries}
        for entry in (entry for entry in self.wanted.entries if entry.name in colors):
            if entry.color != colors[entry.name]:
                yield f"ex.recolor({entry.name!r}, {entry.color!r})"
            if entry.hidden:
                yield f"ex.hide({entry.name!r})"


class Variable(NamedTuple):
    """Stands for values that are too many to write out."""

    name: str


def as_code(parts: Parts) -> str:
    computation, view, call, trace = parts.computation, parts.view, parts.call, parts.tracing.trace
    plan, model, color = computation.plan, computation.model, view.color
    arguments = _arguments(plan, call, color.column)
    lines = _opening(plan, call, color.column, arguments)
    if plan.settings.stage_length:
        lines.append(f"ex.stage_length = {plan.settings.stage_length!r}")
    if model is not None and model.space.embedding.map and arguments["filter_iterations"]:
        lines.append("# The map may be turned another way than the one on screen.")
    tracing = [*_trace(trace, plan)] if trace else []
    # A trace that has rows which are now set aside was made before they were.
    aside = [removal.rows for removal in plan.settings.removals]
    early = trace and any((trace.order.padded(len(plan.table)).branch[r] >= 0).any() for r in aside)
    removing, named = _removals(plan)
    lines += [*tracing, *removing] if early else removing
    lines += _steps(plan, model)
    if model is not None and view.axes != tuple(range(min(3, len(model.space.dimensions)))):
        lines.append(f"ex.axes = {view.axes}")
    naming = [] if model is None else _naming(parts, model, named)
    lines += naming if early else [*naming, *tracing]
    if color.values is not None:
        lines.append("# The colours were your own values: set ex.color to them.")
    elif color.given != arguments["color"] or plan.settings.removals or trace or naming:
        lines.append(f"ex.color = {_literal(color.given)}")
    if color.limits:
        lines.append(f"ex.color_range = {color.limits}")
    return "\n".join([*lines, "ex"])


def _naming(parts: Parts, model: Model, named: Clusters) -> list[str]:
    clusters = parts.labelling.clusters
    found = parts.clustering.found_again(clusters.branches.tree) if clusters.branches else None
    same_rows = Plan.of(model).fitted_count == model.table.original_rows
    return [*ClusterCode(clusters, named, model).lines(found if same_rows else None)]


def _arguments(plan: Plan, call: Call, color: Hashable | None) -> dict[str, Any]:
    """Of `explore`. Those that are None are left out."""
    table = plan.table
    arguments = {
        "columns": _columns(plan, call),
        "exclude": [name for name in call.exclude if name not in table.features] or None,
        "layer": table.layer,
        **call.file._asdict(),
        "transpose": call.transpose or None,
        "color": color if color is not None and _keeps_features(color, plan, call) else call.color,
        **{name: plan.setting(name) for name in SETTINGS if name != "stage_length"},
        "filter_iterations": plan.settings.filter_iterations or None,
        "missing": table.missing,
        "autosave": call.autosave,
    }
    if arguments["columns"] is not None and table.levels:
        arguments["categories"] = list(table.levels)
    if table.batch_by_row:
        arguments["batch"] = Variable("batch")
    return arguments


def _opening(plan: Plan, call: Call, color: Any, arguments: dict[str, Any]) -> list[str]:
    """The imports and the call."""
    listed = [f"{name}={_literal(value)}" for name, value in arguments.items() if value is not None]
    listed.insert(0, call.variable or "data")
    line = f"ex = dqc.explore({', '.join(listed)})"
    if len(line) > 88:
        line = "ex = dqc.explore(\n" + "".join(f"    {part},\n" for part in listed) + ")"
    imports = {*_imports(plan.settings.embedding), *_name_imports([*arguments.values(), color])}
    lines = ["import dqc_widget as dqc", *sorted(imports), "", line]
    if isinstance(arguments["batch"], Variable):
        lines.insert(-1, "# `batch` is the values that you gave, one for each row.")
    return lines


def _columns(plan: Plan, call: Call) -> Any:
    """The features, unless the call would find them by itself."""
    features = plan.table.features
    alike = call.automatic == plan.settings.is_automatic or not (
        plan.table.levels or plan.table.doubtful or not call.automatic
    )
    return call.columns if features == call.features and alike else list(features)


def _keeps_features(color: Any, plan: Plan, call: Call) -> bool:
    """A numeric column passed as `color` is no feature, so changing that argument may matter."""
    if _columns(plan, call) is not None:
        return color == call.color or color not in plan.table.judged.features
    details = plan.table.details
    was_text = call.color not in details.columns or details[call.color].dtype.kind not in "iuf"
    # Labels can be features too, so the colour also bears on which of them are.
    labelled = plan.table.levels or len(label_columns(details)) >= len(plan.table.features) / 2
    return was_text and color not in plan.table.features and (color == call.color or not labelled)


def _trace(trace: Trace, plan: Plan) -> Iterator[str]:
    start = plan.table.row_for_caller(trace.start)
    if trace.is_old(plan):
        yield "# The trace was made with other features or preparation; only ex.save keeps it."
    else:
        added = (trace.start or 0) >= plan.table.original_rows
        yield "# " * added + f"ex.trace({'' if start is None else start})"


def _removals(plan: Plan) -> tuple[list[str], Clusters]:
    """The lines, and the clusters that they leave."""
    first_rows, lines, named = plan.table.original_rows, [], Clusters()
    left, turned = (
        np.flatnonzero(plan.table.usable),
        plan.settings.anchor.removals if plan.settings.anchor else 0,
    )
    for number, removal in enumerate(plan.settings.removals, 1):
        left, name = np.setdiff1d(left, removal.rows), repr(removal.name)
        verb, rows = ("remove", removal.rows) if removal.isolated is None else ("isolate", left)
        rows = rows[rows < first_rows]
        # An isolated cluster is laid out afresh, however the picture was turned before.
        plain = any(r.isolated is not None for r in plan.settings.removals[number - 1 :])
        align = "" if plain or number > len(plan.settings.removals) - turned else ", align=False"
        if len(rows) > MOST_LISTED:
            lines.append(f"# {name} was {verb}d, and is too large to list; ex.save keeps it.")
        elif len(rows):
            if removal.name in named.names:
                named = named.deleted(removal.name)
                lines.append(f"ex.delete({name})")
            named = named.assigned(removal.name, rows, first_rows)
            lines.append(f"ex.assign({name}, {rows_text(rows)})\nex.{verb}({name}{align})")
    for setting in OF_ONE_SPACE if plan.settings.isolated else ():
        if (value := plan.setting(setting)) is not None:
            lines.append(f"ex.{setting} = {value!r}")
    if len(plan.table) > first_rows:
        lines.append(f"# {counted(len(plan.table) - first_rows, 'row')} came from ex.add_points.")
    return lines, named


def _steps(plan: Plan, model: Model | None) -> Iterator[str]:
    given = 0  # How many of the steps the call itself makes
    for step, first in zip(plan.settings.steps, plan.settings.first_steps, strict=False):
        if step.kind != first.kind or (given and step.keep_potential):
            break
        given += 1
        if step.last is not None:
            break
    yield from ["ex.back()"] * (len(plan.settings.first_steps) - given)
    ends = model.stage_ends if model is not None else []
    for number, step in enumerate(plan.settings.steps[given:], given):
        was_cut = 0 < number <= len(ends) and plan.settings.steps[number - 1].last is not None
        arguments = [f"from_frame={ends[number - 1]}"] if was_cut else []
        if step.kind == "settle":
            arguments += [f"step={step.interval!r}"] if step.interval else []
            yield f"ex.settle({', '.join(arguments)})"
        else:
            arguments += ["keep_potential=True"] if step.keep_potential else []
            yield f"ex.next_stage({', '.join(arguments)})"


def _literal(value: Any) -> str:
    if isinstance(value, Unsaved):
        return repr(value.description)
    if isinstance(value, SVDEmbedding):
        usual = SVDEmbedding().get_params()
        plain = {name: np.asarray(given).tolist() for name, given in value.get_params().items()}
        changed = (f"{name}={given}" for name, given in plain.items() if given != usual[name])
        return f"dqc.SVDEmbedding({', '.join(changed)})"
    if isinstance(value, BaseEstimator):
        with config_context(print_changed_only=True):
            return " ".join(line.strip() for line in value.__repr__(1_000_000).splitlines())
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, Variable):
        return value.name
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)


def _imports(embedding: Any) -> Iterator[str]:
    if not hasattr(embedding, "get_params") or isinstance(embedding, SVDEmbedding):
        return
    for part in (embedding, *embedding.get_params().values()):
        module = type(part).__module__.split("._")[0]
        if hasattr(part, "get_params") and module != "__main__":
            module = "dqc_widget" if module.startswith("dqc_widget") else module
            yield f"from {module} import {type(part).__name__}"


def _name_imports(names: Any) -> Iterator[str]:
    """For columns that are named by dates, periods or intervals."""
    if isinstance(names, list | tuple):
        for name in names:
            yield from _name_imports(name)
    elif isinstance(names, pd.Timestamp | pd.Timedelta | pd.Period | pd.Interval):
        yield f"from pandas import {type(names).__name__}"
        yield from _name_imports(getattr(names, "left", None))
    elif isinstance(names, datetime.date | datetime.time | datetime.timedelta):
        yield "import datetime"
