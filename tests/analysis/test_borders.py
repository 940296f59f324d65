"""What lies between clusters, in the table, the summary, the picture and the tree."""

import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.analysis.borders import Border
from dqc_widget.model.neighbours.barriers import Barrier
from tests.samples import continuum


@pytest.fixture
def ex(rng):
    """Halves a and b of one group, c that touches b, and d far off."""
    places = np.repeat([0, 4.4, 40], [500, 400, 200])
    points = rng.normal(size=(1_100, 2)) + np.outer(places, [1, 0])
    ex = dqc.explore(pd.DataFrame(points, columns=["length", "width"]), prepare="none")
    ex.labels = np.array(list("abcd"))[np.digitize(points[:, 0], [0, 2.2, 20])]
    return ex.wait()


def kinds(ex):
    return {"".join(sorted([b.cluster, b.other])): b.kind for b in ex.borders().itertuples()}


def test_each_kind_is_told_in_the_table_and_in_words(ex):
    assert kinds(ex) == {"ab": "none", "bc": "neck", "cd": "gap"}
    summary = ex.summary()
    assert summary.loc["b", "borders"] == "no border with a; a neck to c (in length alone)"
    assert summary.loc[["a", "b"], "stability"].max() < 0.2 and summary.loc["d", "stability"] == 1
    assert ex.borders()["column"].tolist() == [None, "length", "length"]


def test_the_picture_ties_those_with_no_gap_and_only_in_the_clusters_colours(ex):
    ex.color = "clusters"
    names = {entry["code"]: entry["label"] for entry in ex.viewer.legend["entries"]}
    ties = {"".join(sorted(names[a] + names[b])): kind for a, b, kind in ex.viewer.legend["ties"]}
    assert ties == {"ab": "none", "bc": "neck"}
    ex.color = "width"
    assert ex.viewer.legend["ties"] == []


def test_borders_follow_a_merge_and_a_removal(ex):
    ex.merge(["a", "b"])
    assert kinds(ex) == {"ac": "neck", "cd": "gap"}
    ex.remove("c")
    assert kinds(ex) == {"ad": "gap"}


@pytest.mark.parametrize("shape", ["line", "ring"])
def test_slices_of_a_continuum_are_said_to_be_slices(shape):
    ex = dqc.explore(continuum(shape, rows=700, seed=7))
    assert len(ex.summary()) == 1
    ex.auto_cluster(4)
    assert set(ex.borders()["kind"]) == {"none"} and ex.summary()["stability"].max() < 0.5
    assert "slices of one continuum" in ex.notes[-1]
    tree = ex.controls.clusters.tree.widget.content
    assert [kind for _, kind in tree["ties"]] == ["none"] * (ex.labels.nunique() - 1)


def test_stability_is_the_same_in_every_view():
    ex = dqc.explore(continuum("fork", rows=500))
    on_map = ex.summary()["stability"]
    ex.next_stage()
    ex.embedding = "linear"
    assert np.allclose(ex.summary()["stability"], on_map, atol=0.02)


def test_one_cluster_has_no_borders(rng):
    borders = dqc.explore(rng.normal(size=(200, 5))).borders()
    assert borders.empty and list(borders)[:3] == ["cluster", "other", "kind"]


@pytest.mark.parametrize(("setting", "word"), [("sigma", "σ"), ("mass", "mass")])
def test_clusters_from_other_settings_are_marked(setting, word, crabs):
    ex = dqc.explore(crabs)
    ex.auto_cluster()
    assert not ex.viewer.legend["caveat"]
    setattr(ex, setting, 2 * getattr(ex, setting))
    assert f"found at {word} " in ex.wait().viewer.legend["caveat"]
    assert any(f"found at {word} " in note and ", not " in note for note in ex.notes)
    ex.auto_cluster()
    assert not ex.viewer.legend["caveat"]


def test_a_few_strays_do_not_make_a_cluster_a_slice(ex):
    ex.assign("strays", [1_098, 1_099])
    assert ex.summary().loc[["d", "strays"], "stability"].tolist() == [1, 0]


def test_a_score_does_not_depend_on_how_the_other_rows_are_named(rng):
    group = np.arange(900) % 3
    ex = dqc.explore(7 * np.eye(10)[group] * (group != 1)[:, None] + rng.normal(size=(900, 10)))
    scores = []
    for names in ("abc", "abb", ["a", None, None]):
        ex.labels = np.array([*names])[group]
        scores.append(ex.summary().loc["a", "stability"])
        assert "none" not in set(ex.borders()["kind"])
    assert scores[0] > 0.8 and len(set(scores)) == 1
    ex.assign("b", [0, 3, 6, 9])  # A few of its rows under another name
    assert ex.summary().loc["a", "stability"] > 0.8


def test_few_links_are_no_evidence_that_there_is_no_border():
    flat = Barrier(0.0, 0.0, 0.0)
    assert [Border(0, 1, flat, links, -1, 15).kind for links in (2, 40)] == ["unclear", "none"]


def test_more_clusters_than_have_borders_still_get_true_scores(rng, monkeypatch):
    monkeypatch.setattr("dqc_widget.analysis.borders.MOST_JUDGED", 5)
    monkeypatch.setattr("dqc_widget.state.results.MOST_JUDGED", 5)
    ex = dqc.explore(30 * np.eye(8)[np.arange(160) % 8] + rng.normal(size=(160, 8)))
    assert ex.summary()["stability"].tolist() == [1] * 8 and ex.confidence.min() > 0.8
    assert "over 5 clusters" in ex.summary()["borders"].iloc[0]
