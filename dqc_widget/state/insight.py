"""What the clusters are, and how far to believe them. Each answer is kept until they change."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..clustering.confidence import Verdict
from ..clustering.markers import Category, Contrast, Features, Sums, rich_categories
from ..pipeline.run import Run
from ..runtime.checks import Array, number_text, within_memory
from ..tables.names import name_text
from .clusters import Clusters
from .computation import Computation
from .labelling import Labelling

SUMMARY_MARKERS, SUMMARY_CATEGORIES = 5, 3
SMALL_EFFECT = 0.2  # Cohen's


@dataclass(frozen=True, eq=False)
class Profile:
    """Every cluster against the other rows. The last group is the rows in none."""

    features: Features
    rows: Array
    groups: Array
    sums: Sums
    contrasts: dict[int, Contrast]
    categories: list[list[Category]]


class Insight:
    def __init__(self, computation: Computation, labelling: Labelling) -> None:
        self.computation, self.labelling = computation, labelling
        self._kept: dict[str, tuple[Any, Any]] = {}

    def _cached(self, name: str, key: Any, work: Callable[[], Any]) -> Any:
        kept = self._kept.get(name)
        if kept is None or kept[0] != key:
            kept = self._kept[name] = key, work()
        return kept[1]

    def verdict(self, run: Run, clusters: Clusters) -> Verdict:
        """Over the table's rows, with NaN for those that are not in the run."""
        total = len(run.plan.table)
        return self._cached(
            "verdict",
            _key(run, clusters),
            lambda: judge(run, clusters.codes_for(total), len(clusters.entries)),
        )

    def known_verdict(self, run: Run, clusters: Clusters) -> Verdict | None:
        key, verdict = self._kept.get("verdict", (None, None))
        return verdict if key == _key(run, clusters) else None

    def take_verdict(self, run: Run, clusters: Clusters, verdict: Verdict) -> None:
        self._kept["verdict"] = _key(run, clusters), verdict

    def markers(self, name: str, count: int) -> pd.DataFrame:
        run, rows = self.computation.result(), self.labelling.clusters.rows_of(name)
        features, among = (
            Features.of(run.plan.table, run.space.fitted.preparation),
            _compared(run, rows),
        )
        found = features.between(np.intersect1d(among, rows), np.setdiff1d(among, rows))
        return features.table(found, count)

    def profile(self, run: Run, clusters: Clusters) -> Profile:
        table, count = run.plan.table, len(clusters.entries)

        def work() -> Profile:
            done = run.space.fitted.preparation
            features = self._cached(
                "features", (run.space, table), lambda: Features.of(table, done, True)
            )
            within_memory(80 * count * len(features.names), "A summary", "Merge some clusters.")
            rows = _compared(run)
            groups = clusters.codes_for(len(table))[rows].astype(int) % (count + 1)
            sums = features.sums(rows, groups, count + 1)
            contrasts = {
                n: sums.against_rest(n) for n in range(count) if 0 < sums.rows[n] < len(rows)
            }
            rich = rich_categories(table.details, rows, groups, count + 1)
            return Profile(features, rows, groups, sums, contrasts, rich)

        return self._cached("profile", _key(run, clusters), work)

    def summary(self, run: Run, clusters: Clusters) -> pd.DataFrame:
        profile, numbers = self.profile(run, clusters), range(len(clusters.entries))
        columns = {
            "size": clusters.sizes,
            "stability": self.verdict(run, clusters).stability,
            "markers": [_markers_text(profile.features, profile.contrasts.get(n)) for n in numbers],
            "rich in": [categories_text(profile.categories[n]) for n in numbers],
        }
        summary = pd.DataFrame(columns, pd.Index(clusters.names, object, name="cluster"))
        return summary[profile.sums.rows[:-1] > 0] if run.plan.isolated else summary


class _Codes:
    """In a key, clusters that differ only in names and colours are the same."""

    def __init__(self, clusters: Clusters) -> None:
        self.codes = clusters.codes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Codes) and np.array_equal(other.codes, self.codes)


def _key(run: Run, clusters: Clusters) -> Any:
    return run.space, run.plan.table, _Codes(clusters)


def judge(run: Run, codes: Array, count: int) -> Verdict:
    """`codes` and the confidence are over the table's rows."""
    rows, guests = run.space.rows, run.guests
    rows = rows if guests is None else np.append(rows, guests.rows)
    confidence = np.full(len(codes), np.nan)
    if not count:
        return Verdict(confidence, np.empty(0))
    confidence[rows], stability = run.space.evidence.judge(
        codes[rows], count, None if guests is None else guests.start
    )
    return Verdict(confidence, stability)


def _compared(run: Run, rows: Array | None = None) -> Array:
    """All rows, or those of the isolated cluster if `rows` are among them."""
    active = run.plan.active_rows()
    inside = run.plan.isolated and (rows is None or np.isin(rows, active).any())
    return active if inside else np.flatnonzero(run.plan.table.usable)


def _markers_text(features: Features, found: Contrast | None) -> str:
    if found is None:
        return ""
    return "; ".join(
        f"{name_text(features.names[at])} {number_text(found.inside[at])} "
        f"vs {number_text(found.outside[at])}"
        for at in found.best(SUMMARY_MARKERS, features.are_levels)
        if abs(found.effect[at]) >= SMALL_EFFECT
    )


def categories_text(categories: list[Category]) -> str:
    return "; ".join(
        f"{name_text(column)} = {label}: {inside:.0%} vs {outside:.0%}"
        for column, label, inside, outside in categories[:SUMMARY_CATEGORIES]
    )
