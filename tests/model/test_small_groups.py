import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from tests.samples import blobs


def study(groups, replicates, rng):
    labels = np.repeat(np.arange(groups), replicates)
    genes = rng.normal(8, 2, 1_500) + rng.normal(0, 0.3, (len(labels), 1_500))
    return genes + 3 * (np.arange(1_500) // 120 == labels[:, None]), labels


@pytest.mark.parametrize(
    ("groups", "replicates"), [(2, 3), (4, 3), (3, 5), (4, 2), (12, 3), (6, 8)]
)
@pytest.mark.parametrize("given", [False, True])
def test_a_few_replicates_of_a_few_conditions(groups, replicates, given, rng):
    genes, labels = study(groups, replicates, rng)
    ex = dqc.explore(genes)
    ex.auto_cluster(groups if given else None)
    assert adjusted_rand_score(labels, pd.factorize(ex.labels)[0]) == 1


@pytest.mark.parametrize(("gap", "count"), [(100, None), (100, 2), (7, 2)])
def test_three_against_three(gap, count, rng):
    points = rng.normal(size=(6, 2)) + gap * np.repeat([[0], [1]], 3, axis=0)
    assert dqc.DQC(n_clusters=count).fit_predict(points).tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("dimensions", [2, 12])
def test_a_handful_of_rows_far_off_is_a_cluster(dimensions, rng):
    points, labels = blobs(200, 2, dimensions)
    found = dqc.DQC().fit_predict(np.vstack([points, rng.normal(size=(5, dimensions)) - 40]))
    assert adjusted_rand_score([*labels, *[2] * 5], found) == 1 and found.min() == 0


def test_too_few_rows_to_tell_is_not_no_structure(rng):
    ex = dqc.explore(rng.normal(size=(9, 4)))
    ex.auto_cluster()
    assert "too few to tell" in ex.notes[-1]
    assert "no structure" not in " ".join(ex.notes)


@pytest.mark.parametrize(("groups", "size"), [(400, 6), (120, 10), (60, 7), (40, 20)])
def test_many_small_groups_are_each_a_cluster(groups, size, rng):
    labels = np.arange(groups * size) % groups
    points = 6 * rng.normal(size=(groups, 10))[labels] + rng.normal(size=(len(labels), 10))
    assert adjusted_rand_score(labels, dqc.DQC().fit_predict(points)) > 0.95
