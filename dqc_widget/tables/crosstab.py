"""Sets clusters beside a table's own columns."""

from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from .categories import sortable
from .table import Table


def crosstab(table: Table, truth: Any, codes: Array, names: list[str]) -> pd.DataFrame:
    """Row counts by cluster and known class. A code of -1 is no cluster."""
    classes = sortable(table.per_row(truth, "truth"))
    counts = pd.crosstab(np.where(codes < 0, len(names), codes), classes)
    labels = np.array([*names, "unassigned"], dtype=object)[counts.index]
    return counts.set_axis(pd.Index(labels, name="cluster"))
