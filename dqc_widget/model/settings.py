"""Everything the user has asked for, as one immutable value."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..quantum.evolution import check_basis_size
from ..quantum.stages import FRAMES_PER_STAGE
from ..runtime.checks import MAX_FRAMES, Array, as_points, positive, whole, within_limit
from ..tables.batches import batch_codes, with_batch
from ..tables.feature_columns import check_categories, chosen_categories, with_features
from ..tables.table import Table
from .embedding.fitting import check_embedding, is_automatic, screens_columns
from .judging import judged
from .motion.motion import STAGES
from .preparation.choosing import check_prepare

MAX_FILTER_ITERATIONS, MAX_STAGES = 100, MAX_FRAMES // FRAMES_PER_STAGE
OF_ONE_SPACE = ("sigma", "mass", "stage_length")  # Settings that mean nothing in another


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


@dataclass(frozen=True)
class Setting:
    """From this alone, a field of `Plan` gets its trait and its place in archives and code."""

    help: str
    check: Callable[[str, Any, Table], Any]  # Gives the form in which a plan keeps a value
    from_data: bool = False  # Whether None reads as the value that the run has


def setting(help: str, check: Any, default: Any = None, from_data: bool = False) -> Any:
    return field(default=default, metadata={"setting": Setting(help, check, from_data)})


def _amount(name: str, value: Any, table: Table) -> float:
    return positive(name, value)


def _flag(name: str, value: Any, table: Table) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def _passes(name: str, value: Any, table: Table) -> int:
    within_limit(whole(name, value), MAX_FILTER_ITERATIONS, name, "Ten is already many.")
    return int(value)


def _stages(name: str, value: Any, table: Table) -> int:
    within_limit(whole(name, value, 1), MAX_STAGES, name, "Five are many.")
    return int(value)


def _basis(name: str, value: Any, table: Table) -> int | Array:
    basis = as_points(name, value).copy() if np.ndim(value) else whole(name, value, 1)
    check_basis_size(min(basis, len(table)) if isinstance(basis, int) else len(basis))
    return basis


@dataclass(frozen=True, eq=False)
class Plan:
    table: Table
    prepare: str | None = setting(
        "'none', 'standardise', 'counts', 'log', 'shape', 'directions', 'categories', 'basic', "
        "or None to choose.",
        lambda name, value, table: check_prepare(value),
    )
    embedding: Any = setting(
        "'map', 'flat', 'linear', 'paper', 'passthrough', a transformer, or None to choose.",
        lambda name, value, table: check_embedding(value),
    )
    sigma: float | None = setting(
        "How far each point feels its neighbours. None chooses it.", _amount, from_data=True
    )
    mass: float | None = setting(
        "Lighter points slip over small bumps. None is 1 / 4σ².", _amount, from_data=True
    )
    basis: int | Array | None = setting("The most centres, an array of them, or None.", _basis)
    filter_iterations: int = setting("Passes of the SVD-entropy feature filter.", _passes, 0)
    stage_length: float | None = setting(
        "How long each stage runs. None stops it as the points meet.", _amount
    )
    stages: int | None = setting(
        "How many stages the first run has. None chooses.", _stages, from_data=True
    )
    equalise: bool | None = setting(
        "Whether full and thin parts pull alike, so that nothing gathers along a strand. "
        "None does so if the table has no groups.",
        _flag,
        from_data=True,
    )
    categories: bool | tuple[Hashable, ...] | None = setting(
        "Which columns of labels are features: True, False, their names, or None to choose.",
        lambda name, value, table: check_categories(value, table.names),
    )
    batch: Hashable | tuple[Hashable, ...] | None = setting(
        "A column, several, or one value per row. The batches are aligned before the map.",
        lambda name, value, table: value,
    )
    steps: tuple[Step, ...] = (Step(),)
    removals: tuple[Removal, ...] = ()
    queries_from: int | None = None  # Rows from here on move in the potential without making it.
    anchor: Anchor | None = None
    not_features: tuple[Hashable, ...] = ()  # Labels that `categories` must not take unnamed

    def changed(self, **settings: Any) -> "Plan":
        """With these settings, checked. If they are what it has, this very plan."""
        changes = {}
        for name, given in settings.items():
            now, default = getattr(self, name), getattr(Plan, name)
            value = default if given is None else SETTINGS[name].check(name, given, self.table)
            plain = np.isscalar(value) or (isinstance(value, tuple) and isinstance(now, tuple))
            if value is not now and not (plain and np.ndim(now) == np.ndim(value) and value == now):
                changes[name] = value
        if not changes:
            return self
        plan = replace(self, **changes)
        if "categories" in changes:
            never = [*self.batch_names, *self.not_features]
            chosen = chosen_categories(self.table, plan.categories, never, True)
            plan = replace(plan, table=with_features(self.table, *chosen))
        if changes.get("batch") is not None:
            table, names = with_batch(plan.table, plan.batch)
            several = len(names) != 1 or isinstance(names[0], tuple)
            plan = replace(plan, table=table, batch=(names or None) if several else names[0])
        if plan.anchor and plan.space_settings != self.space_settings:
            plan = replace(plan, anchor=None)  # Or the picture would depend on earlier settings.
        only_first = self.steps == self.first_steps[: len(self.steps)]
        recounted = "stages" in changes and plan.first_steps != self.first_steps
        return plan.with_steps(plan.first_steps) if only_first or recounted else plan

    @property
    def batch_names(self) -> tuple[Hashable, ...]:
        if self.batch is None:
            return ()
        return self.batch if isinstance(self.batch, tuple) else (self.batch,)

    @cached_property
    def batches(self) -> Array | None:
        """A number for each row of the table, if they are aligned."""
        return batch_codes(self.table, self.batch_names) if self.batch_names else None

    @property
    def first_steps(self) -> tuple[Step, ...]:
        """Coordinates that the caller chose get one stage, as in the paper."""
        return (Step(),) * (self.stages or (STAGES if is_automatic(self.embedding) else 1))

    def with_steps(self, steps: tuple[Step, ...]) -> "Plan":
        within_limit(FRAMES_PER_STAGE * len(steps), MAX_FRAMES, "frames", "Go back a few stages.")
        return self if steps == self.steps else replace(self, steps=steps)

    def with_features(self, names: Iterable[Hashable]) -> "Plan":
        table = self.table
        if table.whole is None and screens_columns(self.prepare, self.embedding):
            table = replace(table, whole=judged(table))
        return replace(self, table=with_features(table, names), anchor=None)

    @property
    def counts_other_genes(self) -> bool:
        """Whether a row's depth includes genes that are no features."""
        chosen = is_automatic(self.embedding) and self.prepare in (None, "counts")
        return chosen and self.table.totals is not None

    @property
    def fitted_rows(self) -> int:
        return len(self.table) if self.queries_from is None else self.queries_from

    @property
    def isolated(self) -> list[str]:
        """The clusters that were drilled into, outermost first."""
        return [removal.name for removal in self.removals if removal.isolated is not None]

    @property
    def innermost(self) -> str | None:
        return self.isolated[-1] if self.isolated else None

    def active_rows(self) -> Array:
        active = self.table.usable.copy()
        for removal in self.removals:
            active[removal.rows] = False
        return np.flatnonzero(active)

    # Two plans with equal keys share the result that the key is named for.
    @property
    def filter_key(self) -> tuple[Any, ...]:
        return self.removals, self.table.features, tuple(self.table.levels)

    @property
    def batched(self) -> Any:
        """Values that were given per row go by one name, so the values count too."""
        first = None if self.batches is None else self.batches[: self.table.original_rows]
        return None if first is None else (self.batch_names, hash(first.tobytes()))

    @property
    def space_settings(self) -> tuple[Any, ...]:
        """What decides how the rows are compared and laid out, but for the filter."""
        embedding = self.embedding if isinstance(self.embedding, str) else Same(self.embedding)
        columns = self.table.features, tuple(self.table.levels)
        return *columns, embedding, self.prepare, self.batched, self.counts_other_genes

    @property
    def embedding_key(self) -> tuple[Any, ...]:
        return *self.space_settings, self.removals, self.fitted_rows, self.anchor

    @property
    def space_key(self) -> tuple[Any, ...]:
        return (*self.embedding_key, self.filter_iterations)

    @property
    def basis_key(self) -> Any:
        return Same(self.basis) if isinstance(self.basis, np.ndarray) else self.basis

    @property
    def motion_key(self) -> tuple[Any, ...]:
        return self.sigma, self.mass, self.basis_key, self.stage_length, self.equalise


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in fields(Plan) if f.metadata}
