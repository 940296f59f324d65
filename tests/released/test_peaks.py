"""The density peaks, by which calls that pin σ keep their clusters."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.released.islands import find_neighbours
from dqc_widget.released.peaks import find_wells
from dqc_widget.released.scan import rand_index


def test_a_given_sigma_chooses_the_scale_of_the_clusters(rng):
    groups = np.arange(600) % 2
    points = rng.normal(size=(600, 2)) + np.outer(groups, [4.5, 0])
    for sigma, truth in ((0.6, groups), (4, 0 * groups)):
        model, ex = (
            dqc.DQC(sigma).fit(points),
            dqc.explore(points, sigma=sigma, embedding="passthrough"),
        )
        assert adjusted_rand_score(truth, model.labels_) > 0.9
        assert np.array_equal(model.predict(points), model.labels_)
        assert np.array_equal(ex.levels(), model.levels_)


def test_peak_heights_are_the_parzen_sum_without_the_row_itself(rng):
    points = rng.normal(size=(12, 3))
    wells = find_wells(find_neighbours(points), [0.8])[0]
    sums = np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / (2 * 0.8**2)).sum(axis=1) - 1
    assert wells.height.max() == pytest.approx(np.log(sums.max()), abs=1e-5)


def test_the_quick_rand_index_is_scikit_learns(rng):
    one = rng.integers(4, size=200)
    other = np.where(rng.random(200) < 0.3, rng.integers(6, size=200), one)
    assert rand_index(one, other) == pytest.approx(adjusted_rand_score(one, other))


@pytest.mark.parametrize("dimensions", [2, 3, 5, 10])
def test_a_large_even_cloud_has_no_walls(dimensions):
    for seed in range(3):
        cloud = np.random.default_rng(seed).random((2_000, dimensions))
        assert not find_neighbours(cloud).island.any()
