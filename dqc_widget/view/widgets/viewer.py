"""The animation as an anywidget. Its traits always hold every frame, for views that come late."""

from collections.abc import Callable
from dataclasses import asdict
from itertools import count
from typing import Any

import numpy as np
from traitlets import Any as AnyTrait
from traitlets import Bool, Int, Unicode

from ...model.model import Model
from ...state.lock import Same
from ...state.steering import MAP_AXES
from ..scene import payloads
from ..scene.frames import NO_BATCH, batch
from ..scene.picture import Picture
from ..scene.plots import Plot, band_plot, scatter_plot
from ..scene.thumbnails import image_range
from .binding import Binding, PageWidget
from .commands import Commands

# Larger tables leave their tooltips in Python, to be asked for.
DETAILS_UP_TO = 2_000
MOST_AXIS_CHOICES = 200
SEARCH_ABOVE = 30  # columns


def _synced() -> Any:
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
        self._inputs: dict[str, Any] = {}
        self._slots: dict[int, tuple[Any, int, int]] = {}  # What each holds: source, first, last
        self._camera_source, self._lit = "", False
        self._binding, self._commands, self._director = binding, commands, commands.director
        binding.on_message(self, self._receive)
        binding.relay.add_asker(self)
        binding.follow(self._show, *self._director.sources, (self._director.playhead, ["cursor"]))
        binding.follow(self._light, (self._director.view, ["lit"]))

    def _receive(self, message: dict[str, Any], buffers: list[Any]) -> None:
        if message["command"] == "describe":
            picture = self._director.picture(self._director.shown)
            details = picture.describe(
                np.array([min(message["row"], len(picture.model.table) - 1)])
            )
            self.send({"row": message["row"], "details": details})
        elif message["command"] == "find_color":
            self.send(
                {"text": message["text"], "found": self._commands.colors_like(message["text"])}
            )
        elif message["command"] == "camera":
            self._camera_moved(message)
        else:
            self._commands.obey(message, buffers)

    def _camera_moved(self, message: dict[str, Any]) -> None:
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

    def _plot(self, picture: Picture) -> tuple[Any, Callable[[], Plot]]:
        """What the coordinates depend on besides the run, and how to get them."""
        return picture.axes, lambda: scatter_plot(picture.model, picture.axes)

    def _show(self) -> None:
        model = self._director.shown
        if model is None or self.comm is None:
            return
        picture, table = self._director.picture(model), model.table
        plot_key, make_plot = self._plot(picture)
        with self.hold_sync():
            if self._changed("scene", model, plot_key):
                plot = make_plot()
                self._send_frames(model, plot, plot_key)
                self.scene = payloads.scene(model, plot, picture.framing, len(table))
            if self._changed("colors", picture.coloring):
                self.colors = payloads.colors(picture)
            shown = picture.coloring, picture.hidden_labels
            if self._changed("legend", *shown, model.space, table, picture.ties, picture.caveat):
                self.legend = payloads.legend(picture)
            if self._changed(
                "flags",
                *shown,
                picture.clusters,
                Same(picture.selection),
                picture.focus,
                Same(picture.confidence),
            ):
                self.flags = picture.flags().tobytes()
            if self._changed("details", table, picture.color_column):
                small = len(table) <= DETAILS_UP_TO
                small = small and (picture.images_fit(len(table)) or not image_range(table.values))
                self.details = picture.describe(np.arange(len(table))) if small else None
            self.cursor = asdict(self._director.playhead.cursor)
            self.playback = payloads.playback(picture)
            self._show_view(picture)

    def _show_view(self, picture: Picture) -> None:
        model = picture.model
        if self._changed("skeleton", picture.orders, len(model.rows), picture.hidden_labels):
            self.skeleton = payloads.skeleton(picture, model.rows, model.rows)
        if self._changed("camera", picture.camera):
            self.camera = {"state": payloads.camera(picture), "source": self._camera_source}
        if self._changed("menus", picture.model.space, picture.axes, picture.coloring):
            choices, space = self._commands.color_choices(), picture.model.space
            listed = max(MOST_AXIS_CHOICES, max(picture.axes) + 1)
            self.menus = {
                "colors": list(choices),
                "color": [Same(value) for value in choices.values()].index(
                    Same(self._director.view.color.given)
                ),
                "more": len(picture.model.table.names) > SEARCH_ABOVE,
                "dimensions": list(
                    MAP_AXES["map"] if space.embedding.map else space.dimensions[:listed]
                ),
                "axes": list(picture.axes),
            }

    def _changed(self, part: str, *inputs: Any) -> bool:
        changed = self._inputs.get(part) != inputs
        self._inputs[part] = inputs
        return changed

    def _send_frames(self, model: Model, plot: Plot, plot_key: Any) -> None:
        """Keep the batches that still hold, and fill free slots with the frames that are new."""
        common = (model.space, model.table, plot_key, len(model.rows))
        starts = [1, *(end + 1 for end in model.stage_ends)]
        spans = zip(model.stages, starts, model.stage_ends, strict=False)
        wanted = [(common, 0, 0), *(((*common, s.serial), first, last) for s, first, last in spans)]
        order: list[Any] = []
        for source, first, last in wanted:
            while first <= last:
                held = (
                    n
                    for n, (s, f, end) in self._slots.items()
                    if (s, f) == (source, first) and end <= last
                )
                slot = next(held, None)
                order.append((source, first, last) if slot is None else slot)
                first = last + 1 if slot is None else self._slots[slot][2] + 1
        # A preview is soon replaced, and the data at rest is then needed again.
        resting = [
            n
            for n, (s, f, _) in self._slots.items()
            if model.preview and f == 0 and s[:3] == common[:3]
        ]
        for slot in set(self._slots) - {*resting, *(n for n in order if isinstance(n, int))}:
            del self._slots[slot]
            setattr(self, f"batch_{slot}", NO_BATCH)
        self.batches = [n if isinstance(n, int) else self._fill(model, plot, *n) for n in order]

    def _fill(self, model: Model, plot: Plot, source: Any, first: int, last: int) -> int:
        slot = next(number for number in count() if number not in self._slots)
        if not self.has_trait(f"batch_{slot}"):
            self.add_traits(**{f"batch_{slot + more}": _synced() for more in range(8)})
        frames = model.keyframes(first, last)
        setattr(self, f"batch_{slot}", batch(plot, frames, model.rows, len(model.table)))
        self._slots[slot] = source, first, last
        return slot

    def close(self) -> None:
        super().close()
        self._inputs, self._slots = {}, {}


class SidePlot(Viewer):
    """Another view of the same rows."""

    def _camera_moved(self, message: dict[str, Any]) -> None:
        """This plot's camera is its own."""

    def _show_view(self, picture: Picture) -> None:
        """It has no menus and no skeleton, and does not follow the viewer's camera."""


class DistancePlot(SidePlot):
    """Every row's distance from the chosen one, on the same clock as the viewer."""

    def _plot(self, picture: Picture) -> tuple[Any, Callable[[], Plot]]:
        row = self._director.selection.chosen_among(picture.model.rows)
        return row, lambda: band_plot(picture.model, row)
