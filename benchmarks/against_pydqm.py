"""Operators and one frame with the same centres and σ. `--full` takes a quarter of an hour."""

import sys

import numpy as np

import dqc_widget as dqc
from dqc_widget.runtime.checks import Array
from tests import truth
from tests.samples import mixture

from .common import PAPER_CENTERS, PAPER_ROWS, PAPER_SIGMA, heading, line, median_time, timed, unit

MASS, TIME = 0.25 / PAPER_SIGMA**2, 0.5


def ours(points: Array) -> Array:
    evolution = dqc.Evolution(points, sigma=PAPER_SIGMA, mass=MASS, basis=points[:PAPER_CENTERS])
    return evolution.positions([TIME])[0]


if __name__ == "__main__":
    unit()
    points = mixture()[0][: PAPER_ROWS if "--full" in sys.argv else 3_000]
    fast = median_time(ours, points)
    building, model = timed(truth.pydqm, points, PAPER_SIGMA, MASS, TIME, range(PAPER_CENTERS))
    moving = timed(model.build_frames, 1)[0]
    gaps = np.linalg.norm(timed(ours, points)[1] - model.frames[:, :, 1], axis=1) / PAPER_SIGMA
    heading(
        "Rows", "Ours s", "pydqm operators s", "pydqm frame s", "Times faster", "99% agree to σ"
    )
    line(len(points), fast, building, moving, (building + moving) / fast, np.quantile(gaps, 0.99))
