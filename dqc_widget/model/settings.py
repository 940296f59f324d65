"""All that steers the method, as one immutable value."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np
from sklearn.base import clone

from ..quantum.evolution import check_basis_size
from ..quantum.stages import FRAMES_PER_STAGE
from ..runtime.checks import MAX_FRAMES, Array, as_points, positive, whole, within_limit
from ..tables.table import Table

PREPARATIONS = ("none", "standardise", "counts", "log", "shape", "directions", "categories")
AUTOMATIC_EMBEDDINGS = ("map", "flat", "linear")
EMBEDDINGS = (*AUTOMATIC_EMBEDDINGS, "paper", "passthrough")
STAGES = 3  # One leaves clumps loose, and each further one joins a few.
MAX_FILTER_ITERATIONS, MAX_STAGES = 100, MAX_FRAMES // FRAMES_PER_STAGE
OF_ONE_SPACE = ("sigma", "mass", "stage_length")  # Settings that mean nothing in another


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
    """Rows set aside: those of the cluster `name`, or all others if that is `isolated`."""

    name: str
    rows: Array
    isolated: dict[str, float | None] | None = None  # The settings to go back to
    remote: Any = None  # For a Dask table, a lazy mask of all such rows


@dataclass(frozen=True, eq=False)
class Anchor:
    """Some rows of an embedding, by which the next one is turned the same way."""

    passes: int
    rows: Array
    points: Array
    removals: int = 0  # How many of the last removals were each turned like the picture before


def check_prepare(name: str, value: object) -> str:
    if isinstance(value, str) and value in (*PREPARATIONS, "standardize"):
        return value.replace("ize", "ise")
    raise ValueError(f"{name} must be {', '.join(map(repr, PREPARATIONS))} or None; got {value!r}.")


def check_embedding(name: str, value: Any) -> Any:
    """A transformer is copied, so that the caller's own is never fitted."""
    if isinstance(value, str) and value in EMBEDDINGS:
        return value
    transforms = hasattr(value, "fit_transform") or hasattr(value, "transform")
    if isinstance(value, type) or not transforms:
        raise ValueError(
            f"{name} must be {', '.join(map(repr, EMBEDDINGS))}, a scikit-learn transformer such "
            f"as SVDEmbedding(), or None; got {value!r}."
        )
    return clone(value, safe=False)


def is_automatic(embedding: object) -> bool:
    """Whether it is ours to make. Any other gets every number, and is evolved as it is given."""
    return embedding is None or (isinstance(embedding, str) and embedding in AUTOMATIC_EMBEDDINGS)


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def _passes(name: str, value: object) -> int:
    within_limit(count := whole(name, value), MAX_FILTER_ITERATIONS, name, "Ten is already many.")
    return count


def _stages(name: str, value: object) -> int:
    within_limit(count := whole(name, value, 1), MAX_STAGES, name, "Five are many.")
    return count


def _basis(name: str, value: Any) -> int | Array:
    return as_points(name, value).copy() if np.ndim(value) else whole(name, value, 1)


def setting(check: Callable[[str, Any], object], default: object = None) -> Any:
    """`check` gives the form in which a value is kept."""
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True, eq=False)
class Settings:
    """What is None is chosen from the table. `explore` describes the first nine."""

    prepare: str | None = setting(check_prepare)
    embedding: Any = setting(check_embedding)
    sigma: float | None = setting(positive)
    mass: float | None = setting(positive)
    stages: int | None = setting(_stages)
    equalise: bool | None = setting(_flag)
    basis: int | Array | None = setting(_basis)
    filter_iterations: int = setting(_passes, 0)
    stage_length: float | None = setting(positive)
    steps: tuple[Step, ...] = (Step(),) * STAGES
    removals: tuple[Removal, ...] = ()
    queries_from: int | None = None  # Rows from here on move in the potential without making it.
    anchor: Anchor | None = None
    seed: int = 0

    def changed(self, table: Table, **given: Any) -> "Settings":
        """With these values, checked. If they are what it has, these very settings."""
        changes = {}
        for name, value in given.items():
            value = getattr(Settings, name) if value is None else CHECKS[name](name, value)
            now = getattr(self, name)
            arrays = isinstance(value, np.ndarray) or isinstance(now, np.ndarray)
            if arrays or value != now:
                changes[name] = value
        if not changes:
            return self
        if (basis := changes.get("basis")) is not None:
            check_basis_size(len(basis) if np.ndim(basis) else min(basis, len(table)))
        new = replace(self, **changes)
        only_first = self.steps == self.first_steps[: len(self.steps)]
        recounted = "stages" in changes and new.first_steps != self.first_steps
        return new.with_steps(new.first_steps) if only_first or recounted else new

    def with_steps(self, steps: tuple[Step, ...]) -> "Settings":
        within_limit(FRAMES_PER_STAGE * len(steps), MAX_FRAMES, "frames", "Go back a few stages.")
        return self if steps == self.steps else replace(self, steps=steps)

    @property
    def is_automatic(self) -> bool:
        return is_automatic(self.embedding)

    @property
    def first_steps(self) -> tuple[Step, ...]:
        """Coordinates that the caller chose get one stage, as in the paper."""
        return (Step(),) * (self.stages or (STAGES if self.is_automatic else 1))

    @property
    def isolated(self) -> list[str]:
        """The clusters that were drilled into, outermost first."""
        return [removal.name for removal in self.removals if removal.isolated is not None]

    @property
    def innermost(self) -> str | None:
        return self.isolated[-1] if self.isolated else None

    def active_rows(self, table: Table) -> Array:
        active = table.usable.copy()
        for removal in self.removals:
            active[removal.rows] = False
        return np.flatnonzero(active)

    def fitted_count(self, table: Table) -> int:
        """Of the table's first rows, which make the embedding and the potential."""
        return len(table) if self.queries_from is None else self.queries_from

    def of_space(self, table: Table) -> tuple[object, ...]:
        """All that decides how the rows are compared and laid out, but for the filter."""
        # Batches that were given per row go by one name, so their values count too.
        codes = table.batches and hash(table.batches.codes[: table.original_rows].tobytes())
        return table.features, tuple(table.levels), table.batch, codes, self.prepare, self.embedding

    def of_embedding(self, table: Table) -> tuple[object, ...]:
        """The same, with which rows are embedded and how they are turned."""
        return self.of_space(table), self.removals, self.fitted_count(table), self.anchor

    @property
    def of_motion(self) -> tuple[object, ...]:
        """All that decides how rows move in one space."""
        basis = self.basis.tobytes() if isinstance(self.basis, np.ndarray) else self.basis
        return self.sigma, self.mass, basis, self.stage_length, self.equalise, self.seed


CHECKS = {own.name: own.metadata["check"] for own in fields(Settings) if own.metadata}
