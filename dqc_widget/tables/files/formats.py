"""Chooses a file's reader by its suffix, and a folder's by its files."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd
from scipy import sparse

from ...runtime.checks import Array, LimitError, whole
from ..arrow import read_parquet
from ..names import listed
from .grids import Header, Labels
from .matrices import read_h5ad, read_matrix_market, read_zarr
from .text import read_text
from .workbooks import read_workbook

if TYPE_CHECKING:
    from anndata import AnnData

    Opened: TypeAlias = pd.DataFrame | AnnData | sparse.csr_matrix | Array

PACKED = (".gz", ".gzip", ".bz2", ".xz", ".zip", ".zst")
WORKBOOKS, PARQUET = (".xlsx", ".xlsm", ".xlsb", ".xls"), (".parquet", ".parq", ".pq")
OTHER_READERS = {
    "dqc.load": (".dqc",),
    "the rdata package": (".rds", ".rda", ".rdata"),
    "the readfcs package": (".fcs",),
    "numpy.load": (".npy", ".npz"),
    "pandas.read_excel": (".ods",),
    "pandas.read_feather": (".feather", ".arrow"),
    "pandas.read_html": (".html", ".htm"),
    "pandas.read_json": (".json", ".jsonl", ".ndjson"),
    "pandas.read_pickle, if you trust it": (".pkl", ".pickle"),
    "pandas.read_sas": (".sas7bdat", ".xpt"),
    "pandas.read_spss": (".sav",),
    "pandas.read_sql": (".sqlite", ".db"),
    "pandas.read_stata": (".dta",),
    "pandas.read_xml": (".xml",),
    "scanpy.read_10x_h5, scanpy.read_loom or pandas.read_hdf": (".h5", ".hdf5", ".loom"),
    "scipy.io.arff.loadarff": (".arff",),
    "scipy.io.loadmat": (".mat",),
}
# Their files also hold rows that were deleted, replaced or never committed.
LOGGED_TABLES = {
    "_delta_log": ("a Delta Lake table", "the deltalake package"),
    ".hoodie": ("a Hudi table", "the hudi package"),
    "metadata/*.metadata.json": ("an Iceberg table", "the pyiceberg package"),
    "_spark_metadata": ("the output of a Spark stream", "Spark"),
}


def open_file(
    given: str | bytes | os.PathLike[str],
    notes: list[str],
    sheet: str | None,
    header: Header,
    labels: Labels,
    sep: str | None = None,
) -> "Opened":
    """Read a file or a folder. What had to be guessed or dropped goes in `notes`."""
    path = Path(os.fsdecode(given)).expanduser()
    if not os.path.isfile(path) and not (given and os.path.isdir(path)):
        raise FileNotFoundError(
            f"data is taken for a file's path, but {str(given)[:200]!r} is not a file here."
        )
    header = header if header is None or header is False else whole("header", header)
    try:
        return _read(path, notes, sheet, header, labels, sep)
    except (ImportError, LimitError):
        raise
    except MemoryError:
        raise LimitError(f"{path.name} needs more memory than is free. Read a part.") from None
    except Exception as error:  # Each reader has errors of its own for a damaged file.
        cause = str(error) or type(error).__name__
        raise ValueError(f"Cannot read {path.name}: {cause}") from error


def _read(
    path: Path, notes: list[str], sheet: str | None, header: Header, labels: Labels, sep: str | None
) -> "Opened":
    kind = next((end for end in map(str.lower, path.suffixes[::-1]) if end not in PACKED), "")
    if sheet is not None and kind not in WORKBOOKS:
        raise ValueError("sheet= is for a workbook, and this is none.")
    if sep is not None and (path.is_dir() or kind in (*WORKBOOKS, *PARQUET, ".h5ad", ".mtx")):
        raise ValueError("sep= is for a text file. If this is one, end its name in .txt.")
    if path.is_dir():
        return _read_folder(path, notes)
    if kind in WORKBOOKS:
        return read_workbook(path, sheet, notes, header, labels)
    if kind in PARQUET:
        return read_parquet(path, notes)
    if kind == ".h5ad":
        return read_h5ad(path)
    if kind == ".mtx":
        return read_matrix_market(path, notes)
    for reader, kinds in OTHER_READERS.items():
        if kind in kinds and sep is None:
            raise ValueError(f"a {kind} file is opened with {reader}.")
    return read_text(path, notes, header, labels, sep)


def _read_folder(path: Path, notes: list[str]) -> "Opened":
    if any((path / mark).is_file() for mark in ("zarr.json", ".zgroup", ".zarray")):
        return read_zarr(path)
    _refuse_logged_tables(path.resolve())
    if len(matrices := sorted(path.glob("*matrix.mtx*"))) == 1:
        return read_matrix_market(matrices[0], notes)
    # Spark and Dask keep notes of their own there, under names that start with these.
    own = sorted(part for part in path.iterdir() if part.name[0] not in "._")
    if own and all("=" in p.name if p.is_dir() else p.suffix in ("", *PARQUET) for p in own):
        return read_parquet(path, notes)
    raise ValueError(
        "it is a folder, but no Parquet data set, Zarr store or single 10x matrix. Pass one of "
        f"its files: {listed(part.name for part in own) or 'there is none'}."
    )


def _refuse_logged_tables(path: Path) -> None:
    """Also their partitions, and Iceberg's folder of data."""
    for folder in (path, *path.parents):
        for log, (kind, reader) in LOGGED_TABLES.items():
            if any(folder.glob(log)):
                part = "" if folder == path else "part of "
                raise ValueError(
                    f"it is {part}{kind}, whose files may hold deleted rows. Read it with {reader}."
                )
        if "=" not in folder.name and folder.name != "data":
            return
