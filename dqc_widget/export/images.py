"""Draws a picture without a browser, from the same camera as the player."""

import io
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ..runtime.checks import Array, whole
from ..runtime.progress import report, track
from ..scene.coloring import RAMP_STEPS
from ..scene.payloads import scatter_plot
from ..scene.picture import HIDDEN, NEW, SELECTED, Picture

PAPER, INK, FAINT = "#ffffff", "#333333", "#d4d4d4"
SUPERSAMPLING = 2
LARGEST_SIDE = 6_000
FRAMES_PER_SECOND = 20
FONTS = ("DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf", "Arial.ttf")


@cache
def font(size: int) -> Any:
    for name in FONTS:
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)


class Figure:
    """Everything about a picture that stays the same from frame to frame."""

    def __init__(self, picture: Picture, size: Sequence[int], most_rows: int = 2_000_000) -> None:
        if np.shape(size) != (2,) or max(whole("size", side, 100) for side in size) > LARGEST_SIDE:
            raise ValueError(f"size must be (width, height), 100 to {LARGEST_SIDE}; got {size!r}.")
        self.picture, self.run = picture, picture.run.sample(most_rows)
        self.plot = scatter_plot(self.run, picture.axes)
        self.width, self.height = (SUPERSAMPLING * int(side) for side in size)
        self.unit = min(self.height / 480, self.width / 640)
        self.font = font(max(6, round(12 * self.unit)))
        flags = picture.flags()[self.run.rows]
        self.drawn = np.flatnonzero(flags & HIDDEN == 0)
        self.flags = flags[self.drawn]
        self.palette = np.array(
            [ImageColor.getrgb(c) for c in picture.coloring.palette], np.float32
        )
        self.background = Image.new("RGB", (self.width, self.height), PAPER)
        pen = ImageDraw.Draw(self.background)
        self.plot_width = self.width - self._draw_legend(pen)
        self._draw_axes(pen)

    def project(self, points: Array) -> Array:
        """Pixel x, pixel y, and depth towards the viewer. js/src/camera.ts does the same."""
        camera, extent, flat = self.picture.camera, self.plot.extent, len(self.plot.names) == 2
        turn, tilt = (0.0, 0.0) if flat else (camera.azimuth, camera.elevation)
        right = np.array([np.cos(turn), 0, -np.sin(turn)])
        toward = np.array([np.sin(turn) * np.cos(tilt), np.sin(tilt), np.cos(turn) * np.cos(tilt)])
        view = (points - camera.target) @ np.array([right, np.cross(toward, right), toward]).T
        half = np.array([self.plot_width, self.height]) / 2
        if flat:
            scale = (half - 46 * self.unit) / extent
            scale = scale if self.plot.stretch else np.full(2, scale.min())
        else:
            scale = np.full(2, (half.min() - 12 * self.unit) / np.linalg.norm(extent))
        view[:, :2] = half + view[:, :2] * scale * camera.zoom * [1, -1]
        return view

    def _draw_axes(self, pen: ImageDraw.ImageDraw) -> None:
        count = len(self.plot.names)
        extent = np.pad(self.plot.extent, (0, 3 - count))
        middle = self.project(np.zeros((1, 3)))[0, :2]
        for axis, name in enumerate(self.plot.names):
            edges = []
            for signs in product((-1, 1), repeat=2):
                ends = np.array([np.insert(signs, axis, end) for end in (-1, 1)]) * extent
                edges.append(self.project(ends)[:, :2])
                pen.line(edges[-1].ravel().tolist(), FAINT, max(1, round(self.unit)))
            # The upright axis is named on its left edge, and the others on their lowest.
            edge = max(edges, key=lambda e: -e[:, 0].sum() if axis == 1 else e[:, 1].sum())
            away = edge.mean(axis=0) - middle
            place = edge.mean(axis=0) + 22 * self.unit * away / (np.linalg.norm(away) or 1)
            if place[0] < self.plot_width:
                pen.text(tuple(place), self._fitted(name, 110), INK, self.font, "mm")

    def _fitted(self, text: str, room: float) -> str:
        text = " ".join(text.split())[:80]
        if self.font.getlength(text) <= room * self.unit:
            return text
        while text and self.font.getlength(text + "…") > room * self.unit:
            text = text[:-1]
        return text + "…"

    def _draw_legend(self, pen: ImageDraw.ImageDraw) -> float:
        """Returns the width that it took."""
        coloring, unit = self.picture.coloring, self.unit
        entries = [entry for entry in self.picture.legend() if not entry["hidden"]]
        has_new = bool((self.flags & NEW).any())
        if not entries and not coloring.scale and not has_new:
            return 0
        left, top, line = self.width - 150 * unit, 24 * unit, 18 * unit
        pen.text((left, top), self._fitted(coloring.title, 140), INK, self.font, "lm")
        if coloring.scale:
            for step, color in enumerate(coloring.palette[:RAMP_STEPS]):
                x = left + 130 * unit * step / RAMP_STEPS
                pen.rectangle((x, top + 0.7 * line, x + unit, top + 1.3 * line), color)
            top += 2 * line
            for text, x, anchor in zip(coloring.scale, (0, 130), ("lm", "rm"), strict=True):
                pen.text((left + x * unit, top), self._fitted(text, 70), INK, self.font, anchor)
        room = int((self.height - top) / line) - 3
        for entry in entries[:room]:
            top += line
            pen.circle((left + 5 * unit, top), 4.5 * unit, coloring.palette[entry["code"]])
            label = self._fitted(entry["label"], 126)
            pen.text((left + 16 * unit, top), label, INK, self.font, "lm")
        if has_new:
            top += line
            pen.regular_polygon((left + 5 * unit, top, 5.5 * unit), 4, 45, INK)
            pen.text((left + 16 * unit, top), "new rows", INK, self.font, "lm")
        if len(entries) > room:
            pen.text((left, top + line), f"and {len(entries) - room} more", INK, self.font, "lm")
        return 160 * unit

    def draw(self, frame: int) -> Image.Image:
        report()
        view = self.project(self.plot.normalised(frame)[self.drawn])
        order = np.lexsort((view[:, 2], self.flags & NEW))
        view, flags = view[order], self.flags[order]
        colors = self.palette[self.picture.coloring.codes_at(frame)[self.run.rows]]
        colors = colors[self.drawn[order]]
        haze = np.zeros(len(view)) if len(self.plot.names) == 2 else (1 - view[:, 2]) * 0.15
        if (flags & SELECTED).any():
            haze = np.where(flags & SELECTED, 0, 0.6)
        colors += (255 - colors) * np.clip(haze, 0, 1)[:, None]
        # Each point has a fill and a darker rim, side by side in this table.
        shades = np.stack([colors, colors * 0.72], axis=1).reshape(-1, 3).astype(np.uint8)
        radius = self.unit * np.clip(15 / max(len(view), 1) ** 0.25, 0.7, 4.2)
        nearest = np.full(self.width * self.height, -1, np.int32)
        for new in (False, True):
            self._stamp(nearest, view, np.flatnonzero((flags & NEW > 0) == new), radius, new)
        pixels = np.array(self.background).reshape(-1, 3)
        covered = np.flatnonzero(nearest >= 0)
        pixels[covered] = shades[nearest[covered]]
        return Image.fromarray(pixels.reshape(self.height, self.width, 3)).reduce(SUPERSAMPLING)

    def _stamp(self, nearest: Array, view: Array, which: Array, radius: float, new: bool) -> None:
        """Mark the pixels under each disc or diamond. Later points are nearer, and win."""
        radius = 1.6 * max(radius, 2.5 * self.unit) if new else radius
        reach = int(radius) + 1
        x, y = np.rint(view[which, :2]).astype(np.int64).T
        inside = (x >= reach) & (x < self.plot_width - reach)
        inside &= (y >= reach) & (y < self.height - reach)
        dx, dy = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
        distance = np.abs(dx) + np.abs(dy) if new else np.hypot(dx, dy)
        shape = distance <= radius
        rim = (distance[shape] > radius - 0.8 * self.unit) & (radius > 2 * self.unit)
        places, shades = (y * self.width + x)[inside], 2 * which[inside].astype(np.int32)
        for offset, on_rim in zip((dy * self.width + dx)[shape], rim, strict=True):
            np.maximum.at(nearest, places + offset, shades + np.int32(on_rim))


def encode(image: Image.Image, kind: str = "PNG", **options: Any) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


def animate(figure: Figure, kind: str, most_frames: int) -> bytes:
    """A looping GIF or WEBP that rests on the data and on the result."""
    last = figure.picture.run.n_frames - 1
    frames = np.unique(np.linspace(0, last, most_frames).round().astype(int)).tolist()
    images = [figure.draw(frame) for frame in track(frames, "Drawing")]
    pause = 1000 / FRAMES_PER_SECOND / figure.picture.playback.speed
    durations = [round(max(20, pause * last / max(len(frames) - 1, 1)))] * len(frames)
    durations[0], durations[-1] = 700, 1_400
    options: dict[str, Any] = {"quality": 70, "method": 0}
    if kind == "GIF":
        # One palette for all frames keeps the colours from flickering.
        ends = Image.fromarray(np.vstack([np.asarray(images[end]) for end in (0, -1)]))
        palette = ends.quantize(255, Image.Quantize.MAXCOVERAGE)
        images = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
        options = {}
    return encode(
        images[0],
        kind,
        save_all=True,
        append_images=images[1:],
        duration=durations,
        loop=0,
        **options,
    )
