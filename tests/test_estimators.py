import pickle
import tracemalloc

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_digits, make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import dqc_widget as dqc
from dqc_widget.model.settler import WIDTH
from dqc_widget.quantum.basis import quick_sigma
from tests.samples import ball_in_shell, blobs, mixture, rings, spirals


@parametrize_with_checks(
    [dqc.DQC(), dqc.AutoEmbedding(), dqc.SVDEmbedding(), dqc.SVDEntropyFilter()]
)
@pytest.mark.filterwarnings("ignore:Filtering")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


SHAPES = {
    "blobs": blobs(300, 5),
    "twenty dimensions": mixture(600, groups=5),
    "one dimension": (blobs(200, 2)[0][:, :1], blobs(200, 2)[1]),
    "moons": make_moons(400, noise=0.06, random_state=3),
    "rings": rings(seed=11),
    "three rings": rings(900, 3, seed=12),
    "a dense disc in a sparse ring": ball_in_shell(),
    "a dense ball in a sparse shell": ball_in_shell(3),
    "spirals": spirals(seed=13),
    "three repeated rows": (np.repeat(np.eye(3), 30, axis=0), np.repeat(range(3), 30)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_finds_the_clusters_by_itself(shape):
    points, labels = SHAPES[shape]
    model = dqc.DQC().fit(points)
    assert model.n_clusters_ == len(set(labels))
    assert adjusted_rand_score(labels, model.labels_) > 0.97
    assert np.array_equal(model.predict(points), model.labels_)


@pytest.mark.parametrize("dimensions", [2, 5, 20])
@pytest.mark.parametrize("kind", ["normal", "uniform"])
@pytest.mark.slow
def test_noise_is_one_cluster(kind, dimensions):
    clouds = (getattr(np.random.default_rng(s), kind)(size=(300, dimensions)) for s in range(10))
    assert sum(dqc.DQC().fit(cloud).n_clusters_ == 1 for cloud in clouds) >= 9


def test_rounded_values_are_not_each_a_cluster():
    points, labels = blobs(900, 2)
    assert adjusted_rand_score(labels, dqc.DQC().fit_predict(points.round())) == 1


def test_outliers_are_unassigned_and_change_nothing_else():
    points, labels = blobs(300)
    found = dqc.DQC().fit_predict(np.vstack([points, [[40, 40], [-35, 10], [1e9, 0]]]))
    assert found[300:].tolist() == [-1, -1, -1]
    assert adjusted_rand_score(labels, found[:300]) == 1


def test_a_small_group_in_large_data_is_a_cluster(rng):
    points, labels = blobs(30_000, 2)
    found = dqc.DQC().fit_predict(np.vstack([points, 60 + 0.3 * rng.normal(size=(45, 2))]))
    assert set(found[30_000:]) == {2}
    assert adjusted_rand_score(labels, found[:30_000]) > 0.99


@pytest.mark.parametrize("count", [1, 2, 4, 7, 40])
@pytest.mark.parametrize("sigma", [None, 3.0])
def test_n_clusters_is_obeyed(count, sigma):
    points, labels = blobs(200, 4)
    found = dqc.DQC(sigma, n_clusters=count).fit_predict(points)
    assert set(found) - {-1} == set(range(count))
    if count <= 4:
        assert all(len(set(found[labels == group])) == 1 for group in range(4))


def test_units_origin_rotation_and_row_order_do_not_matter(rng):
    points, _ = make_moons(300, noise=0.06, random_state=0)
    model, order = dqc.DQC().fit(points), rng.permutation(300)
    assert model.n_clusters_ == 2
    turn = np.linalg.qr(rng.normal(size=(2, 2)))[0]
    other = dqc.DQC().fit((1e-6 * points @ turn + 5e-3)[order])
    assert adjusted_rand_score(model.labels_[order], other.labels_) == 1
    assert other.sigma_ == pytest.approx(1e-6 * model.sigma_, rel=1e-6)


def test_a_new_rows_result_does_not_depend_on_its_company(rng):
    model = dqc.DQC().fit(make_moons(300, noise=0.06, random_state=0)[0])
    new = np.vstack([rng.uniform(-1, 2, (40, 2)), [[50, 50]]])
    labels, places = model.predict(new), model.transform(new)
    assert set(labels) == {-1, 0, 1}
    assert labels[-1] == -1 and model.coverage(new)[-1] < 1e-6
    assert places[-1].tolist() == [50, 50]
    for row, point in enumerate(new):
        assert model.predict([point])[0] == labels[row]
        assert np.allclose(model.transform([point])[0], places[row], atol=1e-9)


def test_half_of_the_crabs_predict_the_other_half(crabs):
    points = dqc.SVDEmbedding().fit_transform(crabs.select_dtypes("number"))
    whole, scores = dqc.DQC(n_clusters=4).fit(points).labels_, []
    for seed in range(5):
        train, test = np.split(np.random.default_rng(seed).permutation(200), 2)
        half = dqc.DQC(n_clusters=4).fit(points[train]).predict(points[test])
        scores.append(adjusted_rand_score(whole[test], half))
    assert np.median(scores) > 0.8


def test_pipeline_clone_and_pickle(rng):
    points, labels = blobs(90, dimensions=30)
    embedding = dqc.SVDEmbedding(center=True, whiten=False, sphere=False)
    pipeline = make_pipeline(dqc.SVDEntropyFilter(0), embedding, dqc.DQC())
    found = clone(pipeline).fit_predict(points)
    assert adjusted_rand_score(labels, found) == 1
    assert np.array_equal(pickle.loads(pickle.dumps(pipeline.fit(points))).predict(points), found)


@pytest.mark.parametrize(
    "arguments",
    [{"sigma": 0}, {"mass": np.nan}, {"n_clusters": 0}, {"n_clusters": 99}, {"basis": -1}],
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        dqc.DQC(**arguments).fit(blobs(30)[0])


TABLES = {
    "digits": (load_digits().data[:700], load_digits().target[:700], 0.7),
    "32 columns": (*make_blobs(300, 32, centers=6, cluster_std=5, random_state=2), 0.9),
    "three axes": (*blobs(200, 4, 5), 0.99),
}


@pytest.mark.parametrize("table", TABLES)
def test_it_gives_the_clusters_and_the_levels_of_explore(table):
    values, classes, least = TABLES[table]
    model = dqc.DQC().fit(values)
    assert model.n_clusters_ > 1 and adjusted_rand_score(classes, model.labels_) > least
    assert np.array_equal(model.levels_, dqc.explore(values, prepare="none").levels())


@pytest.mark.parametrize(("columns", "step"), [(2, 1.0), (3, 2.5)])
def test_copies_that_rounding_made_tell_where_rows_lie_dense(columns, step):
    points, classes = make_blobs(400, centers=5.5 * np.eye(columns + 1, columns), random_state=1)
    rounded = step * points.round()
    labels = dqc.DQC().fit_predict(rounded)
    assert adjusted_rand_score(classes, labels) > 0.9
    assert len(np.unique(np.c_[rounded, labels], axis=0)) == len(np.unique(rounded, axis=0))


def test_a_wide_table_settles_in_its_own_span(rng):
    points = 3 * rng.normal(size=(3, 4_000))[np.arange(45) % 3] + rng.normal(size=(45, 4_000))
    tracemalloc.start()
    places = (model := dqc.DQC()).fit_transform(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.n_clusters_ == 3 and peak < 20 * points.nbytes
    assert places[::3].std(axis=0).mean() < 0.1 * points[::3].std(axis=0).mean()
    narrow, new = dqc.DQC().fit(points[:, :60]), points[:5, :60] + rng.normal(0, 0.5, (5, 60))
    whole = dqc.Evolution(points[:, :60], sigma=WIDTH * quick_sigma(points[:, :60]))
    assert np.allclose(narrow.coverage(new), whole.coverage(new), atol=1e-6)
