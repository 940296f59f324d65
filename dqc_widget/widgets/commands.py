"""What the player's mouse and keys ask of the state."""

from typing import Any

import numpy as np

from ..exploration.picture import Camera, Playback
from ..exploration.viewing import Viewing

MOST_COLOR_CHOICES = 200
MODE_LABELS = {
    "clusters": "Clusters",
    "coverage": "Coverage",
    "faithfulness": "Faithfulness",
    "wave": "Wave function",
}


def color_choices(state: Viewing) -> dict[str, Any]:
    """The colour menu, from label to value. It always holds the current colour."""
    choices: dict[str, Any] = {"(none)": None}
    choices |= {f"({label})": state._mode_name(mode) for mode, label in MODE_LABELS.items()}
    for name in state._plan.table.names[:MOST_COLOR_CHOICES]:
        choices.setdefault(str(name), name)
    color = state.color
    if mode := state._mode_of(color):
        choices[f"({MODE_LABELS[mode]})"] = color
    elif color is not None:
        choices[str(color) if state._color_is_column() else "(your values)"] = color
    return choices


def obey(state: Viewing, message: dict[str, Any], buffers: list[Any]) -> None:
    match message["command"]:
        case "seek":
            state._seek(int(message["frame"]), bool(message["playing"]), message["source"])
        case "select":
            bits = np.unpackbits(np.frombuffer(buffers[0], np.uint8), bitorder="little")
            state._pick(np.flatnonzero(bits[: len(state._plan.table)]), message["mode"])
        case "grow":
            state._pick(state._clump(message["row"], message["frame"]), message["mode"])
        case "name":
            name_selection(state, message["name"])
        case "undo":
            state.undo()
        case "redo":
            state.redo()
        case "toggle_group":
            state._toggle_group(message["label"], message["alone"])
        case "axes":
            state.axes = message["axes"]
        case "color":
            state.color = color_choices(state)[message["label"]]
        case "camera":
            state._camera = Camera(
                **{**message["camera"], "target": tuple(message["camera"]["target"])}
            )
        case "playback":
            state._playback = Playback(**message["playback"])


def name_selection(state: Viewing, name: str) -> None:
    """Assign the selection and let it go, ready for the next one."""
    if len(state._selected):
        with state._undoable():
            state.assign(name.strip() or state._clusters.unused_names(1)[0])
            state.selection = []
