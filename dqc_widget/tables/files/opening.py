"""Tells a file's kind from its first bytes, and opens it."""

import os
import zipfile
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from ...runtime.checks import LimitError, free_memory, within_memory
from ..names import listed
from .grids import HEAD_ROWS, find_layout, numeric_cells, tidied
from .text import check_size, read_text

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# A sheet with this share of the largest one's numbers may be the table that is meant.
RIVAL_SHEET = 0.25


def open_file(given: Any, notes: list[str]) -> Any:
    """A DataFrame or an AnnData. What had to be guessed or dropped goes in `notes`."""
    path = Path(os.fsdecode(given)).expanduser()
    if not os.path.isfile(path):
        raise FileNotFoundError(
            f"data is taken for a file's path, but {str(given)[:200]!r} is not a file here."
        )
    with path.open("rb") as file:
        start = file.read(8)
    try:
        if start.startswith(b"PAR1"):
            return _read_parquet(path)
        if start.startswith(b"\x89HDF"):
            return _read_h5ad(path)
        if start.startswith(OLD_EXCEL):
            check_size(path.stat().st_size)
            return _read_workbook(path, "xlrd", notes)
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                names, size = archive.namelist(), sum(m.file_size for m in archive.infolist())
            if "manifest.json" in names:
                raise ValueError("it is a saved exploration, which dqc.load opens.")
            if "[Content_Types].xml" in names:
                check_size(size)
                return _read_workbook(path, "openpyxl", notes)
        return read_text(path, start, notes)
    except (ImportError, LimitError):
        raise
    except Exception as error:  # Each reader has errors of its own for a damaged file.
        raise ValueError(f"Cannot read {path.name}: {error}") from error


def _needs(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This file needs {module.split('.')[0]}: install dqc-widget with its [{extra}] extra."
        ) from error


def _read_parquet(path: Path) -> pd.DataFrame:
    about = _needs("pyarrow.parquet", "parquet").read_metadata(path)
    way_out = "Read some of its columns with pandas.read_parquet."
    within_memory(24 * about.num_rows * about.num_columns, path.name, way_out)
    return pd.read_parquet(path)


def _read_h5ad(path: Path) -> Any:
    """One that would not fit stays on disk, so that some genes or a key of obsm can be read."""
    anndata, sizes = _needs("anndata", "anndata"), dict[str, int]()
    with _needs("h5py", "anndata").File(path) as file:
        if "obs" not in file:
            raise ValueError("it is HDF5, but not h5ad. For 10x files use scanpy.read_10x_h5.")
        file.visititems(lambda name, part: sizes.update({name: getattr(part, "nbytes", 0)}))
    lazy = sum(size for name, size in sizes.items() if "X" in name.split("/")[:2])
    total = sum(sizes.values())
    within_memory(total - lazy, path.name, "Save it without the layers that you do not need.")
    return anndata.read_h5ad(path, backed="r" if 4 * total > free_memory() else None)


def _read_workbook(path: Path, engine: str, notes: list[str]) -> pd.DataFrame:
    _needs(engine, "excel")
    with path.open("rb") as file, pd.ExcelFile(file, engine=engine) as book:
        names = [name for name in book.sheet_names if _is_shown(book, name)]
        sheets = book.parse(names, header=None, dtype=object, na_filter=False)
    heads = {name: _head(cells) for name, cells in sheets.items()}
    sizes = {
        name: numeric_cells(head) * len(sheets[name]) / max(len(head), 1)
        for name, head in heads.items()
    }
    tables = [name for name in sheets if sizes[name] >= RIVAL_SHEET * max(sizes.values()) > 0]
    if len(tables) > 1:
        raise ValueError(
            f"it has tables on the sheets {listed(tables)}. Choose one with "
            f"pandas.read_excel(path, sheet_name={tables[0]!r})."
        )
    name = (tables or names)[0]
    if len(sheets) > 1:
        notes.append(f"Read the sheet {name!r}, as the others hold no large table.")
    layout = find_layout(heads[name], notes)
    body = sheets[name].iloc[layout.start :]
    return tidied(body.mask(body == ""), layout, notes)


def _head(cells: pd.DataFrame) -> list[list[Any]]:
    return cells.iloc[:HEAD_ROWS].to_numpy().tolist()


def _is_shown(book: Any, name: str) -> bool:
    return book.engine != "openpyxl" or book.book[name].sheet_state == "visible"
