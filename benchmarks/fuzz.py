"""Feeds damaged text and random sheets to the readers. Each must give a table or say why not."""

import argparse
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import openpyxl

from dqc_widget.datasets import load_crabs
from dqc_widget.tables.reading import read_table

from .common import quiet

BITS = [*b'",;\t|\n\r \0.-e%', b"\xff\xfe", b"\xe9", b"NA", b'""', b"sep=;\n", b"Total", b"1e999"]
CELLS = [
    None,
    "",
    " ",
    "NA",
    "Total",
    "a",
    "b",
    "1,5",
    "[1, 2]",
    "=A1",
    True,
    0,
    1,
    2.5,
    -999,
    1e300,
]
# Errors that mean that a reader lost its way, even when they are passed on as a ValueError
LOST = (LookupError, TypeError, AttributeError, ArithmeticError, AssertionError, StopIteration)


def damaged_text(rng: random.Random, path: Path) -> None:
    table = load_crabs().iloc[: rng.randint(0, 30), : rng.randint(1, 8)]
    raw = bytearray(table.to_csv(sep=rng.choice(",;\t| "), index=rng.random() < 0.3).encode())
    for _ in range(rng.randint(0, 12)):
        at, bit = rng.randint(0, len(raw)), rng.choice(BITS)
        raw[at : at + rng.choice([0, 0, 1, 9, 200])] = bytes([bit]) if isinstance(bit, int) else bit
    path.write_bytes(raw)


def random_sheet(rng: random.Random, path: Path) -> None:
    book, width, odd = openpyxl.Workbook(), rng.randint(1, 6), rng.random()
    for _ in range(rng.randint(0, 25)):
        book.active.append(
            [rng.choice(CELLS) if rng.random() < odd else rng.random() for _ in range(width)]
        )
    if rng.random() < 0.3:
        row = rng.randint(1, 9)
        book.active.merge_cells(f"A{row}:{rng.choice('ABD')}{row + rng.randint(1, 4)}")
    book.save(path)


def outcome(path: Path) -> str:
    try:
        read_table(path)
    except Exception as error:
        cause, trace = error.__cause__ or error, (error.__cause__ or error).__traceback__
        while trace and trace.tb_next:
            trace = trace.tb_next
        ours = trace is not None and "dqc_widget" in trace.tb_frame.f_code.co_filename
        said = isinstance(error, ValueError) and not isinstance(cause, LOST)
        if not said or not (ours or type(cause).__name__.startswith(("Parser", "Unicode"))):
            return f"UNCLEAR {type(cause).__name__}: {str(cause)[:80]}"
        return "refused"
    return "read"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", nargs="?", type=float, default=60)
    deadline, counts, seed = time.monotonic() + parser.parse_args().seconds, Counter[str](), 0
    with quiet(), tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < deadline:
            path = Path(folder, "file.xlsx" if seed % 3 == 0 else "file.csv")
            (random_sheet if seed % 3 == 0 else damaged_text)(random.Random(seed), path)
            counts[found := outcome(path)] += 1
            if found.startswith("UNCLEAR") and counts[found] == 1:
                print(f"Seed {seed}: {found}")
            seed += 1
    print(dict(counts))
    raise SystemExit(any(found.startswith("UNCLEAR") for found in counts))
