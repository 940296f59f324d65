"""Turns a plan into frames, reusing whatever earlier runs still hold."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...quantum.evolution import Evolution, default_mass
from ...quantum.settling import follow, settling_stages
from ...quantum.stages import Stage, run_stage
from ...runtime.checks import MAX_FRAMES, within_limit
from ...runtime.progress import quietly, report
from ..embedding.fitting import is_automatic
from ..embedding.space import Space, build_space
from ..fitting import motion_for
from ..model import Run
from ..settings import Plan, Step
from .motion import STAGES, Motion
from .track import Track

PREVIEW_ABOVE = 400
PREVIEW_ROWS = 2_000
PREVIEW_CENTERS = 120
SECONDS_BETWEEN_BATCHES = 0.25


def compute(
    plan: Plan,
    earlier: list[Run],
    client: Any = None,
    sketch: Callable[[Run], None] = lambda run: None,
) -> Iterator[Run]:
    """Yield ever more complete runs: the data at rest first, and the whole plan last.

    `sketch` gets a picture to show while the map is made. It is no part of the result.
    """

    def show(space: Space) -> None:
        sketch(Run(plan, space, Motion(1.0, 1.0), Track(space.rows, space.points), preview=True))

    space = build_space(plan, [run.space for run in earlier], show, client)
    earlier = [run for run in earlier if run.space is space]
    same = (run for run in earlier if run.plan.motion_key == plan.motion_key)
    motion = next((run.motion for run in same if run.finished_stages), None)
    if motion is None and not space.known("choice"):  # Choosing is slow enough to show the data.
        quick = space.fitted.map is not None or space.known("default_sigma")
        sigma = plan.sigma or (space.default_sigma if quick else space.spacing)
        yield _at_rest(plan, space, Motion(sigma, plan.mass or default_mass(sigma)), earlier)
    run = _at_rest(plan, space, motion or chosen_motion(plan, space), earlier)
    yield run
    fresh = bool(plan.steps) and run.motion.packets is None and not _earlier_stage(run, earlier)
    if fresh and len(space.rows) > PREVIEW_ABOVE and run.queries is None:
        yield _preview(run)
    for run in _staged(run, earlier, client):  # noqa: B020
        yield run
    if is_automatic(plan.embedding) and space.known("topology") is None:
        _ = space.topology  # For the curves that are drawn unasked. It moves no point.
        yield replace(run)


def chosen_motion(plan: Plan, space: Space) -> Motion:
    names = "sigma", "mass", "equalise", "basis", "stage_length"
    settings = {name: getattr(plan, name) for name in names}
    return motion_for(plan.sigma or space.default_sigma, lambda: space.choice, **settings)


def first_run(run: Run, client: Any = None) -> Run:
    """With just the first stages, whichever the user has since added or dropped."""
    plan = run.plan.with_steps(run.plan.first_steps)
    resting = _at_rest(plan, run.space, chosen_motion(plan, run.space), [run])
    return deque(_staged(resting, [run], client), maxlen=1)[0]


def _staged(run: Run, earlier: list[Run], client: Any) -> Iterator[Run]:
    for number, step in enumerate(run.plan.steps):
        known = _earlier_stage(run, earlier)
        stages = iter([known]) if known else _new_stage(run, step, earlier, client)
        stage, due = next(stages), 0.0
        for longer in stages:
            if step.last is not None and stage.last >= step.last:
                break
            if time.monotonic() > due:
                began = time.monotonic()
                yield _extended(run, stage, earlier)
                due = time.monotonic() + max(SECONDS_BETWEEN_BATCHES, time.monotonic() - began)
            stage = longer
        run = replace(_extended(run, stage.until(step.last), earlier), finished_stages=number + 1)
        yield run


def _at_rest(plan: Plan, space: Space, motion: Motion, earlier: list[Run]) -> Run:
    nearest = None if motion.packets is None else space.landmarks.nearest
    own = Track(space.rows, space.points, (), motion.packets, nearest)
    return Run(plan, space, motion, own, _placed_queries(plan, space, motion, earlier))


def _placed_queries(plan: Plan, space: Space, motion: Motion, earlier: list[Run]) -> Track | None:
    """Rows that an earlier run has placed stay where they are."""
    rows = plan.active_rows()
    rows = rows[rows >= plan.fitted_rows]
    if not len(rows):
        return None
    start, nearest = np.empty((0, len(space.dimensions))), np.empty(0, int)
    for known in (run.queries for run in earlier if run.queries):
        old, new = np.split(rows, [len(known.rows)])
        # A batch that has grown is aligned again.
        grown = plan.batches is not None and np.isin(plan.batches[new], plan.batches[old]).any()
        if np.array_equal(old, known.rows) and not grown:
            start, nearest = known.start, nearest if known.nearest is None else known.nearest
            break
    if len(new := rows[len(start) :]):
        start = np.concatenate([start, space.place(plan.table, new)])
    if motion.packets is None:
        return Track(rows, start)
    if len(new := rows[len(nearest) :]):
        nearest = np.append(nearest, space.landmarks_of(plan.table, new, start[len(nearest) :]))
    return Track(rows, start, (), motion.packets, nearest)


def _extended(run: Run, stage: Stage, earlier: list[Run]) -> Run:
    within_limit(run.n_frames + stage.last, MAX_FRAMES, "frames", "Go back a few stages.")
    own, queries = replace(run.own, stages=(*run.stages, stage)), run.queries
    if queries is not None:
        theirs = stage if queries.packets else _followed(queries, stage, earlier)
        queries = replace(queries, stages=(*queries.stages, theirs))
    return replace(run, own=own, queries=queries)


def _followed(queries: Track, stage: Stage, earlier: list[Run]) -> Stage:
    """Each moves by itself, so only those that no earlier run has moved are worked out."""
    for other in (run.queries for run in earlier if run.queries):
        count = len(other.rows)
        for known in other.stages if np.array_equal(other.start, queries.start[:count]) else ():
            if (known.serial, known.last) == (stage.serial, stage.last):
                rest = queries.end[count:]
                return known.with_rows_of(follow(stage, rest)) if len(rest) else known
    return follow(stage, queries.end)


def _preview(run: Run) -> Run:
    report("Previewing")
    sample = run.own.sample(min(PREVIEW_ROWS, len(run.own.rows) // 2))
    with quietly():
        evolution = Evolution(
            sample.start, sigma=run.sigma, mass=run.mass, basis=PREVIEW_CENTERS, precision="single"
        )
        stage = run_stage(
            evolution, sample.start, run.plan.stage_length, None, run.motion.stage_time
        )
    return replace(run, own=replace(sample, stages=(stage,)), preview=True)


def _same_landscape(run: Run, other: Run) -> bool:
    ours, theirs = ((m.sigma, m.equalise, m.packets) for m in (run.motion, other.motion))
    same_basis = other.plan.basis_key == run.plan.basis_key
    return same_basis and ours == theirs and other.finished_stages > 0


def _earlier_stage(run: Run, earlier: list[Run]) -> Stage | None:
    """The next stage of `run`, if an earlier run has it."""
    number, steps = len(run.stages), run.plan.steps
    for other in earlier:
        if (
            _same_landscape(run, other)
            and other.finished_stages > number
            and (other.mass, other.plan.stage_length) == (run.mass, run.plan.stage_length)
            and other.plan.steps[:number] == steps[:number]
            and other.plan.steps[number] in (steps[number], steps[number].uncut())
        ):
            return other.stages[number]
    return None


def _new_stage(run: Run, step: Step, earlier: list[Run], client: Any) -> Iterator[Stage]:
    """The next stage of `run`, once or as it grows."""
    start, table, motion, whole = run.own.end, run.plan.table, run.motion, None
    if table.remote is not None and motion.packets is None:
        whole = run.remote_positions(run.n_frames - 1), table.for_caller(run.rows)
    evolution = _evolution(run, step, start if whole is None else whole[0], earlier, client)
    # Packets have many dimensions, and archives keep them all.
    dtype = None if motion.packets is None else np.float32
    if step.kind == "settle":
        interval = step.interval or motion.stage_length or motion.stage_time
        return settling_stages(evolution, start, interval, whole and whole[0], dtype)
    stage = run_stage(evolution, start, motion.stage_length, whole, motion.stage_time)
    return iter([replace(stage, nodes=tuple(np.asarray(node, dtype) for node in stage.nodes))])


def _evolution(run: Run, step: Step, start: Any, earlier: list[Run], client: Any) -> Evolution:
    motion, number, moving = run.motion, len(run.stages), len(start)
    if motion.packets is not None and step.kind == "settle" and run.stages:
        # The first potential has shallow wells, into one of which two clumps could roll.
        return motion.evolution(start, motion.width(STAGES), moving)
    if run.stages and (step.keep_potential or motion.shares_potential(number)):
        return run.stages[0].dynamics.evolution
    if not run.stages:
        for other in earlier:
            if _same_landscape(run, other):
                return other.stages[0].dynamics.evolution.with_mass(run.mass)
    if motion.packets is not None:
        return motion.evolution(start, motion.width(number), moving)
    if motion.equalise:
        start = motion.sources(run.own.end[run.space.landmarks.row])
    if run.plan.table.remote is not None and (run.plan.removals or motion.equalise):
        from ...runtime.dask_rows import DaskRows

        start = DaskRows(start, client, with_gaps=True)
    elif start is run.space.points and client is None:
        start = run.space.local_rows
    return motion.evolution(start, motion.sigma, moving, client=client)
