"""Tells a file's kind from its first bytes, or a folder's from its files, and opens it."""

import os
import zipfile
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ...runtime.checks import MAX_ROWS, LimitError, within_limit, within_memory
from ..names import listed
from .extras import needs
from .formats import refuse_others, refuse_packages
from .grids import Header, check_header
from .matrices import MATRIX_MARKET, read_h5ad, read_matrix_market, read_zarr
from .text import check_size, first_bytes, read_text
from .workbooks import read_workbook

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
# Their files also hold rows that were deleted or replaced.
LOGGED_TABLES = {"_delta_log": ("Delta Lake", "deltalake"), ".hoodie": ("Hudi", "hudi")}
TRIED_ROWS = 64


def open_file(given: Any, notes: list[str], sheet: str | None = None, header: Header = None) -> Any:
    """A DataFrame, a matrix or an AnnData. What had to be guessed or dropped goes in `notes`."""
    path, header = Path(os.fsdecode(given)).expanduser(), check_header(header)
    if not os.path.isfile(path) and not (given and os.path.isdir(path)):
        raise FileNotFoundError(
            f"data is taken for a file's path, but {str(given)[:200]!r} is not a file here."
        )
    try:
        if path.is_file() and (kind := _workbook_kind(path)):
            return read_workbook(path, kind == "xls", sheet, notes, header)
        if sheet is not None:
            raise ValueError("sheet= is for a workbook, and this is none.")
        return _read_folder(path, notes) if path.is_dir() else _read_file(path, notes, header)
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


def _read_file(path: Path, notes: list[str], header: Header) -> Any:
    start = first_bytes(path)
    if start.startswith(b"PAR1"):
        return _read_parquet(path, [path])
    if start.startswith(b"\x89HDF"):
        return read_h5ad(path)
    if start.startswith(MATRIX_MARKET):
        return read_matrix_market(path, notes)
    refuse_others(start)
    return read_text(path, notes, header)


def _read_folder(path: Path, notes: list[str]) -> Any:
    if any((path / mark).is_file() for mark in ZARR_MARKS):
        return read_zarr(path)
    for log, (kind, package) in LOGGED_TABLES.items():
        if (path / log).is_dir():
            raise ValueError(f"it is a {kind} table. Read it with the {package} package first.")
    if len(matrices := sorted(path.glob("*matrix.mtx*"))) == 1:
        return read_matrix_market(matrices[0], notes)
    # Spark and Dask keep notes of their own there, under names that start with these.
    own = sorted(part for part in path.iterdir() if part.name[0] not in "._")
    if own and all("=" in p.name if p.is_dir() else first_bytes(p)[:4] == b"PAR1" for p in own):
        return _read_parquet(path, needs("pyarrow.dataset", "parquet").dataset(path).files)
    raise ValueError(
        "it is a folder, but no Parquet data set, Zarr store or single 10x matrix. Pass one of "
        f"its files: {listed(part.name for part in own) or 'there is none'}."
    )


def _read_parquet(path: Path, parts: list[Any]) -> pd.DataFrame:
    rows, size, schemas, parquet = 0, 0.0, [], needs("pyarrow.parquet", "parquet")
    for part in parts:
        with parquet.ParquetFile(part) as file:
            about = file.metadata
            schemas.append(file.schema_arrow)
            groups = [about.row_group(number) for number in range(about.num_row_groups)]
            # A vector's numbers are counted one by one, but a repeated text is stored only once.
            values = sum(g.column(at).num_values for g in groups for at in range(g.num_columns))
            first = next(file.iter_batches(TRIED_ROWS), None) if about.num_rows else None
            by_trial = first.nbytes / max(first.num_rows, 1) * about.num_rows if first else 0
            stored = sum(group.total_byte_size for group in groups)
            rows, size = rows + about.num_rows, size + max(8 * values, by_trial, stored)
    way_out = "Read some of its columns or rows with pandas.read_parquet."
    within_limit(rows, MAX_ROWS, "rows", way_out)
    within_memory(3 * size, path.name, way_out)
    if all(schema.equals(schemas[0]) for schema in schemas):
        return pd.read_parquet(path)
    # The first file's columns and types would otherwise stand for all.
    arrow, datasets = needs("pyarrow", "parquet"), needs("pyarrow.dataset", "parquet")
    folders = datasets.HivePartitioning.discover(infer_dictionary=True)
    found = datasets.dataset(path, partitioning=folders)
    schema = arrow.unify_schemas([found.schema, *schemas], promote_options="permissive")
    return datasets.dataset(path, schema, partitioning=found.partitioning).to_table().to_pandas()
