"""What the clusters are: a heat map, a comparison, a feature's spread, and the selected rows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..clustering.markers import Contrast, Features, contrast, rich_categories
from ..export.csv_text import as_csv
from ..pipeline.run import Run
from ..pipeline.worker import Job, Worker
from ..runtime.checks import Array, number_text
from ..runtime.progress import listening
from ..scene.coloring import cell_text
from ..scene.director import Director
from ..state.clusters import Clusters
from ..state.insight import Profile, categories_text
from ..state.view import ColorChoice
from .binding import Binding, Panel

MOST_CLUSTERS, MOST_COLUMNS, MARKERS, BINS, LISTED_ROWS, LISTED_DETAILS = 60, 30, 8, 24, 50, 4
SELECTION, THE_REST = -1, -2
QUIET_SECONDS = 0.05


@dataclass(frozen=True)
class Question:
    one: int = 0  # A cluster's number, or SELECTION
    other: int = THE_REST
    feature: int | None = None
    sort: int = 0
    falling: bool = False


class MarkersPanel:
    """It is worked out in the background, and only while it is shown."""

    def __init__(self, binding: Binding, director: Director) -> None:
        self._binding, self._director, self._insight = binding, director, director.insight
        self._worker, self._question, self._shown = Worker("dqc-markers"), Question(), False
        self.widget = Panel("markers")
        self.widget.layout.flex = "1 1 100%"
        self.widget.layout.min_width = "0"
        binding.on_message(self.widget, lambda message, _: self._obey(**message))
        binding.follow(self._follow_selection, (director.selection, ["rows"]))
        binding.follow(
            self._renew, (director.labelling, ["clusters"]), (director.computation, ["status"])
        )

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._renew()

    def _obey(self, download: str = "", **changes: Any) -> None:
        run, clusters = self._director.computation.run, self._director.labelling.clusters
        if run is None:
            return
        if download:
            table = (
                self._insight.summary(run, clusters)
                if download == "summary"
                else self._labels(run, clusters)
            )
            return self.widget.send({"file": f"dqc-{download}.csv"}, [as_csv(table)])
        if changes.get("feature") is not None:
            name = self._insight.profile(run, clusters).features.names[changes["feature"]]
            self._director.view.color = ColorChoice(name)
        elif changes.keys() & {"one", "other"}:
            changes["feature"] = None
        self._question = replace(self._question, **changes)
        self._renew()

    def _labels(self, run: Run, clusters: Clusters) -> pd.DataFrame:
        confidence = self._insight.verdict(run, clusters).confidence.round(3)
        return clusters.series(run.plan.table.index).to_frame().assign(confidence=confidence)

    def _follow_selection(self) -> None:
        if len(self._director.selection.rows):
            self._question = Question(SELECTION)
        self._renew()

    def _renew(self) -> None:
        if self._shown and self._director.computation.status not in ("computing", "closed"):
            self._worker.submit(self._work, QUIET_SECONDS)
        else:
            self._worker.cancel()

    def _work(self, job: Job) -> None:
        director = self._director
        with director.computation.lock:
            inputs = director.computation.run, director.labelling.clusters, director.selection.rows
        if inputs[0] is not None:
            with listening(lambda task, fraction: job.checkpoint()):
                try:
                    content = self._content(inputs[0], *inputs[1:])
                except ValueError as error:
                    content = {"problem": str(error)}
            job.checkpoint()
            self._binding.refresh(partial(self.widget.set_trait, "content", content))

    def _content(self, run: Run, clusters: Clusters, selected: Array) -> dict[str, Any]:
        profile, question = self._insight.profile(run, clusters), self._question
        stability = self._insight.verdict(run, clusters).stability
        numbers = list(profile.contrasts)[:MOST_CLUSTERS]
        choices = [SELECTION] * bool(np.isin(profile.rows, selected).any()) + numbers
        if not choices:
            return {"problem": "Find clusters or select some rows, to see what marks them."}
        one = question.one if question.one in choices else choices[0]
        other = question.other if question.other in set(choices) - {one} else THE_REST
        inside, outside = (
            np.isin(profile.rows, selected) if side == SELECTION else profile.groups == side
            for side in (one, other)
        )
        outside = ~inside if other == THE_REST else outside & ~inside
        features, rows = profile.features, (profile.rows[inside], profile.rows[outside])
        if SELECTION in (one, other):
            found = features.between(*rows)
        elif other == THE_REST:
            found = profile.contrasts[one]
        else:
            found = contrast(profile.sums.of([one]), profile.sums.of([other]))
        best = found.best(MARKERS, features.are_levels and other == THE_REST).tolist()
        asked = question.feature
        feature = asked if asked is not None and asked < len(features.names) else best[0]
        sides = np.repeat([0, 1], [len(part) for part in rows])
        rich = rich_categories(run.plan.table.details, np.concatenate(rows), sides, 2)[0]
        names = {
            SELECTION: "the selection",
            THE_REST: "the rest",
            **dict(enumerate(clusters.names)),
        }
        return {
            **_heat_map(profile, clusters, numbers, stability),
            "choices": [[side, names[side]] for side in (*choices, THE_REST)],
            "one": one,
            "other": other,
            "markers": [_marker(features, found, at) for at in best],
            "rich": cell_text(categories_text(rich)),
            "spread": _spread(features, feature, *rows),
            "rows": self._listing(run, clusters, selected, features, best[:LISTED_DETAILS]),
        }

    def _listing(
        self, run: Run, clusters: Clusters, rows: Array, features: Features, best: list[int]
    ) -> dict[str, Any]:
        table, question = run.plan.table, self._question
        columns = [(table.index.name or "row", table.index.to_flat_index().to_series())]
        columns += self._labels(run, clusters).items() if clusters.entries else []
        columns += table.details.iloc[:, :LISTED_DETAILS].items()
        columns += [(features.names[at], pd.Series(features.column(at))) for at in best]
        sort = min(question.sort, len(columns) - 1)
        keys = columns[sort][1].iloc[rows].reset_index(drop=True)
        keys = keys.map(cell_text, na_action="ignore") if keys.dtype == object else keys
        listed = rows[
            keys.sort_values(ascending=not question.falling, kind="stable").index[:LISTED_ROWS]
        ]
        return {
            "names": [cell_text(name) for name, _ in columns],
            "cells": [
                [cell_text(cell)[:60] for cell in column.iloc[listed]] for _, column in columns
            ],
            "total": len(rows),
            "sort": sort,
            "falling": question.falling,
        }


def _marker(features: Features, found: Contrast, at: int) -> dict[str, Any]:
    means = {"inside": number_text(found.inside[at]), "outside": number_text(found.outside[at])}
    effect = round(float(found.effect[at]), 2)
    return {"feature": at, "name": cell_text(features.names[at]), "effect": effect, **means}


def _heat_map(
    profile: Profile, clusters: Clusters, numbers: list[int], stability: Array
) -> dict[str, Any]:
    """Each cluster brings its best few features, so that they run down the diagonal."""
    features, each = profile.features, max(1, MOST_COLUMNS // max(len(numbers), 1))
    best = (profile.contrasts[n].best(each, features.are_levels).tolist() for n in numbers)
    columns = list(dict.fromkeys(at for some in best for at in some))
    return {
        "clusters": [
            {
                "number": n,
                "name": clusters.names[n],
                "color": clusters.entries[n].color,
                "stability": "" if np.isnan(stability[n]) else f"{stability[n]:.2f}",
                "cells": [_marker(features, profile.contrasts[n], at) for at in columns],
            }
            for n in numbers
        ]
    }


def _spread(features: Features, at: int, *sides: Array) -> dict[str, Any]:
    values = features.column(at)
    both = values[np.concatenate(sides)]
    low, high = np.quantile(both, [0.005, 0.995], method="nearest")
    low, high = (low, high) if high > low else (both.min(), max(both.max(), both.min() + 1))
    # Whole numbers get a bin each, or the same number of them, so that no comb appears.
    whole = bool((both == np.rint(both)).all())
    step = np.ceil((high - low + 1) / BINS) if whole else (high - low) / BINS
    bins = int((high - low) // step) + 1 if whole else BINS
    shares = [
        np.bincount(np.clip((values[rows] - low) // step, 0, bins - 1).astype(int), minlength=bins)
        / len(rows)
        for rows in sides
    ]
    return {
        "feature": at,
        "name": cell_text(features.names[at]),
        "ends": [number_text(low), number_text(high)],
        "shares": np.round(shares, 4).tolist(),
    }
