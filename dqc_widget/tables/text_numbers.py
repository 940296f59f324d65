"""Numbers and dates that arrived as text. They are read only when they have one meaning."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from .names import label_text, listed

BLANKS = {
    *("", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "<na>", "null", "none"),
    *("nd", "n.d.", "missing", "#n/a", "#div/0!", "#value!", "#num!"),
}
MOST_ANSWERS = 30  # As many as chromosomes, with X, Y and M
_TRANSLATION = str.maketrans({"\u2212": "-", "\u066b": ".", "\u066c": " ", "\u2019": "'"})
_UNIT = re.compile(r"([-+]?)([$€£¥₹]?) ?(.*?\d) ?([%$€£¥₹]|(?<= )[^\W\d]{1,3}|°[CF]?)?")
# Ledgers write -12 as (12), $(12) or 12-.
_ACCOUNTING = re.compile(r"([$€£¥₹]?) ?\( ?([$€£¥₹]? ?[\d.,][^()]*?) ?\)( ?[%€])?|([\d.,' ]*\d)-")


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"(?!0)\d{{1,3}}(?:(?:[{thousands} ']\d{{2}})*[{thousands} ']\d{{3}})+"
    digits = rf"(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)


_CONVENTIONS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")

_YEAR, _MONTH = r"(?:1[6-9]|2\d)\d\d", r"(?i:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*"
_TIME = r"(?:(?:T|,? )\d\d?:\d\d.*)?"
# With points or dashes the year must be whole, or versions and codes would be dates.
_YEAR_FIRST = re.compile(rf"{_YEAR}(?:[-/]\d\d?[-/]\d\d?|\.\d\d\.\d\d){_TIME}")
_YEAR_LAST = re.compile(
    rf"(?:\d\d?[-/.]\d\d?[-/.]{_YEAR}|\d\d?/\d\d?/\d\d"
    rf"|(?:\d\d?\.?[- ]{_MONTH}|{_MONTH}\.? \d\d?)[-,. ]+(?:{_YEAR}|\d\d)){_TIME}"
)
_DAYS = ("%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d")
_TIMES = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S %f", " %I:%M %p", " %I:%M:%S %p")


def clean(value: Any) -> str:
    return unicodedata.normalize("NFKC", str(value)).translate(_TRANSLATION).strip()


def is_filled(value: Any) -> bool:
    return str(value).strip().lower() not in BLANKS


def _parse(text: str, point: str) -> float:
    if not _CONVENTIONS[point].fullmatch(text):
        return np.nan
    thousands = "," if point == "." else "."
    return float(re.sub(f"[{thousands} ']", "", text).replace(point, "."))


def _split_unit(text: str) -> tuple[str, str]:
    if negative := _ACCOUNTING.fullmatch(text):
        text = "-" + "".join(filter(None, negative.groups()))
    match = _UNIT.fullmatch(text)
    return (match[1] + match[3], match[2] + (match[4] or "")) if match else (text, "")


def _is_real(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool | np.bool_)


def looks_numeric(value: Any) -> bool:
    if (isinstance(value, str) and _PLAIN.fullmatch(value)) or _is_real(value):
        return True
    number = _split_unit(clean(value).strip("<>≤≥~*\"'= "))[0]
    return isinstance(value, str) and any(p.fullmatch(number) for p in _CONVENTIONS.values())


def decimal_marks(texts: Iterable[Any]) -> set[str]:
    """The marks that some of `texts` can only be read with."""
    numbers = (_split_unit(clean(text))[0] for text in texts if isinstance(text, str))
    fits = ([mark for mark, p in _CONVENTIONS.items() if p.fullmatch(text)] for text in numbers)
    return {marks[0] for marks in fits if len(marks) == 1}


def groups_thousands(texts: Iterable[Any]) -> bool:
    """Whether a column is like 950 and 1.200. With three decimals, 950 would be 950.000."""
    sizes = [_split_unit(clean(text))[0].lstrip("-") for text in texts if isinstance(text, str)]
    grouped = [size for size in sizes if _GROUPED.fullmatch(size)]
    # 0 is often written bare, and 999 may stand for a gap.
    bare = [int(size) for size in sizes if size.isdecimal() and size.strip("09")]
    if not grouped or not 100 <= max(bare, default=0) < 1_000:
        return False
    # A program that drops the zeros of 950.000 would also drop those of 1.200.
    return any(size.endswith("0") for size in grouped) or min(bare) > max(map(float, grouped))


class _Column(NamedTuple):
    codes: Array  # Into `values`, or -1 for a blank
    values: Array
    units: list[str]
    readings: dict[str, Array]  # By decimal mark

    @property
    def marks(self) -> list[str]:
        return [mark for mark, reading in self.readings.items() if not np.isnan(reading).any()]


def read_columns(
    columns: dict[Hashable, pd.Series],
    required: bool,
    notes: list[str],
    marks: Iterable[str] = (),
    lenient: bool = False,
    unsure: Collection[Hashable] = (),
) -> dict[Hashable, Array]:
    """Those of `columns` that hold numbers, as floats. `required` ones may not be text.

    A column that can be read two ways follows the others, or the decimal `marks` seen elsewhere.
    If `lenient`, one that cannot be read is left as text, as it may not be wanted.
    Where nothing tells, 1.200 is a decimal, or an error in the columns that are `unsure`.
    """
    read = {name: _read(column, required) for name, column in columns.items()}
    numeric = {name: column for name, column in read.items() if column is not None}
    seen = {*marks, *(column.marks[0] for column in numeric.values() if len(column.marks) == 1)}
    if not seen and (grouped := [n for n, c in numeric.items() if groups_thousands(c.values)]):
        seen = {","}
        notes.append(f"Points mark thousands: {listed(grouped)} has numbers like 950 and 1.200.")
    found = {}
    for name, column in numeric.items():
        if name in unsure and len(seen) != 1 and (doubt := _doubt(column, name)):
            raise ValueError(f"{doubt} Or leave it out with exclude=[{name!r}].")
        with suppress(*[ValueError] * lenient):
            found[name] = np.append(_one_meaning(column, name, seen, notes), [np.nan])[column.codes]
    return found


def _read(column: pd.Series, required: bool) -> _Column | None:
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # Lists and the like.
        codes, distinct = pd.factorize(column.astype(str))
    values = np.asarray(distinct, dtype=object)
    filled = np.array([is_filled(value) for value in values], bool)
    seen = codes[codes >= 0]
    seen = seen[filled[seen]]
    sample = values[seen[:: 1 + len(seen) // 500]]
    if not required and len(seen) and np.mean([looks_numeric(value) for value in sample]) < 0.5:
        return None
    texts = [_split_unit(clean(value)) for value in values[filled]]
    if not required and texts and _are_codes([text for text, _ in texts]):
        return None

    readings = {
        point: np.array(
            [
                float(value) if _is_real(value) else _parse(text, point)
                for value, (text, _) in zip(values[filled], texts, strict=True)
            ]
        )
        for point in _CONVENTIONS
    }
    odd = np.isnan(readings["."]) & np.isnan(readings[","])
    if not required and _are_answers(
        values[filled][odd], np.bincount(seen, minlength=len(values))[np.flatnonzero(filled)], odd
    ):
        return None
    place = np.append(np.where(filled, np.cumsum(filled) - 1, -1), [-1])
    return _Column(place[codes], values[filled], [unit for _, unit in texts], readings)


def _are_answers(words: Array, counts: Array, odd: Array) -> bool:
    """Few values, of which some are no numbers. A slip of the finger has digits, and is rare."""
    meant = [n > 1 or not re.search(r"\d", str(w)) for w, n in zip(words, counts[odd], strict=True)]
    repeated = len(counts) <= counts.sum() / 4 or counts[odd].sum() >= max(2, counts.sum() / 3)
    return bool(odd.any() and all(meant) and len(counts) <= MOST_ANSWERS and repeated)


def _are_codes(texts: list[str]) -> bool:
    """Digits of one width with leading zeros, such as postcodes, name things."""
    same_width = len({len(text) for text in texts}) == 1 and len(texts[0]) > 1
    return same_width and all(map(str.isdigit, texts)) and any(t[0] == "0" for t in texts)


def _doubt(column: _Column, name: Hashable) -> str:
    """What to say of a column whose values depend on the decimal mark, if it is one."""
    first, second = column.readings.values()
    if len(column.marks) < 2 or (first == second).all():
        return ""
    at = (first != second).argmax()
    return (
        f"Column {name!r} holds {column.values[at]!r}, which may be {first[at]:g} or "
        f"{second[at]:g}. Read the file in pandas, with thousands=',' for the first, or with "
        "thousands='.' and decimal=',' for the second."
    )


def _one_meaning(column: _Column, name: Hashable, seen: set[str], notes: list[str]) -> Array:
    _, values, units, readings = column
    marks = column.marks
    if len(marks) == 2 and len(seen) == 1:
        marks = list(seen)
    complete = [readings[mark] for mark in marks]
    leave_out = "or leave the column out with columns=[...]"
    if not complete:
        neither = np.isnan(readings["."]) & np.isnan(readings[","])
        if neither.any():
            value = values[neither.argmax()]
            raise ValueError(
                f"Column {name!r} holds {value!r}, which is not a number. Correct it, read the "
                f"file with na_values=[{str(value)!r}] if it means missing, use "
                f"astype('category') if the column holds labels, {leave_out}."
            )
        first, second = (values[np.isnan(reading).argmax()] for reading in readings.values())
        raise ValueError(
            f"Column {name!r} mixes decimal commas ({first!r}) and decimal points ({second!r}). "
            f"Write them one way, {leave_out}."
        )
    if len(complete) == 2 and (doubt := _doubt(column, name)):
        # Text with only points is what str(float) writes; it is commas that are in doubt.
        if any("," in str(value) for value in values):
            raise ValueError(doubt)
        notes.append(f"Read a point as a decimal mark. {doubt}")
    if len(set(units)) > 1:
        other = next(value for value, unit in zip(values, units, strict=True) if unit != units[0])
        raise ValueError(
            f"Column {name!r} mixes units ({values[0]!r} and {other!r}). Use one, {leave_out}."
        )
    return complete[0]


def read_dates(column: pd.Series, notes: list[str]) -> pd.Series:
    """`column` as dates if that is what its text holds, and otherwise as it is."""
    spread = column.iloc[:: 1 + len(column) // 50]
    if spread.isna().any():
        spread = column.dropna().iloc[:: 1 + column.count() // 50]
    some = [cell.strip() for cell in spread if isinstance(cell, str) and is_filled(cell)]
    shaped = [_YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text) for text in some]
    if sum(map(bool, shaped)) <= len(shaped) / 2:
        return column
    codes, distinct = pd.factorize(column)
    texts = pd.Series([str(cell).strip() for cell in distinct], dtype=object)
    texts = texts[texts.map(is_filled)]
    dates, *others = _date_readings(texts)
    kept = f"Kept {column.name!r} as text, since"
    if dates.isna().any():
        notes.append(f"{kept} {texts[dates.isna().idxmax()]!r} is no date like its others.")
    elif any(other.notna().all() and not other.equals(dates) for other in others):
        notes.append(
            f"{kept} day and month cannot be told apart in dates such as {texts.iloc[0]!r}. "
            "Write the year first, or convert it with pandas.to_datetime and a format."
        )
    else:
        notes.append(
            f"Read {column.name!r} as dates: {texts.iloc[0]!r} is {label_text(dates.iloc[0])}."
        )
        return dates.reindex(codes).set_axis(column.index)
    return column


def _date_readings(texts: pd.Series) -> list[pd.Series]:
    """One for each order of day and month. Those that read the most come first."""
    if (year_first := texts.str.match(r"\d{4}\D\d\d?\D\d")).mean() > 0.5:
        zoned = bool(re.search(r":\d\d[.\d]* ?(?:Z|UTC|[-+]\d)", "\n".join(texts)))
        texts = (texts.str.removesuffix(" UTC") if zoned else texts).where(year_first)
        return [pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=zoned)]
    texts = texts.str.replace(r"[-/., ]+", " ", regex=True)
    some, readings = texts.iloc[:: 1 + len(texts) // 200], []
    for day in _DAYS:
        dates = pd.Series(pd.NaT, texts.index, "datetime64[us]")
        for form in (f"{day} {year}{time}" for year in ("%Y", "%y") for time in _TIMES):
            if pd.to_datetime(some, format=form, errors="coerce").notna().any():
                dates = dates.fillna(pd.to_datetime(texts, format=form, errors="coerce"))
        readings.append(dates)
    return sorted(readings, key=pd.Series.count, reverse=True)
