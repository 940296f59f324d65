"""Numbers such as 99 and -999, which stand for no answer."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..runtime.checks import Array
from .codes import MOST_COLUMNS
from .names import listed

SURE = (99, 999, 9_999, 99_999, 999_999, -99, -999, -9_999, -99_999, -999.9, 999.9, -99.9)
DOUBTFUL = (-1, -9, 9, 77, 88, 98, 888, 998)  # Too often real values to be replaced
FEWEST_CELLS = 3


def find_codes(
    values: Array, names: Sequence[Hashable], replace: bool, notes: list[str]
) -> dict[Hashable, float]:
    """Notes the codes in `values`. With `replace`, gives the sure ones by column."""
    found: dict[float, list[int]] = {}
    for at, column in enumerate(values.T if len(names) <= MOST_COLUMNS else ()):
        for end in {np.fmin.reduce(column), np.fmax.reduce(column)} & {*SURE, *DOUBTFUL}:
            if _stands_apart(column, end):
                found.setdefault(float(end), []).append(at)
    sure: dict[Hashable, float] = {}
    for code, columns in found.items():
        cells, where = values[:, columns] == code, listed(names[at] for at in columns)
        if cells.sum() < FEWEST_CELLS and abs(code) < 999:
            continue
        if replace and code in SURE:
            sure |= {names[at]: code for at in columns}
            notes.append(
                f'Took {code:g} for a missing value in {where}. Any missing=, such as "impute", '
                "keeps it as a number."
            )
        else:
            notes.append(f"{code:g} may stand for a missing value in {where}; if so, make it NaN.")
    return sure


def open_codes(values: Array, names: Sequence[Hashable], codes: dict[Hashable, float]) -> None:
    """Makes them NaN, in place."""
    for at, name in enumerate(names if codes else ()):
        if name in codes:
            values[values[:, at] == codes[name], at] = np.nan


def _stands_apart(column: Array, code: float) -> bool:
    """Farther from the other values than they span, or the only negative one by a wide step."""
    rest = column[np.isfinite(column) & (column != code)]
    if len(rest) < 10 or not np.ptp(rest):
        return False
    gap = np.abs(rest - code).min()
    if code < 0 <= rest.min():
        return bool(code != -1 or gap > 1 or (np.ptp(rest) > 2 and not (rest % 1).any()))
    return bool(gap > np.ptp(rest) * (1 if code in SURE else 0.7))
