"""Comparisons, rules and outliers as text. js/src/panels/answer.ts draws them, live and saved."""

import base64
from typing import Any

import pandas as pd

from ...runtime.checks import number_text
from .coloring import cell_text
from .frames import Payload

MOST_LINES = 40


def answer(found: pd.DataFrame, figure: bytes = b"") -> Payload:
    """`figure` is a PNG."""

    def text(cell: Any) -> str:
        return (
            ""
            if pd.isna(cell)
            else number_text(cell)
            if isinstance(cell, float)
            else cell_text(cell)
        )

    are_shares = found.index.name == "cluster" and "samples" in found.attrs
    shares = found.shape[1] - 3 if are_shares else 0
    notes = [*found.attrs.get("notes", ())]
    if len(found) > MOST_LINES:
        notes.append(f"These are the first {MOST_LINES} of {len(found):,}.")
    return {
        "head": [*map(cell_text, [found.index.name or "row", *found.columns])],
        "lines": [
            [cell_text(label), *(f"{c:.1%}" for c in cells[:shares]), *map(text, cells[shares:])]
            for label, *cells in found.head(MOST_LINES).itertuples()
        ],
        "notes": [*map(cell_text, notes)],
        "figure": base64.b64encode(figure).decode(),
    }
