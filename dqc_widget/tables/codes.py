"""Numeric columns that are no measurements."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ..runtime.checks import Array
from ..runtime.rows import sample_indices
from .kinds import LONG_TAIL, WITH_DEPTH, rank_correlations, recognise

KEY, CODE, YEAR, FLAG = "a key", "a code", "a year", "a flag"
CONSTANT, FEW = "constant", "few values, like a code"
UNLIKE = "unlike the many other columns"
ROW_NUMBER, DAYS, LONG = "row numbers", "spreadsheet dates", "too long to tell apart as numbers"
COUNTERS = (ROW_NUMBER, DAYS, LONG)  # Whatever the method, these are no coordinates.

FEW_VALUES = 12
# In fewer rows, measurements too can take few values, or consecutive ones.
FEWEST_ROWS = 20
# Beyond these many columns a table is pixels or genes, whose rare values are data.
MOST_COLUMNS, MOST_WHOLE_COLUMNS = 200, 20
# Of the usable columns. Fewer flags or labels beside measurements are often the answer.
ABOUT_HALF = 0.45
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
    """The columns that are no measurements, each with the reason."""
    rows, narrow = sample_indices(len(values), 20_000), len(names) <= MOST_COLUMNS
    found = {name: why for at, name in enumerate(names) if (why := _counter(name, values[:, at]))}
    columns = {
        name: known
        for at, name in enumerate(names)
        if (narrow or _is_telling(name)) and len(known := _known(values[rows, at]))
    }
    found = {name: why for name, own in columns.items() if (why := _by_name(name, own))} | found
    if len(values) >= FEWEST_ROWS:
        found |= _unlike_the_rest(names, values, found)
        if narrow:
            measured = {name: own for name, own in columns.items() if name not in found}
            found |= _by_values(measured, values[rows][:, [name in measured for name in names]])
    return {name: found[name] for name in names if name in found}


def least_doubtful(doubtful: dict[Hashable, str]) -> list[Hashable]:
    """For a table that has nothing better."""
    for worse in ((KEY, ROW_NUMBER, CONSTANT), (KEY, ROW_NUMBER)):
        if names := [name for name, why in doubtful.items() if why not in worse]:
            return names
    return list(doubtful)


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
    if not _is_telling(name) or not _is_whole(column) or not np.ptp(column):
        return None
    if _YEAR_NAME.fullmatch(words(str(name))):
        return YEAR if column.min() >= 1_000 and column.max() <= 2_200 else None
    if (column == 0).mean() > 0.6:
        return None  # A gene or a word that happens to have such a name
    return KEY if len(np.unique(column)) > 0.9 * len(column) else CODE


def _by_values(columns: dict[Hashable, Array], values: Array) -> dict[Hashable, str]:
    spreads = [column.std() for column in columns.values() if np.ptp(column)]
    usual = float(np.median(spreads or [0]))
    found = {name: why for name, own in columns.items() if (why := _by_value(name, own, usual))}
    if found and len(columns) > MOST_WHOLE_COLUMNS and all(map(_is_whole, columns.values())):
        # A dark pixel or a rare species has few values too.
        kind = recognise(np.nan_to_num(values, posinf=0, neginf=0)).prepare
        few = sum(why != CONSTANT for why in found.values()) < ABOUT_HALF * len(spreads)
        if kind == "counts" or (few and kind == "none"):
            return {name: why for name, why in found.items() if why == KEY}
    return found


def _by_value(name: Hashable, column: Array, usual_spread: float) -> str | None:
    distinct, span, size = np.unique(column), np.ptp(column), np.abs(column).max()
    few, whole = len(distinct) <= min(FEW_VALUES, len(column) / 5), _is_whole(column)
    if span <= 1e-12 * max(size, usual_spread):
        return CONSTANT
    if whole and (why := _by_digits(distinct, len(column))):
        return why
    if span < min(1e-5 * size, 1e-3 * usual_spread):
        return CONSTANT
    if few and span < 0.005 * size:
        return FEW if whole and span > 5 else CONSTANT
    if len(distinct) == 2:
        return FLAG
    return FEW if few and whole and not _is_a_count(name, column) else None


def _by_digits(distinct: Array, rows: int) -> str | None:
    """Of whole numbers. Those that name things run on, or are any digits of one length."""
    low, high, count = distinct[0], distinct[-1], len(distinct)
    if count == rows >= FEWEST_ROWS and high - low < 1.5 * count:
        return KEY
    if low >= 1_900 and high <= 2_050:
        return YEAR
    first = 10 ** np.floor(np.log10(max(low, 1)))
    if first < 1_000 or high >= 10 * first or count <= FEW_VALUES:
        return None
    if count <= rows / 5:
        unrounded = np.unique(distinct % 10, return_counts=True)[1].max() < count / 3
        return CODE if unrounded and high - low > 20 * count else None
    even = np.linspace(first, 10 * first, count)
    is_even = np.abs(distinct - even).max() < 9 * first * 1.7 / np.sqrt(count)  # Kolmogorov's test
    return KEY if first >= 100_000 and is_even else None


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


def _unlike_the_rest(
    names: Sequence[Hashable], values: Array, known: dict[Hashable, str]
) -> dict[Hashable, str]:
    """A few columns beside many counts, pixels or channels of a spectrum."""
    if len(names) < MANY_ALIKE:
        return {}
    some = values[sample_indices(len(values), 300)]
    values = some.compress([name not in known for name in names], axis=1).astype(float)
    values[~np.isfinite(values)] = 0
    names = [name for name in names if name not in known]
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


def unlike_the_chosen(values: Array, chosen: Array) -> Array:
    """Which columns that are not `chosen` are no measurement like the many others, as an outcome.

    They are seldom 0, and either ignore the row's total or dwarf all else. A dominant gene may do
    the same, so these signs are too weak to leave out a column that the user has not.
    """
    if len(chosen) < MANY_ALIKE or chosen.all() or not chosen.any():
        return np.empty(0, int)
    values = values[sample_indices(len(values), 300)].astype(float)
    filled = ~chosen & (np.mean(values != 0, axis=0) > 0.9)
    own, others = values[:, filled], values[:, ~filled]
    apart = np.abs(rank_correlations(own, others.sum(axis=1, keepdims=True))) < WITH_DEPTH
    odd = np.flatnonzero(filled)[apart | (np.median(own, axis=0) > LONG_TAIL * others.max())]
    return odd if len(odd) <= min(MOST_ODD, ODD_SHARE * len(chosen)) else odd[:0]


def _counter(name: Hashable, values: Array) -> str | None:
    """1, 2, 3, ... under any name; distinct whole numbers named like `id`; a spreadsheet's days."""
    if not isinstance(name, str):
        return None
    named, dated = _ID_NAME.fullmatch(name.strip()), _DATE_NAME.fullmatch(name.strip())
    if not (named or dated or values[0] in (0, 1)) or len(values := _known(values)) < 2:
        return None
    if dated and values.min() > 20_000 and values.max() < 60_000:  # From the 1950s to the 2060s
        return DAYS
    distinct = named and len(np.unique(values)) == len(values)
    counts = distinct or (len(values) >= 5 and values[0] <= 1 and (np.diff(values) == 1).all())
    return ROW_NUMBER if counts and _is_whole(values) else None
