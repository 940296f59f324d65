"""A short rule for each cluster, in the table's own units and words."""

import keyword
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from ..runtime.progress import track
from ..runtime.rows import sample_indices
from ..tables.categories import COMMONEST
from ..tables.names import listed, name_index, name_text
from .rule_search import RuleSearch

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
    lines, meeting, used = dict[str, Any](), {}, set[Hashable]()
    for number in track(np.unique(groups[groups < len(names)]).tolist(), "Finding rules"):
        inside, tests = groups == number, []
        sayable = [name for name in offered[number] if can_be_queried(name)] or offered[number]
        if parts := [part for name in sayable for part in binned(name)]:
            bins = np.column_stack([part.bins for part in parts])
            rule = RuleSearch(bins, inside[choosing], weights).best()
            tests = [parts[at].test(cut, above) for at, cut, above in rule]
        met = np.all([np.ones(len(rows), bool), *(t.met(column(t.name)) for t in tests)], axis=0)
        right, told, true = (part[testing].sum() for part in (met & inside, met, inside))
        fits = true and 2 * right >= FITS * (told + true)
        if tests and right and (fits or right / told > LEAST_LIFT * true / len(testing)):
            rule_text, note = " and ".join(map(str, tests)), "" if fits else POOR
            lines[names[number]] = rule_text, right / told, right / true, note
            meeting[names[number]], used = rows[met], used | {test.name for test in tests}
        else:
            lines[names[number]] = None, np.nan, np.nan, NO_RULE if true else TOO_SMALL
    index = pd.Index([*lines], object, name="cluster")
    table = pd.DataFrame([*lines.values()], index, ["rule", "precision", "recall", "note"], object)
    table = table.astype({"precision": float, "recall": float})
    notes = [f"Precision and recall are of {len(testing):,} rows that did not choose the rules."]
    if unfit := [name for name, line in lines.items() if line[-1]]:
        notes.append(f"No short rule fits {listed(unfit)}.")
    if odd := [name for name in used if not can_be_queried(name)]:
        notes.append(f"query cannot name {listed(odd)}. Try table.rename(columns=str).query(rule).")
    tried = dict.fromkeys(name for some in offered for name in some)
    some = sample_indices(len(rows), CHOOSING_ROWS)
    notes += _restated({name: column(name).iloc[some] for name in tried}, groups[some])
    table.attrs["notes"] = notes
    return Rules(table, meeting)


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
