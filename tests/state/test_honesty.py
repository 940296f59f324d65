"""What is shown agrees with itself, and what the user typed is not lost."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from coloraide import Color
from sklearn.datasets import load_digits

import dqc_widget as dqc
from dqc_widget.model.model import Model
from dqc_widget.model.shapes import topology
from dqc_widget.state.autosave import Keeping
from dqc_widget.tables.searching import category_choices, rows_matching
from dqc_widget.traits import parts_of
from dqc_widget.view.scene.director import Director

from .. import continua
from ..samples import blobs, counts, survey


def test_marker_means_are_on_the_scale_of_their_effect():
    values, kind = counts(300, 400, 2)
    values = values * (1 + 5 * kind[:, None])
    ex = dqc.explore(values)
    ex.assign("shallow", kind == 0)
    markers, totals = ex.markers("shallow", 400), values.sum(axis=1, keepdims=True)
    logs = np.log1p(values / totals * np.median(totals))
    np.testing.assert_allclose(markers["inside"], logs[kind == 0].mean(axis=0)[markers.index])
    assert (np.sign(markers["effect"]) == np.sign(markers["inside"] - markers["outside"])).all()
    assert markers.attrs["scale"] == "log counts"


def test_a_rare_gene_lights_the_cells_that_have_it():
    values = counts(300, 400)[0]
    values[:, 0] = np.r_[[3] * 29, 900, [0] * 270]
    ex = dqc.explore(values)
    ex.color = 0
    coloring = Director(parts_of(ex)).picture().coloring
    assert coloring.title == "0 (log counts)"
    assert np.median(coloring.codes[0, :30]) > 120 and not coloring.codes[0, 30:].any()
    ex.color_range = 0, 0.01
    assert (Director(parts_of(ex)).picture().coloring.codes[0, :30] == 254).all()
    with pytest.raises(ValueError, match="two rising numbers"):
        ex.color_range = 3, 1
    ex.color = 1
    assert ex.color_range is None


def test_levels_leave_unchanged_clusters_their_colours_and_all_differ():
    ex = dqc.explore(load_digits().data[:700])
    ex.auto_cluster()

    def looks():
        clusters = parts_of(ex).labelling.clusters
        return {clusters.rows_of(e.name).tobytes(): (e.name, e.color) for e in clusters.entries}

    automatic, first = ex.levels().attrs["automatic"], looks()
    for level in [*range(automatic + 1, automatic + 4), automatic]:
        before = looks()
        ex.auto_cluster(level=level)
        assert all(before.get(rows, look)[1] == look[1] for rows, look in looks().items())
        colors = [Color(color) for _, color in looks().values()]
        assert min(a.delta_e(b, method="ok") for a, b in combinations(colors, 2)) > 0.05
        assert max(color.convert("oklab")[0] for color in colors) < 0.79
    assert looks() == first


def test_an_interrupt_cancels_the_clustering(ex, monkeypatch):
    def interrupted(timeout=None):
        monkeypatch.undo()
        raise KeyboardInterrupt

    def slow(model, *arguments, tree=Model.tree):
        while ex.status == "computing":
            pass
        return tree(model, *arguments)

    monkeypatch.setattr(Model, "tree", slow)
    monkeypatch.setattr(parts_of(ex).computation, "wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ex.auto_cluster()
    parts_of(ex).computation.worker.join()
    assert ex.status == "cancelled" and ex.labels.isna().all()


def test_typed_names_go_to_the_clusters_that_match():
    points, group = blobs(180, 3, 4)
    ex = dqc.explore(points)
    ex.assign("most of one", np.flatnonzero(group == 1)[5:], "#123456")
    ex.assign("a few", np.flatnonzero(group == 2)[:9])
    ex.auto_cluster()
    assert (ex.labels == "most of one").tolist() == (group == 1).tolist()
    assert "a few" not in set(ex.labels)
    assert "#123456" in [entry.color for entry in parts_of(ex).labelling.clusters.entries]


def test_names_kept_with_one_click_return_on_a_rerun(crabs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ex = dqc.explore(crabs, sigma=1)
    keeping = Keeping.begun(parts_of(ex), None)
    ex.auto_cluster(2)
    assert not keeping.has_unsaved_names
    ex.rename("Cluster 1", "mine")
    assert keeping.has_unsaved_names and not list(tmp_path.iterdir())
    keeping.keep()
    ex.rename("Cluster 2", "also mine")
    assert not keeping.has_unsaved_names
    assert dqc.explore(crabs).labels.equals(ex.labels)
    assert dqc.explore(crabs, autosave=False).labels.isna().all()
    assert dqc.explore(crabs[1:]).labels.isna().all()


def test_a_profile_covers_every_column_without_filled_values():
    table, kind = survey(200, gaps=0.1)
    table = table.assign(bad=kind > 1, day=pd.Timestamp("2020-01-01") + pd.to_timedelta(kind, "D"))
    ex = dqc.explore(table, color="bad")
    ex.labels = kind
    profile, groups = ex.profile(), table.groupby(ex.labels)
    pd.testing.assert_series_equal(profile["x1"], groups["x1"].mean(), check_index_type=False)
    shares = groups["q2"].apply(lambda answers: (answers.dropna() == "b").mean())
    np.testing.assert_allclose(profile["q2 = b"], shares)
    assert profile["bad = True"].tolist() == [0, 0, 1, 1]
    assert profile["day"].dt.day.tolist() == [1, 2, 3, 4]
    assert profile.attrs["overall"]["bad = True"] == 0.5


def test_rows_are_found_by_label_or_category(crabs):
    table = parts_of(
        dqc.explore(crabs.rename(index="crab {}".format), sigma=1)
    ).computation.plan.table
    choice = next(text for text in category_choices(table) if text.startswith("sex = "))
    assert (
        rows_matching(table, choice).tolist() == np.flatnonzero(crabs["sex"] == choice[6:]).tolist()
    )
    assert rows_matching(table, "CRAB 19").tolist() == [19]
    assert rows_matching(table, "b 19").tolist() == [19, *range(190, 200)]
    assert not len(rows_matching(table, "(.*"))


def test_filter_passes_keep_the_camera_and_the_maps_turn():
    ex = dqc.explore(counts(150, 300, 4)[0])
    director = Director(parts_of(ex))
    before, places = director.picture().camera, ex.positions(0)
    ex.filter_iterations = 1
    assert director.picture().camera == before
    assert np.corrcoef(places.ravel(), ex.positions(0).ravel())[0, 1] > 0.5


def test_importing_loads_no_heavy_library():
    code = "import sys, dqc_widget; assert not {'sklearn', 'pandas', 'matplotlib'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("values", ["thick", "twenty columns"])
def test_a_sheet_is_still_filled_in_the_last_frame(values):
    ex = dqc.explore(continua.make("sheet", values, 1_000).values)
    last = ex.positions(-1)
    flat = np.linalg.svd(last - last.mean(axis=0), full_matrices=False)[0][:, :2] * len(last) ** 0.5
    # An even square has 26% of its rows within one standard deviation of its middle.
    assert (np.linalg.norm(flat, axis=1) < 1).mean() > 0.15


def test_the_verdict_on_the_shape_only_chooses_whether_to_equalise(monkeypatch):
    values = continua.make("line", "thick", 400).values
    ex = dqc.explore(values).wait()
    monkeypatch.setattr(
        topology, "find_pieces", lambda scores, *_: (np.zeros(len(scores), int), [])
    )
    blind = dqc.explore(values, equalise=True)
    assert ex.equalise and np.array_equal(blind.positions(), ex.positions())
    assert (ex.trace().attrs["shape"], blind.trace().attrs["shape"]) == ("line", "clump")
    blind.equalise = False
    assert not np.allclose(blind.positions(), ex.positions(), atol=0.1 * ex.sigma)
    assert "equalise=False" in blind.to_code() and "equalise" not in " ".join(blind.notes)
