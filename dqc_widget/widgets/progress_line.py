"""Where progress bars go in a notebook. On stderr, a cleared bar would leave an empty red strip."""

import io
from typing import Any

from IPython.display import DisplayHandle

from .notebook import runs_a_cell


class ProgressLine(io.TextIOBase):
    """One output of the running cell, which shows only what was last written to it."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle, self._shown = DisplayHandle(), False

    def write(self, text: str) -> int:
        line = text.strip()
        if line or self._shown:
            show = self._handle.update if self._shown else self._handle.display
            show({"text/plain": line}, raw=True)
            self._shown = True
        return len(text)


def bar_placement() -> dict[str, Any]:
    """tqdm's options. Consoles cannot update an output, so they keep stderr."""
    return {"file": ProgressLine(), "position": 0, "ncols": 70} if runs_a_cell() else {}
