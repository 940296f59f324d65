"""What programs and files from the first release may rely on. Only public names are used."""

import json
import pickle
import shutil

import numpy as np
import pytest

import dqc_widget as dqc

from .programs import FILES, GIVEN_COORDINATES, new_rows, pipelines, public_names, shops

THEN = dict(np.load(FILES / "results.npz"))


def assert_close(now, then, sigma):
    np.testing.assert_allclose(now, then, rtol=0, atol=1e-3 * sigma)


def assert_predicts_as_then(model, rows, then):
    """Near the fitted rows, and far from them all. Between, they now judge a row by their vote."""
    found, near = model.predict(rows), len(rows) - len(new_rows(rows))
    assert found[:near].tolist() == then[:near].tolist() and found[-1] == then[-1] == -1
    assert np.mean(found == then) > 0.85


@pytest.mark.parametrize("file", ["names.json", "second/names.json", "third/names.json"])
def test_every_name_and_argument_is_still_there(file):
    now = public_names()
    for name, then in json.loads((FILES / file).read_text()).items():
        if name.startswith("AutoEmbedding.") and then is None:  # Defaults for old pickles
            continue
        assert name in now
        if name == "explore":  # Its default opens tables that the released one refused.
            then = [[*a[:2], "None"] if a[0] == "missing" else a for a in then]
        if then is not None:
            then = [a for a in then if a[0] != "set_apart"]  # CHANGELOG.md has the way out.
            if name == "Explorer.rename":  # With a mapping, the second argument is not needed.
                then = [[*a[:2], "None"] if a[0] == "new_name" else a for a in then]
            assert all(argument in now[name] for argument in then), name
            by_position = [a for a in then if a[1] == "POSITIONAL_OR_KEYWORD"]
            assert now[name][: len(by_position)] == by_position, name
            assert all("_empty" not in a[2] for a in now[name] if a not in then), name


@pytest.mark.parametrize("name", GIVEN_COORDINATES)
def test_given_coordinates_keep_their_frames(name):
    ex = GIVEN_COORDINATES[name]()
    assert_close([ex.positions(0), ex.positions()], THEN[name], ex.sigma)


@pytest.mark.parametrize("file", ["version-1-automatic.dqc", "version-1-autosave.dqc"])
def test_a_version_1_file_opens_in_its_own_space_and_takes_new_rows(file):
    ex = dqc.load(FILES / file)
    if has_frames := "autosave" not in file:
        assert_close([ex.positions(0), ex.positions()], THEN["archive"], ex.sigma)
    assert ex.labels.to_numpy(str).tolist() == THEN["archive labels"].tolist()
    assert ex.features == ["a", "b", "c", "d", "sales", "store_id", "flag"]
    ex.add_points(shops(5).head(6))
    assert np.isfinite(ex.positions()[60:]).all()
    if has_frames:
        assert_close(ex.positions()[60:], THEN["archive new rows"], ex.sigma)
    ex.restore()
    assert np.isfinite(ex.positions()).all()


def test_a_version_1_autosave_is_taken_up(tmp_path):
    path = shutil.copy(FILES / "version-1-autosave.dqc", tmp_path)
    ex = dqc.explore(shops(), autosave=path)
    assert ex.labels.to_numpy(str).tolist() == THEN["archive labels"].tolist()
    assert np.isnan(ex.positions()[:, 0]).sum() == 3


def test_setting_axes_to_a_later_component_works():
    for axes in (["PC1", "PC2", "PC4"], [0, 1, 3]):
        ex = dqc.explore(np.hstack([shops(seed)[list("abcd")] for seed in range(3)]))
        ex.axes = axes
        assert ex.axes == (0, 1, 3)
        assert ex.positions().shape[1] > 3


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
@pytest.mark.parametrize(("name", "rows"), [(name, rows) for name, _, rows in pipelines()])
def test_a_pickled_pipeline_predicts_the_same(name, rows):
    loaded = pickle.loads((FILES / f"{name}.pickle").read_bytes())
    for model in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert model.predict(new_rows(rows)).tolist() == THEN[f"{name} predict"].tolist()
        assert_close(model.transform(new_rows(rows)), THEN[f"{name} transform"], model[-1].sigma_)


def test_a_version_3_file_opens_with_its_stages_and_the_sigma_of_its_clusters():
    ex = dqc.load(FILES / "version-3.dqc")
    assert ex.n_frames == 61 and ex.labels[::3].tolist() == ["first"] * 20
    assert set(ex.borders()["kind"]) == {"gap"}
    assert any("Clusters were found at σ" in note for note in ex.notes)
