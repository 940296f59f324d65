"""A model in an archive: its settings, its space and its stages."""

from dataclasses import asdict, replace
from functools import partial
from typing import Literal

from ...model.choices import Choice
from ...model.model import Model
from ...model.motion.motion import Motion
from ...model.motion.packets import Packets
from ...model.motion.track import Track
from ...model.neighbours.landmarks import Found, Landmarks
from ...model.preparation.prepared import Prepared
from ...model.reference import Reference
from ...model.settings import CHECKS, OF_ONE_SPACE, Anchor, Removal, Settings, Step
from ...model.space import Space
from ...quantum.stages import Dynamics, Stage
from ...runtime.checks import MAX_FRAMES, Array, positive, whole
from ...tables.table import Table
from ..plan import Plan
from .container import require
from .references import pack_reference, pack_transformer, unpack_reference, unpack_transformer
from .tables import Packed, checked, checked_between, checked_positions


def pack_settings(settings: Settings) -> Packed:
    return {
        **{name: getattr(settings, name) for name in CHECKS},
        "embedding": pack_transformer(settings.embedding),
        "steps": [asdict(step) for step in settings.steps],
        "removals": [
            {"name": r.name, "rows": r.rows, "isolated": r.isolated} for r in settings.removals
        ],
        "guests_from": settings.queries_from,
        "anchor": settings.anchor and vars(settings.anchor),
    }


def unpack_settings(packed: Packed, table: Table) -> Settings:
    queries_from, given = packed["guests_from"], {name: packed[name] for name in CHECKS}
    require(queries_from is None or 0 < queries_from <= len(table), "its row counts disagree")
    own = (
        unpack_transformer(given.pop("embedding")) if isinstance(given["embedding"], dict) else None
    )
    return replace(
        Settings(embedding=own).changed(table, **given),
        removals=tuple(_unpack_removal(removal, len(table)) for removal in packed["removals"]),
        queries_from=queries_from,
        anchor=packed["anchor"] and _unpack_anchor(packed["anchor"], len(table)),
    ).with_steps(tuple(map(_unpack_step, packed["steps"])))


def _unpack_removal(packed: Packed, total: int) -> Removal:
    saved = packed["isolated"]
    before = saved and {name: saved[name] and positive(name, saved[name]) for name in OF_ONE_SPACE}
    return Removal(str(packed["name"]), checked_positions(packed["rows"], total), before)


def _unpack_step(packed: Packed) -> Step:
    interval, last = packed["interval"], packed["last"]
    require(packed["kind"] in ("stage", "settle"), "a stage is of an unknown kind")
    return Step(
        packed["kind"],
        bool(packed["keep_potential"]),
        interval and positive("interval", interval),
        last and whole("last", last),
    )


def _unpack_anchor(packed: Packed, total: int) -> Anchor:
    rows = checked_positions(packed["rows"], total)
    points = checked(packed["points"], "f", len(rows), None)
    removals = whole("removals", packed["removals"])
    return Anchor(whole("passes", packed["passes"]), rows, points, removals)


def pack_model(model: Model) -> Packed:
    space, motion, choice = model.space, model.motion, model.space.known("choice")
    found = space.landmarks.found
    found = found if found and found.nearest is not None else None
    reference = Reference(space.prepared, space.embedding, found.index if found else None)
    return {
        "sigma": motion.sigma,
        "mass": motion.mass,
        "equalised": motion.equalise,
        "default_sigma": space.known("sigma"),
        "choice": choice and choice.packets and _pack_choice(choice),
        "reference": pack_reference(replace(reference, detects_novelty=space.detects_novelty)),
        "matches": found and {"row": found.row, "nearest": found.nearest},
        "filaments": bool(space.known("topology") and space.topology.filaments),
        "dimensions": space.dimensions,
        "notes": space.notes,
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
            for stage in model.stages
        ],
        "tracks": [
            {
                "rows": track.rows,
                "start": track.start,
                "nearest": track.nearest,
                # Added rows go with the same packets, whose stages are kept once.
                "stages": None
                if motion.packets and track is not model.own
                else [{"coverage": s.coverage, "nodes": s.nodes} for s in track.stages],
            }
            for track in model.tracks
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


def unpack_model(packed: Packed, plan: Plan) -> Model:
    width, first, settings = len(packed["dimensions"]), packed["tracks"][0], plan.settings
    choice = packed["choice"] and _unpack_choice(packed["choice"], width)
    motion = Motion(
        sigma=positive("sigma", packed["sigma"]),
        mass=positive("mass", packed["mass"]),
        equalise=bool(packed["equalised"]),
        packets=None if first["nearest"] is None else choice.packets,
        basis=settings.basis,
        stage_length=settings.stage_length,
    )
    own, queries = _unpack_track(first, packed, plan, motion, None), None
    for saved in packed["tracks"][1:]:
        queries = _unpack_track(saved, packed, plan, motion, own)
    require(len(own.rows) > 0 and own.last < MAX_FRAMES, "it has no rows, or too many frames")
    return Model(plan.table, settings, _unpack_space(packed, plan, own, choice), own, queries)


def _unpack_track(
    saved: Packed, packed: Packed, plan: Plan, motion: Motion, own: Track | None
) -> Track:
    """Added rows move in the potentials of the run's `own`."""
    rows = checked_positions(saved["rows"], len(plan.table))
    track = Track(rows, checked(saved["start"], "f", len(rows), len(packed["dimensions"])), motion)
    if packets := motion.packets:
        nearest = checked_between(saved["nearest"], len(rows), -1, len(packets.of_landmark))
        track = replace(track, nearest=nearest)
        if own is not None:
            return replace(track, stages=own.stages)
    for step, shared, moves in zip(
        plan.settings.steps, packed["stages"], saved["stages"], strict=True
    ):
        start = track.end
        if own is not None:
            stage = own.stages[len(track.stages)]
        else:
            keeps = motion.keeps_potential(step, len(track.stages)) and step.keep_potential
            dynamics = track.stages[0].dynamics if keeps else _dynamics(shared, start, motion)
            stage = _timed_stage(step.kind, dynamics, start, shared)
        nodes = tuple(checked(node, "f", *start.shape) for node in moves["nodes"])
        require(len(nodes) == len(stage.node_times), "a stage lacks frames")
        coverage = checked(moves["coverage"], "f", len(start))
        stage = replace(stage, start=start, coverage=coverage, nodes=nodes)
        track = track.with_stage(stage, step)
    return track


def _dynamics(packed: Packed, start: Array, motion: Motion) -> Dynamics:
    sigma = positive("sigma", packed["sigma"])
    centers = checked(packed["centers"], "f", None, start.shape[1])
    points = checked(packed["points"], "f", None, start.shape[1]) if motion.equalise else start
    build = partial(motion.evolution, points, sigma, len(start), centers)
    return Dynamics(points, centers, sigma, build)


def _timed_stage(
    kind: Literal["stage", "settle"], dynamics: Dynamics, start: Array, packed: Packed
) -> Stage:
    times, node_times = (
        checked(packed["times"], "f", None),
        checked(packed["node_times"], "f", None),
    )
    require(len(times) > 1, "a stage lacks frames")
    weights = checked(packed["weights"], "f", len(times), len(node_times))
    natural_time = positive("natural_time", packed["natural_time"])
    return Stage(kind, dynamics, start, start[:, 0], (), node_times, weights, times, natural_time)


def _unpack_space(packed: Packed, plan: Plan, own: Track, choice: Choice | None) -> Space:
    reference, found = unpack_reference(packed["reference"], plan.table, own.rows), None
    if index := reference.index:
        matches, count = packed["matches"], len(index.scores)
        row = checked_between(matches["row"], count, 0, len(own.rows))
        found = Found(index, row, checked_between(matches["nearest"], len(own.rows), -1, count))
    compared = reference.prepared if plan.settings.is_automatic else Prepared.of_points(own.start)
    return Space(
        settings=plan.settings,
        prepared=reference.prepared,
        landmarks=Landmarks(compared, found),
        embedding=reference.embedding,
        points=own.start,
        dimensions=tuple(map(str, packed["dimensions"])),
        notes=tuple(map(str, packed["notes"])),
        saved_sigma=packed["default_sigma"] and positive("sigma", packed["default_sigma"]),
        saved_choice=choice,
        detects_novelty=reference.detects_novelty,
    )
