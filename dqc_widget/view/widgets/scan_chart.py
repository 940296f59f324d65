"""The number of clusters against σ, as bars that set σ when clicked."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...model.clustering.clumps import LINKED_ROWS
from ...model.fitting import clumps_at
from ...model.model import Run
from ...model.motion.stages import chosen_motion
from ...runtime.checks import counted, number_text
from ...runtime.progress import listening
from ...runtime.rows import sample_indices
from ...runtime.threads import blas_for
from ...runtime.worker import Job, Worker
from ...state.computation import Computation
from .binding import Binding, Panel

QUIET_SECONDS = 0.2
BARS, RATIO, LABEL_EVERY = 12, 1.2, 3
TITLE = "Clusters at each σ"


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
        with listening(lambda task, fraction: job.checkpoint()), blas_for(len(run.plan.table)):
            sigmas = run.space.default_sigma * RATIO ** np.arange(-BARS // 2, BARS // 2)
            counts = _counts(run, sigmas.tolist())
        self._key, self._counts = _key(run), counts
        self._binding.refresh(self._show)


def _counts(run: Run, sigmas: list[float]) -> dict[float, int]:
    landmarks, counts = run.space.landmarks, {}
    motions = {s: chosen_motion(replace(run.plan, sigma=s), run.space) for s in sigmas}
    if motions[sigmas[0]].packets is None and len(landmarks.row) > LINKED_ROWS:
        # Every row is a packet, and so many runs of all would take too long.
        some = sample_indices(len(landmarks.row), LINKED_ROWS)
        landmarks = landmarks.among(np.isin(np.arange(len(landmarks.row)), some))
    for sigma, motion in motions.items():
        end = motion.path(landmarks.embedding, len(run.plan.first_steps))[-1]
        counts[sigma] = int(clumps_at(landmarks, motion, end).max()) + 1
    return counts


def _key(run: Run) -> Any:
    return run.space, replace(run.plan, sigma=None).motion_key, run.plan.first_steps


def _chart(counts: dict[float, int], sigma: float) -> dict[str, Any]:
    sigmas = np.array([*counts])
    gaps = np.abs(np.log(sigmas / sigma))
    current = gaps.argmin() if gaps.min() < np.log(sigmas[1] / sigmas[0]) else None
    bars = [
        {
            "height": float(np.log(count) / np.log(max(*counts.values(), 4))),
            "above": str(count),
            "below": number_text(own, 2) if bar % LABEL_EVERY == 0 else "",
            "hint": f"At σ {number_text(own)} the rows gather in {counted(count, 'cluster')}. "
            "Click to use it.",
            "chosen": bool(bar == current),
        }
        for bar, (own, count) in enumerate(counts.items())
    ]
    return {"title": TITLE, "bars": bars}
