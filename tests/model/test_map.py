import pickle
import pickletools
import zlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.datasets import load_wine
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.model.neighbours import index, landmarks
from tests.samples import STRUCTURELESS, blobs, corners, counts


def model():
    return dqc.DQC(prepare=None)


def found(ex, *count):
    ex.auto_cluster(*count)
    return pd.factorize(ex.labels)[0]


@pytest.fixture
def mapped():
    return dqc.explore(corners()[0]).wait()


def test_groups_that_no_three_axes_show_are_found_on_a_map(mapped):
    assert mapped.positions().shape == (240, 3)
    assert adjusted_rand_score(corners()[1], found(mapped)) == 1
    assert any("Maps distort" in note for note in mapped.notes)


def test_the_estimators_give_what_explore_gives():
    wine = load_wine(as_frame=True).data.assign(SampleID=np.arange(178)[::-1] + 500, note="x")
    ex, embedding, clusterer = dqc.explore(wine), dqc.AutoEmbedding().fit(wine), model().fit(wine)
    assert_array_equal(embedding.transform(wine), ex.positions(0))
    assert clusterer.levels_.equals(ex.levels()) and clusterer.sigma_ == ex.sigma
    assert embedding.features_ == ex.features
    assert embedding.notes_ == clusterer.notes_ == ex.notes[:-1]


def test_a_pickle_holds_only_public_classes_and_predicts_the_same():
    points = corners()[0]
    fitted = model().fit(points)
    data = pickle.dumps(fitted)
    texts = {text for _, text, _ in pickletools.genops(data) if isinstance(text, str)}
    public = {getattr(dqc, name).__module__ for name in ("AutoEmbedding", "DQC")}
    assert {text for text in texts if text.startswith("dqc_widget")} == public
    assert_array_equal(pickle.loads(data).predict(points + 0.1), fitted.predict(points + 0.1))


def test_row_order_units_and_copies_do_not_matter(rng):
    points, order = load_wine().data, rng.permutation(178)
    first = model().fit_predict(points)
    assert adjusted_rand_score(first[order], model().fit_predict(1e-6 * points[order])) == 1
    places = dqc.AutoEmbedding().fit_transform(np.vstack([points, points[[7] * 100]]))
    assert_array_equal(places[178:], places[[7] * 100])
    assert adjusted_rand_score(first, dqc.DQC().fit_predict(places)[:178]) > 0.8


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 5, 9])
@pytest.mark.parametrize("columns", [1, 2, 8])
def test_a_map_of_next_to_nothing_can_be_asked_for(rows, columns, rng):
    points = np.repeat(rng.normal(size=(rows, columns)), 2, axis=0)
    places = dqc.explore(points, embedding="map").positions(0)
    assert places.shape == (2 * rows, 3)
    assert len(np.unique(places, axis=0)) == rows


@pytest.mark.parametrize("make", [corners, counts])
def test_new_rows_join_their_groups_also_after_loading(make, tmp_path):
    points, labels = make(300)
    ex = dqc.explore(points[:240])
    ex.auto_cluster()
    ex.save(tmp_path / "map.dqc")
    loaded = dqc.load(tmp_path / "map.dqc")
    for explorer in (ex, loaded):
        explorer.add_points(points[240:])
        joined = explorer.labels.notna()
        assert adjusted_rand_score(labels[joined], explorer.labels[joined]) == 1
        assert joined[240:].mean() >= 0.95
    assert_array_equal(loaded.positions(0), ex.positions(0))
    assert loaded.notes == ex.notes


def test_a_row_far_from_all_is_not_drawn_into_a_cluster():
    points, labels = corners()
    strays = np.vstack([np.full(12, -9.0), 1e7 * np.eye(12)[0]])
    assert model().fit(points).predict(strays).tolist() == [-1, -1]
    together = model().fit_predict(np.vstack([points, strays]))
    assert together[240:].tolist() == [-1, -1]
    assert adjusted_rand_score(labels, together[:240]) == 1


def test_a_new_rows_place_does_not_depend_on_its_company():
    embedding, new = dqc.AutoEmbedding().fit(corners()[0]), corners(12, seed=1)[0]
    assert_allclose([embedding.transform([row])[0] for row in new], embedding.transform(new))


def test_a_large_table_is_fitted_on_a_sample_dask_arrays_too(monkeypatch):
    da = pytest.importorskip("dask.array")
    monkeypatch.setattr(landmarks, "MAX_GRAPH_ROWS", 200)
    monkeypatch.setattr(landmarks, "SAMPLE_ROWS", 100)
    monkeypatch.setattr(index, "SAMPLE_ROWS", 100)
    points, labels = corners(900)
    ex = dqc.explore(points, basis=50)
    assert adjusted_rand_score(labels, found(ex)) == 1
    remote = dqc.explore(da.from_array(points, 300), basis=50).positions(0)
    assert isinstance(remote, da.Array)
    assert_allclose(remote.compute(), ex.positions(0))


@pytest.mark.parametrize("columns", [2, 3, 30])
def test_the_datas_own_axes_are_kept_where_a_map_adds_nothing(columns, rng):
    points = blobs()[0] @ np.linalg.qr(rng.normal(size=(columns, 2)))[0].T
    places = dqc.explore(points, prepare="none").positions(0)
    assert_allclose(cdist(places, places), cdist(points, points), atol=1e-9)


def test_switching_the_view_keeps_clusters_and_selection(mapped):
    before, mapped.selection = found(mapped), [3, 5]
    for view, dimensions in (("linear", 12), ("paper", 3), ("map", 3)):
        mapped.controls.features.view.value = view
        assert (mapped.embedding, mapped.positions().shape[1]) == (view, dimensions)
        assert_array_equal(pd.factorize(mapped.labels)[0], before)
        assert mapped.selection.tolist() == [3, 5]
        if view == "paper":
            assert_allclose(mapped.positions(0), dqc.SVDEmbedding().fit_transform(corners()[0]))


def test_axes_that_only_the_linear_space_has_switch_to_it(mapped):
    with pytest.raises(ValueError, match="axes"):
        mapped.axes = (0, 1, 40)
    assert mapped.embedding is None
    mapped.axes = ("PC1", "PC2", "PC4")
    assert (mapped.embedding, mapped.axes) == ("linear", (0, 1, 3))
    mapped.embedding = "map"
    with pytest.raises(ValueError, match="Map 1"):
        mapped.axes = (0, 1, 3)


@pytest.mark.parametrize("table", [corners()[0] * 1e3, counts()[0], load_wine().data])
def test_a_sigma_of_the_linear_space_is_of_the_right_order_on_the_map(table):
    ratio = dqc.explore(table, embedding="linear").sigma / dqc.explore(table, embedding="map").sigma
    assert 0.2 < ratio < 5


def test_the_code_gives_a_sigma_back_as_an_argument(mapped):
    mapped.sigma, names = 2, {"data": corners()[0]}
    assert "sigma=2.0" in mapped.to_code()
    exec(mapped.to_code(), names)
    assert_array_equal(names["ex"].positions(), mapped.positions())


def test_after_a_removal_the_rest_stay_about_where_they_were(mapped):
    before = mapped.positions(0)
    mapped.assign("few", range(5))
    mapped.remove("few")
    moves = np.linalg.norm(mapped.positions(0) - before, axis=1)[5:]
    assert moves.mean() < np.linalg.norm(before, axis=1).mean()


def test_faithfulness_is_the_share_of_neighbours_kept(rng):
    points = rng.normal(size=(100, 5))
    ex = dqc.explore(points, embedding="passthrough", color="faithfulness").wait()
    for ex.axes in ((0, 1, 2), (3, 4)):
        true, shown = (np.argsort(cdist(p, p))[:, 1:14] for p in (points, points[:, ex.axes]))
        expected = [len(set(a) & set(b)) / 13 for a, b in zip(true, shown, strict=True)]
        sent = np.frombuffer(zlib.decompress(ex.viewer.colors["codes"], -15), np.uint8)
        assert_allclose([1, 256] @ sent.reshape(2, -1) / 254, expected, atol=0.003)


@pytest.mark.parametrize("kind", STRUCTURELESS)
@pytest.mark.slow
def test_a_table_with_no_structure_is_one_cluster(kind):
    sizes = (20, 20, 25, 30, 40, 50, 70, 100, 150, 250)
    tables = (STRUCTURELESS[kind](np.random.default_rng(s), n) for s, n in enumerate(sizes))
    assert sum(model().fit(table).n_clusters_ == 1 for table in tables) >= 9


def test_a_large_skewed_cloud_is_one_cluster():
    table = STRUCTURELESS["skewed, mixed units"](np.random.default_rng([1, 2_000]), 2_000)
    assert model().fit(table).n_clusters_ == 1
