"""What the user does to clusters and to the selection, each as one step of undo."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.model import Model
from ..model.settings import OF_ONE_SPACE, Removal
from ..runtime.checks import Array
from ..tables.names import listed
from . import branching
from .clusters import Clusters, cluster_name
from .computation import Computation
from .labelling import Labelling
from .plan import Plan
from .view import Selection


@dataclass(frozen=True)
class Editing:
    computation: Computation
    labelling: Labelling
    selection: Selection

    def pick(self, rows: Array, mode: str = "replace") -> None:
        """A selection made with the mouse, which undo can take back."""
        rows = self.selection.combined(rows, mode)
        if not np.array_equal(rows, self.selection.rows):
            with self.labelling.history.step():
                self.selection.select(rows)

    def assign(self, name: str, rows: Array, color: str | None = None) -> None:
        name, total = cluster_name(name), len(self.computation.plan.table)

        def change(clusters: Clusters) -> Clusters:
            clusters = clusters.assigned(name, rows, total) if len(rows) else clusters
            recolor = color is not None and name in clusters.names
            return clusters.edited(name, color=color) if recolor else clusters

        self.labelling.edit(change)

    def name_selection(self, name: str) -> None:
        """Assign the selection and let it go, ready for the next one."""
        if len(rows := self.selection.rows):
            with self.labelling.history.step():
                self.assign(name.strip() or self.labelling.clusters.unused_names(1)[0], rows)
                self.selection.select(rows[:0])

    def rename(self, name: Any, new_name: Any) -> None:
        new_name, before = cluster_name(new_name), self.labelling.clusters
        self.labelling.edit(lambda clusters: clusters.renamed(name, new_name))
        if new_name != str(name) and new_name in before.names:
            self.computation.news = f"Merged {name!r} into {new_name!r}, as they now share a name."

    def rename_all(self, names: Mapping[Any, Any]) -> None:
        self.labelling.edit(lambda clusters: clusters.all_renamed(names))

    def recolor(self, name: str, color: str) -> None:
        self.labelling.edit(lambda clusters: clusters.edited(name, color=color))

    def merge(self, names: list[str]) -> None:
        if isinstance(names, str) or len(names) < 2:
            raise ValueError(f"names must list at least two clusters; got {names!r}.")
        self.labelling.edit(lambda clusters: clusters.merged(names))

    def merge_under_typed_name(self, names: list[str]) -> None:
        """As `merge`, but a name that the user gave comes before a number."""
        clusters = self.labelling.clusters
        self.merge(sorted(names, key=lambda n: not clusters.entries[clusters.number(n)].typed))

    def split(self, name: str) -> None:
        rows = self.computation.plan.active_rows()
        self.labelling.edit(lambda clusters: branching.split(clusters, name, rows))

    def join(self, name: str) -> None:
        rows = self.computation.plan.active_rows()
        self.labelling.edit(lambda clusters: branching.joined(clusters, name, rows))

    def hide(self, name: str, hidden: bool) -> None:
        self.labelling.edit(lambda clusters: clusters.edited(name, hidden=bool(hidden)), False)

    def delete(self, name: str) -> None:
        self.labelling.edit(lambda clusters: clusters.deleted(name))

    def remove(self, name: str, align: bool = True) -> None:
        model = self.computation.result()
        with self.computation.lock:
            plan, rows = self.computation.plan, self.labelling.clusters.rows_of(name)
            active = plan.active_rows()
            left = np.setdiff1d(active, rows)
            if len(left) == len(active):
                return
            if np.sum(left < plan.table.original_rows) < 2:
                raise ValueError(f"Removing {name!r} would leave fewer than two rows.")
            removals = (
                *plan.settings.removals,
                Removal(str(name), np.intersect1d(rows, active), None, _remote_mask(model, rows)),
            )
            turned = 1 + (plan.settings.anchor.removals if plan.settings.anchor else 0)
            anchor = replace(model.space.anchor(), removals=turned) if align else None
            with self.labelling.history.step():
                self.selection.select(np.setdiff1d(self.selection.rows, rows))
                self._start_afresh(plan.replaced(removals=removals, anchor=anchor))

    def isolate(self, name: str) -> None:
        model = self.computation.result()
        with self.computation.lock:
            plan, clusters = self.computation.plan, self.labelling.clusters
            active = plan.active_rows()
            inside = np.intersect1d(clusters.rows_of(name), active)
            if np.sum(inside < min(plan.table.original_rows, plan.fitted_count)) < 2:
                raise ValueError(f"{name!r} has fewer than two rows on show, too few to isolate.")
            if plan.table.remote is not None:
                raise ValueError("isolate needs a table in memory; select rows by all_labels().")
            before = {setting: plan.setting(setting) for setting in OF_ONE_SPACE}
            aside = Removal(str(name), np.setdiff1d(active, inside), before)
            plan = plan.replaced(removals=(*plan.settings.removals, aside), anchor=None)
            if isinstance(plan.settings.basis, np.ndarray):
                plan = plan.changed(basis=None)
            with self.labelling.history.step():
                self.selection.select(inside[:0])
                self.computation.keep_for_later(model)
                self._start_afresh(plan.changed(**dict.fromkeys(OF_ONE_SPACE)))

    def restore(self, name: str | None = None) -> None:
        """Leaving an isolated cluster also brings back what was set aside within it."""
        with self.computation.lock:
            plan = self.computation.plan
            going = [r for r in plan.settings.removals if name is None or r.name == name]
            if name is not None and not going:
                removed = listed(removal.name for removal in plan.settings.removals) or "none"
                raise ValueError(f"No removed cluster is named {name!r}; removed: {removed}.")
            if isolation := next((r for r in going if r.isolated is not None), None):
                going += plan.settings.removals[plan.settings.removals.index(isolation) :]
                plan = plan.changed(**isolation.isolated or {})
            if going:
                staying = tuple(
                    removal for removal in plan.settings.removals if removal not in going
                )
                with self.labelling.history.step():
                    self._start_afresh(plan.replaced(removals=staying, anchor=None))

    def _start_afresh(self, plan: Plan) -> None:
        self.labelling.edit(
            lambda now: branching.surfaced(now, plan.settings.isolated), reveal=False
        )
        self.computation.request(plan.with_steps())
        self.computation.settings_revision += 1


def _remote_mask(model: Model, rows: Array) -> Any:
    """Which of all the rows of a Dask table go with the shown `rows`."""
    if model.table.remote is None:
        return None
    return model.space.remote.looked_up(np.isin(model.landmark_rows, rows), False, False)
