"""The embedded points and their stages in an archive."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...model.embedding.space import Space
from ...model.model import Run
from ...model.motion.choices import Choice
from ...model.motion.motion import Motion
from ...model.motion.packets import Packets
from ...model.motion.track import Track
from ...model.neighbours.index import Matches
from ...model.preparation.entropy_filter import Passes
from ...model.serialisation import pack_fitted, unpack_fitted
from ...model.settings import Plan
from ...quantum.stages import Dynamics, Stage
from ...runtime.checks import MAX_FRAMES, Array, positive, whole
from .container import require
from .tables import Packed, checked, checked_between, checked_positions


def pack_run(run: Run) -> Packed:
    space, motion, choice = run.space, run.motion, run.space.known("choice")
    return {
        "sigma": run.sigma,
        "mass": run.mass,
        "equalised": motion.equalise,
        "default_sigma": space.known("default_sigma"),
        "choice": choice and choice.packets and _pack_choice(choice),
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
                "points": stage.dynamics.points if motion.equalise else None,
                "sigma": stage.dynamics.sigma,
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
                "nearest": track.nearest,
                # Added rows go with the same packets, whose stages are kept once.
                "stages": None
                if track.packets and track is not run.own
                else [{"coverage": s.coverage, "nodes": s.nodes} for s in track.stages],
            }
            for track in run.tracks
        ],
    }


def _pack_choice(choice: Choice) -> Packed:
    packets = choice.packets
    assert packets is not None
    arrays = {"start": packets.start, "of_landmark": packets.of_landmark}
    return {
        **arrays,
        "time": packets.time,
        "pieces": packets.pieces,
        "has_groups": choice.has_groups,
    }


def _unpack_choice(packed: Packed, shown: int) -> Choice:
    start = checked(packed["start"], "f", None, None)
    of_landmark = checked_between(packed["of_landmark"], None, 0, len(start))
    require(start.shape[1] >= shown, "its packets are broken")
    time, pieces = positive("time", packed["time"]), whole("pieces", packed["pieces"], 1)
    return Choice(Packets(start, shown, of_landmark, time, pieces), bool(packed["has_groups"]))


def unpack_run(packed: Packed, plan: Plan) -> Run:
    width, first = len(packed["dimensions"]), packed["tracks"][0]
    choice = packed["choice"] and _unpack_choice(packed["choice"], width)
    motion = Motion(
        positive("sigma", packed["sigma"]),
        positive("mass", packed["mass"]),
        bool(packed["equalised"]),
        None if first["nearest"] is None else choice.packets,
        plan.basis,
        plan.stage_length,
    )
    own, queries = _unpack_track(first, packed, plan, motion, None), None
    for saved in packed["tracks"][1:]:
        queries = _unpack_track(saved, packed, plan, motion, own)
    space = _unpack_space(packed, plan, own)
    if choice:
        vars(space)["choice"] = choice
    run = Run(plan, space, motion, own, queries, finished_stages=len(plan.steps))
    require(len(own.rows) > 0 and run.n_frames <= MAX_FRAMES, "it has no rows, or too many frames")
    return run


def _unpack_track(
    saved: Packed, packed: Packed, plan: Plan, motion: Motion, own: Track | None
) -> Track:
    """Added rows move in the potentials of the run's `own`."""
    rows = checked_positions(saved["rows"], len(plan.table))
    track = Track(rows, checked(saved["start"], "f", len(rows), len(packed["dimensions"])))
    if packets := motion.packets:
        nearest = checked_between(saved["nearest"], len(rows), -1, len(packets.of_landmark))
        track = replace(track, packets=packets, nearest=nearest)
        if own is not None:
            return replace(track, stages=own.stages)
    for step, shared, moves in zip(plan.steps, packed["stages"], saved["stages"], strict=True):
        start = track.end
        if own is not None:
            stage = own.stages[len(track.stages)]
        else:
            # Clumps settle in a potential of their own.
            keeps = step.keep_potential and track.stages and not (packets and step.kind == "settle")
            dynamics = track.stages[0].dynamics if keeps else _dynamics(shared, start, motion)
            stage = _timed_stage(step.kind, dynamics, start, shared)
        nodes = tuple(checked(node, "f", *start.shape) for node in moves["nodes"])
        require(len(nodes) == len(stage.node_times), "a stage lacks frames")
        coverage = checked(moves["coverage"], "f", len(start))
        stage = replace(stage, start=start, coverage=coverage, nodes=nodes)
        track = replace(track, stages=(*track.stages, stage))
    return track


def _dynamics(packed: Packed, start: Array, motion: Motion) -> Dynamics:
    sigma = positive("sigma", packed["sigma"])
    centers = checked(packed["centers"], "f", None, start.shape[1])
    points = checked(packed["points"], "f", None, start.shape[1]) if motion.equalise else start
    build = partial(motion.evolution, points, sigma, len(start), centers)
    return Dynamics(points, centers, sigma, build)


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
    if (matches := packed["matches"]) and space.fitted.map:
        count = len(space.fitted.map.places)
        row = checked_between(matches["row"], count, 0, len(own.rows))
        nearest = checked_between(matches["nearest"], len(own.rows), -1, count)
        space = replace(space, matches=Matches(row, nearest))
    # A later release might choose another σ, and adding a stage must not redo the saved ones.
    if packed["default_sigma"] is not None:
        vars(space)["default_sigma"] = positive("sigma", packed["default_sigma"])
    return space
