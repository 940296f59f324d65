import numpy as np
import pandas as pd
import pytest
from sklearn.manifold import SpectralEmbedding
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.model import space
from dqc_widget.traits import parts_of
from tests.samples import blobs, rings


def codes(ex):
    return pd.factorize(ex.labels)[0]


def test_the_widget_and_the_estimator_agree():
    points, _ = rings(300, noise=0.1)
    ex, model = dqc.explore(points), dqc.DQC().fit(points)
    ex.auto_cluster()
    assert ex.sigma == model.sigma_
    assert ex.labels.tolist() == [f"Cluster {label + 1}" for label in model.labels_]
    assert ex.color == "clusters"


def test_the_data_is_shown_before_sigma_is_chosen(monkeypatch):
    shown, scan, explorers = [], space.sigma_for_given, []
    monkeypatch.setattr(
        space,
        "sigma_for_given",
        lambda points: shown.append(parts_of(explorers[0]).computation.model) or scan(points),
    )
    explorers.append(dqc.explore(blobs()[0], sigma=1.0).wait())
    explorers[0].embedding = dqc.SVDEmbedding(2, sphere=False)
    explorers[0].sigma = None
    explorers[0].wait()
    assert shown[0].space.dimensions == ("PC1", "PC2")


def test_the_users_clusters_come_back_with_one_undo(ex):
    ex.assign("mine", range(10), "teal")
    ex.auto_cluster()
    assert ex.labels.nunique() == 4 and ex.jaccard("group") > 0.6
    assert "Undo brings" in ex.notes[-1]
    ex.undo()
    assert ex.labels.dropna().tolist() == ["mine"] * 10


def test_removed_rows_keep_their_cluster():
    ex = dqc.explore(blobs()[0])
    ex.assign("Cluster 1", range(50))
    ex.remove("Cluster 1")
    ex.auto_cluster()
    assert ex.labels.tolist() == np.repeat([f"Cluster {n}" for n in (1, 2, 3)], 50).tolist()


def test_noise_is_said_to_have_no_structure(rng):
    ex = dqc.explore(rng.normal(size=(300, 5)))
    ex.auto_cluster()
    assert ex.labels.nunique() == 1
    assert "no structure" in ex.notes[-1]


def test_cutting_a_frame(paper):
    paper.next_stage()
    paper.next_stage()
    paper.auto_cluster(4, frame=-1)
    assert paper.jaccard("group") == pytest.approx(0.67, abs=0.02)
    points, labels = blobs()
    other = dqc.explore(np.vstack([points, [[50, 50]]]), embedding="passthrough", sigma=1.5)
    other.auto_cluster(frame=-1)
    assert adjusted_rand_score(labels, codes(other)[:-1]) == 1
    assert other.labels.iloc[-1] is None


def test_too_many_clusters_is_an_error_that_costs_nothing(ex):
    ex.assign("mine", [1, 2])
    with pytest.raises(ValueError, match="n_clusters is 500"):
        ex.auto_cluster(500)
    assert ex.labels.count() == 2 and ex.n_frames == 91


def test_settling_streams_and_a_cancel_keeps_the_frames_so_far(paper):
    def stop_midway(change):
        if change["new"].n_frames > 31:
            paper.cancel()

    parts_of(paper).computation.observe(stop_midway, "model")
    paper.settle()
    paper.wait()
    parts_of(paper).computation.unobserve(stop_midway, "model")
    cut, end = paper.n_frames, paper.positions()
    assert paper.status == "cancelled" and 31 < cut < 60
    paper.next_stage()
    assert paper.n_frames == cut + 30
    assert np.array_equal(paper.positions(cut - 1), end)


@pytest.fixture
def halves(crabs):
    old, new = crabs.iloc[::2], crabs.iloc[1::2]
    ex = dqc.explore(old, embedding=dqc.SVDEmbedding(), sigma=0.07, mass=0.2)
    ex.labels = old["group"]
    return ex, old, new


def test_frozen_new_rows_move_as_the_definition_says_and_old_ones_stay(halves):
    ex, old, new = halves
    before, embedding = ex.positions(), dqc.SVDEmbedding().fit(old.select_dtypes("number"))
    result = ex.add_points(new[new.columns[::-1]])
    assert np.array_equal(ex.positions()[:100], before)
    start = embedding.transform(new.select_dtypes("number"))
    evolution = dqc.Evolution(ex.positions(0)[:100], sigma=0.07, mass=0.2)
    assert np.allclose(ex.positions(0)[100:], start)
    assert np.allclose(
        ex.positions()[100:], evolution.positions([evolution.stage_time()], start)[0]
    )
    assert np.allclose(result["coverage"], evolution.coverage(start))
    assert result.index.equals(new.index)
    assert (result["cluster"] == new["group"]).mean() > 0.8


def test_a_new_row_is_the_same_alone_and_a_far_one_is_unassigned():
    points, _ = blobs()
    new = np.vstack([blobs(9, seed=1)[0], [[80, 80]]])
    together, alone = (dqc.explore(points) for _ in range(2))
    for ex in (together, alone):
        ex.next_stage()
        ex.settle()
        ex.auto_cluster()
    result = together.add_points(new)
    assert result["cluster"].tolist() == [*together.labels[[0, 50, 100]].repeat(3), None]
    assert result["coverage"].iloc[-1] < 1e-6
    for row in new:
        alone.add_points([row])
    assert alone.labels.equals(together.labels)
    assert np.allclose(alone.positions(), together.positions(), atol=1e-6)


def test_new_rows_stay_through_later_changes(halves):
    ex, old, _ = halves
    ex.add_points(old.iloc[:5])
    ex.sigma = 0.1
    ex.next_stage()
    ex.settle()
    assert np.allclose(ex.positions()[100:], ex.positions()[:5], atol=1e-5)
    ex.auto_cluster()
    assert ex.labels.tolist()[100:] == ex.labels.tolist()[:5]


def test_refitting_keeps_features_and_colours_and_reports_the_disturbance(rng):
    points, labels = blobs(60, dimensions=40)
    points[:, 2:] *= rng.uniform(0.2, 3, 38)
    ex = dqc.explore(points, filter_iterations=1, embedding=dqc.SVDEmbedding(sphere=False))
    ex.labels = labels
    features, new = ex.features, 3 * rng.normal(size=(30, 40))
    ex.add_points(new, refit=True)
    assert ex.features == features
    assert ex.labels.tolist()[:60] == list(map(str, labels))
    together = dqc.SVDEmbedding(sphere=False).fit_transform(np.vstack([points, new])[:, features])
    assert np.allclose(np.abs(ex.positions(0)), np.abs(together))
    assert ex.disturbance["rows"].tolist() == [20, 20, 20]
    assert ex.disturbance["shift"].max() > 0.1
    assert "Refitting moved" in ex.notes[-1]


def test_refitting_with_a_remote_row_disturbs_nothing():
    ex = dqc.explore(blobs()[0], embedding="passthrough", sigma=1.5)
    ex.stage_length = 1.0
    ex.auto_cluster()
    assert ex.add_points([[500, 500]], refit=True)["cluster"].tolist() == [None]
    assert ex.disturbance["shift"].max() < 1e-6
    assert ex.disturbance["strayed"].sum() == 0


def test_new_rows_that_cannot_be_placed_change_nothing(halves):
    ex, _, new = halves
    with pytest.raises(ValueError, match="'FL'"):
        ex.add_points(new.drop(columns="FL"), missing="raise")
    with pytest.raises(ValueError, match="'FL', 'RW'"):
        ex.add_points(new.drop(columns=["FL", "RW"]))
    assert len(ex.labels) == 100
    other = dqc.explore(new, embedding=SpectralEmbedding(random_state=0, n_neighbors=30))
    with pytest.raises(ValueError, match="refit=True"):
        other.add_points(new)
    assert len(other.labels) == len(other.positions()) == 100


def test_a_mistyped_row_joins_no_cluster_however_small_the_clusters_are(crabs):
    known, new = crabs.iloc[::2], crabs.iloc[1::2]
    ex = dqc.explore(known, embedding=dqc.SVDEmbedding(), sigma=0.1)
    ex.auto_cluster(4)
    assert ex.add_points(new)["cluster"].notna().mean() > 0.95
    assert ex.add_points(new.iloc[:1].assign(RW=77.0))["cluster"].isna().all()
