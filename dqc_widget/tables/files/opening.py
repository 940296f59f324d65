"""Tells a file's kind from its first bytes, or a folder's from its files, and opens it."""

import os
import zipfile
from pathlib import Path
from typing import Any, Literal

from ...runtime.checks import LimitError
from ..names import listed
from .formats import refuse_others, refuse_packages
from .grids import Header, Labels, check_header
from .matrices import MATRIX_MARKET, read_h5ad, read_matrix_market, read_zarr
from .parquet import read_parquet, refuse_logged_tables
from .text import check_size, first_bytes, read_text
from .workbooks import read_workbook

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")


def open_file(
    given: Any, notes: list[str], sheet: str | None, header: Header, labels: Labels
) -> Any:
    """A DataFrame, a matrix or an AnnData. What had to be guessed or dropped goes in `notes`."""
    path, header = Path(os.fsdecode(given)).expanduser(), check_header(header)
    if not os.path.isfile(path) and not (given and os.path.isdir(path)):
        raise FileNotFoundError(
            f"data is taken for a file's path, but {str(given)[:200]!r} is not a file here."
        )
    try:
        if path.is_file() and (kind := _workbook_kind(path)):
            return read_workbook(path, kind == "xls", sheet, notes, header, labels)
        if sheet is not None:
            raise ValueError("sheet= is for a workbook, and this is none.")
        return (
            _read_folder(path, notes) if path.is_dir() else _read_file(path, notes, header, labels)
        )
    except (ImportError, LimitError):
        raise
    except MemoryError:
        raise LimitError(f"{path.name} needs more memory than is free. Read a part.") from None
    except Exception as error:  # Each reader has errors of its own for a damaged file.
        cause = str(error) or type(error).__name__
        raise ValueError(f"Cannot read {path.name}: {cause}") from error


def _workbook_kind(path: Path) -> Literal["xls", "xlsx"] | None:
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(OLD_EXCEL):
        check_size(path.stat().st_size)
        return "xls"
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            refuse_packages(archive.namelist())
            if "[Content_Types].xml" in archive.namelist():
                check_size(sum(member.file_size for member in archive.infolist()))
                return "xlsx"
    return None


def _read_file(path: Path, notes: list[str], header: Header, labels: Labels) -> Any:
    start = first_bytes(path)
    if start.startswith(b"PAR1"):
        return read_parquet(path)
    if start.startswith(b"\x89HDF"):
        return read_h5ad(path)
    if start.startswith(MATRIX_MARKET):
        return read_matrix_market(path, notes)
    refuse_others(start)
    return read_text(path, notes, header, labels)


def _read_folder(path: Path, notes: list[str]) -> Any:
    if any((path / mark).is_file() for mark in ZARR_MARKS):
        return read_zarr(path)
    refuse_logged_tables(path)
    if len(matrices := sorted(path.glob("*matrix.mtx*"))) == 1:
        return read_matrix_market(matrices[0], notes)
    # Spark and Dask keep notes of their own there, under names that start with these.
    own = sorted(part for part in path.iterdir() if part.name[0] not in "._")
    if own and all("=" in p.name if p.is_dir() else first_bytes(p)[:4] == b"PAR1" for p in own):
        return read_parquet(path)
    raise ValueError(
        "it is a folder, but no Parquet data set, Zarr store or single 10x matrix. Pass one of "
        f"its files: {listed(part.name for part in own) or 'there is none'}."
    )
