"""What the player's mouse and keys ask of the state."""

from dataclasses import dataclass
from heapq import nsmallest
from typing import Any

import numpy as np

from ...runtime.checks import Array
from ...state.editing import Editing
from ...state.steering import Steering
from ...state.view import COLOR_MODES, Camera, ColorChoice, Playback, mode_name, with_axis
from ...tables.names import name_text
from ..scene.captions import cell_text
from ..scene.director import Director
from ..scene.keyframes import Payload
from .binding import Buffers

MOST_COLOR_CHOICES, MOST_FOUND = 200, 12


@dataclass(frozen=True)
class Commands:
    director: Director
    steering: Steering
    editing: Editing

    def color_choices(self) -> dict[str, Any]:
        """The colour menu, from label to value. It always holds the current colour."""
        table, color = self.director.computation.plan.table, self.director.view.color
        choices: dict[str, Any] = {"(none)": None}
        choices |= {f"({label})": mode_name(mode, table) for mode, label in COLOR_MODES.items()}
        for name in table.names[:MOST_COLOR_CHOICES]:
            choices.setdefault(cell_text(name), name)
        if color.mode:
            choices[f"({COLOR_MODES[color.mode]})"] = color.given
        elif color.given is not None:
            own = cell_text(color.given) if color.values is None else "(your values)"
            choices[own] = color.given
        return choices

    def colors_like(self, text: str) -> list[str]:
        """The columns whose names hold `text`. Those that start with it come first."""
        text, table = text.strip().casefold(), self.director.computation.plan.table
        places = ((n.casefold().find(text), len(n), n) for n in map(name_text, table.names))
        found = nsmallest(MOST_FOUND, (place for place in places if place[0] >= 0))
        return [cell_text(name) for *_, name in found]

    def _pick(self, rows: Array, mode: str) -> None:
        tracing, selection = self.director.tracing, self.editing.selection
        if not (tracing.picking and len(rows) == 1 and mode == "replace"):
            return self.editing.pick(rows, mode)
        # The page has already drawn the row as selected, and must hear that it is not.
        selection.select(rows)
        selection.select(rows[:0])
        tracing.begin(tracing.computation.plan.table.row_for_caller(int(rows[0])))

    def obey(self, message: Payload, buffers: Buffers) -> None:
        computation, view = self.director.computation, self.director.view
        table, model = computation.plan.table, computation.model
        match message["command"]:
            case "seek":
                frame, playing = int(message["frame"]), bool(message["playing"])
                self.steering.playhead.seek(frame, playing, message["source"])
            case "select":
                bits = np.unpackbits(np.frombuffer(buffers[0], np.uint8), bitorder="little")
                self._pick(np.flatnonzero(bits[: len(table)]), message["mode"])
            case "grow" if model is not None:
                self.editing.pick(model.clump(message["row"], message["frame"]), message["mode"])
            case "name":
                self.editing.name_selection(message["name"])
            case "undo":
                self.editing.labelling.history.undo()
            case "redo":
                self.editing.labelling.history.redo()
            case "toggle_group":
                self.director.toggle_group(message["label"], message["alone"])
            case "axis":
                axes = with_axis(view.axes, message["slot"], message["dimension"])
                self.steering.choose_axes(axes)
            case "color":
                label = message["label"]
                view.color = ColorChoice.of(self.color_choices().get(label, label), table)
            case "color_range":
                view.choose_range(message["limits"])
            case "camera":
                camera = message["camera"]
                camera = Camera(**{**camera, "target": tuple(camera["target"])})
                at_home = camera == self.director.picture(self.director.shown).framing.home
                view.camera = Camera() if at_home else camera
            case "playback":
                view.playback = Playback(**message["playback"])
