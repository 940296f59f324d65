"""The settings, the stages, the frame on show, and the numbers that come out."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from traitlets import Any as AnyTrait

from ..analysis.stages import FRAMES_PER_STAGE
from ..embedding.fitting import check_embedding, check_prepare
from ..quantum.checks import MAX_FRAMES, Array, as_points, positive, whole, within_limit
from ..quantum.evolution import check_basis_size
from ..tables.choosing import with_features
from ..tables.table import listed
from .plan import Plan, Step
from .run import Run
from .running import Running
from .traits import automatic, steered

MAX_FILTER_ITERATIONS = 100


@dataclass(frozen=True)
class Cursor:
    """Where the players' clocks were last put. `source` is the view that did it, if any."""

    frame: int = 0
    playing: bool = True
    follows_end: bool = False
    source: str = ""
    serial: int = 0


def check_setting(name: str, value: Any, plan: Plan) -> Any:
    """The form in which a plan keeps the setting `name`."""
    if name == "embedding":
        return check_embedding(value)
    if name == "prepare":
        return check_prepare(value)
    if name == "filter_iterations":
        passes = whole(name, 0 if value is None else value)
        within_limit(passes, MAX_FILTER_ITERATIONS, "filter_iterations", "Ten is already many.")
        return passes
    if value is None:
        return None
    if name != "basis":
        return positive(name, value)
    basis = as_points(name, value).copy() if np.ndim(value) else whole(name, value, 1)
    check_basis_size(min(basis, len(plan.table)) if isinstance(basis, int) else len(basis))
    return basis


class Steering(Running):
    _cursor: Any = AnyTrait(Cursor())

    def __init__(self, plan: Plan, client: Any = None) -> None:
        super().__init__(plan, client)
        self._wanted_frame: int | None = 0  # None follows the last frame.
        self._given: dict[str, Any] = {}  # What `explore` was told that no trait holds
        self._flat = False  # Whether the user chose two axes where there could be three

    def _change(self, name: str, value: Any) -> None:
        self._set(name, check_setting(name, value, self._plan))

    @automatic
    def sigma(self, value: Any) -> None:
        """How far each point feels its neighbours. Set None to choose it from the data."""
        self._change("sigma", value)

    @automatic
    def mass(self, value: Any) -> None:
        """Lighter points slip over small bumps. Set None for 1 / 4σ²."""
        self._change("mass", value)

    @steered(0)
    def filter_iterations(self, value: Any) -> None:
        """Passes of the SVD-entropy feature filter."""
        self._change("filter_iterations", value)

    @steered()
    def embedding(self, value: Any) -> None:
        """'map', 'linear', 'paper', 'passthrough', a transformer, or None to choose."""
        self._change("embedding", value)

    @steered()
    def prepare(self, value: Any) -> None:
        """'none', 'standardise', 'counts', 'log', 'shape', 'basic', or None to choose."""
        self._change("prepare", value)

    def _use_columns(self, names: Iterable[Hashable]) -> None:
        with self._locked():
            self._request(replace(self._plan, table=with_features(self._plan.table, names)))
            self._given["columns"] = list(self._plan.table.features)

    @steered()
    def basis(self, value: Any) -> None:
        """The most centres to use, an array of centres, or None for the default."""
        self._change("basis", value)

    @steered()
    def stage_length(self, value: Any) -> None:
        """How long each stage runs. None stops it at the first peak of mean speed."""
        self._change("stage_length", value)

    @steered(0)
    def frame(self, value: Any) -> None:
        """The frame at which the view is paused. Setting it pauses; -1 is the last."""
        run = self._run
        if run is None or not isinstance(value, int) or not 0 <= value < run.n_frames:
            run = self._result()
        self._seek(run.frame_index(value), playing=False)

    @steered((0, 1, 2))
    def axes(self, value: Any) -> None:
        """The three dimensions on show, or two for a flat view: by number or by name."""
        axes = self._axes_in_any_space(value)
        self._flat = len(axes) < min(3, len(self._run.space.dimensions))
        self._show("axes", axes)

    def _axes_in_any_space(self, value: Any) -> tuple[int, ...]:
        """An automatic map gives way to the linear space, if only that has these axes."""
        try:
            return self._checked_axes(value)
        except ValueError:
            if self._plan.embedding is not None or self._result().space.fitted.map is None:
                raise
            if not any(map(_is_component, np.ravel(np.array(value, dtype=object)))):
                raise
        self.embedding = "linear"
        try:
            return self._checked_axes(value)
        except ValueError:
            self.embedding = None
            raise

    def _checked_axes(self, value: Any) -> tuple[int, ...]:
        run = self._run
        if run is None or run.plan.space_key != self._plan.space_key:
            run = self._result()
        names = run.space.dimensions
        given: list[Any] = [value] if np.isscalar(value) or value is None else list(value)
        axes = [names.index(axis) if axis in names else axis for axis in given]
        known = all(isinstance(a, int | np.integer) and 0 <= a < len(names) for a in axes)
        if not known or not min(2, len(names)) <= len(set(axes)) == len(axes) <= 3:
            raise ValueError(
                f"axes must be two or three different dimensions, numbered 0 to {len(names) - 1} "
                f"or named {listed(names)}; got {value!r}."
            )
        return tuple(int(axis) for axis in axes)

    def _seek(self, frame: int, playing: bool, source: str = "") -> None:
        last = self._run.n_frames - 1 if self._run else 0
        frame = min(max(frame, 0), last)
        self._wanted_frame = None if 0 < frame == last else frame
        self._cursor = Cursor(frame, playing, False, source, self._cursor.serial + 1)
        self._show("frame", frame)

    def _adapt_to(self, run: Run) -> None:
        self._show("axes", fit_axes(self.axes, len(run.space.dimensions), self._flat))

    def _publish(self, run: Run) -> None:
        super()._publish(run)
        last, wanted = run.n_frames - 1, self._wanted_frame
        frame = last if wanted is None else min(wanted, last)
        if frame != self.frame:
            cursor = self._cursor
            if not cursor.playing:
                self._cursor = Cursor(frame, False, wanted is None, "", cursor.serial + 1)
            self._show("frame", frame)

    def next_stage(self, from_frame: int | None = None, *, keep_potential: bool = False) -> None:
        """Add a stage: the points start again from rest, in the potential that they now make.

        With `from_frame` it starts there and later frames are dropped. `keep_potential` goes on
        with the potential of the original data.
        """
        self._add_step(Step("stage", bool(keep_potential)), from_frame)

    def settle(self, from_frame: int | None = None, *, step: float | None = None) -> None:
        """Add short steps from rest, in the potential of the original data, until nothing moves.

        Each takes the time `step`, by default that of a stage. `from_frame` is as in `next_stage`.
        """
        if self._plan.table.remote is not None:
            raise ValueError("settle needs a table in memory; with a Dask array use next_stage().")
        interval = None if step is None else positive("step", step)
        self._add_step(Step("settle", True, interval), from_frame)

    def back(self) -> None:
        """Drop the last stage."""
        with self._locked():
            if self._plan.steps:
                self._request(replace(self._plan, steps=self._plan.steps[:-1]))

    def _add_step(self, step: Step, from_frame: int | None) -> None:
        run = None if from_frame is None else self._result()
        with self._locked():
            steps = self._plan.steps if run is None else _steps_until(run, from_frame)
            frames = FRAMES_PER_STAGE * (len(steps) + 1)
            within_limit(frames, MAX_FRAMES, "frames", "Go back a few stages.")
            if run is not None:
                self._wanted_frame = None
            self._request(replace(self._plan, steps=(*steps, step)))

    @property
    def n_frames(self) -> int:
        """The number of frames over all stages. Frame 0 is the data."""
        return self._result().n_frames

    def positions(self, frame: int = -1) -> Array:
        """Every row's place, as (n, d). Removed and skipped rows are NaN.

        For a Dask table, this and the next two methods return Dask arrays.
        """
        run = self._result()
        locate = run.positions if run.plan.table.remote is None else run.remote_positions
        return locate(run.frame_index(frame))

    def distances(self, row: int, frame: int = -1) -> Array:
        """The distance from `row` to every row, over all dimensions."""
        positions = self.positions(frame)
        if self._plan.table.remote is None:
            row = self._one_row(row)
        return ((positions - positions[row]) ** 2).sum(axis=1) ** 0.5

    def _one_row(self, row: Any) -> int:
        found: Any = self._plan.table.positions(row, "row") if np.ndim(row) == 0 else []
        if len(found) != 1:
            raise ValueError(f"row must be one row's position; got {row!r}.")
        return int(found[0])

    def coverage(self) -> Array:
        """How fully the basis represents each row, from 0 to 1."""
        run = self._result()
        remote = run.stages[0].remote if run.stages else None
        return run.coverage() if remote is None else remote.coverage

    @property
    def features(self) -> list[Hashable]:
        """The names of the features that the filter kept."""
        run = self._result()
        return [run.plan.table.features[column] for column in run.space.columns]

    def dropped_features(self, start: int, stop: int) -> list[Hashable]:
        """The features that filter pass `start` kept and pass `stop` did not. Pass 0 keeps all."""
        start, stop = sorted((whole("start", start), whole("stop", stop)))
        return self._result().space.dropped(start, stop)

    @property
    def notes(self) -> list[str]:
        """What was done to the table and what was found, as the widget reports it."""
        return [*self._result().notes(), *self._warnings(), *filter(None, [self._news])]


def _is_component(axis: Any) -> bool:
    return (
        axis.startswith("PC")
        if isinstance(axis, str)
        else isinstance(axis, Integral) and int(axis) > 2
    )


def fit_axes(axes: tuple[int, ...], dimensions: int, flat: bool) -> tuple[int, ...]:
    """`axes`, with any that a space of `dimensions` lacks replaced by ones that it has."""
    kept = [axis for axis in axes if axis < dimensions]
    spare = [axis for axis in range(min(dimensions, 3)) if axis not in kept]
    return tuple([*kept, *spare][: 2 if flat else 3])


def _steps_until(run: Run, frame: Any) -> tuple[Step, ...]:
    frame = run.frame_index(frame)
    if frame == 0:
        return ()
    number, within = run.locate(frame)
    steps = run.plan.steps[: number + 1]
    if within == run.stages[number].last:
        return steps
    return (*steps[:-1], replace(steps[-1], last=within))
