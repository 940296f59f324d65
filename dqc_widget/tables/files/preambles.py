"""Comments, and the description that instruments and databases write above a table."""

import io
import re
from statistics import median

from ...runtime.checks import counted
from ..names import listed
from ..text_numbers import looks_numeric
from .grids import OVERRULE, Header

LONG = 20  # lines. A shorter description is told from the table by its cells, as a title is.
HEADING_LINES = 3  # The names may have units and a rule of dashes under them.
_MARK = rb"(?:#+|%+|//)(?! of )(?: +|(?=\n)|$)"  # "# of visits" is a heading.
_COMMENT, _LATER_COMMENT = re.compile(_MARK), re.compile(rb"\n" + _MARK + rb"[^\n]*")
_DESCRIPTION = re.compile(rb'"?[#!^]')
_SEPARATORS = (b"\t", b";", b"|", b",")


def table_lines(raw: bytes, header: Header, notes: list[str]) -> bytes:
    """Without comments or a long description. One line of those stays if it has the headings."""
    named = header is not None and header is not False
    raw = _from_line(raw, int(header or 0)) if named else raw
    lines = raw[: 2**22].split(b"\n")[:-1]
    end = max(_comments(lines), 0 if named else _description(lines))
    if not (above := [line for line in lines[:end] if line.strip()]):
        return _without_later_comments(raw, notes)
    first, rest = lines[end], raw[sum(map(len, lines[:end])) + end :]
    if named:
        heading = _as_heading(above[0], first) or above[0]
    elif header is False:
        heading = b""
    else:
        heading = _best_heading(above, first, notes)
    if skipped := len(above) - bool(heading):
        notes.append(
            f"Skipped {counted(skipped, 'line')} of description above the table. {OVERRULE}"
        )
    return _without_later_comments((heading + b"\n") * bool(heading) + rest, notes)


def _from_line(raw: bytes, number: int) -> bytes:
    file = io.BytesIO(raw)
    for _ in range(number):
        file.readline()
    start = file.tell()
    if not (line := file.readline()).strip():
        what = "an empty line" if line else "beyond its last line"
        raise ValueError(f"header={number} is {what}. Lines are counted from 0.")
    return raw[start:]


def _separator(text: bytes) -> bytes | None:
    """None stands for any run of spaces."""
    return next((mark for mark in _SEPARATORS if mark in text), None)


def _cells(line: bytes) -> list[str]:
    return [cell.strip().decode(errors="replace") for cell in line.split(_separator(line))]


def _comments(lines: list[bytes]) -> int:
    """How many of the first lines are comments, or empty."""
    rows = (at for at, line in enumerate(lines) if line.strip() and not _COMMENT.match(line))
    return end if _is_prose(lines[: (end := next(rows, 0))]) else 0


def _description(lines: list[bytes]) -> int:
    """How many of the first lines are marked, or fill at most half of the table's columns."""
    if not (last := [line for line in lines[-LONG:] if line.strip()]):
        return 0
    separator = _separator(last[len(last) // 2]) or b"\n"

    def filled(line: bytes) -> int:
        return sum(bool(cell.strip()) for cell in line.split(separator))

    half = median(map(filled, last)) / 2
    rows = (
        n for n, line in enumerate(lines) if filled(line) > half and not _DESCRIPTION.match(line)
    )
    return end if (end := next(rows, 0)) > LONG and _is_prose(lines[:end]) else 0


def _is_prose(lines: list[bytes]) -> bool:
    """Rows of data, even if they are labelled #1 and #2, mostly end in numbers."""
    lines = [line for line in lines[:500] if line.strip()]
    rows = sum(all(map(looks_numeric, _cells(line)[-2:])) for line in lines)
    return rows <= max(len(lines) / 2, 1)


def _best_heading(above: list[bytes], first: bytes, notes: list[str]) -> bytes:
    """The last of those that name the most columns, as numpy.savetxt writes them."""
    if not any(map(looks_numeric, _cells(first))):  # Headings, or else units or a row of words
        fits = _separator(first) and len(_cells(above[-1])) == len(_cells(first))
        return above[-1] if fits and len(above) <= LONG else b""
    headings = [_as_heading(line, first) for line in above[: -HEADING_LINES - 1 : -1]]
    if best := max(headings, key=lambda line: len(set(_cells(line)))):
        notes.append(f"Took the line {listed(_cells(best), 4)} as the headings. {OVERRULE}")
    return best


def _as_heading(line: bytes, first: bytes) -> bytes:
    """With the separator of the `first` row, if it has a name for each of that row's cells."""
    bare, row = _COMMENT.sub(b"", line, 1) if _COMMENT.match(line) else line, _cells(first)
    # "% fat" is a name, and "#" alone may head a column of row numbers.
    readings = [bare, line] if line.startswith(b"#") else [line, bare]
    for reading in readings if _separator(line) or row[0] in ("0", "1") else [bare]:
        if len(names := _cells(reading)) == len(row):
            if _separator(reading) == (separator := _separator(first)):
                return reading
            names = names if separator else [name.replace(" ", "_") for name in names]
            return (separator or b" ").join(name.encode() for name in names)
    return b""


def _without_later_comments(raw: bytes, notes: list[str]) -> bytes:
    """A marked line is a row only if rows start with a label, and it has as many cells."""
    if not _LATER_COMMENT.search(raw) or b'"' in raw.partition(b"\n")[2]:
        return raw  # A quoted cell may run over several lines.
    lines = raw[: 2**20].split(b"\n", 2 * LONG)[1:-1]
    if not (rows := [_cells(line) for line in lines if line.strip() and not _COMMENT.match(line)]):
        return raw
    numbered, skipped = looks_numeric(rows[-1][0]), []

    def kept(found: re.Match[bytes]) -> bytes:
        if not numbered and len(_cells(found[0])) == len(rows[-1]):
            return found[0]
        skipped.append(found[0])
        return b""

    raw = _LATER_COMMENT.sub(kept, raw)
    if skipped:
        example = skipped[0].strip().decode()[:40]
        notes.append(f"Skipped {counted(len(skipped), 'comment')}, such as {example!r}.")
    return raw
