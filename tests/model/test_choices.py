import numpy as np
import pytest
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from tests.samples import blobs, continuum, touching_kinds


@pytest.mark.parametrize("columns", [4, 10, 50])
def test_a_large_round_group_stays_whole_beside_small_ones(columns, rng):
    truth = np.repeat(range(3), [900, 60, 20])
    ex = dqc.explore(10 * np.eye(columns)[truth] + rng.normal(size=(980, columns)))
    assert ex.summary()["size"].tolist() == [900, 60, 20]


@pytest.mark.parametrize("dimensions", [2, 5])
def test_the_walk_goes_on_until_large_groups_are_whole(dimensions):
    points, truth = blobs(4_000, 2, dimensions)
    assert adjusted_rand_score(truth, dqc.DQC().fit_predict(points)) > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_moons_with_faint_columns_of_noise_are_two(seed):
    points, truth = make_moons(300, noise=0.05, random_state=seed)
    points = np.hstack([points, np.random.default_rng(seed).normal(0, 0.05, (300, 6))])
    assert adjusted_rand_score(truth, dqc.DQC().fit_predict(points)) == 1


@pytest.mark.parametrize("shape", ["line", "ring", "fork", "sheet"])
def test_a_continuum_is_equalised_and_is_one_cluster(shape):
    ex = dqc.explore(continuum(shape, rows=600, seed=9))
    assert ex.equalise and len(ex.summary()) == 1
    assert "shows no groups" in " ".join(ex.notes)


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [2, 3, 10])
def test_a_large_cloud_is_one_cluster(dimensions, rng):
    assert dqc.DQC().fit(rng.normal(size=(20_000, dimensions))).n_clusters_ == 1


def test_long_tails_are_no_groups(rng):
    points = rng.normal(size=(600, 100)) / np.sqrt(rng.chisquare(4, (600, 1)))
    assert dqc.DQC().fit(points).n_clusters_ == 1


@pytest.mark.slow
def test_many_kinds_that_touch_are_found():
    points, truth = touching_kinds(10_000, 30)
    assert adjusted_rand_score(truth, dqc.DQC().fit_predict(points)) > 0.9


def test_copies_of_a_row_are_no_cluster(rng):
    points = rng.normal(size=(400, 6))
    assert dqc.DQC().fit(np.r_[points, points[[0] * 150]]).n_clusters_ == 1


@pytest.mark.parametrize("rows", [300, 2_000, 20_000])
@pytest.mark.parametrize("shares", [[1], [0.9, 0.1], [1 / 3] * 3, [0.2] * 5])
def test_one_column_has_a_cluster_for_each_peak(rows, shares, rng):
    truth = rng.choice(len(shares), rows, p=shares)
    model = dqc.DQC().fit(rng.normal(8 * truth)[:, None])
    assert model.n_clusters_ == len(shares)
    assert adjusted_rand_score(truth, model.labels_) > 0.98


@pytest.mark.parametrize(("groups", "copies", "noise"), [(4, 3, 0.01), (5, 200, 0), (30, 6, 0.001)])
def test_one_column_of_replicates_has_a_cluster_for_each(groups, copies, noise, rng):
    truth = np.repeat(range(groups), copies)
    values = 1.37 * truth**1.2 + rng.normal(0, noise, len(truth))
    assert adjusted_rand_score(truth, dqc.DQC().fit_predict(values[:, None])) == 1


@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize("marks", [4, 5, 7])
def test_even_answers_on_a_scale_are_one_cluster(marks, columns, rng):
    assert dqc.DQC().fit(rng.integers(marks, size=(1_000, columns))).n_clusters_ == 1


@pytest.mark.parametrize("name", ["arrowhead", "wdbc"])
@pytest.mark.parametrize("seed", range(3))
def test_classes_that_touch_are_found_whichever_rows_are_dropped(name, seed, data_folder):
    saved = np.load(data_folder / "real" / f"{name}.npz")
    kept = np.random.default_rng(seed).random(len(saved["y"])) > 0.05
    ex = dqc.explore(saved["X"][kept])
    assert not ex.equalise
    ex.auto_cluster()
    assert adjusted_rand_score(saved["y"][kept], ex.labels.factorize()[0]) > 0.3
