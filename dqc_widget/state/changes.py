"""What changes along the trace: the features, the arms at a fork, and the other columns."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..explaining.features import Features
from ..explaining.markers import Contrast
from ..filaments.order import Order
from ..filaments.trends import STEPS, Trends, covariates, trends_of
from ..runtime.checks import Array, whole
from ..runtime.rows import sample_indices
from ..tables.attributes import by_name
from ..tables.names import name_index
from ..tables.table import Table

MOST_ROWS = 30_000
FORK_FEATURES = 8
NO_ORDER = "These rows form a {}, which has no order of its own. Give trace() a start."


@dataclass(frozen=True, eq=False)
class Changes:
    """Along one branch, or with `branch` None, along whichever each feature changes most on."""

    table: Table
    features: Features
    order: Order
    branch: int | None

    def _rows(self, *branches: int) -> Array:
        rows = np.flatnonzero(np.isin(self.order.branch, branches))
        return rows[sample_indices(len(rows), MOST_ROWS)]

    @cached_property
    def trends(self) -> dict[int, Trends]:
        numbers = range(len(self.order.parents)) if self.branch is None else [self.branch]
        closed, position = self.order.shape == "loop", self.order.position
        found = {
            number: trends_of(self.features, rows, position[rows], closed)
            for number in numbers
            if len(rows := self._rows(number))
        }
        if not found:
            raise ValueError(NO_ORDER.format(self.order.shape))
        return found

    def best(self, count: int) -> list[tuple[int, int]]:
        """Features, each with its branch."""
        effects = np.array([trends.effect for trends in self.trends.values()])
        best = np.argsort(-effects.max(axis=0), kind="stable")[: whole("count", count, 1)]
        return [(int(at), [*self.trends][effects[:, at].argmax()]) for at in best]

    @cached_property
    def fork(self) -> tuple[list[int], Contrast] | None:
        """The arms, and the first against the others."""
        arms = self.order.fork_at(self.branch)
        sides = self._rows(*arms[:1]), self._rows(*arms[1:])
        return (arms, self.features.between(*sides)) if all(map(len, sides)) else None

    @cached_property
    def covariates(self) -> dict[Hashable, float]:
        rows, details = self._rows(*self.trends), self.table.others.iloc
        return covariates(details[rows], self.order.position[rows], self.order.shape == "loop")

    def frame(self, count: int) -> pd.DataFrame:
        best, names, trends = self.best(count), self.order.names, self.trends
        steps = np.linspace(0, 1, STEPS) if len(trends) > 1 else trends[best[0][1]].positions
        rows = [
            [
                *(trends[on].effect[at], trends[on].peaks[at], names[on]),
                *np.interp(steps, trends[on].positions, trends[on].curves[at], np.nan, np.nan),
            ]
            for at, on in best
        ]
        index = name_index((self.features.names[at] for at, _ in best), "feature")
        frame = pd.DataFrame(rows, index, ["effect", "peak", "branch", *steps.round(4).tolist()])
        frame.attrs = {
            "scale": self.features.linear_scale,
            "columns": by_name(self.covariates),
            "fork": None,
        }
        if self.fork:
            arms, found = self.fork
            effects = {
                self.features.names[at]: float(found.effect[at])
                for at in found.best(FORK_FEATURES, self.features.raised(False))
            }
            others = [names[arm] for arm in arms[1:]]
            frame.attrs["fork"] = {
                "branch": names[arms[0]],
                "others": others,
                "effects": by_name(effects),
            }
        return frame
