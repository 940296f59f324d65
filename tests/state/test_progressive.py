import threading
import tracemalloc

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA

import dqc_widget as dqc
from dqc_widget.model.embedding import embedding
from dqc_widget.quantum import evolution
from dqc_widget.traits import parts_of
from tests.samples import blobs, corners, mixture
from tests.view.test_viewer import assert_shows, decoded


def test_data_then_preview_then_result_and_the_data_is_sent_once(gate):
    gate.hold()
    ex = dqc.explore(blobs(25_000)[0], sigma=1.0, embedding="passthrough")
    gate.reached.wait()
    viewer, seen = ex.viewer, []
    camera, at_rest = viewer.camera, viewer.batch_0
    assert list(decoded(viewer)) == [0]

    def record(change):
        last = list(decoded(viewer).values())[-1]
        seen.append((viewer.scene["notice"], np.isfinite(last[:, 0]).sum()))

    viewer.observe(record, "scene")
    gate.open.set()
    assert_shows(ex)
    assert seen == [("Preview from 2,000 rows", 2_000), ("", 25_000)]
    assert viewer.camera is camera
    assert viewer.batch_0 is at_rest


def test_cancelling_after_the_preview_leaves_the_data_not_the_preview():
    ex = dqc.explore(blobs(5_000)[0], sigma=1.0, embedding="passthrough").wait()
    ex.back()
    parts_of(ex.wait()).computation.observe(
        lambda change: change["new"].preview and ex.cancel(), "model"
    )
    ex.sigma = 0.9
    assert ex.wait().status == "cancelled"
    assert ex.n_frames == 1
    assert np.isfinite(ex.positions()).all()


def test_a_change_of_mass_reuses_the_basis_and_the_potential(monkeypatch):
    points = blobs(400)[0]
    ex, expected = (
        dqc.explore(points, sigma=1.0, embedding="passthrough").wait(),
        dqc.explore(points, sigma=1.0, mass=2, embedding="passthrough").wait(),
    )
    monkeypatch.setattr(evolution, "midpoint_potential", None)
    ex.mass = 2
    np.testing.assert_allclose(ex.positions(), expected.positions())


def test_poor_coverage_is_shown_with_its_remedy_and_the_budget_mends_it():
    points = mixture(2_500, dimensions=6)[0]
    ex = dqc.explore(points, sigma=0.5, basis=20, color="coverage", embedding="passthrough").wait()
    assert "Raise σ or the basis budget" in ex.controls.status.notes.value
    assert ex.viewer.legend["title"] == "Coverage"
    ex.controls.evolve.budget.value = 400
    assert ex.coverage().mean() > 0.8
    assert "poor" not in ex.controls.status.notes.value
    assert "400 used" in ex.controls.evolve.coverage.value


def test_a_wide_sparse_table_is_never_made_dense(rng):
    cells = rng.integers((6_000, 20_000), size=(200_000, 2)).T
    table = sparse.csr_matrix((rng.random(200_000), cells), shape=(6_000, 20_000))
    tracemalloc.start()
    ex = dqc.explore(table, embedding="linear", basis=50).wait()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ex.positions().shape[0] == 6_000
    assert peak < 8 * 6_000 * 20_000 / 3


def test_a_linear_picture_shows_while_the_map_is_made(monkeypatch):
    reached, go_on, make = threading.Event(), threading.Event(), embedding.make_map
    monkeypatch.setattr(
        embedding, "make_map", lambda *a: (reached.set(), go_on.wait(), make(*a))[2]
    )
    ex = dqc.explore(corners()[0])
    reached.wait()
    scene, first = ex.viewer.scene, decoded(ex.viewer)[0]
    go_on.set()
    assert scene["notice"] == "A first look, at a sample" and scene["axes"][0]["name"] == "PC1"
    assert abs(np.corrcoef(first[:, 0], PCA(1).fit_transform(corners()[0])[:, 0])[0, 1]) > 0.999
    assert_shows(ex)
    assert ex.viewer.scene["axes"][0]["name"] == "Map 1"


def test_a_change_of_sigma_reuses_k_means_and_gives_what_a_fresh_start_does(monkeypatch):
    points = mixture(2_500, dimensions=6)[0]
    ex, fresh = (
        dqc.explore(points, sigma=sigma, basis=40, embedding="passthrough").wait()
        for sigma in (0.5, 0.6)
    )
    monkeypatch.setattr("dqc_widget.quantum.basis.KMeans", None)
    monkeypatch.setattr("dqc_widget.model.fitting.PREVIEW_ABOVE", 2_500)
    ex.sigma = 0.6
    np.testing.assert_allclose(ex.positions(), fresh.positions())
