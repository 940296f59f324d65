"""The description that instruments and databases write above a table."""

import io
import re

from ...runtime.checks import counted
from ..text_numbers import looks_numeric
from .grids import OVERRULE

LONG = 20  # lines. A shorter one is told from the table by its cells, as a title is.
# A line that is empty, is marked as a comment, or has no separator but spaces
_PREAMBLE = re.compile(rb'(?:(?:"?[#!^][^\n]*|[^\n,;|\t]*)\n)*')
_COMMENTS = re.compile(rb'(?:(?:"?[#!^][^\n]*| *)\n)*')


def _cells(line: bytes) -> list[str]:
    text = line.decode(errors="replace").strip()
    return re.split(r"[,;|\t]" if re.search(r"[,;|\t]", text) else r" +", text)


def without_preamble(raw: bytes, notes: list[str]) -> bytes:
    """Its last line stays if that has the headings, as numpy.savetxt writes them."""
    start = raw[: 2**22]
    ends = (found.end() for rule in (_PREAMBLE, _COMMENTS) if (found := rule.match(start)))
    # A table that is parted by spaces, or has one column, is no preamble to its last lines.
    end = next((end for end in ends if start[end:].count(b"\n") > 2 and _is_prose(start[:end])), 0)
    if not (lines := start[:end].rstrip().split(b"\n"))[0] and len(lines) == 1:
        return raw
    first, last = _cells(raw[end:].partition(b"\n")[0]), re.sub(rb"^# +(?!of )", b"", lines[-1])
    heads = len(_cells(last)) == len(first) and any(map(looks_numeric, first))
    if len(lines) <= LONG and not (heads and last != lines[-1]):
        return raw
    if skipped := sum(map(bool, lines)) - heads:
        notes.append(
            f"Skipped {counted(skipped, 'line')} of description above the table. {OVERRULE}"
        )
    return (last + b"\n") * heads + raw[end:]


def _is_prose(text: bytes) -> bool:
    """Rows of data, even if they are labelled #1 and #2, mostly end in numbers."""
    lines = [*filter(None, text.split(b"\n", 500)[:500])]
    return sum(all(map(looks_numeric, _cells(line)[-2:])) for line in lines) <= len(lines) / 2


def from_line(raw: bytes, number: int) -> bytes:
    file = io.BytesIO(raw)
    for _ in range(number):
        if not file.readline():
            raise ValueError(f"header={number} is beyond its last line.")
    return re.sub(rb"\A# +(?!of )", b"", raw[file.tell() :])
