"""How often a table with no groups in it is found to be one cluster."""

from typing import Any

import numpy as np

import dqc_widget as dqc
from tests.samples import STRUCTURELESS

from .common import heading, line, quiet


def clusters(table: Any) -> int:
    levels = dqc.explore(table).levels()
    return levels[levels.attrs["automatic"]].max() + 1


def noise() -> None:
    sizes = 20, 50, 200, 2_000
    heading("Seeds of 10 that give one cluster", *(f"{rows:,} rows" for rows in sizes))
    for kind, make in STRUCTURELESS.items():
        tables = (
            (make(np.random.default_rng([s, rows]), rows) for s in range(10)) for rows in sizes
        )
        line(kind, *(sum(clusters(t) == 1 for t in some) for some in tables))


if __name__ == "__main__":
    with quiet():
        noise()
