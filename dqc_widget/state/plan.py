"""Everything the user has asked for, as one immutable value."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from ..model.model import Model
from ..model.settings import CHECKS, Settings, Step
from ..runtime.checks import Array
from ..tables.feature_columns import check_categories, with_batch, with_categories, with_features
from ..tables.table import Table

SETTINGS = (*CHECKS, "categories", "batch")  # Each has a trait. The last two act on the table.
FROM_DATA = ("sigma", "mass", "stages", "equalise")  # If None, these read as the value in use.


@dataclass(frozen=True)
class Plan:
    """Two are equal if they have the very same table and settings."""

    table: Table
    settings: Settings

    @classmethod
    def of(cls, model: Model) -> "Plan":
        return cls(model.table, model.settings)

    def setting(self, name: str) -> Any:
        if name != "batch":
            return getattr(self.table if name == "categories" else self.settings, name)
        names = self.table.batch
        return names[0] if len(names) == 1 and not isinstance(names[0], tuple) else names or None

    def changed(self, **given: Any) -> "Plan":
        """With these of the `SETTINGS`, checked. If they are what it has, an equal plan."""
        table, categories = self.table, given.pop("categories", self.table.categories)
        if check_categories(categories, table.names) != table.categories:
            table = with_categories(table, categories)
        table = with_batch(table, given.pop("batch")) if "batch" in given else table
        plan = Plan(table, self.settings.changed(table, **given))
        if self.settings.anchor and plan.of_space != self.of_space:
            return plan.replaced(anchor=None)  # Or the picture would depend on earlier settings.
        return plan

    def replaced(self, **fields: Any) -> "Plan":
        """With these fields of its settings, as they are given."""
        return Plan(self.table, replace(self.settings, **fields))

    def with_steps(self, steps: tuple[Step, ...] | None = None) -> "Plan":
        """By default, those of the first run."""
        steps = self.settings.first_steps if steps is None else steps
        return Plan(self.table, self.settings.with_steps(steps))

    def with_features(self, names: Iterable[Hashable]) -> "Plan":
        return Plan(with_features(self.table, names), replace(self.settings, anchor=None))

    def active_rows(self) -> Array:
        return self.settings.active_rows(self.table)

    @property
    def fitted_count(self) -> int:
        return self.settings.fitted_count(self.table)

    @property
    def of_space(self) -> tuple[object, ...]:
        return self.settings.of_space(self.table)
