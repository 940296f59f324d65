import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dqc_widget as dqc
from dqc_widget.traits import parts_of
from tests.samples import blobs


def sizes(ex):
    return ex.labels.value_counts().to_dict()


@pytest.mark.parametrize(
    "form", [list, np.array, set, lambda rows: np.isin(np.arange(200), rows), pd.Index]
)
def test_selection_takes_any_form(ex, crabs, form):
    ex.selection = form([23, 31, 12])
    assert ex.selection.tolist() == [12, 23, 31]
    assert ex.selected.equals(crabs.iloc[[12, 23, 31]])


def test_results_come_back_on_the_callers_index(crabs):
    crabs = crabs.sample(frac=1, random_state=0).rename(index=lambda row: f"crab {row}")
    ex = dqc.explore(crabs, sigma=1.0)
    ex.selected = crabs[crabs["sex"] == "male"]
    ex.assign("males")
    assert ex.labels.notna().equals(crabs["sex"] == "male")
    ex.labels = crabs["group"].sort_index()
    assert ex.labels.tolist() == crabs["group"].tolist()
    assert ex.jaccard("group") == ex.jaccard(crabs["group"].sort_index()) == 1


def test_assigning_nothing_changes_nothing(ex):
    ex.assign("empty")
    assert ex.labels.isna().all()
    assert ex.color == "group"


def test_scikit_learn_noise_is_unassigned(ex):
    ex.labels = np.repeat([-1, 0, 1, 1], 50)
    assert sizes(ex) == {"1": 100, "0": 50}


def test_every_edit_can_be_undone_and_redone(ex):
    def state():
        return (
            ex.labels.tolist(),
            parts_of(ex).labelling.clusters.entries,
            np.isnan(ex.positions(0)).sum(),
        )

    edits = [
        lambda: ex.assign("a", range(50)),
        lambda: ex.assign("b", range(40, 100), color="teal"),
        lambda: ex.assign("c", [150]),
        lambda: ex.rename("a", "first"),
        lambda: ex.recolor("first", "#102030"),
        lambda: ex.hide("b"),
        lambda: ex.merge(["first", "c"]),
        lambda: ex.remove("b"),
        lambda: ex.restore(),
        lambda: ex.delete("b"),
    ]
    states = [state()]
    for edit in edits:
        edit()
        assert state() != states[-1]
        states.append(state())
    assert sizes(ex) == {"first": 41}
    for expected in reversed(states[:-1]):
        ex.undo()
        assert state() == expected
    for expected in states[1:]:
        ex.redo()
        assert state() == expected


def test_clusters_and_selection_outlast_other_changes(ex):
    ex.assign("a", range(50), color="teal")
    ex.hide("a")
    ex.selection = [60, 61]
    entries = parts_of(ex).labelling.clusters.entries
    ex.sigma, ex.mass, ex.color, ex.axes, ex.filter_iterations = 0.1, 1, "FL", (2, 0), 1
    assert (sizes(ex), ex.selection.tolist(), ex.axes) == ({"a": 50}, [60, 61], (2, 0))
    assert parts_of(ex).labelling.clusters.entries == entries


def test_remove_analyses_the_rest_afresh_and_restore_returns(paper, crabs):
    before = paper.positions()
    paper.assign("gone", range(50))
    paper.remove("gone")
    fresh = dqc.explore(crabs.iloc[50:], embedding=dqc.SVDEmbedding(), sigma=0.07, mass=0.2)
    assert np.isnan(paper.positions()[:50]).all()
    assert_allclose(np.abs(paper.positions()[50:]), np.abs(fresh.positions()), atol=1e-8)
    assert sizes(paper) == {"gone": 50}
    paper.restore()
    assert_allclose(paper.positions(), before)


def test_impossible_edits_say_why(ex):
    ex.assign("all", range(200))
    with pytest.raises(ValueError, match="fewer than two rows"):
        ex.remove("all")
    with pytest.raises(ValueError, match=r"No cluster is named 'x'.*'all'"):
        ex.remove("x")
    with pytest.raises(ValueError, match="color"):
        ex.assign("b", [1], color="not a colour")
    assert sizes(ex) == {"all": 200}


def test_markers_and_crosstab(rng):
    table = pd.DataFrame(rng.normal(size=(80, 6)) * 100, columns=list("abcdef"))
    table["e"] = rng.normal(size=80) - 5 * (np.arange(80) < 30)
    ex = dqc.explore(table, sigma=1.0)
    ex.assign("low", range(30))
    best = ex.markers("low").iloc[0]
    assert (best.name, best["inside"]) == ("e", pytest.approx(table["e"][:30].mean()))
    assert best["effect"] == pytest.approx(-5, abs=1)
    counts = ex.crosstab(np.arange(80) < 20)
    assert counts.loc[["low", "unassigned"]].to_numpy().tolist() == [[10, 20], [50, 0]]


@pytest.mark.parametrize("rows", [150, 6_000])
def test_a_clump_is_its_blob(rows):
    points, labels = blobs(rows)
    assert_array_equal(dqc.explore(points).clump(3), np.flatnonzero(labels == 0))
