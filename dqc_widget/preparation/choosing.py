"""Chooses and fits the preparation that `prepare` asks for."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.progress import report
from ..runtime.rows import sample_by_value, sample_indices
from .heaps import heap_step
from .kinds import MIXED_COLUMNS_UP_TO, Kind, recognise
from .steps import PREPARATIONS, Preparation, fit_preparation


def check_prepare(prepare: Any) -> str | None:
    if prepare is None or (isinstance(prepare, str) and prepare in PREPARATIONS):
        return prepare
    if isinstance(prepare, str) and prepare == "standardize":
        return "standardise"
    choices = ", ".join(map(repr, PREPARATIONS))
    raise ValueError(f"prepare must be {choices} or None; got {prepare!r}.")


def choose_preparation(matrix: Any, prepare: str | None, pinned: bool) -> tuple[Preparation, str]:
    """The fitted steps, and what the values were taken for if `prepare` does not say.

    Copies and the order of the rows play no part, unless the numbers are `pinned` to a release.
    """
    report("Preparing the values")
    if prepare == "basic":
        return fit_preparation(matrix, prepare), ""
    if prepare == "none":
        return Preparation(), ""
    rows, narrow = matrix.shape[0], matrix.shape[1] <= MIXED_COLUMNS_UP_TO
    most = 20_000 if narrow else 5_000
    if rows <= most and (pinned or matrix.size > 5e6):
        some = matrix  # Not worth a copy
    else:
        some = matrix[sample_indices(rows, most) if pinned else sample_by_value(matrix, most)]
    if prepare is not None:
        return fit_preparation(some, prepare), ""
    kind = recognise(some)
    if kind.prepare in ("counts", "shape"):
        # Recognition saw only some of the values, and the logarithm must suit all.
        least = matrix.min()
        kind = kind if least > 0 or (least == 0 and kind.prepare == "counts") else Kind("none", "")
    fitted = fit_preparation(some, kind.prepare)
    if narrow and not sparse.issparse(matrix):
        steps = np.array([heap_step(column) for column in fitted.apply(some).T])
        fitted = replace(fitted, heap_steps=steps if steps.any() else None)
    return fitted, kind.seen
