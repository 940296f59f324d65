"""What the player is given, live or in a file. js/src/player/payloads.ts reads the same shapes."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..pipeline.run import Run
from ..runtime.checks import Array, counted
from .framing import Framing
from .picture import Picture

# Coordinates span -1 to 1 across the data. Anything beyond ±EDGE is drawn at the edge.
EDGE = 1.15
Payload = dict[str, Any]
# nbclient never drops a buffer that it has stored, so bytes only ever give way to other bytes.
NO_BATCH: Payload = {"frames": [], "positions": b"", "rows": b""}


def binary(array: Any, dtype: str) -> bytes:
    return np.ascontiguousarray(array, dtype=dtype).tobytes()


@dataclass(frozen=True, eq=False)
class Plot:
    """Two or three coordinates per row of a run, and the box that they are drawn in."""

    names: list[str]
    low: Array
    high: Array
    stretch: bool  # Whether each axis has its own scale
    coordinates: Callable[[int], Array]

    @property
    def half_size(self) -> Array:
        half = (self.high - self.low) / 2
        return (
            np.where(half > 0, half, 1.0) if self.stretch else np.full(len(half), half.max() or 1)
        )

    def normalised(self, frame: int) -> Array:
        """(rows, 3) coordinates within ±EDGE."""
        scaled = (self.coordinates(frame) - (self.low + self.high) / 2) / self.half_size
        return np.pad(np.clip(scaled, -EDGE, EDGE), ((0, 0), (0, 3 - len(self.names))))

    @property
    def extent(self) -> Array:
        """Half the box's size along each axis, where the longest is 1."""
        return np.clip((self.high - self.low) / 2 / self.half_size, 0.2, 1)

    def axes(self) -> list[Payload]:
        middle, half = (self.low + self.high) / 2, self.half_size
        return [
            {"name": name, "middle": float(m), "half": float(h), "extent": float(e)}
            for name, m, h, e in zip(self.names, middle, half, self.extent, strict=True)
        ]


def scatter_plot(run: Run, axes: Sequence[int]) -> Plot:
    chosen = list(axes)
    names = [run.space.dimensions[axis] for axis in chosen]
    low, high = run.bounds[:, chosen]
    if len(chosen) > 1:
        return Plot(names, low, high, False, lambda frame: run.points(frame, chosen))
    # A single dimension is spread out by row, so that its points do not hide each other.
    low, high = np.append(low, 0), np.append(high, len(run.plan.table) - 1)
    return Plot(
        [*names, "row"], low, high, True, lambda frame: np.c_[run.points(frame, chosen), run.rows]
    )


def band_plot(run: Run, row: int) -> Plot:
    """The paper's plot of every row's distance from `row`."""
    table = run.plan.table
    start = np.clip(run.space.points, *run.space.bounds)
    centre = np.clip(run.positions(0)[row], *run.space.bounds)
    farthest = np.linalg.norm(start - centre, axis=1).max()
    return Plot(
        ["row", f"distance from row {table.index[row]}"],
        np.zeros(2),
        np.array([len(table) - 1, 1.05 * farthest]),
        True,
        lambda frame: np.c_[run.rows, run.distances(row, frame)[run.rows]],
    )


def quantise(plot: Plot, frame: int) -> Array:
    """16 bits a coordinate. Zero is kept for a row that is not there."""
    return (np.rint(plot.normalised(frame) * (32767 / EDGE)) + 32768).astype("<u2")


def batch(plot: Plot, frames: Sequence[int], rows: Array, total: int) -> Payload:
    """Keyframes of `rows`, which are some or all of the `total` rows that the player has."""
    positions = b"".join(quantise(plot, frame).tobytes() for frame in frames)
    listed = b"" if len(rows) == total else binary(rows, "<u4")
    return {"frames": list(frames), "positions": positions, "rows": listed}


def scene(run: Run, plot: Plot, framing: Framing, rows: int, notice: str = "") -> Payload:
    labels, number = [], 0
    for stage in run.stages:
        number += stage.kind == "stage"
        labels.append(f"Stage {number}" if stage.kind == "stage" else "Settling")
    if run.preview:
        notice = f"Preview from {len(run.rows):,} rows" if run.stages else "A linear view, for now"
    elif not notice and (pinned := _pinned(plot)):
        notice = f"{counted(pinned, 'far outlier')} drawn at the edge"
    return {
        "rows": rows,
        "axes": plot.axes(),
        "stretch": plot.stretch,
        **asdict(framing),
        "ticks": plot.stretch or run.space.fitted.map is None,
        "stages": [{"end": e, "label": t} for e, t in zip(run.stage_ends, labels, strict=True)],
        "notice": notice,
    }


def _pinned(plot: Plot) -> int:
    return int((np.abs(plot.normalised(0)) >= EDGE).any(axis=1).sum())


def colors(picture: Picture, pick: Any = slice(None)) -> Payload:
    coloring = picture.coloring
    return {
        "palette": coloring.palette,
        "frames": list(coloring.frames),
        "codes": binary(coloring.codes[:, pick], "<u2"),
    }


def legend(picture: Picture) -> Payload:
    coloring = picture.coloring
    return {
        "title": coloring.title,
        "scale": coloring.scale,
        "entries": picture.legend(),
        "named": picture.named,
        "ties": [list(tie) for tie in picture.ties],
        "caveat": picture.caveat,
    }


def skeleton(picture: Picture, rows: Array, numbers: Array | None = None) -> Payload:
    """Through `rows` of the table, which the player knows by `numbers`, or else counts from 0."""
    strands = picture.strands(rows)
    anchors = [some if numbers is None else numbers[some].tolist() for some in strands.anchors]
    return {
        "anchors": anchors,
        "edges": [list(edge) for edge in strands.edges],
        "start": strands.start,
    }


def camera(picture: Picture) -> Payload:
    return asdict(picture.camera)


def playback(picture: Picture) -> Payload:
    return asdict(picture.playback)
