"""Moving through the tree, and into one cluster."""

import colorsys

import numpy as np
import pandas as pd
import pytest
from PIL import ImageColor
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.traits import parts_of
from tests.samples import counts, nested

POINTS, FAMILIES, GROUPS = nested(270)


@pytest.fixture
def ex():
    return dqc.explore(pd.DataFrame(POINTS).rename(index=lambda row: f"r{row}"))


def choose(ex, count):
    ex.auto_cluster(level=ex.levels().nunique().tolist().index(count))


def colors(ex):
    return {entry.name: entry.color for entry in parts_of(ex).labelling.clusters.entries}


def test_a_level_is_named_with_no_new_evolution_and_can_be_undone(ex, gate):
    levels = ex.levels()
    assert ex.labels.isna().all() and levels.index.equals(ex.labels.index)
    assert np.array_equal(levels, dqc.DQC().fit(POINTS).levels_)
    gate.error = AssertionError("Evolved again")
    for level in levels:
        ex.auto_cluster(level=level)
        assert set(ex.labels) == {f"Cluster {n + 1}" for n in levels[level]}
        assert np.array_equal(ex.labels.factorize()[0], levels[level].factorize()[0])
    ex.undo()
    assert ex.labels.nunique() == levels.iloc[:, -2].nunique()
    for bad in (12, 1.0, "1", True):
        with pytest.raises(ValueError, match="level must be a column"):
            ex.auto_cluster(level=bad)


def test_typed_names_colours_and_hand_made_clusters_survive(ex):
    choose(ex, 3)
    ex.rename(ex.labels.iloc[0], "T cells")
    ex.recolor("T cells", "red")
    ex.assign("mine", [1, 4])
    before = ex.labels
    choose(ex, 9)
    parts = sorted(set(ex.labels[FAMILIES == 0]))
    assert parts == ["T cells / 1", "T cells / 2", "T cells / 3"]
    hues = [
        colorsys.rgb_to_hls(*np.divide(ImageColor.getrgb(colors(ex)[p]), 255))[0] for p in parts
    ]
    assert len(set(colors(ex).values())) == 10 and min(min(h, 1 - h) for h in hues) < 0.06
    choose(ex, 2)
    assert ex.labels.iloc[0].startswith("T cells") and ex.labels.iloc[1] == "mine"
    choose(ex, 3)
    assert adjusted_rand_score(ex.labels, before) == 1 and colors(ex)["T cells"] == "#ff0000"
    typed = before.isin(["T cells", "mine"])
    assert ex.labels[typed].equals(before[typed])


def test_below_the_automatic_level_colours_are_shades_of_their_parents(ex):
    def hues():
        rgb = (np.divide(ImageColor.getrgb(colors(ex)[name]), 255) for name in ex.labels)
        return np.array([colorsys.rgb_to_hls(*color)[0] for color in rgb])

    ex.auto_cluster()
    before = hues()
    ex.auto_cluster(level=ex.levels().attrs["automatic"] + 1)
    assert np.abs((hues() - before + 0.5) % 1 - 0.5).max() < 0.12
    ex.auto_cluster(level=-1)
    assert len(set(colors(ex).values())) == ex.labels.nunique() > 9


def test_one_cluster_is_split_and_joined_while_the_rest_stay(ex):
    choose(ex, 3)
    before = ex.labels
    ex.split(before.iloc[0])
    assert ex.labels.nunique() == 4 and ex.labels[FAMILIES > 0].equals(before[FAMILIES > 0])
    parts_of(ex).editing.join(ex.labels.iloc[0])
    assert ex.labels.equals(before)
    ex.assign("mine", [0, 3])
    with pytest.raises(ValueError, match="not a branch"):
        ex.split("mine")


def test_added_rows_follow_the_levels(ex):
    choose(ex, 3)
    ex.add_points(POINTS[:9] + 0.01)
    for _ in range(4):
        parts_of(ex).clustering.step(1)
    assert ex.labels.nunique() > 3 and ex.labels[-9:].tolist() == ex.labels[:9].tolist()


def test_levels_confidence_and_names_are_in_the_archive(ex, tmp_path, monkeypatch):
    choose(ex, 3)
    ex.rename("Cluster 2", "kept")
    choose(ex, 9)
    ex.save(tmp_path / "saved.dqc")
    monkeypatch.setattr("dqc_widget.model.model.tree_of", None)
    again = dqc.load(tmp_path / "saved.dqc")
    assert again.levels().equals(ex.levels()) and again.confidence.equals(ex.confidence)
    assert parts_of(again).computation.model.space.landmarks.are_linked is False
    choose(again, 3)
    assert "kept" in set(again.labels)


def test_isolating_finds_parts_that_the_whole_hides(tmp_path):
    near, parts = counts(120, genes=300, groups=2)
    table = np.r_[near, counts(60, genes=300, groups=1, seed=1)[0]]
    ex = dqc.explore(table, embedding="map", sigma=40.0)
    ex.labels = np.repeat(["T cells", "other"], [120, 60])
    whole = ex.positions()
    ex.isolate("T cells")
    assert np.isnan(ex.positions()[120:]).all() and ex.sigma != 40
    assert np.allclose(ex.positions(0)[:120], dqc.AutoEmbedding(method="map").fit_transform(near))
    ex.auto_cluster()
    assert ex.summary().index.tolist() == ["T cells / 1", "T cells / 2"]
    exec(ex.to_code(), names := {"data": table})
    assert np.allclose(names["ex"].positions(), ex.positions(), equal_nan=True)
    ex.save(tmp_path / "inside.dqc")
    for explorer in (ex, dqc.load(tmp_path / "inside.dqc")):
        explorer.isolate("T cells / 1")
        explorer.restore("T cells")
        assert explorer.sigma == 40 and np.allclose(explorer.positions(), whole)
        assert adjusted_rand_score(np.r_[parts, [2] * 60], explorer.labels) == 1
        explorer.auto_cluster(level=0)
        assert set(explorer.labels) == {"T cells / 1 + T cells / 2", "other"}
    for _ in range(3):
        ex.undo()
    assert np.isnan(ex.positions()[120:]).all() and ex.sigma != 40


def test_the_tree_outlives_remove_isolate_and_restore(ex):
    choose(ex, 3)
    before, (first, second, third) = ex.labels, ex.labels.iloc[:3]
    ex.remove(first)
    ex.split(second)
    ex.isolate(third)
    ex.restore()
    ex.split(first)
    ex.split(third)
    assert ex.labels.nunique() == 6 and (before.groupby(ex.labels).nunique() == 1).all()
