"""Commands that move both the computation and what is shown of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.model import Model
from ..model.settings import Step
from ..runtime.checks import positive
from .computation import Computation
from .view import Playhead, View

MAP_AXES = {"flat": ("Map 1", "Map 2"), "map": ("Map 1", "Map 2", "Map 3")}


@dataclass(frozen=True)
class Steering:
    computation: Computation
    playhead: Playhead
    view: View

    def next_stage(self, from_frame: int | None = None, keep_potential: bool = False) -> None:
        self._add_step(Step("stage", bool(keep_potential)), from_frame)

    def settle(self, from_frame: int | None = None, step: float | None = None) -> None:
        interval = None if step is None else positive("step", step)
        self._add_step(Step("settle", True, interval), from_frame)

    def back(self) -> None:
        self.computation.edit(lambda plan: plan.with_steps(plan.settings.steps[:-1]))

    def _add_step(self, step: Step, from_frame: int | None) -> None:
        kept = None if from_frame is None else _steps_until(self.computation.result(), from_frame)
        with self.computation.lock:
            plan = self.computation.plan
            plan = plan.with_steps((*(plan.settings.steps if kept is None else kept), step))
            if kept is not None:
                self.playhead.follow_end()
            self.computation.request(plan)

    def pause_at(self, frame: Any) -> None:
        model = self.computation.model
        if model is None or not isinstance(frame, int) or not 0 <= frame < model.n_frames:
            model = self.computation.result()
        self.playhead.seek(model.frame_index(frame), playing=False)

    def choose_axes(self, axes: Any) -> None:
        """A map is laid out afresh in two or three axes, or gives way to components it lacks."""
        computation, named = self.computation, list(np.ravel(np.array(axes, dtype=object)))
        dimensions, before = self._dimensions(), computation.plan.settings.embedding
        mapped = computation.model is not None and computation.model.space.embedding.map is not None
        try:
            self.view.choose_axes(axes, dimensions)
            if not mapped or len(dimensions) < 3 or sorted(self.view.axes) != [0, 1]:
                return
            wanted = "flat"
        except ValueError:
            if mapped and before in (None, "flat") and any(map(_is_component, named)):
                wanted = "linear"
            elif before == "flat":
                wanted = "map"
            else:
                raise
        computation.change(embedding=wanted)
        try:
            self.view.choose_axes(
                axes, self._dimensions() if wanted == "linear" else MAP_AXES[wanted]
            )
        except ValueError:
            computation.change(embedding=before)
            raise

    def _dimensions(self) -> tuple[str, ...]:
        model, plan = self.computation.model, self.computation.plan
        if model is None or not model.space.suits(plan.table, plan.settings):
            model = self.computation.result()
        return model.space.dimensions


def _steps_until(model: Model, frame: int) -> tuple[Step, ...]:
    """Those that give the frames up to `frame`, and no more."""
    if (frame := model.frame_index(frame)) == 0:
        return ()
    stage, within = model.own.locate(frame)
    steps = model.settings.steps[: model.stages.index(stage) + 1]
    return steps if within == stage.last else (*steps[:-1], replace(steps[-1], last=within))


def _is_component(axis: Any) -> bool:
    if isinstance(axis, str):
        return axis.startswith("PC")
    return isinstance(axis, int | np.integer) and bool(axis > 2)
