"""Excel workbooks, which calamine reads."""

import datetime
import re
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...runtime.checks import Array, LimitError, counted, needs, within_limit, within_memory
from ..names import listed
from .grids import Header, Labels, check_size, find_layout, holds_numbers, tidied

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

# A sheet with this share of the largest one's numbers may be the table that is meant.
RIVAL_SHEET = 0.25
EMPTIEST, SMALL_GRID = 50, 2_000_000  # Places per filled cell, in a grid of more than so many
WAY_OUT = "Delete any stray cells, or copy the table to a sheet of its own."
# Programs that cannot compute a formula store nothing for it, or 0.
_UNCOMPUTED = re.compile(rb"</f><v(?: ?/>|>0?</v>)")


def read_workbook(
    path: Path, wanted: str | None, notes: list[str], header: Header, labels: Labels
) -> pd.DataFrame:
    calamine = needs("python_calamine", "excel")
    _check_contents(path, notes)
    try:
        with calamine.load_workbook(path) as book:
            sheet, grid = _chosen(book, wanted, notes)
    except calamine.CalamineError as error:
        if "limit exceeded" in str(error):
            raise LimitError(f"A sheet of {path.name} is too large. {error}. {WAY_OUT}") from None
        raise ValueError(
            f"{error}. If it is text and no workbook, end its name in .txt."
        ) from error
    _fill_merged(grid, sheet, notes)
    grid = grid[header or 0 :]
    filled = grid != ""
    # The first row stays, so that an empty one that header= names is seen.
    grid = grid[filled.any(axis=1) | (np.arange(len(grid)) == 0)][:, filled.any(axis=0)]
    most = max(EMPTIEST * int(filled.sum()), SMALL_GRID)
    within_limit(grid.size, most, "places around its cells", WAY_OUT)
    layout = find_layout(map(list, grid), notes, header)
    return tidied(pd.DataFrame(grid[layout.start :]), layout, notes, labels, unsure=True)


def _check_contents(path: Path, notes: list[str]) -> None:
    """Refuse what is too large, and tell of formulas without values, which calamine cannot."""
    if not zipfile.is_zipfile(path):
        return check_size(path.stat().st_size)
    with zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if "xl/workbook.xml" in names and b"fullCalcOnLoad" in archive.read("xl/workbook.xml"):
            sheets = (archive.read(name) for name in names if name.startswith("xl/worksheets/"))
            if count := sum(len(_UNCOMPUTED.findall(sheet)) for sheet in sheets):
                notes.append(
                    f"The workbook has {counted(count, 'formula')} with no computed value, read as "
                    "empty or 0. To compute them, open it in a spreadsheet program and save it."
                )


def _chosen(
    book: "CalamineWorkbook", wanted: str | None, notes: list[str]
) -> tuple["CalamineSheet", Array]:
    if wanted is not None and wanted not in book.sheet_names:
        raise ValueError(f"it has no sheet {wanted!r}, only {listed(book.sheet_names)}.")
    shown = [s.name for s in book.sheets_metadata if s.visible == type(s.visible).Visible]
    names = shown if wanted is None else [wanted]
    sheets = {name: book.get_sheet_by_name(name, load_merged_cells=True) for name in names}
    grids = {name: _grid(sheet) for name, sheet in sheets.items()}
    worths = {name: _worth(grid[grid != ""]) for name, grid in grids.items()}
    tables = [name for name in names if worths[name] >= RIVAL_SHEET * max(worths.values()) > 0]
    if not tables:
        raise ValueError(" ".join(["it holds no table.", *notes]))
    if len(tables) > 1:
        raise ValueError(
            f"it has tables on the sheets {listed(tables)}. Choose one, as in sheet={tables[0]!r}."
        )
    if wanted is None and len(book.sheet_names) > 1:
        notes.append(f"Read the sheet {tables[0]!r}; sheet= chooses another.")
    return sheets[tables[0]], grids[tables[0]]


def _grid(sheet: "CalamineSheet") -> Array:
    bottom, right = sheet.end or (0, 0)
    within_memory(48 * (bottom + 1) * (right + 1), f"The sheet {sheet.name!r}", WAY_OUT)
    grid = np.array(sheet.to_python(skip_empty_area=False), object, ndmin=2)
    filled = grid != ""
    grid[filled] = np.frompyfunc(_plain, 1, 1)(grid[filled])
    return grid


def _plain(cell: Any) -> Any:
    """calamine gives whole numbers as floats, and a time of midnight as a bare date."""
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return int(cell) if isinstance(cell, float) and cell % 1 == 0 and abs(cell) < 1e15 else cell


def _worth(cells: Array) -> float:
    """About how many of a sheet's cells are numbers, or else a little for its words."""
    some = cells[:: 1 + len(cells) // 997]
    return len(cells) * (sum(map(holds_numbers, some)) / max(len(some), 1) + 0.01)


def _fill_merged(grid: Array, sheet: "CalamineSheet", notes: list[str]) -> None:
    counts, merged = (grid != "").sum(axis=1), 0
    for (top, left), (bottom, right) in sheet.merged_cell_ranges:
        # A title or a remark that is alone in its rows is merged only for its looks.
        if counts[top : bottom + 1].sum() > 1 and left < grid.shape[1] and grid[top, left] != "":
            grid[top : bottom + 1, left : right + 1] = grid[top, left]
            merged += 1
    if merged:
        notes.append(f"Gave its value to every cell of {counted(merged, 'merged range')}.")
