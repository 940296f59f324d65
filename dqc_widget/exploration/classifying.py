"""Clusters that the method finds, and clusters for rows that come later."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import newcomers
from ..analysis.extraction import cut_frame, find_clusters
from ..quantum.checks import MAX_ROWS, Array, counted, whole, within_limit
from ..tables.reading import read_table
from ..tables.table import Table
from .clusters import Clusters
from .labelling import Labelling
from .plan import Plan
from .run import Run
from .worker import Job


class Classifying(Labelling):
    def __init__(self, plan: Plan, client: Any = None) -> None:
        super().__init__(plan, client)
        self._disturbance: pd.DataFrame | None = None
        # An autosave's clusters for rows that are added again, and how many rows those cover.
        self._remembered: Callable[[Table], tuple[Clusters, int] | None] = lambda table: None

    def auto_cluster(self, n_clusters: int | None = None, *, frame: int | None = None) -> None:
        """Name the clusters that the data holds at the present σ, as `DQC` would.

        With `frame`, name the clumps of that frame instead. Outliers stay unassigned. The new
        clusters take the place of the old ones, and `undo` brings those back.
        """
        if frame is not None:
            frame = self._result().frame_index(frame)
        self._start_clustering(n_clusters, frame)
        self.wait()

    def _start_clustering(self, count: int | None, frame: int | None) -> None:
        count = None if count is None else whole("n_clusters", count, 1)

        def then(run: Run, job: Job) -> None:
            labels, verdict = _find(run, count, frame)
            with self._locked():
                job.checkpoint()
                self._adopt(run, labels, verdict)

        with self._locked():
            self._request(self._plan, then)

    def _adopt(self, run: Run, labels: Array, verdict: str) -> None:
        """Removed rows are not in the run, and keep their clusters."""
        total, before = len(run.plan.table), self._clusters
        codes = before.codes_for(total)
        replaced = (codes[run.rows] >= 0).any()
        codes[run.rows] = -1
        kept = Clusters(before.entries, codes).without_empty()
        grown = kept.with_names(kept.unused_names(int(labels.max()) + 1))
        codes = kept.codes_for(total)
        codes[run.rows] = np.where(labels < 0, -1, labels + len(kept.entries))
        self._edit(Clusters(grown.entries, codes).without_empty())
        news = [verdict]
        if outliers := int((labels < 0).sum()):
            news.append(f"{counted(outliers, 'outlying row')} left unassigned.")
        if replaced:
            news.append("Undo brings the earlier clusters back.")
        self._news = " ".join(news)

    def add_points(
        self, data: Any, refit: bool = False, *, missing: str | None = None
    ) -> pd.DataFrame:
        """Add rows, with columns matched by name, and return each one's cluster and coverage.

        By default they pass through the stored filter, embedding and potential, and the old rows
        do not move. With `refit`, all rows are embedded and evolved together on the features
        already chosen; see `disturbance`. A row far from all the data gets no cluster.
        `missing` is as in `explore`, and by default what was given there.
        """
        before = self._result()
        plan, first = before.plan, len(before.plan.table)
        if plan.table.remote is not None:
            raise ValueError("add_points needs a table in memory; use Evolution.positions.")
        added = read_table(data, missing=missing or plan.table.missing, like=plan.table)
        within_limit(first + len(added), MAX_ROWS, "rows", "Add fewer, or use DQC.predict.")
        plan = replace(plan, table=plan.table.extended(added), guests_from=plan.fitted_rows)
        if refit:
            plan = replace(plan, guests_from=None, anchor=before.space.anchor())
        self._request(plan, lambda run, job: self._welcome(before, run, job, refit))
        run = self.wait()._result()
        return self.labels.iloc[first:].to_frame().assign(coverage=run.coverage()[first:])

    def _welcome(self, before: Run, run: Run, job: Job, refit: bool) -> None:
        clusters, total = self._clusters, len(run.plan.table)
        new = run.rows >= len(before.plan.table)
        # Only rows that make the potential vote, so that no new row's cluster depends on another.
        voters = ~new & (run.rows < run.plan.fitted_rows)
        paths = np.array([run.points(0), run.points(run.n_frames - 1)])
        known = clusters.codes_for(total)[run.rows[voters]]
        found = newcomers.classify(paths[:, voters], known, paths[:, new], run.sigma)
        placed = f"{int((found >= 0).sum()):,} joined a cluster"
        news = f"Added {counted(new.sum(), 'row')}"
        news += f"; {placed}." if clusters.entries else ". Find or name clusters to classify them."
        disturbance = _disturbance(before, run, clusters) if refit else None
        if disturbance is not None:
            news += (
                f" Refitting moved the old clusters by up to {disturbance['shift'].max():.2g}σ, "
                f"and {counted(disturbance['strayed'].sum(), 'old row')} left their cluster's "
                "clump. Colours are as they were."
            )
        with self._locked():
            job.checkpoint()
            self._label_new_rows(run.rows[new], np.array([*clusters.names, None], object)[found])
            self._disturbance, self._news = disturbance, news

    def _label_new_rows(self, rows: Array, names: Array) -> None:
        table, clusters = self._plan.table, self._clusters
        if remembered := self._remembered(table):
            saved, covered = remembered
            names = np.where(rows < covered, saved.labels(len(table))[rows], names)
            clusters = clusters.with_names(dict.fromkeys(filter(None, names)))
        numbers = {name: number for number, name in enumerate(clusters.names)}
        if numbers:
            codes = clusters.codes_for(len(table))
            codes[rows] = [numbers.get(name, -1) for name in names]
            self._edit(replace(clusters, codes=codes))

    @property
    def disturbance(self) -> pd.DataFrame | None:
        """What the last `add_points` did to each old cluster, if it refitted.

        `shift` is the median move of its rows' final places, in σ, with the two pictures laid over
        each other. `strayed` counts its rows that have come to lie among another cluster's.
        """
        self._await()
        return self._disturbance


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


def _disturbance(before: Run, after: Run, clusters: Clusters) -> pd.DataFrame:
    rows, total = before.rows, len(after.plan.table)
    then, now = before.points(before.n_frames - 1), after.positions(after.n_frames - 1)[rows]
    codes = clusters.codes_for(total)[rows]
    names = np.array([*clusters.names, "unassigned"], dtype=object)[codes]
    strayed = newcomers.strays(now, codes) & ~newcomers.strays(then, codes)
    table = pd.DataFrame({"shift": newcomers.shifts(then, now) / before.sigma, "strayed": strayed})
    return table.groupby(pd.Index(names, name="cluster"), sort=False).agg(
        rows=("shift", "size"), shift=("shift", "median"), strayed=("strayed", "sum")
    )
