"""A stage: points evolve from rest until they first cross."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from ..runtime.checks import Array, Dimensions
from ..runtime.progress import report
from .evolution import Evolution
from .timing import FEWEST_PROBED, NODE_PROBE_SHARE, PROBE_ROWS, choose_nodes, first_speed_peak

FRAMES_PER_STAGE = 30
MAX_FRAMES_PER_STAGE = 150
EXACT_FRAMES_UP_TO = 256  # rows

_serials = itertools.count()


class Dynamics:
    """The `Evolution` behind a stage. One read from a file is rebuilt only if it is needed."""

    def __init__(
        self, points: Any, centers: Array, sigma: float, build: Callable[[], Evolution]
    ) -> None:
        self.points, self.centers, self.sigma, self._build = points, centers, sigma, build

    @classmethod
    def of(cls, evolution: Evolution) -> "Dynamics":
        return cls(evolution.rows.points, evolution.centers, evolution.sigma, lambda: evolution)

    @cached_property
    def evolution(self) -> Evolution:
        return self._build()


@dataclass(frozen=True, eq=False)
class Remote:
    """All rows of a stage as Dask arrays, when the stage itself holds only a sample."""

    coverage: Any
    frame: Callable[[int], Any]


@dataclass(frozen=True, eq=False)
class Stage:
    """Frames as weighted sums of a few exact displacements. Frame 0 is `start`."""

    kind: Literal["stage", "settle"]
    dynamics: Dynamics
    start: Array
    coverage: Array
    nodes: tuple[Array, ...]  # Exact displacements, each (n, d)
    node_times: Array
    weights: Array  # (frames, nodes)
    times: Array  # Of each frame
    natural_time: float
    # Stages that share a serial number share their frames, as far as both go.
    serial: int = field(default_factory=lambda: next(_serials))
    remote: Remote | None = None

    @property
    def last(self) -> int:
        return len(self.times) - 1

    def frame(self, index: int, axes: Dimensions = slice(None)) -> Array:
        places = np.array(self.start[:, axes], dtype=np.float64)
        for node in np.flatnonzero(self.weights[index]):
            places += self.weights[index, node] * self.nodes[node][:, axes]
        return places

    def of_rows(self, rows: Array) -> "Stage":
        nodes = tuple(node[rows] for node in self.nodes)
        return replace(self, start=self.start[rows], coverage=self.coverage[rows], nodes=nodes)

    def with_rows_of(self, other: "Stage") -> "Stage":
        """`other` is this stage for further rows."""
        return replace(
            self,
            start=np.concatenate([self.start, other.start]),
            coverage=np.concatenate([self.coverage, other.coverage]),
            nodes=tuple(map(np.concatenate, zip(self.nodes, other.nodes, strict=True))),
        )

    def until(self, last: int | None) -> "Stage":
        """This stage, stopped at frame `last`."""
        if last is None or last >= self.last:
            return self
        return replace(self, weights=self.weights[: last + 1], times=self.times[: last + 1])


def run_stage(
    evolution: Evolution,
    start: Array,
    duration: float | None = None,
    whole: tuple[Any, Array] | None = None,
    natural_time: float | None = None,
) -> Stage:
    """Evolve `start` in the evolution's potential, for `duration` or else its `natural_time`.

    By default that is the first peak of mean speed, and the frames of few rows are then all exact.
    If `start` is a sample, `whole` is the Dask array of all rows and the sample's positions in it.
    """
    report("Timing the stage")
    enough = int(np.clip(NODE_PROBE_SHARE * len(start), FEWEST_PROBED, PROBE_ROWS))
    motion, time_scale = evolution.probe(start, enough if natural_time else PROBE_ROWS)
    exact = natural_time is None and len(start) <= EXACT_FRAMES_UP_TO
    natural_time = natural_time or first_speed_peak(motion, time_scale)
    duration = duration or natural_time
    steps = round(FRAMES_PER_STAGE * duration / natural_time)
    fractions = np.linspace(0, 1, 1 + min(max(steps, FRAMES_PER_STAGE), MAX_FRAMES_PER_STAGE))
    if exact:
        nodes, weights = fractions, np.eye(len(fractions))
    else:
        nodes, weights = choose_nodes(motion, duration, fractions)
    # A poorly covered point's <x(0)> is not its own place. Start at the data and fade that away.
    weights[:, 0] -= 1 - fractions**2 * (3 - 2 * fractions)
    weights[0] = 0
    source, remote = start if whole is None else whole[0], None
    coverage, moves = evolution.displacements(nodes * duration, source, bulk=True)
    if whole is not None:
        remote = Remote(coverage, partial(_remote_frame, source, moves, weights))
        coverage, moves = map(evolution.rows.gather, (coverage[whole[1]], moves[:, whole[1]]))
    return Stage(
        "stage",
        Dynamics.of(evolution),
        start,
        coverage,
        tuple(moves),
        nodes * duration,
        weights,
        fractions * duration,
        natural_time,
        remote=remote,
    )


def frameless_stage(evolution: Evolution, start: Array, duration: float) -> Stage:
    """For a run that nobody watches: its end is its one frame."""
    times, weights = np.array([0, duration]), np.array([[0.0], [1.0]])
    coverage, moves = evolution.displacements(times[1:], start, bulk=True)
    dynamics = Dynamics.of(evolution)
    return Stage(
        "stage", dynamics, start, coverage, tuple(moves), times[1:], weights, times, duration
    )


def _remote_frame(start: Any, moves: Any, weights: Array, index: int) -> Any:
    return start + (moves * weights[index, :, None, None]).sum(axis=0)
