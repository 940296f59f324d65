"""Which batch each row is from."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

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


def batch_columns(given: object, names: Sequence[Hashable], rows: int) -> list[Hashable] | None:
    """Those that `given` names, or None if it is a value for each of the `rows`."""
    if is_name(given, names):
        return match_names([given], names, "batch")
    if not isinstance(given, list | tuple) or len(given) >= MOST_COLUMNS:
        return [] if given is None else None
    several = len(given) != rows or set(given) <= set(names)
    return match_names(given, names, "batch") if several else None


def with_batch(table: Table, given: object) -> Table:
    """With the batch among its details, and not its features. None is no batch."""
    if given is not None and table.remote is not None:
        raise ValueError("batch needs a table in memory; align a Dask array first.")
    rows = (
        table.original_rows
        if isinstance(given, list | tuple) and len(given) < len(table)
        else len(table)
    )
    names = batch_columns(given, table.names, rows)
    by_row = names is None
    if names is None:
        names = [name := "(batch)" if "batch" in table.names else "batch"]
        table = replace(
            table, details=table.details.assign(**{name: table.per_row(given, "batch")})
        )
    elif tuple(names) == table.batch:
        return table
    if set(names) & set(table.features):
        table = with_features(table, set(table.features) - set(names))
    table = replace(table, batch=tuple(names), batch_by_row=by_row)
    most = min(MOST_BATCHES, max(len(table) // 2, 1))
    if table.batches and (count := len(table.batches.labels)) > most:
        raise ValueError(
            f"batch: {listed(names)} makes {count:,} batches of {len(table):,} rows. There can be "
            f"at most {most}{', half as many as rows' * (most < MOST_BATCHES)}; group its values."
        )
    return table
