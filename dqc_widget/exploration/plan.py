"""Everything the user has asked for, as one immutable value."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..quantum.checks import Array
from ..tables.table import Table


class Same:
    """Wraps a value in a key, so that it equals only itself."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.value is self.value


@dataclass(frozen=True)
class Step:
    kind: Literal["stage", "settle"] = "stage"
    keep_potential: bool = False
    interval: float | None = None  # Of one settling step
    last: int | None = None  # The frame at which the user cut this step short

    def uncut(self) -> "Step":
        return replace(self, last=None)


@dataclass(frozen=True, eq=False)
class Removal:
    name: str
    rows: Array


@dataclass(frozen=True, eq=False)
class Anchor:
    """Some rows of an embedding, by which the next one is turned the same way."""

    passes: int
    rows: Array
    points: Array


@dataclass(frozen=True, eq=False)
class Plan:
    table: Table
    embedding: Any = None
    prepare: str | None = None
    filter_iterations: int = 0
    sigma: float | None = None
    mass: float | None = None
    basis: int | Array | None = None
    stage_length: float | None = None
    steps: tuple[Step, ...] = (Step(),)
    removals: tuple[Removal, ...] = ()
    guests_from: int | None = None  # Rows from here on move in the potential without making it.
    anchor: Anchor | None = None

    @property
    def fitted_rows(self) -> int:
        return len(self.table) if self.guests_from is None else self.guests_from

    def active_rows(self) -> Array:
        active = self.table.usable.copy()
        for removal in self.removals:
            active[removal.rows] = False
        return np.flatnonzero(active)

    # Two plans with equal keys share the result that the key is named for.
    @property
    def filter_key(self) -> tuple[Any, ...]:
        return self.removals, self.table.features

    @property
    def embedding_key(self) -> tuple[Any, ...]:
        embedding = self.embedding if isinstance(self.embedding, str) else Same(self.embedding)
        return (*self.filter_key, embedding, self.prepare, self.fitted_rows, self.anchor)

    @property
    def space_key(self) -> tuple[Any, ...]:
        return (*self.embedding_key, self.filter_iterations)

    @property
    def basis_key(self) -> Any:
        return Same(self.basis) if isinstance(self.basis, np.ndarray) else self.basis
