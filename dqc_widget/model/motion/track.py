"""Some rows of the table, and where they are in each frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...quantum.evolution import Evolution
from ...quantum.settling import settling_stages
from ...quantum.stages import Stage, frameless_stage, run_stage
from ...runtime.checks import Array, DaskClient, Dimensions
from ...runtime.progress import quietly, track
from ...runtime.rows import sample_indices
from ..settings import Step
from .motion import Motion


@dataclass(frozen=True, eq=False)
class Track:
    """The `stages` are those of the rows themselves, or of the packets that take them along."""

    rows: Array
    start: Array
    motion: Motion
    nearest: Array | None = None  # With packets: each row's landmark, or -1
    stages: tuple[Stage, ...] = ()
    steps: tuple[Step, ...] = ()  # Of the stages that are finished

    @cached_property
    def packet(self) -> Array:
        assert self.motion.packets is not None
        return np.append(self.motion.packets.of_landmark, [-1])[self.nearest]

    @cached_property
    def stage_ends(self) -> list[int]:
        return np.cumsum([stage.last for stage in self.stages], dtype=int).tolist()

    @property
    def last(self) -> int:
        return self.stage_ends[-1] if self.stages else 0

    def locate(self, frame: int) -> tuple[Stage, int]:
        """The stage that holds `frame`, and the frame's number within it."""
        number = int(np.searchsorted(self.stage_ends, frame))
        return self.stages[number], frame - (self.stage_ends[number - 1] if number else 0)

    def movers(self, frame: int) -> Array:
        """Where the packets are, in all their dimensions; or the rows, if each is its own."""
        packets = self.motion.packets
        if frame == 0:
            return self.start if packets is None else packets.start
        stage, within = self.locate(frame)
        return stage.frame(within) if packets is None else packets.restored(stage.frame(within))

    @property
    def end(self) -> Array:
        return self.movers(self.last)

    def points(self, frame: int, axes: Dimensions = slice(None)) -> Array:
        """Where the rows are drawn."""
        if frame == 0:
            return self.start[:, axes].astype(np.float64)
        (stage, within), packets = self.locate(frame), self.motion.packets
        if packets is None:
            return stage.frame(within, axes=axes)
        scale, shift = packets.placement(stage.frame(within, slice(packets.shown)))
        places = shift[:, axes].take(self.packet, axis=0)
        places += scale.take(self.packet, axis=0) * self.start[:, axes]
        return places

    def of_rows(self, values: Array) -> Array:
        """From a value for each thing that moves. A row with no packet gets 0."""
        return values if self.motion.packets is None else np.append(values, [0])[self.packet]

    def sample(self, count: int) -> "Track":
        chosen = sample_indices(len(self.rows), count)
        some = replace(self, rows=self.rows[chosen], start=self.start[chosen])
        if self.nearest is not None:
            return replace(some, nearest=self.nearest[chosen])
        return replace(some, stages=tuple(stage.of_rows(chosen) for stage in self.stages))

    def with_stage(self, stage: Stage, finished: Step | None = None) -> "Track":
        steps = self.steps if finished is None else (*self.steps, finished)
        return replace(self, stages=(*self.stages, stage), steps=steps)

    def evolution_for(
        self, step: Step, sources: Callable[[], Any], client: DaskClient = None
    ) -> Evolution:
        """Of the next stage. If that has a potential of its own, `sources` gives what makes it."""
        motion, number = self.motion, len(self.stages)
        if motion.keeps_potential(step, number):
            return self.stages[0].dynamics.evolution
        moving = len(self.start if motion.packets is None else motion.packets.start)
        return motion.evolution(sources(), motion.width(step, number), moving, client=client)

    def next_stage(
        self, step: Step, evolution: Evolution, whole: tuple[Any, Array] | None = None
    ) -> Iterator[Stage]:
        """Once, or as it grows. `whole` is as in `run_stage`."""
        motion = self.motion
        # Packets have many dimensions, and archives keep them all.
        dtype = None if motion.packets is None else np.float32
        if step.kind == "settle":
            interval = step.interval or motion.stage_length or motion.stage_time
            return settling_stages(evolution, self.end, interval, whole and whole[0], dtype)
        stage = run_stage(evolution, self.end, motion.stage_length, whole, motion.stage_time)
        return iter([replace(stage, nodes=tuple(np.asarray(node, dtype) for node in stage.nodes))])


def gathered(picture: Array, motion: Motion, steps: tuple[Step, ...]) -> Track:
    """Of the landmarks, which lie in `picture`, and with no frames within a stage."""
    every = np.arange(len(picture))
    own = Track(every, picture, motion, None if motion.packets is None else every)
    for step in track(steps, "Gathering"):
        with quietly():
            evolution = own.evolution_for(step, partial(motion.sources, own.end))
            duration = motion.stage_length or motion.stage_time or evolution.stage_time()
            own = own.with_stage(frameless_stage(evolution, own.end, duration), step)
    return own
