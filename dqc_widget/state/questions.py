"""Answers what is asked after the clusters are found: compare, rules and outliers."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis.comparisons import compare_columns, compare_shares
from ..analysis.design import Design
from ..analysis.isolation import Isolation
from ..analysis.rules import Rules, find_rules
from ..model.model import Model
from ..runtime.checks import whole
from ..tables.names import name_text
from ..tables.table import Table
from .clusters import Clusters
from .results import Results, compared_rows

COLUMNS_FOR_A_RULE = 40  # Of a wider table, each cluster's best markers are tried.


class Comparison(NamedTuple):
    condition: Any
    sample: Any = None
    pair: Any = None
    within: str | None = None


class Questions:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.last_comparison: Comparison | None = None  # For the exported page

    def compare(self, model: Model, clusters: Clusters, asked: Comparison) -> pd.DataFrame:
        table = model.table
        design = Design.of(table, compared_rows(model, clusters), *asked[:3])
        codes = clusters.codes_for(len(table))[design.rows].astype(int)
        if asked.within is None:
            found = compare_shares(design, codes, clusters.names)
        else:
            inside, features = codes == clusters.number(asked.within), self.results.features(model)
            found = compare_columns(design, inside, features, table.others)
        found.attrs["warnings"] = _circular(table, design)
        found.attrs["notes"][:0] = found.attrs["warnings"]
        self.last_comparison = asked
        return found

    def rules(self, model: Model, clusters: Clusters) -> Rules:
        profile, table = self.results.profile(model, clusters), model.table
        features = profile.features
        place = {name: at for at, name in enumerate(features.columns)}

        def offered(number: int) -> list[Hashable]:
            if (contrast := profile.contrasts.get(number)) is None:
                return []
            best = contrast.best(len(features.names), features.raised(False))
            tried = [*dict.fromkeys(map(features.source, best))][:COLUMNS_FOR_A_RULE]
            return sorted(tried, key=place.__getitem__)

        def work() -> Rules:
            columns = [offered(number) for number in range(len(clusters.entries))]
            return find_rules(
                table.column,
                set(table.levels),
                columns,
                profile.rows,
                profile.groups,
                clusters.names,
            )

        return self.results.cached("rules", (profile, clusters.names), work)

    def isolation(self, model: Model) -> Isolation:
        key = model.space, model.table
        return self.results.cached("isolation", key, lambda: Isolation.of(model))

    def outliers(self, model: Model, count: int) -> pd.DataFrame:
        return self.isolation(model).table(self.results.features(model), whole("count", count, 1))


def _circular(table: Table, design: Design) -> list[str]:
    """If the condition had a part in making the clusters."""
    condition, warnings = design.condition[design.unit], []
    if (name := design.columns.get("condition")) in table.features:
        warnings.append(
            f"{name_text(name)} is itself a feature, so the clusters were partly made to differ in "
            "it. Explore with exclude= to compare fairly."
        )
    if table.batches is not None:
        batches = table.batches.codes[design.rows]
        if len(np.unique(batches * len(design.conditions) + condition)) == len(np.unique(batches)):
            warnings.append(
                "Each batch is of one condition, so aligning them may have hidden differences in "
                "the clusters' shares. Values are compared as they were before alignment."
            )
    return warnings
