"""The frames that a plan has produced so far."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..quantum.stages import Stage
from ..runtime.checks import Array, counted, number_text
from .chunks import coverage_chunk, placed_chunk
from .embedding.space import Space
from .fitting import clumps_at
from .motion.motion import Motion
from .motion.track import Track
from .settings import Plan, Step

POOR_COVERAGE = 0.5
TOLERATED_POOR_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Run:
    plan: Plan
    space: Space
    motion: Motion
    own: Track
    queries: Track | None = None  # Rows that move in the potential without making it
    preview: bool = False
    finished_stages: int = 0

    @property
    def sigma(self) -> float:
        return self.motion.sigma

    @property
    def mass(self) -> float:
        return self.motion.mass

    def in_use(self, setting: str) -> Any:
        """The value of a setting that the plan may have left open."""
        return len(self.plan.first_steps) if setting == "stages" else getattr(self.motion, setting)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.own.stages

    @property
    def tracks(self) -> list[Track]:
        return [self.own] if self.queries is None else [self.own, self.queries]

    @cached_property
    def rows(self) -> Array:
        return np.concatenate([track.rows for track in self.tracks])

    @cached_property
    def nearest_landmarks(self) -> Array:
        """For each of `rows`, or -1 for one that is like none of them."""
        nearest, queries = self.space.landmarks.nearest, self.queries
        if queries is None:
            return nearest
        if queries.nearest is not None:
            return np.append(nearest, queries.nearest)
        return np.append(
            nearest, self.space.landmarks_of(self.plan.table, queries.rows, queries.start)
        )

    @cached_property
    def bounds(self) -> Array:
        """The space's, widened for added rows that are not absurdly far off."""
        low, high = self.space.bounds
        if self.queries is None:
            return self.space.bounds
        room = (high - low).max()
        added = np.clip(self.queries.start, low - room, high + room)
        return np.array([np.minimum(low, added.min(axis=0)), np.maximum(high, added.max(axis=0))])

    @cached_property
    def stage_ends(self) -> list[int]:
        return np.cumsum([stage.last for stage in self.stages], dtype=int).tolist()

    @property
    def n_frames(self) -> int:
        return 1 + (self.stage_ends[-1] if self.stages else 0)

    def sample(self, count: int) -> "Run":
        """This run with at most `count` of its rows. Query points keep up to half of the places."""
        if len(self.rows) <= count:
            return self
        queries = self.queries and self.queries.sample(max(count // 2, count - len(self.own.rows)))
        own = self.own.sample(count - (len(queries.rows) if queries else 0))
        fewer = replace(self, own=own, queries=queries)
        vars(fewer)["bounds"] = self.bounds
        return fewer

    def stopped(self) -> "Run":
        """This run as a finished one, with a plan that asks for just the frames it has."""
        own = Track(self.space.rows, self.space.points) if self.preview else self.own
        steps = list(self.plan.steps[: len(own.stages)])
        if len(steps) > self.finished_stages:
            steps[-1] = replace(steps[-1], last=own.stages[-1].last)
        plan = replace(self.plan, steps=tuple(steps))
        return replace(self, plan=plan, own=own, preview=False, finished_stages=len(steps))

    def says_more_than(self, shown: "Run | None") -> bool:
        """Whether this run, though unfinished, is worth showing in place of `shown`."""
        if shown is None or shown.space is not self.space:
            return True
        serials = [stage.serial for stage in self.stages]
        still_shown = serials == [stage.serial for stage in shown.stages[: len(serials)]]
        return not still_shown or self.n_frames > shown.n_frames

    def steps_until(self, frame: Any) -> tuple[Step, ...]:
        """The steps that give the frames up to `frame`, and no more."""
        frame = self.frame_index(frame)
        if frame == 0:
            return ()
        number, within = self.locate(frame)
        steps = self.plan.steps[: number + 1]
        if within == self.stages[number].last:
            return steps
        return (*steps[:-1], replace(steps[-1], last=within))

    def frame_index(self, frame: Any) -> int:
        """A frame counted from either end, as a count from the start."""
        whole = isinstance(frame, int | np.integer) and not isinstance(frame, bool)
        if not whole or not -self.n_frames <= frame < self.n_frames:
            raise ValueError(
                f"frame must be a whole number from 0 to {self.n_frames - 1}, or negative to "
                f"count from the end; got {frame!r}."
            )
        return int(frame) % self.n_frames

    def locate(self, frame: int) -> tuple[int, int]:
        """The stage that holds `frame`, and the frame's number within it."""
        number = int(np.searchsorted(self.stage_ends, frame))
        return number, frame - (self.stage_ends[number - 1] if number else 0)

    def points(self, frame: int, axes: Any = slice(None)) -> Array:
        """Where each of `self.rows` is."""
        if frame == 0:
            parts = [track.start[:, axes].astype(np.float64) for track in self.tracks]
        else:
            number, within = self.locate(frame)
            parts = [track.frame(number, within, axes) for track in self.tracks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def by_table_row(self, values: Array) -> Array:
        """Values for `self.rows` spread over the whole table, with NaN for the other rows."""
        if len(self.rows) == len(self.plan.table):
            return values
        spread = np.full((len(self.plan.table), *values.shape[1:]), np.nan)
        spread[self.rows] = values
        return spread

    def positions(self, frame: int, axes: Any = slice(None)) -> Array:
        return self.by_table_row(self.points(frame, axes))

    def remote_positions(self, frame: int) -> Any:
        """Where all rows of a Dask table are, left on the cluster."""
        if frame == 0:
            return self.space.remote
        number, within = self.locate(frame)
        stage, space = self.stages[number], self.space
        if (packets := self.motion.packets) is None:
            assert stage.remote is not None
            return stage.remote.frame(within)
        placement = np.hstack(packets.placement(stage.frame(within)))
        work = partial(placed_chunk, placement[np.append(packets.of_landmark, [-1])])
        return space.remote.map_blocks(work, space.remote_nearest, meta=np.empty((0, 0)))

    def remote_coverage(self) -> Any:
        first = self.stages[0]
        if (packets := self.motion.packets) is None:
            return first.remote and first.remote.coverage
        work = partial(coverage_chunk, np.append(first.coverage[packets.of_landmark], [0]))
        return self.space.remote_nearest.map_blocks(work, drop_axis=1, meta=np.empty(0))

    @property
    def is_lost(self) -> bool:
        """Whether its Dask arrays rest on a client that has closed."""
        if self.plan.table.remote is None:
            return False
        from ..runtime.dask_rows import any_closed

        held = [stage.remote.coverage for stage in self.stages if stage.remote]
        return any_closed([self.space.known("remote"), *held])

    def distances(self, row: int, frame: int) -> Array:
        positions = self.positions(frame)
        return np.linalg.norm(positions - positions[row], axis=1)

    def packets_at(self, frame: int) -> Array:
        """Where the landmarks' packets are, in all the dimensions in which they move."""
        if (packets := self.motion.packets) is None:
            return self.points(frame)[self.space.landmarks.row]
        if frame == 0:
            return packets.start
        number, within = self.locate(frame)
        return packets.restored(self.stages[number].frame(within))

    def clumps(self, frame: int) -> Array:
        """A label for each of `self.rows`, or -1 for one that lies in no clump."""
        places = self.packets_at(min(frame, self.n_frames - 1))
        labels = clumps_at(self.space.landmarks, self.motion, places)
        return np.append(labels, [-1])[self.nearest_landmarks]

    def clump(self, row: int, frame: int) -> Array:
        """The rows that lie together with `row`."""
        if row not in self.rows:
            return np.empty(0, np.int64)
        if self.preview:  # Its rows are a sample, and it is soon replaced.
            return np.array([row])
        labels = self.clumps(frame)
        own = labels[np.searchsorted(self.rows, row)]
        return self.rows[labels == own] if own >= 0 else np.array([row])

    def coverage(self) -> Array:
        """How fully the first stage's basis represents each row."""
        if not self.stages:
            return np.full(len(self.plan.table), np.nan)
        parts = [track.of_rows(track.stages[0].coverage) for track in self.tracks]
        return self.by_table_row(np.concatenate(parts).astype(np.float64))

    def wave(self, row: int, frame: int) -> Array:
        """The density of `row`'s wave function at every row's place in `frame`."""
        if not self.stages or row not in self.rows:
            return np.full(len(self.plan.table), np.nan)
        number, within = self.locate(frame)
        stage = self.stages[number]
        # A packet is fresh at the start of a stage, and at every step of settling.
        born = max(within - 1, 0) if stage.kind == "settle" else 0
        age = stage.times[within] - stage.times[born]
        if stage.kind == "settle":
            age = min(age, stage.natural_time)
        density = partial(stage.dynamics.evolution.density, times=age)
        if self.motion.packets is None:
            origin = self.positions(frame - within + born)[row]
            return self.by_table_row(density(origin, places=self.points(frame))[0])
        packet = np.concatenate([track.packet for track in self.tracks])
        if (own := packet[np.searchsorted(self.rows, row)]) < 0:
            return self.by_table_row(1.0 * (self.rows == row))
        found = density(stage.frame(born)[own], places=stage.frame(within))[0]
        return self.by_table_row(np.append(found, [0])[packet])

    def notes(self) -> list[str]:
        notes = [*self.plan.table.all_notes(), *self.space.notes]
        if self.stages and not self.preview:
            notes.append(self._motion_note())
        for removal in self.plan.removals:
            rows, name = counted(len(removal.rows), "row"), repr(removal.name)
            kept = removal.isolated is not None
            notes.append(
                f"Isolated {name}: {rows} set aside." if kept else f"Removed {name}: {rows}."
            )
        return notes

    def _motion_note(self) -> str:
        stages = counted(len(self.plan.first_steps), "stage")
        text = f"The first run has {stages} at σ {number_text(self.sigma)}."
        if self.motion.packets is not None:
            return (
                f"{text} Rows gather along the links between neighbours. Each keeps "
                f"{self.motion.packets.kept:.0%} of its first place, so that a clump has an area."
            )
        if not self.motion.equalise:
            return text
        why = "The table shows no groups, so it" if self.plan.equalise is None else "It"
        return (
            f"{text} {why} is equalised: full and thin parts pull alike, and a strand does not "
            "break into beads. With ex.equalise = False the rows gather all the same."
        )

    @cached_property
    def coverage_summary(self) -> tuple[float, float] | None:
        """Mean coverage, and the share of poorly covered rows. None if every row is a centre."""
        if self.preview or not self.stages or self.centers >= len(self.stages[0].start):
            return None
        coverage = self.stages[0].coverage
        return float(coverage.mean()), float(np.mean(coverage < POOR_COVERAGE))

    @property
    def centers(self) -> int:
        return len(self.stages[0].dynamics.centers) if self.stages else 0

    def warnings(self) -> list[str]:
        warnings = [self.space.stopped] if self.space.stopped else []
        if self.coverage_summary and self.coverage_summary[1] > TOLERATED_POOR_SHARE:
            warnings.append(
                f"Coverage is poor for {self.coverage_summary[1]:.0%} of the rows, so their motion "
                "is rough. Raise σ or the basis budget, or use fewer components. Colour by "
                "coverage to see which."
            )
        return warnings

    def keyframes(self, first: int = 0, last: int | None = None, cells: int = 600_000) -> list[int]:
        """Frames from `first` to `last`, thinned as rows grow. Stage ends are always among them."""
        last = self.n_frames - 1 if last is None else last
        stride = int(np.clip(np.ceil(30 * len(self.rows) / cells), 1, 6))
        ends = [end for end in (0, *self.stage_ends) if first <= end <= last]
        return sorted({*range(first, last, stride), *ends, last})
