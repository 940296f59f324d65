"""What changes along the trace: the features, the arms at a fork, and the other columns."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ..model.shapes.order import Order
from ..runtime.checks import Array, whole
from ..runtime.rows import sample_indices
from ..tables.names import name_index
from ..tables.table import Table
from .attributes import by_name
from .features import Features
from .markers import MOST_CATEGORIES, MOST_DETAILS, Contrast

BINS, STEPS = 60, 21
WINDOW = 0.05  # As a share of the branch. It widens where that would hold too few rows.
ROWS_IN_WINDOW = 25
FOLLOWS = 0.3  # Cohen's medium correlation
MOST_ROWS = 30_000
FORK_FEATURES = 8
NO_ORDER = "These rows form a {}, which has no order of its own. Give trace() a start."


@dataclass(frozen=True, eq=False)
class Trends:
    positions: Array
    curves: Array  # (features, positions), on the features' own scale
    effect: Array  # The spread of each curve over the scatter about it, less what chance gives

    @property
    def peaks(self) -> Array:
        return self.positions[self.curves.argmax(axis=1)]

    @cached_property
    def heights(self) -> Array:
        """The curves, each from 0 to 1."""
        above = self.curves - self.curves.min(axis=1, keepdims=True)
        return above / (above.max(axis=1, keepdims=True) + 1e-300)

    def by_peak(self, chosen: Array) -> Array:
        """Among those that peak together, the ones that are higher early come first."""
        heights = self.heights[chosen]
        middles = heights @ self.positions / (heights.sum(axis=1) + 1e-300)
        return chosen[np.lexsort((middles, self.peaks[chosen]))]

    def best(self, count: int) -> Array:
        return np.argsort(-self.effect, kind="stable")[:count]


def trends_of(features: Features, rows: Array, position: Array, closed: bool) -> Trends:
    """Local straight lines through the means of short stretches. `position` is that of `rows`."""
    low, high = (0.0, 1.0) if closed else (float(position.min()), float(position.max()))
    along = (position.astype(float) - low) / (high - low or 1)
    bins = np.minimum(along * BINS, BINS - 1).astype(int)
    sums, steps = features.sums(rows, bins, BINS, linear=True), np.linspace(0, 1, STEPS)
    counts = np.maximum(sums.rows, 1)[:, None]
    middles = np.bincount(bins, along, BINS) / counts[:, 0]

    def smoother(places: Array) -> Array:
        offsets = middles - places[:, None]
        offsets = (offsets + 0.5) % 1 - 0.5 if closed else offsets
        order = np.argsort(np.abs(offsets), axis=1)
        enough = np.cumsum(sums.rows[order], axis=1) >= min(ROWS_IN_WINDOW, len(rows))
        reach = np.take_along_axis(np.abs(offsets), order, 1)[range(len(places)), enough.argmax(1)]
        offsets = offsets / np.maximum(WINDOW, reach / 1.5)[:, None]
        weights = sums.rows * np.exp(-0.5 * offsets**2)
        weights /= weights.sum(axis=1)[:, None]
        centre = (weights * offsets).sum(axis=1)[:, None]
        spread = (weights * (offsets - centre) ** 2).sum(axis=1)[:, None]
        return weights * (1 - centre * (offsets - centre) / (spread + 0.02))

    means, at_bins = sums.compared / counts, smoother(middles)
    fitted, mean = at_bins @ means, sums.compared.sum(axis=0) / len(rows)
    explained = sums.rows @ (fitted - mean) ** 2
    left = (sums.squares - 2 * fitted * sums.compared + sums.rows[:, None] * fitted**2).sum(axis=0)
    freedom = np.trace(at_bins)
    # The floor keeps a feature with no scatter at all finite, and first.
    scatter = np.maximum(left / max(len(rows) - freedom, 1), 1e-4 * explained / len(rows))
    real = explained > 1e-14 * sums.squares.sum(axis=0)
    ratio = np.where(real, explained / np.where(real, scatter, 1) - (freedom - 1), 0) / len(rows)
    own = sums.own / counts
    seen = own[sums.rows > 0]
    curves = np.clip(smoother(steps) @ own, seen.min(axis=0), seen.max(axis=0)).T
    return Trends(low + steps * (high - low), curves, np.sqrt(np.maximum(ratio, 0)))


def covariates(details: pd.DataFrame, position: Array, closed: bool) -> dict[Hashable, float]:
    """The columns that go with `position`, closest first.

    For amounts, dates and ordered answers along a line or tree, the value is Spearman's
    correlation. Otherwise it has no sign, and is the root of the share of variance explained.
    """
    found: dict[Hashable, float] = {}
    for name, column in details.iloc[:, :MOST_DETAILS].items():
        known = column.notna().to_numpy()
        column, places = column[known], position[known].astype(float)
        ordered = column.dtype.kind in "iufmM" or getattr(column.dtype, "ordered", False)
        try:
            codes = pd.factorize(column, sort=ordered)[0]
        except (TypeError, NotImplementedError):  # Lists and the like
            continue
        if len(codes) < 4 or not codes.any() or not np.ptp(places):
            continue
        if ordered and not closed:
            value = np.corrcoef(rankdata(codes), rankdata(places))[0, 1]
        elif ordered:
            value = _explained(rankdata(codes), (places * 12).astype(int))
        elif codes.max() < min(MOST_CATEGORIES, len(codes) / 3):
            value = _explained(np.exp(2j * np.pi * places) if closed else rankdata(places), codes)
        else:
            continue
        if abs(value) > max(FOLLOWS, 3 / np.sqrt(len(codes))):
            found[name] = float(value)
    return dict(sorted(found.items(), key=lambda item: -abs(item[1])))


def _explained(values: Array, groups: Array) -> float:
    """Kelley's ε, which is the correlation ratio less what chance gives."""
    means = pd.DataFrame({"x": values.real, "y": values.imag}).groupby(groups).transform("mean")
    left = np.abs(values - means.to_numpy() @ [1, 1j]) ** 2
    freedom = max(len(values) - len(np.unique(groups)), 1)
    return float(np.sqrt(max(1 - left.sum() / freedom / values.var(ddof=1), 0)))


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
