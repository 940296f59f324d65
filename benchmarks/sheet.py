"""A contact sheet, with the first and the last frame of each table side by side."""

import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

import dqc_widget as dqc

TILE, ACROSS = (330, 220), 6


class Sheet:
    def __init__(self, path: str | None) -> None:
        """Without a `path`, nothing is drawn."""
        self._path = path
        self._tiles: list[Image.Image] = []

    def add(self, ex: dqc.Explorer, title: str) -> None:
        for frame in (0, -1) if self._path else ():
            with tempfile.TemporaryDirectory() as folder:
                ex.to_png(Path(folder, "tile.png"), frame, TILE)
                image = Image.open(Path(folder, "tile.png")).convert("RGB")
            ImageDraw.Draw(image).text((4, 4), "" if frame else title, "black", font_size=13)
            self._tiles.append(image)

    def save(self) -> None:
        if self._path:
            size = ACROSS * TILE[0], -(-len(self._tiles) // ACROSS) * TILE[1]
            page = Image.new("RGB", size, "white")
            for number, image in enumerate(self._tiles):
                page.paste(image, (number % ACROSS * TILE[0], number // ACROSS * TILE[1]))
            page.save(self._path)
