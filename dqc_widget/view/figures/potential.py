"""The potential as a landscape, with the rows lying on it."""

import io

import numpy as np
from matplotlib.collections import PolyCollection

from ...runtime.checks import Array, number_text
from ..scene.captions import short
from ..scene.terrain import HEIGHT, Terrain
from . import style

TURN, TILT = 0.45, 1.05


def _seen(points: Array) -> Array:
    """Right, up and away."""
    x, y, z = np.moveaxis(points, -1, 0)
    right, away = x * np.cos(TURN) + y * np.sin(TURN), y * np.cos(TURN) - x * np.sin(TURN)
    return np.stack([right, away * np.sin(TILT) + (z - HEIGHT / 2) * np.cos(TILT), away], axis=-1)


def potential_file(terrain: Terrain, suffix: str) -> bytes:
    figure, file = style.new_figure(2.6, shown=False), io.BytesIO()
    ax, grid = figure.axes[0], _seen(terrain.vertices)
    corners = [grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]]
    cells = np.stack(corners, 2).reshape(-1, 4, 3)
    order, shades = np.argsort(-cells[:, 0, 2]), terrain.shades[:-1, :-1].reshape(-1, 3).clip(0, 1)
    ground = PolyCollection([*cells[order, :, :2]], color=shades[order], lw=0.2, rasterized=True)
    ax.add_collection(ground)
    area = np.clip(100 / max(len(terrain.points), 1) ** 0.5, 1, 8)
    xs, ys, _ = _seen(terrain.points).T
    ax.scatter(xs, ys, area, terrain.colors, linewidths=0)
    for name, (x, y, _) in zip(terrain.names, _seen(terrain.name_places), strict=True):
        ax.text(x, y, short(name), ha="center", **style.TEXT)
    ax.set_title(f"The potential at σ = {number_text(terrain.sigma)}", **style.TEXT)
    ax.set_aspect("equal")
    ax.set_axis_off()
    figure.savefig(file, format=suffix, dpi=180)
    return file.getvalue()
