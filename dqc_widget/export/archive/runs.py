"""The embedded points and their stages in an archive."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...clustering.wells import BUDGET
from ...embedding.landmarks import Matches
from ...embedding.serialisation import pack_fitted, unpack_fitted
from ...pipeline.plan import Plan
from ...pipeline.run import Run, Track
from ...pipeline.space import Space
from ...preparation.entropy_filter import Passes
from ...quantum.evolution import Evolution, precision_for
from ...quantum.stages import Dynamics, Stage
from ...runtime.checks import MAX_FRAMES, Array, positive
from .container import require
from .tables import Packed, checked, checked_positions


def pack_run(run: Run) -> Packed:
    space = run.space
    return {
        "sigma": run.sigma,
        "mass": run.mass,
        "default_sigma": run.sigma if run.plan.sigma is None else None,
        "matches": space.fitted.map and (space.matches and space.matches._asdict()),
        "filaments": bool(space.known("topology") and space.topology.filaments),
        "passes": space.passes.kept,
        "exhausted": space.passes.exhausted,
        "passes_made": space.passes_made,
        "fitted": pack_fitted(space.fitted),
        "dimensions": space.dimensions,
        "notes": space.notes,
        "stopped": space.stopped,
        "stages": [
            {
                "points": stage.dynamics.points if run.plan.equalises else None,
                "centers": stage.dynamics.centers,
                "node_times": stage.node_times,
                "weights": stage.weights,
                "times": stage.times,
                "natural_time": stage.natural_time,
            }
            for stage in run.stages
        ],
        "tracks": [
            {
                "rows": track.rows,
                "start": track.start,
                "stages": [{"coverage": s.coverage, "nodes": s.nodes} for s in track.stages],
            }
            for track in run.tracks
        ],
    }


def unpack_run(packed: Packed, plan: Plan) -> Run:
    sigma, mass = positive("sigma", packed["sigma"]), positive("mass", packed["mass"])
    width, equalised = len(packed["dimensions"]), plan.equalises
    tracks: list[Track] = []
    for saved in packed["tracks"]:
        rows = checked_positions(saved["rows"], len(plan.table))
        track = Track(rows, checked(saved["start"], "f", len(rows), width))
        for step, shared, own in zip(plan.steps, packed["stages"], saved["stages"], strict=True):
            start = track.end
            if tracks:
                stage = tracks[0].stages[len(track.stages)]
            else:
                kept = track.stages[0].dynamics if step.keep_potential and track.stages else None
                centers = checked(shared["centers"], "f", None, width)
                points = checked(shared["points"], "f", None, width) if equalised else start
                build = partial(Evolution, points, sigma=sigma, mass=mass, basis=centers)
                if equalised:
                    build = partial(build, precision=precision_for(len(start), BUDGET))
                dynamics = kept or Dynamics(points, centers, build)
                stage = _timed_stage(step.kind, dynamics, start, shared)
            nodes = tuple(checked(node, "f", len(rows), width) for node in own["nodes"])
            require(len(nodes) == len(stage.node_times), "a stage lacks frames")
            coverage = checked(own["coverage"], "f", len(rows))
            stage = replace(stage, start=start, coverage=coverage, nodes=nodes)
            track = replace(track, stages=(*track.stages, stage))
        tracks.append(track)
    own, queries = tracks if len(tracks) > 1 else (tracks[0], None)
    space = _unpack_space(packed, plan, own)
    run = Run(plan, space, sigma, mass, own, queries, finished_stages=len(plan.steps))
    require(len(own.rows) > 0 and run.n_frames <= MAX_FRAMES, "it has no rows, or too many frames")
    return run


def _timed_stage(kind: Any, dynamics: Dynamics, start: Array, packed: Packed) -> Stage:
    times, node_times = (
        checked(packed["times"], "f", None),
        checked(packed["node_times"], "f", None),
    )
    require(len(times) > 1, "a stage lacks frames")
    weights = checked(packed["weights"], "f", len(times), len(node_times))
    natural_time = positive("natural_time", packed["natural_time"])
    return Stage(kind, dynamics, start, start[:, 0], (), node_times, weights, times, natural_time)


def _unpack_space(packed: Packed, plan: Plan, own: Track) -> Space:
    kept = tuple(
        checked_positions(columns, len(plan.table.features)) for columns in packed["passes"]
    )
    require(packed["passes_made"] in range(len(kept)), "a filter pass is missing")
    space = Space(
        plan,
        Passes(kept, bool(packed["exhausted"])),
        packed["passes_made"],
        unpack_fitted(packed["fitted"]),
        own.rows,
        own.start,
        tuple(map(str, packed["dimensions"])),
        tuple(map(str, packed["notes"])),
        packed["stopped"] and str(packed["stopped"]),
    )
    if (matches := packed.get("matches")) and space.fitted.map:
        count = len(space.fitted.map.places)
        row, nearest = (
            checked(matches["row"], "i", count),
            checked(matches["nearest"], "i", len(own.rows)),
        )
        sound = (
            0 <= row.min() <= row.max() < len(own.rows)
            and -1 <= nearest.min() <= nearest.max() < count
        )
        require(sound, "its landmarks are not among its rows")
        space = replace(space, matches=Matches(row, nearest))
    # A later release might choose another σ, and adding a stage must not redo the saved ones.
    if packed["default_sigma"] is not None:
        vars(space)["default_sigma"] = positive("sigma", packed["default_sigma"])
    return space
