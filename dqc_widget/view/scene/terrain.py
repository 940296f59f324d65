"""The potential over two dimensions as a landscape."""

from dataclasses import dataclass

import numpy as np
from PIL import ImageColor
from scipy.interpolate import RegularGridInterpolator

from ...quantum.potential import potential_on_grid
from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from .picture import HIDDEN, Picture

GRID = 80
POTENTIAL_ROWS, DRAWN_ROWS = 50_000, 5_000
HEIGHT = 0.5
NARROWER = 4  # Two axes lack the diffusion coordinates, without which σ would blur all groups.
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

    @property
    def name_places(self) -> Array:
        """Just outside the middles of two edges."""
        return self.vertices[[GRID // 2, -1], [0, GRID // 2]] + [[0, -0.2, 0], [0.2, 0, 0]]


def build_terrain(picture: Picture, axes: tuple[int, int]) -> Terrain:
    """As in the paper's first figure: V of the data seen in two dimensions, the data upon it."""
    model, chosen = picture.model, list(axes)
    space, sigma = (
        model.space,
        model.motion.sigma / (1 if model.motion.packets is None else NARROWER),
    )
    low, high = space.bounds[:, chosen]
    margin = max(sigma, 0.04 * (high - low).max())
    low, high = low - margin, high + margin
    xs, ys = np.linspace(low, high, GRID).T
    sources = space.points[sample_indices(len(space.rows), POTENTIAL_ROWS)][:, chosen]
    potential = potential_on_grid(*(values / sigma for values in (sources, xs, ys)))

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
        sigma,
        xs,
        ys,
        potential,
        np.dstack([ground, heights]),
        tint * (0.8 + 0.2 * light[..., None]),
        np.column_stack([(places - middle) / half, lifted]),
        palette[picture.coloring.codes_at(0)[space.rows[drawn]]],
    )
