"""Writes a picture as a page, a still or a loop."""

from collections.abc import Sequence

from ..scene.picture import Picture
from .atomic import PathLike, replacing
from .html import player_page
from .images import Figure, animate, encode

GIF_FRAMES = 120
GIF_ROWS = 100_000
STILL_SIZE = (900, 640)


def write_page(picture: Picture, path: PathLike) -> None:
    still = Figure(picture, STILL_SIZE, GIF_ROWS).draw(picture.run.n_frames - 1)
    _write(path, player_page(picture, still=encode(still)).encode())


def write_png(picture: Picture, path: PathLike, frame: int | None, size: Sequence[int]) -> None:
    if frame is None:
        frame = -1 if picture.playing else picture.frame
    _write(path, encode(Figure(picture, size).draw(picture.run.frame_index(frame))))


def write_gif(picture: Picture, path: PathLike, size: Sequence[int]) -> None:
    _write(path, animate(Figure(picture, size, GIF_ROWS), "GIF", GIF_FRAMES))


def _write(path: PathLike, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)
