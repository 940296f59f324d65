"""The lines of a cell that bring back the clusters on screen."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model.model import Model
from ..runtime.checks import Array, counted
from . import branching
from .clustering import Found
from .clusters import Clusters

MOST_LISTED = 5_000


def rows_text(rows: Array) -> str:
    return textwrap.fill(str(rows.tolist()), 84, subsequent_indent="    ")


class ClusterCode:
    """Each line is also carried out on `now`, so that the next is written for what it leaves."""

    def __init__(self, wanted: Clusters, now: Clusters, model: Model) -> None:
        self.wanted, self.now, self.model = wanted, now, model
        self.total = model.table.original_rows
        self.codes = wanted.codes_for(self.total)

    def lines(self, found: Found | None) -> Iterator[str]:
        if found is not None and self.wanted.entries:
            yield from self._found(found)
        yield from self._renamed()
        yield from self._assigned(found is not None)
        yield from self._styled()

    def _found(self, found: Found) -> Iterator[str]:
        branches, among = self.wanted.branches, self.model.rows
        assert branches is not None
        leaf = np.full(len(self.model.table), -1)  # The cell has no added rows.
        leaf[: self.total] = branches.tree.leaf[: self.total]
        tree = replace(branches.tree, leaf=leaf)
        among = among[among < self.total]
        given = {"n_clusters": found.n_clusters, "min_size": found.min_size}
        arguments = [f"{name}={value}" for name, value in given.items() if value is not None]
        stepped = not arguments and branches.level != tree.automatic
        self.now = branching.planted(self.now, tree, self.model, stepped)
        if stepped:
            self.now = branching.at_level(self.now, branches.level, among)
        self.now = replace(self.now, codes=self.now.codes_for(self.total)).without_empty()
        yield f"ex.auto_cluster({f'level={branches.level}' if stepped else ', '.join(arguments)})"
        above = {n for e in self.wanted.entries if e.node >= 0 for n in tree.lineage(e.node)[1:]}
        above -= {n for e in self.now.entries if e.node >= 0 for n in tree.lineage(e.node)[1:]}
        while name := next((e.name for e in self.now.entries if e.node in above), None):
            above.remove(self.now.entries[self.now.number(name)].node)
            self.now = branching.split(self.now, name, among)
            yield f"ex.split({name!r})"

    def _renamed(self) -> Iterator[str]:
        """Each cluster becomes the one that has most of its rows."""
        codes, names = self.now.codes_for(self.total), {}
        for number, name in enumerate(self.now.names):
            votes = np.bincount(self.codes[codes == number] + 1, minlength=1)
            # Rows can be put in a cluster, but only taken out with all of theirs.
            if votes[0] or not votes.any():
                self.now = self.now.deleted(name)
                yield f"ex.delete({name!r})"
            else:
                names[name] = self.wanted.names[votes.argmax() - 1]
        shared = Counter(names.values())
        if names := {old: new for old, new in names.items() if old != new or shared[new] > 1}:
            self.now = self.now.all_renamed(names)
            yield f"ex.rename({names!r})"

    def _assigned(self, found: bool) -> Iterator[str]:
        labels = self.now.labels(self.total)
        for number, name in enumerate(self.wanted.names):
            rows = np.flatnonzero((self.codes == number) & (labels != name))
            if len(rows) > MOST_LISTED:
                why = "were placed by hand" if found else "were found at other settings"
                yield f"# {counted(len(rows), 'row')} of {name!r} {why}; only ex.save keeps them."
            elif len(rows):
                self.now = self.now.assigned(name, rows, self.total)
                yield f"ex.assign({name!r}, {rows_text(rows)})"

    def _styled(self) -> Iterator[str]:
        colors = {entry.name: entry.color for entry in self.now.entries}
        for entry in (entry for entry in self.wanted.entries if entry.name in colors):
            if entry.color != colors[entry.name]:
                yield f"ex.recolor({entry.name!r}, {entry.color!r})"
            if entry.hidden:
                yield f"ex.hide({entry.name!r})"
