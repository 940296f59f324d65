"""Names the clusters that the method finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..clustering.extraction import cut_frame, find_clusters
from ..pipeline.run import Run
from ..pipeline.worker import Job
from ..runtime.checks import Array, counted, whole
from .computation import Computation
from .labelling import Labelling


@dataclass(frozen=True)
class Finding:
    computation: Computation
    labelling: Labelling

    def start(self, count: int | None = None, frame: int | None = None) -> None:
        """In the background: the clusters at the present σ, or the clumps of `frame`."""
        count = None if count is None else whole("n_clusters", count, 1)

        def then(run: Run, job: Job) -> None:
            labels, verdict = _find(run, count, frame)
            with self.computation.lock:
                job.checkpoint()
                self._adopt(run, labels, verdict)

        with self.computation.lock:
            self.computation.request(self.computation.plan, then)

    def _adopt(self, run: Run, labels: Array, verdict: str) -> None:
        """Removed rows are not in the run, and keep their clusters."""
        total, news = len(run.plan.table), [verdict]
        if outliers := int((labels < 0).sum()):
            news.append(f"{counted(outliers, 'outlying row')} left unassigned.")
        if (self.labelling.clusters.codes_for(total)[run.rows] >= 0).any():
            news.append("Undo brings the earlier clusters back.")
        self.labelling.edit(lambda clusters: clusters.regrouped(run.rows, labels, total))
        self.computation.news = " ".join(news)


def _find(run: Run, count: int | None, frame: int | None) -> tuple[Array, str]:
    """A label for each of the run's rows, and a sentence on what was found."""
    if frame is not None:
        frame = min(frame, run.n_frames - 1)
        labels = cut_frame(run.points(frame), run.sigma, count)
        return labels, f"Cut frame {frame} into {counted(labels.max() + 1, 'cluster')}."
    plan, scan = run.plan, run.space.scan
    settings: dict[str, Any] = {"sigma": plan.sigma, "mass": plan.mass, "basis": plan.basis}
    found, labels = find_clusters(run.own.start, scan, n_clusters=count, **settings)
    if run.guests is not None:
        labels = np.append(labels, found.predict(run.guests.start))
    number, sigma = int(labels.max()) + 1, found.evolution.sigma
    if count is None and number == 1 and scan.too_few_rows:
        return labels, (
            f"With {counted(len(labels), 'row')} there are too few to tell groups from chance, "
            "unless they lie far apart. If you know how many there are, give the number."
        )
    if count is None and number == 1:
        where = (
            "at any σ" if scan.level is None else f"at σ {sigma:.3g}; the scan shows other values"
        )
        return labels, f"Found no structure {where}. The rows form one cluster."
    verdict = f"Found {counted(number, 'cluster')} at σ {sigma:.3g}."
    if scan.level is None and number > 1 and scan.too_few_rows:
        verdict += " There are too few rows to tell whether they are chance."
    elif run.space.fitted.map and not run.space.fitted.map.communities.any() and number > 1:
        verdict += " The rows are no more grouped than chance, so the map may have made them."
    elif scan.level is None and number > 1:
        verdict += " The scan of σ found no structure, so they may be chance."
    return labels, verdict
