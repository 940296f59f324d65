"""Numeric columns that are no measurements."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ..runtime.checks import Array
from ..runtime.rows import sample_indices

KEY, CODE, YEAR, FLAG = "a key", "a code", "a year", "a flag"
CONSTANT, FEW = "constant but for rounding", "few values, like a code"
UNLIKE = "unlike the many other columns"

FEW_VALUES = 12
# In fewer rows, measurements too can take few values, or consecutive ones.
FEWEST_ROWS = 20
# Beyond these many columns a table is pixels or genes, whose rare values are data.
MOST_COLUMNS, MOST_WHOLE_COLUMNS = 200, 20
MANY_ALIKE, MOST_ODD, ODD_SHARE = 50, 20, 0.1
SMOOTH = 0.9  # The correlation of neighbouring channels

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
_KEY_NAME = re.compile(r"(.* )?(id|uid|uuid|guid|key|barcode)")
# objid and fiberid, but no word of a language that happens to end so
_FUSED_KEY = re.compile(
    r"(.* )?(?!\w*([aeo]id|[lq]uid|lipid|acid|solid|valid|humid|rapid|hybrid|grid|covid|"
    r"vivid|rigid|lucid|arid|tid|mid|kid)$)[a-z]{3,}id|(.* )?\w*(plate|file|case|frame|sample|tile|"
    r"source|image|node|gene|trace|device|store|site|event|object|product|account|client|patient|"
    r"student|subject|item|room|team|data|geo|photo|video|track|task|stock|book)id"
)

_COUNT_NAME = re.compile(
    r"(n|num|nr|no|number|total) .*|(.* )?(count|cnt|times|calls|visits)( .*)?"
)
_YEAR_NAME = re.compile(r"(.* )?(year|yr|jahr|vintage|season|cohort|built|born)( .*)?")
_ID_NAME = re.compile(
    r"unnamed: \d+|level_0|index|idx|row_?(names?|id|num(ber)?)?|(.*[_ .])?id|n[or]\.?|#|",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"(.*[_ .])?(date|datum|day)([_ .].*)?", re.IGNORECASE)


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
    if len(names) >= MANY_ALIKE and len(values) >= FEWEST_ROWS:
        found = _unlike_the_rest(names, values) | found
    varying = len(columns) if narrow else len(names)
    return {name: found[name] for name in names if name in found} if len(found) < varying else {}


def _known(column: Array) -> Array:
    return column[np.isfinite(column)].astype(np.float64)


def _is_whole(column: Array) -> bool:
    return bool((column == np.round(column)).all())


def words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("#", " no ")
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def is_key_name(name: Hashable) -> bool:
    return isinstance(name, str) and _KEY_NAME.fullmatch(words(name)) is not None


def _is_telling(name: Hashable) -> bool:
    text = words(name) if isinstance(name, str) else ""
    return bool(
        _CODE_NAME.fullmatch(text) or _YEAR_NAME.fullmatch(text) or _FUSED_KEY.fullmatch(text)
    )


def _by_name(name: Hashable, column: Array) -> str | None:
    if not _is_telling(name) or not _is_whole(column):
        return None
    if _YEAR_NAME.fullmatch(words(str(name))):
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
        elif distinct == 2 or (few and name in whole and not _is_a_count(name, column)):
            discrete[name] = FLAG if distinct == 2 else FEW
    # Where most columns are like that, as in a questionnaire, they are the data.
    pixels = len(whole) == len(columns) > MOST_WHOLE_COLUMNS
    measured = len(columns) - len(found) - len(discrete)
    if not pixels and len(discrete) <= (2 * measured if measured > 1 else 1):
        found |= discrete
    return found


def _is_a_count(name: Hashable, column: Array) -> bool:
    """It is named so, or it starts at 0 and tails off, as codes have no reason to."""
    if column.min() < 0 or column.max() > 5 * FEW_VALUES:
        return False
    if isinstance(name, str) and _COUNT_NAME.fullmatch(words(name)):
        return True
    counts = np.bincount(column.astype(int))
    tail = counts[counts.argmax() :]
    falls = (np.diff(tail) <= 2 * np.sqrt(tail[:-1] + 1)).all() and tail[-1] < 0.1 * tail[0]
    return bool(counts[0] > 0 and (tail > 0).sum() >= 4 and falls)


def _unlike_the_rest(names: Sequence[Hashable], values: Array) -> dict[Hashable, str]:
    """A few columns beside many counts, pixels or channels of a spectrum."""
    values = values[sample_indices(len(values), 300)].astype(float)
    values[~np.isfinite(values)] = 0
    varies, tops = np.ptp(values, axis=0) > 0, values.max(axis=0)
    counted = (values == np.round(values)).all(axis=0) & (values.min(axis=0) >= 0)
    ceiling = np.quantile(tops[varies], 0.8) if varies.any() else 0
    centred = values - values.mean(axis=0)
    lengths = np.where(varies, np.sqrt(np.einsum("ij,ij->j", centred, centred)), np.inf)
    follows = (
        np.einsum("ij,ij->j", centred[:, 1:], centred[:, :-1]) > SMOOTH * lengths[1:] * lengths[:-1]
    )
    channels = np.append(follows, False) | np.append(False, follows)
    if channels.mean() > 0.7:  # A noisy channel is still on the others' scale.
        low, high = values[:, channels].min(), values[:, channels].max()
        channels |= (values.min(axis=0) >= 2 * low - high) & (tops <= 2 * high - low)
    signs = [counted, channels]
    walled = not ((tops > ceiling) & (tops <= 2 * ceiling) & counted).any()
    if ceiling > FEW_VALUES and walled and (tops[varies] == ceiling).mean() > 0.25:
        signs.insert(0, counted & (tops <= 2 * ceiling))
    for usual in signs:
        if 0 < (odd := varies & ~usual).sum() <= min(MOST_ODD, ODD_SHARE * varies.sum()):
            return {names[at]: UNLIKE for at in np.flatnonzero(odd).tolist()}
    return {}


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
