"""A table as CSV that a spreadsheet will not run."""

import csv
from typing import Any

import pandas as pd

FORMULA_STARTS = (
    "=",
    "+",
    "-",
    "@",
    "\t",
    "\r",
    "\n",
    *"\uff1d\uff0b\uff0d\uff20",
)  # Also in full width


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that would be a formula gets an apostrophe. The byte-order mark is for Excel."""
    flat = table.reset_index(allow_duplicates=True).rename(columns=_inert)
    for at, dtype in enumerate(flat.dtypes):
        if dtype.kind not in "biufmM":
            flat.isetitem(at, flat.iloc[:, at].astype(object).map(_inert))
    text = flat.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
    return text.encode("utf-8-sig", "replace")


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and (
        cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS)
    )
    return f"'{cell}" if risky else cell
