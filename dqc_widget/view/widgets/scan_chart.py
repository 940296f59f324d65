"""The number of clusters against σ, as bars that set σ when clicked."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...model.clustering.clumps import LINKED_ROWS, clumps
from ...model.evolving import choose_motion
from ...model.model import Model
from ...model.motion.track import gathered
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
        computation, model = self._computation, self._computation.model
        if model is None or self._key != _key(model):
            self._key, self._counts = None, {}
        if model is not None and self._counts:
            self.widget.content = _chart(
                self._counts, computation.plan.settings.sigma or model.motion.sigma
            )
            return
        # Empty bars keep the room, so that the sliders do not move from under the mouse.
        blank = {"height": 0, "above": "", "below": "", "hint": "Not counted yet", "chosen": False}
        self.widget.content = {"title": f"{TITLE}…", "bars": [blank] * BARS}
        if model is None or not self._shown or computation.status in ("computing", "closed"):
            self._worker.cancel()
        else:
            self._worker.submit(lambda job: self._count(model, job), QUIET_SECONDS)

    def _count(self, model: Model, job: Job) -> None:
        with listening(lambda task, fraction: job.checkpoint()), blas_for(len(model.table)):
            sigmas = model.space.sigma * RATIO ** np.arange(-BARS // 2, BARS // 2)
            counts = _counts(model, sigmas.tolist())
        self._key, self._counts = _key(model), counts
        self._binding.refresh(self._show)


def _counts(model: Model, sigmas: list[float]) -> dict[float, int]:
    landmarks, picture, counts = model.space.landmarks, model.space.picture, {}
    motions = {s: choose_motion(model.space, replace(model.settings, sigma=s)) for s in sigmas}
    if motions[sigmas[0]].packets is None and len(picture) > LINKED_ROWS:
        # Every row is a packet, and so many runs of all would take too long.
        some = np.isin(np.arange(len(picture)), sample_indices(len(picture), LINKED_ROWS))
        landmarks, picture = landmarks.among(some), picture[some]
    for sigma, motion in motions.items():
        end = gathered(picture, motion, model.settings.first_steps).end
        counts[sigma] = int(clumps(landmarks, motion, end).max()) + 1
    return counts


def _key(model: Model) -> tuple[object, ...]:
    return replace(model, settings=replace(model.settings, sigma=None)).tree_depends_on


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
