"""Turns a plan into frames, reusing whatever earlier runs still hold."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..analysis.stages import Stage, run_stage
from ..quantum.checks import MAX_FRAMES, Array, within_limit
from ..quantum.evolution import Evolution, default_mass
from ..quantum.progress import quietly, report
from .plan import Plan, Step
from .run import Run, Track
from .space import build_space

PREVIEW_ABOVE = 1_000
PREVIEW_ROWS = 3_000
PREVIEW_CENTERS = 200


def compute(plan: Plan, earlier: list[Run], client: Any = None) -> Iterator[Run]:
    """Yield ever more complete runs: the data at rest first, and the whole plan last."""
    space = build_space(plan, [run.space for run in earlier])
    earlier = [run for run in earlier if run.space is space]
    sigma = plan.sigma or space.spacing
    run = Run(plan, space, sigma, plan.mass or default_mass(sigma), Track(space.rows, space.points))
    yield run
    for number, step in enumerate(plan.steps):
        stage = _earlier_stage(run, earlier)
        if stage is None and number == 0 and len(space.rows) > PREVIEW_ABOVE:
            yield _preview(run)
        stage = stage or _new_stage(run, step, earlier, client)
        stages = (*run.stages, stage.until(step.last))
        run = replace(run, own=replace(run.own, stages=stages), finished_stages=number + 1)
        within_limit(run.n_frames, MAX_FRAMES, "frames", "Go back a few stages.")
        yield run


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
    same_basis = other.plan.basis_key == run.plan.basis_key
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


def _new_stage(run: Run, step: Step, earlier: list[Run], client: Any) -> Stage:
    start, table, whole = run.own.end, run.plan.table, None
    if table.remote is not None:
        whole = run.remote_positions(run.n_frames - 1), table.for_caller(run.rows)
    evolution = _evolution(run, step, start if whole is None else whole[0], earlier, client)
    return run_stage(evolution, start, run.plan.stage_length, whole)


def _evolution(run: Run, step: Step, start: Array, earlier: list[Run], client: Any) -> Evolution:
    if run.stages and step.keep_potential:
        return run.stages[0].dynamics.evolution
    if not run.stages:
        for other in earlier:
            if _same_landscape(run, other):
                return other.stages[0].dynamics.evolution.with_mass(run.mass)
    basis = run.plan.basis
    choice: dict[str, Any] = {"budget" if isinstance(basis, int) else "basis": basis}
    return Evolution(start, sigma=run.sigma, mass=run.mass, client=client, **choice)
