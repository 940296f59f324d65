"""The animation as an anywidget. Its traits always hold every frame, for views that come late."""

from collections.abc import Callable
from dataclasses import asdict
from itertools import count
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from traitlets import Any as AnyTrait
from traitlets import Bool, Int, Unicode

from ...model.model import Model
from ...state.lock import Same
from ...state.steering import MAP_AXES
from ...tables.names import name_text
from ..scene import payloads
from ..scene.captions import cell_text
from ..scene.coordinates import Plot, band_plot, coordinate_keys, scatter_of, scatter_plot
from ..scene.keyframes import NO_BATCH, Payload, batch
from ..scene.picture import Picture, image_range
from .binding import Binding, Buffers, Inputs, PageWidget, labelled, row
from .commands import Commands

# Larger tables leave their tooltips in Python, to be asked for.
DETAILS_UP_TO = 2_000
MOST_AXIS_CHOICES = 200
SEARCH_ABOVE = 30  # columns
MOST_OFFERED, HEIGHT = 2_000, 400
BESIDE = {"flex": "1 1 380px", "min_width": "0"}  # The layout of a further plot


class Span(NamedTuple):
    """The frames that a batch holds, and all that they were made from."""

    source: tuple[object, ...]
    first: int
    last: int


def _synced() -> AnyTrait:
    return AnyTrait(None).tag(sync=True)


class Viewer(PageWidget):
    """The moving points. Set `height` in pixels before displaying it."""

    name = Unicode().tag(sync=True)
    height = Int(540).tag(sync=True)
    polls = Bool().tag(sync=True)
    saved_revision = Int().tag(sync=True)
    # Each batch of frames has a trait batch_N of its own, so that adding one resends no other.
    batches = _synced()
    scene = _synced()
    colors = _synced()
    legend = _synced()
    flags = _synced()
    skeleton = _synced()
    details = _synced()
    menus = _synced()
    cursor = _synced()
    camera = _synced()
    playback = _synced()

    def __init__(self, binding: Binding, commands: Commands, name: str, **traits: Any) -> None:
        super().__init__("widget.js", name=name, **traits)
        self._inputs = Inputs()
        self._slots: dict[int, Span] = {}
        self._camera_source, self._lit = "", False
        self._binding, self._commands, self._director = binding, commands, commands.director
        binding.on_message(self, self._receive)
        binding.relay.add_asker(self)
        binding.follow(self._show, *self._director.sources, (self._director.playhead, ["cursor"]))
        binding.follow(self._light, (self._director.view, ["lit"]))

    def _receive(self, message: Payload, buffers: Buffers) -> None:
        if message["command"] == "describe":
            picture = self._director.picture(self._director.shown)
            known = np.array([min(message["row"], len(picture.model.table) - 1)])
            self.send({"row": message["row"], "details": picture.describe(known)})
        elif message["command"] == "find_color":
            text = message["text"]
            self.send({"text": text, "found": self._commands.colors_like(text)})
        elif message["command"] == "camera":
            self._camera_moved(message)
        else:
            self._commands.obey(message, buffers)

    def _camera_moved(self, message: Payload) -> None:
        self._camera_source = message["source"]
        self._commands.obey(message, [])
        self._camera_source = ""

    def _light(self) -> None:
        rows = self._director.view.lit
        if self.comm is not None and (rows is not None or self._lit):
            mask = np.zeros(len(self._director.computation.plan.table), bool)
            if rows is not None:
                mask[rows] = True
            self.send({"lit": rows is not None}, [np.packbits(mask, bitorder="little").tobytes()])
        self._lit = rows is not None

    def _plot(self, picture: Picture) -> tuple[object, Callable[[], Plot]]:
        """What the coordinates depend on besides the run, and how to get them."""
        return picture.axes, lambda: scatter_plot(picture.model, picture.axes)

    def _show(self) -> None:
        model = self._director.shown
        if model is None or self.comm is None:
            return
        picture, table = self._director.picture(model), model.table
        plot_key, make_plot = self._plot(picture)
        with self.hold_sync():
            if self._inputs.changed("scene", model, plot_key):
                plot = make_plot()
                self._send_frames(model, plot, plot_key)
                self.scene = payloads.scene(model, plot, picture.framing, len(table))
            if self._inputs.changed("colors", picture.coloring):
                self.colors = payloads.colors(picture)
            shown = picture.coloring, picture.hidden_labels
            borders = picture.ties, picture.caveat
            if self._inputs.changed("legend", *shown, model.space, table, *borders):
                self.legend = payloads.legend(picture)
            marked = Same(picture.selection), picture.focus, Same(picture.confidence)
            if self._inputs.changed("flags", *shown, *marked, picture.clusters):
                self.flags = picture.flags().tobytes()
            if self._inputs.changed("details", table, picture.color_column):
                small = len(table) <= DETAILS_UP_TO
                small = small and (picture.images_fit(len(table)) or not image_range(table.values))
                self.details = picture.describe(np.arange(len(table))) if small else None
            self.cursor = asdict(self._director.playhead.cursor)
            self.playback = asdict(picture.playback)
            self._show_view(picture)

    def _show_view(self, picture: Picture) -> None:
        model = picture.model
        if self._inputs.changed("skeleton", picture.orders, len(model.rows), picture.hidden_labels):
            self.skeleton = payloads.skeleton(picture, model.rows, model.rows)
        if self._inputs.changed("camera", picture.camera):
            self.camera = {"state": asdict(picture.camera), "source": self._camera_source}
        if self._inputs.changed("menus", picture.model.space, picture.axes, picture.coloring):
            choices, space = self._commands.color_choices(), picture.model.space
            listed = max(MOST_AXIS_CHOICES, max(picture.axes) + 1)
            chosen = Same(self._director.view.color.given)
            names = MAP_AXES["map"] if space.embedding.map else space.dimensions[:listed]
            self.menus = {
                "colors": list(choices),
                "color": [*map(Same, choices.values())].index(chosen),
                "more": len(picture.model.table.names) > SEARCH_ABOVE,
                "dimensions": list(names),
                "axes": list(picture.axes),
            }

    def _send_frames(self, model: Model, plot: Plot, plot_key: object) -> None:
        """Keep the batches that still hold, and fill free slots with the frames that are new."""
        common = (model.space, model.table, plot_key, len(model.rows))
        starts = [1, *(end + 1 for end in model.stage_ends)]
        spans = zip(model.stages, starts, model.stage_ends, strict=False)
        wanted = [(common, 0, 0), *(((*common, s.serial), first, last) for s, first, last in spans)]
        order: list[int | Span] = []
        for source, first, last in wanted:
            while first <= last:
                slots = self._slots.items()
                held = (n for n, span in slots if span[:2] == (source, first) and span.last <= last)
                slot = next(held, None)
                order.append(Span(source, first, last) if slot is None else slot)
                first = last + 1 if slot is None else self._slots[slot].last + 1
        # A preview is soon replaced, and the data at rest is then needed again.
        starting = [(n, span.source) for n, span in self._slots.items() if span.first == 0]
        resting = [n for n, source in starting if model.preview and source[:3] == common[:3]]
        for slot in set(self._slots) - {*resting, *(n for n in order if isinstance(n, int))}:
            del self._slots[slot]
            setattr(self, f"batch_{slot}", NO_BATCH)
        self.batches = [n if isinstance(n, int) else self._fill(model, plot, n) for n in order]

    def _fill(self, model: Model, plot: Plot, span: Span) -> int:
        slot = next(number for number in count() if number not in self._slots)
        if not self.has_trait(f"batch_{slot}"):
            self.add_traits(**{f"batch_{slot + more}": _synced() for more in range(8)})
        frames = model.keyframes(span.first, span.last)
        setattr(self, f"batch_{slot}", batch(plot, frames, model.rows, len(model.table)))
        self._slots[slot] = span
        return slot

    def close(self) -> None:
        super().close()
        self._inputs, self._slots = Inputs(), {}


class SidePlot(Viewer):
    """Another view of the same rows."""

    def _camera_moved(self, message: Payload) -> None:
        """This plot's camera is its own."""

    def _show_view(self, picture: Picture) -> None:
        """It has no menus and no skeleton, and does not follow the viewer's camera."""


class DistancePlot(SidePlot):
    """Every row's distance from the chosen one, on the same clock as the viewer."""

    def _plot(self, picture: Picture) -> tuple[object, Callable[[], Plot]]:
        row = self._director.selection.chosen_among(picture.model.rows)
        return row, lambda: band_plot(picture.model, row)


class Scatter(SidePlot):
    """The rows by two columns, with the selection and the colours of the main view."""

    def __init__(self, binding: Binding, commands: Commands, name: str, x: Any, y: Any) -> None:
        self._chosen, self._revision = (x, y), 0
        super().__init__(binding, commands, name, height=HEIGHT, layout=BESIDE)

    def choose(self, x: Any, y: Any) -> None:
        if (model := self._director.computation.model) is not None:
            scatter_of(self._director.results, model, x, y)
        self._chosen, self._revision = (x, y), self._revision + 1
        self._binding.refresh(self._show)

    def _plot(self, picture: Picture) -> tuple[object, Callable[[], Plot]]:
        results = self._director.results
        return self._revision, lambda: scatter_of(results, picture.model, *self._chosen)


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
        hint = "Type a column or a gene, or for x a key of obsm"
        self.menus = [
            widgets.Combobox(
                value="" if chosen is None else name_text(chosen),
                options=[*map(cell_text, dict.fromkeys(offered))],
                continuous_update=False,
                **labelled(axis, hint, "12px", flex="1 1 0", width="80px"),
            )
            for axis, chosen in zip("xy", first, strict=True)
        ]
        self.plot = Scatter(binding, commands, name, *first)
        for menu in self.menus:
            binding.on_change(menu, lambda _: self._choose())
        super().__init__([row(*self.menus), widgets.Box([self.plot])], layout=BESIDE)

    def _choose(self) -> None:
        x, y = (menu.value.strip() for menu in self.menus)
        if x in self._keys or (x and y):
            self.plot.choose(x, None if x in self._keys else y)
