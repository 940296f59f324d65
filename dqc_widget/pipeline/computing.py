"""Turns a plan into frames, reusing whatever earlier runs still hold."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..clustering.wells import BUDGET
from ..quantum.equalisation import equalised
from ..quantum.evolution import Evolution, basis_arguments, default_mass, precision_for
from ..quantum.settling import follow, settling_stages
from ..quantum.stages import Stage, run_stage
from ..runtime.checks import MAX_FRAMES, within_limit
from ..runtime.progress import quietly, report
from .plan import GATHERING_STAGES, Mode, Plan, Step
from .run import Run, Track
from .space import Space, build_space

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
        sketch(Run(plan, space, 1.0, 1.0, Track(space.rows, space.points), preview=True))

    space = build_space(plan, [run.space for run in earlier], show, client)
    earlier = [run for run in earlier if run.space is space]
    # Finding σ is slow enough to show the data first, unless the map has done most of it.
    quick = space.fitted.map is not None and plan.mode is not Mode.RELEASED
    sigma = plan.sigma or (space.default_sigma if quick else space.known("default_sigma"))
    run = _at_rest(plan, space, sigma or space.spacing, earlier)
    yield run
    fresh = bool(plan.steps) and (sigma is None or _earlier_stage(run, earlier) is None)
    if fresh and len(space.rows) > PREVIEW_ABOVE and run.queries is None:
        yield _preview(run)
    if sigma is None:
        run = _at_rest(plan, space, space.default_sigma, earlier)
        yield run
    for number, step in enumerate(plan.steps):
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
    if plan.mode is Mode.AUTOMATIC and space.known("topology") is None:
        _ = space.topology  # For the curves that are drawn unasked. It moves no point.
        yield replace(run)


def _at_rest(plan: Plan, space: Space, sigma: float, earlier: list[Run]) -> Run:
    mass, own = plan.mass or default_mass(sigma), Track(space.rows, space.points)
    return Run(plan, space, sigma, mass, own, _placed_queries(plan, space, earlier))


def _placed_queries(plan: Plan, space: Space, earlier: list[Run]) -> Track | None:
    """Rows that an earlier run has placed stay where they are."""
    rows = plan.active_rows()
    rows = rows[rows >= plan.fitted_rows]
    if not len(rows):
        return None
    for known in (run.queries for run in earlier if run.queries):
        old, new = np.split(rows, [len(known.rows)])
        # A batch that has grown is aligned again.
        grown = plan.batches is not None and np.isin(plan.batches[new], plan.batches[old]).any()
        if np.array_equal(old, known.rows) and not grown:
            places = [space.place(plan.table, new)] if len(new) else []
            return Track(rows, np.concatenate([known.start, *places]))
    return Track(rows, space.place(plan.table, rows))


def _extended(run: Run, stage: Stage, earlier: list[Run]) -> Run:
    within_limit(run.n_frames + stage.last, MAX_FRAMES, "frames", "Go back a few stages.")
    own, queries = replace(run.own, stages=(*run.stages, stage)), run.queries
    if queries is not None:
        queries = replace(queries, stages=(*queries.stages, _followed(queries, stage, earlier)))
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
        stage = run_stage(evolution, sample.start, run.plan.stage_length)
    return replace(run, own=replace(sample, stages=(stage,)), preview=True)


def _same_landscape(run: Run, other: Run) -> bool:
    same_basis = (
        other.plan.basis_key == run.plan.basis_key and other.plan.equalises == run.plan.equalises
    )
    return same_basis and other.sigma == run.sigma and other.finished_stages > 0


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
    start, table, whole = run.own.end, run.plan.table, None
    if table.remote is not None:
        whole = run.remote_positions(run.n_frames - 1), table.for_caller(run.rows)
    evolution = _evolution(run, step, start if whole is None else whole[0], earlier, client)
    if step.kind == "settle":
        interval = step.interval or run.plan.stage_length
        return settling_stages(evolution, start, interval, whole and whole[0])
    return iter([run_stage(evolution, start, run.plan.stage_length, whole)])


def _evolution(run: Run, step: Step, start: Any, earlier: list[Run], client: Any) -> Evolution:
    # A second potential, made by a strand that is already thin, would mostly shorten it.
    if run.stages and (
        step.keep_potential or (run.plan.equalises and len(run.stages) < GATHERING_STAGES)
    ):
        return run.stages[0].dynamics.evolution
    if not run.stages:
        for other in earlier:
            if _same_landscape(run, other):
                return other.stages[0].dynamics.evolution.with_mass(run.mass)
    choice = basis_arguments(run.plan.basis_or_budget)
    if run.plan.equalises:  # Few rows make the potential, but all of them move.
        choice["precision"] = precision_for(len(start), BUDGET)
        start = equalised(run.own.end[run.space.landmarks.row], run.sigma)
    if run.plan.table.remote is not None and (run.plan.removals or run.plan.equalises):
        from ..runtime.dask_rows import DaskRows

        start = DaskRows(start, client, with_gaps=True)
    elif start is run.space.points and client is None:
        start = run.space.local_rows
    return Evolution(start, sigma=run.sigma, mass=run.mass, client=client, **choice)
