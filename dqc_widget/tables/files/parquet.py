"""A Parquet file, or a folder of them in Hive's layout."""

from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from ...runtime.checks import MAX_ROWS, within_limit, within_memory
from ..arrow import arrow_frame
from .extras import needs

# Their files also hold rows that were deleted, replaced or never committed.
LOGGED_TABLES = {
    "_delta_log": ("a Delta Lake table", "the deltalake package"),
    ".hoodie": ("a Hudi table", "the hudi package"),
    "metadata/*.metadata.json": ("an Iceberg table", "the pyiceberg package"),
    "_spark_metadata": ("the output of a Spark stream", "Spark"),
}
TRIED_ROWS = 64
NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def refuse_logged_tables(path: Path) -> None:
    """Also their partitions, and Iceberg's folder of data."""
    own = path.resolve()
    for folder in (own, *own.parents):
        for log, (kind, reader) in LOGGED_TABLES.items():
            if any(folder.glob(log)):
                part = "" if folder == own else "part of "
                raise ValueError(
                    f"it is {part}{kind}, whose files may hold deleted rows. Read it with {reader}."
                )
        if "=" not in folder.name and folder.name != "data":
            return


def read_parquet(path: Path) -> pd.DataFrame:
    """A folder has the columns of all its files, and its rows are in pandas's order."""
    parquet = needs("pyarrow.parquet", "parquet")
    files = needs("pyarrow.dataset", "parquet").dataset(path).files if path.is_dir() else [path]
    _check_size(path, files)
    parts = []
    for name in files:
        with parquet.ParquetFile(name) as file:
            parts.append(arrow_frame(file.read(use_pandas_metadata=True)))
    if not path.is_dir():
        return parts[0]
    table, lengths = _stacked(parts), [*map(len, parts)]
    for key, labels in pd.DataFrame([_partition(path, name) for name in files]).items():
        table[key] = _as_categories(labels).repeat(lengths)
    return table


def _check_size(path: Path, files: list[Any]) -> None:
    rows, size = 0, 0.0
    for name in files:
        with needs("pyarrow.parquet", "parquet").ParquetFile(name) as file:
            about = file.metadata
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


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """A column that is empty in one file takes its type from the others."""
    names = list(dict.fromkeys(name for part in parts for name in part.columns))
    filled = [part.dropna(axis=1, how="all") for part in parts if len(part)] or parts
    counted = all(isinstance(part.index, pd.RangeIndex) for part in filled)
    table = pd.concat(filled, ignore_index=counted).reindex(columns=names)
    categories = {n for part in filled for n, kind in part.dtypes.items() if kind == "category"}
    return table.astype(dict.fromkeys(categories, "category"))


def _partition(folder: Path, file: Path | str) -> dict[str, str | None]:
    steps = (step.partition("=") for step in Path(file).relative_to(folder).parts[:-1])
    return {unquote(k): None if v == NO_PARTITION else unquote(v) for k, mark, v in steps if mark}


def _as_categories(labels: pd.Series) -> pd.Categorical:
    """Of whole numbers if all are written so, and else of text: 01 is not 1."""
    found = pd.Categorical(labels)
    with suppress(ValueError):
        if all(str(int(label)) == label for label in found.categories):
            found = found.rename_categories(int)
            return found.reorder_categories(sorted(found.categories))
    return found
