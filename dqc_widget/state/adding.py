"""Gives later rows their clusters, and adds them if asked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis import refitting
from ..model.model import Model
from ..model.reference import Votes
from ..runtime.checks import MAX_ROWS, Array, counted, number_text, within_limit
from ..tables.new_rows import read_new_rows
from ..tables.table import Table
from .branching import with_new_rows
from .clusters import Clusters
from .computation import Computation
from .labelling import Labelling
from .plan import Plan
from .tracing import Trace, Tracing, extended


class Addition(NamedTuple):
    model: Model
    votes: Votes  # For every new row, skipped ones too
    rows: Array  # The new ones that are in the run
    names: Array  # Of their clusters
    like: Array  # For each, an old row of its kind, or -1
    trace: Trace | None
    disturbance: pd.DataFrame | None
    news: str


@dataclass
class Adding:
    computation: Computation
    labelling: Labelling
    tracing: Tracing
    disturbance: pd.DataFrame | None = None  # What the last refit did to the old clusters
    # An autosave's clusters for rows that are added again, and how many rows those cover.
    remembered: Callable[[Table], tuple[Clusters, int] | None] | None = None

    def predict(self, data: Any, missing: str | None, batch: Any) -> pd.DataFrame:
        model, clusters = self.computation.result(), self.labelling.clusters
        added = read_new_rows(data, model.table, missing, batch)
        votes = model.vote(added, clusters.codes_for(len(model.table)))
        found = _described(votes, clusters, added.index)
        found.attrs["notes"] = [f"New rows: {note}" for note in added.notes]
        return found

    def add(self, data: Any, refit: bool, missing: str | None, batch: Any = None) -> pd.DataFrame:
        """Blocks, and gives what is known of each new row."""
        before, clusters = self.computation.result(), self.labelling.clusters
        plan, first = Plan.of(before), len(before.table)
        if plan.table.remote is not None:
            raise ValueError(
                "add_points needs a table in memory; use predict, or Evolution.positions."
            )
        added = read_new_rows(data, plan.table, missing, batch)
        within_limit(first + len(added), MAX_ROWS, "rows", "Add fewer, or use predict.")
        plan = Plan(
            plan.table.extended(added), replace(plan.settings, queries_from=plan.fitted_count)
        )
        if refit:
            plan = plan.replaced(queries_from=None, anchor=before.space.anchor())
        adopted: list[Addition] = []

        def adopt(_: Model, addition: Addition) -> None:
            self._adopt(addition)
            adopted.append(addition)

        self.computation.after_result(
            lambda model: self._addition(model, added, plan, refit), adopt
        )
        self.computation.finish()
        if not adopted:
            raise RuntimeError("add_points was cancelled, so no row was added.")
        index = plan.table.index
        found = _described(adopted[0].votes, clusters, index[first:])
        # As a bare array, pandas 3 would make it text, with NaN for None.
        found["cluster"] = self.labelling.clusters.series(index).iloc[first:]
        found.insert(1, "coverage", adopted[0].model.coverage()[first:])
        if (trace := self.tracing.trace) is None:
            return found
        return found.assign(**{n: c.array[first:] for n, c in trace.table(index).items()})

    def _addition(self, before: Model, added: Table, plan: Plan, refit: bool) -> Addition:
        """Changes nothing, so that a failure or a cancel leaves no trace."""
        clusters, total = self.labelling.clusters, len(plan.table)
        votes = before.vote(added, clusters.codes_for(len(before.table)))
        model = self.computation.computed_aside(plan)
        new = model.rows >= len(before.table)
        unseen = np.zeros(len(new), bool)
        like = (
            _after_refit(before, model)
            if refit
            else votes.like[model.rows[new] - len(before.table)]
        )
        unseen[new], trace = like < 0, self.tracing.trace
        trace = trace and extended(trace, before, model, model.rows[new & ~unseen])
        found = np.append(clusters.codes_for(total), [-1])[like]
        placed = f"{int((found >= 0).sum()):,} joined a cluster"
        news = f"Added {counted(new.sum(), 'row')}"
        news += f"; {placed}." if clusters.entries else ". Find or name clusters to classify them."
        disturbance = _disturbance(before, model, clusters) if refit else None
        if disturbance is not None:
            most = number_text(disturbance["shift"].max(), 2)
            news += (
                f" Refitting moved the old clusters by up to {most}σ, "
                f"and {counted(disturbance['strayed'].sum(), 'old row')} left their cluster's "
                "clump. Colours are as they were."
            )
        names = np.array([*clusters.names, None], object)[found]
        return Addition(model, votes, model.rows[new], names, like, trace, disturbance, news)

    def _adopt(self, addition: Addition) -> None:
        self.computation.adopt(addition.model)
        self._label_new_rows(addition.rows, addition.names, addition.like)
        self.tracing.trace = addition.trace
        self.disturbance, self.computation.news = addition.disturbance, addition.news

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


def _described(votes: Votes, clusters: Clusters, index: pd.Index) -> pd.DataFrame:
    names = np.array([*clusters.names, None], object)
    known = clusters.codes_for(max(votes.like.max() + 1, len(clusters.codes)))
    codes = np.append(known, [-1])[votes.like]
    columns = {
        "cluster": pd.Series(names[codes], dtype=object),
        "confidence": np.where(codes < 0, 0 * votes.share, votes.share),
        "runner_up": pd.Series(names[votes.runner_up], dtype=object),
        "novelty": votes.novelty,
    }
    return pd.DataFrame(columns).set_axis(index)


def _after_refit(before: Model, after: Model) -> Array:
    """For each new row, the old one of its nearest landmark, or -1 if it is like none."""
    landmarks, first = after.space.landmarks, len(before.table)
    rows, new = after.rows[landmarks.row], after.rows >= first
    # A copy of an old row may be the landmark of both.
    own = np.flatnonzero(~new & (landmarks.nearest >= 0))
    newly = own[rows[landmarks.nearest[own]] >= first]
    rows[landmarks.nearest[newly]] = after.rows[newly]
    nearest = np.append(refitting.nearest_old(landmarks, rows < first), [-1])
    return np.append(rows, [-1])[nearest[landmarks.nearest[new]]]


def _disturbance(before: Model, after: Model, clusters: Clusters) -> pd.DataFrame:
    rows, total = before.rows, len(after.table)
    then, now = before.points(before.n_frames - 1), after.positions(after.n_frames - 1)[rows]
    codes = clusters.codes_for(total)[rows]
    names = np.array([*clusters.names, "unassigned"], dtype=object)[codes]
    strayed = refitting.strays(now, codes) & ~refitting.strays(then, codes)
    table = pd.DataFrame(
        {"shift": refitting.shifts(then, now) / before.motion.sigma, "strayed": strayed}
    )
    return table.groupby(pd.Index(names, name="cluster"), sort=False).agg(
        rows=("shift", "size"), shift=("shift", "median"), strayed=("strayed", "sum")
    )
