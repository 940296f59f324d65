"""Saves an explorer's whole state, and puts it back."""

from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ...embedding.fitted import Unsaved
from ...embedding.fitting import check_embedding
from ...exploration.clusters import Cluster, Clusters, cluster_name
from ...exploration.palette import hex_color
from ...exploration.picture import Camera, Playback
from ...exploration.plan import Plan
from ...exploration.run import Run
from ...exploration.viewing import Viewing
from ...quantum.checks import positive
from ..atomic import PathLike
from .columns import pack_column, pack_value, unpack_column, unpack_value
from .container import ArchiveError, read_container, require, write_container
from .plans import pack_plan, unpack_plan
from .runs import pack_run, unpack_run
from .tables import Packed, checked, checked_positions, pack_table, unpack_table

State = TypeVar("State", bound=Viewing)


@dataclass(frozen=True, eq=False)
class SavedState:
    """One consistent state. It is taken under the lock, and written without it."""

    plan: Plan
    run: Run | None
    clusters: Clusters
    view: Packed

    @classmethod
    def of(cls, state: Viewing) -> "SavedState":
        with state._locked():
            run = state._good
            current = run is not None and run.plan is state._plan
            return cls(state._plan, run if current else None, state._clusters, _pack_view(state))

    def write(self, path: PathLike) -> None:
        clusters = {
            "entries": [asdict(entry) for entry in self.clusters.entries],
            "codes": self.clusters.codes_for(len(self.plan.table)),
        }
        contents = {
            "table": pack_table(self.plan.table),
            "plan": pack_plan(self.plan),
            "run": self.run and pack_run(self.run),
            "clusters": clusters,
            "view": self.view,
        }
        write_container(path, contents)


def _pack_view(state: Viewing) -> Packed:
    color: Packed = {"name": pack_value(state.color)} if _is_named(state) else {}
    if not color:
        values = state._color_values
        color = {"values": pack_column(values), "name": pack_value(values.name)}
    return {
        "color": color,
        "axes": state.axes,
        "flat": state._flat,
        "frame": state.frame,
        "playing": state._cursor.playing,
        "selection": state._selected,
        "focus": state._focus_row,
        "hidden": list(state._hidden_groups.items()),
        "camera": asdict(state._camera),
        "playback": asdict(state._playback),
    }


def _is_named(state: Viewing) -> bool:
    return state.color is None or state._color_is_column() or bool(state._mode_of(state.color))


def read_labelling(path: PathLike) -> tuple[Plan, Clusters]:
    """Only the user's own work: the table with its removals, and the clusters."""
    with read_container(path) as contents:
        return _unpack_labelling(contents)


def _unpack_labelling(contents: Packed) -> tuple[Plan, Clusters]:
    plan = unpack_plan(contents["plan"], unpack_table(contents["table"]))
    entries = tuple(
        Cluster(cluster_name(entry["name"]), hex_color(entry["color"]), bool(entry["hidden"]))
        for entry in contents["clusters"]["entries"]
    )
    codes = checked(contents["clusters"]["codes"], "i", len(plan.table))
    require(-1 <= codes.min() <= codes.max() < len(entries), "a row is in an unknown cluster")
    return plan, Clusters(entries, codes.astype(np.int16))


def read_state(path: PathLike, cls: type[State], embedding: Any, client: Any) -> State:
    embedding = check_embedding(embedding)
    with read_container(path) as contents:
        plan, clusters = _unpack_labelling(contents)
        if embedding is not None:
            if not isinstance(plan.embedding, Unsaved):
                raise ArchiveError(f"{path} holds its embedding; load it without `embedding`.")
            plan = replace(plan, embedding=embedding)
        state = cls(plan, client)
        state._clusters = clusters
        if contents["run"] is not None:
            state._good = state._draft = unpack_run(contents["run"], plan)
            state._publish(state._good)
        _restore_view(state, contents["view"])
    if state._good is None:
        state._request(plan)
    return state


def _restore_view(state: Viewing, view: Packed) -> None:
    rows, color, camera = len(state._plan.table), view["color"], view["camera"]
    name = unpack_value(color["name"])
    if "values" in color:
        values = unpack_column(color["values"], None).reindex(range(rows)).rename(name)
        state.color = values.set_axis(state._plan.table.index)
    else:
        state.color = name
    if state._run is not None:
        state.axes = view["axes"]
    else:
        state._show("axes", tuple(abs(int(axis)) for axis in view["axes"][:3]))
    state._given = {"columns": list(state._plan.table.features)}
    state._flat = bool(view["flat"])
    state._seek(int(view["frame"]), bool(view["playing"]))
    state._select(checked_positions(view["selection"], rows))
    state.focus = view["focus"]
    state._hidden_groups = {str(title): list(map(str, labels)) for title, labels in view["hidden"]}
    x, y, z = map(float, camera["target"])
    angles = float(camera["azimuth"]), float(camera["elevation"])
    state._camera = Camera(*angles, positive("zoom", camera["zoom"]), (x, y, z))
    speed, loop, trails = (view["playback"][key] for key in ("speed", "loop", "trails"))
    state._playback = Playback(positive("speed", speed), bool(loop), bool(trails))
