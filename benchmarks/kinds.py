"""Tables with categories, gaps and batches: `explore` with no argument but `batch`, and peers."""

import argparse
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import dqc_widget as dqc
from dqc_widget.runtime.checks import Array
from tests.samples import batched, independent_answers, survey

from .common import data_folder, heading, line, quiet, timed, unit, with_peak
from .scores import index

FAMILIES = ("mixed", "gaps", "batch")


def _tables(family: str) -> Iterator[tuple[str, str, Any, Array, Array | None]]:
    folder = data_folder() / "kinds"
    for table in pd.read_csv(folder / "index.csv").query(f"family == '{family}'").itertuples():
        if family == "batch":
            saved = np.load(folder / f"batch-{table.name}.npz")
            values, classes, batch = saved["X"], saved["y"], saved["batch"]
        else:
            values, batch = pd.read_parquet(folder / f"{family}-{table.name}.parquet"), None
            classes = values.pop("y")
        yield table.name, table.kind_of_values, values, pd.factorize(classes)[0], batch


def _named(values: Any, batch: Any = None) -> dqc.Explorer:
    ex = dqc.explore(values, batch=batch)
    ex.auto_cluster()
    return ex


def real(peers: bool) -> None:
    seconds = unit()
    for family in FAMILIES:
        scores = []
        others = ["Leiden 0.3", "k-means, told the number"] * peers
        heading(
            family,
            "Classes",
            "Found",
            "U",
            "DQC",
            "Best level",
            *["Unaligned"] * (family == "batch"),
            *others,
        )
        for name, kind, values, classes, batch in _tables(family):
            time, ex = timed(_named, values, batch)
            best = max(index(classes, level) for _, level in ex.levels().items())
            scores.append([index(classes, ex.labels), best])
            if family == "batch":
                scores[-1].append(index(classes, _named(values).labels))
            if peers:
                from .peers import of_other_kinds

                found = of_other_kinds(family, kind, values, batch, classes.max() + 1)
                scores[-1] += [index(classes, labels) for labels in found]
            texts = (f"{score:.2f}" for score in scores[-1])
            line(name, classes.max() + 1, ex.labels.nunique(), f"{time / seconds:.1f}", *texts)
        line("Mean", "", "", "", *np.mean(scores, axis=0))


def noise() -> None:
    heading("Independent categories", "Rows", "Gaps", "Seeds of 10 that give one cluster")
    for (columns, rows), gaps in product(((4, 200), (12, 200), (8, 2_000)), (0, 0.2)):
        tables = (independent_answers(rows, columns, gaps, seed) for seed in range(10))
        alone = sum(_named(table).labels.nunique() == 1 for table in tables)
        line(f"{columns} columns", rows, f"{gaps:.0%}", alone)


def large() -> None:
    seconds = unit()
    heading("1,000,000 rows", "U", "GB", "Index")
    table, classes = survey(1_000_000, 10, 10, 0.02)
    time, peak, ex = with_peak(_named, table)
    line("20 mixed columns, 2% missing", time / seconds, peak, index(classes, ex.labels))
    del table, ex
    values, classes, batch = batched(1_000_000, batches=10)
    time, peak, ex = with_peak(_named, values, batch)
    line("20 numbers in ten batches", time / seconds, peak, index(classes, ex.labels))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "part", nargs="?", choices=("real", "alone", "noise", "large"), default="real"
    )
    part = parser.parse_args().part
    with quiet():
        noise() if part == "noise" else large() if part == "large" else real(part == "real")
