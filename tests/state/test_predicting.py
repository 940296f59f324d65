import pickle

import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from tests.samples import corners, survey


@pytest.fixture
def ex():
    points, groups = corners(300, 3, 6)
    ex = dqc.explore(pd.DataFrame(points, columns=[*"abcdef"]), prepare="none")
    ex.labels = np.array([*"xyz"])[groups]
    return ex.wait()


def rows(*values):
    return pd.DataFrame(values, [f"new {n}" for n in range(len(values))], [*"abcdef"])


def test_it_says_how_sure_it_is_and_changes_nothing(ex):
    new, before = rows([8, 0, 0, 0, 0, 0], [4, 4, 0, 0, 0, 0], [0, 0, 0, 30, 0, 0]), ex.positions()
    found = ex.predict(new)
    assert list(found) == ["cluster", "confidence", "runner_up", "novelty"]
    sure, between, far = found.itertuples()
    assert sure[:4] == ("new 0", "x", 1, None) and sure.novelty < 1
    assert between.confidence < 0.9 and between.runner_up in ("x", "y")
    assert far.cluster is None and far.confidence == 0 and far.novelty > 1
    assert np.array_equal(ex.positions(), before) and len(ex.labels) == 300
    assert pickle.loads(pickle.dumps(ex)).predict(new).equals(found)
    assert ex.add_points(new)[list(found)].equals(found)


def test_one_mislabelled_row_is_outvoted_but_its_copy_takes_its_label(ex):
    ex.selection = [0]
    ex.assign("z")
    own = ex.selected
    assert ex.predict(pd.concat([own + 0.4, own]))["cluster"].tolist() == ["x", "z"]


def test_rows_on_another_scale_get_a_note(ex):
    ex.selection = range(30)
    assert ex.predict(ex.selected).attrs["notes"] == []
    assert (
        "another scale" in ex.predict(ex.selected.assign(d=lambda t: t.d + 100)).attrs["notes"][0]
    )


def test_labels_are_matched_by_their_meaning():
    table, kind = survey(200)
    table["member"] = kind < 2
    ex = dqc.explore(table)
    found = ex.predict(table[:20].assign(member=table["member"][:20].astype(int)))
    assert found["cluster"].tolist() == ex.labels[:20].tolist() and found.attrs["notes"] == []
    assert ex.labels.nunique() > 1


def test_clusters_trade_names_and_are_compared_in_pairs(ex):
    before = ex.labels
    ex.rename({"x": "y", "y": "x"})
    assert ex.labels.equals(before.replace({"x": "y", "y": "x"}))
    assert set(ex.markers("x", 2, against="z").index) == {"b", "c"}
    with pytest.raises(ValueError, match="No cluster is named 'w'"):
        ex.rename({"x": "v", "w": "u"})
    assert "v" not in set(ex.labels)


def test_added_rows_may_share_a_name(ex):
    new = rows([8, 0, 0, 0, 0, 0], [0, 0, 0, 30, 0, 0]).set_axis(["twin", "twin"])
    assert ex.add_points(new)["cluster"].tolist() == ["x", None]
