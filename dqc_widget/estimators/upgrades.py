"""Brings the state of a `DQC` that an earlier release pickled up to the present."""

from typing import Any

from ..model.neighbours.landmarks import Landmarks
from ..model.serialisation import pack_landmarks


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    evolution = state.pop("_evolution", None)
    if saved := state.pop("_clustering", None):  # Density peaks, as labels of a sample of the rows
        saved = saved if isinstance(saved, dict) else vars(saved)
        landmarks, evolution = Landmarks.of_points(saved["points"]), saved["evolution"]
        state["_landmarks"] = pack_landmarks(landmarks.index)
        state["_landmark_labels"] = saved["label"][landmarks.row]
        state["_detects_novelty"] = True
    if evolution is not None:
        state["_potential"] = {
            "points": evolution.rows.points,
            "sigma": evolution.sigma,
            "mass": evolution.mass,
            "basis": evolution.centers,
            "seed": 0,
        }
    if "sigmas" in (tree := state.get("_tree", {})):
        tree["heights"] = tree.pop("sigmas")
    if "_wary" in state:
        state["_detects_novelty"] = state.pop("_wary")
    state.pop("_votes", None)
    return state
