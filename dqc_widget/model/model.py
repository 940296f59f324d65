"""A table after fitting: where its rows are in each frame, and which lie together."""

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..quantum.stages import Stage
from ..runtime.checks import Array, Dimensions, counted, number_text
from ..runtime.rows import by_table_row
from ..tables.new_rows import read_new_rows
from ..tables.table import Table
from .clustering.clumps import clumps
from .clustering.hierarchy import tree_of
from .clustering.tree import Tree
from .evolving import choose_motion, evolve
from .motion.motion import Motion
from .motion.track import Track
from .preparation.prepared import Prepared
from .preparation.svd_embedding import fewest_features
from .reference import Votes
from .settings import Settings
from .space import Space

POOR_COVERAGE = 0.5
TOLERATED_POOR_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Model:
    table: Table
    settings: Settings
    space: Space
    own: Track  # Of the rows that were fitted
    queries: Track | None = None  # Of rows that move in the potential without making it
    preview: bool = False  # Whether it has only some of the rows, to show for a moment
    kept_bounds: Array | None = None  # Those of all rows, if these are a sample

    # Clusters

    def tree(self, n_clusters: int | None = None, min_size: int | None = None) -> Tree:
        """Over the table's rows. Its automatic level is the clumps that end the first run."""
        space, settings = self.space, self.settings
        motion = choose_motion(space, settings)
        first = replace(
            self, own=deque(evolve(space, motion, settings.first_steps, [self.own]), 1)[0]
        )
        path = [first.packets_at(frame) for frame in (0, *first.stage_ends)]
        tree = tree_of(space.landmarks, space.picture, motion, path, n_clusters, min_size)
        return tree.for_rows(self.landmark_of_row)

    @property
    def tree_depends_on(self) -> tuple[object, ...]:
        """Models in which this is equal have the same tree over the rows that were fitted."""
        return self.space, self.settings.of_motion, self.settings.first_steps

    def clumps(self, frame: int) -> Array:
        """A label for each of `self.rows`, or -1 for one that lies in no clump."""
        labels = clumps(
            self.space.landmarks, self.motion, self.packets_at(min(frame, self.own.last))
        )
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

    def packets_at(self, frame: int) -> Array:
        """Where the landmarks' packets are, in all the dimensions in which they move."""
        places = self.own.movers(frame)
        return places if self.motion.packets else places[self.space.landmarks.row].astype(float)

    @cached_property
    def nearest_landmarks(self) -> Array:
        """For each of `rows`, or -1 for one that is like none of them."""
        landmarks, queries = self.space.landmarks, self.queries
        if queries is None:
            return landmarks.nearest
        if queries.nearest is not None:
            added = queries.nearest
        elif self.settings.is_automatic:
            added = self.space.reference.nearest(self.table, queries.rows)
        else:
            added = landmarks.index.nearest(Prepared.of_points(queries.start), new=True)
        return np.append(landmarks.nearest, added)

    @property
    def landmark_of_row(self) -> Array:
        """The same for each row of the table."""
        return by_table_row(self.nearest_landmarks, self.rows, len(self.table), -1)

    @property
    def landmark_rows(self) -> Array:
        """The table position of each landmark."""
        return self.space.rows[self.space.landmarks.row]

    # New rows

    def place(self, data: Any) -> Array:
        """Their coordinates in frame 0. `data` is any table with the same features."""
        return self.space.placing.transform(read_new_rows(data, self.table))

    def predict(self, data: Any, labels: Array) -> Array:
        """For each, one of the `labels` of the table's rows, or -1 if it is like none of them."""
        return self.space.reference.predict(
            read_new_rows(data, self.table), labels[self.landmark_rows]
        )

    def vote(self, added: Table, labels: Array) -> Votes:
        """As `predict`, but with the reasons. The `like` that comes back is a row of the table."""
        own, rows = self.landmark_rows, np.flatnonzero(added.usable)
        found = self.space.reference.vote(added, rows, labels[own])
        share = found.share * (1 - added.filled_shares[rows])
        found = found._replace(like=np.append(own, [-1])[found.like], share=share)
        parts = zip(found, (-1, np.nan, -1, np.nan), strict=True)
        return Votes(*(by_table_row(part, rows, len(added), none) for part, none in parts))

    # Frames

    @property
    def motion(self) -> Motion:
        return self.own.motion

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.own.stages

    @property
    def stage_ends(self) -> list[int]:
        return self.own.stage_ends

    @property
    def n_frames(self) -> int:
        return self.own.last + 1

    @property
    def tracks(self) -> list[Track]:
        return [self.own] if self.queries is None else [self.own, self.queries]

    @cached_property
    def rows(self) -> Array:
        return np.concatenate([track.rows for track in self.tracks])

    @cached_property
    def bounds(self) -> Array:
        """The space's, widened for added rows that are not absurdly far off."""
        low, high = self.space.bounds
        if self.queries is None or self.kept_bounds is not None:
            return self.space.bounds if self.kept_bounds is None else self.kept_bounds
        room = (high - low).max()
        added = np.clip(self.queries.start, low - room, high + room)
        return np.array([np.minimum(low, added.min(axis=0)), np.maximum(high, added.max(axis=0))])

    def frame_index(self, frame: Any) -> int:
        """A frame counted from either end, as a count from the start."""
        whole = isinstance(frame, int | np.integer) and not isinstance(frame, bool)
        if not whole or not -self.n_frames <= frame < self.n_frames:
            raise ValueError(
                f"frame must be a whole number from 0 to {self.n_frames - 1}, or negative to "
                f"count from the end; got {frame!r}."
            )
        return int(frame) % self.n_frames

    def points(self, frame: int, axes: Dimensions = slice(None)) -> Array:
        """Where each of `self.rows` is."""
        parts = [track.points(frame, axes) for track in self.tracks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def by_table_row(self, values: Array) -> Array:
        """Values for `self.rows` spread over the whole table, with NaN for the other rows."""
        return by_table_row(values, self.rows, len(self.table))

    def positions(self, frame: int, axes: Dimensions = slice(None)) -> Array:
        return self.by_table_row(self.points(frame, axes))

    def distances(self, row: int, frame: int) -> Array:
        positions = self.positions(frame)
        return np.linalg.norm(positions - positions[row], axis=1)

    def sample(self, count: int) -> "Model":
        """With at most `count` of its rows. Added ones keep up to half of the places."""
        if len(self.rows) <= count:
            return self
        queries = self.queries and self.queries.sample(max(count // 2, count - len(self.own.rows)))
        own = self.own.sample(count - (len(queries.rows) if queries else 0))
        return replace(self, own=own, queries=queries, kept_bounds=self.bounds)

    def keyframes(self, first: int = 0, last: int | None = None, cells: int = 600_000) -> list[int]:
        """Frames from `first` to `last`, thinned as rows grow. Stage ends are always among them."""
        last = self.n_frames - 1 if last is None else last
        stride = int(np.clip(np.ceil(30 * len(self.rows) / cells), 1, 6))
        ends = [end for end in (0, *self.stage_ends) if first <= end <= last]
        return sorted({*range(first, last, stride), *ends, last})

    def coverage(self) -> Array:
        """How fully the first stage's basis represents each row."""
        if not self.stages:
            return np.full(len(self.table), np.nan)
        parts = [track.of_rows(track.stages[0].coverage) for track in self.tracks]
        return self.by_table_row(np.concatenate(parts).astype(np.float64))

    def wave(self, row: int, frame: int) -> Array:
        """The density of `row`'s wave function at every row's place in `frame`."""
        if not self.stages or row not in self.rows:
            return np.full(len(self.table), np.nan)
        stage, within = self.own.locate(frame)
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

    @property
    def is_lost(self) -> bool:
        """Whether its Dask arrays rest on a client that has closed."""
        if self.table.remote is None:
            return False
        from ..runtime.dask_rows import any_closed

        held = [stage.remote.coverage for stage in self.stages if stage.remote]
        return any_closed([(remote := self.space.known("remote")) and remote.held(), *held])

    # In words

    def notes(self) -> list[str]:
        notes = [*self.table.all_notes(), *self.space.notes]
        if self.stages and not self.preview:
            notes.append(self._motion_note())
        for removal in self.settings.removals:
            rows, name = counted(len(removal.rows), "row"), repr(removal.name)
            kept = removal.isolated is not None
            notes.append(
                f"Isolated {name}: {rows} set aside." if kept else f"Removed {name}: {rows}."
            )
        return notes

    def _motion_note(self) -> str:
        stages = counted(len(self.settings.first_steps), "stage")
        text = f"The first run has {stages} at σ {number_text(self.motion.sigma)}."
        if self.motion.packets is not None:
            return (
                f"{text} Rows gather along the links between neighbours. Each keeps "
                f"{self.motion.packets.kept:.0%} of its first place, so that a clump has an area."
            )
        if not self.motion.equalise:
            return text
        why = "The table shows no groups, so it" if self.settings.equalise is None else "It"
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
        wanted, fewest = self.settings.filter_iterations, fewest_features(self.settings.embedding)
        stopped = self.space.prepared.passes.reachable(wanted, fewest)[1]
        warnings = [stopped] if stopped else []
        if self.coverage_summary and self.coverage_summary[1] > TOLERATED_POOR_SHARE:
            warnings.append(
                f"Coverage is poor for {self.coverage_summary[1]:.0%} of the rows, so their motion "
                "is rough. Raise σ or the basis budget, or use fewer components. Colour by "
                "coverage to see which."
            )
        return warnings
