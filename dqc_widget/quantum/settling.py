"""Settling: short steps from rest in one potential, until nothing moves."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..runtime.checks import Array, DaskArray
from ..runtime.progress import quietly, report
from .evolution import Evolution, Mover
from .stages import Dynamics, Remote, Stage

MAX_STEPS = 1_000
# The last points can creep along a ridge for long, so later steps share their frames.
EVERY_STEP_UP_TO, LATER_FRAMES = 100, 30
FRAME_BYTES = 400e6
FINE_UP_TO = 2_000  # rows
EXACT_UP_TO = 1_000  # distinct moving points


class Tolerance(NamedTuple):
    """In units of σ."""

    meeting: float  # Points this close are one point.
    stopping: float  # A step this short is a point's last.


FINE, COARSE = Tolerance(1e-7, 1e-3), Tolerance(0.02, 0.02)


def settling_steps(
    evolution: Evolution | Mover, start: Array, interval: float, tolerance: Tolerance, *, bulk: bool
) -> Iterator[Array]:
    """Yield all positions after each step, in one array that the next step overwrites.

    Positions are rounded to a fixed grid. Points that have met are then evolved once, and yet,
    unless the work is `bulk`, no point's path depends on which others come with it.
    """
    cell = tolerance.meeting * evolution.sigma / np.sqrt(start.shape[1])
    origin = np.median(evolution.centers, axis=0)
    places = np.array(start, dtype=np.float64, order="C")
    moving, before = np.arange(len(places)), np.full_like(places, np.inf)
    for _ in range(MAX_STEPS):
        if not len(moving):
            return
        report("Settling", 1 - len(moving) / len(places))
        now = places[moving]
        as_bytes = now.view(np.dtype((np.void, now.itemsize * now.shape[1])))[:, 0]
        _, first, owner = np.unique(as_bytes, return_index=True, return_inverse=True)
        with quietly():
            many = bulk and len(first) > EXACT_UP_TO
            move = evolution.displacements([interval], now[first], bulk=many)[1][0][owner]
        stride = np.linalg.norm(move, axis=1)
        after = origin + cell * np.rint((now + move - origin) / cell)
        # A point that comes back to where it was swings about the bottom of a well.
        swinging = np.linalg.norm(after - before, axis=1) < 0.1 * stride
        after[swinging] = (after[swinging] + now[swinging]) / 2
        places[moving[stride > 0]] = after[stride > 0]
        going_on = (stride >= tolerance.stopping * evolution.sigma) & ~swinging
        moving, before = moving[going_on], now[going_on]
        yield places


def settled(evolution: Evolution, start: Array) -> Array:
    """Where each point ends."""
    steps = settling_steps(evolution, start, evolution.stage_time(), COARSE, bulk=False)
    return deque(steps, maxlen=1).pop()


def settling_stages(
    evolution: Evolution,
    start: Array,
    interval: float | None,
    whole: "DaskArray | None" = None,
    dtype: DTypeLike | None = None,
) -> Iterator[Stage]:
    """Yield the stage so far after each frame. The default step is the longest that is safe.

    If `start` is a sample of the Dask array `whole`, the other rows take the same steps, lazily.
    """
    report("Settling")
    interval = interval or evolution.stage_time()
    coverage = evolution.displacements([], start, bulk=True)[0]
    no_frames = (), np.empty(0), np.zeros((1, 0)), np.zeros(1)
    stage = Stage("settle", Dynamics.of(evolution), start, coverage, *no_frames, interval)
    dtype = np.dtype(dtype or (np.float64 if _tolerance(stage) == FINE else np.float32))
    kept = _steps_to_keep(int(FRAME_BYTES / (start.size * dtype.itemsize)))
    steps = settling_steps(evolution, start, interval, _tolerance(stage), bulk=True)
    for step, places in enumerate(steps, 1):
        if step in kept:
            stage = _with_frame(stage, (places - start).astype(dtype), step)
            yield _with_remote(stage, whole)
    if step not in kept:
        yield _with_remote(_with_frame(stage, (places - start).astype(dtype), step), whole)


def _with_remote(stage: Stage, whole: "DaskArray | None") -> Stage:
    if whole is None:
        return stage
    mover, interval = stage.dynamics.evolution.mover(), stage.natural_time

    def frame(index: int) -> DaskArray:
        work = partial(
            _after_steps, mover, interval, _tolerance(stage), round(stage.times[index] / interval)
        )
        return whole.rechunk({1: -1}).map_blocks(work, meta=np.empty((0, 0)))

    coverage = whole.rechunk({1: -1}).map_blocks(
        partial(_coverage, mover), drop_axis=1, meta=np.empty(0)
    )
    return replace(stage, remote=Remote(coverage, frame))


def _after_steps(
    mover: Mover, interval: float, tolerance: Tolerance, count: int, start: Array
) -> Array:
    places, present = np.array(start, np.float64), ~np.isnan(start[:, 0])
    with quietly():
        steps = settling_steps(mover, places[present], interval, tolerance, bulk=False)
        for last in deque(islice(steps, count), maxlen=1):
            places[present] = last
    return places


def _coverage(mover: Mover, points: Array) -> Array:
    known = mover.displacements([0], np.nan_to_num(points), bulk=False)[0]
    return np.where(np.isnan(points[:, 0]), np.nan, known)


def _steps_to_keep(room: int) -> Array:
    if room < EVERY_STEP_UP_TO + LATER_FRAMES:
        return np.geomspace(1, MAX_STEPS, max(room, 6)).round()
    later = np.geomspace(EVERY_STEP_UP_TO, MAX_STEPS, LATER_FRAMES).round()
    return np.append(np.arange(EVERY_STEP_UP_TO), later)


def _tolerance(stage: Stage) -> Tolerance:
    return FINE if len(stage.start) <= FINE_UP_TO else COARSE


def _with_frame(stage: Stage, move: Array, step: int) -> Stage:
    times = np.append(stage.times, [step * stage.natural_time])
    weights = np.eye(len(times), len(times) - 1, -1)
    return replace(
        stage, nodes=(*stage.nodes, move), node_times=times[1:], weights=weights, times=times
    )


def follow(stage: Stage, start: Array) -> Stage:
    """Other points through `stage`, each by itself and without changing the potential."""
    evolution = stage.dynamics.evolution
    times = stage.node_times if stage.kind == "stage" else np.empty(0)
    coverage, moves = evolution.displacements(times, start, bulk=False)
    nodes, places = list(moves), start
    if stage.kind == "settle":
        steps = settling_steps(evolution, start, stage.natural_time, _tolerance(stage), bulk=False)
        for gap in np.diff(np.rint(stage.node_times / stage.natural_time), prepend=0):
            for _ in range(int(gap)):
                places = next(steps, places)
            nodes.append(places - start)
    return replace(stage, start=start, coverage=coverage, nodes=tuple(nodes), remote=None)
