"""A σ change on the crabs, and the feature filter."""

import time

import numpy as np

import dqc_widget as dqc

from .common import data_folder, heading, line, median_time, timed, unit


def sigma_change() -> None:
    crabs = dqc.datasets.load_crabs()
    ex = dqc.explore(crabs, color="group", embedding=dqc.SVDEmbedding(), sigma=0.07, mass=0.2)
    viewer, _ = ex.viewer, ex.controls
    time.sleep(1)

    def change(sigma: float) -> None:
        before = getattr(viewer, f"batch_{viewer.batches[-1]}")
        ex.sigma = sigma
        ex.wait()
        assert getattr(viewer, f"batch_{viewer.batches[-1]}") != before

    times = 1000 * np.array([timed(change, sigma)[0] for sigma in np.geomspace(0.04, 0.2, 30)])
    heading("σ change to all frames in the viewer's traits", "median ms", "slowest ms")
    line("crabs, 30 values", np.median(times), times.max())


def one_decomposition_per_feature(matrix: np.ndarray, passes: int) -> int:
    """The filter by its definition, on the small Gram matrix. Returns the features left."""

    def entropy(gram: np.ndarray) -> float:
        values = np.linalg.eigvalsh(gram)
        shares = values[values > 0] / values[values > 0].sum()
        return float(-(shares * np.log(shares)).sum())

    for _ in range(passes):
        gram = matrix @ matrix.T
        without = np.array([entropy(gram - np.outer(column, column)) for column in matrix.T])
        matrix = matrix[:, entropy(gram) > without]
    return matrix.shape[1]


def feature_filter() -> None:
    golub = dqc.datasets.load_golub(data_folder()).select_dtypes("number").to_numpy(float)
    heading("Filter", "seconds", "compared with", "seconds", "times faster")
    slow, left = timed(one_decomposition_per_feature, golub, 7)
    assert left == dqc.SVDEntropyFilter(7).fit(golub).get_support().sum()
    fast = median_time(dqc.SVDEntropyFilter(7).fit, golub, repeats=7)
    line("Golub, seven passes", fast, "one eigendecomposition per feature", slow, slow / fast)
    wide = np.random.default_rng(0).lognormal(size=(2_000, 20_000))
    fast = timed(dqc.SVDEntropyFilter().fit, wide)[0]
    slow = timed(np.linalg.svd, wide, False)[0]
    line("2,000 × 20,000, one pass", fast, "one thin SVD", slow, slow / fast)


if __name__ == "__main__":
    unit()
    sigma_change()
    feature_filter()
