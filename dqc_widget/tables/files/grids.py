"""Finds the table among the cells of a file: below any title, and above any totals and notes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...runtime.checks import EXACT_IN_A_FLOAT, Array, counted, whole
from ..categories import ROWS_PER_LABEL
from ..cells import unique_names
from ..misreads import has_total_row, is_axis
from ..names import listed
from ..text_numbers import BLANKS, clean, decimal_marks, looks_numeric, read_columns
from ..vectors import WRITTEN_VECTOR

HEAD_ROWS, HEAD_COLUMNS = 100, 100
MOST_FOOTER_ROWS = 20
# pandas would take these for plain numbers: 0042, a long key, and perhaps thousands, as in 1.200.
_CODE, _GROUPED = re.compile(r"0\d+|-?\d{16,}"), re.compile(r"-?[1-9]\d{0,2}(\.\d{3})*")
Grid = list[list[Any]]
Header = int | Literal[False] | None  # The line of the headings, False for none, or None to guess
Labels = Mapping[Any, bool]  # The columns that group the rows, and whether each is surely text
OVERRULE = "header= overrides this."


@dataclass(frozen=True)
class Layout:
    names: list[Any]  # "" where a column has no heading
    start: int  # The first row of data
    numeric: list[int]  # Which of the first columns hold numbers
    marks: set[str]  # The decimal marks seen
    as_text: list[int]  # Columns that the CSV reader must leave as they are
    words: set[int]  # Columns whose first rows are not all numbers and blanks


def holds_numbers(cell: Any) -> bool:
    return looks_numeric(cell) or (isinstance(cell, str) and bool(WRITTEN_VECTOR.fullmatch(cell)))


def _is_filled(cell: Any) -> bool:
    return clean(cell).lower() not in BLANKS


def _has_words(column: Array) -> bool:
    filled = list(filter(_is_filled, column))
    return not filled or not all(map(looks_numeric, filled))


def check_header(header: Any) -> Header:
    return header if header is None or header is False else whole("header", header)


def find_layout(
    grid: Grid, notes: list[str], could_group: bool = False, headed: bool | None = None
) -> Layout:
    """From the first rows. With `could_group`, 1.200 may be twelve hundred.

    `headed` says whether the first row has the headings, if the user has said so.
    """
    width = max(map(len, grid), default=0)
    cells = np.array([row + [""] * (width - len(row)) for row in grid], object)
    if width == 0:
        raise ValueError("it holds no table.")
    head = cells[:, :HEAD_COLUMNS]
    filled, numbers = (np.vectorize(test, [bool])(head) for test in (_is_filled, holds_numbers))
    mostly_words = (numbers.sum(axis=0) < 0.5 * np.maximum(filled.sum(axis=0), 1)).all()
    if headed is None and mostly_words and (layout := _of_words(cells, notes)):
        return layout
    if not numbers.any() and headed is None:
        raise ValueError("it holds no table of numbers or categories.")
    numeric = numbers.sum(axis=0) >= np.maximum(1, 0.5 * filled.sum(axis=0))
    numeric = numeric if numeric.any() else numbers.any(axis=0)
    # A title fills few columns, and a line of settings above the table is followed by a heading.
    wide = filled.sum(axis=1) > np.median(filled.sum(axis=1)[filled.any(axis=1)]) / 2
    worded = wide & (numbers[:, numeric].sum(axis=1) <= filled[:, numeric].sum(axis=1) / 2)
    worded &= filled[:, numeric].any(axis=1)
    data = numbers[:, numeric].any(axis=1) & ~worded
    first = int(np.argmax(data & wide))
    if worded.any() and data[: (heading := int(worded.argmax()))].sum() <= 5 < data[heading:].sum():
        first = heading + int(np.argmax(data[heading:]))
    header = _header(cells, filled, worded, first)
    if headed is not None:
        header, first = 0 if headed else None, int(headed)
    elif header is None and _are_headings(head, numeric, numbers, first):
        header, first = first, first + 1
        notes.append(f"Took the line {listed(cells[header], 4)} as the headings. {OVERRULE}")

    names: list[Any] = list(range(width))
    if header is None:
        notes.append(f"The file has no headings, so its columns are numbered. {OVERRULE}")
    else:
        names, used = _names(cells[header:first] if headed is None else cells[:1], notes)
        last = np.flatnonzero(cells[first:].astype(bool).any(axis=0))[-1:]
        if [len(grid[header])] == last.tolist() and _are_distinct(cells[first:, 0]):
            names = ["", *names[:-1]]  # R writes no heading over its row names.
        if under := int(filled[header + used : first].any(axis=1).sum()):
            notes.append(f"Skipped {counted(under, 'line')} of units or notes under the headings.")
    if above := int(filled[: first if header is None else header].any(axis=1).sum()):
        notes.append(f"Skipped {counted(above, 'line')} of title above the table.")
    body = cells[first:]
    as_text = [at for at in range(width) if _needs_care(body[:, at], could_group)]
    words = {at for at in range(width) if _has_words(body[:, at])}
    marks = decimal_marks(head[first:, numeric].ravel())
    return Layout(names, first, np.flatnonzero(numeric).tolist(), marks, as_text, words)


def _names(lines: Array, notes: list[str]) -> tuple[list[str], int]:
    """From the first line, or from two if only both tell the columns apart. Also says how many."""
    one, two = (
        [" ".join(" ".join(map(_heading, column)).split()) for column in lines[:count].T]
        for count in (1, 2)
    )
    if _are_distinct(one) or not _are_distinct(two):
        return one, 1
    notes.append("Joined 2 rows of headings.")
    return two, 2


def _of_words(cells: Array, notes: list[str]) -> Layout | None:
    """A table of answers has headings on its first full line, and labels that repeat below."""
    counts = (cells != "").sum(axis=1)
    header = int(np.argmax(counts > counts.max() / 2))
    body = cells[header + 1 :]
    repeats = [len(set(column)) <= len(column) / 2 for column in body.T[:HEAD_COLUMNS]]
    if len(body) < 8 or sum(repeats) < 2 or not _are_distinct(cells[header]):
        return None
    if above := int((counts[:header] > 0).sum()):
        notes.append(f"Skipped {counted(above, 'line')} of title above the table.")
    names = _names(cells[[header]], notes)[0]
    return Layout(names, header + 1, [], set(), [], set(range(len(names))))


def _heading(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _header(cells: Array, filled: Array, worded: Array, first: int) -> int | None:
    """Of the lines just above the data, the first that names the most columns."""
    lines = np.flatnonzero(worded[:first])
    distinct = [len(set(cells[line, :HEAD_COLUMNS][filled[line]])) for line in lines]
    return int(lines[np.argmax(distinct)]) if len(lines) else None


def _are_headings(head: Array, numeric: Array, numbers: Array, first: int) -> bool:
    """Whether a first row of numbers names the columns, as years or wavelengths do."""
    if any(column[0] != "" and column[0] in column[1:] for column in head[first:, ~numeric].T):
        return False  # A label that comes again below is data.
    rows = head[first:, numeric][numbers[first:, numeric].all(axis=1)]
    try:
        values = np.char.replace(rows.astype(str), ",", ".").astype(float)
    except ValueError:
        return False
    if len(values) < 3 or not numbers[first, numeric].all():
        return not numbers[first, numeric].all() and bool(numbers[first + 1 :, numeric].all())
    low, high = values[1:].min(axis=0), values[1:].max(axis=0)
    unlike = (values[0] < 2 * low - high) | (values[0] > 2 * high - low)
    return bool(unlike.mean() > 0.5 or (is_axis(values[0]) and not is_axis(values[1])))


def _are_distinct(column: Any) -> bool:
    labels = [cell for cell in column if cell != ""]
    return len(set(labels)) == len(labels)


def _needs_care(column: Array, could_group: bool) -> bool:
    texts = [cell.strip() for cell in column if isinstance(cell, str) and cell.strip()]
    grouped = could_group and all(map(_GROUPED.fullmatch, texts)) and "." in "".join(texts)
    return grouped or any(map(_CODE.fullmatch, texts))


def tidied(body: pd.DataFrame, layout: Layout, notes: list[str], labels: Labels) -> pd.DataFrame:
    """The rows from `layout.start` on as a clean table, with numbers as numbers."""
    body = body.set_axis(range(body.shape[1]), axis=1)
    for at in np.flatnonzero([dtype.kind == "O" for dtype in body.dtypes]):
        body[at] = body[at].map(
            lambda cell: (cell.strip() or None) if isinstance(cell, str) else cell
        )
    body = body.dropna(how="all")
    repeats = [at for at in layout.numeric if layout.names[at] != "" and body[at].dtype.kind == "O"]
    if (
        repeats
        and (again := (body[repeats] == [layout.names[at] for at in repeats]).all(axis=1)).any()
    ):
        notes.append(f"Skipped {counted(again.sum(), 'repeat')} of the headings.")
        body = body[~again]
    body = _without_footer(body, layout, notes).reset_index(drop=True).infer_objects()
    if body.empty:
        raise ValueError("it has headings, but no rows.")
    names = dict(enumerate(layout.names))
    body = _with_row_names(_without_margins(body, names, notes), names)
    given = [f"Unnamed: {at}" if names[at] == "" else names[at] for at in body]
    body = body.set_axis(unique := unique_names(given), axis=1)
    if unique != given:
        notes.append(f"Numbered repeated headings: {listed(n for n in unique if n not in given)}.")
    texts = {n: cells for n, cells in body.items() if cells.dtype.kind == "O" and not labels.get(n)}
    for name, numbers in read_columns(texts, False, notes, layout.marks, lenient=True).items():
        if name in labels and (alike := _spelt_apart(body[name], numbers)):
            notes.append(f"Kept {name!r} as labels, since {alike} would be one number.")
        elif np.nanmax(np.abs(numbers), initial=0) < EXACT_IN_A_FLOAT:
            whole_labels = name in labels and not (numbers % 1).any()
            body[name] = numbers.astype(np.int64) if whole_labels else numbers
    return body


def _spelt_apart(column: pd.Series, numbers: Array) -> str:
    """Two labels, such as 1.1 and 1.10, if there are any and the column sorts the rows."""
    spellings = pd.Series(numbers, column.map(str)).dropna()
    spellings = spellings[~spellings.index.duplicated()]
    if len(spellings) > len(column) / ROWS_PER_LABEL or spellings.is_unique:
        return ""
    same = spellings == spellings[spellings.duplicated()].iloc[0]
    return " and ".join(spellings.index[same][:2])


def _without_margins(body: pd.DataFrame, names: dict[int, Any], notes: list[str]) -> pd.DataFrame:
    """A column to the right of the last heading that is mostly empty holds remarks."""
    counts, last = body.count(), max((at for at in body if names[at] != ""), default=np.inf)
    remarks = [at for at in body if at > last and 0 < counts[at] < len(body) / 2]
    if remarks:
        cells = listed(body[at].dropna().head(1).item() for at in remarks)
        notes.append(f"Skipped the remarks beside the table, such as {cells}.")
    return body[[at for at in body if (names[at] != "" or counts[at]) and at not in remarks]]


def _with_row_names(body: pd.DataFrame, names: dict[int, Any]) -> pd.DataFrame:
    """The first columns, if they have no heading and tell the rows apart, as pandas writes them."""
    levels = []
    for at in body.columns[:-1]:
        numbers = pd.to_numeric(body[at], errors="coerce") if names[at] == "" else None
        if numbers is None or (numbers.notna().all() and (numbers % 1 != 0).any()):
            break
        levels.append(pd.Index(numbers.astype(int) if numbers.notna().all() else body[at]))
        index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
        if index.is_unique and index.dtype.kind != "f":
            index = index.set_names([None] * len(levels))
            return body.iloc[:, len(levels) :].set_axis(index)
    return body


def _without_footer(body: pd.DataFrame, layout: Layout, notes: list[str]) -> pd.DataFrame:
    usual = body.iloc[:HEAD_ROWS].notna().sum(axis=1).median()
    for _ in range(min(MOST_FOOTER_ROWS, len(body) - 2)):
        last = body.iloc[-1]
        cells = last.dropna()
        worded = not any(map(looks_numeric, last[layout.numeric].dropna()))
        if has_total_row(body) or _is_second_summary(body):
            notes.append("Dropped a row of totals under the table.")
        elif worded and len(cells) == 1 < usual and _is_remark(cells, body):
            notes.append(f"Dropped the note {str(cells.iloc[0])[:40]!r} under the table.")
        else:
            break
        body = body.iloc[:-1]
    return body


def _is_remark(cells: pd.Series, body: pd.DataFrame) -> bool:
    """A row that holds only a label like those above it is a row with missing values."""
    above, text = (
        body[cells.index[0]].iloc[:-1].dropna().iloc[:HEAD_ROWS].map(str),
        str(cells.iloc[0]),
    )
    spaced = body.index[-1] > body.index[-2] + 1 or body.iloc[-2].count() == 1
    return (
        spaced
        or not any(map(str.isalnum, text))
        or len(text) > 1.5 * above.map(len).max()
        or all(map(looks_numeric, above))
    )


def _is_second_summary(body: pd.DataFrame) -> bool:
    """As a mean under a total."""
    return has_total_row(body.iloc[:-1]) and has_total_row(body.drop(body.index[-2]))
