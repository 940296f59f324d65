"""How time and memory grow. Each case runs in a process of its own, so that its peak is its own."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import dqc_widget as dqc
from tests.samples import mixture

from .common import PAPER_CENTERS, PAPER_ROWS, PAPER_SIGMA, heading, line, unit, with_peak
from .large import whole_stage


def stage(rows: int, dimensions: int, centers: int) -> tuple[float, float, Any]:
    return with_peak(whole_stage, mixture(rows, dimensions)[0], PAPER_SIGMA, centers)


def explored_million() -> tuple[float, float, Any]:
    def work(points: Any) -> Any:
        ex = dqc.explore(points)
        return ex.viewer, ex.wait()

    return with_peak(work, mixture(10**6)[0])


def sparse_embedding() -> tuple[float, float, Any]:
    matrix = sparse.random(50_000, 20_000, 0.01, "csr", np.float32, np.random.default_rng(0))
    return with_peak(dqc.SVDEmbedding(20, center=True).fit_transform, matrix)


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


def report(name: str, case: Callable[[], tuple[float, float, Any]]) -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        line(name, *pool.submit(_figures, case).result())


if __name__ == "__main__":
    unit()
    heading("One stage: rows × dimensions, centres", "Seconds", "Peak GB")
    for size in (
        *((rows, 20, PAPER_CENTERS) for rows in (PAPER_ROWS, 10 * PAPER_ROWS, 10**6)),
        *((PAPER_ROWS, 20, centers) for centers in (600, 2_400)),
        *((PAPER_ROWS, dimensions, PAPER_CENTERS) for dimensions in (5, 80)),
    ):
        report("{:,} × {}, {:,}".format(*size), partial(stage, *size))
    heading("Other work", "Seconds", "Peak GB")
    report("explore on 1,000,000 × 20, all defaults, with its viewer", explored_million)
    report("Embedding 50,000 × 20,000 sparse, 1% filled", sparse_embedding)
    for size in ((5_000, 50, 3), (50_000, 50, 3), (5_000, 500, 3), (5_000, 50, 30)):
        report(
            "A day's work: {:,} rows, {} features, {} stages".format(*size),
            partial(days_work, *size),
        )
