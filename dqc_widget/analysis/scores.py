"""Sets clusters beside known classes."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.metrics.cluster import pair_confusion_matrix

from ..runtime.checks import Array
from ..tables.categories import sortable
from ..tables.table import Table


def pair_jaccard(truth: ArrayLike, labels: ArrayLike) -> float:
    """The paper's score: pairs together in both, over pairs together in either.

    A row with no known class is left out. A row with a missing label is in no pair, so leaving
    rows unassigned costs score. Two Series with the same index labels are matched by them.

    Examples
    --------
    >>> pair_jaccard(["a", "a", "a", "b"], [0, 0, 1, 1])
    0.25
    """
    if np.ndim(truth) != 1 or np.ndim(labels) != 1 or np.shape(truth) != np.shape(labels):
        raise ValueError(
            "truth and labels must be 1-D and equally long; "
            f"got shapes {np.shape(truth)} and {np.shape(labels)}."
        )
    known, found = pd.Series(truth), pd.Series(labels)
    both_indexed = isinstance(truth, pd.Series) and isinstance(labels, pd.Series)
    if both_indexed and known.index.is_unique and known.index.isin(found.index).all():
        found = found.reindex(known.index)
    classes, clusters = pd.factorize(known)[0], pd.factorize(found)[0]
    clusters = np.where(clusters < 0, len(clusters) + np.arange(len(clusters)), clusters)
    if not (classes >= 0).any():
        raise ValueError("truth holds no known class: it is empty, or every value is missing.")
    pairs = pair_confusion_matrix(classes[classes >= 0], clusters[classes >= 0])
    either = pairs.sum() - pairs[0, 0]
    return float(pairs[1, 1] / either) if either else 1.0


def crosstab(table: Table, truth: Any, codes: Array, names: list[str]) -> pd.DataFrame:
    """Row counts by cluster and known class. A code of -1 is no cluster."""
    classes = sortable(table.per_row(truth, "truth"))
    counts = pd.crosstab(np.where(codes < 0, len(names), codes), classes)
    labels = np.array([*names, "unassigned"], dtype=object)[counts.index]
    return counts.set_axis(pd.Index(labels, name="cluster"))
