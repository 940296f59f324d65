"""Numeric columns that name or flag rows, and so must not make or hide clusters."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ..runtime.checks import Array
from ..runtime.rows import sample_indices

KEY, CODE, YEAR, FLAG = "a key", "a code", "a year", "a flag"
CONSTANT, FEW = "constant but for rounding", "few values, like a code"

FEW_VALUES = 12
# In fewer rows, measurements too can take few values, or consecutive ones.
FEWEST_ROWS = 20
# Beyond these many columns a table is pixels or genes, whose rare values are data.
MOST_COLUMNS, MOST_WHOLE_COLUMNS = 200, 20

_THINGS = (
    "account|batch|branch|case|category|class|client|cluster|county|customer|department|district|"
    "employee|group|invoice|item|label|lane|lot|member|order|participant|patient|person|plate|"
    "product|record|region|respondent|row|run|sample|serial|shop|site|specimen|station|store|"
    "student|subject|ticket|transaction|type|user"
)
_CODE_NAME = re.compile(
    rf"(.* )?(id|uid|key|code|sku|isbn|ean|barcode|fips|phone|zip|zipcode|postcode|plz)( \d+)?"
    rf"|(id|zip|postal) .*|({_THINGS})|(.* )?({_THINGS}) ?(id|key|code|no|nr|num|number)"
)
_YEAR_NAME = re.compile(r"(.* )?(year|yr|jahr|vintage|season|cohort|built|born)( .*)?")


def doubtful_columns(names: Sequence[Hashable], values: Array) -> dict[Hashable, str]:
    """The columns that are no measurements, each with the reason. Never all of them."""
    rows, narrow = sample_indices(len(values), 20_000), len(names) <= MOST_COLUMNS
    columns = {
        name: _known(values[rows, at])
        for at, name in enumerate(names)
        if narrow or _is_telling(name)
    }
    columns = {name: column for name, column in columns.items() if len(column) and np.ptp(column)}
    found = {name: why for name, column in columns.items() if (why := _by_name(name, column))}
    rest = {name: column for name, column in columns.items() if name not in found}
    if narrow and len(values) >= FEWEST_ROWS:
        found |= _by_values(rest)
    varying = len(columns) if narrow else len(names)
    return {name: found[name] for name in names if name in found} if len(found) < varying else {}


def _known(column: Array) -> Array:
    return column[np.isfinite(column)].astype(np.float64)


def _is_whole(column: Array) -> bool:
    return bool((column == np.round(column)).all())


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("#", " no ")
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _is_telling(name: Hashable) -> bool:
    words = _words(name) if isinstance(name, str) else ""
    return bool(_CODE_NAME.fullmatch(words) or _YEAR_NAME.fullmatch(words))


def _by_name(name: Hashable, column: Array) -> str | None:
    if not _is_telling(name) or not _is_whole(column):
        return None
    if _YEAR_NAME.fullmatch(_words(str(name))):
        return YEAR if column.min() >= 1_000 and column.max() <= 2_200 else None
    if (column == 0).mean() > 0.6:
        return None  # A gene or a word that happens to have such a name
    return KEY if len(np.unique(column)) > 0.9 * len(column) else CODE


def _by_values(columns: dict[Hashable, Array]) -> dict[Hashable, str]:
    whole = {name for name, column in columns.items() if _is_whole(column)}
    usual_spread = np.median([column.std() for column in columns.values()] or [0])
    found, discrete = {}, {}
    for name, column in columns.items():
        distinct, span, size = len(np.unique(column)), np.ptp(column), np.abs(column).max()
        few = distinct <= min(FEW_VALUES, len(column) / 5)
        if name in whole and distinct == len(column) >= FEWEST_ROWS and span < 1.5 * distinct:
            found[name] = KEY
        elif span < 1e-12 * max(size, usual_spread) or span < min(1e-5 * size, 1e-3 * usual_spread):
            found[name] = CONSTANT
        elif name in whole and column.min() >= 1_900 and column.max() <= 2_050:
            discrete[name] = YEAR
        elif few and span < 0.005 * size:
            discrete[name] = FEW if name in whole and span > 5 else CONSTANT
        elif distinct == 2 or (few and name in whole):
            discrete[name] = FLAG if distinct == 2 else FEW
    # Where most columns are like that, as in a questionnaire, they are the data.
    pixels = len(whole) == len(columns) > MOST_WHOLE_COLUMNS
    measured = len(columns) - len(found) - len(discrete)
    if not pixels and len(discrete) <= (2 * measured if measured > 1 else 1):
        found |= discrete
    return found
