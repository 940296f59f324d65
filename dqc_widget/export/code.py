"""The cell that makes an explorer with the present settings."""

import os
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator

from ..embedding.fitted import Unsaved
from ..embedding.fitting import screens_columns
from ..embedding.svd_embedding import SVDEmbedding
from ..exploration.plan import Plan
from ..exploration.run import Run
from ..exploration.viewing import Viewing
from ..quantum.checks import counted

MOST_LISTED = 5_000


def as_code(state: Viewing) -> str:
    plan, color, given = state._plan, state.color, state._given
    table = given.get("variable") or "data"
    head = ["import dqc_widget as dqc", *sorted(set(_imports(plan.embedding))), ""]
    arguments = {"columns": given.get("columns"), "color": given.get("color")}
    if state._color_is_column() and _keeps_features(color, plan, given):
        arguments["color"] = color
    screened = screens_columns(plan.prepare, plan.embedding)
    if any((name in plan.table.features) == screened for name in plan.table.doubtful):
        arguments["columns"] = list(plan.table.features)
    names = ("prepare", "embedding", "sigma", "mass", "basis")
    settings = {name: getattr(plan, name) for name in names}
    pinned = plan.sigma or plan.mass or isinstance(plan.basis, np.ndarray)
    if pinned and plan.prepare is None and plan.embedding is None and state._run is not None:
        # Otherwise the call would be taken to speak in the basic space.
        settings["embedding"] = "linear" if state._run.space.fitted.map is None else "map"
    arguments |= settings | {
        "filter_iterations": plan.filter_iterations or None,
        "missing": None if plan.table.missing == "raise" else plan.table.missing,
        "autosave": given.get("autosave"),
    }
    listed = [f"{name}={_literal(value)}" for name, value in arguments.items() if value is not None]
    call = f"ex = dqc.explore({', '.join([table, *listed])})"
    if len(call) > 88:
        call = "ex = dqc.explore(\n" + "".join(f"    {part},\n" for part in (table, *listed)) + ")"
    lines = [*head, call, *_later_settings(plan), *_steps(plan, state._run)]
    if state._run is not None and state.axes != tuple(
        range(min(3, len(state._run.space.dimensions)))
    ):
        lines.append(f"ex.axes = {state.axes}")
    if color is None or state._color_is_column() or state._mode_of(color):
        if color != arguments["color"] or plan.removals:
            lines.append(f"ex.color = {_literal(color)}")
    else:
        lines.append("# The colours were your own values: set ex.color to them.")
    return "\n".join([*lines, "ex"])


def _keeps_features(color: Any, plan: Plan, given: dict[str, Any]) -> bool:
    """A numeric column passed as `color` is no feature, so changing that argument may matter."""
    if given.get("columns") is not None:
        return True
    first, details = given.get("color"), plan.table.details
    was_text = first not in details.columns or details[first].dtype.kind not in "iuf"
    return was_text and color not in plan.table.features


def _later_settings(plan: Plan) -> Iterator[str]:
    if plan.stage_length is not None:
        yield f"ex.stage_length = {plan.stage_length!r}"
    first_rows = plan.table.original_rows
    for removal in plan.removals:
        rows = removal.rows[removal.rows < first_rows]
        if len(rows) > MOST_LISTED:
            yield f"# {removal.name!r} was removed, and is too large to list; ex.save keeps it."
        elif len(rows):
            numbers = textwrap.fill(str(rows.tolist()), 84, subsequent_indent="    ")
            yield f"ex.assign({removal.name!r}, {numbers})\nex.remove({removal.name!r})"
    if len(plan.table) > first_rows:
        yield f"# {counted(len(plan.table) - first_rows, 'row')} came from ex.add_points."


def _steps(plan: Plan, run: Run | None) -> Iterator[str]:
    if not plan.steps or plan.steps[0].kind != "stage":
        yield "ex.back()"
    ends = run.stage_ends if run is not None else []
    for number, step in enumerate(plan.steps):
        was_cut = 0 < number <= len(ends) and plan.steps[number - 1].last is not None
        arguments = [f"from_frame={ends[number - 1]}"] if was_cut else []
        if step.kind == "settle":
            arguments += [f"step={step.interval!r}"] if step.interval else []
            yield f"ex.settle({', '.join(arguments)})"
        elif number:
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
