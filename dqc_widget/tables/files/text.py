"""Delimited text: pandas unpacks and parses it, in the encoding and dialect that others find."""

import csv
import io
import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import IO, Literal

import pandas as pd
from packaging.version import Version
from pandas.io.common import get_handle

from ...runtime.checks import MAX_FEATURES, MAX_ROWS, counted, within_limit, within_memory
from ..text_numbers import decimal_marks, groups_thousands, is_filled, looks_numeric
from .grids import HEAD_ROWS, Header, Labels, Layout, check_size, find_layout, tidied

Quoting = Literal[0, 3]  # csv.QUOTE_MINIMAL or csv.QUOTE_NONE
SAMPLE = 500_000  # bytes
UNKNOWN = "\1"  # As the decimal mark, it makes pandas leave all but whole numbers as text.
WAY_OUT = "Read a part of it with pandas, or pass a Dask array."
# What spreadsheets save in. Among all encodings, a table has too few words to tell by.
ENCODINGS = [
    *("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp932", "cp949", "cp950", "gb18030"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256"),
]
NO_NUMBER = ["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "<NA>"]
# From pandas 3.1, numbers are read exactly without being asked.
EXACT = {"float_precision": "round_trip"} if Version(pd.__version__).release < (3, 1) else {}
# "# of visits" and "% fat,salt" are headings. GEO starts its descriptions with "!".
_COMMENT = rb"\n(?:(?:#+(?! of )|//|%+(?!.*[,;\t]\S))(?: +|(?=\n))|!(?i:series|sample)_)(.*)"
# pandas would take these for plain numbers: 0042, and a long key.
_CODE = re.compile(r"0\d+|-?\d{16,}")


def read_text(
    path: Path, notes: list[str], header: Header, labels: Labels, sep: str | None
) -> pd.DataFrame:
    if sep is not None and not (isinstance(sep, str) and re.fullmatch(r"[\t !#-~]", sep)):
        raise ValueError(f"sep must be one character, such as ';', '\\t' or ' '; got {sep!r}.")
    raw = _as_utf8(_unpacked(path), notes)
    if declared := re.match(rb'"?sep=(.)"?(?=\n)', raw):
        raw, sep = raw[declared.end() :], sep or declared[1].decode()
    if header:
        raw = b"".join(raw.split(b"\n", header)[header:])
    raw, comments = _without_comments(raw, notes)
    lines = raw.count(b"\n") + 1
    sample = raw[: raw.find(b"\n", SAMPLE + 12 * len(raw) // lines) + 1 or None].decode()
    if (sep := sep or _separator(sample)) == " ":
        raw, sample = re.sub(rb"(?m) +$", b"", raw), re.sub(r"(?m) +$", "", sample)
    quoting = _quoting(raw, sep.encode(), notes)
    layout = _layout(sample, sep, quoting, comments, header, notes)
    within_limit(len(layout.names), MAX_FEATURES, "columns", WAY_OUT)
    within_limit(lines - layout.start - 1, MAX_ROWS, "lines", WAY_OUT)
    within_memory(24 * len(layout.names) * lines, "Reading this file", WAY_OUT)
    body = _parsed(raw, sep, quoting, layout, labels, _decimal(raw, layout, sep, notes))
    if b'"' in raw and len(body) < lines - layout.start - raw.endswith(b"\n"):
        cells = body.select_dtypes(exclude="number").to_numpy().ravel()
        if more := sum(str(cell).count("\n") for cell in cells):
            notes.append(f"Quoted cells run on over {counted(more, 'more line')} that are no rows.")
    return tidied(body, layout, notes, labels, unsure=sep == ";")


def _unpacked(path: Path) -> bytes:
    check_size(path.stat().st_size)
    parts, size, lines = [], 0, 0
    with get_handle(_in_zip(path), "rb", compression="infer", is_text=False) as file:
        while part := file.handle.read(2**24):
            check_size(size := size + len(part))
            lines += part.count(b"\n")
            within_limit(lines - HEAD_ROWS, MAX_ROWS, "lines, or more,", WAY_OUT)
            parts.append(part)
    return b"".join(parts)


def _in_zip(path: Path) -> Path | IO[bytes]:
    """pandas takes a ZIP only if it has one member, and Finder adds a folder of its own."""
    members = zipfile.Path(path).iterdir() if path.suffix.lower() == ".zip" else ()
    files = [member for member in members if member.is_file()]
    return files[0].open("rb") if len(files) == 1 else path


def _as_utf8(raw: bytes, notes: list[str]) -> bytes:
    """With one kind of line end."""
    import chardet

    # ASCII is the same in every code page, and would drown the few letters that tell.
    lines = b"".join(islice((line for line in io.BytesIO(raw) if not line.isascii()), 2_000))
    cells = re.split(rb"[\n,;\t]", lines[:SAMPLE])
    words = b" ".join(cell for cell in cells if not cell.isascii())
    encoding = chardet.detect(words, include_encodings=ENCODINGS, compat_names=False)["encoding"]
    if encoding is None:
        raise ValueError(
            "it is not text, and its name does not end in .xlsx, .parquet, .gz or the like."
        )
    if not encoding.startswith("utf"):
        notes.append(
            f"The file does not say its encoding, and was read as {encoding}. If letters look "
            "wrong, save it as UTF-8."
        )
    try:
        text = io.TextIOWrapper(io.BytesIO(raw), encoding).read()
        return text.replace("\0", "").encode()  # pandas would end a cell at a NUL.
    except UnicodeDecodeError as error:
        raise ValueError(
            f"it is damaged, or mixes encodings ({error}). Save it as UTF-8."
        ) from error


def _without_comments(raw: bytes, notes: list[str]) -> tuple[bytes, list[str]]:
    """Comments become empty lines. Those just above the table are also returned."""
    if not re.search(_COMMENT, raw := b"\n" + raw):
        return raw[1:], []
    # A quoted cell may run over several lines, and they are no comments.
    pattern = re.compile(rb'"(?<![^\n,;\t| ]")[^"]*"|' + _COMMENT)
    comments = [found for found in pattern.finditer(raw) if found[1] is not None]
    if comments:
        example = comments[0][0].strip().decode()[:40]
        notes.append(f"Skipped {counted(len(comments), 'comment')}, such as {example!r}.")
    bare = pattern.sub(lambda found: found[0] if found[1] is None else b"\n", raw)[1:]
    above = comments[: len(bare) - len(bare.lstrip(b"\n"))]
    return bare, [found[1].decode() for found in above]


def _separator(sample: str) -> str:
    from clevercsv import Detector

    # The last lines are below any title, and what is quoted says nothing.
    lines = [*filter(str.strip, re.sub(r'"[^"]*"|["\'\\]', "x", sample).split("\n"))][:HEAD_ROWS]
    if len(lines) < 2 or (
        not re.search("[,;\t| ]", lines[0]) and all(map(looks_numeric, lines[1:]))
    ):
        return "\t"  # One heading over "1,5" or "1 200" is one column.
    lines = lines[-20:]
    # clevercsv prefers many cells, so a column of lists such as "1;2;3" would sway it.
    counts = {sep: sorted(line.count(sep) for line in lines) for sep in ",;\t|"}
    steady = [sep for sep, n in counts.items() if n[len(n) // 4] == n[-1 - len(n) // 4] > 0]
    dialect = Detector().detect("\n".join(line[:2_000] for line in lines), steady or ",;\t| ")
    if dialect is None:
        raise ValueError("its separator is unclear. Name it, as in sep=';'.")
    return dialect.delimiter or next(iter(steady), "\t")


def _quoting(raw: bytes, sep: bytes, notes: list[str]) -> Quoting:
    """If each line with an unpaired quote is a whole row, no quoted cell runs on."""
    odd = [line for line in io.BytesIO(raw) if line.count(b'"') % 2] if b'"' in raw else []
    if not any(line.startswith(b'"') or sep + b'"' in line for line in odd):
        return csv.QUOTE_MINIMAL
    if min(line.count(sep) for line in odd) < max(line.count(sep) or 1 for line in io.BytesIO(raw)):
        return csv.QUOTE_MINIMAL
    notes.append(f"Took quotes as plain text: {counted(len(odd), 'line')} had an unpaired quote.")
    return csv.QUOTE_NONE


def _layout(
    sample: str, sep: str, quoting: Quoting, comments: list[str], header: Header, notes: list[str]
) -> Layout:
    csv.field_size_limit(max(csv.field_size_limit(), len(sample)))  # pandas has no such limit.
    rows = csv.reader(io.StringIO(sample), delimiter=sep, skipinitialspace=True, quoting=quoting)
    above = [line.split(sep if sep != " " and sep in line else None) for line in comments]
    if header is None:
        return find_layout(rows, notes, None, above[-3:])
    # The line that header= names may be a comment.
    named = above[:1] if header is not False else []
    return find_layout(rows, notes, False if named else header, named)


def _decimal(raw: bytes, layout: Layout, sep: str, notes: list[str]) -> str:
    """The decimal mark, unless whole columns must be seen to tell."""
    if len(layout.marks) == 1:
        return min(layout.marks)
    columns = layout.head[:, layout.numeric].T
    pointed = [cell for cell in columns.ravel() if "." in cell]
    if not pointed and not layout.marks:
        at = raw.find(b".", raw.find(b"\n")) + 1  # The first rows may hold only whole numbers.
        later = raw[at : at + 20_000].decode(errors="ignore")
        return (
            "."
            if decimal_marks(re.split(f"[\n{re.escape(sep)}]", later)[1:-1]) == {"."}
            else UNKNOWN
        )
    if sep == ";" or (not layout.marks and any(map(groups_thousands, columns))):
        return UNKNOWN
    if pointed and sep != ",":
        notes.append(
            f"Read {pointed[0]!r} as a decimal. If the point marks thousands, read the file in "
            "pandas, with thousands='.' and decimal=','."
        )
    return "."


def _parsed(
    raw: bytes, sep: str, quoting: Quoting, layout: Layout, labels: Labels, decimal: str
) -> pd.DataFrame:
    as_text, missing = {}, {}
    for at, (name, column) in enumerate(zip(layout.names, layout.head.T, strict=True)):
        if name in labels or any(map(_CODE.fullmatch, column)):
            as_text[at] = object
        # Among words, "NA" and "None" may be answers.
        filled = [*filter(is_filled, column)]
        missing[at] = NO_NUMBER if filled and all(map(looks_numeric, filled)) else [""]
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            io.BytesIO(raw),
            sep=sep,
            quoting=quoting,
            names=range(len(layout.names)),
            skiprows=layout.start,
            skipinitialspace=True,
            index_col=False,
            decimal=decimal,
            dtype=as_text,
            keep_default_na=False,
            na_values=missing,
            **EXACT,
        )
