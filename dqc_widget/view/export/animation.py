"""Draws the frames of a loop, from the same camera as the player.

Not with matplotlib: a notebook's copy is drawn in the background, while its user may be plotting.
"""

import io
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageFont
from PIL.ImageDraw import ImageDraw as Pen

from ...runtime.checks import Array, whole
from ...runtime.progress import report, track
from ..scene.captions import RARE_SIGN, distinct, short
from ..scene.coloring import RAMP_STEPS
from ..scene.coordinates import scatter_plot
from ..scene.framing import view_axes
from ..scene.overlays import place_names, skeleton_of, tie_ends
from ..scene.picture import FAINT, HIDDEN, NEW, SELECTED, TIE_WORDS, Picture

PAPER, INK, TIE, LINE = "#ffffff", "#333333", "#666666", "#d4d4d4"
SUPERSAMPLING = 2
LARGEST_SIDE = 6_000
FRAMES_PER_SECOND = 20
LABEL_SIGNS = 20
FONTS = ("DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf", "Arial.ttf")
Font = ImageFont.FreeTypeFont | ImageFont.ImageFont
Point = Array | tuple[float, float]


@cache
def _font(size: int, *names: str) -> Font:
    for name in names:
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)


def check_size(size: Sequence[int]) -> None:
    if np.shape(size) != (2,) or max(whole("size", side, 100) for side in size) > LARGEST_SIDE:
        raise ValueError(f"size must be (width, height), 100 to {LARGEST_SIDE}; got {size!r}.")


class Frames:
    """Everything about a picture that stays the same from frame to frame."""

    def __init__(self, picture: Picture, size: Sequence[int], most_rows: int) -> None:
        check_size(size)
        self.picture, self.model = picture, picture.model.sample(most_rows)
        self.plot = scatter_plot(self.model, picture.axes)
        self.width, self.height = (SUPERSAMPLING * int(side) for side in size)
        self.unit = min(self.height / 480, self.width / 640)
        self.rare_signs: set[str] = set()  # Those written so far that the usual font may lack
        labels = [entry["label"] for entry in picture.legend()]
        self.labels = dict(zip(labels, distinct(labels, LABEL_SIGNS), strict=True))
        flags = picture.flags()[self.model.rows]
        self.drawn = np.flatnonzero(flags & HIDDEN == 0)
        self.flags = flags[self.drawn]
        self.skeleton = skeleton_of(picture, self.model.rows)
        self.palette = np.array([*map(ImageColor.getrgb, picture.coloring.palette)], np.float32)
        self.background = Image.new("RGB", (self.width, self.height), PAPER)
        pen = Pen(self.background)
        self.plot_width = self.width - self._draw_legend(pen)
        self._draw_axes(pen)

    def project(self, points: Array) -> Array:
        """Pixel x, pixel y, and depth towards the viewer. The player's camera does the same."""
        camera, framing, flat = self.picture.camera, self.picture.framing, len(self.plot.names) == 2
        angles = (0.0, 0.0) if flat else (camera.azimuth, camera.elevation)
        view = (points - camera.target) @ view_axes(*angles)
        half = np.array([self.plot_width, self.height]) / 2
        margin, extent = (36, self.plot.extent) if flat else (24, np.array(framing.half))
        scale = (half - margin * self.unit) / extent
        scale = scale if self.plot.stretch else np.full(2, scale.min())
        view[:, :2] = half + (view[:, :2] - framing.middle) * scale * camera.zoom * [1, -1]
        return view

    def _draw_axes(self, pen: Pen) -> None:
        """Along two edges of a flat picture, and otherwise through the middle."""
        flat, room = len(self.plot.names) == 2, np.array([40, 10]) * self.unit
        extent = np.pad(self.plot.extent, (0, 3 - len(self.plot.names)))
        if not flat and self.model.space.embedding.map is not None:
            return  # A map's axes mean nothing.
        for axis, name in enumerate(self.plot.names):
            ends = np.tile(-extent * flat, (2, 1))
            ends[:, axis] = -extent[axis], extent[axis]
            start, end = self.project(ends)[:, :2]
            pen.line([*start, *end], LINE, max(1, round(self.unit)))
            place = end
            if flat:
                above, below = end - [0, 12 * self.unit], (start + end) / 2 + [0, 14 * self.unit]
                place = above if axis else below
            place = np.clip(place, room, [self.plot_width, self.height] - room)
            self._write(pen, place, short(name, LABEL_SIGNS), 110, "#888888", "mm")

    def _draw_tie(self, pen: Pen, start: Array, end: Array, kind: str) -> None:
        length = float(np.linalg.norm(end - start)) or 1.0
        dash, period = (length, length) if kind == "none" else (3 * self.unit, 7 * self.unit)
        for at in np.arange(0, length, period):
            ends = start + np.outer([at, min(at + dash, length)], end - start) / length
            pen.line(ends.ravel().tolist(), TIE, max(1, round(1.5 * self.unit)))

    def _draw_skeleton(self, pen: Pen, view: Array) -> None:
        places = self.skeleton.vertices(view)
        for one, other, bridge in self.skeleton.edges:
            if bridge:
                self._draw_tie(pen, places[one], places[other], "neck")
            else:
                pen.line([*places[one], *places[other]], INK, round(2.2 * self.unit))
        if (start := self.skeleton.start) is not None:
            pen.circle(tuple(places[start]), 6 * self.unit, PAPER, INK, round(2 * self.unit))

    def _write_names(self, pen: Pen, view: Array, codes: Array) -> None:
        def measure(label: str) -> tuple[str, float]:
            return (text := self.labels[label]), self._font_for(text, 150).getlength(text)

        size, halo = np.array([self.plot_width, self.height]), round(2 * self.unit)
        for name in place_names(self.picture, view[:, :2], codes, size, 16 * self.unit, measure):
            pen.line(name.leader.ravel().tolist(), TIE, max(1, round(0.7 * self.unit)))
            font = self._font_for(name.text, 150)
            pen.text(
                tuple(name.place), name.text, INK, font, "mm", stroke_width=halo, stroke_fill=PAPER
            )

    def _font_for(self, text: str, room: float) -> Font:
        """One that has its signs, and is small enough for it to fit."""
        names: tuple[str, ...] = FONTS
        size = max(6, round(12 * self.unit))
        if rare := RARE_SIGN.findall(text):
            from ..figures.style import font_file

            self.rare_signs.update(rare)
            names = (font_file(text), *FONTS)
        excess = max(1, _font(size, *names).getlength(text) / (room * self.unit))
        return _font(max(1, int(size / excess)), *names)

    def _write(
        self, pen: Pen, at: Point, text: str, room: int = 140, color: str = INK, anchor: str = "lm"
    ) -> None:
        pen.text((at[0], at[1]), text, color, self._font_for(text, room), anchor)

    def _draw_legend(self, pen: Pen) -> float:
        """Returns the width that it took."""
        coloring, unit = self.picture.coloring, self.unit
        entries = [entry for entry in self.picture.legend() if not entry["hidden"]]
        has_new = bool((self.flags & NEW).any())
        if not entries and not coloring.scale and not has_new:
            return 0
        left, top, line = self.width - 150 * unit, 24 * unit, 18 * unit
        self._write(pen, (left, top), short(coloring.title))
        if coloring.scale:
            for step, color in enumerate(coloring.palette[:RAMP_STEPS]):
                x = left + 130 * unit * step / RAMP_STEPS
                pen.rectangle((x, top + 0.7 * line, x + unit, top + 1.3 * line), color)
            top += 2 * line
            for text, x, anchor in zip(coloring.scale, (0, 130), ("lm", "rm"), strict=True):
                self._write(pen, (left + x * unit, top), short(text, 12), 64, anchor=anchor)
        kinds = [kind for kind in TIE_WORDS if any(tie[2] == kind for tie in self.picture.ties)]
        caveat = textwrap.wrap(self.picture.caveat, 22)
        room = max(0, int((self.height - top) / line) - 3 - len(kinds) - len(caveat))
        for entry in entries[:room]:
            top += line
            pen.circle((left + 5 * unit, top), 4.5 * unit, coloring.palette[entry["code"]])
            self._write(pen, (left + 16 * unit, top), self.labels[entry["label"]], 126)
        if has_new:
            top += line
            pen.regular_polygon((left + 5 * unit, top, 5.5 * unit), 4, 45, INK)
            self._write(pen, (left + 16 * unit, top), "new rows")
        if len(entries) > room:
            top += line
            self._write(pen, (left, top), f"and {len(entries) - room} more")
        for kind in kinds:
            top += line
            self._draw_tie(pen, np.array([left, top]), np.array([left + 17 * unit, top]), kind)
            self._write(pen, (left + 23 * unit, top), TIE_WORDS[kind])
        for number, text in enumerate(caveat, 1):
            self._write(pen, (left, top + number * line), text, color=TIE)
        return 160 * unit

    def draw(self, frame: int) -> Image.Image:
        report()
        everyone = self.project(self.plot.normalised(frame))
        view = everyone[self.drawn]
        coloring = self.picture.coloring
        codes = coloring.codes_at(frame)[self.model.rows][self.drawn]
        order = np.lexsort((view[:, 2], coloring.ranks(codes), self.flags & NEW))
        view, flags, codes = view[order], self.flags[order], codes[order]
        colors = self.palette[codes]
        # Fog would change a colour that carries a value.
        haze = (1 - view[:, 2]) * 0.15 * (len(self.plot.names) == 3 and not coloring.scale)
        if (flags & SELECTED).any():
            haze = np.where(flags & SELECTED, 0, 0.6)
        haze = np.where(flags & (FAINT | SELECTED) == FAINT, 0.8, haze)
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
        image = Image.fromarray(pixels.reshape(self.height, self.width, 3))
        plot = image.crop((0, 0, self.plot_width, self.height))  # Lines stay out of the legend.
        if self.skeleton.edges:
            self._draw_skeleton(Pen(plot), everyone[:, :2])
        for tie in tie_ends(self.picture, view[:, :2], codes):
            self._draw_tie(Pen(plot), *tie)
        image.paste(plot)
        if self.picture.named:
            self._write_names(Pen(image), view, codes)
        return image.reduce(SUPERSAMPLING)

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


def animate(source: Frames, kind: str, most_frames: int) -> bytes:
    """A looping GIF or WEBP that rests on the data and on the result."""
    last = source.picture.model.n_frames - 1
    frames = np.unique(np.linspace(0, last, most_frames).round().astype(int)).tolist()
    images = [source.draw(frame) for frame in track(frames, "Drawing")]
    pause = 1000 / FRAMES_PER_SECOND / source.picture.playback.speed
    durations = [round(max(20, pause * last / max(len(frames) - 1, 1)))] * len(frames)
    durations[0], durations[-1] = 700, 1_400
    options: dict[str, Any] = {"quality": 70, "method": 0}
    if kind == "GIF":
        # One palette for all frames keeps the colours from flickering.
        ends = Image.fromarray(np.vstack([np.asarray(images[end]) for end in (0, -1)]))
        palette = ends.quantize(255, Image.Quantize.MAXCOVERAGE)
        images = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
        options = {}
    options |= {"save_all": True, "append_images": images[1:], "duration": durations, "loop": 0}
    return encode(images[0], kind, **options)
