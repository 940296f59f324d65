"""The potential as a pythreejs scene."""

from typing import Any

import ipywidgets as widgets
import numpy as np
import pythreejs as three

from ...runtime.checks import Array
from ...state.lock import Same
from ...state.view import checked_axes, fit_axes
from ..scene.director import Director
from ..scene.terrain import GRID, HEIGHT, Terrain, build_terrain
from .binding import Binding, Inputs, Panel, close_all, labelled, row
from .saved_copy import SavedCopy, hider, surface_snapshot

SIZE = (560, 420)


def _upright(points: Array) -> Array:
    """three.js has y pointing up."""
    return (points.reshape(-1, 3)[:, [0, 2, 1]] * [1, 1, -1]).astype(np.float32)


def _colored_geometry(vertices: int, **options: Any) -> three.BufferGeometry:
    blank = np.zeros((vertices, 3), np.float32)
    attributes = {n: three.BufferAttribute(blank, normalized=False) for n in ("position", "color")}
    return three.BufferGeometry(attributes=attributes, **options)


def _triangles() -> three.BufferAttribute:
    corner = np.arange(GRID * GRID).reshape(GRID, GRID)[:-1, :-1].reshape(-1, 1)
    indices = corner + np.array([0, GRID, 1, 1, GRID, GRID + 1])
    return three.BufferAttribute(indices.ravel().astype(np.uint16), normalized=False)


def _disc() -> three.DataTexture:
    pixels = np.full((32, 32, 4), 255, np.uint8)
    radius = np.hypot(*np.mgrid[-15.5:16, -15.5:16])
    pixels[radius > 12.5, :3] = 170
    pixels[radius > 15.5, 3] = 0
    return three.DataTexture(pixels, format="RGBAFormat", type="UnsignedByteType")


class PotentialSurface(widgets.VBox):
    """V over two dimensions, with the data lying on it. It follows σ and the colours.

    `mesh` and `points` are ordinary pythreejs objects, and `group` holds both. Put them in a
    scene of your own and they keep following. `axes` chooses the two dimensions, and `terrain`
    has the numbers: `xs`, `ys` and `potential`.
    """

    terrain: Terrain

    def __init__(self, binding: Binding, director: Director, name: str) -> None:
        self._binding, self._director = binding, director
        picture = director.picture(director.computation.model)
        sizes = np.ptp(picture.model.space.bounds, axis=0)
        widest = sorted(picture.axes, key=lambda axis: -sizes[axis])[:2]
        self._axes: tuple[int, ...] = tuple(sorted(widest))
        self._inputs = Inputs()
        self._replaced: three.BufferGeometry | None = None
        self.mesh = three.Mesh(
            _colored_geometry(GRID * GRID, index=_triangles()),
            three.MeshBasicMaterial(vertexColors="VertexColors", side="DoubleSide"),
            frustumCulled=False,
        )
        look = {"vertexColors": "VertexColors", "sizeAttenuation": False, "alphaTest": 0.5}
        material = three.PointsMaterial(map=_disc(), **look)
        self.points = three.Points(_colored_geometry(1), material, frustumCulled=False)
        self._names = [three.TextTexture("", color="#888888", size=48) for _ in "xy"]
        self._signs = [
            three.Sprite(three.SpriteMaterial(map=text, transparent=True), scale=(0.3, 0.3, 1))
            for text in self._names
        ]
        self.group = three.Group(children=[self.mesh, self.points])
        self.scene = three.Scene(children=[self.group, *self._signs], background=None)
        camera = three.PerspectiveCamera(position=(0.9, 4.0, 2.3), fov=35, aspect=SIZE[0] / SIZE[1])
        camera.lookAt((0, HEIGHT / 2, 0))
        orbit = three.OrbitControls(controlling=camera, target=(0, HEIGHT / 2, 0))
        self.renderer = three.Renderer(
            self.scene,
            camera,
            [orbit],
            antialias=True,
            alpha=True,
            clearOpacity=0,
            width=SIZE[0],
            height=SIZE[1],
        )
        hint = "A dimension of the ground. Points roll into its valleys."
        self._menus = [
            widgets.Dropdown(**labelled(label, hint, "auto")) for label in ("Potential over", "and")
        ]
        for menu in self._menus:
            binding.on_change(menu, lambda _: self._choose())
        name += "v"
        self._saved = SavedCopy(
            name, lambda *tag: surface_snapshot(self.terrain, *tag), binding.relay
        )
        self._download = Panel("figure")
        binding.on_message(self._download, lambda *_: self._send_figure())
        super().__init__()
        self.children = [hider(self, name), row(*self._menus, self._download), self.renderer]
        binding.follow(self._show, *director.sources)

    @property
    def axes(self) -> tuple[int, ...]:
        return self._axes

    @axes.setter
    def axes(self, axes: Any) -> None:
        chosen = checked_axes(axes, self._director.computation.result().space.dimensions)
        if len(chosen) != 2:
            raise ValueError(f"axes must be two different dimensions; got {axes!r}.")
        self._axes = chosen
        self._binding.refresh(self._show)

    def _send_figure(self) -> None:
        from ..figures.potential import potential_file

        self._download.send_file("potential.svg", potential_file(self.terrain, "svg"))

    def _choose(self) -> None:
        chosen = tuple(menu.index for menu in self._menus)
        self.axes = chosen if chosen[0] != chosen[1] else self._axes[::-1]

    def _show(self) -> None:
        picture = self._director.picture(self._director.computation.model)
        space = picture.model.space
        if len(space.dimensions) < 2:
            return
        first, second = self._axes = fit_axes(self._axes, len(space.dimensions), flat=True)
        look = Same(picture.coloring), picture.hidden_labels, picture.clusters
        if not self._inputs.changed("terrain", space, picture.model.motion.sigma, self._axes, look):
            return
        self.terrain = terrain = build_terrain(picture, (first, second))
        for menu, axis in zip(self._menus, self._axes, strict=True):
            menu.options = space.dimensions[: max(200, axis + 1)]
            menu.index = axis
        self._fill(self.mesh, terrain.vertices, terrain.shades)
        self._fill(self.points, terrain.points + np.array([0, 0, 0.025]), terrain.colors)
        self.points.material.size = float(np.clip(32 / max(len(terrain.points), 1) ** 0.25, 3, 9))
        places = _upright(terrain.name_places)
        for text, sign, name, place in zip(
            self._names, self._signs, terrain.names, places, strict=True
        ):
            text.string, sign.position = f"{name[:14]:^6}", tuple(place.tolist())
        self._saved.renew()

    def _fill(self, shape: three.Object3D, places: Array, colors: Array) -> None:
        arrays = {"position": _upright(places), "color": colors.reshape(-1, 3).astype(np.float32)}
        old = shape.geometry
        shape.visible = bool(len(places))
        if len(places) and len(old.attributes["position"].array) != len(arrays["position"]):
            # A buffer on the GPU cannot change its length.
            shape.geometry = _colored_geometry(len(arrays["position"]))
            # The browser may still write to the old one, so it is closed a change later.
            close_all(self._replaced)
            self._replaced = old
        for name, values in arrays.items():
            if len(values):
                shape.geometry.attributes[name].array = values

    def _ipython_display_(self) -> None:
        self._saved.display(self)

    def close(self) -> None:
        if hasattr(self, "_saved"):
            self._saved.close()
            close_all(self._replaced)
        super().close()
