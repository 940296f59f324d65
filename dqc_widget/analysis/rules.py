"""A short rule for each cluster, in the table's own units and words."""

import keyword
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from itertools import chain, combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from ..runtime.progress import track
from ..runtime.rows import sample_indices
from ..tables.categories import COMMONEST
from ..tables.names import listed, name_index, name_text

MOST_CONDITIONS = 4
BEAM = 6  # So many rules of each length are grown further.
WORTH_A_CONDITION = 0.01  # In F1. Less is mostly chance, and makes the rule harder to read.
HELD_OUT = 1 / 3
CHOOSING_ROWS, FEWEST_CHOOSING = 3_000, 150  # In all, and of each cluster that has so many
THRESHOLDS = 48  # For each column
FITS = 0.5  # The F1 below which a rule is more wrong than right
FEW_VALUES = 12
RESTATED = 0.75  # Of the rows outside the largest cluster, which any guess gets right
LEAST_LIFT = 1.5  # A poor rule is still given if it is this much more precise than a guess.
NO_RULE = "No short rule fits."
POOR = "No short rule fits well; this is the best."
TOO_SMALL = "Too few rows to test a rule."
Line = tuple[str | None, float, float, str]  # A rule, its precision and recall, and a note


class Condition(NamedTuple):
    column: int
    cut: int  # Bins up to this one lie below.
    above: bool


Rule = tuple[Condition, ...]


class RuleSearch:
    """A beam search for the highest F1. In `bins`, 0 is a gap, which meets no condition."""

    def __init__(self, bins: Array, inside: Array, weights: Array) -> None:
        self.bins, self.inside, self.weights = bins, inside, weights
        self.width = int(bins.max()) + 2
        self.total = weights[inside].sum()
        offsets = self.width * (2 * np.arange(bins.shape[1]) + inside[:, None])
        self.cells = (bins + offsets).astype(np.int32)

    def best(self) -> Rule:
        beam: list[Rule] = [()]
        found = [(self._f1(()), beam[0])]
        for _ in range(MOST_CONDITIONS):
            grown = {tuple(sorted((*r, c))): f1 for r in beam for f1, c in self._next(r, BEAM)}
            beam = sorted(grown, key=lambda rule: -grown[rule])[:BEAM]
            beam[:2] = map(self._refined, beam[:2])
            found += [(self._f1(rule) - WORTH_A_CONDITION * len(rule), rule) for rule in beam]
        return max(found)[1]

    def _meeting(self, rule: Rule) -> Array:
        met = np.ones(len(self.bins), bool)
        for column, cut, above in rule:
            bins = self.bins[:, column]
            met &= bins > cut if above else (bins > 0) & (bins <= cut)
        return met

    def _f1(self, rule: Rule) -> float:
        met = self._meeting(rule)
        return 2 * self.weights[met & self.inside].sum() / (self.weights[met].sum() + self.total)

    def _next(self, rule: Rule, count: int) -> list[tuple[float, Condition]]:
        """The best conditions to add, each on another column or side."""
        met, columns = self._meeting(rule), self.bins.shape[1]
        weights = np.repeat(self.weights[met], columns)
        sums = np.bincount(self.cells[met].ravel(), weights, 2 * columns * self.width)
        below = sums.reshape(columns, 2, self.width)[..., 1:].cumsum(axis=2)
        sides = np.stack([below, below[..., -1:] - below], axis=1)  # column, side, inside, cut
        f1 = (2 * sides[:, :, 1] / (sides.sum(axis=2) + self.total)).reshape(2 * columns, -1)
        # A cut beyond the last bin is no threshold.
        f1[np.arange(1, self.width) >= self.bins.max(axis=0).repeat(2)[:, None]] = 0
        found = []
        for at in np.argsort(-f1.max(axis=1), kind="stable")[:count]:
            tied = np.flatnonzero(f1[at] >= f1[at].max() - 1e-9)  # The middle of a gap is safest.
            condition = Condition(int(at // 2), int(tied[len(tied) // 2]) + 1, bool(at % 2))
            found += [(f1[at].max(), condition)] if f1[at].max() > 0 else []
        return found

    def _refined(self, rule: Rule) -> Rule:
        """With each condition chosen again, now that the others are known."""
        for _ in rule if len(rule) > 1 else ():
            rule = (*rule[1:], *(condition for _, condition in self._next(rule[1:], 1)))
        return tuple(sorted(set(rule)))


class Test(NamedTuple):
    name: Hashable
    operator: str
    value: Any

    def met(self, column: pd.Series) -> Array:
        compare = {">": column.gt, "<=": column.le, "==": column.eq, "!=": column.ne}
        return compare[self.operator](self.value).fillna(False).to_numpy(bool)

    def __str__(self) -> str:
        whole = isinstance(self.value, float) and self.value.is_integer() and abs(self.value) < 1e15
        return f"{quoted(self.name)} {self.operator} {int(self.value) if whole else self.value!r}"


class Binned(NamedTuple):
    """A column of numbers, or one label of a column, for the rows that choose the rules."""

    bins: Array
    test: Callable[[int, bool], Test]  # From a cut and its side


@dataclass(frozen=True, eq=False)
class Rules:
    table: pd.DataFrame
    rows: dict[str, Array]  # That meet each cluster's rule


def quoted(name: Hashable) -> str:
    text = str(name)
    plain = text.isidentifier() and text.isascii() and not keyword.iskeyword(text)
    return text if plain else f"`{text.replace('`', '``')}`"


def can_be_queried(name: Hashable) -> bool:
    if quoted(name) == name and name not in ("inf", "Inf", "Timestamp", "datetime"):
        return True
    try:
        probe = pd.DataFrame([[0], [1]], columns=name_index([name]))
        return probe.query(f"{quoted(name)} > 0").index.tolist() == [1]
    except Exception:  # pandas raises many kinds, and other ones in each version.
        return False


def find_rules(
    column_of: Callable[[Hashable], pd.Series],
    labels: set[Hashable],
    offered: list[list[Hashable]],
    rows: Array,
    groups: Array,
    names: list[str],
) -> Rules:
    """`offered` has the columns to try for each cluster, and `labels` those that are no amounts."""
    choosing, weights, testing = _split(groups)
    column = cache(lambda name: column_of(name).iloc[rows])
    binned = cache(lambda name: [*_binned(name, column(name).iloc[choosing], name in labels)])
    lines, meeting, used = dict[str, Line](), {}, set[Hashable]()
    for number in track(np.unique(groups[groups < len(names)]).tolist(), "Finding rules"):
        inside, tests = groups == number, []
        sayable = [name for name in offered[number] if can_be_queried(name)] or offered[number]
        if parts := [part for name in sayable for part in binned(name)]:
            bins = np.column_stack([part.bins for part in parts])
            rule = RuleSearch(bins, inside[choosing], weights).best()
            tests = [parts[at].test(cut, above) for at, cut, above in rule]
        met = np.all([np.ones(len(rows), bool), *(t.met(column(t.name)) for t in tests)], axis=0)
        right, told, true = (part[testing].sum() for part in (met & inside, met, inside))
        fits = 2 * right >= FITS * (told + true)
        if tests and right and (fits or right / told > LEAST_LIFT * true / len(testing)):
            rule_text, note = " and ".join(map(str, tests)), "" if fits else POOR
            lines[names[number]] = rule_text, right / told, right / true, note
            meeting[names[number]], used = rows[met], used | {test.name for test in tests}
        else:
            lines[names[number]] = None, np.nan, np.nan, NO_RULE if true else TOO_SMALL
    table = _table_of(lines, used, len(testing))
    tried = dict.fromkeys(chain.from_iterable(offered))
    some = sample_indices(len(rows), CHOOSING_ROWS)
    table.attrs["notes"] += _restated(
        {name: column(name).iloc[some] for name in tried}, groups[some]
    )
    return Rules(table, meeting)


def _table_of(lines: dict[str, Line], used: set[Hashable], tested: int) -> pd.DataFrame:
    index = pd.Index([*lines], object, name="cluster")
    table = pd.DataFrame([*lines.values()], index, ["rule", "precision", "recall", "note"], object)
    table = table.astype({"precision": float, "recall": float})
    notes = [f"Precision and recall are of {tested:,} rows that did not choose the rules."]
    if unfit := [name for name, line in lines.items() if line[-1]]:
        notes.append(f"No short rule fits {listed(unfit)}.")
    if odd := [name for name in used if not can_be_queried(name)]:
        notes.append(f"query cannot name {listed(odd)}. Try table.rename(columns=str).query(rule).")
    table.attrs["notes"] = notes
    return table


def _split(groups: Array) -> tuple[Array, Array, Array]:
    """The rows that choose, how many rows each stands for, and the rows that test."""
    order = np.random.default_rng(0).permutation(len(groups))
    rank = np.empty(len(groups), int)
    rank[order] = pd.Series(groups[order]).groupby(groups[order]).cumcount()
    sizes = np.bincount(groups)
    most = max(FEWEST_CHOOSING, CHOOSING_ROWS // int(np.count_nonzero(sizes)))
    held = np.rint(HELD_OUT * sizes)
    taken = np.minimum(sizes - held, most)
    choosing = np.flatnonzero(rank < taken[groups])
    # Each group lends the same share to the test, so that precision is that of the whole table.
    testing = np.flatnonzero(rank >= (sizes - held)[groups])
    return choosing, (sizes / np.maximum(taken, 1))[groups[choosing]], testing


def _binned(name: Hashable, column: pd.Series, is_label: bool) -> list[Binned]:
    if is_label:
        common = column.value_counts().index[:COMMONEST].tolist()
        sayable = [value for value in common if isinstance(value, str | int | float)]
        return [_label(name, column, value, len(common) == 2) for value in sayable]
    values = column.to_numpy(float, na_value=np.nan)
    if len(distinct := np.unique(known := values[np.isfinite(values)])) < 2:
        return []
    edges = distinct
    if len(distinct) > THRESHOLDS:
        edges = np.unique(np.quantile(known, np.linspace(0, 1, THRESHOLDS), method="nearest"))
    cuts = [roundest(low, high) for low, high in pairwise(edges)]

    def test(cut: int, above: bool) -> Test:
        threshold = cuts[cut - 1]
        side = distinct[distinct > threshold] if above else distinct[distinct <= threshold]
        if len(side) == 1 and len(distinct) <= FEW_VALUES and side[0].is_integer():
            return Test(name, "==", float(side[0]))
        return Test(name, ">" if above else "<=", threshold)

    return [Binned(np.where(np.isfinite(values), np.searchsorted(cuts, values) + 1, 0), test)]


def _label(name: Hashable, column: pd.Series, value: Any, either_or: bool) -> Binned:
    """Of two labels, "is this one" reads better than "is not the other"."""
    has = Test(name, "==", value).met(column)
    bins = np.where(has, 2, 0 if either_or else 1)
    return Binned(bins, lambda cut, above: Test(name, "==" if above else "!=", value))


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` up to, but without, `high`."""
    if low <= 0 < high:
        return 0.0
    first = -int(np.ceil(np.log10(max(abs(low), abs(high)))))
    for digits in range(first, first + 17):
        for value in (round(float(low + high) / 2, digits), round(float(low), digits)):
            if low <= value < high:
                return value
    return float(low)


def _restated(columns: dict[Hashable, pd.Series], groups: Array) -> list[str]:
    """If one or two discrete columns tell nearly every row's cluster."""
    codes = {name: pd.factorize(column)[0] + 1 for name, column in columns.items()}
    few = [name for name, own in codes.items() if 1 < own.max() <= FEW_VALUES][: 3 * FEW_VALUES]
    width, guessed = groups.max() + 1, np.bincount(groups).max() / len(groups)
    for count in (1, 2) if guessed < 1 else ():
        told = {}
        for names in combinations(few, count):
            cells = sum(codes[name] * (FEW_VALUES + 1) ** n for n, name in enumerate(names))
            counts = np.bincount(
                cells * width + groups, minlength=width * (FEW_VALUES + 1) ** count
            )
            counts = counts.reshape(-1, width)
            # One row of each cell would be told rightly in any case.
            told[names] = (counts.max(axis=1).sum() - counts.any(axis=1).sum() + 1) / len(groups)
        if told and max(told.values()) - guessed >= RESTATED * (1 - guessed):
            best = " and ".join(map(name_text, max(told, key=lambda names: told[names])))
            return [f"The clusters mostly restate {best}. Untick that to see what else there is."]
    return []
