"""Numeric columns that are no measurements."""

import re
from collections.abc import Hashable

import numpy as np

from ..runtime.checks import Array

_ID_NAME = re.compile(
    r"unnamed: \d+|level_0|index|idx|row_?(names?|id|num(ber)?)?|(.*[_ .])?id|n[or]\.?|#|",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"(.*[_ .])?(date|datum|day)([_ .].*)?", re.IGNORECASE)


def counts_rows(name: Hashable, values: Array) -> bool:
    """1, 2, 3, ... under any name, or distinct whole numbers under a name such as `id`."""
    named = isinstance(name, str) and _ID_NAME.fullmatch(name.strip()) is not None
    if not named and (not isinstance(name, str) or values[0] > 1 or values[0] < 0):
        return False
    values = values[np.isfinite(values)]
    if len(values) < (2 if named else 5) or (values != np.round(values)).any():
        return False
    return bool(len(np.unique(values)) == len(values) if named else (np.diff(values) == 1).all())


def counts_days(name: Hashable, values: Array) -> bool:
    """A spreadsheet's days since 1900, from the 1950s to the 2060s, under a name such as `date`."""
    if not isinstance(name, str) or not _DATE_NAME.fullmatch(name.strip()):
        return False
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 20_000 and values.max() < 60_000)
