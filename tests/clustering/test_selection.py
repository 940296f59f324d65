import numpy as np
import pytest
from dqc_widget.clustering.selection import without_clouds, without_slices
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from tests.samples import blobs, landmarks


@pytest.mark.parametrize("columns", [4, 10, 50])
def test_a_large_round_group_stays_whole_beside_small_ones(columns, rng):
    truth = np.repeat(range(3), [900, 60, 20])
    ex = dqc.explore(10 * np.eye(columns)[truth] + rng.normal(size=(980, columns)))
    assert ex.summary()["size"].tolist() == [900, 60, 20]


@pytest.mark.parametrize(("mend", "dimensions"), [(without_slices, 2), (without_clouds, 8)])
def test_halves_of_a_group_are_joined_and_other_groups_are_not(mend, dimensions):
    points, truth = blobs(600, 2, dimensions)
    seen = landmarks(points)
    truth, across = truth[seen.row], seen.embedding[:, 1]
    halved = np.where((truth == 0) & (across > np.median(across[truth == 0])), 2, truth)
    assert adjusted_rand_score(truth, mend(halved, seen)) == 1


def test_copies_of_a_row_are_no_cluster(rng):
    points = rng.normal(size=(400, 6))
    assert dqc.DQC().fit(np.r_[points, points[[0] * 150]]).n_clusters_ == 1
