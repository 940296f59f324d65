"""What programs and files from the second release may rely on. Only public names are used."""

import pickle
import shutil

import numpy as np
import pytest

import dqc_widget as dqc

from .programs import FILES, groups
from .second_programs import GIVEN_COORDINATES, SECOND, kinds, later_rows, pipelines
from .test_promises import assert_close, assert_predicts_as_then

THEN = dict(np.load(SECOND / "results.npz"))
OPENERS = {
    "archive": lambda: dqc.load(SECOND / "archive.dqc"),
    "autosave": lambda: dqc.load(SECOND / "autosave.dqc"),
    "pickle": lambda: pickle.loads((SECOND / "explorer.pickle").read_bytes()),
}


def assert_takes_new_rows(ex):
    """These clusters are arbitrary slices, so only a copy of a row has one right answer."""
    old = ex.labels
    assert ex.add_points(kinds(12, 3))["cluster"].isin(old).all()
    assert ex.add_points(kinds()[:30])["cluster"].tolist() == old[:30].tolist()


@pytest.mark.parametrize("name", GIVEN_COORDINATES)
def test_given_coordinates_keep_their_frames_at_the_same_sigma(name):
    ex = GIVEN_COORDINATES[name]()
    ex.sigma = float(THEN[f"{name} sigma"])
    assert ex.n_frames == 31
    assert_close([ex.positions(0), ex.positions()], THEN[name], ex.sigma)


@pytest.mark.parametrize("opener", OPENERS)
def test_an_explorer_opens_with_its_own_map_and_levels_and_takes_new_rows(opener):
    ex = OPENERS[opener]()
    assert_close([ex.positions(0), ex.positions()], THEN["archive"], ex.sigma)
    assert ex.labels.tolist() == THEN["archive labels"].tolist()
    assert np.array_equal(ex.levels(), THEN["archive levels"])
    assert any("widens the gaps" in note for note in ex.notes)
    assert_takes_new_rows(ex)
    assert_close(ex.positions()[180:192], THEN["archive new rows"], ex.sigma)


def test_an_autosave_is_taken_up_with_its_levels(tmp_path):
    ex = dqc.explore(kinds(), autosave=shutil.copy(SECOND / "autosave.dqc", tmp_path))
    assert ex.labels.tolist() == THEN["archive labels"].tolist()
    ex.split("first")
    assert set(ex.labels[THEN["archive labels"] == "first"]) == {"first / 1", "first / 2"}


def test_confidence_and_typed_names_are_kept():
    ex = dqc.load(FILES / "version-2.dqc")
    assert ex.labels[::3].tolist() == ["first"] * 20 and ex.confidence.min() > 0.5
    assert ex.levels()[ex.levels().attrs["automatic"]].nunique() == 3
    assert ex.add_points(groups(3, 8, 1))["cluster"].tolist() == ex.labels[:3].tolist()
    ex.auto_cluster(level=-1)
    assert ex.labels[0].startswith("first")


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
@pytest.mark.parametrize(("name", "rows"), [(name, rows) for name, _, rows in pipelines()])
def test_a_pickled_pipeline_predicts_the_same(name, rows):
    loaded = pickle.loads((SECOND / f"{name}.pickle").read_bytes())
    for model in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert_predicts_as_then(model, later_rows(rows), THEN[f"{name} predict"])
        assert_close(model.transform(later_rows(rows)), THEN[f"{name} transform"], model[-1].sigma_)
        assert np.array_equal(model[-1].levels_, THEN[f"{name} levels"])
