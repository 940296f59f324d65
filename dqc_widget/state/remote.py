"""Clusters for all the rows of a Dask table, of which only a sample is here."""

from dataclasses import dataclass
from functools import cached_property, partial
from secrets import token_hex
from typing import Any

import numpy as np

from ..pipeline.run import Run
from ..released.territory import Territory
from ..runtime.checks import Array
from ..runtime.progress import quietly
from .clusters import Clusters


@dataclass(eq=False)
class _Labeller:
    """A row takes the code of the nearest shown row, unless it is far from them all."""

    points: Array
    codes: Array
    sigma: float

    @cached_property
    def _territory(self) -> Territory:
        return Territory(self.points, self.codes, self.sigma)

    def __call__(self, rows: Array) -> Array:
        codes, present = np.full(len(rows), -1, np.int16), ~np.isnan(rows[:, 0])
        if present.any():
            with quietly():
                around, gaps, far = self._territory.locate(rows[present])
            codes[present] = np.where(
                far & (gaps > 1e-6 * self.sigma), -1, self.codes[around[:, 0]]
            )
        return codes


def remote_codes(run: Run, codes: Array) -> Any:
    """A lazy code for every row, from the shown rows' `codes`. Rows set aside get -1."""
    label = _Labeller(run.space.points, codes[run.space.rows], run.sigma)
    return run.space.remote.map_blocks(
        label, drop_axis=1, meta=np.empty(0, np.int16), name=f"dqc-labels-{token_hex(8)}"
    )


def remote_mask(run: Run, rows: Array) -> Any:
    """Which of all the rows go with the shown `rows`, or None if the table is in memory."""
    if run.plan.table.remote is None:
        return None
    return remote_codes(run, np.isin(np.arange(len(run.plan.table)), rows).astype(np.int16)) == 1


def remote_labels(run: Run, clusters: Clusters) -> Any:
    """Names, or None. Rows that were set aside together take the commonest name among them."""
    codes = clusters.codes_for(len(run.plan.table))
    everywhere = remote_codes(run, codes)
    for removal in run.plan.removals:
        everywhere = np.where(
            removal.remote, np.bincount(codes[removal.rows] + 1).argmax() - 1, everywhere
        )
    names = np.array([*clusters.names, None], object)
    return everywhere.map_blocks(partial(np.take, names), meta=np.empty(0, object))
