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
            choices[cell_text(color.given) if color.values is None else "(your values)"] = (
                color.given
            )
        return choices

    def colors_like(self, text: str) -> list[str]:
        """The columns whose names hold `text`. Those that start with it come first."""
        text, names = (
            text.strip().casefold(),
            map(name_text, self.director.computation.plan.table.names),
        )
        found = ((name.casefold().find(text), len(name), name) for name in names)
        return [
            cell_text(name) for *_, name in nsmallest(MOST_FOUND, (f for f in found if f[0] >= 0))
        ]

    def _pick(self, rows: Array, mode: str) -> None:
        tracing, selection = self.director.tracing, self.editing.selection
        if not (tracing.picking and len(rows) == 1 and mode == "replace"):
            return self.editing.pick(rows, mode)
        # The page has already drawn the row as selected, and must hear that it is not.
        selection.select(rows)
        selection.select(rows[:0])
        tracing.begin(tracing.computation.plan.table.row_for_caller(int(rows[0])))

    def obey(self, message: dict[str, Any], buffers: list[Any]) -> None:
        computation, view = self.director.computation, self.director.view
        table, run = computation.plan.table, computation.run
        match message["command"]:
            case "seek":
                frame, playing = int(message["frame"]), bool(message["playing"])
                self.steering.playhead.seek(frame, playing, message["source"])
            case "select":
                bits = np.unpackbits(np.frombuffer(buffers[0], np.uint8), bitorder="little")
                self._pick(np.flatnonzero(bits[: len(table)]), message["mode"])
            case "grow" if run is not None:
                self.editing.pick(run.clump(message["row"], message["frame"]), message["mode"])
            case "name":
                self.editing.name_selection(message["name"])
            case "undo":
                self.editing.labelling.history.undo()
            case "redo":
                self.editing.labelling.history.redo()
            case "toggle_group":
                self.director.toggle_group(message["label"], message["alone"])
            case "axis":
                self.steering.choose_axes(
                    with_axis(view.axes, message["slot"], message["dimension"])
                )
            case "color":
                view.color = ColorChoice.of(
                    self.color_choices().get(label := message["label"], label), table
                )
            case "color_range":
                view.choose_range(message["limits"])
            case "camera":
                camera = message["camera"]
                camera = Camera(**{**camera, "target": tuple(camera["target"])})
                at_home = camera == self.director.picture(self.director.shown).framing.home
                view.camera = Camera() if at_home else camera
            case "playback":
                view.playback = Playback(**message["playback"])
