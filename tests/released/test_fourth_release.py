"""What files from the fourth release may rely on. Only public names are used."""

import pickle
import shutil

import numpy as np
import pytest

import dqc_widget as dqc

from . import fourth_tables
from .fourth_programs import AUTOSAVED, EXPLORERS, FOURTH, PICKLED, path, pipelines
from .second_programs import later_rows
from .test_promises import assert_close, assert_predicts_as_then

THEN = dict(np.load(FOURTH / "results.npz"))
FILES = [
    *((name, "dqc") for name in EXPLORERS),
    *((name, "autosave.dqc") for name in AUTOSAVED),
    *((name, "pickle") for name in PICKLED),
]


def opened(name, suffix="dqc"):
    file = path(name, suffix)
    return pickle.loads(file.read_bytes()) if suffix == "pickle" else dqc.load(file)


@pytest.mark.parametrize(("name", "suffix"), FILES)
def test_it_opens_whole_takes_new_rows_and_a_stage_and_is_saved_again(name, suffix, tmp_path):
    ex, (table, _, later) = opened(name, suffix), EXPLORERS[name]
    assert_close([ex.positions(0), ex.positions()], THEN[name], ex.sigma)
    assert ex.labels.to_numpy(str).tolist() == THEN[f"{name} labels"].tolist()
    assert np.array_equal(ex.levels(), THEN[f"{name} levels"])
    found = ex.add_points(later)["cluster"].to_numpy(str)
    assert found.tolist() == THEN[f"{name} new labels"].tolist()
    assert_close(ex.positions()[len(table) :], THEN[f"{name} new rows"], ex.sigma)
    last = ex.n_frames - 1
    ex.next_stage()
    assert_close(ex.positions(last)[: len(table)], THEN[name][1], ex.sigma)
    ex.save(tmp_path / "again.dqc")
    assert np.array_equal(dqc.load(tmp_path / "again.dqc").positions(), ex.positions())


def test_a_change_of_sigma_gives_what_a_new_call_gives():
    ex, fresh = opened("map"), dqc.explore(EXPLORERS["map"][0])
    ex.sigma = fresh.sigma
    assert_close(ex.positions(), fresh.positions(), fresh.sigma)


@pytest.mark.parametrize("name", AUTOSAVED)
def test_an_autosave_is_taken_up(name, tmp_path):
    table, options, _ = EXPLORERS[name]
    ex = dqc.explore(table, autosave=shutil.copy(path(name, "autosave.dqc"), tmp_path), **options)
    assert ex.labels.tolist() == THEN[f"{name} labels"].tolist()


def test_the_papers_space_keeps_its_frames_at_the_same_sigma():
    ex = dqc.explore(EXPLORERS["paper"][0], embedding="paper", sigma=opened("paper").sigma)
    assert_close([ex.positions(0), ex.positions()], THEN["paper"], ex.sigma)


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
@pytest.mark.parametrize(("name", "rows"), [(name, rows) for name, _, rows in pipelines()])
def test_a_pickled_pipeline_predicts_the_same(name, rows):
    loaded = pickle.loads(path(name, "model.pickle").read_bytes())
    for model in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert_predicts_as_then(model, later_rows(rows), THEN[f"{name} predict"])
        assert np.array_equal(model.predict(rows), model[-1].labels_)
        assert_close(model.transform(later_rows(rows)), THEN[f"{name} transform"], model[-1].sigma_)
        assert np.array_equal(model[-1].levels_, THEN[f"{name} levels"])


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
@pytest.mark.parametrize("case", [*fourth_tables.pipelines()], ids=lambda case: case[0])
def test_a_pipeline_with_labels_or_batches_predicts_the_same(case):
    name, _, first, later = case
    then = np.load(fourth_tables.FOLDER / "results.npz")[name]
    loaded = pickle.loads((fourth_tables.FOLDER / f"{name}.pickle").read_bytes())
    for model in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert [*model.predict(first), *model.predict(later)] == then.tolist()


def test_chosen_genes_are_still_scaled_by_all():
    then = np.load(fourth_tables.FOLDER / "results.npz")
    ex = dqc.load(fourth_tables.FOLDER / "genes.dqc")
    assert np.allclose(ex.markers("Cluster 1"), then["genes markers"], rtol=1e-4)
    ex.add_points(fourth_tables.cells(12, 1))
    assert_close(ex.positions(), then["genes"], ex.sigma)
    assert ex.labels.to_numpy(str).tolist() == then["genes labels"].tolist()
