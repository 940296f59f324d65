"""Finds the table among the cells of a file: below any title, and above any totals and notes."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ...runtime.checks import EXACT_IN_A_FLOAT, Array, counted, within_limit, within_memory
from ..categories import ROWS_PER_LABEL
from ..cells import unique_names
from ..frames import WRITTEN_VECTOR
from ..misreads import has_total_row, is_axis
from ..names import listed
from ..text_numbers import decimal_marks, is_filled, looks_numeric, read_columns, read_dates

MAX_FILE_BYTES = 2_000_000_000
HEAD_ROWS, HEAD_COLUMNS = 300, 100  # The layout is judged on these.
JUDGED_ROWS = 100  # Of those below the headings
MOST_FOOTER_ROWS = 20
Header = int | Literal[False] | None  # The line of the headings, False for none, or None to guess
Labels = Mapping[Any, bool]  # The columns that group the rows, and whether each is surely text
OVERRULE = "header= overrides this."


class Layout(NamedTuple):
    names: Sequence[Hashable]  # "" where a column has no heading
    start: int  # The first row of data
    head: Array  # The first rows of data
    numeric: list[int]  # Which of the first columns hold numbers
    marks: set[str]  # The decimal marks seen


def check_size(size: int) -> None:
    way_out = "Save it as Parquet or h5ad, or read part of it with pandas."
    within_limit(size, MAX_FILE_BYTES, "bytes in a file, once unpacked,", way_out)
    within_memory(5 * size, "Reading this file", way_out)


def holds_numbers(cell: Any) -> bool:
    return looks_numeric(cell) or (isinstance(cell, str) and bool(WRITTEN_VECTOR.fullmatch(cell)))


def find_layout(
    grid: Iterable[list[Any]], notes: list[str], header: Header, comments: Sequence[list[str]] = ()
) -> Layout:
    """The headings and first rows of a text file or a sheet, from which `header` rows were cut.

    If it has no headings, one of the `comments` above it may give them.
    """
    rows = _first_rows(grid, header)
    lengths = [len(row) for row in rows.values()]
    cells = np.array([row + [""] * (max(lengths) - len(row)) for row in rows.values()], object)
    numeric, headings, first = _parts(cells[:, :HEAD_COLUMNS], notes, header)
    if first == len(cells):
        raise ValueError("it has headings, but no rows.")
    names: Sequence[Hashable] = range(max(lengths[first:]))
    top = first
    if headings:
        names, top, first = _names(cells, headings, first, notes)
        names = names[: max(lengths[top], int(np.median(lengths[first:])))]
        spilled = lengths[top] == len(names) - 1 and cells[first:, lengths[top]].any()
        if spilled and _are_distinct(cells[first:, 0]):
            names = ["", *names[:-1]]  # R writes no heading over its row names.
    elif fitting := [line for line in comments if len(line) == len(names)]:
        names = [name.strip() for name in max(fitting[::-1], key=lambda line: len(set(line)))]
        notes.append(f"Took the line {listed(names, 4)} as the headings. {OVERRULE}")
    else:
        notes.append(f"The file has no headings, so its columns are numbered. {OVERRULE}")
    if top:
        notes.append(f"Skipped {counted(top, 'line')} of title or description above the table.")
    head, numeric = cells[first : first + JUDGED_ROWS, : len(names)], numeric[: len(names)]
    marks = decimal_marks(head[:, :HEAD_COLUMNS][:, numeric].ravel())
    return Layout(names, list(rows)[first], head, np.flatnonzero(numeric).tolist(), marks)


def _first_rows(grid: Iterable[list[Any]], header: Header) -> dict[int, list[Any]]:
    """Those that hold something, by their number."""
    used = ((at, row) for at, row in enumerate(grid) if any(str(cell).strip() for cell in row))
    rows = dict(islice(used, HEAD_ROWS))
    if header is not None and header is not False and 0 not in rows:
        raise ValueError(f"header={header} is an empty line, or past the end. Count from 0.")
    if not rows:
        raise ValueError("it holds no table.")
    return rows


def _parts(cells: Array, notes: list[str], header: Header) -> tuple[Array, list[int], int]:
    """Which columns hold numbers, which rows may be headings, and the first row of data."""
    filled, numbers = (np.vectorize(test, [bool])(cells) for test in (is_filled, holds_numbers))
    # A title fills few columns, and the last rows are below it however long it is.
    counts = (cells != "").sum(axis=1)
    wide = counts > np.median(counts[-2 * MOST_FOOTER_ROWS :]) / 2
    numeric = numbers[wide].sum(axis=0) >= np.maximum(1, filled[wide].sum(axis=0) / 2)
    if header is not None:
        return (numeric, [], 0) if header is False else (numeric, [0], 1)
    if not numeric.any():
        top = int(wide.argmax())
        recur = [column[top] in column[top + 1 :] for column in cells.T if column[top] != ""]
        return (numeric, [], top) if np.mean(recur) > 0.5 else (numeric, [top], top + 1)
    worded = wide & filled[:, numeric].any(axis=1)
    worded &= numbers[:, numeric].sum(axis=1) <= filled[:, numeric].sum(axis=1) / 2
    data = numbers[:, numeric].any(axis=1) & ~worded
    first, top = int(np.argmax(data & wide)), int(worded.argmax())
    # A few settings above the headings, such as "Gain, 12", are no data.
    if worded.any() and (data & wide)[:top].sum() <= 5 < data[top:].sum():
        first = top + int(data[top:].argmax())
    headings = np.flatnonzero(worded[:first]).tolist()
    if not headings and _are_headings(cells[first:], numeric, numbers[first:, numeric]):
        notes.append(f"Took the line {listed(cells[first], 4)} as the headings. {OVERRULE}")
        return numeric, [first], first + 1
    return numeric, headings, first


def _names(
    cells: Array, headings: list[int], first: int, notes: list[str]
) -> tuple[list[str], int, int]:
    """From the first row that names the most columns, or from all if only all tell them apart.

    Also gives the first row that was used, and the first row of data.
    """
    top = max(headings, key=lambda at: len(set(cells[at]) - {""}))
    names, rows = _joined(cells[[top]]), [top]
    if not _are_distinct(names):
        # Numbers, as of replicates, are headings beside a heading that was merged downwards.
        merged = first + 1 < len(cells) and cells[first, 0] == cells[top, 0] != ""
        every = [*headings, first] if merged else headings
        if _are_distinct(joined := _joined(cells[every])):
            names, rows, first = joined, every, first + merged
            notes.append(f"Joined {len(rows)} rows of headings.")
    if under := first - rows[-1] - 1:
        notes.append(f"Skipped {counted(under, 'line')} of units or notes under the headings.")
    return names, rows[0], first


def _joined(rows: Array) -> list[str]:
    return [" ".join(" ".join(dict.fromkeys(map(str, column))).split()) for column in rows.T]


def _are_headings(cells: Array, numeric: Array, numbers: Array) -> bool:
    """Whether a first row of numbers names the columns, as years or wavelengths do."""
    if any(column[0] != "" and column[0] in column[1:] for column in cells[:, ~numeric].T):
        return False  # A label that comes again below is data.
    if not numbers[0].all():
        return bool(numbers[1:].all()) and all(map(is_filled, cells[0, numeric]))
    rows = cells[:, numeric][numbers.all(axis=1)]
    try:
        values = np.char.replace(rows.astype(str), ",", ".").astype(float)
    except ValueError:
        return False
    if len(values) < 3:
        return False
    low, high = values[1:].min(axis=0), values[1:].max(axis=0)
    unlike = (values[0] < 2 * low - high) | (values[0] > 2 * high - low)
    return bool(unlike.mean() > 0.5 or (is_axis(values[0]) and not is_axis(values[1])))


def _are_distinct(column: Iterable[Any]) -> bool:
    labels = [cell for cell in column if cell != ""]
    return len(set(labels)) == len(labels)


def tidied(
    body: pd.DataFrame, layout: Layout, notes: list[str], labels: Labels, unsure: bool
) -> pd.DataFrame:
    """The rows from `layout.start` on as a clean table. If `unsure`, 1.200 may well be 1200."""
    for at in np.flatnonzero([dtype.kind == "O" for dtype in body.dtypes]):
        body[at] = body[at].map(lambda c: (c.strip() or None) if isinstance(c, str) else c)
    body = _without_repeated_headings(body.dropna(how="all"), layout, notes)
    body = _without_footer(body, notes).reset_index(drop=True).infer_objects()
    names = layout.names
    body = _with_row_names(_without_margins(body, names, notes), names)
    given = [f"Unnamed: {at}" if names[at] == "" else names[at] for at in body]
    body = body.set_axis(unique := unique_names(given), axis=1)
    if unique != given:
        notes.append(f"Numbered repeated headings: {listed(n for n in unique if n not in given)}.")
    texts = {
        n: body[n] for n, kind in body.dtypes.items() if kind.kind == "O" and not labels.get(n)
    }
    doubtful = texts.keys() - labels.keys() if unsure else ()
    return _with_values_read(body, texts, layout.marks, doubtful, labels, notes)


def _with_values_read(
    body: pd.DataFrame,
    texts: dict[Hashable, pd.Series],
    marks: set[str],
    unsure: Collection[Hashable],
    labels: Labels,
    notes: list[str],
) -> pd.DataFrame:
    read = read_columns(texts, False, notes, marks, lenient=True, unsure=unsure)
    for name, column in texts.items():
        if (numbers := read.get(name)) is None:
            body[name] = read_dates(column, notes)
        elif name in labels and (alike := _spelt_apart(column, numbers)):
            notes.append(f"Kept {name!r} as labels, since {alike} would be one number.")
        elif np.nanmax(np.abs(numbers), initial=0) < EXACT_IN_A_FLOAT:
            whole_labels = name in labels and not (numbers % 1).any()
            body[name] = numbers.astype(np.int64) if whole_labels else numbers
    return body


def _without_repeated_headings(
    body: pd.DataFrame, layout: Layout, notes: list[str]
) -> pd.DataFrame:
    texts = [at for at in layout.numeric if layout.names[at] != "" and body[at].dtype.kind == "O"]
    again = (body[texts] == [layout.names[at] for at in texts]).all(axis=1) if texts else None
    if again is None or not again.any():
        return body
    notes.append(f"Skipped {counted(again.sum(), 'repeat')} of the headings.")
    return body[~again]


def _spelt_apart(column: pd.Series, numbers: Array) -> str:
    """Two labels, such as 1.1 and 1.10, if there are any and the column sorts the rows."""
    spellings = pd.Series(numbers, column.map(str)).dropna()
    spellings = spellings[~spellings.index.duplicated()]
    if len(spellings) > len(column) / ROWS_PER_LABEL or spellings.is_unique:
        return ""
    same = spellings == spellings[spellings.duplicated()].iloc[0]
    return " and ".join(spellings.index[same][:2])


def _without_margins(
    body: pd.DataFrame, names: Sequence[Hashable], notes: list[str]
) -> pd.DataFrame:
    """A column to the right of the last heading that is mostly empty holds remarks."""
    counts, last = body.count(), max((at for at in body if names[at] != ""), default=np.inf)
    remarks = [at for at in body if at > last and 0 < counts[at] < len(body) / 2]
    if remarks:
        cells = listed(body[at].dropna().head(1).item() for at in remarks)
        notes.append(f"Skipped the remarks beside the table, such as {cells}.")
    return body[[at for at in body if (names[at] != "" or counts[at]) and at not in remarks]]


def _with_row_names(body: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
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


def _without_footer(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    usual = np.median(body.iloc[:JUDGED_ROWS, :HEAD_COLUMNS].count(axis=1))
    for _ in range(min(MOST_FOOTER_ROWS, len(body) - 2)):
        # A mean may stand under a total.
        second = has_total_row(body.iloc[:-1]) and has_total_row(body.drop(body.index[-2]))
        if second or has_total_row(body):
            notes.append("Dropped a row of totals under the table.")
        elif len(cells := body.iloc[-1].dropna()) == 1 < usual and _is_remark(body[cells.index[0]]):
            notes.append(f"Dropped the note {str(cells.iloc[0])[:40]!r} under the table.")
        else:
            break
        body = body.iloc[:-1]
    return body


def _is_remark(column: pd.Series) -> bool:
    """A row that holds only a number, or a label from above, is a row with missing values."""
    return not looks_numeric(last := column.iloc[-1]) and not column.iloc[:-1].eq(last).any()
