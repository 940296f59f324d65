"""Each mechanism that bears on the number of clusters, taken out in turn.

The real tables are those that guided only the test for groups, and the seeds are fresh.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.datasets import make_circles, make_moons

import dqc_widget as dqc
from dqc_widget.model import choices
from dqc_widget.model.motion import diffusion, motion
from dqc_widget.model.neighbours import landmarks
from dqc_widget.runtime.checks import Array
from tests.samples import STRUCTURELESS

from .common import heading, line, quiet
from .scores import index
from .tables import further_tables, unseen_tables

SEEDS = range(100, 104)


def without(module: Any, name: str, stand_in: Any) -> Callable[[], AbstractContextManager[Any]]:
    return lambda: patch.object(module, name, stand_in)


def no_coordinates(found: diffusion.Diffusion, time: float) -> Array:
    return found.modes[:, :0]


MECHANISMS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "Nothing": nullcontext,
    "The evolution": without(motion.Motion, "stage_time", 1e-6),
    "The diffusion coordinates": without(diffusion.Diffusion, "coordinates", no_coordinates),
    "The whitened metric": without(diffusion, "METRIC_ROUNDS", 0),
    "Longer walks": without(choices, "FEW_SLICES", 0),
    "The test for groups": without(choices, "_has_groups", lambda *_: True),
    "Small groups": without(landmarks, "small_groups", lambda points, _: np.full(len(points), -1)),
}


def tables() -> Iterator[tuple[Any, ...]]:
    """The family, the values and the classes."""
    for table in (*further_tables(), *unseen_tables()):
        yield "Real", table.values, table.classes
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        yield "Shapes", *make_moons(600, noise=0.07, random_state=seed)
        yield "Shapes", *make_circles(600, noise=0.05, factor=0.5, random_state=seed)
        classes = np.arange(640) % 16
        yield "Shapes", 5 * np.column_stack(divmod(classes, 4)) + rng.normal(size=(640, 2)), classes
        classes = np.repeat(range(6), [900, 500, 100, 60, 40, 25])
        yield "Unequal groups", 4.5 * np.eye(12)[classes] + rng.normal(size=(1_625, 12)), classes
        classes = np.arange(12) // 3
        genes = rng.normal(8, 2, 900) + rng.normal(0, 0.4, (12, 900))
        yield "Replicates", genes + 2 * (np.arange(900) // 80 == classes[:, None]), classes
    for seed, make in zip(range(100, 200), STRUCTURELESS.values(), strict=False):
        for rows in (60, 400):
            yield "Noise", make(np.random.default_rng(seed), rows), np.zeros(rows, int)


def score(classes: Array, labels: Array) -> float:
    """Of noise, whether it is one cluster."""
    return index(classes, labels) if classes.any() else float(labels.max() == 0)


def main() -> None:
    rows = []
    for family, values, classes in tables():
        for name, taken_out in MECHANISMS.items():
            with taken_out():
                levels = dqc.explore(values).levels()
            rows.append(
                (name, family, score(classes, levels[levels.attrs["automatic"]].to_numpy()))
            )
    table = pd.DataFrame(rows).pivot_table(2, 0, 1, sort=False)
    heading("Taken out", *table.columns)
    for name, means in table.iterrows():
        line(name, *(f"{mean:.3f}" for mean in means))


if __name__ == "__main__":
    with quiet():
        main()
