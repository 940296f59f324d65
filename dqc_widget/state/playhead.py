"""The frame on show."""

from dataclasses import dataclass

from .lock import Observed, Part


@dataclass(frozen=True)
class Cursor:
    """Where the players' clocks were last put. `source` is the view that did it, if any."""

    frame: int = 0
    playing: bool = True
    follows_end: bool = False
    source: str = ""
    serial: int = 0


class Playhead(Part):
    cursor = Observed[Cursor](Cursor())
    frame = Observed[int](0)
    _last = 0
    _wanted: int | None = 0  # None follows the last frame.

    def seek(self, frame: int, playing: bool, source: str = "") -> None:
        with self.lock:
            frame = min(max(frame, 0), self._last)
            self._wanted = None if 0 < frame == self._last else frame
            self.cursor = Cursor(frame, playing, False, source, self.cursor.serial + 1)
            self.frame = frame

    def follow_end(self) -> None:
        self._wanted = None

    def fit(self, last: int) -> None:
        """The frames now end at `last`. Return to the wanted one, or as near as can be."""
        self._last, wanted = last, self._wanted
        frame = last if wanted is None else min(wanted, last)
        if frame != self.frame:
            if not self.cursor.playing:
                self.cursor = Cursor(frame, False, wanted is None, "", self.cursor.serial + 1)
            self.frame = frame
