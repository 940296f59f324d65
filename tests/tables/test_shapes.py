"""Tables that are more than a grid of numbers, and tables that change after they are read."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.decomposition import PCA

import dqc_widget as dqc
from dqc_widget.tables.reading import read_table
from tests.samples import blobs

VALUES, KINDS = blobs(60, dimensions=4)
FRAME = pd.DataFrame(VALUES, columns=list("abcd"))


@pytest.mark.parametrize(
    "make", [np.array, np.ndarray.tolist, pd.DataFrame, pl.DataFrame, sparse.lil_matrix]
)
def test_changing_the_callers_table_changes_no_result(make):
    data = make(VALUES.copy())
    table = read_table(data)
    if isinstance(data, list):
        data.reverse()
    else:
        getattr(data, "iloc", data)[3, 0] = 99
    taken = table.take(np.array([3]))
    assert np.array_equal(taken.toarray() if sparse.issparse(taken) else taken, VALUES[[3]])


def test_two_level_names_work_everywhere(tmp_path):
    columns = pd.MultiIndex.from_product([["spend", "visits"], ["mean", "max"]])
    sites = pd.Index(np.array(list("pqr"))[KINDS], name="site")
    frame = pd.DataFrame(VALUES, sites, columns).reset_index()
    assert dqc.explore(frame, columns="spend").features == list(columns[:2])
    assert dqc.explore(frame, color=("spend", "max")).features == list(columns.delete(1))
    ex = dqc.explore(frame, color="site")
    ex.auto_cluster()
    assert ex.jaccard("site") == 1 and ex.crosstab("site").shape == (3, 3)
    assert ex.markers("Cluster 1").index[0] in columns
    assert "spend / max" in ex.viewer.menus["colors"] and ex.controls
    assert ex.add_points(frame.head(2))["cluster"].tolist() == ex.labels[:2].tolist()
    ex.selection = [5]
    ex.to_html(tmp_path / "page.html")
    ex.save(tmp_path / "saved.dqc")
    again = dqc.load(tmp_path / "saved.dqc")
    pd.testing.assert_frame_equal(again.selected, frame.iloc[[5]])
    exec(ex.to_code(), names := {"data": frame})
    assert names["ex"].features == again.features


def test_a_column_of_vectors_is_a_matrix(tmp_path):
    frame = pd.DataFrame({"title": KINDS.astype(str).astype(object) + "x", "v": list(VALUES)})
    frame.assign(v=VALUES.tolist()).to_csv(tmp_path / "written.csv", index=False)
    polars = pl.DataFrame({"v": VALUES.tolist()})
    for data, columns in [
        (frame["v"], None),
        (frame, "v"),
        (polars, None),
        (tmp_path / "written.csv", None),
    ]:
        assert np.array_equal(read_table(data, columns=columns).values, VALUES)
    ex = dqc.explore(frame, color="title")
    ex.add_points(frame.head(2))
    assert np.allclose(ex.positions(0)[-2:], ex.positions(0)[:2])
    frame.at[7, "v"] = VALUES[7, :3]
    with pytest.raises(ValueError, match=r"one length.*row 7"):
        dqc.explore(frame)


def test_padded_labels_are_one_class_and_that_is_said():
    frame = FRAME.assign(site=[" p ", *np.array(list("pqr"))[KINDS[1:]]])
    ex = dqc.explore(frame)
    assert list(ex.crosstab("site")) == list("pqr")
    assert "padded" in " ".join(ex.notes)
    assert ex.crosstab(frame["site"]).shape[1] == 4


def test_a_total_is_named_whatever_column_holds_the_word():
    frame = FRAME.abs().assign(id=np.arange(101, 161).astype(str))
    frame.loc[60] = [*FRAME.abs().sum().round(1), "Total"]
    with pytest.raises(ValueError, match="skipfooter=1") as error:
        dqc.explore(frame)
    assert "columns=" not in str(error.value)
    assert "total of the others" in dqc.explore(frame, columns=list("abcd")).notes[0]


def test_an_ambiguous_column_follows_the_others():
    frame = pd.DataFrame(
        {"mass": ["1.473,8", "1.502,1", "998,2"], "count": ["1.189", "1.700", "1.002"]}
    )
    assert read_table(frame).values[:, 1].tolist() == [1189, 1700, 1002]
    with pytest.raises(ValueError, match="'count' may mark thousands"):
        read_table(frame.astype({"count": float}))


@pytest.mark.parametrize("embedding", [None, PCA(2)])
def test_an_explorer_can_be_pickled(embedding):
    ex = dqc.explore(FRAME, embedding=embedding)
    ex.auto_cluster()
    again = pickle.loads(pickle.dumps(ex))
    assert again.labels.equals(ex.labels) and np.array_equal(again.positions(), ex.positions())
    assert again.add_points(FRAME.head(1))["cluster"].item() == ex.labels[0]
