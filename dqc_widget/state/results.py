"""What the clusters are, and how far to believe them. Each answer is kept until they change."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.attributes import by_name
from ..analysis.borders import MOST_JUDGED, Border, Verdict, borders_of, membership_strength
from ..analysis.features import SCALES, Features
from ..analysis.markers import (
    SMALL_EFFECT,
    Category,
    Contrast,
    Sums,
    profile_table,
    rich_categories,
)
from ..analysis.reproducibility import reproducibility, reruns
from ..analysis.trends import Changes
from ..model.model import Model
from ..model.neighbours.index import SAMPLE_ROWS
from ..runtime.checks import Array, within_memory
from ..runtime.progress import report
from ..runtime.threads import blas_for
from ..tables.names import name_text
from .clusters import Clusters
from .computation import Computation
from .labelling import Labelling
from .messages import borders_text, lone_column, shaped_pieces
from .plan import Plan
from .tracing import Trace

SUMMARY_MARKERS, SUMMARY_CATEGORIES, MARKERS_IN_ALL = 5, 3, 30


class Reruns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: tuple[Any, Any] = None, None

    def scores(self, model: Model, clusters: Clusters) -> Array:
        """For each cluster. The first call at any settings is slow."""
        while not self._lock.acquire(timeout=0.1):
            report()
        try:
            if self._kept[0] != model.tree_depends_on:
                with blas_for(len(model.table)):
                    found = reruns(model)
                self._kept = model.tree_depends_on, found
            return _scores(self._kept[1], model, clusters)
        finally:
            self._lock.release()

    def known(self, model: Model | None, clusters: Clusters) -> Array | None:
        key, found = self._kept
        return _scores(found, model, clusters) if model and key == model.tree_depends_on else None


def _scores(found: Any, model: Model, clusters: Clusters) -> Array:
    branches, nodes = clusters.branches, []
    if branches and not branches.asked:
        nodes = branches.tree.nodes(branches.tree.automatic)
    codes = clusters.codes_for(len(model.table))[model.landmark_rows]
    return reproducibility(found, codes, np.isin([e.node for e in clusters.entries], nodes))


@dataclass(frozen=True, eq=False)
class Profile:
    """Every cluster against the other rows. The last group is the rows in none."""

    features: Features
    rows: Array
    groups: Array
    sums: Sums
    contrasts: dict[int, Contrast]
    categories: list[list[Category]]

    @property
    def markers_each(self) -> int:
        """So that the panel and its figure show the same ones."""
        return max(1, MARKERS_IN_ALL // max(len(self.contrasts), 1))

    def leading(self, each: int) -> list[int]:
        """Each cluster brings its best few features, so that they run down a diagonal."""
        raised = self.features.raised(True)
        best = (found.best(each, raised).tolist() for found in self.contrasts.values())
        return list(dict.fromkeys(at for some in best for at in some))


class Results:
    def __init__(self, computation: Computation, labelling: Labelling) -> None:
        self.computation, self.labelling = computation, labelling
        self.reruns = Reruns()
        self._kept: dict[str, tuple[Any, Any]] = {}

    def cached(self, name: str, key: Any, work: Callable[[], Any]) -> Any:
        kept = self._kept.get(name)
        if kept is None or kept[0] != key:
            kept = self._kept[name] = key, work()
        return kept[1]

    def verdict(self, model: Model, clusters: Clusters) -> Verdict:
        """Over the table's rows, with NaN for those that are not in the run."""
        total = len(model.table)
        return self.cached(
            "verdict",
            _key(model, clusters),
            lambda: membership_strength(model, clusters.codes_for(total), len(clusters.entries)),
        )

    def borders(self, model: Model, clusters: Clusters) -> list[Border]:
        """Between the clusters that have rows in the run."""

        def work() -> list[Border]:
            codes = clusters.codes_for(len(model.table))
            return [b for b in borders_of(model, codes) if b.one >= 0]

        return (
            self.cached("borders", _key(model, clusters), work) if len(clusters.entries) > 1 else []
        )

    def borders_at_hand(self, model: Model | None, clusters: Clusters) -> list[Border]:
        """For drawing, which cannot wait until the neighbours of a large table have been found."""
        if model is None or model is self.computation.sketch:
            return []
        quick = model.space.landmarks.are_linked or len(model.space.rows) <= SAMPLE_ROWS
        return self.borders(model, clusters) if quick else []

    def border_table(self, model: Model, clusters: Clusters) -> pd.DataFrame:
        if len(clusters.entries) > MOST_JUDGED:
            raise ValueError(
                f"Borders are judged between at most {MOST_JUDGED} clusters, and there are "
                f"{len(clusters.entries):,}. Merge some, or choose a coarser level."
            )
        names = clusters.names
        rows = [
            (
                names[b.one],
                names[b.other],
                b.kind,
                b.barrier.height,
                b.barrier.evidence,
                b.links,
                lone_column(model, b.column),
            )
            for b in self.borders(model, clusters)
        ]
        columns = ["cluster", "other", "kind", "barrier", "evidence", "links", "column"]
        return pd.DataFrame(rows, None, columns, object).astype(
            {"barrier": float, "evidence": float, "links": int}
        )

    def known_verdict(self, model: Model, clusters: Clusters) -> Verdict | None:
        key, verdict = self._kept.get("verdict", (None, None))
        return verdict if key == _key(model, clusters) else None

    def take_verdict(self, model: Model, clusters: Clusters, verdict: Verdict) -> None:
        self._kept["verdict"] = _key(model, clusters), verdict

    def markers(self, name: str, count: int, against: str | None = None) -> pd.DataFrame:
        model, clusters = self.computation.result(), self.labelling.clusters
        rows, features = clusters.rows_of(name), Features.of(model)
        among = compared_rows(model, clusters, rows)
        if against is not None and clusters.number(against) == clusters.number(name):
            raise ValueError(f"against must be another cluster than {name!r}.")
        others = np.setdiff1d(among, rows) if against is None else clusters.rows_of(against)
        return features.table(features.between(np.intersect1d(among, rows), others), count)

    def features(self, model: Model) -> Features:
        return self.cached("features", (model.space, model.table), lambda: Features.of(model, True))

    def on_scale(self, model: Model, name: Hashable) -> tuple[str, pd.Series]:
        """A column's title and values. Counts are on the scale on which rows are compared."""
        table = model.table
        values = table.column(name)
        if name in table.details.columns or (table.obsm_key and name in table.features):
            return name_text(name), values
        features = self.features(model)
        if features.normalisation is None or (name not in features.sources and values.min() < 0):
            return name_text(name), values
        title = f"{name_text(name)} ({SCALES[features.normalisation.kind]})"
        return title, pd.Series(features.normalised(values.to_numpy(float)))

    def profile_table(self, model: Model, clusters: Clusters) -> pd.DataFrame:
        (rows, groups), count = _grouped(model, clusters), len(clusters.entries)
        found = profile_table(model.table, rows, groups, count + 1)
        table = found.iloc[:count].set_axis(pd.Index(clusters.names, object, name="cluster"))
        table = table[np.bincount(groups, minlength=count + 1)[:count] > 0]
        table.attrs["overall"] = by_name(found.iloc[-1].to_dict())
        return table

    def row_table(self, model: Model, clusters: Clusters, trace: Trace | None) -> pd.DataFrame:
        """Each row's confidence, its cluster at each level, and its place on the trace."""
        index = model.table.index
        columns: dict[str, Any] = {"confidence": self.verdict(model, clusters).confidence}
        levels = clusters.branches.tree.table(index).items() if clusters.branches else ()
        for level, numbers in levels:
            names = [*map(str, range(numbers.max() + 1))]
            columns[f"level_{level}"] = pd.Categorical.from_codes(numbers, pd.Index(names, object))
        if trace is not None:
            columns |= {name: part.array for name, part in trace.table(index).items()}
        return pd.DataFrame(columns, index)

    def changes(self, model: Model, trace: Trace, branch: int | None) -> Changes:
        table, features = model.table, self.features(model)
        return self.cached(
            "changes",
            (features, trace, branch),
            lambda: Changes(table, features, trace.order.padded(len(table)), branch),
        )

    def profile(self, model: Model, clusters: Clusters) -> Profile:
        return self.cached(
            "profile",
            _key(model, clusters),
            lambda: profile_of(model, clusters, self.features(model)),
        )

    def summary(self, model: Model, clusters: Clusters) -> pd.DataFrame:
        profile, numbers = self.profile(model, clusters), range(len(clusters.entries))
        borders = self.borders(model, clusters)
        shapes = {
            number: piece.text if len(own) == 1 else f"part of a {piece.text}"
            for piece, own in shaped_pieces(
                model, clusters.codes_for(len(model.table)), borders
            ).items()
            for number in own
        }
        columns = {
            "size": clusters.sizes,
            "stability": self.verdict(model, clusters).stability,
            "markers": [_markers_text(profile.features, profile.contrasts.get(n)) for n in numbers],
            "rich in": [categories_text(profile.categories[n]) for n in numbers],
            "borders": [borders_text(model, borders, clusters.names, n) for n in numbers],
            "shape": [shapes.get(n, "") for n in numbers],
        }
        if len(numbers) > MOST_JUDGED:
            columns["borders"] = [f"not judged among over {MOST_JUDGED} clusters"] * len(numbers)
        if (known := self.reruns.known(model, clusters)) is not None:
            columns["reproducibility"] = known
        summary = pd.DataFrame(columns, pd.Index(clusters.names, object, name="cluster"))
        return summary[profile.sums.rows[:-1] > 0] if model.settings.isolated else summary


class _Codes:
    """In a key, clusters that differ only in names and colours are the same."""

    def __init__(self, clusters: Clusters) -> None:
        self.codes = clusters.codes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Codes) and np.array_equal(other.codes, self.codes)


def profile_of(model: Model, clusters: Clusters, features: Features) -> Profile:
    table, count, (rows, groups) = model.table, len(clusters.entries), _grouped(model, clusters)
    within_memory(80 * count * len(features.names), "A summary", "Merge some clusters.")
    sums = features.sums(rows, groups, count + 1)
    contrasts = {n: sums.against_rest(n) for n in range(count) if 0 < sums.rows[n] < len(rows)}
    rich = rich_categories(table.others, rows, groups, count + 1)
    return Profile(features, rows, groups, sums, contrasts, rich)


def _grouped(model: Model, clusters: Clusters) -> tuple[Array, Array]:
    """The rows that are compared, and the cluster of each. Those in none make a last group."""
    rows, count = compared_rows(model, clusters), len(clusters.entries)
    return rows, clusters.codes_for(len(model.table))[rows].astype(int) % (count + 1)


def _key(model: Model, clusters: Clusters) -> tuple[object, ...]:
    return model.space, model.table, _Codes(clusters)


def compared_rows(model: Model, clusters: Clusters, rows: Array | None = None) -> Array:
    """All rows, or those of the isolated cluster if `rows` are among them.

    Added rows that no cluster took are left out, as they may hold wild values.
    """
    plan, active = Plan.of(model), model.rows
    inside = plan.settings.isolated and (rows is None or np.isin(rows, active).any())
    among = active if inside else np.flatnonzero(plan.table.usable)
    taken = clusters.codes_for(len(plan.table))[among] >= 0
    return among[(among < plan.fitted_count) | taken] if clusters.entries else among


def _markers_text(features: Features, found: Contrast | None) -> str:
    if found is None:
        return ""
    text = "; ".join(
        f"{name_text(features.names[at])} {features.text(at, found.inside[at])} "
        f"vs {features.text(at, found.outside[at])}"
        for at in found.best(SUMMARY_MARKERS, features.raised(True))
        if abs(found.effect[at]) >= SMALL_EFFECT
    )
    return f"{text} ({features.scale})" if text and features.scale else text


def categories_text(categories: list[Category]) -> str:
    return "; ".join(
        f"{name_text(column)} = {label}: {inside:.0%} vs {outside:.0%}{caveat}"
        for column, label, inside, outside, caveat in categories[:SUMMARY_CATEGORIES]
    )
