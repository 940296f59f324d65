"""The number of wells against σ, as bars that set σ when clicked."""

from typing import Any

import numpy as np

from ..clustering.wells import wells_at
from ..pipeline.run import Run
from ..pipeline.worker import Job, Worker
from ..runtime.checks import counted, number_text
from ..runtime.progress import listening
from ..runtime.threads import blas_for
from ..state.computation import Computation
from .binding import Binding, Panel

QUIET_SECONDS = 0.2
BARS, RATIO, LABEL_EVERY = 12, 1.3, 3
TITLE = "Wells at each σ"


class ScanChart:
    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._computation = computation
        self._binding, self._worker = binding, Worker("dqc-scan")
        self._key: Any = None
        self._counts: dict[float, int] = {}
        self._shown = False
        self.widget = Panel("bars").add_class("dqc-scan")
        binding.on_message(self.widget, lambda message, _: self._choose(message["index"]))
        binding.follow(self._show, (computation, ["settings_revision", "status"]))

    def set_shown(self, shown: bool) -> None:
        """Nothing else needs the counts, so they are only made while they can be seen."""
        self._shown = shown
        if shown:
            self._show()
        else:
            self._worker.cancel()

    def _choose(self, bar: int) -> None:
        if self._counts:
            self._computation.change(sigma=list(self._counts)[bar])

    def _show(self) -> None:
        computation, run = self._computation, self._computation.run
        if run is None or self._key != _key(run):
            self._key, self._counts = None, {}
        if run is not None and self._counts:
            self.widget.content = _chart(self._counts, computation.plan.sigma or run.sigma)
            return
        # Empty bars keep the room, so that the sliders do not move from under the mouse.
        blank = {"height": 0, "above": "", "below": "", "hint": "Not counted yet", "chosen": False}
        self.widget.content = {"title": f"{TITLE}…", "bars": [blank] * BARS}
        if run is None or not self._shown or computation.status in ("computing", "closed"):
            self._worker.cancel()
        else:
            self._worker.submit(lambda job: self._count(run, job), QUIET_SECONDS)

    def _count(self, run: Run, job: Job) -> None:
        space, plan = run.space, run.plan
        with listening(lambda task, fraction: job.checkpoint()):
            usual = space.default_sigma
            sigmas = usual * RATIO ** np.arange(-BARS // 4, BARS - BARS // 4)
            places = space.landmarks.embedding[space.landmarks.index.sample]
            with blas_for(len(plan.table)):
                counts = {
                    s: int(wells_at(places, s, plan.mass, plan.basis).max()) + 1
                    for s in sigmas.tolist()
                }
        self._key, self._counts = _key(run), counts
        self._binding.refresh(self._show)


def _key(run: Run) -> Any:
    return run.space, run.plan.mass, run.plan.basis_key


def _chart(counts: dict[float, int], sigma: float) -> dict[str, Any]:
    sigmas = np.array([*counts])
    gaps = np.abs(np.log(sigmas / sigma))
    current = gaps.argmin() if gaps.min() < np.log(sigmas[1] / sigmas[0]) else None
    bars = [
        {
            "height": float(np.log(count) / np.log(max(*counts.values(), 4))),
            "above": str(count),
            "below": number_text(own, 2) if bar % LABEL_EVERY == 0 else "",
            "hint": f"At σ {number_text(own)} the rows settle in {counted(count, 'well')}. "
            "Click to use it.",
            "chosen": bool(bar == current),
        }
        for bar, (own, count) in enumerate(counts.items())
    ]
    return {"title": TITLE, "bars": bars}
