"""Arrow tables, and the Parquet files and folders that store them, as DataFrames."""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..runtime.checks import EXACT_IN_A_FLOAT, MAX_ROWS, needs, within_limit, within_memory
from .text_numbers import read_dates

if TYPE_CHECKING:
    import pyarrow as pa

TRIED_ROWS = 64


def arrow_frame(table: "pa.Table") -> pd.DataFrame:
    """As pandas would read it, but with every integer exact and every order of labels kept."""
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        gappy = column.null_count and str(column.type) in ("int64", "uint64") and name in frame
        if gappy and frame[name].dtype.kind == "f" and frame[name].abs().max() >= EXACT_IN_A_FLOAT:
            kind = "Int64" if column.type == "int64" else "UInt64"
            frame[name] = pd.array(column.to_pylist(), kind)
        elif getattr(column.type, "ordered", False) and name in frame and hasattr(column, "chunks"):
            frame[name] = frame[name].cat.set_categories(_common_order(column, name))
    return frame


def _common_order(column: "pa.ChunkedArray", name: str) -> list[object]:
    """Each file of a folder may know only some of the labels."""
    order = TopologicalSorter[object]()
    for labels in (chunk.dictionary.to_pylist() for chunk in column.chunks):
        for at, label in enumerate(labels):
            order.add(label, *labels[at - 1 : at])
    try:
        return list(order.static_order())
    except CycleError:
        raise ValueError(f"The table's parts order the labels of {name!r} differently.") from None


def read_parquet(path: Path, notes: list[str]) -> pd.DataFrame:
    """A folder has the columns of all its files, and of its `key=value` subfolders."""
    arrow, datasets = needs("pyarrow", "parquet"), needs("pyarrow.dataset", "parquet")
    parts = list(datasets.dataset(path).get_fragments())
    _check_size(path, parts)
    stored = arrow.unify_schemas([p.physical_schema for p in parts], promote_options="permissive")
    steps = (step for part in parts for step in Path(part.path).relative_to(path).parts[:-1])
    keys = dict.fromkeys(step.partition("=")[0] for step in steps if "=" in step)
    # As text, since the plate 01 is not the plate 1
    added = arrow.schema([(key, arrow.string()) for key in keys if key not in stored.names])
    schema = arrow.schema([*stored, *added], stored.metadata)
    hive = datasets.partitioning(added, flavor="hive")
    table = datasets.dataset(path, schema, partitioning=hive).to_table()
    for key in keys:
        table = table.set_column(schema.get_field_index(key), key, table[key].dictionary_encode())
    frame = arrow_frame(table)
    for name, kind in frame.dtypes.items():
        if name in keys:
            frame[name] = _key_values(frame[name], notes)
        elif pd.api.types.is_string_dtype(kind):
            frame[name] = read_dates(frame[name], notes)
    return frame


def _key_values(column: pd.Series, notes: list[str]) -> pd.Series:
    """Dates, or else sorted labels, which are whole numbers if all are written so."""
    if (dates := read_dates(column, notes)) is not column:
        return dates
    labels = column.cat.categories
    if labels.astype(str).str.fullmatch(r"0|-?[1-9]\d{0,17}").all():
        column = column.cat.rename_categories(int)
    return column.cat.reorder_categories(sorted(column.cat.categories))


def _check_size(path: Path, parts: "list[pa.dataset.ParquetFileFragment]") -> None:
    way_out = "Read some of its columns or rows with pandas.read_parquet."
    within_limit(sum(part.metadata.num_rows for part in parts), MAX_ROWS, "rows", way_out)
    size = 0.0
    for part in (part for part in parts if part.metadata.num_rows):
        with needs("pyarrow.parquet", "parquet").ParquetFile(part.path) as file:
            first = next(file.iter_batches(TRIED_ROWS))
        # A repeated value is stored only once, so the size on disk may say too little.
        by_trial = first.nbytes / first.num_rows * part.metadata.num_rows
        size += max(by_trial, sum(group.total_byte_size for group in part.row_groups))
    within_memory(3 * size, path.name, way_out)
