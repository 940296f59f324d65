"""Selection, named clusters, removal, and undo for all of them."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from traitlets import Any as AnyTrait

from ..analysis.clumps import natural_clumps
from ..analysis.markers import separation
from ..analysis.scores import pair_jaccard
from ..quantum.checks import Array, whole
from ..tables.table import listed
from .clusters import Clusters, cluster_name
from .plan import Plan, Removal, Step
from .steering import Steering
from .traits import steered

UNDO_DEPTH = 200


@dataclass(frozen=True, eq=False)
class Moment:
    clusters: Clusters
    selection: Array
    plan: Plan  # Only its removals are restored, with the stages that went with them.


class Labelling(Steering):
    _clusters: Any = AnyTrait(Clusters())
    _history_size: Any = AnyTrait((0, 0))

    def __init__(self, plan: Plan, client: Any = None) -> None:
        super().__init__(plan, client)
        self._past: deque[Moment] = deque(maxlen=UNDO_DEPTH)
        self._future: deque[Moment] = deque()
        self._editing = False
        self._selected = np.empty(0, np.int64)
        self._select(self._selected)

    @steered()
    def selection(self, value: Any) -> None:
        """The selected rows' positions, sorted. Takes a list, an integer array or a mask."""
        self._select(self._plan.table.positions(value, "selection"))

    def _select(self, rows: Array) -> None:
        rows.flags.writeable = False
        self._selected = rows
        self._show("selection", self._plan.table.for_caller(rows))

    def _pick(self, rows: Array, mode: str) -> None:
        """A selection made with the mouse, which undo can take back."""
        if mode != "replace":
            rows = (np.union1d if mode == "add" else np.setdiff1d)(self._selected, rows)
        if not np.array_equal(rows, self._selected):
            with self._undoable():
                self._select(rows.astype(np.int64))

    def clump(self, row: int, frame: int = -1) -> Array:
        """The positions of the rows that lie together with `row`, as a double-click finds them."""
        frame = self._result().frame_index(frame)
        return self._plan.table.for_caller(self._clump(self._one_row(row), frame))

    def _clump(self, row: int, frame: int) -> Array:
        run = self._run
        if row not in run.rows:
            return np.empty(0, np.int64)
        labels = natural_clumps(run.points(min(frame, run.n_frames - 1)), run.sigma)
        return run.rows[labels == labels[np.searchsorted(run.rows, row)]]

    @property
    def selected(self) -> Any:
        """The selected rows, in the caller's own table type. Set it to rows of that table."""
        return self._plan.table.take(self._selected)

    @selected.setter
    def selected(self, rows: Any) -> None:
        self._select(self._plan.table.find(rows))

    @property
    def labels(self) -> pd.Series:
        """Each row's cluster name on the caller's index, missing where it has none."""
        self._await()
        table = self._plan.table
        return pd.Series(self._clusters.labels(len(table)), table.index, object, "cluster")

    @labels.setter
    def labels(self, labels: Any) -> None:
        self._await()
        given = Clusters()
        if labels is not None:
            given = self._clusters.relabelled(self._plan.table.per_row(labels, "labels"))
        self._edit(given)

    def assign(self, name: str, rows: Any = None, color: str | None = None) -> None:
        """Put `rows`, by default the selection, in the cluster `name`, which may be new."""
        table, name = self._plan.table, cluster_name(name)
        rows = self._selected if rows is None else table.positions(rows, "rows")
        with self._locked():
            clusters = self._clusters
            if len(rows):
                clusters = clusters.assigned(name, rows, len(table))
            if color is not None and name in clusters.names:
                clusters = clusters.edited(name, color=color)
            if clusters is not self._clusters:
                self._edit(clusters)

    def rename(self, name: str, new_name: str) -> None:
        """Rename a cluster. If `new_name` is taken, the two are merged."""
        with self._locked():
            if cluster_name(new_name) in self._clusters.names:
                self.merge([new_name, name])
            else:
                self._edit(self._clusters.edited(name, name=cluster_name(new_name)))

    def recolor(self, name: str, color: str) -> None:
        """Give a cluster any CSS colour."""
        with self._locked():
            self._edit(self._clusters.edited(name, color=color))

    def merge(self, names: list[str]) -> None:
        """Join clusters under the first one's name and colour."""
        if isinstance(names, str) or len(names) < 2:
            raise ValueError(f"names must list at least two clusters; got {names!r}.")
        with self._locked():
            self.assign(names[0], self._plan.table.for_caller(self._rows_of(names)))

    def hide(self, name: str, hidden: bool = True) -> None:
        """Stop drawing a cluster, or draw it again. It still shapes the potential."""
        with self._locked():
            self._edit(self._clusters.edited(name, hidden=bool(hidden)), reveal=False)

    def delete(self, name: str) -> None:
        """Forget a cluster. Its rows stay, unassigned."""
        with self._locked():
            self._edit(self._clusters.deleted(name))

    def _rows_of(self, names: list[str]) -> Array:
        return np.unique(np.concatenate([self._clusters.rows_of(name) for name in names]))

    def remove(self, name: str) -> None:
        """Take a cluster out, then filter, embed and evolve the rest afresh."""
        run = self._result()
        with self._locked():
            plan, rows = self._plan, self._clusters.rows_of(name)
            active = plan.active_rows()
            left = np.setdiff1d(active, rows)
            if plan.table.remote is not None:
                raise ValueError("remove needs a table in memory; filter the Dask array instead.")
            if len(left) == len(active):
                return
            if np.sum(left < plan.table.original_rows) < 2:
                raise ValueError(f"Removing {name!r} would leave fewer than two rows.")
            removals = (*plan.removals, Removal(str(name), np.intersect1d(rows, active)))
            with self._undoable():
                self._select(np.setdiff1d(self._selected, rows))
                anchor = run.space.anchor()
                self._request(replace(plan, removals=removals, anchor=anchor, steps=(Step(),)))

    def restore(self, name: str | None = None) -> None:
        """Bring back the removed cluster `name`, or all of them."""
        with self._locked():
            plan = self._plan
            staying = tuple(r for r in plan.removals if name is not None and r.name != name)
            if name is not None and len(staying) == len(plan.removals):
                removed = listed(removal.name for removal in plan.removals) or "none"
                raise ValueError(f"No removed cluster is named {name!r}; removed: {removed}.")
            if plan.removals:
                with self._undoable():
                    anchor = plan.anchor if staying else None
                    self._request(replace(plan, removals=staying, anchor=anchor, steps=(Step(),)))

    def undo(self) -> None:
        """Take back the last change to clusters or removals, or the last mouse selection."""
        self._travel(self._past, self._future)

    def redo(self) -> None:
        """Make again the change that `undo` took back."""
        self._travel(self._future, self._past)

    def _edit(self, clusters: Clusters, reveal: bool = True) -> None:
        with self._undoable():
            self._clusters = clusters
            if reveal and clusters.entries:
                self._reveal_clusters()

    def _reveal_clusters(self) -> None:
        """Let the user see the clusters that have just changed."""

    @contextmanager
    def _undoable(self) -> Iterator[None]:
        """Make everything inside, however many edits, one step of undo."""
        with self._locked():
            before, outermost = (
                Moment(self._clusters, self._selected, self._plan),
                not self._editing,
            )
            self._editing = True
            try:
                yield
            finally:
                self._editing = not outermost
            if outermost:
                self._past.append(before)
                self._future.clear()
                self._history_size = len(self._past), 0

    def _travel(self, source: deque[Moment], target: deque[Moment]) -> None:
        with self._locked():
            if not source:
                return
            moment, plan = source.pop(), self._plan
            target.append(Moment(self._clusters, self._selected, plan))
            self._clusters, self._news = moment.clusters, ""
            self._select(moment.selection[moment.selection < len(plan.table)])
            self._history_size = len(self._past), len(self._future)
            if moment.plan.removals != plan.removals:
                then = moment.plan
                self._request(
                    replace(plan, removals=then.removals, anchor=then.anchor, steps=then.steps)
                )

    def jaccard(self, truth: Any) -> float:
        """The pair Jaccard score of the clusters against a column, or one class per row."""
        labels = self.labels.to_numpy()
        return pair_jaccard(self._plan.table.per_row(truth, "truth").to_numpy(), labels)

    def crosstab(self, truth: Any) -> pd.DataFrame:
        """Row counts, by cluster and known class."""
        self._await()
        return self._crosstab(truth)

    def _crosstab(self, truth: Any) -> pd.DataFrame:
        table, clusters = self._plan.table, self._clusters
        classes, codes = table.per_row(truth, "truth"), clusters.codes_for(len(table))
        counts = pd.crosstab(np.where(codes < 0, len(clusters.names), codes), classes)
        names = np.array([*clusters.names, "unassigned"], dtype=object)[counts.index]
        return counts.set_axis(pd.Index(names, name="cluster"))

    def markers(self, name: str, count: int = 10) -> pd.DataFrame:
        """The original features that most set a cluster apart from the other rows.

        `effect` is the difference of the two means, in standard deviations.
        """
        table, rows = self._plan.table, self._clusters.rows_of(name)
        usable = np.flatnonzero(table.usable)
        inside, outside = np.intersect1d(usable, rows), np.setdiff1d(usable, rows)
        if not len(inside) or not len(outside):
            raise ValueError(f"Cluster {name!r} has no other rows to be compared with.")
        mean_in, mean_out, effect = separation(table.matrix(inside), table.matrix(outside))
        best = np.argsort(-np.abs(effect), kind="stable")[: whole("count", count, 1)]
        return pd.DataFrame(
            {"effect": effect[best], "inside": mean_in[best], "outside": mean_out[best]},
            index=pd.Index([table.features[column] for column in best], name="feature"),
        )
