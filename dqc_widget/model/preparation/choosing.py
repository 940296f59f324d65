"""Tables of categories, alone or beside numbers."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...runtime.checks import Array
from ...runtime.progress import report
from ...runtime.rows import sample_by_value, sample_indices
from ...tables.categories import COMMONEST
from ...tables.codes import FEW_VALUES
from ...tables.kinds import MIXED_COLUMNS_UP_TO, Kind, recognise
from ...tables.spreads import heap_step
from .jitter import grid_steps
from .steps import PREPARATIONS, Preparation, fit_preparation

NARROW_ROWS = 20_000
COPIED = 0.9  # With a smaller share of distinct rows, rounding has hidden how dense they lie.
# Of the columns. Labels are features only by choice or when they are many, so fewer will do.
LABELLED, TIED = 0.25, 0.5
FEWEST_ROWS = 24


def check_prepare(prepare: Any) -> str | None:
    if prepare is None or (isinstance(prepare, str) and prepare in PREPARATIONS):
        return prepare
    if isinstance(prepare, str) and prepare == "standardize":
        return "standardise"
    choices = ", ".join(map(repr, PREPARATIONS))
    raise ValueError(f"prepare must be {choices} or None; got {prepare!r}.")


def choose_preparation(
    matrix: Any,
    prepare: str | None,
    as_given: bool,
    levels: Array | None = None,
    known: Kind | None = None,
) -> tuple[Preparation, str]:
    """The fitted steps, and what the values were taken for if `prepare` does not say.

    `levels` has each column's number of labels, or 0. Copies and the order of the rows play no
    part, unless the rows go `as_given` to an embedding of the caller's. The kind may be `known`
    from more columns or rows than these.
    """
    levels = np.zeros(matrix.shape[1], int) if levels is None else levels
    if known is not None and prepare is None and not levels.any():
        return _of_numbers(matrix, known.prepare, as_given)[0], known.seen
    may_be_categories = prepare is None and matrix.shape[1] <= MIXED_COLUMNS_UP_TO
    if not levels.any() and prepare != "categories" and not may_be_categories:
        return _of_numbers(matrix, prepare, as_given)
    if sparse.issparse(matrix) and matrix.shape[1] > MIXED_COLUMNS_UP_TO:
        raise ValueError("prepare='categories' is not for a wide, sparse matrix; try 'counts'.")
    if sparse.issparse(matrix):
        return _of_numbers(matrix, prepare and "standardise", as_given)
    some = matrix if len(matrix) <= NARROW_ROWS else matrix[sample_by_value(matrix, NARROW_ROWS)]
    if prepare == "categories" or (prepare is None and are_categories(some, levels > 0)):
        fitted, seen = fit_preparation(some[:, levels == 0], "categories"), "categories"
    elif not levels.any():
        return _of_numbers(matrix, prepare, as_given)
    elif levels.all():
        fitted, seen = Preparation(), ""
    else:
        fitted, seen = _of_numbers(matrix[:, levels == 0], prepare, as_given)
    return with_labels(fitted, some, levels), "" if prepare else seen


def kind_of(some: Any, matrix: Any = None) -> Kind:
    """Of `some` rows. A logarithm must also suit all rows of `matrix`."""
    if (kind := recognise(some)).prepare not in ("counts", "shape"):
        return kind
    least = (some if matrix is None else matrix).min()
    return kind if least > 0 or (least == 0 and kind.prepare == "counts") else Kind("none", "")


def with_other_counts(fitted: Preparation, matrix: Any) -> Preparation:
    """The last column of `matrix` is a row's other counts: part of its depth, and no feature."""
    columns = np.arange(matrix.shape[1] - 1) if fitted.columns is None else fitted.columns
    totals = np.asarray(matrix.sum(axis=1)).ravel()
    total = float(np.median(totals[totals > 0])) if totals.any() else 1.0
    return replace(fitted, columns=columns, total=total, heap_steps=None)


def _of_numbers(matrix: Any, prepare: str | None, as_given: bool) -> tuple[Preparation, str]:
    report("Preparing the values")
    if prepare == "basic":
        return fit_preparation(matrix, prepare), ""
    if prepare == "none" and (as_given or matrix.shape[1] > MIXED_COLUMNS_UP_TO):
        return Preparation(), ""
    rows, narrow = matrix.shape[0], matrix.shape[1] <= MIXED_COLUMNS_UP_TO
    most = NARROW_ROWS if narrow else 5_000
    if rows <= most and (as_given or matrix.size > 5e6):
        some = matrix  # Not worth a copy
    else:
        some = matrix[sample_indices(rows, most) if as_given else sample_by_value(matrix, most)]
    if prepare is not None and as_given:
        return fit_preparation(some, prepare), ""
    kind = kind_of(some, matrix) if prepare is None else Kind(prepare, "")
    fitted = fit_preparation(some, kind.prepare)
    if narrow and not sparse.issparse(matrix):
        prepared = fitted.apply(some)
        steps = np.array([heap_step(column) for column in prepared.T])
        if len(some) < COPIED * min(rows, most) and (grid := grid_steps(prepared)).all():
            steps = grid
        fitted = replace(fitted, heap_steps=steps if steps.any() else None)
    return fitted, kind.seen


def are_categories(values: Array, nominal: Array) -> bool:
    """Whether much of the table is labels, or numbers of two or three values."""
    if values.shape[1] > MIXED_COLUMNS_UP_TO or len(values) < FEWEST_ROWS or values.shape[1] < 2:
        return False
    counts = np.array([len(np.unique(column)) for column in values.T])
    tied = nominal | np.isin(counts, (2, 3))
    return bool(tied.sum() >= (LABELLED if nominal.any() else TIED) * (counts > 1).sum() > 0)


def with_labels(fitted: Preparation, values: Array, levels: Array) -> Preparation:
    """`fitted` is of the numbers. A label that differs weighs as much as a number usually does."""
    widths = np.minimum(levels, COMMONEST)
    numbers = fitted.apply(values[:, levels == 0])
    spreads = numbers.std(axis=0)[numbers.std(axis=0) > 0] if numbers.size else []
    size = 1.0 if fitted.kind == "categories" or not len(spreads) else float(np.median(spreads))
    steps = np.zeros(numbers.shape[1]) if fitted.heap_steps is None else fitted.heap_steps
    if fitted.kind == "categories":
        steps = np.array([_step(column) for column in numbers.T])
    # Spread over their steps, the values of one column leave no gap between them.
    steps = np.append(steps, np.full(widths.sum(), size))
    return replace(fitted, levels=widths, label_size=size, heap_steps=steps)


def _step(column: Array) -> float:
    distinct = np.unique(column)
    return float(np.median(np.diff(distinct))) if 1 < len(distinct) <= FEW_VALUES else 0.0
