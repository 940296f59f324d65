"""How soon a picture, a run and a level arrive, as `explore` and its widgets give them.

Name some of real, large and levels to run only those. `--alone` leaves the peers out.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import dqc_widget as dqc
from dqc_widget.model.model import Model
from dqc_widget.traits import parts_of
from tests.samples import mixture

from .common import data_folder, heading, line, shuttle, timed, unit
from .large import worst_frame_error
from .tables import real_tables


class Watch:
    """Times an explorer's work, from when this is made until its viewer has been told."""

    def __init__(self) -> None:
        self.start, self.first = time.perf_counter(), np.inf

    def until_done(self, ex: dqc.Explorer, enough: Callable[[Any], bool]) -> tuple[float, float]:
        """Seconds until a run that is `enough` is on show, and until the work is done."""
        computation = parts_of(ex).computation

        def seen(change: Any) -> None:
            if change["new"] is not None and enough(change["new"]):
                self.first = min(self.first, time.perf_counter() - self.start)

        assert ex.viewer
        computation.observe(seen, ["model", "sketch"])
        seen({"new": computation.model or computation.sketch})
        computation.worker.join()
        computation.unobserve(seen, ["model", "sketch"])
        return self.first, time.perf_counter() - self.start


def opened(values: Any, **options: Any) -> tuple[dqc.Explorer, float, float]:
    watch, ex = Watch(), dqc.explore(values, **options)
    return ex, *watch.until_done(ex, lambda run: True)


def _moves_at(sigma: float, model: Model) -> bool:
    return model.motion.sigma == sigma and model.n_frames > 1


def sigma_change(ex: dqc.Explorer) -> tuple[float, float, float]:
    """Over three values near the chosen one, the median times; and the error of the last."""
    chosen, times = ex.sigma, []
    for factor in (1.25, 0.8, 1.05):
        watch, ex.sigma = Watch(), (sigma := factor * chosen)
        times.append(watch.until_done(ex, partial(_moves_at, sigma)))
    error = timed(worst_frame_error, parts_of(ex).computation.result().stages[0], ex.sigma)[1]
    motion, whole = np.median(times, axis=0)
    return motion, whole, error


def peer_times(values: Any, kind: str) -> list[float]:
    from . import peers

    seconds, points = timed(peers.prepared, values, kind)
    return [seconds + timed(peer, points)[0] for peer in (peers.umap_hdbscan, peers.evoc)]


def real(u: float) -> None:
    alone, tables = "--alone" in sys.argv, [*real_tables()]
    opened(tables[0][3])[0].auto_cluster()
    if not alone:  # UMAP compiles two searches, one for tables above 4,096 rows.
        for rows in (1_000, 5_000):
            peer_times(mixture(rows)[0], "measurements")
    heading(
        *("Table", "First picture", "First run", "Named clusters", "UMAP + HDBSCAN", "EVoC"),
        *("Motion", "σ change", "Error", "Linear: motion", "σ change", "Error"),
    )
    for name, _, kind, values, _ in tables:
        ex, picture, stage = opened(values)
        named = stage + timed(ex.auto_cluster)[0]
        theirs = [np.nan] * 2 if alone or len(values) <= 1_000 else peer_times(values, kind)
        cells = [f"{seconds / u:.2f}" for seconds in (picture, stage, named, *theirs)]
        for explorer in (ex, opened(values, embedding="linear")[0]):
            motion, whole, error = sigma_change(explorer)
            cells += [f"{motion / u:.2f}", f"{whole / u:.2f}", f"{error:.3f}"]
        line(f"{name}, {len(values):,} × {values.shape[1]:,}", *cells)


def large(u: float) -> None:
    heading("Table", "First picture", "First run", "Named clusters", "Motion", "σ change", "Error")
    tables = {
        "flow": np.load(data_folder() / "flow.npz")["X"],
        "shuttle": shuttle(),
        "mixture": mixture(10**6)[0],
    }
    for name, values in tables.items():
        ex, picture, stage = opened(values)
        named = stage + timed(ex.auto_cluster)[0]
        motion, whole, error = sigma_change(ex)
        line(
            f"{name}, {len(values):,}",
            *(s / u for s in (picture, stage, named, motion, whole)),
            error,
        )


def levels(u: float) -> None:
    heading("Work", "Median U", "Slowest U")
    points, labels = mixture(50_000)
    ex = dqc.explore(pd.DataFrame(points).assign(kind=labels.astype(str)), color="kind")
    assert ex.viewer and ex.controls
    ex.controls.tabs["Clusters"].value = True
    ex.auto_cluster()
    times = [timed(lambda n=n: ex.auto_cluster(level=n))[0] / u for n in ex.levels()]
    line(
        "A change of level on 50,000 rows, with the Clusters tab open", np.median(times), max(times)
    )
    ex, times = dqc.explore(np.load(data_folder() / "real/pbmc_sorted.npz")["X"]), []
    for level in (ex.levels().attrs["automatic"], 0, -1):
        ex.auto_cluster(level=level)
        times.append(timed(ex.summary)[0] / u)
    line("summary() on pbmc_sorted", np.median(times), max(times))


if __name__ == "__main__":
    seconds = unit()
    parts = [part for part in (real, large, levels) if part.__name__ in sys.argv]
    for part in parts or (real, large, levels):
        part(seconds)
