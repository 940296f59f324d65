"""Moves columns in and out of a table's features."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .categories import label_codes, label_columns, sorts_rows
from .codes import CODE, FEW, FLAG, is_key_name
from .gap_codes import open_codes
from .gaps import medians, reopened, resolve_gaps
from .names import chosen_names, listed, name_index
from .table import Table

# Of the usable columns. Fewer labels than this beside measurements are often the answer.
ABOUT_HALF, FEWEST_BESIDE_NUMBERS = 0.45, 3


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
    if table.fill is not None and table.missing == "impute":
        changed = replace(changed, fill=medians(changed))
    return resolve_gaps(changed, pd.DataFrame(), keep_columns=True)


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
    details, levels, columns = table.details, {}, {}
    known = like.levels if like else {}
    no_numbers = (name for name in table.features if name not in wanted or name in nominal)
    if moved := [name for name in no_numbers if name not in details.columns]:
        added = pd.concat(map(table.column, moved), axis=1).set_axis(name_index(moved), axis=1)
        details = pd.concat([details, added], axis=1)
    for name in (name for name in features if name in details.columns):
        if name in nominal or details[name].dtype.kind not in "iuf":
            columns[name], levels[name] = label_codes(details[name], known.get(name))
        elif name not in table.features or name in table.levels:
            columns[name] = details[name].to_numpy(float, na_value=np.nan)
    if levels and (sparse.issparse(table.values) or table.remote is not None):
        raise ValueError(f"{listed(levels)}: categories cannot be features of so large a matrix.")
    place = {name: number for number, name in enumerate(table.features)}
    place |= {name: len(table.features) + number for number, name in enumerate(columns)}
    new = np.array([*columns.values()], table.values.dtype).reshape(-1, len(table)).T
    open_codes(new, list(columns), {n: c for n, c in table.gap_codes.items() if n not in levels})
    new = np.where(table.usable[:, None], new, 0)
    if sparse.issparse(table.values):
        values = sparse.hstack([table.values, sparse.csr_matrix(new)], format="csr")
    else:
        values = np.hstack([table.values, new])
        if table.missing_mask is not None:
            values[table.missing_mask.nonzero()] = np.nan
    values = values[:, [place[name] for name in features]]
    return replace(
        table,
        values=values if sparse.issparse(values) else np.ascontiguousarray(values),
        features=features,
        details=details,
        offered=tuple(offered),
        fill=None,
        levels=levels,
        missing_mask=None,
    )


def check_categories(categories: Any, names: Any) -> bool | tuple[Hashable, ...] | None:
    if categories is None or isinstance(categories, bool | np.bool_):
        return None if categories is None else bool(categories)
    if isinstance(categories, list | tuple) and not categories:
        return False
    return tuple(chosen_names(categories, names, argument="categories"))


def chosen_categories(
    table: Table, categories: Any, never: Collection[Hashable], unasked: bool
) -> tuple[list[Hashable], list[Hashable]]:
    """The features under this value of `categories`, and those whose numbers are labels.

    With None, labels are taken only if `unasked` allows it.
    """
    coded = {
        name: why
        for name, why in table.doubtful.items()
        if why in (FLAG, FEW)
        or (why == CODE and not is_key_name(name) and sorts_rows(table.column(name)))
    }
    numbers = [name for name in table.features if name not in coded and not _is_text(table, name)]
    if isinstance(categories, tuple):
        return [*numbers, *categories], list(categories)
    discrete = [name for name in (*label_columns(table.details), *coded) if name not in never]
    if categories is None:
        many = len(discrete) >= ABOUT_HALF * (len(discrete) + len(numbers))
        categories = unasked and many and (len(discrete) >= FEWEST_BESIDE_NUMBERS or not numbers)
    if not categories:
        return numbers, []
    return [*numbers, *discrete], [name for name in discrete if coded.get(name) == CODE]


def _is_text(table: Table, name: Hashable) -> bool:
    return name in table.levels and table.details[name].dtype.kind not in "iuf"
