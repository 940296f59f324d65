"""Clusters for all the rows of a Dask table, of which only a sample is here."""

from dataclasses import dataclass, replace
from functools import partial
from secrets import token_hex
from typing import Any

import numpy as np

from ..embedding.fitting import is_automatic
from ..embedding.landmarks import LandmarkIndex, nearest_landmarks
from ..pipeline.run import Run
from ..preparation.steps import Preparation
from ..runtime.checks import Array
from ..runtime.progress import quietly
from .clusters import Clusters


@dataclass(frozen=True, eq=False)
class _Labeller:
    """A row takes the code of its nearest landmark, as those in memory do."""

    index: LandmarkIndex
    preparation: Preparation
    codes: Array  # Of the landmarks, and then -1

    def __call__(self, rows: Array, points: Array) -> Array:
        codes, present = np.full(len(rows), -1, np.int16), ~np.isnan(points[:, 0])
        if present.any():
            with quietly():
                nearest = nearest_landmarks(self.index, self.preparation, rows[present])
            codes[present] = self.codes[nearest]
        return codes


def remote_codes(run: Run, codes: Array) -> Any:
    """A lazy code for every row, from the shown rows' `codes`. Rows set aside get -1."""
    space, landmarks = run.space, run.space.landmarks
    index = replace(landmarks.index)  # Without its graph, which would travel to every worker
    label = _Labeller(index, landmarks.preparation, np.append(codes[space.rows[landmarks.row]], -1))
    compared = space.remote
    if is_automatic(run.plan.embedding):
        compared = run.plan.table.remote[:, space.features].astype(float)
    options = {"drop_axis": 1, "meta": np.empty(0, np.int16), "name": f"dqc-labels-{token_hex(8)}"}
    return compared.map_blocks(label, space.remote, **options)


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
