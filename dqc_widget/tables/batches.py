"""Which batch each row is from."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from .categories import label_codes
from .codes import words
from .feature_columns import with_features
from .names import is_name, listed, match_names
from .table import Table

MOST_BATCHES, MOST_COLUMNS = 500, 20
_BATCH_NAME = re.compile(
    r"(.* )?(batch|plate|run|lane|chip|slide|site|cent(er|re)|lab|study|dataset|donor|sample"
    r"|library|tech|technology|platform|protocol|instrument|machine|scanner|operator|orig ident)"
    r"( .*)?"
)


def looks_like_batch(name: Hashable) -> bool:
    return isinstance(name, str) and _BATCH_NAME.fullmatch(words(name)) is not None


def with_batch(table: Table, given: Any) -> tuple[Table, tuple[Hashable, ...]]:
    """`table` with the batch among its details and not its features, and the batch's columns."""
    if table.remote is not None:
        raise ValueError("batch needs a table in memory; align a Dask array first.")
    several = (
        isinstance(given, list | tuple)
        and (len(given) not in (len(table), table.original_rows) or set(given) <= set(table.names))
        and len(given) < MOST_COLUMNS
    )
    if is_name(given, table.names) or several:
        wanted = [given] if is_name(given, table.names) else given
        names = tuple(match_names(wanted, table.names, "batch"))
    else:
        name = next(n for n in ("batch", "(batch)") if n not in table.names or n[0] == "(")
        values = table.per_row(given, "batch")
        table, names = replace(table, details=table.details.assign(**{name: values})), (name,)
    if set(names) & set(table.features):
        table = with_features(table, set(table.features) - set(names))
    count = batch_codes(table, names).max(initial=0) + 1
    if count > min(MOST_BATCHES, max(len(table) / 2, 1)):
        raise ValueError(
            f"batch: {listed(names)} makes {count:,} batches of {len(table):,} rows. There can be "
            f"at most {MOST_BATCHES}, of several rows each; group its values first."
        )
    return table, names


def batch_codes(table: Table, names: tuple[Hashable, ...]) -> Array:
    """In order of appearance, so that added rows change none. Rows with no label are one batch."""
    codes = np.zeros(len(table), np.int64)
    for name in names:
        own = np.nan_to_num(label_codes(table.column(name))[0] + 1).astype(np.int64)
        codes = pd.factorize(codes * (own.max() + 1) + own)[0]
    return codes
