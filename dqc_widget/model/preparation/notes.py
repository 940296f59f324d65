"""Says in plain words what was seen in a table, and done to it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...tables.names import listed
from .steps import Preparation


def describe_preparation(done: Preparation, seen: str, features: list[Any]) -> Iterator[str]:
    numbers = done.numbers(features)

    def named(mask: Any) -> str:
        return listed(dict.fromkeys(numbers[column] for column in np.flatnonzero(mask)))

    steps = []
    if done.total is not None:
        steps.append("each row was scaled to the same total")
    if done.unit is not None:
        steps.append("logarithms were taken")
    if done.kind == "shape":
        steps.append("each row's overall size was taken out")
    if done.kind == "directions":
        steps.append("rows were compared by direction")
    if done.kind == "categories":
        steps.append("each column was given about the same weight")
    elif done.scale is not None:
        why = ", as their scales differ widely" if done.kind == "basic" else ""
        steps.append(f"columns were standardised{why}")
    if done.heavy is not None:
        yield f"Long tails were compressed (asinh) in {named(done.heavy)}."
    if seen:
        result = " and ".join(steps) or "they were left as they are"
        seen, _, other = seen.partition("; or ")
        yield f"The values {'may be' if other else 'look like'} {seen}, so {result}."
        if other:
            yield f"If they are {other}."
    elif steps:
        yield f"{' and '.join(steps).capitalize()}."
    if done.gapped is not None and done.gapped.any():
        yield f"Gaps between groups were kept in {named(done.gapped)}."
    if done.columns is not None and len(done.columns) < len(features):
        yield f"The {len(done.columns):,} most variable of {len(features):,} features are used."
    heaped: Any = [] if done.heap_steps is None else done.heap_steps[: len(numbers)]
    if done.kind == "categories":
        yield "There are groups only if columns go together: ties or one column make none."
    elif np.any(heaped):
        yield (
            f"Values are heaped on round numbers in {named(heaped)}, so neighbours were "
            "found with those spread over their step."
        )
