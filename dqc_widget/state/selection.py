"""The selected rows, and the one in focus."""

import numpy as np

from ..runtime.checks import Array
from .lock import Observed, Part


class Selection(Part):
    rows = Observed[Array](np.empty(0, np.int64))  # Sorted positions in the table
    focus = Observed[int | None](None)

    def select(self, rows: Array) -> None:
        """Selecting one row also puts it in focus."""
        rows = rows.astype(np.int64)
        rows.flags.writeable = False
        with self.lock:
            if len(rows) == 1:
                self.focus = int(rows[0])
            if not np.array_equal(rows, self.rows):
                self.rows = rows

    def combined(self, rows: Array, mode: str) -> Array:
        """What a gesture that is to "replace", "add" or "subtract" would leave selected."""
        if mode == "replace":
            return rows
        return (np.union1d if mode == "add" else np.setdiff1d)(self.rows, rows)

    def chosen_among(self, rows: Array) -> int:
        """The focus if it is one of `rows`, or else the first, as in the paper."""
        return self.focus if self.focus is not None and self.focus in rows else int(rows[0])
