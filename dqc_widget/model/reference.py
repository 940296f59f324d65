"""What places and labels new rows. It needs none of the rows that were fitted."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..runtime.checks import Array
from ..runtime.rows import by_table_row
from ..tables.table import Table
from .embedding.embedding import Embedding
from .neighbours.index import LandmarkIndex
from .preparation.prepared import Prepared


class Votes(NamedTuple):
    """For each new row."""

    like: Array  # Its nearest landmark in the winning cluster, or -1 if it is of an unseen kind
    share: Array  # The winner's, of the votes
    runner_up: Array  # The next cluster, or for an unseen kind the winner; -1 if there is none
    novelty: Array  # Above 1 for an unseen kind


@dataclass(frozen=True, eq=False)
class Reference:
    """Each method takes a `table` that was read like the fitted one."""

    prepared: Prepared
    embedding: Embedding
    index: LandmarkIndex | None = None  # Only placing can do without it.
    by_place: bool = False  # Whether rows are compared by their coordinates
    detects_novelty: bool = True  # Whether a row must lie as near to the landmarks as usual

    def detached(self) -> "Reference":
        """Without the fitted table, to be kept or sent elsewhere."""
        index = self.index and replace(self.index, known_graph=None)
        embedding = self.embedding
        if embedding.map is not None and index is not None:
            embedding = replace(embedding, map=replace(embedding.map, index=index))
        return replace(self, prepared=self.prepared.detached(), embedding=embedding, index=index)

    def place(self, table: Table, rows: Array) -> Array:
        return self.embedding.place(self.prepared.of(table, rows), self.detects_novelty)

    def transform(self, table: Table) -> Array:
        """The coordinates of all its rows, with NaN for those that were skipped."""
        return by_table_row(
            self.place(table, rows := np.flatnonzero(table.usable)), rows, len(table)
        )

    def predict(self, table: Table, codes: Array) -> Array:
        """For all its rows, one of the landmarks' `codes`, or -1."""
        rows = np.flatnonzero(table.usable)
        like = (
            self.vote(table, rows, codes).like
            if self.detects_novelty
            else self.nearest(table, rows)
        )
        return by_table_row(np.append(codes, [-1])[like], rows, len(table), -1)

    def compared(self, table: Table, rows: Array) -> Prepared:
        """As the landmarks are."""
        if self.by_place:
            return Prepared.of_points(self.place(table, rows))
        return self.prepared.of(table, rows)

    def nearest(self, table: Table, rows: Array) -> Array:
        """Each row's landmark, or -1 for an unseen kind."""
        assert self.index is not None
        return self.index.nearest(self.compared(table, rows), self.detects_novelty)

    def vote(self, table: Table, rows: Array, codes: Array) -> Votes:
        """The nearest landmarks vote with their `codes`, by nearness. A copy decides alone."""

        def count(block: Prepared) -> Array:
            assert self.index is not None
            around, distances, farness = self.index.locate(block, self.detects_novelty)
            reach = distances[:, -1:] + 1e-300
            # In many dimensions all are about as far, and then nearly equal in weight.
            weights = np.where(
                distances[:, :1] > 0, reach / (distances + 0.1 * reach), distances == 0
            )
            theirs, each = codes[around], np.arange(len(around))
            tally = np.einsum("rij,rj->ri", theirs[:, :, None] == theirs[:, None], weights)
            first = tally.argmax(axis=1)
            agree = theirs == theirs[each, first][:, None]
            others = np.where(agree, 0, tally)
            second = np.where(others.any(axis=1), theirs[each, others.argmax(axis=1)], -1)
            farness[block.empty()] = np.inf
            like = np.where(unseen := farness > 1, -1, around[each, first])
            share = np.where(unseen, 0, (weights * agree).sum(axis=1) / weights.sum(axis=1))
            return np.column_stack(
                [like, share, np.where(unseen, theirs[each, first], second), farness]
            )

        found = self.compared(table, rows).by_blocks(count, "Placing rows")
        like, share, runner_up, novelty = found.T
        return Votes(like.astype(int), share, runner_up.astype(int), novelty)
