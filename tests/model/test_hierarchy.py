import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from tests.samples import blobs, nested, rings


def best(levels, truth):
    return max(adjusted_rand_score(truth, levels[level]) for level in levels)


@pytest.mark.parametrize("seed", range(3))
def test_groups_within_groups_are_two_of_at_most_twelve_nested_levels(seed):
    points, families, groups = nested(seed=seed)
    model = dqc.DQC().fit(pd.DataFrame(points).rename(index=str))
    levels = model.levels_
    assert levels.index[5] == "5" and 2 < levels.shape[1] <= 12
    assert best(levels, families) > 0.98 and best(levels, groups) > 0.95
    assert np.array_equal(levels[levels.attrs["automatic"]], model.labels_)
    for level in levels.columns[1:]:
        assert levels[level].nunique() > levels[level - 1].nunique()
        assert (levels.groupby(level)[level - 1].nunique() == 1).all()


def test_dense_and_loose_groups_stand_at_one_level(rng):
    truth = np.arange(600) % 4
    middles, widths = np.array([[0, 0], [0.5, 0], [30, 0], [30, 24]]), np.array([0.05, 0.05, 3, 3])
    points = middles[truth] + widths[truth, None] * rng.normal(size=(600, 2))
    assert best(dqc.DQC().fit(points).levels_, truth) > 0.97


def test_rows_beyond_the_sample_have_levels_and_outliers_have_none():
    points, families, _ = nested(4_500)
    levels = dqc.DQC().fit(np.r_[points, [[1e4, 1e4]]]).levels_
    assert best(levels[:-1], families) > 0.98 and (levels.iloc[-1] == -1).all()


def test_round_groups_that_touch_are_parted_and_rings_are_not():
    truth, scores = np.arange(750) % 25, []
    for rng in map(np.random.default_rng, range(3)):
        noise = rng.normal(size=(750, 2)) + rng.normal(0, 0.3, (25, 2))[truth]
        found = dqc.DQC().fit_predict(4.6 * np.column_stack(divmod(truth, 5)) + noise)
        scores.append(adjusted_rand_score(truth, found))
    assert min(scores) > 0.7
    assert dqc.DQC().fit(rings()[0]).n_clusters_ == 2
    assert dqc.DQC().fit(blobs(900)[0]).n_clusters_ == 3
