"""Excel workbooks, read cell by cell, so that empty space costs nothing."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...runtime.checks import counted, within_limit, within_memory
from ..names import listed
from .extras import needs
from .grids import HEAD_ROWS, Header, Labels, find_layout, holds_numbers, tidied

# A sheet with this share of the largest one's numbers may be the table that is meant.
RIVAL_SHEET = 0.25
EMPTIEST, SMALL_GRID = 50, 2_000_000  # Places per filled cell, in a grid of more than so many
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
# A formula that gives text has a type, and its value may rightly be empty.
_UNCOMPUTED = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*>\s*<(?:\w+:)?f\b[^>]*?'
    rb"(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v\s*/>|<v></v>)?\s*</(?:\w+:)?c>"
)
_COMPUTED = re.compile(rb'<c r="([A-Z]+\d+)"[^>]*>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*<v>([^<]+)</v>')
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")  # Control characters, and the underscore


@dataclass
class Sheet:
    name: str
    shown: bool
    cells: dict[tuple[int, int], Any]  # Only those that hold something
    merged: list[tuple[int, int, int, int]]  # First row, the row after, and the same for columns
    uncomputed: list[tuple[int, int]] = field(default_factory=list)

    @property
    def worth(self) -> float:
        """About how many of its cells are numbers, or else a little for its words."""
        some = [*self.cells.values()][:: 1 + len(self.cells) // 997]
        return len(self.cells) * (np.mean([*map(holds_numbers, some)]) + 0.01) if some else 0.0


def read_workbook(
    path: Path, old: bool, wanted: str | None, notes: list[str], header: Header, labels: Labels
) -> pd.DataFrame:
    sheet = _chosen(list(_old_sheets(path) if old else _new_sheets(path)), wanted, notes)
    if not sheet.cells:
        raise ValueError("it holds no table." + _uncomputed_text(sheet) * bool(sheet.uncomputed))
    if header:
        sheet.cells = {place: cell for place, cell in sheet.cells.items() if place[0] >= header}
        if not sheet.cells:
            raise ValueError(f"header={header} is beyond its last row.")
    grid, columns = _grid(sheet, notes)
    headed = None if header is None else header is not False
    layout = find_layout(grid[:HEAD_ROWS].tolist(), notes, headed=headed)
    body = pd.DataFrame(grid[layout.start :])
    table = tidied(body.mask(body == ""), layout, notes, labels)
    if not sheet.uncomputed:
        return table
    places = np.flatnonzero(np.isin(columns, [column for _, column in sheet.uncomputed]))
    names = [name for at in places if (name := layout.names[at]) in table.columns]
    notes.append(_uncomputed_text(sheet, names).strip())
    table = table.drop(columns=[name for name in names if table[name].isna().all()])
    if not table.shape[1]:
        raise ValueError(notes[-1])
    return table


def _uncomputed_text(sheet: Sheet, names: list[Any] | None = None) -> str:
    where = f", in {listed(names)}" if names else ""
    return (
        f" No value is stored for {counted(len(sheet.uncomputed), 'formula')}{where}. To compute "
        "them, open the workbook in a spreadsheet program and save it."
    )


def _chosen(sheets: list[Sheet], wanted: str | None, notes: list[str]) -> Sheet:
    if wanted is not None:
        if not (named := [sheet for sheet in sheets if sheet.name == wanted]):
            raise ValueError(f"it has no sheet {wanted!r}, only {listed(s.name for s in sheets)}.")
        return named[0]
    shown = {sheet.name: sheet for sheet in sheets if sheet.shown}
    worths = {name: sheet.worth for name, sheet in shown.items()}
    tables = [name for name in shown if worths[name] >= RIVAL_SHEET * max(worths.values()) > 0]
    if len(tables) > 1:
        raise ValueError(
            f"it has tables on the sheets {listed(tables)}. Choose one, as in sheet={tables[0]!r}."
        )
    sheet = shown[tables[0]] if tables else sheets[0]
    if len(sheets) > 1:
        notes.append(f"Read the sheet {sheet.name!r}; sheet= chooses another.")
    return sheet


def _grid(sheet: Sheet, notes: list[str]) -> tuple[Any, Any]:
    """Without empty columns, and with one empty row for any run of them. Also gives its columns."""
    places = np.array(list(sheet.cells))
    rows, columns = np.unique(places[:, 0]), np.unique(places[:, 1])
    rows = np.union1d(rows, rows[:-1] + 1)
    size, way_out = len(rows) * len(columns), "Copy the table to a sheet of its own."
    within_limit(size, max(EMPTIEST * len(places), SMALL_GRID), "places around its cells", way_out)
    within_memory(48 * size, f"The sheet {sheet.name!r}", way_out)
    grid = np.full((len(rows), len(columns)), "", object)
    at = np.searchsorted(rows, places[:, 0]), np.searchsorted(columns, places[:, 1])
    grid[at] = np.fromiter(sheet.cells.values(), object, len(places))
    filled, count = np.bincount(at[0], minlength=len(rows)), 0
    for top, bottom, left, right in sheet.merged:
        down, across = np.searchsorted(rows, [top, bottom]), np.searchsorted(columns, [left, right])
        # A title or a remark that is alone in its row is merged only for its looks.
        if (top, left) in sheet.cells and (bottom > top + 1 or filled[down[0]] > 1):
            lines = down[0] + np.flatnonzero(filled[slice(*down)] > (np.arange(*down) == down[0]))
            grid[lines, slice(*across)], count = sheet.cells[top, left], count + 1
    if count:
        notes.append(f"Gave its value to every cell of {counted(count, 'merged range')}.")
    return _with_headings_joined(grid, rows, sheet, notes), columns


def _with_headings_joined(grid: Any, rows: Any, sheet: Sheet, notes: list[str]) -> Any:
    """Where one heading is merged downwards and another across, all those rows are headings."""
    across = {top for top, bottom, left, right in sheet.merged if right > left + 1}
    spans = sorted((top, bottom) for top, bottom, *_ in sheet.merged if bottom > top + 1)
    if not spans or spans[0][0] not in across:
        return grid
    first, end = np.searchsorted(rows, spans[0])
    if any(map(holds_numbers, grid[: first + 1].ravel())) or end - first < 2:
        return grid
    levels = (dict.fromkeys(str(c) for c in column if c != "") for column in grid[first:end].T)
    grid[end - 1] = [*map(" ".join, levels)]
    notes.append(f"Joined {end - first} rows of headings.")
    return np.delete(grid, slice(first, end - 1), axis=0)


def _holds_something(value: Any) -> bool:
    return value is not None and not (isinstance(value, str) and not value.strip())


def _unescaped(value: Any) -> Any:
    if isinstance(value, str) and "_x" in value:
        return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value)
    return value


def _new_sheets(path: Path) -> Iterator[Sheet]:
    openpyxl = needs("openpyxl", "excel")
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with zipfile.ZipFile(path) as archive:
            books = (name for name in archive.namelist() if name.endswith("/workbook.xml"))
            unsure = any(_TO_BE_COMPUTED.search(archive.read(name)) for name in books)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Or every row is padded to the farthest cell.
            cells = {
                (row, column): _unescaped(value)
                for row, values in enumerate(sheet.iter_rows(values_only=True))
                for column, value in enumerate(values)
                if _holds_something(value)
            }
            # Only a workbook that is loaded whole tells of these, and it spreads merges out.
            with sheet._get_source() as source:  # noqa: SLF001
                text = source.read()
            ranges = (
                openpyxl.utils.range_boundaries(ref.decode()) for ref in _MERGED.findall(text)
            )
            merged = [(top - 1, bottom, left - 1, right) for left, top, right, bottom in ranges]
            refs = _UNCOMPUTED.findall(text) if b"<f" in text or b":f" in text else []
            stored = _COMPUTED.findall(text) if unsure else []
            if all(value == b"0" for _, value in stored):  # As XlsxWriter puts in each formula
                refs += [ref for ref, _ in stored]
            places = (openpyxl.utils.coordinate_to_tuple(ref.decode()) for ref in refs)
            uncomputed = [(row - 1, column - 1) for row, column in places]
            for place in uncomputed:
                cells.pop(place, None)
            yield Sheet(sheet.title, sheet.sheet_state == "visible", cells, merged, uncomputed)


def _old_sheets(path: Path) -> Iterator[Sheet]:
    xlrd = needs("xlrd", "excel")
    book = xlrd.open_workbook(path, ragged_rows=True, formatting_info=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):  # A number in a cell formatted as a date
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book.sheets():
        cells = {
            (row, column): value(cell)
            for row, line in enumerate(sheet.get_rows())
            for column, cell in enumerate(line)
            if _holds_something(cell.value)
        }
        yield Sheet(sheet.name, not sheet.visibility, cells, sheet.merged_cells)
