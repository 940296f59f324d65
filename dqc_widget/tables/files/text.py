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
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ...runtime.checks import counted, within_limit, within_memory
from ..names import listed
from ..text_numbers import looks_numeric
from .grids import HEAD_ROWS, find_layout, holds_numbers, tidied

MAX_FILE_BYTES = 2_000_000_000
SAMPLE, LINE_SAMPLE = 300_000, 50_000  # characters
COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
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


def read_text(path: Path, start: bytes, notes: list[str]) -> pd.DataFrame:
    raw = _as_utf8(_unpacked(path, start), notes)
    if declared := re.match(rb'"?sep=(.)"?[\r\n]+', raw):
        raw = raw[declared.end() :]
    raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")
    # At least a few whole lines, however wide the table is.
    end = raw.find(b"\n", max(SAMPLE, 12 * raw.find(b"\n")))
    sample = raw[: end if end > 0 else None].decode()
    separator = declared[1].decode() if declared else _separator(sample)
    if separator == " ":
        raw = re.sub(rb"(?m) +$", b"", raw)
    layout = find_layout(_rows(sample, separator), notes, could_group=separator != ",")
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
            dtype=dict.fromkeys(layout.as_text, object),
            float_precision="round_trip",
        )
    return tidied(body, layout, notes)


def _unpacked(path: Path, start: bytes) -> bytes:
    opener = next((how for mark, how in COMPRESSIONS.items() if start.startswith(mark)), open)
    if start.startswith(b"PK\x03\x04"):
        opener = _only_member
    if opener is open:
        check_size(path.stat().st_size)
    parts, size = [], 0
    with opener(path, "rb") as file:
        while part := file.read(2**24):
            check_size(size := size + len(part))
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
            raise ValueError("it is not CSV, TSV, Excel, Parquet or h5ad.")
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
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD_ROWS))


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
        return weight * numbers**3 / max(len(cells), 1) ** 2, separator == sniffed

    best = max(SEPARATORS, key=worth)
    rows = [row for row in _rows("\n".join(line[:LINE_SAMPLE] for line in lines), best) if row]
    # One heading over "1,5" or "1 200" is one column.
    if best in ", " and len(rows) > 1 and len(rows[0]) == 1 and all(map(looks_numeric, lines[1:])):
        return "\t"
    return best
