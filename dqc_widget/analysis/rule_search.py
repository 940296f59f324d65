"""Finds the few conditions on binned columns that best pick out a group of rows."""

from typing import NamedTuple

import numpy as np

from ..runtime.checks import Array

MOST_CONDITIONS = 4
BEAM = 6  # So many rules of each length are grown further.
WORTH_A_CONDITION = 0.01  # In F1. Less is mostly chance, and makes the rule harder to read.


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
