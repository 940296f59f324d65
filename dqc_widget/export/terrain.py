"""The potential over two dimensions as a landscape, and a picture of it."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor, ImageDraw
from scipy.interpolate import RegularGridInterpolator

from ..quantum.potential import potential_on_grid
from ..runtime.checks import Array, number_text
from ..runtime.rows import sample_indices
from ..scene.picture import HIDDEN, Picture
from .images import INK, PAPER, font

GRID = 80
POTENTIAL_ROWS, DRAWN_ROWS = 50_000, 5_000
HEIGHT = 0.5
VALLEY, RIDGE = np.array([0.42, 0.5, 0.62]), np.array([0.93, 0.93, 0.9])


@dataclass(frozen=True, eq=False)
class Terrain:
    """Drawn coordinates run from -1 to 1 along the longer side, with height last."""

    names: tuple[str, str]
    sigma: float
    xs: Array
    ys: Array
    potential: Array  # (xs, ys)
    vertices: Array  # (xs, ys, 3)
    shades: Array  # (xs, ys, 3)
    points: Array  # (n, 3)
    colors: Array  # (n, 3), from 0 to 1


def build_terrain(picture: Picture, axes: tuple[int, int]) -> Terrain:
    """As in the paper's first figure: V of the data seen in two dimensions, the data upon it."""
    run, chosen = picture.run, list(axes)
    space = run.space
    low, high = space.bounds[:, chosen]
    margin = max(run.sigma, 0.04 * (high - low).max())
    low, high = low - margin, high + margin
    xs, ys = np.linspace(low, high, GRID).T
    sources = space.points[sample_indices(len(space.rows), POTENTIAL_ROWS)][:, chosen]
    potential = potential_on_grid(*(values / run.sigma for values in (sources, xs, ys)))

    drawn = sample_indices(len(space.rows), DRAWN_ROWS)
    drawn = drawn[picture.flags()[space.rows[drawn]] & HIDDEN == 0]
    places = np.clip(space.points[drawn][:, chosen], low, high)
    # V grows without bound away from the data, so its heights are eased towards a plateau.
    heights = HEIGHT * np.tanh((potential - min(potential.min(), 1e9)) / 2.5)
    middle, half = (low + high) / 2, (high - low).max() / 2
    ground = (np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=2) - middle) / half
    lifted = RegularGridInterpolator((xs, ys), heights)(places)
    palette = np.array([ImageColor.getrgb(color) for color in picture.coloring.palette]) / 255
    slope_x, slope_y = np.gradient(heights, ground[:, 0, 0], ground[0, :, 1])
    light = (1 + 0.5 * slope_x + 0.3 * slope_y) / np.sqrt(1 + slope_x**2 + slope_y**2) / 1.16
    tint = VALLEY + (RIDGE - VALLEY) * (heights / HEIGHT)[..., None]
    return Terrain(
        (space.dimensions[axes[0]], space.dimensions[axes[1]]),
        run.sigma,
        xs,
        ys,
        potential,
        np.dstack([ground, heights]),
        tint * (0.8 + 0.2 * light[..., None]),
        np.column_stack([(places - middle) / half, lifted]),
        palette[picture.coloring.codes_at(0)[space.rows[drawn]]],
    )


def draw_terrain(terrain: Terrain) -> Image.Image:
    width, height, turn, tilt = 1280, 960, 0.45, 1.05

    def project(points: Array) -> Array:
        x, y, z = np.moveaxis(points, -1, 0)
        right, away = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
        up = away * np.sin(tilt) + (z - HEIGHT / 2) * np.cos(tilt)
        return np.stack([width / 2 + 330 * right, height / 2 - 330 * up, away], axis=-1)

    def rgb(shade: Array) -> tuple[int, ...]:
        return tuple(int(255 * part) for part in shade)

    image = Image.new("RGB", (width, height), PAPER)
    pen, screen = ImageDraw.Draw(image), project(terrain.vertices)
    for cell in np.argsort(-screen[:-1, :-1, 2], axis=None):
        i, j = divmod(cell, GRID - 1)
        corners = screen[[i, i + 1, i + 1, i], [j, j, j + 1, j + 1], :2]
        pen.polygon(corners.ravel().tolist(), rgb(terrain.shades[i, j]))
    radius = float(np.clip(24 / max(len(terrain.points), 1) ** 0.25, 2.5, 7))
    for (x, y, _), color in zip(project(terrain.points), terrain.colors, strict=True):
        pen.circle((x, y), radius, rgb(color), rgb(0.7 * color))
    edges = terrain.vertices[[GRID // 2, -1], [0, GRID // 2]] + [[0, -0.2, 0], [0.2, 0, 0]]
    for name, (x, y, _) in zip(terrain.names, project(edges), strict=True):
        pen.text((x, y), " ".join(name.split())[:30], INK, font(24), "mm")
    pen.text((24, 24), f"The potential at sigma = {number_text(terrain.sigma)}", INK, font(24))
    return image.reduce(2)
