"""Writes a picture as a page, a still or a loop, and a table as CSV."""

import csv
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...runtime.atomic import PathLike, checked_target, replacing
from ...tables.names import listed
from ..scene.director import Director
from ..scene.picture import Picture
from .animation import Frames, animate, check_size
from .html_page import Report, player_page

GIF_FRAMES = 120
GIF_ROWS = 100_000
STILL_SIZE = (900, 640)
STILLS = ["png", "jpg", "jpeg", "tif", "tiff", "webp", "svg", "pdf", "eps"]
OTHER_IMAGES = {*STILLS, "gif", "bmp", "emf", "html", "mp4", "mov", "avi", "webm"}
FORMULA_STARTS = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")  # Also in full width


def write_page(director: Director, report: Report, path: PathLike) -> None:
    from ..figures.plotting import figure_file

    picture = next(iter(report.pictures.values()))
    still = figure_file(director, "map", "png", STILL_SIZE, frame=-1)
    _write(path, player_page(picture, still=still, report=report).encode())


def write_still(director: Director, path: PathLike, frame: int | None, size: Sequence[int]) -> None:
    """In the format that the path's suffix names."""
    from ..figures.plotting import figure_file

    picture, suffix = director.picture(), _suffix(path, "png", STILLS)
    if frame is None:
        frame = -1 if picture.playing else picture.frame
    check_size(size)
    _write(path, figure_file(director, "map", suffix, size, frame=frame))


def _suffix(path: PathLike, usual: str, known: list[str]) -> str:
    """One that names another kind of image is refused, and any other is part of the name."""
    suffix = checked_target(path).suffix[1:].lower()
    if suffix in OTHER_IMAGES and suffix not in known:
        raise ValueError(f"Cannot write a .{suffix} file; the path may end in {listed(known, 12)}.")
    return suffix if suffix in known else usual


def write_gif(picture: Picture, path: PathLike, size: Sequence[int]) -> None:
    kind, frames = _suffix(path, "gif", ["gif", "webp"]).upper(), Frames(picture, size, GIF_ROWS)
    _write(path, animate(frames, kind, GIF_FRAMES))
    if frames.rare_signs:
        from ..figures.style import warn_of_boxes

        warn_of_boxes("".join(sorted(frames.rare_signs)))


def _write(path: PathLike, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that would be a formula gets an apostrophe. The byte-order mark is for Excel."""
    flat = table.reset_index(allow_duplicates=True).rename(columns=_inert)
    for at, dtype in enumerate(flat.dtypes):
        if dtype.kind not in "biufmM":
            flat.isetitem(at, flat.iloc[:, at].astype(object).map(_inert))
    text = flat.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
    return text.encode("utf-8-sig", "replace")


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and (
        cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS)
    )
    return f"'{cell}" if risky else cell
