"""Rows' places along a filament, as an immutable value."""

from dataclasses import dataclass, replace

import numpy as np

from ..runtime.checks import Array, counted

FILAMENTS = ("line", "loop", "tree", "network")
SHAPES = (*FILAMENTS, "sheet", "clump")


def shape_text(shape: str, arms: int) -> str:
    if shape == "network":
        return "network of routes that part and join"
    return f"tree with {counted(arms, 'arm')}" if shape == "tree" else shape


@dataclass(frozen=True, eq=False)
class Order:
    shape: str
    position: Array  # From 0 to 1, and NaN for a row that is off it
    branch: Array  # From 0, or -1
    parents: tuple[int, ...] = ()  # Of each branch, or -1 for those that leave the start
    arms: int = 0
    bridges: tuple[tuple[int, float], ...] = ()  # The branch and position of each gap

    @classmethod
    def without_rows(cls, shape: str, count: int) -> "Order":
        return cls(shape, np.full(count, np.nan, np.float32), np.full(count, -1, np.int16))

    @property
    def names(self) -> list[str]:
        return [f"Branch {number + 1}" for number in range(len(self.parents))]

    @property
    def text(self) -> str:
        return shape_text(self.shape, self.arms)

    def for_rows(self, like: Array) -> "Order":
        """Each row goes where the present row `like` it is, or nowhere for -1."""
        position, branch = np.append(self.position, [np.nan]), np.append(self.branch, [-1])
        return replace(
            self, position=position.astype(np.float32)[like], branch=branch.astype(np.int16)[like]
        )

    def padded(self, count: int) -> "Order":
        """For a table of `count` rows, which may have grown."""
        if count == len(self.position):
            return self
        return self.for_rows(np.where(np.arange(count) < len(self.position), np.arange(count), -1))

    def with_rows_among(self, rows: Array, around: Array, distances: Array) -> "Order":
        """With each of `rows` among the rows `around` it, nearest first. -1 is no row."""
        known = self.for_rows(around)
        weights = (np.maximum(distances[:, :1], 1e-300) / np.maximum(distances, 1e-300)) ** 2
        steps = known.position - known.position[:, :1]
        steps = (steps + 0.5) % 1 - 0.5 if self.shape == "loop" else steps
        weights *= known.branch == known.branch[:, :1]
        found = known.position[:, 0] + np.nansum(weights * steps, axis=1) / weights.sum(axis=1)
        position, branch = self.position.copy(), self.branch.copy()
        position[rows] = found % 1 if self.shape == "loop" else found
        branch[rows] = known.branch[:, 0]
        return replace(self, position=position, branch=branch)

    def fork_at(self, branch: int | None) -> list[int]:
        """`branch` and its siblings, or else the arms into which it, or the first, divides."""
        for parent in (-1, 0) if branch is None else (self.parents[branch], branch):
            arms = [number for number, other in enumerate(self.parents) if other == parent]
            if len(arms) > 1:
                return sorted(arms, key=lambda arm: arm != branch)
        return []
