"""Which rows belong to which sample, condition and donor."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import Array, counted
from ..tables.categories import sortable
from ..tables.names import is_name, listed
from ..tables.table import Table

MOST_CONDITIONS = 20


@dataclass(frozen=True, eq=False)
class Design:
    rows: Array  # Those that have a condition, and a sample and a donor if any do
    unit: Array  # For each of them its sample, or with no samples its condition
    conditions: list[Any]
    samples: pd.Index | None
    condition: Array  # Of each unit
    pair: Array | None  # Of each unit
    columns: dict[str, Hashable]  # The table's columns that say all this, by argument
    notes: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, rows: Array, condition: Any, sample: Any, pair: Any) -> "Design":
        given = {"condition": condition, "sample": sample, "pair": pair}
        given = {name: v for name, v in given.items() if v is not None or name == "condition"}
        columns = {name: table.per_row(value, name).iloc[rows] for name, value in given.items()}
        known = pd.DataFrame(columns).notna().all(axis=1).to_numpy()
        columns, notes = {name: column[known] for name, column in columns.items()}, []
        if lacking := int((~known).sum()):
            notes.append(f"Left out {counted(lacking, 'row')} with no {' or '.join(given)}.")
        codes, conditions = sorted_codes(columns["condition"])
        if not 2 <= len(conditions) <= MOST_CONDITIONS:
            raise ValueError(
                f"condition must have 2 to {MOST_CONDITIONS} values to compare; it has "
                f"{len(conditions):,}: {listed(conditions) or 'none'}."
            )
        named = {role: value for role, value in given.items() if is_name(value, table.names)}
        if sample is None and pair is None:
            each = np.arange(len(conditions))
            return cls(rows[known], codes, conditions, None, each, None, named, tuple(notes))
        if sample is None:
            columns["sample"] = (
                columns["pair"].astype(str) + ", " + columns["condition"].astype(str)
            )
            notes.append("Each donor's rows in one condition are taken as one sample.")
        unit, samples = sorted_codes(columns["sample"])
        own = _one_each(unit, samples, codes, conditions, "condition")
        donors = None if pair is None else _donors(unit, samples, columns["pair"], own)
        index = pd.Index(samples, name="sample", tupleize_cols=False)
        return cls(rows[known], unit, conditions, index, own, donors, named, tuple(notes))


def sorted_codes(column: pd.Series) -> tuple[Array, list[Any]]:
    """In the order of its categories if it has them, and else sorted. A gap is -1."""
    codes, distinct = pd.factorize(sortable(column), sort=True)
    values = distinct.tolist()
    return codes, [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]


def _one_each(unit: Array, samples: list[Any], codes: Array, values: list[Any], what: str) -> Array:
    own = np.zeros(len(samples), int)
    own[unit] = codes
    if len(mixed := np.flatnonzero(own[unit] != codes)):
        first = unit[mixed[0]]
        hint = " If it is a donor who gave a sample to each, pass it as pair=." * (what != "donor")
        raise ValueError(
            f"The sample {samples[first]!r} is in more than one {what}: "
            f"{listed(values[code] for code in np.unique(codes[unit == first]))}.{hint}"
        )
    return own


def _donors(unit: Array, samples: list[Any], column: pd.Series, condition: Array) -> Array:
    codes, names = sorted_codes(column)
    donors = _one_each(unit, samples, codes, names, "donor")
    met = pd.Series(condition).groupby(donors).nunique()
    if len(alone := met.index[met < 2]):
        raise ValueError(
            f"pair: {listed(names[n] for n in alone)} has no partner, being in one condition only. "
            "Leave those rows out, or compare without pair=."
        )
    return donors
