"""Says in plain words how a table became coordinates."""

from typing import Any

from ...runtime.checks import counted
from ..preparation.notes import describe_preparation
from .fitted import Fitted

MAP_NOTE = (
    "The picture is a map that keeps neighbours together. Maps distort sizes and distances: "
    "colour by faithfulness to see where, or switch to Linear."
)


def describe(fitted: Fitted, features: list[Any]) -> list[str]:
    notes = list(describe_preparation(fitted.preparation.base, fitted.seen, features))
    if fitted.map is not None:
        return [*notes, MAP_NOTE]
    count = len(fitted.preparation.kept(features))
    if svd := fitted.svd:
        steps = {
            "centred": svd.center,
            "scaled": svd.scale,
            "whitened" if svd.whiten else "distances kept": True,
            "on the unit sphere": svd.sphere,
        }
        how = ", ".join(step for step, done in steps.items() if done)
        notes.append(f"{count:,} features as {len(svd.indices_)} components: {how}.")
    elif fitted.transformer is not None:
        notes.append(f"Embedded by {type(fitted.transformer).__name__}.")
    if fitted.no_map:
        notes.append(f"No map was made, as {fitted.no_map}.")
    return notes or [f"{counted(count, 'feature')}, used as given."]
