import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.stats import spearmanr

import dqc_widget as dqc
from benchmarks.scores import largest_piece, on_screen
from dqc_widget.traits import parts_of

from .. import continua


def fork(rows=450, seed=0):
    """Each arm has a column of its own, which changes along it alone."""
    rng = np.random.default_rng(seed)
    arm, along = np.arange(rows) % 3, rng.random(rows)
    values = np.c_[np.eye(3)[arm] * along[:, None], np.zeros((rows, 3))]
    table = pd.DataFrame(10 * values + rng.normal(0, 0.3, (rows, 6)), columns=[*"abcxyz"])
    time = np.where(arm == 0, 1 - along, 1 + along)
    return table.assign(time=time).rename(index=f"s{seed}-{{}}".format), arm


@pytest.fixture
def tree():
    table, arm = fork()
    return dqc.explore(table, color="time", prepare="none"), table, arm


def first(table):
    return int(table["time"].argmin())


def test_a_tree_is_seen_unasked_and_stays_in_one_piece(tree):
    ex = tree[0]
    assert set(ex.summary()["shape"]) <= {"tree with 3 arms", "part of a tree with 3 arms"}
    assert "The rows form a tree with 3 arms." in ex.notes[-1]
    assert "a tree with 3 arms" in ex.controls.status.text.value
    assert len(ex.viewer.skeleton["edges"]) == len(ex.viewer.skeleton["anchors"]) - 1 > 10
    assert largest_piece(on_screen(ex, -1)) == 1


@pytest.mark.parametrize("embedding", [None, "flat", "linear", "passthrough"])
def test_position_and_branch_are_true_in_every_embedding(embedding):
    table, arm = fork()
    found = dqc.explore(table, color="time", prepare="none", embedding=embedding).trace(
        first(table)
    )
    assert found.attrs["shape"] == "tree"
    assert found.index.equals(table.index)
    assert found["position"].iloc[first(table)] == 0
    assert found["position"].max() == 1
    assert spearmanr(found["position"], table["time"])[0] > 0.98
    shares = pd.crosstab(found["branch"], arm, normalize="columns")
    assert shares.max().min() > 0.9
    assert shares.idxmax().nunique() == len(shares) == 3


def test_trends_name_each_arms_own_column(tree):
    ex, table, arm = tree
    branch = ex.trace(table.index[first(table)])["branch"][arm == 1].mode()[0]
    trends = ex.trends(branch, 2)
    assert trends.index[0] == "b"
    assert trends["effect"].iloc[0] > 5 > trends["effect"].iloc[1]
    assert trends.loc["b"].iloc[-1] == pytest.approx(10, abs=0.7)
    assert trends.attrs["columns"]["time"] > 0.95
    effects = trends.attrs["fork"]["effects"]
    assert effects["b"] > 2 and effects["c"] < -2
    assert set(ex.trends(count=3).index) == {*"abc"}
    assert ex.trends(count=3)["branch"].nunique() == 3


def test_a_cluster_starts_at_the_end_that_it_holds(tree):
    ex, table, arm = tree
    ex.assign("stem", arm == 0)
    assert spearmanr(ex.trace("stem")["position"], table["time"])[0] > 0.98


def test_unknown_starts_and_branches_name_the_known_ones(tree):
    ex = tree[0]
    ex.assign("stem", [0, 3, 6])
    for start in ("root", 2.5, [1, 2], True):
        with pytest.raises(ValueError, match=r"from 0 to 449.*'stem'"):
            ex.trace(start)
    with pytest.raises(ValueError, match="from 0 to 449"):
        ex.trace(450)
    with pytest.raises(ValueError, match="'Branch 1', 'Branch 2', 'Branch 3'"):
        ex.trends("left")
    ex.remove("stem")
    with pytest.raises(ValueError, match="not on show"):
        ex.trace(3)


@pytest.mark.parametrize("refit", [False, True])
def test_added_rows_get_a_position(tree, refit):
    ex, table, _ = tree
    ex.trace(first(table))
    new = fork(60, 1)[0]
    new.iloc[0, :6] = 200
    found = ex.add_points(new, refit)
    assert found.iloc[0][["position", "branch"]].isna().all()
    assert np.abs(found["position"] - new["time"] / 2).max() < 0.08


def test_a_trace_is_undone_saved_and_written_as_code(tree, tmp_path):
    ex, table, _ = tree
    found = ex.trace(first(table))
    assert ex.color == "position"
    ex.trace(1)
    ex.undo()
    loaded, names = pickle.loads(pickle.dumps(ex)), {"data": table}
    exec(ex.to_code(), names)
    for other in (loaded, names["ex"]):
        pd.testing.assert_frame_equal(other.trends(), ex.trends())
    new = fork(9, 2)[0]
    pd.testing.assert_frame_equal(loaded.add_points(new), ex.add_points(new))
    np.testing.assert_allclose(loaded.positions(), ex.positions(), atol=1e-3)

    cells = anndata.AnnData(table.iloc[::-2])
    ex.annotate(cells)
    assert cells.obs["dqc_position"].equals(found["position"].iloc[::-2])
    assert cells.obs["dqc_branch"].equals(found["branch"].iloc[::-2])
    cells.write_h5ad(tmp_path / "cells.h5ad")
    for _ in range(3):
        ex.undo()
    assert "trace" not in ex.to_code()
    assert ex.color != "position"


def test_an_autosave_keeps_the_trace(tmp_path):
    table = fork()[0].drop(columns="time")
    before = dqc.explore(table, autosave=tmp_path / "work.dqc")
    before.trace(5)
    again = dqc.explore(table, autosave=tmp_path / "work.dqc")
    pd.testing.assert_frame_equal(again.trends(), before.trends())


def test_rows_off_the_largest_filament_are_missing_until_isolated(rng):
    along = rng.random(500)
    values = np.c_[20 * along, np.zeros((500, 4))] + rng.normal(0, 0.3, (500, 5))
    values[300:] = values[300:, ::-1] + 30
    ex = dqc.explore(values, prepare="none")
    assert ex.trace()["position"].notna().tolist() == [True] * 300 + [False] * 200
    assert ex.trace(int(along[:300].argmin()))["position"].notna().all()
    assert "Bridged 1 gap" in ex.notes[-1]
    ex.assign("short", range(300, 500))
    ex.isolate("short")
    position = ex.trace()["position"]
    assert position[:300].isna().all()
    assert abs(spearmanr(position[300:], along[300:])[0]) > 0.99


def test_a_sheet_gets_an_order_only_when_asked():
    made = continua.make("sheet", "thick", 500)
    ex = dqc.explore(made.values)
    found = ex.trace()
    assert found.attrs["shape"] == "sheet"
    assert found.isna().all(axis=None)
    with pytest.raises(ValueError, match=r"sheet.*a start"):
        ex.trends()
    assert ex.trace(int(made.order.argmin()))["position"].notna().all()
    assert "not a filament" in ex.notes[-1]
    assert not ex.viewer.skeleton["edges"]


@pytest.mark.parametrize("rows", [1, 2, 7, 25, 45])
@pytest.mark.parametrize("columns", [1, 2, 9])
def test_small_tables_can_be_traced(rows, columns):
    ex = dqc.explore(np.outer(np.arange(rows), np.arange(columns) + 1.0))
    assert ex.trace().attrs["shape"] == ("line" if rows > 40 else "clump")
    assert ex.trace(0)["position"].is_monotonic_increasing
    assert len(ex.trends()) == len(ex.features)


def test_a_large_table_is_traced_by_way_of_a_sample():
    made = continua.make("ring", "thick", 12_000)
    assert continua.once_round(dqc.explore(made.values).trace()["position"], made.order) > 0.98


def test_the_skeleton_is_in_a_still(tree, tmp_path):
    def ink(ex):
        ex.to_png(tmp_path / "still.png", 0)
        return (np.asarray(Image.open(tmp_path / "still.png"))[50:800, :, :3] < 8).all(axis=2).sum()

    assert ink(tree[0]) > 1_500 > 10 * ink(dqc.explore(tree[1], sigma=1, embedding="map"))


def test_no_curve_is_drawn_unasked_through_a_single_column(rng):
    values = rng.random((600, 1))
    for columns, curves in ((values, 0), (values + rng.normal(0, 0.005, (600, 2)), 1)):
        parts = parts_of(dqc.explore(columns).wait())
        assert len(parts.tracing.shown(parts.computation.result())) == curves
