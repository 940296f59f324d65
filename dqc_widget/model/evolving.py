"""Runs the stages that the settings ask for, and reuses those that earlier runs have."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..quantum.evolution import default_mass
from ..quantum.settling import follow
from ..quantum.stages import Stage
from ..runtime.checks import MAX_FRAMES, Array, within_limit
from ..tables.table import Table
from .motion.motion import Motion
from .motion.track import Track
from .settings import Settings, Step
from .space import Space

SECONDS_BETWEEN_BATCHES = 0.25


def choose_motion(space: Space, settings: Settings) -> Motion:
    """With whatever the settings leave open taken from the table."""
    sigma = settings.sigma or space.sigma
    equalise = not space.choice.has_groups if settings.equalise is None else settings.equalise
    packets, mass = None if equalise else space.choice.packets, settings.mass or default_mass(sigma)
    return Motion(
        sigma, mass, equalise, packets, settings.basis, settings.stage_length, settings.seed
    )


def at_rest(space: Space, motion: Motion) -> Track:
    nearest = None if motion.packets is None else space.landmarks.nearest
    return Track(space.rows, space.points, motion, nearest)


def evolve(
    space: Space, motion: Motion, steps: Sequence[Step], earlier: Sequence[Track] = ()
) -> Iterator[Track]:
    """Yield ever longer tracks: the rows at rest first, and all the `steps` last."""
    yield (track := at_rest(space, motion))
    earlier = [other for other in earlier if other.steps and other.motion.has_potential_of(motion)]
    for step in steps:
        known = known_stage(track, step, earlier)
        stages = iter([known]) if known else _new_stage(space, track, step, earlier)
        stage, due = next(stages), 0.0
        for longer in stages:
            if step.last is not None and stage.last >= step.last:
                break
            if (began := time.monotonic()) > due:
                yield track.with_stage(stage)
                due = time.monotonic() + max(SECONDS_BETWEEN_BATCHES, time.monotonic() - began)
            stage = longer
        track = track.with_stage(stage.until(step.last), step)
        within_limit(track.last + 1, MAX_FRAMES, "frames", "Go back a few stages.")
        yield track


def known_stage(track: Track, step: Step, earlier: Sequence[Track]) -> Stage | None:
    """The next of `track`, if an earlier one has it."""
    ours, number = track.motion, len(track.stages)
    for other in earlier:
        same = (other.motion.mass, other.motion.stage_length) == (ours.mass, ours.stage_length)
        wanted = ((*track.steps, step), (*track.steps, step.uncut()))
        if same and other.motion.has_potential_of(ours) and other.steps[: number + 1] in wanted:
            return other.stages[number]
    return None


def _new_stage(space: Space, track: Track, step: Step, earlier: Sequence[Track]) -> Iterator[Stage]:
    table, motion, whole = space.prepared.table, track.motion, None
    if table.remote is not None and motion.packets is None:
        whole = space.remote.positions(track, track.last), table.for_caller(track.rows)
    tried = motion.packets and space.choice.tried
    if tried and (trial := known_stage(track, step, [tried])):
        evolution = trial.dynamics.evolution
    elif earlier and not track.stages:  # Only the mass or the time differs.
        evolution = earlier[0].stages[0].dynamics.evolution.with_mass(motion.mass)
    elif motion.packets is not None:
        evolution = track.evolution_for(step, lambda: track.end)
    else:
        evolution = track.evolution_for(step, lambda: _sources(space, track, whole), space.client)
    return track.next_stage(step, evolution, whole)


def _sources(space: Space, track: Track, whole: tuple[Any, Array] | None) -> Any:
    """What makes the potential, when each row is its own packet."""
    motion, points = track.motion, track.end if whole is None else whole[0]
    if motion.equalise:
        points = motion.sources(track.end[space.landmarks.row])
    if whole is not None and (space.settings.removals or motion.equalise):
        from ..runtime.dask_rows import DaskRows

        return DaskRows(points, space.client, with_gaps=True)
    return space.local_rows if points is space.points and space.client is None else points


def placed(table: Table, rows: Array, space: Space, motion: Motion, known: Track | None) -> Track:
    """Rows that were added, at rest. Those that are `known` from before stay where they are."""
    start, nearest = np.empty((0, len(space.dimensions))), np.empty(0, int)
    if known is not None:
        old, new = np.split(rows, [len(known.rows)])
        # A batch that has grown is aligned again.
        grown = table.batches and np.isin(table.batches.codes[new], table.batches.codes[old]).any()
        if np.array_equal(old, known.rows) and not grown:
            start, nearest = known.start, nearest if known.nearest is None else known.nearest
    if len(new := rows[len(start) :]):
        start = np.concatenate([start, space.placing.place(table, new)])
    if motion.packets is None:
        return Track(rows, start, motion)
    if len(new := rows[len(nearest) :]):
        nearest = np.append(nearest, space.reference.nearest(table, new))
    return Track(rows, start, motion, nearest)


def following(queries: Track, own: Track, earlier: Sequence[Track]) -> Track:
    """Added rows through the stages of `own`. Those of `earlier` runs are not moved again."""
    if own.motion.packets is not None:
        return replace(queries, stages=own.stages)
    followed = replace(queries, stages=())
    for stage in own.stages:
        followed = followed.with_stage(_followed(followed, stage, [queries, *earlier]))
    return followed


def _followed(queries: Track, stage: Stage, earlier: Sequence[Track]) -> Stage:
    for other in earlier:
        count = len(other.rows)
        for known in other.stages if np.array_equal(other.start, queries.start[:count]) else ():
            if (known.serial, known.last) == (stage.serial, stage.last):
                rest = queries.end[count:]
                return known.with_rows_of(follow(stage, rest)) if len(rest) else known
    return follow(stage, queries.end)
