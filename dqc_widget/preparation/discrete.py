"""Tables of categories, alone or beside numbers."""

from dataclasses import replace

import numpy as np

from ..runtime.checks import Array
from ..tables.categories import COMMONEST
from ..tables.codes import FEW_VALUES
from .kinds import MIXED_COLUMNS_UP_TO
from .steps import Preparation

# Of the columns. Labels are features only by choice or when they are many, so fewer will do.
LABELLED, TIED = 0.25, 0.5
FEWEST_ROWS = 24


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
