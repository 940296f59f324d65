"""Adds rows later, and gives them clusters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..clustering import label_transfer
from ..embedding.fitting import screens_columns
from ..pipeline.plan import Plan
from ..pipeline.run import Run
from ..pipeline.worker import Job
from ..runtime.checks import MAX_ROWS, Array, counted, number_text, within_limit
from ..tables.reading import read_table
from ..tables.table import Table
from .branching import with_new_rows
from .clusters import Clusters
from .computation import Computation
from .labelling import Labelling
from .tracing import Tracing, extended


@dataclass
class Adding:
    computation: Computation
    labelling: Labelling
    tracing: Tracing
    disturbance: pd.DataFrame | None = None  # What the last refit did to the old clusters
    # An autosave's clusters for rows that are added again, and how many rows those cover.
    remembered: Callable[[Table], tuple[Clusters, int] | None] | None = None

    def add(self, data: Any, refit: bool, missing: str | None, batch: Any = None) -> pd.DataFrame:
        """Blocks, and gives each new row's cluster and coverage."""
        before = self.computation.result()
        plan, first = before.plan, len(before.plan.table)
        if plan.table.remote is not None:
            raise ValueError("add_points needs a table in memory; use Evolution.positions.")
        screen = screens_columns(plan.prepare, plan.embedding)
        added = read_table(
            data, missing=missing or plan.table.missing, like=plan.table, screen=screen
        )
        added = _in_batch(added, plan, batch)
        within_limit(first + len(added), MAX_ROWS, "rows", "Add fewer, or use DQC.predict.")
        plan = replace(plan, table=plan.table.extended(added), queries_from=plan.fitted_rows)
        if refit:
            plan = replace(plan, queries_from=None, anchor=before.space.anchor())
        self.computation.request(plan, lambda run, job: self._welcome(before, run, job, refit))
        self.computation.finish()
        labels = self.labelling.clusters.series(plan.table.index).iloc[first:]
        found = labels.to_frame().assign(coverage=self.computation.result().coverage()[first:])
        if (trace := self.tracing.trace) is None:
            return found
        return found.assign(
            **{n: c.array[first:] for n, c in trace.table(plan.table.index).items()}
        )

    def _welcome(self, before: Run, run: Run, job: Job, refit: bool) -> None:
        clusters, total = self.labelling.clusters, len(run.plan.table)
        new = run.rows >= len(before.plan.table)
        like, unseen = _most_like(before, run, refit), np.zeros(len(new), bool)
        unseen[new], trace = like < 0, self.tracing.trace
        trace = trace and extended(trace, before, run, run.rows[new & ~unseen])
        found = np.append(clusters.codes_for(total), -1)[like]
        placed = f"{int((found >= 0).sum()):,} joined a cluster"
        news = f"Added {counted(new.sum(), 'row')}"
        news += f"; {placed}." if clusters.entries else ". Find or name clusters to classify them."
        disturbance = _disturbance(before, run, clusters) if refit else None
        if disturbance is not None:
            most = number_text(disturbance["shift"].max(), 2)
            news += (
                f" Refitting moved the old clusters by up to {most}σ, "
                f"and {counted(disturbance['strayed'].sum(), 'old row')} left their cluster's "
                "clump. Colours are as they were."
            )
        with self.computation.lock:
            job.checkpoint()
            self._label_new_rows(
                run.rows[new],
                np.array([*clusters.names, None], object)[found],
                like,
            )
            self.tracing.trace = trace
            self.disturbance, self.computation.news = disturbance, news

    def _label_new_rows(self, rows: Array, names: Array, like: Array) -> None:
        table, clusters = self.computation.plan.table, self.labelling.clusters
        if remembered := self.remembered and self.remembered(table):
            saved, covered = remembered
            names = np.where(rows < covered, saved.labels(len(table))[rows], names)
            clusters = clusters.with_names(dict.fromkeys(filter(None, names)))
        numbers = {name: number for number, name in enumerate(clusters.names)}
        if numbers:
            codes = clusters.codes_for(len(table))
            codes[rows] = [numbers.get(name, -1) for name in names]
            self.labelling.edit(lambda _: with_new_rows(replace(clusters, codes=codes), like, rows))


def _in_batch(added: Table, plan: Plan, batch: Any) -> Table:
    """Rows that name no batch are a new one."""
    names = plan.batch_names
    if batch is not None and len(names) != 1:
        raise ValueError("batch= is for an explorer that aligns by one batch; this one does not.")
    details, notes = added.details.copy(), added.notes
    for name in names:
        if batch is not None:
            details[name] = batch if np.isscalar(batch) else added.per_row(batch, "batch")
        elif name not in details.columns:
            details[name] = f"added at row {len(plan.table)}"
            notes += (f"With no column {name!r}, they were aligned as one new batch.",)
    return replace(added, details=details, notes=notes)


def _most_like(before: Run, after: Run, refit: bool) -> Array:
    """For each new row, the old one of its nearest landmark, or -1 if it is like none."""
    landmarks, new = after.space.landmarks, after.rows >= len(before.plan.table)
    rows, nearest = after.space.rows[landmarks.row], after.nearest_landmarks[new]
    if refit:
        # A copy of an old row may be the landmark of both.
        own = np.flatnonzero(~new & (landmarks.nearest >= 0))
        newly = own[rows[landmarks.nearest[own]] >= len(before.plan.table)]
        rows[landmarks.nearest[newly]] = after.rows[newly]
        old = rows < len(before.plan.table)
        nearest = np.append(label_transfer.nearest_old(landmarks, old), -1)[nearest]
    return np.append(rows, -1)[nearest]


def _disturbance(before: Run, after: Run, clusters: Clusters) -> pd.DataFrame:
    rows, total = before.rows, len(after.plan.table)
    then, now = before.points(before.n_frames - 1), after.positions(after.n_frames - 1)[rows]
    codes = clusters.codes_for(total)[rows]
    names = np.array([*clusters.names, "unassigned"], dtype=object)[codes]
    strayed = label_transfer.strays(now, codes) & ~label_transfer.strays(then, codes)
    table = pd.DataFrame(
        {"shift": label_transfer.shifts(then, now) / before.sigma, "strayed": strayed}
    )
    return table.groupby(pd.Index(names, name="cluster"), sort=False).agg(
        rows=("shift", "size"), shift=("shift", "median"), strayed=("strayed", "sum")
    )
