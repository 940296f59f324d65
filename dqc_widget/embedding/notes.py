"""Says in plain words what was seen in a table, and done to it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..preparation.steps import Preparation
from ..runtime.checks import counted
from ..tables.names import listed
from .fitted import Fitted

MAP_NOTE = (
    "The picture is a map that keeps neighbours together{}. Maps distort sizes and distances: "
    "colour by faithfulness to see where, or switch to Linear."
)


def describe(fitted: Fitted, features: list[Any]) -> list[str]:
    notes = list(_preparation(fitted.preparation, fitted.seen, features))
    if fitted.map is not None:
        opened = " and widens the gaps between groups" if fitted.map.communities.any() else ""
        return [*notes, MAP_NOTE.format(opened)]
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


def _preparation(done: Preparation, seen: str, features: list[Any]) -> Iterator[str]:
    def named(mask: Any) -> str:
        return listed(features[column] for column in np.flatnonzero(mask))

    steps = []
    if done.total is not None:
        steps.append("each row was scaled to the same total")
    if done.unit is not None:
        steps.append("logarithms were taken")
    if done.kind == "shape":
        steps.append("each row's overall size was taken out")
    if done.scale is not None:
        why = ", as their scales differ widely" if done.kind == "basic" else ""
        steps.append(f"columns were standardised{why}")
    if done.heavy is not None:
        yield f"Long tails were compressed (asinh) in {named(done.heavy)}."
    if seen:
        result = " and ".join(steps) or "they were left as they are"
        yield f"The values look like {seen}, so {result}."
    elif steps:
        yield f"{' and '.join(steps).capitalize()}."
    if done.gapped is not None and done.gapped.any():
        yield f"Gaps between groups were kept in {named(done.gapped)}."
    if done.columns is not None:
        yield f"The {len(done.columns):,} most variable of {len(features):,} features are used."
