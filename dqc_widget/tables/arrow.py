"""An Arrow table as pandas would read it, but with every integer exact."""

from typing import Any

import pandas as pd

from ..runtime.checks import EXACT_IN_A_FLOAT


def arrow_frame(table: Any) -> pd.DataFrame:
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        gappy = column.null_count and str(column.type) in ("int64", "uint64") and name in frame
        if gappy and frame[name].dtype.kind == "f" and frame[name].abs().max() >= EXACT_IN_A_FLOAT:
            frame[name] = pd.array(
                column.to_pylist(), "Int64" if column.type == "int64" else "UInt64"
            )
    return frame
