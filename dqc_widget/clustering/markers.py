"""Which features set a cluster apart."""

from typing import Any

import numpy as np
import pandas as pd

from ..embedding.svd_embedding import column_moments
from ..runtime.checks import Array, whole
from ..tables.names import name_index
from ..tables.table import Table


def separation(inside: Any, outside: Any) -> tuple[Array, Array, Array]:
    """Per feature: the two groups' means, and their difference over the typical spread."""
    (mean_in, spread_in), (mean_out, spread_out) = column_moments(inside), column_moments(outside)
    difference = mean_in - mean_out
    # The floor keeps a feature that is constant in both groups finite, and first.
    spread = np.maximum(np.sqrt((spread_in**2 + spread_out**2) / 2), np.abs(difference) / 100)
    real = spread > 1e-12 * np.abs(mean_in)
    return mean_in, mean_out, np.where(real, difference / np.where(real, spread, 1), 0)


def markers(table: Table, rows: Array, count: int) -> pd.DataFrame:
    """The features that most set `rows` apart from the table's other rows."""
    usable = np.flatnonzero(table.usable)
    inside, outside = np.intersect1d(usable, rows), np.setdiff1d(usable, rows)
    if not len(inside) or not len(outside):
        raise ValueError("This cluster has no other rows to be compared with.")
    mean_in, mean_out, effect = separation(table.matrix(inside), table.matrix(outside))
    best = np.argsort(-np.abs(effect), kind="stable")[: whole("count", count, 1)]
    return pd.DataFrame(
        {"effect": effect[best], "inside": mean_in[best], "outside": mean_out[best]},
        index=name_index((table.features[column] for column in best), "feature"),
    )
