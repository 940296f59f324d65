"""The rows that are least like any others, and the columns that make them so."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..model.model import Model
from ..runtime.checks import Array, number_text
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from ..tables.kinds import MIXED_COLUMNS_UP_TO
from ..tables.names import name_text
from ..tables.table import Table
from .features import Features
from .markers import MOST_DETAILS

TOGETHER = 5  # So many nearest rows are passed over, so that a few odd ones do not hide each other.
TAIL, FEWEST_IN_TAIL = 0.01, 6  # A column's usual range leaves out this much at each end.
PER_RANGE = 2  # A value one usual range beyond it is as odd as a row at three usual distances.
MOST_REASONS, WEAKEST_REASON = 3, 0.5


@dataclass(frozen=True, eq=False)
class Isolation:
    """About 1 for a usual row, and NaN for one that is not among `rows`."""

    source: Table
    rows: Array
    by_distance: Array
    around: Array  # For each row of the table, rows that are like it
    by_column: Array
    column: Array  # That in which each lies farthest out, among `ranges`
    ranges: list[tuple[Hashable, float, float]]

    @classmethod
    def of(cls, model: Model) -> "Isolation":
        by_column, column, ranges = _by_column(model.table, model.rows)
        return cls(model.table, model.rows, *_by_distance(model), by_column, column, ranges)

    @cached_property
    def scores(self) -> Array:
        return np.maximum(self.by_distance, self.by_column)

    def oddest(self, count: int) -> Array:
        return np.argsort(-self.scores, kind="stable")[: min(count, len(self.rows))]

    def table(self, features: Features, count: int) -> pd.DataFrame:
        table, scores, rows = self.source, self.scores, self.oddest(count)
        some = self.rows[sample_indices(len(self.rows), 1_000)]
        usual = features.of_rows(some, compared=True)
        # A gene that is mostly 0 would otherwise stand out whenever it is seen at all.
        spreads = usual.std(axis=0) + bool(features.normalisation) * usual.std(axis=0).mean()
        why = [self._why(row, features, np.where(spreads > 0, spreads, np.inf)) for row in rows]
        return pd.DataFrame({"isolation": scores[rows], "why": why}, table.index[rows])

    def _why(self, row: int, features: Features, spreads: Array) -> str:
        table, reasons = self.source, {}
        if self.by_column[row] - 1 > WEAKEST_REASON * max(self.scores[row] - 1, 0):
            name, low, high = self.ranges[self.column[row]]
            most = f"most rows: {_text(low)} to {_text(high)}"
            reasons[name] = f"{name_text(name)} {_text(table.column(name).iloc[row])} ({most})"
        if not reasons or self.by_distance[row] - 1 > WEAKEST_REASON * (self.scores[row] - 1):
            rows = np.append([row], self.around[row])
            compared, own = features.of_rows(rows, True), features.of_rows(rows, False)
            off = np.abs(compared[0] - np.median(compared[1:], axis=0)) / spreads
            for at in np.argsort(-off, kind="stable")[:MOST_REASONS]:
                if off[at] >= WEAKEST_REASON * off.max() > 0:
                    reason = _difference(table, features, int(at), rows, own[:, at])
                    reasons.setdefault(features.source(at), reason)
        return "; ".join([*reasons.values()][:MOST_REASONS]) or "like other rows"


def _difference(table: Table, features: Features, at: int, rows: Array, values: Array) -> str:
    name = features.source(at)
    if name in table.levels:
        labels = table.column(name).iloc[rows].astype(str)
        return (
            f"{name_text(name)} {labels.iloc[0]} (nearest rows: {labels.iloc[1:].mode().iloc[0]})"
        )
    return f"{name_text(name)} {_text(values[0])} (nearest rows: {_text(np.median(values[1:]))})"


def _text(value: float) -> str:
    """Years have no comma."""
    if float(value).is_integer() and abs(value) < 1e15:
        return f"{value:.0f}" if abs(value) < 10_000 else f"{value:,.0f}"
    return number_text(value, 4)


def _by_distance(model: Model) -> tuple[Array, Array]:
    """How far off a row's neighbours are, as a multiple of the median."""
    table, graph, own = model.table, model.space.landmarks.graph, model.landmark_rows
    first = min(TOGETHER, graph.count // 2)
    scores, around = np.full(len(table), np.nan), np.zeros((len(table), graph.count), np.int32)
    scores[own] = graph.distances[:, first : graph.count].mean(axis=1)
    around[own], usual = own[graph.nearest[:, : graph.count]], np.median(scores[own])
    if len(rest := np.setdiff1d(model.rows, own)):  # Copies, added rows, and those beyond the graph
        near, gaps = model.space.rows_around(table, rest)
        like = np.where(gaps[:, 0] > 0, gaps[:, min(first, gaps.shape[1] - 1) :].mean(axis=1), 0)
        scores[rest] = np.where(like > 0, like, scores[near[:, 0]])
        around[rest] = np.column_stack([near[:, 0], around[near[:, 0], :-1]])
    return scores / (usual or 1.0), around


def _by_column(
    table: Table, rows: Array
) -> tuple[Array, Array, list[tuple[Hashable, float, float]]]:
    """Preparation tames wild values and ignores left-out columns, so both are looked at here."""
    names = [n for n, column in table.others.items() if column.dtype.kind in "iuf"][:MOST_DETAILS]
    if len(table.features) <= MIXED_COLUMNS_UP_TO:
        names += [name for name in table.features if name not in table.levels]
    scores, columns, ranges = np.zeros(len(table)), np.zeros(len(table), int), list[Any]()
    for name in names:
        report()
        values = table.column(name).to_numpy(float, na_value=np.nan)
        known = values[rows][np.isfinite(values[rows])]
        if len(known) < 4 * FEWEST_IN_TAIL:
            continue
        tail = max(TAIL, FEWEST_IN_TAIL / len(known))
        low, high = np.quantile(known, [tail, 1 - tail], method="nearest")
        if high > low:
            beyond = np.fmax(low - values, values - high) / (high - low)
            odd = np.isfinite(beyond) & (beyond > 0) & (1 + PER_RANGE * beyond > scores)
            scores[odd], columns[odd] = 1 + PER_RANGE * beyond[odd], len(ranges)
            ranges.append((name, low, high))
    return scores, columns, ranges
