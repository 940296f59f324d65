"""`DQC()` with no arguments, beside other clusterers. `--pydqm` adds that, and some minutes."""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import HDBSCAN, KMeans, MeanShift
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import contingency_matrix

import dqc_widget as dqc
from dqc_widget.model.clustering.clumps import chained
from dqc_widget.runtime.checks import Array
from tests import truth

from . import tables
from .common import heading, line, shuttle, timed, unit


def by_pydqm(points: Array, count: int) -> Array:
    """pydqm chooses no σ and no step, so it gets ours, with 100 centres and 200 frames."""
    sigma = dqc.DQC().fit(points).sigma_
    rows = np.random.default_rng(0).permutation(len(points))[:100]
    evolution = dqc.Evolution(points, sigma=sigma, basis=points[rows])
    model = truth.pydqm(points, sigma, evolution.mass, evolution.stage_time(), sorted(rows))
    model.build_frames(200)
    return chained(model.frames[:, :, -1], sigma / 2)


METHODS: dict[str, Callable[[Array, int], Array]] = {
    "DQC": lambda points, count: dqc.DQC().fit_predict(points),
    "HDBSCAN": lambda points, count: HDBSCAN().fit_predict(points),
    "MeanShift": lambda points, count: MeanShift().fit_predict(points),
    "k-means, true k": lambda points, k: KMeans(k, n_init=10, random_state=0).fit_predict(points),
    "DQC, true k": lambda points, count: dqc.DQC(n_clusters=count).fit_predict(points),
    **({"pydqm": by_pydqm} if "--pydqm" in sys.argv else {}),
}


def battery() -> None:
    results = []
    heading("Set", *METHODS)
    for name, _, _, points, labels in tables.battery():
        runs = [timed(method, points, labels.max()) for method in METHODS.values()]
        known = labels > 0
        results.append([(adjusted_rand_score(labels[known], found[known]), s) for s, found in runs])
        line(name, *(f"{score:z.2f}" for score, _ in results[-1]))
    line("**Mean**", *(f"**{mean:.3f}**" for mean in np.mean(results, axis=0)[:, 0]))
    line("Median seconds", *(f"{seconds:.2f}" for seconds in np.median(results, axis=0)[:, 1]))


def crab_halves() -> None:
    points = dqc.SVDEmbedding().fit_transform(dqc.datasets.load_crabs().select_dtypes("number"))
    heading(
        "Half of the crabs against all, 20 splits", "Median ARI", "Lowest", "Median share alike"
    )
    for model in (dqc.DQC(), dqc.DQC(n_clusters=4)):
        whole, scores, shares = model.fit(points).labels_, [], []
        for seed in range(20):
            train, test = np.split(np.random.default_rng(seed).permutation(len(points)), 2)
            half = model.fit(points[train]).predict(points[test])
            scores.append(adjusted_rand_score(whole[test], half))
            counts = contingency_matrix(whole[test], half)
            shares.append(counts[linear_sum_assignment(-counts)].sum() / len(test))
        line(model, np.median(scores), min(scores), np.median(shares))


if __name__ == "__main__":
    warnings.simplefilter("ignore", FutureWarning)
    unit()
    battery()
    seconds, model = timed(dqc.DQC().fit, shuttle())
    heading("All of shuttle", "Seconds", "Clusters", "Outliers")
    line("58,000 × 9", seconds, model.n_clusters_, int((model.labels_ < 0).sum()))
    crab_halves()
