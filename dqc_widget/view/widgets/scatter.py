"""A second view of the same rows, by two columns or genes, or by a key of `obsm`."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from ...tables.names import name_text
from ..scene.coloring import cell_text
from ..scene.columns import coordinate_keys, scatter_of
from ..scene.picture import Picture
from ..scene.plots import Plot
from .binding import Binding, row, tip
from .commands import Commands
from .viewer import SidePlot

MOST_OFFERED, HEIGHT = 2_000, 400


class Scatter(SidePlot):
    """The rows by two columns, with the selection and the colours of the main view."""

    def __init__(self, binding: Binding, commands: Commands, name: str, x: Any, y: Any) -> None:
        self._chosen, self._revision = (x, y), 0
        layout = {"flex": "1 1 380px", "min_width": "0"}
        super().__init__(binding, commands, name, height=HEIGHT, layout=layout)

    def choose(self, x: Any, y: Any) -> None:
        if (model := self._director.computation.model) is not None:
            scatter_of(self._director.results, model, x, y)
        self._chosen, self._revision = (x, y), self._revision + 1
        self._binding.refresh(self._show)

    def _plot(self, picture: Picture) -> tuple[Any, Callable[[], Plot]]:
        return self._revision, lambda: scatter_of(
            self._director.results, picture.model, *self._chosen
        )


class ScatterPanel(widgets.VBox):
    def __init__(self, binding: Binding, commands: Commands, name: str) -> None:
        table = commands.director.computation.plan.table
        numbers = [n for n, dtype in table.details.dtypes.items() if dtype.kind in "iuf"]
        numbers = [*(n for n in table.features if n not in table.levels), *numbers]
        self._keys = sorted(coordinate_keys(table), key=lambda key: key != "spatial")
        if len(numbers) < 2 and not self._keys:
            raise ValueError("A scatter plot needs two columns of numbers.")
        first = (self._keys[0], None) if self._keys else numbers[:2]
        offered = [*self._keys, *map(name_text, numbers[:MOST_OFFERED])]
        self.menus = [
            widgets.Combobox(
                value="" if chosen is None else name_text(chosen),
                options=[*map(cell_text, dict.fromkeys(offered))],
                description=axis,
                continuous_update=False,
                **tip("Type a column or a gene, or for x a key of obsm"),
                style={"description_width": "12px"},
                layout={"flex": "1 1 0", "width": "80px"},
            )
            for axis, chosen in zip("xy", first, strict=True)
        ]
        self.plot = Scatter(binding, commands, name, *first)
        for menu in self.menus:
            binding.on_change(menu, lambda _: self._choose())
        layout = {"flex": "1 1 380px", "min_width": "0"}
        super().__init__([row(*self.menus), widgets.Box([self.plot])], layout=layout)

    def _choose(self) -> None:
        x, y = (menu.value.strip() for menu in self.menus)
        if x in self._keys or (x and y):
            self.plot.choose(x, None if x in self._keys else y)
