"""Moves columns in and out of a table's features, as amounts, labels or batches."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array, Matrix
from .categories import label_codes, label_columns, sorts_rows
from .cells import Cells
from .codes import ABOUT_HALF, CODE, FEW, FLAG, is_key_name, unlike_the_chosen, words
from .gaps import open_codes, reopened, resolve_gaps
from .names import chosen_names, is_name, listed, match_names, name_index
from .table import Table
from .whole import Whole

FEWEST_BESIDE_NUMBERS = 3
MOST_BATCHES, MOST_COLUMNS = 500, 20
_BATCH_NAME = re.compile(
    r"(.* )?(batch|plate|run|lane|chip|slide|site|cent(er|re)|lab|study|dataset|donor|sample"
    r"|library|tech|technology|platform|protocol|instrument|machine|scanner|operator|orig ident)"
    r"( .*)?"
)


def candidates(table: Table) -> list[Hashable]:
    """The columns that can be features, in the order in which they are offered."""
    numeric = [name for name, dtype in table.details.dtypes.items() if dtype.kind in "biuf"]
    labels = [] if sparse.issparse(table.values) else label_columns(table.details)
    return list(dict.fromkeys([*table.offered, *table.features, *numeric, *labels]))


def with_features(
    table: Table, names: Iterable[Hashable], nominal: Collection[Hashable] | None = None
) -> Table:
    """`table` with just these features. The others stay, for colour and tooltips.

    The numbers in `nominal` columns are labels. By default, those that are so already.
    """
    changed = with_columns(reopened(table), names, table.levels if nominal is None else nominal)
    changed = replace(changed, whole=whole_beside(table, changed.features))
    return resolve_gaps(changed, pd.DataFrame(), keep_columns=True)


def whole_beside(table: Table, chosen: Sequence[Hashable]) -> Whole:
    """What `table`'s values are, once only the `chosen` are features.

    That is as before, unless the others include something like an income beside genes. Such a
    column would go on setting the rows' totals, or the preparation.
    """
    whole, names = table.whole or table.judged, name_index(table.features)
    if not isinstance(table.values, np.ndarray) or any(isinstance(s, Cells) for s in table.sources):
        return whole
    if not len(odd := names[unlike_the_chosen(table.values, names.isin(chosen))]):
        return whole
    at_hand = {*table.features, *table.details.columns} - {*odd}
    rest = with_columns(table, [*filter(at_hand.__contains__, whole.features), *table.levels], ())
    alone = resolve_gaps(replace(rest, whole=None, missing=None), pd.DataFrame(), True).judged
    return alone if alone.prepare == "counts" or alone.prepare != whole.prepare else whole


def with_columns(
    table: Table,
    names: Iterable[Hashable],
    nominal: Collection[Hashable],
    like: Table | None = None,
) -> Table:
    """As `with_features`, but with the gaps open. New rows follow the table they are `like`."""
    wanted = dict.fromkeys(names)
    offered = list(dict.fromkeys([*candidates(table), *wanted]))
    if not (features := like.features if like else tuple(n for n in offered if n in wanted)):
        raise ValueError("At least one column must stay ticked.")
    details, known = table.details, like.levels if like else {}
    no_numbers = (name for name in table.features if name not in wanted or name in nominal)
    if moved := [name for name in no_numbers if name not in details.columns]:
        added = pd.concat(map(table.column, moved), axis=1).set_axis(name_index(moved), axis=1)
        details = pd.concat([details, added], axis=1)
    levels, columns = {}, {}
    for name in filter(details.columns.__contains__, features):
        if name in nominal or details[name].dtype.kind not in "iuf":
            columns[name], levels[name] = label_codes(details[name], known.get(name))
        elif name not in table.features or name in table.levels:
            columns[name] = details[name].to_numpy(float, na_value=np.nan, copy=True)
            open_codes(columns[name][:, None], [name], table.gap_codes)
    if levels and (sparse.issparse(table.values) or table.remote is not None):
        raise ValueError(f"{listed(levels)}: categories cannot be features of so large a matrix.")
    return replace(
        table,
        values=_values_of(table, features, columns),
        features=features,
        details=details,
        offered=tuple(offered),
        fill=None,
        levels=levels,
        missing_mask=None,
    )


def _values_of(table: Table, features: tuple[Hashable, ...], new: dict[Hashable, Array]) -> Matrix:
    """A matrix of its own. A feature is among the `new` columns, or else among the table's."""
    place = {name: number for number, name in enumerate([*table.features, *new])}
    values, order = table.values, [place[name] for name in features]
    added = np.array([*new.values()], values.dtype).reshape(-1, len(table)).T
    added = np.where(table.usable[:, None], added, 0)
    if not isinstance(values, np.ndarray):
        return (sparse.hstack([values, added], format="csr") if new else values)[:, order]
    if new or table.missing_mask is not None:
        values = np.hstack([values, added])
    if table.missing_mask is not None:
        values[table.missing_mask.nonzero()] = np.nan
    return values.take(order, axis=1)


def check_categories(categories: Any, names: Any) -> bool | tuple[Hashable, ...] | None:
    if categories is None or isinstance(categories, bool | np.bool_):
        return None if categories is None else bool(categories)
    if isinstance(categories, list | tuple) and not categories:
        return False
    return tuple(chosen_names(categories, names, argument="categories"))


def with_categories(table: Table, categories: object) -> Table:
    """With the labels that this value of `categories` makes features."""
    table = replace(table, categories=check_categories(categories, table.names))
    return with_features(table, *chosen_categories(table))


def chosen_categories(table: Table, unasked: bool = True) -> tuple[list[Hashable], list[Hashable]]:
    """The features under the table's `categories`, and those whose numbers are labels.

    Flags, codes and labels are taken together, if they are about half of the columns.
    """
    coded = {name: why for name, why in table.doubtful.items() if _sorts_rows(table, name, why)}
    numbers = [name for name in table.features if name not in coded and not _is_text(table, name)]
    if isinstance(table.categories, tuple):
        return [*numbers, *table.categories], list(table.categories)
    offered = table.categories or (unasked and table.categories is None)
    labels = label_columns(table.details) if offered else []
    discrete = [name for name in (*labels, *coded) if name != table.color]
    # A column that the user has set aside still counts, or the others would come and go with it.
    aside = {*table.excluded, *table.batch}
    counted = len(numbers) + sum(_is_amount(table, name) for name in aside - {*numbers})
    many = len(discrete) >= max(
        ABOUT_HALF * (len(discrete) + counted), min(FEWEST_BESIDE_NUMBERS, counted + 1)
    )
    taken = [name for name in discrete if (many or table.categories) and name not in aside]
    return [*numbers, *taken], [name for name in taken if coded.get(name) == CODE]


def _sorts_rows(table: Table, name: Hashable, why: str) -> bool:
    is_code = why == CODE and not is_key_name(name) and sorts_rows(table.column(name))
    return is_code or why in (FLAG, FEW)


def _is_amount(table: Table, name: Hashable) -> bool:
    return table.whole is not None and name in table.whole.features and name not in table.doubtful


def _is_text(table: Table, name: Hashable) -> bool:
    return name in table.levels and table.details[name].dtype.kind not in "iuf"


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
