"""Numbers that arrived as text: read when they have one meaning, refused when they have two."""

import re
import unicodedata
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import Array

BLANKS = {
    *("", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "<na>", "null", "none"),
    *("nd", "n.d.", "missing", "#n/a", "#div/0!", "#value!", "#num!"),
}
_TRANSLATION = str.maketrans({"\u2212": "-", "\u066b": ".", "\u066c": " ", "\u2019": "'"})
_UNIT = re.compile(r"([-+]?)([$€£¥₹]?) ?(.*?\d) ?([%$€£¥₹]|(?<= )[^\W\d]{1,3}|°[CF]?)?")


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
    if text.startswith("(") and text.endswith(")"):
        return text, ""
    match = _UNIT.fullmatch(text)
    return (match[1] + match[3], match[2] + (match[4] or "")) if match else (text, "")


def _is_real(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool | np.bool_)


def looks_numeric(value: Any) -> bool:
    if _is_real(value):
        return True
    number = _split_unit(clean(value).strip("()<>≤≥~*\"'= "))[0]
    return isinstance(value, str) and any(p.fullmatch(number) for p in _CONVENTIONS.values())


def read_numbers(column: pd.Series, name: Hashable, required: bool) -> Array | None:
    """The column as floats, or None if it is text. A `required` column may not be text."""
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
    numbers = np.full(len(values) + 1, np.nan)
    numbers[:-1][filled] = _one_meaning(readings, values[filled], [u for _, u in texts], name)
    return numbers[codes]


def _are_codes(texts: list[str]) -> bool:
    """Digits of one width with leading zeros, such as postcodes, name things."""
    same_width = len({len(text) for text in texts}) == 1 and len(texts[0]) > 1
    return same_width and all(map(str.isdigit, texts)) and any(t[0] == "0" for t in texts)


def _one_meaning(readings: dict[str, Array], values: Array, units: list[str], name: Any) -> Array:
    complete = [reading for reading in readings.values() if not np.isnan(reading).any()]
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
                f"{complete[1][at]:g}. Read the file with thousands=',' or with decimal=','."
            )
    if len(set(units)) > 1:
        other = next(value for value, unit in zip(values, units, strict=True) if unit != units[0])
        raise ValueError(
            f"Column {name!r} mixes units ({values[0]!r} and {other!r}). Use one, {leave_out}."
        )
    return complete[0]
