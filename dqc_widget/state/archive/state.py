"""Saves an explorer's whole state, and puts it back."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from ...analysis.confidence import Verdict
from ...model.embedding.fitted import Unsaved
from ...model.embedding.fitting import check_embedding
from ...model.model import Run
from ...model.settings import Plan
from ...runtime.atomic import PathLike
from ...runtime.checks import positive
from ...runtime.progress import quietly
from ...tables.table import Table
from ..clusters import Clusters
from ..parts import Parts
from ..tracing import Trace
from ..view import Camera, ColorChoice, Playback
from .clusters import pack_clusters, pack_trace, unpack_clusters, unpack_trace, unpack_verdict
from .columns import pack_column, pack_value, unpack_column, unpack_value
from .container import ArchiveError, read_container, write_container
from .plans import pack_plan, unpack_plan
from .runs import pack_run, unpack_run
from .tables import Packed, checked_positions, pack_table, unpack_table

Work = tuple[Plan, Clusters, Trace | None]


@dataclass(frozen=True, eq=False)
class SavedState:
    """One consistent state. It is taken under the lock, and written without it."""

    plan: Plan
    run: Run | None
    clusters: Clusters
    view: Packed
    color: Hashable | None
    verdict: Verdict | None
    tree_is_current: bool
    trace: Trace | None

    @classmethod
    def of(cls, parts: Parts) -> "SavedState":
        with parts.lock:
            plan, run = parts.computation.plan, parts.computation.finished
            run = run if run is not None and run.plan is plan else None
            clusters = parts.labelling.clusters
            verdict = parts.results.known_verdict(run, clusters) if run else None
            current = parts.clustering.is_current(
                clusters.branches.tree if clusters.branches else None
            )
            view, color = _pack_view(parts), parts.view.color.column
            return cls(plan, run, clusters, view, color, verdict, current, parts.tracing.trace)

    def write(self, path: PathLike) -> None:
        clusters = pack_clusters(self.clusters, len(self.plan.table)) | {
            "verdict": self.verdict and self.verdict._asdict(),
            "current": self.tree_is_current,
        }
        contents = {
            "table": pack_table(_with_column(self.plan.table, self.color)),
            "plan": pack_plan(self.plan),
            "run": self.run and pack_run(self.run),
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
    plan = unpack_plan(contents["plan"], unpack_table(contents["table"]))
    trace = contents["trace"] and unpack_trace(contents["trace"], len(plan.table))
    trace = trace and trace.taken_as(plan, bool(contents["trace"]["old"]))
    return plan, unpack_clusters(contents["clusters"], len(plan.table)), trace


def read_state(path: PathLike, embedding: Any, client: Any) -> Parts:
    embedding = check_embedding(embedding)
    with read_container(path) as contents:
        plan, clusters, trace = _unpack_labelling(contents)
        if embedding is not None:
            if not isinstance(plan.embedding, Unsaved):
                raise ArchiveError(f"{path} holds its embedding; load it without `embedding`.")
            plan = replace(plan, embedding=embedding)
        parts = Parts(plan, client)
        parts.labelling.clusters, parts.tracing.trace = clusters, trace
        if contents["run"] is not None:
            parts.computation.adopt(run := unpack_run(contents["run"], plan))
            if verdict := contents["clusters"]["verdict"]:
                parts.results.take_verdict(run, clusters, unpack_verdict(verdict, clusters))
            if contents["clusters"]["current"] and clusters.branches:
                parts.clustering.take_as_current(clusters.branches.tree, run)
        _restore_view(parts, contents["view"])
    if parts.computation.run is None:
        parts.computation.request(plan)
    elif contents["run"]["filaments"]:
        with quietly():
            _ = parts.computation.run.space.topology  # For its curves
    return parts


def _restore_view(parts: Parts, saved: Packed) -> None:
    table, run, view = parts.computation.plan.table, parts.computation.run, parts.view
    color = unpack_value(saved["color"]["name"])
    if "values" in saved["color"]:
        values = unpack_column(saved["color"]["values"], None).reindex(range(len(table)))
        color = values.rename(color).set_axis(table.index)
    view.color = ColorChoice.of(color, table)
    view.choose_range(saved["color_range"])
    if run is not None:
        view.choose_axes(saved["axes"], run.space.dimensions)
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
