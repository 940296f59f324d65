"""Chooses and fits the preparation of a table's chosen rows and columns."""

from dataclasses import replace

import numpy as np

from ...runtime.checks import Array, Matrix
from ...runtime.progress import report
from ...runtime.rows import dense
from ...tables.categories import COMMONEST
from ...tables.codes import FEW_VALUES
from ...tables.kinds import MIXED_COLUMNS_UP_TO, are_categories
from ...tables.names import name_index
from ...tables.spreads import column_moments, heap_step
from ...tables.table import Table
from ...tables.whole import NARROW_ROWS, Whole, judged_rows, with_copies
from ..settings import Settings
from .jitter import grid_steps
from .steps import APART, Preparation, fit_preparation

COPIED = 0.9  # With a smaller share of distinct rows, rounding has hidden how dense they lie.
BY_COLUMN = ("standardise", "categories")  # These suit any column, whatever the others are.


def choose_preparation(
    table: Table, rows: Array, columns: Array, settings: Settings
) -> tuple[Preparation, str]:
    """The fitted steps, and what the values were taken for if the settings do not say.

    That is judged on the whole table, so no choice of columns or rows changes it.
    """
    report("Preparing the values")
    as_given = not settings.is_automatic
    prepare = settings.prepare or ("none" if as_given or table.obsm_key else None)
    if prepare == "none" and not table.levels and (as_given or len(columns) > MIXED_COLUMNS_UP_TO):
        return Preparation(), ""
    matrix, whole = (
        table.matrix(rows, columns),
        None if as_given else _whole_for(table, columns, prepare),
    )
    kind, seen = (prepare, "") if prepare else (table.judged.prepare, table.judged.seen)
    levels, sizes = _levels_and_sizes(table, rows, columns, settings, whole)
    is_all = len(columns) == len(table.features) and np.array_equal(rows, table.first_rows)
    sample = table.sample if is_all and not as_given else judged_rows(matrix, not as_given)
    if _is_discrete(matrix, sample, levels, prepare, kind):
        some = with_copies(dense(matrix), sample)
        fitted = replace(fit_preparation(some[:, levels == 0], kind, whole), discrete=True)
        return _with_others(fitted, some, levels, None), seen
    if len(sample) < len(rows) or matrix.size <= 5e6:  # Otherwise it is not worth a copy.
        matrix, sizes = matrix[sample], None if sizes is None else sizes[sample]
    numbers = matrix[:, levels == 0] if levels.any() else matrix
    fitted = fit_preparation(numbers, kind, whole, sizes)
    fitted = fitted if as_given else _with_heaps(fitted, numbers, len(rows))
    return _with_others(fitted, matrix, levels, sizes) if levels.any() else fitted, seen


def _levels_and_sizes(
    table: Table, rows: Array, columns: Array, settings: Settings, whole: Whole | None
) -> tuple[Array, Array | None]:
    """As a `Preparation` has them. The rows have sizes if some of the `whole` is left out."""
    levels = table.label_counts(settings.fitted_count(table))[columns]
    if whole is None or whole.prepare in BY_COLUMN:
        return levels, None
    usual = name_index(table.features)[columns].isin(whole.features)
    levels = np.where((levels == 0) & ~usual & usual.any(), APART, levels)
    is_part = whole.sizes is not None and usual.sum() < len(whole.features)
    return levels, table.sizes(rows, whole.prepare) if is_part else None


def _whole_for(table: Table, columns: Array, prepare: str | None) -> Whole | None:
    """The judgement of the whole table, if it bears on this preparation."""
    if prepare is None:
        return table.judged
    chosen = table.whole is not None or len(columns) < len(table.features)
    return table.judged if chosen and table.judged.prepare == prepare else None


def _is_discrete(
    matrix: Matrix, sample: Array, levels: Array, prepare: str | None, kind: str
) -> bool:
    if not isinstance(matrix, np.ndarray):
        if prepare == "categories" and matrix.shape[1] > MIXED_COLUMNS_UP_TO:
            raise ValueError("prepare='categories' is not for a wide, sparse matrix; try 'counts'.")
        return False
    if prepare is not None or kind not in ("none", *BY_COLUMN):
        return prepare == "categories"
    return are_categories(with_copies(matrix, sample), levels > 0)


def _with_heaps(fitted: Preparation, some: Matrix, rows: int) -> Preparation:
    """`some` are the distinct ones of so many `rows`."""
    if (
        fitted.sized
        or not isinstance(some, np.ndarray)
        or not 0 < some.shape[1] <= MIXED_COLUMNS_UP_TO
    ):
        return fitted
    prepared = dense(fitted.apply(some))
    steps = np.array([heap_step(column) for column in prepared.T])
    if len(some) < COPIED * min(rows, NARROW_ROWS) and (grid := grid_steps(prepared)).all():
        steps = grid
    return replace(fitted, heap_steps=steps if steps.any() else None)


def _with_others(
    fitted: Preparation, some: Matrix, levels: Array, sizes: Array | None
) -> Preparation:
    """`fitted` is of the numbers. Any other column weighs as much as one of those usually does."""
    numbers, widths = fitted.apply(some[:, levels == 0], sizes), np.minimum(levels, COMMONEST)
    spreads = column_moments(numbers)[1]
    size = (
        1.0 if fitted.kind == "categories" or not spreads.any() else np.median(spreads[spreads > 0])
    )
    steps = np.zeros(numbers.shape[1]) if fitted.heap_steps is None else fitted.heap_steps
    if fitted.discrete:
        steps = np.array([_step(column) for column in dense(numbers).T])
    if (apart := levels == APART).any():
        mean, spread = column_moments(some[:, apart])
        fitted = replace(fitted, apart_mean=mean, apart_scale=np.where(spread, spread, 1) / size)
    # Spread over their steps, the values of one column leave no gap between them.
    steps = np.concatenate([steps, np.zeros(apart.sum()), np.full(widths[~apart].sum(), size)])
    heaps = steps if steps.any() else None
    return replace(fitted, levels=widths, label_size=float(size), heap_steps=heaps)


def _step(column: Array) -> float:
    distinct = np.unique(column)
    return float(np.median(np.diff(distinct))) if 1 < len(distinct) <= FEW_VALUES else 0.0
