"""How time and memory grow. Each case runs in a process of its own, so that its peak is its own."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd

import dqc_widget as dqc
from tests.samples import mixture, sparse_counts, with_rare_group

from .common import PAPER_CENTERS, PAPER_ROWS, PAPER_SIGMA, heading, line, unit, with_peak
from .large import whole_stage


def stage(rows: int, dimensions: int, centers: int) -> tuple[float, float, Any]:
    return with_peak(whole_stage, mixture(rows, dimensions)[0], PAPER_SIGMA, centers)


def clustered(make: Callable[[], Any]) -> tuple[float, float, Any]:
    """With no arguments, to a stage in the viewer and a name for every row."""

    def work(table: Any) -> Any:
        ex = dqc.explore(table)
        assert ex.viewer
        ex.auto_cluster()
        return np.asarray(ex.all_labels())

    return with_peak(work, make())


def rows_of_mixture(rows: int, lazy: bool = False) -> Any:
    points = with_rare_group(mixture(rows)[0], 0.0005)[0]
    return da.from_array(points, (200_000, -1), name=False) if lazy else points


def cells(rows: int) -> Any:
    return sparse_counts(rows, 20_000)[0]


def days_work(rows: int, features: int, stages: int) -> tuple[float, float, Any]:
    """Read a table, evolve it, find clusters, save, load and export."""
    points, labels = mixture(rows)
    mixing = np.random.default_rng(0).normal(size=(20, features))
    table = pd.DataFrame(points @ mixing).add_prefix("x").assign(kind=labels.astype(str))

    def work(folder: Path) -> None:
        ex = dqc.explore(table, color="kind")
        for _ in range(stages - 1):
            ex.next_stage()
        ex.auto_cluster()
        ex.save(folder / "work.dqc")
        dqc.load(folder / "work.dqc").to_html(folder / "page.html")
        ex.to_png(folder / "figure.png")

    with tempfile.TemporaryDirectory() as folder:
        return with_peak(work, Path(folder))


def _figures(case: Callable[[], tuple[float, float, Any]]) -> tuple[float, float]:
    return case()[:2]


def report(name: str, u: float, case: Callable[[], tuple[float, float, Any]]) -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        seconds, peak = pool.submit(_figures, case).result()
    line(name, seconds, seconds / u, peak)


if __name__ == "__main__":
    u = unit()
    heading("To the first run and named clusters", "Seconds", "U", "Peak GB")
    for rows in (10**5, 10**6, 10**7):
        report(f"{rows:,} × 20", u, partial(clustered, partial(rows_of_mixture, rows)))
    for rows in (10**5, 10**6):
        report(f"Dask, {rows:,} × 20", u, partial(clustered, partial(rows_of_mixture, rows, True)))
    for rows in (10**4, 10**5):
        report(f"{rows:,} × 20,000 sparse", u, partial(clustered, partial(cells, rows)))
    heading("Other work", "Seconds", "U", "Peak GB")
    for rows in (PAPER_ROWS, 10 * PAPER_ROWS):
        report(f"A stage of {rows:,} × 20, as given", u, partial(stage, rows, 20, PAPER_CENTERS))
    for size in ((5_000, 50, 3), (50_000, 50, 3), (5_000, 500, 3), (5_000, 50, 30)):
        report(
            "A day's work: {:,} rows, {} features, {} stages".format(*size),
            u,
            partial(days_work, *size),
        )
