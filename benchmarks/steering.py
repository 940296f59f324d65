"""Whether σ and mass steer the number of clusters, and whether the linear space finds the same."""

from typing import Any

import numpy as np
import pandas as pd

import dqc_widget as dqc

from .common import heading, line, quiet
from .scores import index
from .tables import real_tables

FACTORS = {"sigma": (0.5, 0.7, 1, 1.4, 2), "mass": (16, 4, 1, 1 / 4, 1 / 16)}
IN_BOTH_SPACES = ("zeisel_3types", "wdbc", "golub_leukemia", "digits", "olive", "pollen")


def automatic(ex: dqc.Explorer) -> pd.Series:
    levels = ex.levels()
    return levels[levels.attrs["automatic"]]


def counts(ex: dqc.Explorer, setting: str) -> list[int]:
    usual, found = getattr(ex, setting), []
    for factor in FACTORS[setting]:
        setattr(ex, setting, usual * factor)
        found.append(int(automatic(ex).max()) + 1)
    setattr(ex, setting, None)
    return found


def falls(found: list[int]) -> bool:
    return found[0] > found[-1] and bool((np.diff(found) <= 0).all())


def main() -> None:
    rows: list[Any] = []
    heading("Table", "σ from half to twice", "Mass from 16 times to a 16th", "Default", "Linear")
    for name, _, _, values, classes in real_tables():
        ex, linear = dqc.explore(values), dqc.explore(values, embedding="linear")
        by_sigma, by_mass = counts(ex, "sigma"), counts(ex, "mass")
        scores = [index(classes, automatic(each)) for each in (ex, linear)]
        line(name, by_sigma, by_mass, *scores)
        rows.append([name, falls(by_sigma), falls(by_mass), by_mass[0] > by_mass[-1], *scores])
    table = pd.DataFrame(rows).set_index(0)
    steady = "Falls with σ at every step", "With mass at every step", "With mass, end to end"
    heading("Mean", *steady, "Default", "Linear")
    line("All", *table.mean())
    line(", ".join(IN_BOTH_SPACES), *table.loc[list(IN_BOTH_SPACES)].mean())


if __name__ == "__main__":
    with quiet():
        main()
