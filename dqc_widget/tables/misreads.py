"""Signs that a file was read with the wrong arguments, each with the argument that mends it."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from ..runtime.checks import Array
from .text_numbers import looks_numeric, read_columns

_AS_MEANT = (
    "Or pass explore the file's path. If the table is as you meant it, name the features with "
    "columns=[...]."
)
_SUMMARY = re.compile(
    r"\W*(grand |sub)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|mean|average"
    r"|итого|合计|合計)\W*",
    re.IGNORECASE,
)
FEWEST_SHIFTED = 10  # rows


def check_layout(frame: pd.DataFrame, added: bool = False) -> None:
    """Raise if the header or the separator was misread."""
    head = frame.iloc[:60, :60]
    # Among a few added rows, a column can well be empty.
    shifted = () if added and len(frame) < FEWEST_SHIFTED else (_shifted,)
    for find in (_one_column, _title, _no_header, *shifted):
        cause = find(head, frame.shape[1])
        if cause:
            raise ValueError(f"{cause} {_AS_MEANT}")


def _unnamed(name: object) -> bool:
    return isinstance(name, str) and name.startswith("Unnamed: ")


def _spilled(head: pd.DataFrame) -> bool:
    """pandas makes an index of the leading fields when rows have more than the header."""
    return all(name is None for name in head.index.names) and head.index.dtype.kind not in "iuM"


def _one_column(head: pd.DataFrame, width: int) -> str | None:
    name = str(head.columns[0])
    lines = [name, *(str(row[0]) for row in head.iloc[:, :1].itertuples(index=_spilled(head)))]
    in_header = "".join(map(str, head.columns))
    for separator in ";\t|,":
        counts = np.array([line.count(separator) for line in lines])
        if separator == ",":  # "1,5" is a number.
            joined = width == 1 and counts[0] == np.median(counts) > 1
        else:  # Decimal commas may have cut it into a few.
            joined = width == 1 or (width <= 3 and in_header.count(separator) > 1)
        if joined and np.mean(counts[1:] > 0) > 0.5:
            commas = separator == ";" and (_spilled(head) or "," in "".join(lines))
            title = "" if separator in in_header else " and skiprows= for its title"
            return (
                f"The whole file was read into one column, {name[:60]!r}. Read it with "
                f"sep={separator!r}{', decimal=' + repr(',') if commas else ''}{title}."
            )
    spaced = [sum(map(looks_numeric, n.split())) > 1 and not looks_numeric(n) for n in lines[1:]]
    if width == 1 and np.mean(spaced) > 0.5:
        return rf"The whole file was read into one column, {name[:60]!r}. Read it with sep=r'\s+'."
    return None


def _title(head: pd.DataFrame, width: int) -> str | None:
    spilled = _spilled(head) and (head.index.nlevels > 1 or width == 1)
    if spilled:
        head = pd.concat([head.index.to_frame(index=False), head.reset_index(drop=True)], axis=1)
    if head.shape[1] < 2 or all(dtype.kind in "biuf" for dtype in head.dtypes):
        return None
    filled = head.notna().to_numpy()
    numeric = filled & head.astype(object).map(looks_numeric).to_numpy(bool)
    numbers = numeric.sum(axis=0) >= np.maximum(2, 0.5 * filled.sum(axis=0))
    if not numbers.any():
        return None
    first_data = int(numeric[:, numbers].any(axis=1).argmax())
    headings = np.flatnonzero(filled[:first_data, numbers].all(axis=1))
    nameless = spilled or sum(map(_unnamed, head.columns)) >= head.shape[1] / 2
    if not len(headings) or (numbers.sum() < 2 and not nameless):
        return None
    example = head.iloc[headings[0], int(numbers.argmax())]
    if nameless or _spilled(head):
        return (
            f"A title was read as the header: the real headings, such as {example!r}, are in the "
            f"rows. Read the file with header={headings[0] + 1}, or skiprows= the number of "
            "lines above them."
        )
    return (
        f"The first row holds headings or units, such as {example!r}, not numbers. Read the file "
        "with skiprows=[1] to drop that row, or header=1 if a title was read as the header."
    )


def is_axis(values: Array) -> bool:
    """Years, wavelengths and doses are fair names: they run in order, and in equal steps."""
    steps = np.diff(values)
    return bool(len(values) > 2 and np.allclose(steps, steps[0], rtol=0.05) and steps[0] != 0)


def _no_header(head: pd.DataFrame, width: int) -> str | None:
    numbers = head.select_dtypes("number", exclude="timedelta")
    # pandas numbers a repeated heading: the second 1.5 is 1.5.1.
    names = [re.sub(r"^(.*\.\d+)\.\d+$", r"\1", str(name)) for name in numbers]
    values = pd.to_numeric(pd.Series(names, dtype=object), errors="coerce").to_numpy(float)
    numbered = all(isinstance(name, int) for name in head.columns)
    if numbers.empty or numbered or np.isnan(values).any():
        return None
    if is_axis(values) or values.tolist() in ([0], [0, 1]):
        return None
    low, high = numbers.min().to_numpy(float), numbers.max().to_numpy(float)
    if np.all((values >= 2 * low - high) & (values <= 2 * high - low)):
        return (
            f"The column names, such as {names[0]!r}, look like the first row of data. Read the "
            "file with header=None."
        )
    return None


def _shifted(head: pd.DataFrame, width: int) -> str | None:
    last = head.columns[-1]
    if _spilled(head) and width <= 60 and not _unnamed(last) and head[last].isna().all():
        return (
            f"Column {last!r} is empty and the first field became the index, so rows seem to end "
            "with a separator and every column is shifted. Read the file with index_col=False."
        )
    return None


def has_total_row(frame: pd.DataFrame) -> bool:
    """Whether the last row sums up the others, as under a spreadsheet."""
    if len(frame) < 4:
        return False
    last = [frame.index[-1], *frame.iloc[-1:, :10].astype(object).iloc[0]]
    named = any(isinstance(cell, str) and _SUMMARY.fullmatch(cell) for cell in last)
    values = _numbers(frame.iloc[:, :60])
    if not np.nan_to_num(values[-1]).any() or (not named and len(frame) < 6):
        return False
    known = np.isfinite(values[:-1])
    totals = np.sum(values[:-1], axis=0, where=known)
    # A row that calls itself a total may have been rounded.
    matches = np.isclose(values[-1], totals, rtol=0.01 if named else 1e-6, atol=0)
    if named:
        means = totals / np.maximum(known.sum(axis=0), 1)
        return bool(
            (matches | np.isclose(values[-1], means, rtol=0.01, atol=0.05)).sum() * 2
            >= np.isfinite(values[-1]).sum()
        )
    terms = np.nan_to_num(values[:200][:-1], posinf=0, neginf=0)
    many_terms = np.abs(totals) > 2 * np.abs(terms).max(axis=0)
    return bool((matches & many_terms).any() and (matches | np.isnan(values[-1])).mean() > 0.5)


def _numbers(frame: pd.DataFrame) -> Array:
    """The columns that can be read as numbers. Why others cannot is said later."""
    columns: list[Array] = []
    for name, column in frame.items():
        if column.dtype.kind in "iuf":
            columns.append(column.to_numpy(float, na_value=np.nan))
        elif isinstance(cell := column.iloc[-1], str) and looks_numeric(cell):
            with suppress(ValueError):
                columns += read_columns({name: column}, False, []).values()
    return np.column_stack(columns) if columns else np.zeros((len(frame), 1))


def check_total_row(frame: pd.DataFrame, notes: list[str] | None) -> None:
    """Raise if there is one, or with `notes` only say so."""
    if has_total_row(frame):
        text = (
            f"The last row ({frame.index[-1]!r}) is the total of the others. Drop it, or read the "
            "file with skipfooter=1."
        )
        if notes is None:
            raise ValueError(text)
        notes.append(text)
