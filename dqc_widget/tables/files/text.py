"""Delimited text, in any usual compression, encoding and dialect."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
from packaging.version import Version

from ...runtime.checks import MAX_FEATURES, MAX_ROWS, counted, within_limit, within_memory
from ..names import listed
from ..text_numbers import looks_numeric
from .grids import HEAD_ROWS, Header, Labels, find_layout, holds_numbers, tidied
from .preambles import table_lines

MAX_FILE_BYTES = 2_000_000_000
SAMPLE, LINE_SAMPLE = 300_000, 50_000  # characters
COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NO_NUMBER = ["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "<NA>"]
# From pandas 3.1, numbers are read exactly without being asked.
EXACT = {"float_precision": "round_trip"} if Version(pd.__version__).release < (3, 1) else {}
SEPARATORS = "\t;|, "
# What spreadsheets save in, most usual first.
CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "mac_roman", "cp850"),
]


def check_size(size: int) -> None:
    way_out = "Save it as Parquet or h5ad, or read part of it with pandas."
    within_limit(size, MAX_FILE_BYTES, "bytes in a file, once unpacked,", way_out)
    within_memory(5 * size, "Reading this file", way_out)


def read_text(path: Path, notes: list[str], header: Header, labels: Labels) -> pd.DataFrame:
    raw = _as_utf8(_unpacked(path), notes)
    if declared := re.match(rb'"?sep=(.)"?[\r\n]+', raw):
        raw = raw[declared.end() :]
        header = header - declared[0].count(b"\n") if header else header
    raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")
    raw = table_lines(raw, header, notes)
    separator = declared[1].decode() if declared else _separator(_sample(raw))
    if separator == " ":
        raw = re.sub(rb"(?m) +$", b"", raw)
    raw = _with_stray_quotes_escaped(raw, separator, notes)
    head = _rows(_sample(raw), separator)
    width, way_out = max(map(len, head), default=0), "Read a part of it with pandas."
    within_limit(width, MAX_FEATURES, "columns", way_out)
    within_memory(24 * width * (raw.count(b"\n") + HEAD_ROWS), "Reading this file", way_out)
    layout = find_layout(
        head, notes, separator != ",", None if header is None else header is not False
    )
    within_limit(raw.count(b"\n") - layout.start, MAX_ROWS, "lines", way_out)
    as_text = [*layout.as_text, *(at for at, name in enumerate(layout.names) if name in labels)]
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        body = pd.read_csv(
            io.BytesIO(raw),
            sep=separator,
            header=None,
            names=range(len(layout.names)),
            skiprows=layout.start,
            skipinitialspace=True,
            index_col=False,
            decimal="," if layout.marks == {","} else ".",
            dtype=dict.fromkeys(as_text, object),
            keep_default_na=False,
            # Among words, "NA" and "None" may be answers.
            na_values={at: [""] if at in layout.words else NO_NUMBER for at in range(width)},
            **EXACT,
        )
    if b'"' in raw:
        lines = len(re.findall(rb"(?m)^ *[^ \n]", raw)) - sum(map(any, head[: layout.start]))
        texts = (body[at].dropna() for at in body if body[at].dtype.kind == "O")
        if lines > len(body) and (n := sum(t.astype(str).str.count("\n").sum() for t in texts)):
            notes.append(f"Quoted cells run on over {counted(n, 'more line')}, which are no rows.")
    return tidied(body, layout, notes, labels)


def _sample(raw: bytes) -> str:
    """At least a few whole lines, however wide the table is."""
    end = raw.find(b"\n", max(SAMPLE, 12 * raw.find(b"\n")))
    return raw[: end if end > 0 else None].decode()


def _with_stray_quotes_escaped(raw: bytes, separator: str, notes: list[str]) -> bytes:
    """If each line with an unpaired quote has as many cells as the rest, none runs on."""
    if b'"' not in raw or separator == " ":
        return raw
    mark, lines = separator.encode(), raw.split(b"\n")
    odd = [at for at, line in enumerate(lines) if line.count(b'"') % 2]
    paired = (line for line in lines[:1_000] if line and line.count(b'"') % 2 == 0)
    counts = Counter(re.sub(rb'"[^"]*"', b"", line).count(mark) for line in paired)
    usual = max(counts, key=counts.__getitem__, default=0)
    opening = [at for at in odd if re.search(rb"(^|" + re.escape(mark) + rb') *"', lines[at])]
    if not opening or not usual or any(lines[at].count(mark) != usual for at in odd):
        return raw
    for at in odd:
        cells = (
            b'"%s"' % c.replace(b'"', b'""') if b'"' in c else c for c in lines[at].split(mark)
        )
        lines[at] = mark.join(cells)
    notes.append(f"Took an unpaired quote as plain text, on {counted(len(odd), 'line')}.")
    return b"\n".join(lines)


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(8)
    opener = next((how for mark, how in COMPRESSIONS.items() if start.startswith(mark)), open)
    return (_only_member if start.startswith(b"PK\x03\x04") else opener)(path, "rb")


def first_bytes(path: Path) -> bytes:
    """Once unpacked."""
    with _opened(path) as file:
        return bytes(file.read(4_000))


def _unpacked(path: Path) -> bytes:
    check_size(path.stat().st_size)
    parts, size, lines = [], 0, 0
    with _opened(path) as file:
        while part := file.read(2**24):
            check_size(size := size + len(part))
            lines += max(part.count(b"\n"), part.count(b"\r"))
            way_out = "Read a part with pandas, or pass a Dask array."
            within_limit(lines - HEAD_ROWS, MAX_ROWS, "lines, or more,", way_out)
            parts.append(part)
    return b"".join(parts)


def _only_member(path: Path, mode: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX|\.DS_Store", n)]
        if len(names) != 1:
            raise ValueError(f"it is a ZIP of several files, {listed(names)}. Unpack the table.")
        return archive.open(names[0])


def _as_utf8(raw: bytes, notes: list[str]) -> bytes:
    encoding = next((name for mark, name in MARKS.items() if raw.startswith(mark)), None)
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if encoding is None and even + odd > len(raw[:400]) / 8:
        if min(even, odd) > 0.1 * max(even, odd):
            raise ValueError("it is not CSV, TSV, Excel, Parquet, Matrix Market or h5ad.")
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is not None:
        return raw.decode(encoding).encode()
    raw = raw.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    if raw.isascii():
        return raw
    text = raw.decode(errors="replace")
    broken = text.count("\ufffd") - raw.count("\ufffd".encode())
    if broken > 0.2 * (len(text) - len(text.encode("ascii", "ignore"))):
        text = raw.decode(encoding := _code_page(raw), "replace")
        notes.append(
            f"The file does not say its encoding, and was read as {encoding}. If letters look "
            "wrong, save it as UTF-8."
        )
    elif broken:
        notes.append(f"Replaced {counted(broken, 'character')} that could not be read as UTF-8.")
    return text.encode()


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    # Numbers are the same in all of them, so only the words with other bytes can tell.
    words = islice(re.finditer(rb"[\x80-\xff][^\n,;\t]*", raw), 2_000)
    text = b" ".join(
        re.split(rb"[\n,;\t]", raw[max(0, word.start() - 20) : word.start()])[-1] + word[0]
        for word in words
    )
    guesses = from_bytes(text, cp_isolation=CODE_PAGES)
    least = min((guess.chaos for guess in guesses), default=0)
    likely = [n for g in guesses if g.chaos <= least + 0.02 for n in g.could_be_from_charset]
    return next((name for name in CODE_PAGES if name in likely), "latin-1")


def _rows(sample: str, separator: str) -> list[list[str]]:
    lines = (line.rstrip(" \n") + "\n" for line in io.StringIO(sample))
    usual = csv.field_size_limit(max(csv.field_size_limit(), len(sample) + 1))
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return list(islice(reader, HEAD_ROWS))
    finally:
        csv.field_size_limit(usual)


def _separator(sample: str) -> str:
    """The one that leaves most cells as numbers. The sniffer's choice settles a tie."""
    lines = sample.splitlines()[:HEAD_ROWS]
    sniffer, body = csv.Sniffer(), [line[:LINE_SAMPLE] for line in lines[-20:]]
    sniffer.preferred = list(SEPARATORS)
    try:
        sniffed = sniffer.sniff(
            re.sub(r'"[^"]*"|\'', "", "\n".join(body))[:5_000], SEPARATORS
        ).delimiter
    except csv.Error:
        sniffed = ","

    def worth(separator: str) -> tuple[float, bool]:
        try:
            rows = _rows("\n".join(body), separator)
        except csv.Error:
            return 0, False
        cells = [cell for row in rows if len(row) > 1 for cell in row[:100] if cell.strip()]
        numbers = sum(map(holds_numbers, cells))
        # Spaces also stand in text, so they count only where nothing else does.
        weight = 1e-3 if separator == " " else 1
        # In a table of words, the separator is the one that every line has equally often.
        even = len({len(row) for row in rows if row}) == 1 and len(rows[0]) > 1
        return weight * (numbers**3 / max(len(cells), 1) ** 2 + even / 100), separator == sniffed

    best = max(SEPARATORS, key=worth)
    rows = [row for row in _rows("\n".join(line[:LINE_SAMPLE] for line in lines), best) if row]
    # One heading over "1,5" or "1 200" is one column.
    if best in ", " and len(rows) > 1 and len(rows[0]) == 1 and all(map(looks_numeric, lines[1:])):
        return "\t"
    return best
