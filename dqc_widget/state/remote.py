"""Clusters for all the rows of a Dask table, of which only a sample is here."""

from functools import partial
from secrets import token_hex
from typing import Any

import numpy as np

from ..model.chunks import looked_up
from ..model.model import Run
from ..runtime.checks import Array
from .clusters import Clusters


def remote_codes(run: Run, codes: Array) -> Any:
    """A lazy code for every row: its nearest landmark's, as in memory. Rows set aside get -1."""
    own = np.append(codes[run.space.rows[run.space.landmarks.row]], [-1]).astype(np.int16)
    options = {"drop_axis": 1, "meta": np.empty(0, np.int16), "name": f"dqc-labels-{token_hex(8)}"}
    return run.space.remote_nearest.map_blocks(partial(looked_up, own), **options)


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
