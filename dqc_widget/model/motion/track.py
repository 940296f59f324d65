"""Some rows of the table, and where they are in each frame."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...quantum.stages import Stage
from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from .packets import Packets


@dataclass(frozen=True, eq=False)
class Track:
    """The `stages` are those of the rows themselves, or of the `packets` that take them along."""

    rows: Array
    start: Array
    stages: tuple[Stage, ...] = ()
    packets: Packets | None = None
    nearest: Array | None = None  # With packets: each row's landmark, or -1

    @cached_property
    def packet(self) -> Array:
        assert self.packets is not None
        return np.append(self.packets.of_landmark, [-1])[self.nearest]

    @property
    def end(self) -> Array:
        """Where whatever moves is after the last stage."""
        if self.packets is None:
            return self.stages[-1].frame(self.stages[-1].last) if self.stages else self.start
        if not self.stages:
            return self.packets.start
        return self.packets.restored(self.stages[-1].frame(self.stages[-1].last))

    def frame(self, number: int, within: int, axes: Any = slice(None)) -> Array:
        stage = self.stages[number]
        if self.packets is None:
            return stage.frame(within, axes=axes)
        scale, shift = self.packets.placement(stage.frame(within, slice(self.packets.shown)))
        places = shift[:, axes].take(self.packet, axis=0)
        places += scale.take(self.packet, axis=0) * self.start[:, axes]
        return places

    def of_rows(self, values: Array) -> Array:
        """From a value for each thing that moves. A row with no packet gets 0."""
        return values if self.packets is None else np.append(values, [0])[self.packet]

    def sample(self, count: int) -> "Track":
        chosen = sample_indices(len(self.rows), count)
        some = replace(self, rows=self.rows[chosen], start=self.start[chosen])
        if self.nearest is not None:
            return replace(some, nearest=self.nearest[chosen])
        return replace(some, stages=tuple(stage.of_rows(chosen) for stage in self.stages))
