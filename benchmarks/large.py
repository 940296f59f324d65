"""Data of the paper's size: a stage, its accuracy, the basis, and cancelling."""

import time
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

import dqc_widget as dqc
from dqc_widget.quantum.stages import Stage, run_stage
from dqc_widget.runtime.checks import Array
from dqc_widget.runtime.rows import sample_indices
from dqc_widget.traits import parts_of
from tests.truth import faded_in

from .common import PAPER_CENTERS, heading, large_sets, line, timed, unit


def whole_stage(points: Array, sigma: float, centers: int = PAPER_CENTERS) -> Stage:
    stage = run_stage(dqc.Evolution(points, sigma=sigma, basis=centers), points)
    for frame in range(stage.last + 1):
        stage.frame(frame)
    return stage


def worst_frame_error(stage: Stage, sigma: float) -> float:
    """The 99th percentile, in σ, over 400 rows at every frame, against double precision."""
    rows = sample_indices(len(stage.start), 400)
    exact = dqc.Evolution(
        stage.dynamics.points, sigma=sigma, basis=stage.dynamics.centers, precision="double"
    )
    start = stage.start[rows]
    expected = faded_in(exact.positions(stage.times, start), stage.times, start)
    found = np.array([stage.of_rows(rows).frame(frame) for frame in range(stage.last + 1)])
    return float(np.quantile(np.linalg.norm(found - expected, axis=2), 0.99, axis=1).max() / sigma)


def coverages(stage: Stage, sigma: float) -> tuple[float, float]:
    """Mean coverage with our centres, and with as many from ten k-means iterations on all rows."""
    points, rows = stage.start, sample_indices(len(stage.start), 5_000)
    means = KMeans(PAPER_CENTERS, init="random", n_init=1, max_iter=10, random_state=0).fit(points)
    theirs = dqc.Evolution(points[rows], sigma=sigma, basis=means.cluster_centers_).coverage()
    return float(stage.coverage[rows].mean()), float(theirs.mean())


def cancelling(ex: Any, sigma: float, after: float) -> float:
    """From Cancel until the thread has stopped."""
    ex.sigma = sigma
    time.sleep(after)
    return timed(lambda: [step() for step in (ex.cancel, parts_of(ex).computation.worker.join)])[0]


def slowest_cancel(points: Array, sigma: float) -> float:
    ex = dqc.explore(points, embedding="passthrough", sigma=sigma)
    ex.cancel()
    stops = [cancelling(ex, sigma * (1 + after / 50), after) for after in (0.2, 0.7, 1.5)]
    ex.close()
    return max(stops)


if __name__ == "__main__":
    sets, u = large_sets(), unit()
    heading(
        *("Data", "σ", "Stage s", "Stage U", "Exact frames", "Error σ", "Coverage", "k-means'"),
        "Slowest cancel s",
    )
    for name, (points, sigma) in sets.items():
        seconds, stage = timed(whole_stage, points, sigma)
        stop = slowest_cancel(points, sigma)
        line(
            f"{name}, {len(points):,} × {points.shape[1]}",
            *(
                sigma,
                seconds,
                seconds / u,
                len(stage.nodes),
                timed(worst_frame_error, stage, sigma)[1],
            ),
            *(*timed(coverages, stage, sigma)[1], stop),
        )
