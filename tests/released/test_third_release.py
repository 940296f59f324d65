"""What programs and files from the third release may rely on. Only public names are used."""

import pickle
import shutil

import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.traits import parts_of

from .second_programs import kinds, later_rows
from .test_promises import assert_close, assert_predicts_as_then
from .test_second_release import assert_takes_new_rows
from .third_programs import EXPLORERS, THIRD, pipelines

THEN = dict(np.load(THIRD / "results.npz"))


@pytest.mark.parametrize("name", EXPLORERS)
def test_an_archive_opens_with_its_own_map_and_levels_and_takes_new_rows(name):
    ex, (table, _, later) = dqc.load(THIRD / f"{name}.dqc"), EXPLORERS[name]
    assert_close([ex.positions(0), ex.positions()], THEN[name], ex.sigma)
    assert ex.labels.to_numpy(str).tolist() == THEN[f"{name} labels"].tolist()
    assert np.array_equal(ex.levels(), THEN[f"{name} levels"])
    if name == "map":
        assert_takes_new_rows(ex)
    else:
        found = ex.add_points(later)["cluster"].to_numpy(str)
        # At a border, the neighbours' vote can differ from the path that decided then.
        assert (found != THEN[f"{name} new labels"]).sum() <= (name == "strand") * 2
    assert_close(ex.positions()[len(table) :][: len(later)], THEN[f"{name} new rows"], ex.sigma)
    ex.next_stage()
    assert_close(ex.positions(60)[: len(table)], THEN[name][1], ex.sigma)


def test_a_pickled_explorer_keeps_its_frames_and_its_trace():
    ex = pickle.loads((THIRD / "explorer.pickle").read_bytes())
    assert_close([ex.positions(0), ex.positions()], THEN["strand"], ex.sigma)
    assert np.array_equal(parts_of(ex).tracing.trace.order.position, THEN["trace"])


def test_an_autosave_is_taken_up(tmp_path):
    ex = dqc.explore(kinds(), autosave=shutil.copy(THIRD / "autosave.dqc", tmp_path))
    assert ex.labels.tolist() == THEN["map labels"].tolist()


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
@pytest.mark.parametrize(("name", "rows"), [(name, rows) for name, _, rows in pipelines()])
def test_a_pickled_pipeline_predicts_the_same(name, rows):
    loaded = pickle.loads((THIRD / f"{name}.pickle").read_bytes())
    for model in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert_predicts_as_then(model, later_rows(rows), THEN[f"{name} predict"])
        near = model.transform(later_rows(rows))[: len(rows[::7])]
        assert_close(near, THEN[f"{name} transform"][: len(near)], model[-1].sigma_)
        assert np.array_equal(model[-1].levels_, THEN[f"{name} levels"])
