"""Commands that move both the computation and what is shown of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..pipeline.plan import Step
from ..runtime.checks import positive
from .computation import Computation
from .playhead import Playhead
from .view import View


@dataclass(frozen=True)
class Steering:
    computation: Computation
    playhead: Playhead
    view: View

    def next_stage(self, from_frame: int | None = None, keep_potential: bool = False) -> None:
        self._add_step(Step("stage", bool(keep_potential)), from_frame)

    def settle(self, from_frame: int | None = None, step: float | None = None) -> None:
        if self.computation.plan.table.remote is not None:
            raise ValueError("settle needs a table in memory; with a Dask array use next_stage().")
        interval = None if step is None else positive("step", step)
        self._add_step(Step("settle", True, interval), from_frame)

    def back(self) -> None:
        self.computation.edit(lambda plan: plan.with_steps(plan.steps[:-1]))

    def _add_step(self, step: Step, from_frame: int | None) -> None:
        kept = None if from_frame is None else self.computation.result().steps_until(from_frame)
        with self.computation.lock:
            plan = self.computation.plan
            plan = plan.with_steps((*(plan.steps if kept is None else kept), step))
            if kept is not None:
                self.playhead.follow_end()
            self.computation.request(plan)

    def pause_at(self, frame: Any) -> None:
        run = self.computation.run
        if run is None or not isinstance(frame, int) or not 0 <= frame < run.n_frames:
            run = self.computation.result()
        self.playhead.seek(run.frame_index(frame), playing=False)

    def choose_axes(self, axes: Any) -> None:
        """An automatic map gives way to the linear space, if only that has these axes."""
        computation = self.computation
        try:
            return self.view.choose_axes(axes, self._dimensions())
        except ValueError:
            mapped = computation.plan.embedding is None and computation.result().space.fitted.map
            if not mapped or not any(map(_is_component, np.ravel(np.array(axes, dtype=object)))):
                raise
        computation.change(embedding="linear")
        try:
            self.view.choose_axes(axes, self._dimensions())
        except ValueError:
            computation.change(embedding=None)
            raise

    def _dimensions(self) -> tuple[str, ...]:
        run = self.computation.run
        if run is None or run.plan.space_key != self.computation.plan.space_key:
            run = self.computation.result()
        return run.space.dimensions


def _is_component(axis: Any) -> bool:
    if isinstance(axis, str):
        return axis.startswith("PC")
    return isinstance(axis, int | np.integer) and bool(axis > 2)
