"""Finds rows by their labels, or by a category."""

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from .categories import COMMONEST, label_codes, label_columns
from .names import name_text
from .table import Table

MOST_OFFERED = 500


def category_choices(table: Table) -> list[str]:
    some = table.details.iloc[:: 1 + len(table) // 20_000, :100]
    return [
        f"{name_text(name)} = {label}"
        for name in label_columns(some)
        for label in label_codes(some[name])[1].labels[:COMMONEST]
    ][:MOST_OFFERED]


def rows_matching(table: Table, text: str) -> Array:
    """Those of "column = label"; or else with just that label; or else whose labels hold it."""
    text, columns = text.strip(), [table.index.to_flat_index().to_series()]
    for name, column in table.details.items():
        if text.startswith(start := f"{name_text(name)} = "):
            return _where([column], text.removeprefix(start), True)
        if column.dtype.kind in "OU":
            columns.append(column)
    exact = _where(columns, text, True)
    return exact if len(exact) or not text else _where(columns, text, False)


def _where(columns: list[pd.Series], text: str, exact: bool) -> Array:
    found, text = np.zeros(len(columns[0]), bool), text.casefold()
    for column in columns:
        codes, labels = pd.factorize(column.astype(str).where(column.notna()))
        labels = pd.Series(labels, dtype=object).str.strip().str.casefold()
        hits = labels == text if exact else labels.str.contains(text, regex=False)
        found |= np.append(hits.to_numpy(bool), False)[codes]
    return np.flatnonzero(found)
