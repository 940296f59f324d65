"""Saves an explorer's whole state, and puts it back."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from ...analysis.borders import Verdict
from ...model.embedding.embedding import Unsaved
from ...model.model import Model
from ...model.settings import check_embedding
from ...runtime.atomic import PathLike
from ...runtime.checks import DaskClient, positive
from ...runtime.progress import quietly
from ...tables.table import Table
from ..clusters import Clusters
from ..parts import Parts
from ..plan import Plan
from ..tracing import Trace
from ..view import Camera, ColorChoice, Playback
from .clusters import pack_clusters, pack_trace, unpack_clusters, unpack_trace, unpack_verdict
from .columns import pack_column, pack_value, unpack_column, unpack_value
from .container import ArchiveError, read_container, require, write_container
from .models import pack_model, pack_settings, unpack_model, unpack_settings
from .tables import Packed, checked_positions, pack_table, unpack_table
from .upgrades import upgraded

Work = tuple[Plan, Clusters, Trace | None]


@dataclass(frozen=True, eq=False)
class SavedState:
    """One consistent state. It is taken under the lock, and written without it."""

    plan: Plan
    model: Model | None
    clusters: Clusters
    view: Packed
    color: Hashable | None
    verdict: Verdict | None
    tree_is_current: bool
    trace: Trace | None

    @classmethod
    def of(cls, parts: Parts) -> "SavedState":
        with parts.lock:
            plan, model = parts.computation.plan, parts.computation.finished
            model = model if model is not None and Plan.of(model) == plan else None
            clusters = parts.labelling.clusters
            verdict = parts.results.known_verdict(model, clusters) if model else None
            current = parts.clustering.is_current(
                clusters.branches.tree if clusters.branches else None
            )
            view, color = _pack_view(parts), parts.view.color.column
            return cls(plan, model, clusters, view, color, verdict, current, parts.tracing.trace)

    def write(self, path: PathLike) -> None:
        clusters = pack_clusters(self.clusters, len(self.plan.table)) | {
            "verdict": self.verdict and self.verdict._asdict(),
            "current": self.tree_is_current,
        }
        contents = {
            "table": pack_table(_with_column(self.plan.table, self.color)),
            "plan": pack_settings(self.plan.settings),
            "run": self.model and pack_model(self.model),
            "clusters": clusters,
            "trace": self.trace
            and pack_trace(self.trace, len(self.plan.table))
            | {"old": self.trace.is_old(self.plan)},
            "view": self.view,
        }
        write_container(path, contents)


def _with_column(table: Table, name: Hashable | None) -> Table:
    """Of the genes that are no features, an archive keeps the one that colours."""
    if name is None or name in table.features or name in table.details.columns:
        return table
    return replace(table, details=pd.concat([table.details, table.column(name)], axis=1))


def _pack_view(parts: Parts) -> Packed:
    view, values = parts.view, parts.view.color.values
    color: Packed = {"name": pack_value(view.color.given if values is None else values.name)}
    return {
        "color": color if values is None else {**color, "values": pack_column(values)},
        "color_range": view.color.limits,
        "axes": view.axes,
        "flat": view.flat,
        "fade": view.fade,
        "frame": parts.playhead.frame,
        "playing": parts.playhead.cursor.playing,
        "selection": parts.selection.rows,
        "focus": parts.selection.focus,
        "hidden": list(view.hidden_groups.items()),
        "camera": asdict(view.camera),
        "playback": asdict(view.playback),
    }


def read_labelling(path: PathLike) -> Work:
    """Only the user's own work: the table with its removals, the clusters and the trace."""
    with read_container(path) as contents:
        return _unpack_labelling(contents)


def _unpack_labelling(contents: Packed) -> Work:
    table = unpack_table(upgraded(contents)["table"])
    require(set(table.batch) <= set(table.names), "its batch is no column")
    plan = Plan(table, unpack_settings(contents["plan"], table))
    trace = contents["trace"] and unpack_trace(contents["trace"], len(plan.table))
    trace = trace and trace.taken_as(plan, bool(contents["trace"]["old"]))
    return plan, unpack_clusters(contents["clusters"], len(plan.table)), trace


def read_state(path: PathLike, embedding: Any, client: DaskClient) -> Parts:
    embedding = None if embedding is None else check_embedding("embedding", embedding)
    with read_container(path) as contents:
        plan, clusters, trace = _unpack_labelling(contents)
        if embedding is not None:
            if not isinstance(plan.settings.embedding, Unsaved):
                raise ArchiveError(f"{path} holds its embedding; load it without `embedding`.")
            plan = plan.replaced(embedding=embedding)
        parts = Parts(plan, client)
        parts.labelling.clusters, parts.tracing.trace = clusters, trace
        if contents["run"] is not None:
            parts.computation.adopt(model := unpack_model(contents["run"], plan))
            if verdict := contents["clusters"]["verdict"]:
                parts.results.take_verdict(model, clusters, unpack_verdict(verdict, clusters))
            if contents["clusters"]["current"] and clusters.branches:
                parts.clustering.take_as_current(clusters.branches.tree, model)
        _restore_view(parts, contents["view"])
    if parts.computation.model is None:
        parts.computation.request(plan)
    elif contents["run"]["filaments"]:
        with quietly():
            _ = parts.computation.model.space.topology  # For its curves
    return parts


def _restore_view(parts: Parts, saved: Packed) -> None:
    table, model, view = parts.computation.plan.table, parts.computation.model, parts.view
    color = unpack_value(saved["color"]["name"])
    if "values" in saved["color"]:
        values = unpack_column(saved["color"]["values"], None).reindex(range(len(table)))
        color = values.rename(color).set_axis(table.index)
    view.color = ColorChoice.of(color, table)
    view.choose_range(saved["color_range"])
    if model is not None:
        view.choose_axes(saved["axes"], model.space.dimensions)
    else:
        view.axes = tuple(abs(int(axis)) for axis in saved["axes"][:3])
    view.flat, view.fade = bool(saved["flat"]), bool(saved["fade"])
    parts.playhead.seek(int(saved["frame"]), bool(saved["playing"]))
    parts.selection.select(checked_positions(saved["selection"], len(table)))
    parts.selection.focus = None if saved["focus"] is None else table.one_row(saved["focus"])
    view.hidden_groups = {str(title): list(map(str, labels)) for title, labels in saved["hidden"]}
    camera, playback = saved["camera"], saved["playback"]
    x, y, z = map(float, camera["target"])
    angles = float(camera["azimuth"]), float(camera["elevation"])
    view.camera = Camera(*angles, positive("zoom", camera["zoom"]), (x, y, z))
    speed = positive("speed", playback["speed"])
    view.playback = Playback(speed, bool(playback["loop"]), bool(playback["trails"]))
