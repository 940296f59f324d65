"""Numbers that arrived as text: read when they have one meaning, refused when they have two."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..runtime.checks import Array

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


def clean(value: Any) -> str:
    return unicodedata.normalize("NFKC", str(value)).translate(_TRANSLATION).strip()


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
    if _is_real(value):
        return True
    number = _split_unit(clean(value).strip("<>≤≥~*\"'= "))[0]
    return isinstance(value, str) and any(p.fullmatch(number) for p in _CONVENTIONS.values())


def decimal_marks(texts: Iterable[Any]) -> set[str]:
    """The marks that some of `texts` can only be read with."""
    numbers = (_split_unit(clean(text))[0] for text in texts if isinstance(text, str))
    fits = ([mark for mark, p in _CONVENTIONS.items() if p.fullmatch(text)] for text in numbers)
    return {marks[0] for marks in fits if len(marks) == 1}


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
) -> dict[Hashable, Array]:
    """Those of `columns` that hold numbers, as floats. `required` ones may not be text.

    A column that can be read two ways follows the others, or the decimal `marks` seen elsewhere.
    If `lenient`, one that cannot be read is left as text, as it may not be wanted.
    """
    read = {name: _read(column, required) for name, column in columns.items()}
    numeric = {name: column for name, column in read.items() if column is not None}
    seen = {*marks, *(column.marks[0] for column in numeric.values() if len(column.marks) == 1)}
    found = {}
    for name, column in numeric.items():
        with suppress(*[ValueError] * lenient):
            found[name] = np.append(_one_meaning(column, name, seen, notes), [np.nan])[column.codes]
    return found


def _read(column: pd.Series, required: bool) -> _Column | None:
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # Lists and the like.
        codes, distinct = pd.factorize(column.astype(str))
    values = np.asarray(distinct, dtype=object)
    filled = np.array([str(value).strip().lower() not in BLANKS for value in values], bool)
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


def _one_meaning(column: _Column, name: Any, seen: set[str], notes: list[str]) -> Array:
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
    if len(complete) == 2 and (complete[0] != complete[1]).any():
        at = (complete[0] != complete[1]).argmax()
        # Text with only points is what str(float) writes; it is commas that are in doubt.
        if any("," in str(value) for value in values):
            raise ValueError(
                f"Column {name!r} holds {values[at]!r}, which may be {complete[0][at]:g} or "
                f"{complete[1][at]:g}. Read the file in pandas, with thousands=',' or with "
                "decimal=','."
            )
        notes.append(
            f"Read {values[at]!r} in {name!r} as a decimal. If the point marks thousands, read "
            "the file with thousands='.' and decimal=','."
        )
    if len(set(units)) > 1:
        other = next(value for value, unit in zip(values, units, strict=True) if unit != units[0])
        raise ValueError(
            f"Column {name!r} mixes units ({values[0]!r} and {other!r}). Use one, {leave_out}."
        )
    return complete[0]
