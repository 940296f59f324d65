"""Named clusters, as an immutable value that undo can keep."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np
import pandas as pd

from ..model.clustering.tree import Tree
from ..runtime.checks import Array, within_limit
from ..tables.names import label_text, listed
from .palette import category_color, hex_color

MAX_CLUSTERS = 10_000


@dataclass(frozen=True)
class Cluster:
    name: str
    color: str
    hidden: bool = False
    typed: bool = False  # Whether the user gave the name
    node: int = -1  # Its branch of the tree, unless it was made or grown by hand


@dataclass(frozen=True, eq=False)
class Branches:
    """The tree that clusters were cut from, and what its nodes were called and coloured."""

    tree: Tree
    level: int
    colors: dict[int, str]
    names: dict[int, str]  # Only those that the user typed
    found_at: tuple[float, float] | None = None  # σ and mass
    within: str | None = None  # The isolated cluster whose rows it covers
    outer: "Branches | None" = None  # To go back to on leaving that
    asked: bool = False  # Whether the user gave the number of clusters


def cluster_name(name: object) -> str:
    if not np.isscalar(name) or pd.isna(name) or not str(name).strip():
        raise ValueError(f"A cluster's name must be some text; got {name!r}.")
    return str(name)


@dataclass(frozen=True, eq=False)
class Clusters:
    entries: tuple[Cluster, ...] = ()
    codes: Array = field(default_factory=lambda: np.empty(0, np.int16))  # -1 is unassigned.
    branches: Branches | None = None

    @cached_property
    def names(self) -> list[str]:
        return [entry.name for entry in self.entries]

    @cached_property
    def sizes(self) -> list[int]:
        return np.bincount(self.codes + 1, minlength=len(self.entries) + 1)[1:].tolist()

    def codes_for(self, rows: int) -> Array:
        """A new array of codes for a table of `rows` rows, which may have grown."""
        codes = np.full(rows, -1, np.int16)
        codes[: len(self.codes)] = self.codes[:rows]
        return codes

    def hidden_among(self, rows: int) -> Array:
        return np.array([*(entry.hidden for entry in self.entries), False])[self.codes_for(rows)]

    def labels(self, rows: int) -> Array:
        return np.array([*self.names, None], dtype=object)[self.codes_for(rows)]

    def series(self, index: pd.Index) -> pd.Series:
        return pd.Series(self.labels(len(index)), index, object, "cluster")

    def number(self, name: str) -> int:
        if str(name) not in self.names:
            have = f"The clusters are {listed(self.names, 12)}" if self.entries else "There is none"
            raise ValueError(f"No cluster is named {name!r}. {have}.")
        return self.names.index(str(name))

    def rows_of(self, name: str) -> Array:
        return np.flatnonzero(self.codes == self.number(name))

    def _leaves(self) -> Array:
        """Each row's leaf of the tree, or -1 if it has since been put in a cluster by hand."""
        assert self.branches is not None
        leaf = self.branches.tree.leaf
        by_hand = np.array([*(entry.typed and entry.node < 0 for entry in self.entries), False])
        return np.where(by_hand[self.codes_for(len(leaf))], -1, leaf)

    def rows_on(self, node: int) -> Array | None:
        """Those that are still on this branch of the tree, if there is one."""
        if self.branches is None:
            return None
        if own := [entry.name for entry in self.entries if entry.node == node]:
            return self.rows_of(own[0])
        rows = self.branches.tree.rows(node)
        return rows[self._leaves()[rows] >= 0]

    def sizes_on_tree(self) -> Array:
        """How many `rows_on` each node."""
        assert self.branches is not None
        sizes = replace(self.branches.tree, leaf=self._leaves()).sizes.copy()
        for entry, size in zip(self.entries, self.sizes, strict=True):
            if entry.node >= 0:
                sizes[entry.node] = size
        return sizes

    def unused_names(self, number: int, parent: str | None = None, first: int = 1) -> list[str]:
        stem, taken = "Cluster" if parent is None else f"{parent} /", set(self.names)
        return list(
            islice((name for n in count(first) if (name := f"{stem} {n}") not in taken), number)
        )

    def unused_colors(self, number: int) -> list[str]:
        taken = {entry.color for entry in self.entries}
        taken |= set(self.branches.colors.values() if self.branches else ())
        free = (c for n in count() if (c := category_color(n)) not in taken or n > 500)
        return list(islice(free, number))

    def with_names(self, names: Iterable[str], typed: bool = True) -> "Clusters":
        """These clusters, and an empty one in a free colour for each name that is new."""
        known = set(self.names)
        new = [name for name in names if name not in known]
        within_limit(len(known) + len(new), MAX_CLUSTERS, "clusters", "Use them as `color`.")
        colored = zip(new, self.unused_colors(len(new)), strict=True)
        return replace(self, entries=(*self.entries, *(Cluster(*e, typed=typed) for e in colored)))

    def assigned(self, name: str, rows: Array, total: int) -> "Clusters":
        grown = self.with_names([name]).edited(name, node=-1, typed=True)
        codes = self.codes_for(total)
        codes[rows] = grown.number(name)
        return replace(grown, codes=codes).without_empty()

    def cleared(self, rows: Array, total: int) -> "Clusters":
        codes = self.codes_for(total)
        codes[rows] = -1
        return replace(self, codes=codes).without_empty()

    def detached(self) -> "Clusters":
        """With no tree. Parts of a cluster that has a name then count as named."""
        parents = tuple(
            f"{name} / " for name in (self.branches.names.values() if self.branches else ())
        )
        entries = (
            replace(e, node=-1, typed=e.typed or e.name.startswith(parents)) for e in self.entries
        )
        return Clusters(tuple(entries), self.codes)

    def merged(self, names: list[str]) -> "Clusters":
        rows = np.flatnonzero(np.isin(self.codes, [self.number(name) for name in names]))
        return self.assigned(str(names[0]), rows, len(self.codes))

    def renamed(self, name: str, new_name: str) -> "Clusters":
        if new_name in self.names:
            return self.merged([new_name, name])
        return self.edited(name, name=new_name, typed=True)

    def all_renamed(self, names: Mapping[Any, Any]) -> "Clusters":
        """All at once, so that two clusters can trade names."""
        waiting = {f"\0{self.number(old)}": (old, cluster_name(new)) for old, new in names.items()}
        clusters = self
        for passing, (old, _) in waiting.items():
            clusters = clusters.edited(old, name=passing)
        for passing, (_, new) in waiting.items():
            clusters = clusters.renamed(passing, new)
        return clusters

    def regrouped(self, rows: Array, labels: Array, total: int, parent: str | None) -> "Clusters":
        """With `rows` in new clusters, by `labels` from 0 up. A label of -1 is no cluster."""
        kept = self.detached().cleared(rows, total)
        grown = kept.with_names(kept.unused_names(int(labels.max()) + 1, parent), bool(parent))
        codes = kept.codes_for(total)
        codes[rows] = np.where(labels < 0, -1, labels + len(kept.entries))
        return replace(grown, codes=codes).without_empty()

    def relabelled(self, labels: pd.Series) -> "Clusters":
        """Clusters from one label per row. Names that are in use keep their colours."""
        found, distinct = pd.factorize(labels)
        whole = [int(v) if isinstance(v, float) and v.is_integer() else v for v in distinct]
        # scikit-learn marks noise with -1.
        names = [None if v == -1 else cluster_name(label_text(v)) for v in whole]
        staying = Clusters(tuple(entry for entry in self.detached().entries if entry.name in names))
        grown = staying.with_names(dict.fromkeys(filter(None, names)))
        numbers = {name: number for number, name in enumerate(grown.names)}
        lookup = np.array(
            [*(-1 if name is None else numbers[name] for name in names), -1], np.int16
        )
        return Clusters(grown.entries, lookup[found])

    def edited(self, name: str, /, **changes: Any) -> "Clusters":
        if "color" in changes:
            changes["color"] = hex_color(changes["color"])
        entries, number = list(self.entries), self.number(name)
        entries[number] = replace(entries[number], **changes)
        return replace(self, entries=tuple(entries))

    def deleted(self, name: str) -> "Clusters":
        codes = np.where(self.codes == self.number(name), -1, self.codes).astype(np.int16)
        return replace(self, codes=codes).without_empty()

    def without_empty(self) -> "Clusters":
        kept = np.array(self.sizes) > 0
        lookup = np.append(np.cumsum(kept) - 1, [-1]).astype(np.int16)
        entries = tuple(entry for entry, keep in zip(self.entries, kept, strict=True) if keep)
        return replace(self, entries=entries, codes=lookup[self.codes])
