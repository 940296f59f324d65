"""The number of clusters against σ, as bars that set σ when clicked."""

from typing import Any

import numpy as np

from ..clustering.scan import Scan
from ..pipeline.space import Space
from ..pipeline.worker import Job, Worker
from ..runtime.checks import counted, number_text
from ..runtime.progress import listening
from ..state.computation import Computation
from .binding import Binding, Panel

QUIET_SECONDS = 0.2
LABEL_EVERY = 4


class ScanChart:
    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._computation = computation
        self._binding, self._worker = binding, Worker("dqc-scan")
        self._scan: Scan | None = None
        self.widget = Panel("bars").add_class("dqc-scan")
        binding.on_message(self.widget, lambda message, _: self._choose(message["index"]))
        binding.follow(self._show, (computation, ["settings_revision", "status"]))

    def stop(self) -> None:
        self._worker.cancel()

    def _choose(self, level: int) -> None:
        if self._scan is not None:
            self._computation.change(sigma=float(self._scan.sigmas[level]))

    def _show(self) -> None:
        computation, run = self._computation, self._computation.run
        self._scan = run.space.known("scan") if run else None
        if run is not None and self._scan is not None:
            self.widget.content = _chart(self._scan, computation.plan.sigma or run.sigma)
            return
        # Empty bars keep the room, so that the sliders do not move from under the mouse.
        blank = {"height": 0, "above": "", "below": "", "hint": "Not scanned yet", "chosen": False}
        self.widget.content = {"title": "Scanning σ…", "bars": [blank] * 20}
        # With a σ of the user's, nothing else needs the scan, so it waits for a quiet moment.
        if run is None or computation.status in ("computing", "closed"):
            self.stop()
        else:
            self._worker.submit(lambda job: self._work(run.space, job), QUIET_SECONDS)

    def _work(self, space: Space, job: Job) -> None:
        with listening(lambda task, fraction: job.checkpoint()):
            self._scan = space.scan
        self._binding.refresh(self._show)


def _chart(scan: Scan, sigma: float) -> dict[str, Any]:
    sigmas, (first, last) = scan.sigmas, scan.holds
    gaps = np.abs(np.log(sigmas / sigma))
    current = gaps.argmin() if gaps.min() < np.log(sigmas[1] / sigmas[0]) else None
    verdict = "too few rows to tell" if scan.too_few_rows else "no structure found"
    title = f"Clusters at each σ: {verdict}"
    if scan.level is not None:
        low, high = (number_text(sigmas[level], 2) for level in (first, last))
        held = f"stand out at σ {low}" if low == high else f"hold from σ {low} to {high}"
        title = f"Clusters at each σ: {scan.counts[scan.level]} {held}"
    bars = [
        {
            "height": float(count / max(scan.counts.max(), 4)),
            "above": str(count),
            "below": number_text(sigmas[level], 2) if level % LABEL_EVERY == 1 else "",
            "hint": f"σ {number_text(sigmas[level])} gives {counted(count, 'cluster')}. "
            "Click to use it.",
            "chosen": bool(level == current),
            "marked": scan.level is not None and first <= level <= last,
        }
        for level, count in enumerate(scan.counts)
    ]
    return {"title": title, "bars": bars}
