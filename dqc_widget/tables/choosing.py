"""Moves columns in and out of a table's features."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from .gaps import resolve_gaps
from .table import Table


def candidates(table: Table) -> list[Hashable]:
    """The columns that can be features, in the order in which they are offered."""
    numeric = [name for name, dtype in table.details.dtypes.items() if dtype.kind in "biuf"]
    return list(dict.fromkeys([*table.offered, *table.features, *numeric]))


def with_features(table: Table, names: Iterable[Hashable]) -> Table:
    """`table` with just these features. The others stay, for colour and tooltips."""
    wanted, offered = set(names), candidates(table)
    features = tuple(name for name in offered if name in wanted)
    if not features:
        raise ValueError("At least one column must stay ticked.")
    details = table.details.copy()
    for name in table.features:
        if name not in wanted and name not in details.columns:
            details[name] = table.column(name)
    place = {name: number for number, name in enumerate(table.features)}
    added = [name for name in features if name not in place]
    place |= {name: len(table.features) + number for number, name in enumerate(added)}
    new = details[added].to_numpy(table.values.dtype, na_value=np.nan)
    new = np.where(table.usable[:, None], new, 0)
    if sparse.issparse(table.values):
        values = sparse.hstack([table.values, sparse.csr_matrix(new)], format="csr")
    else:
        values = np.hstack([table.values, new])
    changed = replace(
        table,
        values=values[:, [place[name] for name in features]],
        features=features,
        details=details,
        offered=tuple(offered),
        fill=None,
    )
    return resolve_gaps(changed, pd.DataFrame(), keep_columns=True)
