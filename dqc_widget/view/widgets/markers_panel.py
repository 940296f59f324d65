"""What the clusters are: a heat map, a comparison, a feature's spread, and the selected rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.features import Features
from ...analysis.markers import contrast, standing_out
from ...model.model import Model
from ...runtime.checks import Array, number_text
from ...state.clusters import Clusters
from ...state.editing import Editing
from ...state.results import Profile
from ...state.view import ColorChoice
from ..scene.captions import cell_text
from ..scene.director import Director
from ..scene.keyframes import Payload
from ..scene.payloads import marker
from .binding import Binding
from .panels import SlowPanel

MOST_CLUSTERS, MARKERS, BINS, LISTED_ROWS, LISTED_DETAILS = 60, 8, 24, 50, 4
SELECTION, THE_REST = -1, -2


@dataclass(frozen=True)
class Question:
    one: int = 0  # A cluster's number, or SELECTION
    other: int = THE_REST
    feature: int | None = None
    sort: int = 0
    falling: bool = False


class MarkersPanel(SlowPanel):
    panel = "markers"

    def __init__(self, binding: Binding, director: Director, editing: Editing) -> None:
        self._question, self._selected = Question(), editing.selection.rows
        super().__init__(binding, director, editing)
        binding.follow(self._follow_selection, (director.selection, ["rows"]))
        binding.follow(self.renew, (director.labelling, ["clusters"]))

    def obey(self, model: Model, download: str = "", **changes: Any) -> None:
        if download == "figure":
            return self.widget.send_figure(self._director, "markers")
        if download:
            make = self._results.summary if download == "summary" else self._results.profile_table
            return self.send_table(download, make(model, self._director.labelling.clusters))
        if changes.get("feature") is not None:
            name = self._results.features(model).source(changes["feature"])
            self._director.view.color = ColorChoice(name)
        elif changes.keys() & {"one", "other"}:
            changes["feature"] = None
        self._question = replace(self._question, **changes)
        self.renew()

    def _follow_selection(self) -> None:
        before, self._selected = self._selected, self._director.selection.rows
        if len(self._selected):
            self._question = Question(SELECTION)
        elif self._question.one == SELECTION:  # If it has just been named, stay with it.
            codes = self._director.labelling.clusters.codes
            own = np.unique(codes[before[before < len(codes)]])
            self._question = Question(int(own[0]) if len(own) == 1 and own[0] >= 0 else 0)
        self.renew()

    def prepare(self, model: Model) -> Callable[[], Payload]:
        director = self._director
        return partial(self._content, model, director.labelling.clusters, director.selection.rows)

    def _content(self, model: Model, clusters: Clusters, selected: Array) -> Payload:
        profile, question = self._results.profile(model, clusters), self._question
        stability = self._results.verdict(model, clusters).stability
        numbers = list(profile.contrasts)[:MOST_CLUSTERS]
        choices = [SELECTION, *numbers] if np.isin(profile.rows, selected).any() else numbers
        if not choices:
            return {"problem": "Find clusters or select some rows, to see what marks them."}
        one = question.one if question.one in choices else choices[0]
        other = question.other if question.other in set(choices) - {one} else THE_REST
        inside, outside = (
            np.isin(profile.rows, selected) if side == SELECTION else profile.groups == side
            for side in (one, other)
        )
        outside = ~inside if other == THE_REST else outside & ~inside
        problem = None
        if not outside.any() and other != THE_REST:
            problem = "Those are the same rows, so they are compared with the rest."
            other, outside = THE_REST, ~inside
        features, rows = profile.features, (profile.rows[inside], profile.rows[outside])
        if SELECTION in (one, other):
            found = features.between(*rows)
        elif other == THE_REST:
            found = profile.contrasts[one]
        else:
            found = contrast(profile.sums.of([one]), profile.sums.of([other]))
        best = found.best(MARKERS, features.raised(other == THE_REST)).tolist()
        asked = question.feature
        feature = asked if asked is not None and asked < len(features.names) else best[0]
        names = dict(enumerate(clusters.names)) | {SELECTION: "the selection", THE_REST: "the rest"}
        traits = standing_out(model.table.others, rows[0], profile.rows)
        return {
            "clusters": _heat_map(profile, clusters, numbers, stability),
            "choices": [[side, names[side]] for side in (*choices, THE_REST)],
            "problem": problem,
            "one": one,
            "other": other,
            "markers": [marker(features, found, at) for at in best],
            "scale": features.scale,
            "profile": [*map(cell_text, traits)],
            "spread": _spread(features, feature, *rows),
            "rows": self._listing(model, selected, features, best[:LISTED_DETAILS]),
        }

    def _listing(self, model: Model, rows: Array, features: Features, best: list[int]) -> Payload:
        table, question = model.table, self._question
        columns = [(table.index.name or "row", table.index.to_flat_index().to_series())]
        columns += self.labels(model).items()
        columns += table.details.iloc[:, :LISTED_DETAILS].items()
        columns += [(features.names[at], pd.Series(features.column(at))) for at in best]
        sort = min(question.sort, len(columns) - 1)
        keys = columns[sort][1].iloc[rows].reset_index(drop=True)
        keys = keys.map(cell_text, na_action="ignore") if keys.dtype == object else keys
        order = keys.sort_values(ascending=not question.falling, kind="stable").index
        listed = rows[order[:LISTED_ROWS]]
        return {
            "names": [cell_text(name) for name, _ in columns],
            "cells": [[cell_text(cell)[:60] for cell in own.iloc[listed]] for _, own in columns],
            "total": len(rows),
            "sort": sort,
            "falling": question.falling,
        }


def _heat_map(
    profile: Profile, clusters: Clusters, numbers: list[int], stability: Array
) -> list[Payload]:
    features = profile.features
    columns = profile.leading(profile.markers_each)[:MOST_CLUSTERS]
    return [
        {
            "number": n,
            "name": clusters.names[n],
            "color": clusters.entries[n].color,
            "stability": "" if np.isnan(stability[n]) else f"{stability[n]:.2f}",
            "cells": [marker(features, profile.contrasts[n], at) for at in columns],
        }
        for n in numbers
    ]


def _spread(features: Features, at: int, *sides: Array) -> Payload:
    values = features.column(at, compared=True)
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
